"""How good points are, as *heights*: lower is better, and whatever is infeasible is highest."""

from abc import ABC, abstractmethod

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.scales import FIRST_SAMPLE, quartile_gaps, typical_gaps
from mmoim.common.arrays import Bools, Floats, Ints, no_ids, thinned
from mmoim.kernels.distances import nearest_among
from mmoim.kernels.lag import nearest_dominator
from mmoim.kernels.lanes.state import FAILED, INFEASIBLE

LOST = -1
"""Stands for the id of a point that was not evaluated."""
DEFAULT_TOLERANCE, _LEAST_TOLERANCE = 0.01, 1e-9  # equal optima differ in their last digits
EQUAL = 1e-10
"""Of the unit. Optima that differ by less are searched as equals; the answer asks for more."""
_ROUNDING = 8 * np.finfo(float).eps
_HEARD_AT_ONCE = 512
_BARELY_OUTSIDE = 1e-6  # of a constraint's unit


class Levels(ABC):
    """The heights and places of points, and what counts as a difference between them.

    Attributes:
        best, leader: The least height so far, and a point that has it; -inf and LOST while no
            point is feasible.
        wanted: The greatest height that is worth finding exactly.
        sample: The first uniformly random points.
        unit: A typical difference in height.
        slack: By how much two optima may differ, and still be searched as equals.
        is_point: The best trade-offs have no extent, so what is sought are optima and valleys.
        matters: Per column, 0 if its variable changes nothing, and else 1.
    """

    def __init__(self, task: Task) -> None:
        self._task, self._history = task, task.history
        tolerance = DEFAULT_TOLERANCE if task.tolerance is None else task.tolerance
        self.tolerance = max(tolerance, _LEAST_TOLERANCE)
        self.best = self.wanted = -np.inf
        self.leader, self.unit, self.slack, self.is_point = LOST, 1.0, 0.0, True
        self.sample = self._stand_ins = no_ids()
        self._margin_units: Floats = np.empty(0)
        self.matters: Floats = np.ones(task.space.width)
        self.n_changes = 0
        """Counts the times that the heights of known points have changed."""

    @abstractmethod
    def _hear(self, feasible: Ints) -> None: ...

    @abstractmethod
    def _measure_unit(self) -> None: ...

    @abstractmethod
    def _feasible_heights(self, ids: Ints) -> Floats: ...

    def _convert_allowances(self, front: Floats, units: Floats) -> None:
        if allowances := self._task.allowances:
            self.tolerance = allowances.as_lag(front, units)

    def update(self, ids: Ints) -> None:
        """Hear of points that did not fail."""
        if not len(self._stand_ins):
            self._stand_ins = thinned(ids, FIRST_SAMPLE)
            self._measure_margins()
        ids = ids[self._history.violation[ids] == 0]
        for at in range(0, len(ids), _HEARD_AT_ONCE):
            self._hear(ids[at : at + _HEARD_AT_ONCE])

    def calibrate(self, uniform: Ints) -> None:
        if len(self.sample) < FIRST_SAMPLE:
            uniform = uniform[(uniform != LOST) & (self._history.violation[uniform] < np.inf)]
            self.sample = np.concatenate([self.sample, uniform])[:FIRST_SAMPLE]
            self._measure_margins()
            if self.leader != LOST:
                self._measure_unit()

    @property
    def _ordinary(self) -> Ints:
        return self.sample if len(self.sample) else self._stand_ins

    @property
    def _ordinary_values(self) -> Floats:
        ids = self._ordinary
        return self._history.F.take(ids[self._history.lacks_objectives[ids] == 0], axis=0)

    def _measure_margins(self) -> None:
        """Give each limit of each constraint a unit, so that all count alike."""
        margins = np.nan_to_num(abs(self._history.margins[self._ordinary]))
        if margins.size:
            columns = margins.reshape(len(margins), -1)
            self._margin_units = quartile_gaps(columns, np.zeros(columns.shape[1])).reshape(-1, 2)
            self.n_changes += 1

    def heights(
        self, ids: Ints, weights: Floats | None = None, *, is_lenient: bool = False
    ) -> Floats:
        """Or a weighted sum. With `is_lenient`, barely infeasible is feasible."""
        history = self._history
        if not history.F.size or not len(ids):  # nothing may have been answered yet
            return np.full(len(ids), FAILED)
        if weights is None:
            heights = self._feasible_heights(ids)
        else:
            heights = history.F.take(ids, axis=0) @ weights
        if np.count_nonzero(violation := history.violation[ids]):
            excess = violation
            if self._margin_units.size:
                excess = np.fmax(history.margins[ids] / self._margin_units, 0).sum(axis=(1, 2))
                excess = np.where(excess > 0, excess, violation)
            is_outside = (violation > 0) & (excess > is_lenient * _BARELY_OUTSIDE)
            is_outside |= history.lacks_objectives[ids] > 0
            heights = np.where(is_outside, INFEASIBLE * (1e30 * excess).clip(1, 1e130), heights)
            heights[violation == np.inf] = FAILED
        heights[ids == LOST] = FAILED
        return np.fmin(heights, FAILED)

    def are_idle(self, point: int, changed: Ints) -> Bools:
        """Per row of `changed`, whether those changes of one variable of a point do nothing."""
        history, ids = self._history, changed.ravel()
        before, is_failed = history.F[point], (ids == LOST) | (history.violation[ids] == np.inf)
        is_same = (abs(history.F[ids] - before) <= _ROUNDING * abs(before)).all(axis=1)
        is_same = (is_same & ~is_failed & (history.violation[ids] == 0)).reshape(changed.shape)
        # Failures may be accidents, as long as they are few.
        return np.asarray(
            (is_same | is_failed.reshape(changed.shape)).all(axis=1) & (is_same.mean(axis=1) > 0.5)
        )

    def set_free(self, is_free: Bools) -> None:
        """Leave some columns out of distances, since they change nothing."""
        self.matters = (~is_free | is_free.all()).astype(np.float64)

    def seen(self, U: Floats) -> Floats:
        return U * self.matters

    def places(self, ids: Ints) -> Floats:
        return self._history.U.take(ids, axis=0) * self.matters

    def facing(self, point: int, u: Floats) -> Floats:
        """A point in the unit box, with any interchangeable items matched to those of u."""
        return self._task.space.aligned(self._history.U[point], u)

    def nearest(self, places: Floats, others: Floats) -> tuple[Ints, Floats]:
        """Of the others, the nearest to each place and its distance, whatever their labels."""
        if not (matching := self._task.space.matching):
            return nearest_among(places, others)
        rows, twins = matching.nearest(places, others)
        return rows, np.linalg.norm(twins - others[rows], axis=1)

    @property
    def has_labels(self) -> bool:
        return self._task.space.matching is not None


class Values(Levels):
    """One objective, whose values are the heights. The unit is a random point's typical gap."""

    def _hear(self, feasible: Ints) -> None:
        values = self._history.F[feasible, 0]
        if self.leader == LOST or values.min() < self.best:
            self.leader, self.best = int(feasible[values.argmin()]), float(values.min())
            self._measure_unit()

    def _measure_unit(self) -> None:
        self.unit = float(typical_gaps(self._ordinary_values, np.array([self.best]))[0])
        self.slack = EQUAL * self.unit + 10 * rounding(self.best)
        self._convert_allowances(np.array([[self.best]]), np.array([self.unit]))
        self.wanted = self.best + max(self.tolerance * self.unit, self.slack)

    def _feasible_heights(self, ids: Ints) -> Floats:
        return self._history.F[ids, 0]


def rounding(height: float) -> float:
    return float(_ROUNDING * abs(height))


def nearest_lower(
    places: Floats, heights: Floats, other_places: Floats, other_heights: Floats
) -> tuple[Ints, Floats]:
    """The nearest of the others that is lower than each point, and its distance; else inf."""
    return nearest_dominator(
        places, heights.reshape(-1, 1), other_places, other_heights.reshape(-1, 1)
    )
