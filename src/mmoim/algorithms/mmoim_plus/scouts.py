"""Scouts: how many descents run, and when each has ended.

A descent answers to no rival, so an easy set cannot crowd out a hard one before it is reached.
"""

import math

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.descents import Descents
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.errands import Errands
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.pool import Pool
from mmoim.algorithms.mmoim_plus.starts import Starts
from mmoim.common.arrays import Bools, Ints, no_ids
from mmoim.kernels.lag import nearest_dominator

_REMEMBERED = 300
_SAMPLE_SHARE = 0.2
# A descent has settled when its trials differ by less than this, on a front and on a point...
_FRONT_PRECISION, _POINT_PRECISION = 3e-4, 1e-13
# ...or by less than this share of its lag per variable, outside the pool's band and inside it.
_HOPELESS, _SETTLED = 0.6, 0.02
_FAR_BEHIND = 0.15
_ARRIVED = 0.005  # with so small a lag, one round without progress is enough


class Scouts:
    """Samples, and descents from the most promising. `ends` holds where the latest ones ended."""

    def __init__(
        self, task: Task, front: Front, pool: Pool, errands: Errands, design: Design
    ) -> None:
        self._task, self._front, self._pool, self._design = task, front, pool, design
        self._descents = Descents(task, front, errands, design)
        self.starts = Starts(task, front, pool, errands, design)
        self.ends = no_ids()
        self._debt = 0.0

    def propose(self, quota: float, may_start: bool) -> None:
        """Send about `quota` points: the trials of the descents, and samples for later ones."""
        descents, rng = self._descents, self._task.rng
        if n_samples := int(_SAMPLE_SHARE * quota + rng.random()) * may_start:
            self.starts.sample(n_samples)
        room, ready = quota - n_samples - self._debt, descents.ready()
        missing = min(math.ceil(room / descents.lap) - len(ready), int((~descents.is_active).sum()))
        if may_start and missing > 0:
            launched = descents.launch(
                *self.starts.take(missing, descents.best[descents.is_active])
            )
            ready = np.concatenate([ready, launched])
        self._debt = max(descents.propose(ready, room) - room, 0.0)

    def hear_trials(self, ids: Ints, tags: Ints) -> Ints:
        """Advance the descents. Returns the optima in which some have ended."""
        descents = self._descents
        if not len(ids) or not len(slots := descents.hear(ids, tags)):
            return no_ids()
        is_known = self._is_homing(slots)
        has_ended = is_known | self._is_settled(slots) | descents.is_stuck(slots)
        descents.retire(slots[has_ended])
        ends = descents.best[slots[has_ended]]
        self.starts.visit(ends)
        self.ends = np.concatenate([self.ends, ends])[-_REMEMBERED:]
        return ends[~is_known[has_ended]]

    def _is_settled(self, slots: Ints) -> Bools:
        lags, spreads = self._descents.lag[slots], self._descents.spread[slots]
        shares = np.where(lags > max(self._pool.band, _FAR_BEHIND), _HOPELESS, _SETTLED) / len(self._task.space.free)
        if self._front.is_point:  # the value of an optimum is then the answer, to its last digits
            shares[lags <= self._front.tolerance] /= 10
        precision = _POINT_PRECISION if self._front.is_point else _FRONT_PRECISION
        is_settled = spreads <= np.maximum(shares * lags, precision)
        if self._front.is_point:
            return is_settled
        return is_settled | ((lags <= _ARRIVED) & (self._descents.idle[slots] > 0))

    def _is_homing(self, slots: Ints) -> Bools:
        """Which descents have come most of the way to a better member of the pool."""
        pool, descents, U = self._pool, self._descents, self._task.history.U
        if not len(pool.ids):
            return np.zeros(len(slots), dtype=bool)
        members, lags = U.take(pool.ids, axis=0), pool.lags.reshape(-1, 1)
        at = U.take(descents.best[slots], axis=0)
        nearest, apart = nearest_dominator(at, descents.lag[slots].reshape(-1, 1), members, lags)
        way = U.take(descents.start[slots], axis=0) - members[nearest]
        return apart < self._design.homing * np.sqrt(np.einsum("nd,nd->n", way, way))
