"""The Pareto sets as far as they are known: knots, in families that correctors have linked."""

from typing import NamedTuple

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.lanes.archive import Archive
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning
from mmoim.common.arrays import Floats, Ints, no_ids, where, without
from mmoim.kernels.atlas.growing import EXHAUSTED, link, propose
from mmoim.kernels.atlas.splines import KNOT, Knots, predict
from mmoim.kernels.distances import nearest_gaps
from mmoim.kernels.lanes.state import INFEASIBLE, Record

_MOST_SHRUNK = 25
_MOST_KNOTS, _MOST_DIMENSIONS = 1500, 3  # the first for a curve, and twice that for a surface


class Model(NamedTuple):
    """What a descent knew at its knot, as in `Lanes`; and the slopes of the constraints."""

    matrix: Floats
    curvature: Floats
    units: Floats
    slopes: Floats


class Atlas:
    """Its arrays have a row for each of the archive's. Those that are no knots have NaN points.

    Attributes:
        dimension: That of a set, as far as it is covered.
    """

    def __init__(
        self, task: Task, chart: Chart, front: Front, archive: Archive, tuning: Tuning
    ) -> None:
        self._task, self._chart, self._front, self._archive = task, chart, front, archive
        self._tuning, self._tunings = tuning, tuning.as_record()
        self._width, self._n_obj = len(chart.variables), task.n_obj or 2
        self.dimension = max(min(self._n_obj - 1, chart.n_real, _MOST_DIMENSIONS), 1)
        self._all, self._n_changes = self._new_knots(16), -1
        self._tried, self._n_tried = np.empty((0, self._width + self._n_obj)), 0
        self.models: dict[int, Model] = {}
        self.n_knots, self.wanted = 0, no_ids()
        """The rows of the knots that are good enough to be returned."""

    def _new_knots(self, count: int) -> Knots:
        info, size = np.zeros(count, KNOT), self._width + self._n_obj
        info["family"] = info["partner"] = -1
        return Knots(info, np.full((count, size), np.nan), np.zeros((count, self._n_obj, size)))

    def _first(self, count: int) -> Knots:
        if count > len(self._all.info):
            old, self._all = self._all, self._new_knots(2 * count)
            for new, kept in zip(self._all, old, strict=True):
                new[: len(kept)] = kept
        return Knots(self._all.info[:count], self._all.points[:count], self._all.ways[:count])

    @property
    def knots(self) -> Knots:
        return self._first(len(self._archive.merits))

    @property
    def info(self) -> Record:
        return self._all.info

    @property
    def _shared(self) -> tuple[Record, int, Floats]:
        return self._chart.frame, self._chart.n_real, self._front.units

    @property
    def is_full(self) -> bool:
        return self.n_knots >= _MOST_KNOTS * min(self.dimension, 2)

    def enter(
        self, point: Floats, ways: Floats, radius: float, slack: int, parent: int, stride: float
    ) -> int:
        """The row of an earlier knot that stands for this one; or the archive's next, for it."""
        row = len(self._archive.merits)
        knots = self._first(row + 1)
        knots.info[row], knots.points[row], knots.ways[row] = (
            (row, 0, slack, -1, radius, 0.0, False, False),
            point,
            ways,
        )
        if (same := link(knots, row, parent, stride, *self._shared, self._tunings)) != row:
            knots.info["family"][row] = knots.info["partner"][row] = -1
            knots.points[row] = np.nan
        self.n_knots, self._n_changes = self.n_knots + (same == row), -1
        return same

    def take_partners(self) -> list[tuple[int, int]]:
        """Pairs of knots in different families, whose own links are beyond doubt."""
        info = self.knots.info
        rows = where(
            (info["partner"] >= 0) & ~info["is_doubted"] & ~info["is_doubted"][info["partner"]]
        )
        partners, info["partner"][rows] = info["partner"][rows], -1
        is_apart = info["family"][rows] != info["family"][partners]
        return list(zip(rows[is_apart].tolist(), partners[is_apart].tolist(), strict=True))

    def halfway(self, rows: Ints, others: Ints) -> Floats:
        """From some knots to others, bending as their splines do."""
        points, width = self.knots.points, self._width
        middles = self.at(rows, (points[rows, width:] + points[others, width:]) / 2)
        ends = self.at(rows, points[others, width:])
        middles[:, :width] += self._chart.ways(ends[:, :width], points[others, :width]) / 2
        return middles

    def join(self, row: int, other: int) -> None:
        families = self.knots.info["family"]
        first, second = sorted(families[[row, other]].tolist())
        families[families == second] = first
        self._archive.merge(second, first)

    def move(self, row: int, point: Floats) -> None:
        self._all.points[row], self._archive.places[row] = point, point[: self._width]

    def sever(self, row: int, parent: int) -> None:
        """A hill parts a knot from its parent, so it founds a family."""
        info, rows = self._all.info, self._archive.rows
        if (
            info["family"][row] != row
            and rows["optimum"][row] != row
            and info["family"][row] == info["family"][parent]
        ):
            info["family"][row] = rows["optimum"][row] = row
            info["radius"][[row, parent]], info["tries"][parent] = (
                info["radius"][[row, parent]].min() / 2.5,
                0,
            )

    def restore(self) -> None:
        """From the archive's rows, as an earlier search left them."""
        archive, knots, history = self._archive, self.knots, self._task.history
        own = where(archive.rows["is_knot"])
        knots.points[own] = np.hstack([archive.places[own], history.F[archive.rows["point"][own]]])
        knots.info["family"][own], knots.info["slack"], self.n_knots = (
            archive.rows["optimum"][own],
            -1,
            len(own),
        )
        if len(own) > 1:
            knots.info["radius"][own] = self.gaps(own).clip(1e-9, self._tuning.longest_stride)
        self._n_changes = -1

    def refresh(self) -> None:
        """The archive's merits are lags, which change with the front."""
        archive, front = self._archive, self._front
        if self._n_changes == front.n_changes or not len(archive.merits) or front.leader < 0:
            return
        self._n_changes, F = front.n_changes, self.knots.points[:, self._width :]
        is_knot = F[:, 0] == F[:, 0]
        F = np.where(is_knot[:, np.newaxis], F, self._task.history.F[archive.rows["point"]])
        np.copyto(archive.merits, front.lags(F), where=archive.merits < INFEASIBLE)
        self.wanted = where(is_knot & (archive.merits <= front.wanted))

    @property
    def open(self) -> Ints:
        """The wanted knots that have not yet looked all around."""
        return self.wanted[self._all.info["tries"][self.wanted] < EXHAUSTED]

    def propose(self, most: int, least_radius: float) -> tuple[Floats, Ints]:
        """Points where correctors should start, and their parents. Small families go first."""
        knots, rows, first = self.knots, self.open, self._n_tried
        families, radii = knots.info["family"], knots.info["radius"]
        radii[rows] = np.maximum(radii[rows], min(least_radius, self._tuning.longest_stride))
        # At a kink or a gap, strides would shrink without end.
        is_stuck = (radii[rows] < radii[self.wanted].max() / _MOST_SHRUNK) & ~knots.info[
            "is_inner"
        ][rows]
        knots.info["tries"][rows[is_stuck]], rows = EXHAUSTED, rows[~is_stuck]
        counts = np.bincount(families[self.wanted])[families[rows]]
        order = rows[np.lexsort((counts, knots.info["is_inner"][rows]))]
        if first + most > len(self._tried):
            self._tried = np.resize(self._tried, (2 * (first + most), self._tried.shape[1]))
        parents, chance = np.empty(most, np.int64), self._task.rng.random()
        count = propose(
            knots, order, *self._shared, self._tunings, self._tried, first, parents, chance
        )
        self._n_tried += count
        return self._tried[first : self._n_tried], parents[:count]

    def gaps(self, rows: Ints) -> Floats:
        """From each of some knots to the nearest of the others."""
        return nearest_gaps(self._archive.places[rows] * self._chart.frame.matters)

    def sizes(self, rows: Ints) -> Floats:
        """About the length or area for which each knot stands. A lone one has none."""
        info = self._all.info[rows]
        is_linked = np.bincount(info["family"])[info["family"]] > 1
        return (
            is_linked
            * np.minimum(1.3 * self.gaps(rows), self._tuning.longest_stride) ** self.dimension
        )

    def spacing(self, sizes: Floats) -> float:
        """That of the answer, if it were spread over knots of these sizes."""
        return float((sizes.sum() / self._task.size) ** (1 / self.dimension))

    def refine(self) -> None:
        """Let the knots look again, more closely, around which the splines are too rough."""
        rows, info = self.wanted, self._all.info
        spacing, radii = self.spacing(self.sizes(rows)), info["radius"][rows]
        is_rough = info["roughness"][rows] * radii**3 > self._tuning.exact * spacing
        rows = rows[is_rough & (radii > 2 * spacing) & (info["tries"][rows] >= EXHAUSTED)]
        info["radius"][rows] /= 2
        info["tries"][rows], info["is_inner"][rows] = 0, True

    def at(self, rows: Ints, F: Floats) -> Floats:
        """The points of some knots' splines at the trade-offs of those objectives."""
        order, points = (
            rows.argsort(kind="stable"),
            np.empty((len(rows), self._width + self._n_obj)),
        )
        points[order] = predict(
            self.knots, rows[order], *self._shared, F[order], np.empty((len(F), 0))
        )
        return np.where(np.isfinite(points), points, self._all.points[rows])  # a lone one has none

    def sample(self, rows: Ints, sizes: Floats, count: int) -> tuple[Floats, Ints]:
        """Points in random simplices of neighbouring knots, and the knot of each."""
        rng, k = self._task.rng, self.dimension
        owners = rows.repeat(rng.multinomial(count, sizes / sizes.sum()))
        shares = rng.random((count, 2 * k))
        shares[:, 1::2] = rng.dirichlet(np.ones(k + 1), count)[:, :k]
        return predict(
            self.knots, owners, *self._shared, np.empty((0, self._n_obj)), shares
        ), owners

    def drop_if_a_copy(self, row: int) -> None:
        """Of two families that differ only in their items' labels, the smaller goes."""
        matching, info, archive, chart = (
            self._task.space.matching,
            self.knots.info,
            self._archive,
            self._chart,
        )
        others = self.wanted[info["family"][self.wanted] != info["family"][row]]
        if not (matching and len(others)):
            return
        U = chart.to_unit(archive.places[[row]])
        (at,), twin = matching.nearest(U, chart.to_unit(archive.places[others]))
        on_it = self.at(others[[at]], self._all.points[[row], self._width :])[:, : self._width]
        z, other = chart.from_unit(twin)[0], int(others[at])
        gap, miss = chart.gaps(z, np.vstack([archive.places[other], on_it])).tolist()
        if (
            not np.array_equal(U, twin)
            and gap < info["radius"][other]
            and miss < info["radius"][other] / 10
        ):
            small, large = sorted(
                (where(info["family"] == info["family"][k]) for k in (row, other)), key=len
            )
            archive.merge(int(small[0]), int(large[0]))
            archive.merits[small], self._all.points[small] = np.inf, np.nan
            info["family"][small], info["partner"] = -1, -1
            self.wanted, self._n_changes = without(self.wanted, small), -1

    def aligned(self, U: Floats) -> Floats:
        """With any interchangeable items in the order of the nearest knot."""
        if not ((matching := self._task.space.matching) and len(self.wanted)):
            return U
        return matching.nearest(U, self._chart.to_unit(self._archive.places[self.wanted]))[1]
