"""Scouts: where descents start, and when they end.

A descent answers to no rival, so an easy set cannot crowd out a hard one before it is reached.
"""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.descents import Descents
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.errands import LOST, Errands, Purpose
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.pool import Pool
from mmoim.common.arrays import Bools, Ints, no_ids
from mmoim.kernels.lag import nearest_dominator

_REMEMBERED = 300
_SMALLEST_WIDTH = 1e-3
_WIDTH_PER_TAG = 1e-6
_STARTS_AHEAD = 3
# A descent has settled when its trials differ by less than this, on a front and on a point...
_FRONT_PRECISION, _POINT_PRECISION = 3e-3, 1e-13
# ...or by less than this share of its lag per variable, outside the pool's band and inside it.
_HOPELESS, _SETTLED = 0.2, 0.02


class Scouts:
    """Samples, and descents from the most promising. `ends` holds where the latest ones ended."""

    def __init__(
        self, task: Task, front: Front, pool: Pool, errands: Errands, design: Design
    ) -> None:
        self._task, self._front, self._pool = task, front, pool
        self._errands, self._design = errands, design
        self._descents = Descents(task, front, errands, design)
        self._samples = self._visited = self._starts = self.ends = no_ids()
        self._widths = self._first_steps = np.empty(0)
        self._debt = 0.0

    def sample(self, n: int) -> None:
        """Send random points: from the whole box, and from boxes around a member of the pool.

        Those boxes have every width from that of the member's own set upward, so it does not
        matter how generous the bounds are.
        """
        task, rng, known = self._task, self._task.rng, self._pool.ids
        U, widths = task.sample(n), np.ones(n)
        if len(known) and self._design.near_samples:
            places = task.history.U.take(known, axis=0)
            centre = places[rng.integers(len(known))]
            gaps = np.sort(np.einsum("nd,nd->n", places - centre, places - centre))
            own_width = 4 * (gaps[len(gaps) // 5] / len(centre)) ** 0.5
            least = max(own_width, _SMALLEST_WIDTH)
            widths = np.minimum(least * (self._design.widest / least) ** rng.random(n), 1.0)
            sides = widths[:, np.newaxis]
            U = np.minimum(np.maximum(centre - sides / 2, 0), 1 - sides) + sides * U
        tags = (widths / _WIDTH_PER_TAG).astype(np.int64)
        self._errands.send(np.minimum(U, 1.0), Purpose.SAMPLE, tags)

    def propose(self, quota: float, may_start: bool) -> None:
        """Send about `quota` points: the trials of the descents, and samples for later ones."""
        descents, rng = self._descents, self._task.rng
        if n_samples := int(self._design.sample_share * quota + rng.random()) * may_start:
            self.sample(n_samples)
        room, ready = quota - n_samples - self._debt, descents.ready()
        missing = int(np.ceil(room / descents.lap)) - len(ready)
        missing = min(missing, len(descents.is_active) - int(descents.is_active.sum()))
        if may_start and missing > 0:
            if len(self._starts) < missing and len(self._samples):
                self._choose_starts(missing + min(_STARTS_AHEAD * missing, len(self._samples) // 10))
            starts, self._starts = self._starts[:missing], self._starts[missing:]
            steps, self._first_steps = self._first_steps[:missing], self._first_steps[missing:]
            ready = np.concatenate([ready, descents.launch(starts, steps)])
        self._debt = max(descents.propose(ready, room) - room, 0.0)

    def _choose_starts(self, count: int) -> None:
        """Queue the samples that are furthest from a better point, for the width of their box."""
        U, samples, descents = self._task.history.U, self._samples, self._descents
        explored = [self._visited, descents.best[descents.is_active], self._pool.ids[::4]]
        known = np.concatenate([samples, *explored])
        places, lags = U.take(known, axis=0), self._front.lag(known, roughly=True).reshape(-1, 1)
        lags[len(samples) :] = np.nextafter(lags[len(samples) :], -1)  # of equals, the old one wins
        apart = nearest_dominator(places[: len(samples)], lags[: len(samples)], places, lags)[1]
        isolation = apart / self._widths if self._design.picks_starts else np.arange(len(samples))
        order = np.argsort(-isolation, kind="stable")
        chosen, others = order[:count], np.sort(order[count:])
        room = np.minimum(apart / np.sqrt(U.shape[1]), self._widths / 2)[chosen]
        self._starts = np.concatenate([self._starts, samples[chosen]])
        self._first_steps = np.concatenate([self._first_steps, self._design.first_step * room + 1e-9])
        self._visit(samples[chosen])
        self._samples, self._widths = samples[others], self._widths[others]

    def hear_samples(self, ids: Ints, tags: Ints) -> None:
        if len(ids):
            kept = (ids != LOST) & np.isfinite(self._task.history.violation[ids])
            self._samples = np.concatenate([self._samples, ids[kept]])[-_REMEMBERED:]
            self._widths = np.concatenate([self._widths, tags[kept] * _WIDTH_PER_TAG])[-_REMEMBERED:]

    def hear_trials(self, ids: Ints, tags: Ints) -> Ints:
        """Advance the descents. Returns the optima in which some have ended."""
        descents = self._descents
        if not len(ids) or not len(slots := descents.hear(ids, tags)):
            return no_ids()
        is_known = self._is_homing(slots)
        has_ended = is_known | self._is_settled(slots) | descents.is_stuck(slots)
        descents.retire(slots[has_ended])
        ends = descents.best[slots[has_ended]]
        self._visit(ends)
        self.ends = np.concatenate([self.ends, ends])[-_REMEMBERED:]
        return ends[~is_known[has_ended]]

    def _is_settled(self, slots: Ints) -> Bools:
        lags, spreads = self._descents.lag[slots], self._descents.spread[slots]
        shares = np.where(lags > self._pool.band, self._design.settle, _SETTLED) / (self._descents.lap - 1)
        if self._front.is_point:  # the value of an optimum is then the answer, to its last digits
            shares[lags <= self._front.tolerance] /= 10
        precision = _POINT_PRECISION if self._front.is_point else _FRONT_PRECISION
        has_arrived = (lags <= self._design.arrive) & (self._descents._idle[slots] > 0) & (not self._front.is_point)
        return has_arrived | (spreads <= np.maximum(shares * lags, precision))

    def _is_homing(self, slots: Ints) -> Bools:
        """Which descents have come most of the way to a better member of the pool."""
        pool, descents, U = self._pool, self._descents, self._task.history.U
        if not len(pool.ids):
            return np.zeros(len(slots), dtype=bool)
        members, lags = U.take(pool.ids, axis=0), pool.lags.reshape(-1, 1)
        at = U.take(descents.best[slots], axis=0)
        nearest, apart = nearest_dominator(at, descents.lag[slots].reshape(-1, 1), members, lags)
        way = U.take(descents.start[slots], axis=0) - members[nearest]
        return (apart < self._design.company * np.sqrt((descents._steps[slots]**2).mean(axis=1))) | (apart < self._design.homing * np.sqrt(np.einsum("nd,nd->n", way, way)))

    def _visit(self, ids: Ints) -> None:
        self._visited = np.concatenate([self._visited, ids])[-_REMEMBERED:]
