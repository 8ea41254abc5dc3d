"""The probes that show which knots are of one set."""

from typing import NamedTuple

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.front import ON_THE_FRONT, Front
from mmoim.algorithms.mmoim_plus.lanes.archive import Archive
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.probes import ON_THE_WAY
from mmoim.algorithms.mmoim_plus.levels import LOST
from mmoim.algorithms.mmoim_plus.sets.atlas import Atlas
from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.atlas.growing import EXHAUSTED
from mmoim.kernels.lanes.state import INFEASIBLE

NEARBY = 0.1
"""Between designs, and between trade-offs."""
_HILL = 0.5  # of what two knots trade; a bend between them costs less


class LevelTest(NamedTuple):
    """Is the way level from a new family's first knot to another's design for its trade-off?

    The set then has more dimensions than the front, as where only a sum of variables matters.
    """

    Z: Floats
    row: int
    twin: int


class LinkTest(NamedTuple):
    """Is there a hill halfway between some knots and their parents or partners, in place of `F`?"""

    Z: Floats
    pairs: Ints
    F: Floats


class Checks:
    """`doubted` knots wait for a test with their parents. `level_pairs` are as in `Evidence`."""

    def __init__(
        self, task: Task, chart: Chart, front: Front, archive: Archive, atlas: Atlas
    ) -> None:
        self._history, self._chart, self._front, self._archive = task.history, chart, front, archive
        self._atlas, self._width = atlas, len(chart.variables)
        self.doubted: list[tuple[int, int]] = []
        self.level_pairs: list[tuple[int, int]] = []

    def of_links(self) -> LinkTest | None:
        pairs, self.doubted = self.doubted + self._atlas.take_partners(), []
        if not (pairs := [one for one in pairs if self._archive.merits[one[0]] < np.inf]):
            return None
        Z, F = np.hsplit(self._atlas.halfway(*np.array(pairs).T.copy()), [self._width])
        return LinkTest(self._chart.clipped(Z), np.array(pairs), F)

    def of_a_founder(self, row: int) -> LevelTest | None:
        """It proposes no starts until the result is in."""
        atlas, chart, others = self._atlas, self._chart, self._atlas.wanted
        z, f = np.split(atlas.knots.points[row], [self._width])
        changes = (atlas.knots.points[others, self._width :] - f) / self._front.units
        others = others[np.ptp(changes, axis=1) < NEARBY]
        gaps = chart.gaps(z, self._archive.places[others])
        if not NEARBY < gaps.min(initial=np.inf) < np.inf or self._front.is_point:
            return None
        twin = others[[gaps.argmin()]]
        way = chart.ways(z, atlas.at(twin, f[np.newaxis])[0, : self._width])
        if np.linalg.norm(way) < NEARBY:
            return None
        atlas.knots.info["tries"][row] = EXHAUSTED
        return LevelTest(chart.clipped(z + ON_THE_WAY * way), row, int(twin[0]))

    def hear(self, test: LevelTest | LinkTest, ids: Ints) -> None:
        if isinstance(test, LinkTest):
            self._hear_of_links(test, ids)
            return
        knots, front, points = self._atlas.knots, self._front, self._archive.rows["point"]
        # Over a fold, the way to a twin stays on the front, but not at this trade-off.
        changes = (self._history.F[ids] - knots.points[test.row, self._width :]) / front.units
        is_feasible = front.heights(ids, is_lenient=True).max() < INFEASIBLE
        if is_feasible and abs(changes).max() <= 3 * ON_THE_FRONT:
            self.level_pairs.append((int(points[test.row]), int(points[test.twin])))
            self._archive.merge(test.row, test.twin)
        else:
            knots.info["tries"][test.row] = 0

    def _hear_of_links(self, test: LinkTest, ids: Ints) -> None:
        atlas, units = self._atlas, self._front.units
        ends = atlas.knots.points[test.pairs, self._width :] / units
        rises = ((self._history.F[ids] - test.F) / units).mean(axis=1)
        is_hill = rises > _HILL * abs(ends[:, 0] - ends[:, 1]).max(axis=1) + ON_THE_FRONT
        is_known = (
            (ids != LOST)
            & (self._history.violation[ids] < np.inf)
            & np.isfinite(ends).all(axis=(1, 2))
        )
        atlas.knots.info["is_doubted"][test.pairs[:, 0]] = False
        for row, parent in test.pairs[is_hill & is_known].tolist():
            atlas.sever(row, parent)
        for row, partner in test.pairs[~is_hill & is_known].tolist():
            atlas.join(row, partner)
