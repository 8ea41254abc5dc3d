"""A descent that keeps away from the known optima at first, or their wide funnels would take it."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.optima.descent import Descent, Origin
from mmoim.algorithms.mmoim_plus.optima.levels import FAILED, Levels
from mmoim.algorithms.mmoim_plus.optima.strategy import Strategy
from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.distances import nearest_among

_RADIUS = 0.9  # of its start's distance from the nearest optimum
_SHY_UNTIL = 0.4  # of its first step
_TINY = 1e-16


class Scout(Descent):
    """Once its steps are short, it goes on freely if a hill parts it from the nearest optimum."""

    def __init__(self, task: Task, levels: Levels, strategy: Strategy, optima: Ints) -> None:
        super().__init__(task, levels, Origin.SCOUT, strategy)
        self._optima, self._places = optima, levels.places(optima)
        self._radius = _RADIUS * self._nearest(self.start)[1]
        strategy.is_hemmed_in = True

    def _nearest(self, point: Floats) -> tuple[int, float]:
        nearest, apart = nearest_among(self._levels.seen(point[np.newaxis]), self._places)
        return int(self._optima[nearest[0]]), float(apart[0])

    def propose(self) -> Floats:
        trials = super().propose()
        # Twice, since a push away from one optimum may end near another.
        return self._pushed_out(self._pushed_out(trials)) if self.strategy.is_hemmed_in else trials

    def _pushed_out(self, U: Floats) -> Floats:
        seen = self._levels.seen(U)
        nearest, apart = nearest_among(seen, self._places)
        stretch = np.maximum(self._radius / np.maximum(apart, _TINY) - 1, 0)
        return (U + stretch[:, np.newaxis] * (seen - self._places[nearest])).clip(0, 1)

    def hear(self, ids: Ints, heights: Floats) -> None:
        super().hear(ids, heights)
        strategy = self.strategy
        is_resting = self.has_settled or strategy.step < _SHY_UNTIL * self.first_step
        if strategy.is_hemmed_in and is_resting and strategy.height < FAILED:
            strategy.is_hemmed_in = self.has_settled = False
            self.look_for_a_hill(self._nearest(self._task.history.U[strategy.best])[0])
