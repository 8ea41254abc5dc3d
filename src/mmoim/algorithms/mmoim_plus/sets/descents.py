"""Independent descents, each of which lowers its own lag until it settles in an optimum.

A descent begins with laps along the axes, which quickly find each variable's own scale. When those
stop making progress, as in a rotated valley or on a ridge, it goes on with Gaussian steps.
"""

import math

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.errands import LOST, Errands, Purpose
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.common.arrays import Bools, Floats, Ints, where
from mmoim.kernels.evolution import adapt, draw
from mmoim.kernels.laps import finish_laps, rate_trials

_MOST_DESCENTS, _MOST_TRIALS_OUT = 128, 4096
_SHORTEST_STEP, _LONGEST_STEP = 1e-14, 0.3


def _n_gaussian_trials(width: int) -> int:
    return 4 + int(3 * math.log(width))


class _Gaussian:
    """A small evolution strategy that starts at `mean`, with a step for each variable."""

    def __init__(self, mean: Floats, steps: Floats) -> None:
        self._mean, self.step = mean.copy(), math.sqrt((steps**2).mean())
        self._shape, self._path = np.diag(abs(steps) / self.step), np.zeros(len(mean))
        self.n_trials = _n_gaussian_trials(len(mean))
        weights = math.log((self.n_trials + 1) / 2) - np.log(np.arange(1, self.n_trials // 2 + 1))
        self._weights = weights / weights.sum()
        self._n_failures = 0

    def propose(self, rng: np.random.Generator) -> Floats:
        self._normal = rng.standard_normal((self.n_trials, len(self._mean)))
        return draw(self._mean, self.step, self._shape, self._normal)

    def learn(self, trials: Floats, order: Ints, best: Floats, has_improved: bool) -> None:
        """`trials` are as evaluated, `order` ranks them, and `best` is the descent's best point."""
        parents = order[: len(self._weights)]
        factor = adapt(self._shape, self._path, self._normal[parents], self._weights)
        self._mean, self.step = (
            self._weights @ trials[parents],
            min(self.step * factor, _LONGEST_STEP),
        )
        self._n_failures = 0 if has_improved else self._n_failures + 1
        if self._n_failures > 1 + len(best) // 2:  # it has drifted out of a narrow basin
            self._mean, self.step, self._n_failures = best.copy(), self.step / 2, 0
            self._path[:] = 0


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
        self.most_trials = max(self.lap, _n_gaussian_trials(width))
        count = min(_MOST_DESCENTS, _MOST_TRIALS_OUT // self.most_trials)
        self.is_active, self.is_refining = np.zeros((2, count), dtype=bool)
        self.start, self.best, self._milestone, self.idle, self._awaited = np.zeros((5, count), int)
        self.lag, self.spread, self._last_spread = np.zeros((3, count))
        # Each row has room for the best point and the milestone after the trials.
        self._trials = np.zeros((count, self.most_trials + 2), dtype=np.int64)
        self._n_trials = np.zeros(count, dtype=np.int64)
        self._centres, self._steps = np.zeros((count, width)), np.zeros((count, n_free))
        self._axes = np.eye(self.lap, n_free, -1)  # a lap's first trial is its centre
        self._gaussians: dict[int, _Gaussian] = {}

    def launch(self, starts: Ints, steps: Floats) -> Ints:
        """Begin descents, for which there must be room. Returns their slots."""
        rng, slots = self._task.rng, where(~self.is_active)[: len(starts)]
        self.is_active[slots] = True
        self.start[slots] = self.best[slots] = self._milestone[slots] = starts
        self.idle[slots], self._last_spread[slots], self._n_trials[slots] = 0, np.inf, self.lap
        self._centres[slots] = self._task.history.U.take(starts, axis=0)
        factors = rng.uniform(-1, 1, (len(slots), self.lap - 1))
        factors += np.copysign(0.5, factors)
        self._steps[slots] = np.minimum(steps, _LONGEST_STEP)[:, np.newaxis] * factors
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
            _LONGEST_STEP,
        )  # fmt: skip
        for row in where(~is_lapping).tolist():
            self._learn(int(slots[row]), points[row, : counts[row]], lags[row])
        if self._task.space.is_continuous:
            for slot in slots[is_lapping & (self.idle[slots] > self._design.idle_laps)].tolist():
                self._gaussians[slot] = _Gaussian(U[self.best[slot]], self._steps[slot])
                self.idle[slot], self._n_trials[slot] = 0, self._gaussians[slot].n_trials
        return slots

    def _learn(self, slot: int, trials: Ints, lags: Floats) -> None:
        U, keys = self._task.history.U, [lags[: len(trials)]]
        if self.lag[slot] == 0 and len(self._front.ids):  # all points on the front have no lag
            keys.insert(0, self._front.scaled(trials).sum(axis=1))
        gaussian = self._gaussians[slot]
        gaussian.learn(U[trials], np.lexsort(keys), U[self.best[slot]], self.lag[slot] < lags[-2])
        self._steps[slot] = gaussian.step

    def is_stuck(self, slots: Ints) -> Bools:
        is_idle = self.idle[slots] > 7 + 3 * self.lap
        return is_idle | (abs(self._steps.take(slots, axis=0)).max(axis=1) < _SHORTEST_STEP)

    def retire(self, slots: Ints) -> None:
        self.is_active[slots] = self.is_refining[slots] = False
        for slot in slots.tolist():
            self._gaussians.pop(slot, None)
