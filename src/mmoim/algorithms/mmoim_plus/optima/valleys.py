"""Tracing a valley of equal values: step along it, and descend onto it again."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.optima.archive import Archive
from mmoim.algorithms.mmoim_plus.optima.descent import Descent
from mmoim.algorithms.mmoim_plus.optima.levels import Levels
from mmoim.algorithms.mmoim_plus.optima.stride import Stride, bent
from mmoim.common.arrays import Floats, Ints, middle, no_ids
from mmoim.kernels.distances import nearest_among, nearest_few, nearest_gaps
from mmoim.kernels.subsets import thin

_FIRST_STRIDE, _LONGEST_STRIDE, _SHORTEST_STRIDE = 0.004, 0.08, 1e-6
_TRIES, _SCREENED, _NEWEST, _NEIGHBOURS, _SIDEWAYS = 5, 48, 8, 4, 0.1
_BETWEEN, _HALFWAY_SHARE, _BEYOND = 0.45, 0.3, (0.3, 10)  # the last in distances to a neighbour
_MOST_MEMBERS, _FULL_BY, _REST = 1000, 0.85, 0.003  # the last two are shares of the budget
_NEW_GROUND, _ONE_SIDED = 3, 0.9  # the first in spacings


class Valleys:
    """The optima that have proved to lie in a valley, and the strides that test and extend them."""

    def __init__(self, task: Task, levels: Levels, archive: Archive) -> None:
        self._task, self._levels, self._archive = task, levels, archive
        self.members, self._floors, self._tries = no_ids(), np.empty(0), no_ids()
        self._tests: list[Stride] = []
        self._tried = np.empty((0, task.space.width))
        self._n_under_way, self._rests_until = 0, 0.0

    def test(self, descent: Descent, room: float) -> None:
        """Plan a stride along the flattest direction of a new optimum, with `room` to the next."""
        strategy, seen = descent.strategy, self._levels.seen
        at = self._task.history.U[strategy.best]
        flattest = np.linalg.svd(seen(strategy.shape.T))[2][0]
        ends = (at + np.outer([1, -1], flattest) * min(_FIRST_STRIDE, room / 3)).clip(0, 1)
        start = ends[np.linalg.norm(ends - at, axis=1).argmax()]
        stride = Stride(
            self._task, self._levels, strategy.best, strategy.height, start, is_a_test=True
        )
        if stride.length > _SHORTEST_STRIDE:
            self._tests.append(stride)

    def take(self, may_extend: bool) -> Stride | None:
        """A test that is due, or else a stride into the widest gap."""
        stride = self._tests.pop() if self._tests else self._extension() if may_extend else None
        self._n_under_way += stride is not None
        return stride

    def _extension(self) -> Stride | None:
        """New ground is always worth a stride. Mere gaps are filled at the pace of the run."""
        task, is_kept = self._task, self._floors <= self._levels.wanted
        self.members, self._floors = self.members[is_kept], self._floors[is_kept]
        self._tries, n = self._tries[is_kept], len(self.members)
        is_busy = self._n_under_way > 1 + n // 4 or task.spent < self._rests_until
        if not 2 <= n < 2 * _MOST_MEMBERS or is_busy or not (self._tries > 0).any():
            return None
        row, start, gap = self._widest_gap()
        is_due = n < min(2 * task.size, _MOST_MEMBERS) * task.progress / _FULL_BY
        if not is_due and gap < _NEW_GROUND * middle(
            nearest_gaps(self._levels.places(self.members))
        ):
            self._rests_until = task.spent + _REST * task.budget
            return None
        parent, floor = int(self.members[row]), float(self._floors[row])
        self._tried = np.vstack([self._tried[-_MOST_MEMBERS:], start])
        levels, doubt = self._levels, 1.0
        if n >= 3:
            near = nearest_few(levels.seen(start[np.newaxis]), levels.places(self.members), 3)[0]
            start, doubt = bent(start, task.history.U[self.members[near]])
        return Stride(task, levels, parent, floor, start, is_a_test=False, doubt=doubt)

    def _widest_gap(self) -> tuple[int, Floats, float]:
        """Of points between and beyond neighbouring members, the furthest from all known ones."""
        levels, rng, U = self._levels, self._task.rng, self._task.history.U[self.members]
        able, places = np.flatnonzero(self._tries > 0), levels.seen(U)
        rows = np.concatenate([able[-_NEWEST:], rng.choice(able, _SCREENED)])
        near = nearest_few(places[rows], places, min(_NEIGHBOURS + 1, len(U)))
        partners = near[np.arange(len(rows)), rng.integers(1, near.shape[1], len(rows))]
        factors = np.exp(rng.uniform(np.log(_BEYOND[0]), np.log(_BEYOND[1]), len(rows)))
        factors[rng.random(len(rows)) < _HALFWAY_SHARE] = -0.5
        ways = (places[rows] - places[partners]) * factors[:, np.newaxis]
        lengths = np.maximum(np.linalg.norm(ways, axis=1, keepdims=True), _SHORTEST_STRIDE)
        if rng.random() < _SIDEWAYS:  # the valley may have more dimensions than its members show
            ways += levels.seen(rng.standard_normal(ways.shape)) * lengths / np.sqrt(U.shape[1]) / 2
        starts = (U[rows] + ways * np.minimum(_LONGEST_STRIDE / lengths, 1)).clip(0, 1)
        known = np.vstack([places, levels.seen(self._tried)])
        gaps = nearest_among(levels.seen(starts), known)[1]
        return int(rows[gaps.argmax()]), starts[gaps.argmax()], float(gaps.max())

    def hear(self, stride: Stride) -> int | None:
        """Returns a point at which a descent of its own should start, if the stride found one."""
        self._n_under_way -= 1
        point, parent, beyond = stride.strategy.best, stride.parent, stride.beyond
        if stride.has_undercut:  # what it started from was no optimum
            self._archive.remove(parent)
            self._tries[self.members == parent] = 0
            return point
        if not stride.is_level:
            self._tries[self.members == parent] -= 1
            return beyond
        if parent not in self.members and beyond is None:  # it may have reached another optimum
            U = self._task.history.U
            start = U[parent] + _BETWEEN * (U[point] - U[parent])
            check = Stride(self._task, self._levels, parent, stride.floor, start, is_a_test=True)
            check.beyond = point
            self._tests.append(check)
            return None
        new = np.setdiff1d([parent, point, point if beyond is None else beyond], self.members)
        for member in new.tolist():
            self._archive.add(member, stride.floor)
        self.members = np.concatenate([self.members, new])
        self._floors = np.concatenate([self._floors, np.full(len(new), stride.floor)])
        self._tries = np.concatenate([self._tries, np.full(len(new), _TRIES)])
        return None


def every_other(levels: Levels, members: Ints, most: int) -> Ints:
    """Some points of valleys. The rest lie between them, and show the analysis that they join."""
    if not len(members):
        return members
    heights, places = levels.heights(members), levels.places(members)
    near = nearest_few(places, places, min(3, len(members)))
    # The best comes first, and then those with all their neighbours on one side: the ends.
    offsets = places[near[:, 1:]] - places[:, np.newaxis]
    lengths = np.linalg.norm(offsets, axis=2).sum(axis=1)
    is_end = np.linalg.norm(offsets.sum(axis=1), axis=1) > _ONE_SIDED * lengths
    is_other = np.arange(len(members)) != heights.argmin()
    is_kept = np.zeros(len(members), dtype=bool)
    is_free = ~is_kept
    for row in np.lexsort((-lengths, ~is_end, is_other)):
        if is_free[row] and not is_kept[near[row, 1:2]].any():
            is_kept[row], is_free[near[row]] = True, False
    return members[is_kept][thin(places[is_kept], 1.0 * is_other[is_kept], most, 0.0)]
