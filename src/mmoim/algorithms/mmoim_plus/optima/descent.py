"""One descent: its looks for a hill, its trials, and the rules that end it."""

from enum import Enum, auto

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.optima.levels import Levels, rounding
from mmoim.algorithms.mmoim_plus.optima.strategy import Strategy
from mmoim.common.arrays import Floats, Ints, no_ids

# How far along the way the probes lie. The middle is avoided: on a lattice, it is another optimum.
_PROBES = np.array([[0.15], [0.42], [0.7]])
_HOPELESS = 0.3
"""A descent ends when its trials differ by this share, per variable, of its gap to the wanted."""
_SETTLED, _EXACT = 1e-9, 1e-12
"""A wanted one goes on until they differ by these shares of its gap to the best, or of the unit."""
_FINE_STEP, _SHORTEST_STEP = 1e-8, 1e-16
_CLOSE_TO_THE_BEST = 0.01  # of the unit


class Origin(Enum):
    SAMPLE = auto()
    LEAD = auto()
    """A point from outside the run that seems to be an optimum."""
    HOP = auto()
    SCOUT = auto()
    VALLEY = auto()


class Descent:
    """It proposes points and hears their heights, in turn, until it `has_ended`.

    Attributes:
        parent: The id of the optimum beside which it started, or -1.
        is_known: It ended since it was heading for a known optimum.
        is_parted: A hill parts its end from the nearest that is as good.
    """

    def __init__(
        self, task: Task, levels: Levels, origin: Origin, strategy: Strategy, parent: int = -1
    ) -> None:
        self._task, self._levels, self.origin = task, levels, origin
        self.strategy, self.start, self.first_step = strategy, strategy.mean, strategy.step
        self.parent, self.n_spent = parent, 0
        self.has_settled = self.is_known = self.is_parted = False
        self._between = no_ids()

    @property
    def has_ended(self) -> bool:
        return (self.has_settled or self.is_known) and not len(self._between)

    def look_for_a_hill(self, rival: int) -> None:
        """Next, probe the way from its best point to another. Without a hill, that is its end."""
        self._between = np.array([self.strategy.best, rival])

    def propose(self) -> Floats:
        if len(self._between):
            point, rival = self._task.history.U[self._between]
            return np.asarray(point + _PROBES * (rival - point))
        return self.strategy.propose()

    def hear(self, ids: Ints, heights: Floats) -> None:
        self.n_spent += len(ids)
        if len(self._between):
            (first, last), self._between = self._levels.heights(self._between), no_ids()
            self.is_known = bool((np.diff([first, *heights, last]) <= rounding(first)).all())
            self.is_parted = self.has_settled
            return
        gap = self.strategy.height - self._levels.best
        self.strategy.is_careful = gap <= _CLOSE_TO_THE_BEST * self._levels.unit
        self.strategy.hear(ids, heights)
        self.has_settled = self._is_settled()

    def _is_settled(self) -> bool:
        levels, strategy = self._levels, self.strategy
        height, spread = strategy.height, strategy.spread
        if strategy.step < _SHORTEST_STEP or spread <= rounding(height):
            return True
        if height > levels.wanted:
            gap = height - levels.wanted if levels.wanted > -np.inf else height
            return spread <= _HOPELESS * gap / len(self._task.space.free)
        # Generous bounds inflate the unit, so the design must be precise too.
        exact = _EXACT * levels.unit * (1 if strategy.step <= _FINE_STEP else _EXACT)
        return spread <= max(_SETTLED * (height - levels.best), exact)
