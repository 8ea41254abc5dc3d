"""One objective's values as *heights*: lower is better, and whatever is infeasible is highest."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.errands import LOST
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.kernels.lag import nearest_dominator

INFEASIBLE, FAILED = 1e70, 1e250
"""The least height of an infeasible point, and that of a failed one."""
_ROUNDING, _EQUAL = 8 * np.finfo(float).eps, 1e-10


class Levels:
    """The heights and places of points, and what counts as a difference between them.

    Attributes:
        best: The least height so far; -inf while no point is feasible.
        wanted: The greatest height that the tolerance admits; the same.
        unit: The typical gap between a random point and the best one.
        slack: By how much two optima may differ, and still be equal.
    """

    def __init__(self, task: Task, front: Front) -> None:
        self._history, self._front = task.history, front
        self.best = self.wanted = -np.inf
        self.unit, self.slack = 1.0, 0.0
        self._matters: Floats = np.ones(task.space.width)

    def update(self, ids: Ints) -> None:
        front = self._front
        front.update(ids)
        if len(front.ids):
            self.best, self.unit = float(self._history.F[front.ids[0], 0]), float(front.unit[0])
            self.slack = _EQUAL * self.unit + 10 * rounding(self.best)
            self.wanted = self.best + max(front.tolerance * self.unit, self.slack)

    def heights(self, ids: Ints) -> Floats:
        if not self._history.F.size:  # nothing has been answered yet
            return np.full(len(ids), FAILED)
        heights, violation = self._history.F[ids, 0], self._history.violation[ids]
        if violation.any():
            heights = np.where(violation > 0, self._front.lag(ids), heights)
        return np.where((ids == LOST) | (violation == np.inf), FAILED, np.minimum(heights, FAILED))

    def set_free(self, is_free: Bools) -> None:
        """Leave some columns out of distances, since they change nothing."""
        self._matters = (~is_free | is_free.all()).astype(np.float64)

    def seen(self, U: Floats) -> Floats:
        return U * self._matters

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
