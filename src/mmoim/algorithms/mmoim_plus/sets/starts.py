"""Where descents start: at random samples far from anything better, and at lagging members."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.errands import LOST, Errands, Purpose
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.sets.pool import Pool
from mmoim.common.arrays import Floats, Ints, no_ids
from mmoim.kernels.distances import count_within, nearest_among
from mmoim.kernels.lag import nearest_dominator

_REMEMBERED, _LAGGARDS_REMEMBERED = 300, 50
# Widths of boxes, as shares of the bounds. One over 1 stands for the whole space.
_NARROWEST, _WIDEST = 1e-3, 10
_WIDTH_PER_TAG = 1e-6
_GREED = 3  # how much more isolated the worst sample must be than the best, to rank with it
_CHOSEN_AHEAD = 3
_FIRST_STEP = 0.4  # of the distance to a better point
_LEAST_STEP = 1e-9
_LAGGARD_LAGS = (0.005, 0.3)  # smaller lags need no descent, and larger ones all count alike
# In spacings: a laggard's first step, its distance from earlier ones, and the radius of its crowd.
_LAGGARD_STEP, _LAGGARDS_APART, _LAGGARD_CROWD = 3, 3, 20


class Starts:
    def __init__(
        self, task: Task, front: Front, pool: Pool, errands: Errands, design: Design
    ) -> None:
        self._task, self._front, self._pool = task, front, pool
        self._errands, self._design = errands, design
        self._samples = self._visited = self._laggards = self._queue = no_ids()
        self._widths = self._steps = np.empty(0)

    def sample(self, n: int) -> None:
        """Send random points: from the whole space, and from boxes around a member of the pool.

        Those boxes have every width from that of the member's own set upward, so it does not
        matter how generous the bounds are.
        """
        task, rng, known = self._task, self._task.rng, self._pool.ids
        U, widths = task.sample(n), np.ones(n)
        # A pool that is still small says nothing yet about the size of its sets.
        is_outlined = self._pool.is_grown or (self._front.is_point and len(known) > 0)
        if is_outlined and self._design.samples_near_sets:
            places = task.history.U.take(known, axis=0)
            centre = places[rng.integers(len(known))]
            offsets = np.sort((self._front.seen(places - centre) ** 2).mean(axis=1))
            own_width = max(4 * offsets[len(offsets) // 5] ** 0.5, _NARROWEST)
            widths = np.minimum(own_width * (_WIDEST / own_width) ** rng.random(n), 1.0)
            sides = widths[:, np.newaxis]
            U = np.minimum(np.maximum(centre - sides / 2, 0), 1 - sides) + sides * U
        tags = (widths / _WIDTH_PER_TAG).astype(np.int64)
        self._errands.send(np.minimum(U, 1.0), Purpose.SAMPLE, tags)

    def hear(self, ids: Ints, tags: Ints) -> None:
        kept = (ids != LOST) & np.isfinite(self._task.history.violation[ids])
        self._samples = np.concatenate([self._samples, ids[kept]])[-_REMEMBERED:]
        self._widths = np.concatenate([self._widths, tags[kept] * _WIDTH_PER_TAG])[-_REMEMBERED:]

    def visit(self, ids: Ints) -> None:
        """Keep later descents away from these points."""
        self._visited = np.concatenate([self._visited, ids])[-_REMEMBERED:]

    def take(self, count: int, under_way: Ints) -> tuple[Ints, Floats]:
        """Up to `count` starts, each with its first step. `under_way` is where descents are now."""
        if len(self._queue) < count:
            wanted = count + min(_CHOSEN_AHEAD * count, len(self._samples) // 10)
            wanted -= self._queue_laggards(
                self._task.rng.binomial(wanted, self._design.laggard_starts)
            )
            self._queue_samples(wanted, under_way)
        starts, steps = self._queue[:count], self._steps[:count]
        self._queue, self._steps = self._queue[count:], self._steps[count:]
        return starts, steps

    def _enqueue(self, ids: Ints, steps: Floats) -> None:
        self._queue = np.concatenate([self._queue, ids])
        self._steps = np.concatenate([self._steps, steps + _LEAST_STEP])

    def _queue_samples(self, count: int, under_way: Ints) -> None:
        """The samples that are furthest from a better point, for the width of their box."""
        samples, n = self._samples, len(self._samples)
        known = np.concatenate([samples, self._visited, under_way, self._pool.ids[::4]])
        places = self._front.designs(known)
        lags = self._front.lag(known, roughly=True).reshape(-1, 1)
        lags[n:] = np.nextafter(lags[n:], -1)  # of equals, the one that is known wins
        apart = nearest_dominator(places[:n], lags[:n], places, lags)[1]
        isolation = apart / self._widths if self._design.picks_starts else np.arange(n)
        # Good samples lead to good basins, but a steep basin has only poor ones.
        if self._task.rng.random() < self._design.greedy_starts:
            ranks = np.argsort(np.argsort(lags[:n, 0], kind="stable"))
            isolation = isolation / (1 + _GREED * ranks / max(n, 1))
        order = np.argsort(-isolation, kind="stable")
        chosen, others = order[:count], np.sort(order[count:])
        room = np.minimum(apart / np.sqrt(places.shape[1]), self._widths / 2)
        self._enqueue(samples[chosen], _FIRST_STEP * room[chosen])
        self.visit(samples[chosen])
        self._samples, self._widths = samples[others], self._widths[others]

    def _queue_laggards(self, count: int) -> int:
        """The members that lag most where the pool is sparse. Returns how many there were.

        These are the growing ends of sets. In many variables, a descent brings one back onto its
        set far sooner than cloning does.
        """
        designs, pool = self._front.designs, self._pool
        lags = np.where(pool.lags > _LAGGARD_LAGS[0], pool.lags.clip(max=_LAGGARD_LAGS[1]), 0)
        if not (count and pool.is_grown and lags.any()):
            return 0
        places = designs(pool.ids)
        needs = lags / count_within(places, _LAGGARD_CROWD * pool.spacing)
        chosen: list[int] = []
        latest = self._laggards
        while len(chosen) < count:
            if len(latest):
                apart = nearest_among(places, designs(latest))[1]
                needs[apart <= _LAGGARDS_APART * pool.spacing] = 0
            if not needs.any():
                break
            latest = pool.ids[[needs.argmax()]]
            chosen.append(latest[0])
        ids = np.array(chosen, dtype=np.int64)
        self._laggards = np.concatenate([self._laggards, ids])[-_LAGGARDS_REMEMBERED:]
        self._enqueue(
            ids, np.full(len(ids), _LAGGARD_STEP * pool.spacing / np.sqrt(places.shape[1]))
        )
        return len(ids)
