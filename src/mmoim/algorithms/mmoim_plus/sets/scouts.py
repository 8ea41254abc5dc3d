"""Scouts: how many descents run, and when each has ended.

A descent answers to no rival, so an easy set cannot crowd out a hard one before it is reached.
"""

import math

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.errands import Errands
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.sets.descents import Descents
from mmoim.algorithms.mmoim_plus.sets.pool import Pool
from mmoim.algorithms.mmoim_plus.sets.starts import Starts
from mmoim.common.arrays import Bools, Ints, no_ids
from mmoim.kernels.lag import nearest_dominator

_REMEMBERED = 300
_SAMPLE_SHARE = 0.12
# A descent has settled when its trials differ by less than a share of its lag per variable: the
# first share if it is far behind, else the second. Differences under the precision never count.
_HOPELESS, _SETTLED, _FAR_BEHIND, _PRECISION = 0.6, 0.02, 0.15, 3e-4
_ARRIVED = 0.003  # with so small a lag, one round without progress is enough
_HOME = 16  # spacings of the pool
_EXACT_SHARE, _LAST_DIGITS = 1e-4, 1e-13


class Scouts:
    """Samples, and descents from the most promising. `ends` holds where the latest ones ended."""

    def __init__(
        self, task: Task, front: Front, pool: Pool, errands: Errands, design: Design
    ) -> None:
        self._task, self._front, self._pool, self._design = task, front, pool, design
        self._descents = Descents(task, front, errands, design)
        self.starts = Starts(task, front, pool, errands, design)
        self.ends = self._final = no_ids()
        self._quota = self._debt = 0.0

    @property
    def may_start(self) -> bool:
        design = self._design
        end = design.point_scouting_ends if self._front.is_point else design.scouting_ends
        return self._task.progress < end

    def propose(self, room: int) -> None:
        """Send a share of `room`: the trials of the descents, and samples for later ones."""
        descents, design, may_start = self._descents, self._design, self.may_start
        share = design.scout_share if self._pool.is_grown else design.early_scout_share
        self._quota = share * room
        if n_samples := int(_SAMPLE_SHARE * self._quota + self._task.rng.random()) * may_start:
            self.starts.sample(n_samples)
        quota, ready = self._quota - n_samples - self._debt, descents.ready()
        n_vacant = int(np.count_nonzero(~descents.is_active))
        missing = min(math.ceil(quota / descents.lap) - len(ready), n_vacant)
        if may_start and missing > 0:
            starts, steps = self.starts.take(missing, descents.best[descents.is_active])
            ready = np.concatenate([ready, descents.launch(starts, steps)])
        self._debt = max(descents.propose(ready, quota) - quota, 0.0)

    def hear_trials(self, ids: Ints, tags: Ints) -> Ints:
        """Advance the descents. Returns the optima in which some have ended."""
        descents = self._descents
        if not len(ids) or not len(slots := descents.hear(ids, tags)):
            return no_ids()
        is_known = self._is_homing(slots)
        has_ended = is_known | self._is_settled(slots) | descents.is_stuck(slots)
        ends, is_new = descents.best[slots[has_ended]], ~is_known[has_ended]
        is_final = descents.is_refining[slots] | (descents.lag[slots] > self._front.tolerance)
        final = ends[is_new & is_final[has_ended]]
        self._final = np.concatenate([self._final, final])[-_REMEMBERED:]
        descents.retire(slots[has_ended])
        self.starts.visit(ends)
        self.ends = np.concatenate([self.ends, ends])[-_REMEMBERED:]
        return ends[is_new]

    def _is_settled(self, slots: Ints) -> Bools:
        """Which descents' trials differ too little, beside their lag, to promise any real gain."""
        descents = self._descents
        lags, spreads = descents.lag[slots], descents.spread[slots]
        shares = np.where(lags > max(self._pool.band, _FAR_BEHIND), _HOPELESS, _SETTLED)
        is_settled = spreads <= np.maximum(shares * lags / len(self._task.space.free), _PRECISION)
        is_settled |= (lags <= _ARRIVED) & (descents.idle[slots] > 0)
        return self._is_refined(slots, is_settled) if self._front.is_point else is_settled

    def _is_refined(self, slots: Ints, is_settled: Bools) -> Bools:
        """Where the front is a point, an optimum's value is the answer, to its last digits.

        Half of the trials may go to those. Other descents end, or a valley of equal optima
        would take the whole budget for a few of its points.
        """
        descents = self._descents
        lags, spreads = descents.lag[slots], descents.spread[slots]
        room = max(int(self._quota / 2 / descents.most_trials), 1) - int(descents.is_refining.sum())
        is_due = is_settled & (lags <= self._front.tolerance) & ~descents.is_refining[slots]
        descents.is_refining[slots[is_due][: max(room, 0)]] = True
        is_exact = spreads <= np.maximum(_EXACT_SHARE * lags, _LAST_DIGITS)
        return np.where(descents.is_refining[slots], is_exact, is_settled)

    def _is_homing(self, slots: Ints) -> Bools:
        """Which descents have come most of the way to a better design that is known.

        Known are the optima that need no more refining, however poor, and the members of the pool,
        unless the front is a point.
        """
        known, lags = self._final, self._front.lag(self._final)
        if not self._front.is_point:
            known = np.concatenate([self._pool.ids, known])
            lags = np.concatenate([self._pool.lags, lags])
        if not len(known):
            return np.zeros(len(slots), dtype=bool)
        descents, designs = self._descents, self._front.designs
        places, at = designs(known), designs(descents.best[slots])
        own_lags = descents.lag[slots].reshape(-1, 1)
        nearest, apart = nearest_dominator(at, own_lags, places, lags.reshape(-1, 1))
        way = designs(descents.start[slots]) - places.take(nearest, axis=0)
        has_come_far = apart < self._design.homing * np.sqrt(np.einsum("nd,nd->n", way, way))
        # From far away, sets that lie close together look like one.
        return has_come_far & ((apart < _HOME * self._pool.spacing) | self._front.is_point)
