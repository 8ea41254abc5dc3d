"""Random points, among which descents find their starts."""

from collections.abc import Callable

import numpy as np

from mmoim.algorithms.mmoim_plus.descents.context import Context
from mmoim.algorithms.mmoim_plus.jobs import LOST, Job, evaluated
from mmoim.algorithms.mmoim_plus.levels import FAILED, nearest_lower
from mmoim.algorithms.mmoim_plus.scales import FIRST_SAMPLE
from mmoim.common.arrays import Floats, Ints, no_ids, thinned

_REMEMBERED = 1000
_BOXED, _MIXED, _CROSSED, _ANY_WIDTH = 0.3, 0.25, 0.3, 0.25
_NARROWEST = 1e-3  # of boxes, as a share of the bounds
_PER_START, _PER_CHOICE = 10, 150  # so many samples are kept for each start that is chosen at once
_GREED = 10  # at most, how much more isolated the worst sample must be than the best
_REFLECTIONS, _STAND_INS = 8, 4


def reflected(context: Context, U: Floats) -> Floats:
    """Points mirrored in the constraints that are met beforehand, and not heaped up on them."""
    repair = context.task.repair
    for _ in range(_REFLECTIONS if repair else 0):
        assert repair
        if np.array_equal(on_the_limits := repair(U)[0], U):
            break
        U = (2 * on_the_limits - U).clip(0, 1)
    return U


class Samples:
    def __init__(self, context: Context) -> None:
        self._context, self._task, self._levels = context, context.task, context.levels
        self._ids = self._visited = no_ids()
        self._widths, self._n_news = np.empty(0), 0
        self._queue: list[tuple[int, float]] = []

    def draw(self, n: int, charge: Callable[[int], None]) -> Job[None]:
        """From the whole space, from boxes of every width around optima, and mixtures of optima."""
        task, rng, archive = self._task, self._task.rng, self._context.archive
        U, widths, is_uniform = task.sample(n), np.ones(n), np.ones(n, dtype=bool)
        ends = archive.ids[archive.is_wanted]
        if self._levels.leader == LOST:  # the least infeasible stand in
            ends = archive.ids[archive.heights.argsort(kind="stable")[:_STAND_INS]]
        if len(optima := task.history.U[ends]):
            centres, kinds = optima[rng.integers(len(optima), size=n)], rng.random(n)
            is_boxed, is_mixed = kinds < _BOXED, kinds > 1 - _MIXED
            # Optima that lie close together suggest generous bounds.
            spread = max(2 * np.ptp(self._levels.seen(optima), axis=0).max(), _NARROWEST)
            narrowest = _NARROWEST if rng.random() < _ANY_WIDTH else min(spread, 1) / 4
            widths[is_boxed] = narrowest ** rng.random(is_boxed.sum())
            sides = widths[:, np.newaxis]
            U = np.minimum(np.maximum(centres - sides / 2, 0), 1 - sides) + sides * U
            U[is_mixed] = self._mixtures(centres[is_mixed], optima, U[is_mixed])
            is_uniform = ~(is_boxed | is_mixed)
        U = reflected(self._context, U.clip(0, 1))
        is_calibrating = len(self._levels.sample) < FIRST_SAMPLE
        ids = yield from (evaluated(U) if is_calibrating else self._context.steered(U, charge))
        if is_calibrating:
            self._levels.calibrate(ids[is_uniform])
        self._add(ids, widths)

    def _mixtures(self, U: Floats, optima: Floats, uniform: Floats) -> Floats:
        """Equal optima often share values, as they do where terms can be swapped or set apart.

        So one variable becomes random, or some take another optimum's values, or two are swapped.
        """
        rng, (n, width), owners = self._task.rng, U.shape, self._task.space.owners
        rows, (first, second), swapped = np.arange(n), rng.integers(width, size=(2, n)), U.copy()
        swapped[rows, first], swapped[rows, second] = U[rows, second], U[rows, first]
        is_first = owners == owners[first, np.newaxis]
        others = optima[rng.integers(len(optima), size=n)]
        is_crossed = rng.random((n, owners.max() + 1))[:, owners] < _CROSSED
        crossed = np.where(is_first | is_crossed, others, U)
        kinds = rng.integers(3, size=(n, 1))
        return np.choose(kinds, [np.where(is_first, uniform, U), crossed, swapped])

    def adopt(self, outsiders: Ints) -> None:
        some = thinned(outsiders, _REMEMBERED)
        self._add(some, np.ones(len(some)))

    def _add(self, ids: Ints, widths: Floats) -> None:
        is_kept = self._levels.heights(ids) < FAILED
        self._n_news += len(ids)
        self._ids = np.concatenate([self._ids, ids[is_kept]])[-_REMEMBERED:]
        self._widths = np.concatenate([self._widths, widths[is_kept]])[-_REMEMBERED:]

    def take(self) -> tuple[int, float] | None:
        """A start, and how much room it has per variable. None if more samples must come first."""
        count = min(round(self._n_news / _PER_START), len(self._ids))
        if not self._queue and count > len(self._ids) // _PER_CHOICE:
            self._n_news = 0
            self._choose(count)
        return self._queue.pop() if self._queue else None

    def _choose(self, count: int) -> None:
        """The samples that are furthest from a better point, above all the good ones."""
        ids, n, levels, rng = self._ids, len(self._ids), self._levels, self._task.rng
        under_way = np.array([d.point for d in self._context.under_way if d.point != LOST], int)
        known = np.concatenate([ids, self._visited, under_way, self._context.archive.ids])
        places, heights = levels.places(known), levels.heights(known)
        heights[n:] = np.nextafter(heights[n:] - levels.slack, -np.inf)  # of equals, these win
        apart = nearest_lower(places[:n], heights[:n], places, heights)[1]
        ranks = np.argsort(np.argsort(heights[:n], kind="stable")) / n
        ranks[heights[:n] <= levels.wanted] = 0
        handicaps = 1 + _GREED * rng.random() * ranks
        if rng.random() < _BOXED:  # a sample from a small box is never far from its centre
            handicaps *= self._widths
        handicaps[heights[:n] <= levels.best + levels.slack] /= _GREED
        order = np.argsort(-apart / handicaps, kind="stable")
        chosen, others = order[:count], np.sort(order[count:])
        rooms = np.minimum(apart / np.sqrt(places.shape[1]), self._widths / 2)[chosen]
        self._queue = list(zip(ids[chosen].tolist(), rooms.tolist(), strict=True))[::-1]
        self._visited = np.concatenate([self._visited, ids[chosen]])[-_REMEMBERED:]
        self._ids, self._widths = ids[others], self._widths[others]
