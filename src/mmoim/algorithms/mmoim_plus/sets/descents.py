"""Independent descents, each of which lowers its own lag until it settles in an optimum.

A descent begins with laps along the axes, which quickly find each variable's own scale. When those
stop making progress, as in a rotated valley or on a ridge, it goes on with Gaussian steps.
In either stage it leaps ahead where its latest lags fit a quadratic.
"""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.bowl import MOST_COLUMNS, n_needed
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.errands import LOST, Errands, Purpose
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.generations import LONGEST_STEP, n_gaussian_trials
from mmoim.algorithms.mmoim_plus.sets.gaussian import Gaussian
from mmoim.algorithms.mmoim_plus.sets.leaps import Leap, aim
from mmoim.common.arrays import Bools, Floats, Ints, where
from mmoim.kernels.laps import finish_laps, rate_trials

_MOST_DESCENTS, _MOST_TRIALS_OUT = 128, 4096
_SHORTEST_STEP = 1e-14
_LEAST_FITTED = 30  # trials; a quadratic can fit fewer by chance
_LAPS_FITTED = 1.5  # in multiples of the trials that a fit needs
_STALLED = 2  # laps without progress, after which a leap is worth its fit


class Descents:
    """A table with one slot per descent.

    Attributes:
        is_refining: It has settled, and goes on only for the last digits.
        start, best: The ids at which each began, and of its best point.
        lag: That of the best point.
        idle: The rounds since that last fell by a tenth.
        spread: By how much its last two rounds of trials were worse than that.
    """

    def __init__(self, task: Task, front: Front, errands: Errands, design: Design) -> None:
        self._task, self._front, self._errands, self._design = task, front, errands, design
        n_free, width = len(task.space.free), task.space.width
        self.lap = n_free + 1
        self.most_trials = max(self.lap, n_gaussian_trials(width))
        count = min(_MOST_DESCENTS, _MOST_TRIALS_OUT // self.most_trials)
        self.is_active, self.is_refining = np.zeros((2, count), dtype=bool)
        self.start, self.best, self._milestone, self.idle, self._awaited = np.zeros((5, count), int)
        self.lag, self.spread, self._last_spread = np.zeros((3, count))
        # Each row has room for the best point and the milestone after the trials.
        self._trials = np.zeros((count, self.most_trials + 2), dtype=np.int64)
        self._n_trials = np.zeros(count, dtype=np.int64)
        self._centres, self._steps = np.zeros((count, width)), np.zeros((count, n_free))
        self._axes = np.eye(self.lap, n_free, -1)  # a lap's first trial is its centre
        self._gaussians: dict[int, Gaussian] = {}
        may_leap = design.leaps and task.space.is_continuous and width <= MOST_COLUMNS
        self._n_fitted = max(n_needed(width), _LEAST_FITTED) if may_leap else 0
        # The latest trials of each descent's present stage, for a fit.
        self._latest: list[list[int]] = [[] for _ in range(count)]

    def launch(self, starts: Ints, steps: Floats) -> Ints:
        """Begin descents, for which there must be room. Returns their slots."""
        rng, slots = self._task.rng, where(~self.is_active)[: len(starts)]
        self.is_active[slots] = True
        self.start[slots] = self.best[slots] = self._milestone[slots] = starts
        self.idle[slots], self._last_spread[slots], self._n_trials[slots] = 0, np.inf, self.lap
        self._centres[slots] = self._task.history.U.take(starts, axis=0)
        factors = rng.uniform(-1, 1, (len(slots), self.lap - 1))
        factors += np.copysign(0.5, factors)
        self._steps[slots] = np.minimum(steps, LONGEST_STEP)[:, np.newaxis] * factors
        return slots

    def ready(self) -> Ints:
        return where(self.is_active & (self._awaited == 0))

    def propose(self, slots: Ints, most: float) -> int:
        """Send the next trials of some descents, until there are `most`. Returns how many."""
        counts = self._n_trials[slots]
        slots = slots[counts.cumsum() - counts < most]
        self._awaited[slots] = self._n_trials[slots]
        turned = [slot for slot in slots.tolist() if slot in self._gaussians]
        if turned:
            trials = [self._gaussians[slot].propose(self._task.rng) for slot in turned]
            self._send(np.concatenate(trials), np.array(turned))
            slots = np.array([slot for slot in slots.tolist() if slot not in self._gaussians], int)
        if len(slots):
            self._send(self._laps(slots), slots)
        return int(counts[: len(slots) + len(turned)].sum())

    def _laps(self, slots: Ints) -> Floats:
        """For each descent, its centre and one step from there in each variable."""
        offsets = self._steps.take(slots, axis=0)[:, np.newaxis] * self._axes
        centres = self._centres.take(slots, axis=0).repeat(self.lap, axis=0)
        return self._task.space.shift(centres, offsets.reshape(len(centres), -1), self._task.rng)

    def _send(self, U: Floats, slots: Ints) -> None:
        tags = slots[:, np.newaxis] * self._trials.shape[1] + np.arange(len(U) // len(slots))
        self._errands.send(U, Purpose.TRIAL, tags.ravel())

    def hear(self, ids: Ints, tags: Ints) -> Ints:
        """Advance the descents whose trials are all back. Returns their slots."""
        front, U, owners = self._front, self._task.history.U, tags // self._trials.shape[1]
        self._trials.put(tags, np.where(ids == LOST, self.best[owners], ids))
        heard = np.bincount(owners, minlength=len(self._awaited))
        self._awaited -= heard
        slots = where((heard > 0) & (self._awaited == 0))
        if not len(slots):
            return slots
        points, counts = self._trials.take(slots, axis=0), self._n_trials[slots]
        points[:, -2], points[:, -1] = self.best[slots], self._milestone[slots]
        lags = front.lag(points.ravel()).reshape(points.shape)
        is_lapping = np.array([slot not in self._gaussians for slot in slots.tolist()])
        rate_trials(
            slots, points, lags, counts, is_lapping, self.best, self.lag, self._milestone,
            self.idle, self.spread, self._last_spread,
        )  # fmt: skip
        finish_laps(
            slots, points, lags, is_lapping, U, self.best, self.lag, self._centres, self._steps,
            LONGEST_STEP,
        )  # fmt: skip
        for row in where(~is_lapping).tolist():
            self._learn(int(slots[row]), points[row, : counts[row]], lags[row])
        if self._n_fitted:
            self._leap_from_laps(slots[is_lapping], points[is_lapping, : self.lap])
        if self._task.space.is_continuous:
            for slot in slots[is_lapping & (self.idle[slots] > self._design.idle_laps)].tolist():
                self._gaussians[slot] = Gaussian(U[self.best[slot]], self._shape(slot))
                self.idle[slot], self._n_trials[slot] = 0, self._gaussians[slot].n_trials
                self._latest[slot].clear()
        return slots

    def _shape(self, slot: int) -> Floats:
        """A lap's steps as one axis for each column, of which a periodic variable has two."""
        space = self._task.space
        return np.diag(abs(self._steps[slot, space.free.searchsorted(space.owners)]))

    def _aim(self, slot: int, trials: list[int], shape: Floats) -> Leap | None:
        U, ids = self._task.history.U, np.array(trials)
        return aim(U.take(ids, axis=0), self._front.lag(ids), U[self.best[slot]], shape)

    def _leap_from_laps(self, slots: Ints, laps: Ints) -> None:
        """Move the centres of the laps that have stalled, and are to go on."""
        for slot, lap in zip(slots.tolist(), laps.tolist(), strict=True):
            self._latest[slot] += lap
        idle = self.idle[slots]
        for slot in slots[(idle >= _STALLED) & (idle <= self._design.idle_laps)].tolist():
            if len(latest := self._latest[slot]) >= self._n_fitted:
                del latest[: -int(_LAPS_FITTED * self._n_fitted)]
                if leap := self._aim(slot, latest, self._shape(slot)):
                    self._centres[slot] = leap.target

    def _learn(self, slot: int, trials: Ints, lags: Floats) -> None:
        U, keys = self._task.history.U, [lags[: len(trials)]]
        if self.lag[slot] == 0 and len(self._front.ids):  # all points on the front have no lag
            keys.insert(0, self._front.scaled(trials).sum(axis=1))
        gaussian, latest = self._gaussians[slot], self._latest[slot]
        leap = gaussian.leap
        gaussian.learn(U[trials], np.lexsort(keys), U[self.best[slot]], self.lag[slot] < lags[-2])
        if leap and self.best[slot] == trials[-1]:
            gaussian.restart(U[trials[-1]], leap.steps(self.lag[slot]))
            self._last_spread[slot] = np.inf
            latest.clear()
        if self._n_fitted:
            latest += trials[: -1 if leap else None].tolist()
            if len(latest) >= self._n_fitted:
                gaussian.leap = self._aim(slot, latest, gaussian.shape)
                latest.clear()
        self._steps[slot] = gaussian.step

    def is_stuck(self, slots: Ints) -> Bools:
        is_idle = self.idle[slots] > 7 + 3 * self.lap
        return is_idle | (abs(self._steps.take(slots, axis=0)).max(axis=1) < _SHORTEST_STEP)

    def retire(self, slots: Ints) -> None:
        self.is_active[slots] = self.is_refining[slots] = False
        for slot in slots.tolist():
            self._gaussians.pop(slot, None)
            self._latest[slot].clear()
