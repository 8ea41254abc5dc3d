"""One objective's values as *heights*: lower is better, and whatever is infeasible is highest."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.jobs import LOST
from mmoim.algorithms.mmoim_plus.scales import FIRST_SAMPLE, quartile_gaps, typical_gaps
from mmoim.common.arrays import Bools, Floats, Ints, no_ids, thinned
from mmoim.kernels.lag import nearest_dominator
from mmoim.numerics.evolution import INFEASIBLE

FAILED = 1e250
"""The height of a failed evaluation."""
_ROUNDING, _EQUAL = 8 * np.finfo(float).eps, 1e-10
_BARELY_OUTSIDE = 1e-6  # of a constraint's unit


class Levels:
    """The heights and places of points, and what counts as a difference between them.

    Attributes:
        best, leader: The least height so far, and its point; -inf while no point is feasible.
        wanted: The greatest height that the tolerance admits; the same.
        sample: The first uniformly random points.
        unit: The typical gap between one of those and the best point.
        slack: By how much two optima may differ, and still be searched as equals.
    """

    def __init__(self, task: Task, tolerance: float) -> None:
        self._history, self._tolerance = task.history, tolerance
        self.best = self.wanted = -np.inf
        self.leader, self.unit, self.slack, self._noise = LOST, 1.0, 0.0, 0.0
        self.sample = self._stand_ins = no_ids()
        self._margin_units: Floats = np.empty(0)
        self.matters: Floats = np.ones(task.space.width)

    def update(self, ids: Ints) -> None:
        """Hear of points that did not fail."""
        history = self._history
        if not len(self._stand_ins):
            self._stand_ins = thinned(ids, FIRST_SAMPLE)
            self._measure_margins()
        if len(ids := ids[history.violation[ids] == 0]):
            leader = int(ids[history.F[ids, 0].argmin()])
            if self.leader == LOST or history.F[leader, 0] < self.best:
                self.leader, self.best = leader, float(history.F[leader, 0])
                self._measure_unit()

    def calibrate(self, uniform: Ints) -> None:
        if len(self.sample) < FIRST_SAMPLE:
            uniform = uniform[(uniform != LOST) & (self._history.violation[uniform] < np.inf)]
            self.sample = np.concatenate([self.sample, uniform])[:FIRST_SAMPLE]
            self._measure_margins()
            self._measure_unit()

    def allow_for(self, noise: float) -> None:
        """The best value is known no better than this."""
        self._noise = noise
        self._measure_unit()

    @property
    def _ordinary(self) -> Ints:
        return self.sample if len(self.sample) else self._stand_ins

    def _measure_unit(self) -> None:
        if self.leader != LOST:
            ids = self._ordinary[self._history.lacks_objectives[self._ordinary] == 0]
            self.unit = float(typical_gaps(self._history.F[ids], np.array([self.best]))[0])
            self.slack = _EQUAL * self.unit + 10 * rounding(self.best) + self._noise
            self.wanted = self.best + max(self._tolerance * self.unit, self.slack)

    def _measure_margins(self) -> None:
        """Give each limit of each constraint a unit, so that all count alike."""
        margins = np.nan_to_num(abs(self._history.margins[self._ordinary]))
        if margins.size:
            columns = margins.reshape(len(margins), -1)
            self._margin_units = quartile_gaps(columns, np.zeros(columns.shape[1])).reshape(-1, 2)

    def heights(self, ids: Ints, *, is_lenient: bool = False) -> Floats:
        """With `is_lenient`, a point that is barely outside the constraints counts as inside."""
        history = self._history
        if not history.F.size:  # nothing has been answered yet
            return np.full(len(ids), FAILED)
        heights, violation = history.F[ids, 0], history.violation[ids]
        if violation.any():
            excess = violation
            if self._margin_units.size:
                excess = np.fmax(history.margins[ids] / self._margin_units, 0).sum(axis=(1, 2))
                excess = np.where(excess > 0, excess, violation)
            is_outside = (violation > 0) & (excess > is_lenient * _BARELY_OUTSIDE)
            is_outside |= history.lacks_objectives[ids] > 0
            heights = np.where(is_outside, INFEASIBLE * 1e30 * excess.clip(1e-30, 1e100), heights)
            heights[violation == np.inf] = FAILED
        heights[ids == LOST] = FAILED
        return np.minimum(heights, FAILED)

    def height(self, point: int) -> float:
        if point != LOST and self._history.violation[point] == 0:
            return min(float(self._history.F[point, 0]), FAILED)
        return float(self.heights(np.array([point]))[0])

    def set_free(self, is_free: Bools) -> None:
        """Leave some columns out of distances, since they change nothing."""
        self.matters = (~is_free | is_free.all()).astype(np.float64)

    def seen(self, U: Floats) -> Floats:
        return U * self.matters

    def places(self, ids: Ints) -> Floats:
        return self.seen(self._history.U.take(ids, axis=0))


def rounding(height: float) -> float:
    return float(_ROUNDING * abs(height))


def nearest_lower(
    places: Floats, heights: Floats, other_places: Floats, other_heights: Floats
) -> tuple[Ints, Floats]:
    """The nearest of the others that is lower than each point, and its distance; else inf."""
    return nearest_dominator(
        places, heights.reshape(-1, 1), other_places, other_heights.reshape(-1, 1)
    )
