"""One step along a valley, and the descent back onto it."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.optima.descent import Descent, Origin
from mmoim.algorithms.mmoim_plus.optima.levels import INFEASIBLE, Levels, rounding
from mmoim.algorithms.mmoim_plus.optima.strategy import Strategy
from mmoim.common.arrays import Floats, Ints

_STEP, _LEASH = 0.15, 0.6
"""As shares of a stride: the first step of its descent, and how far that may go."""
_PROOF, _NEAR_ENOUGH, _WHERE_SMOOTH = 1e-8, 3e-3, 1e-6
"""How close to the floor a stride must end, as a share of what its first trials differed by: to
show that there is a valley, to go on along it, and to do so where the floor is smooth."""
_THICKEST, _OF_ITS_GAP = 1e-4, 1e-8  # the first of the unit; the second for a local valley
_LEAST_DOUBT, _DOUBT_PER_BEND, _MOST_BEND, _WELL_APART = 0.003, 0.3, 0.3, 0.1


class Stride(Descent):
    """A short descent from beside a known optimum. It ends at that one's height, or in failure."""

    def __init__(
        self,
        task: Task,
        levels: Levels,
        parent: int,
        floor: float,
        start: Floats,
        *,
        is_a_test: bool,
        doubt: float = 1.0,
    ) -> None:
        """`doubt` scales the first step, for a start that is known to be near the floor."""
        self.length = float(np.linalg.norm(levels.seen(start - task.history.U[parent])))
        strategy = Strategy(task, start, doubt * _STEP * self.length / np.sqrt(len(start)))
        super().__init__(task, levels, Origin.VALLEY, strategy, parent)
        self.floor, self._share = floor, _PROOF if is_a_test else _NEAR_ENOUGH
        self._doubt = doubt
        self._first_spread: float | None = None
        self.is_level = self.has_undercut = False
        self.beyond: int | None = None
        """The end of an earlier stride, if this one is to show that the way there is level."""

    def hear(self, ids: Ints, heights: Floats) -> None:
        super().hear(ids, heights)
        levels, strategy = self._levels, self.strategy
        if self._first_spread is None:
            self._first_spread = float(np.ptp(np.append(heights[heights < INFEASIBLE], self.floor)))
        share = min(self._share, _WHERE_SMOOTH) if strategy.is_smooth else self._share
        allowance = min(share * self._first_spread / self._doubt, _THICKEST * levels.unit)
        allowance += 10 * rounding(self.floor) + _OF_ITS_GAP * (self.floor - levels.best)
        away = levels.seen(self._task.history.U[strategy.best] - self.start)
        self.is_known = bool(away @ away > (_LEASH * self.length) ** 2)
        self.has_undercut = strategy.height < self.floor - max(allowance, _THICKEST * levels.unit)
        self.is_level = strategy.height <= self.floor + allowance
        self.has_settled |= self.is_level
        self.is_level &= not (self.is_known or self.has_undercut)


def bent(start: Floats, three: Floats) -> tuple[Floats, float]:
    """A start moved onto the parabola through three points, if it is among them; and its doubt."""
    way = three[1] - three[0]
    if not way.any():
        return start, 1.0
    places, at = (three - three[0]) @ way / (way @ way), (start - three[0]) @ way / (way @ way)
    if np.diff(np.sort(places)).min() < _WELL_APART or not places.min() < at < places.max():
        return start, 1.0
    curved = np.vander([at], 3)[0] @ np.linalg.solve(np.vander(places, 3), three)
    bend = float(np.linalg.norm(curved - three[0] - at * way) / np.linalg.norm(way))
    if bend > _MOST_BEND or np.linalg.norm(curved - start) > _MOST_BEND * np.linalg.norm(way):
        return start, 1.0
    return curved.clip(0, 1), max(_DOUBT_PER_BEND * bend, _LEAST_DOUBT)
