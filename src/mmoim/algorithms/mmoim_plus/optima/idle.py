"""Finding the variables that change nothing, along which every descent ends somewhere else."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.errands import Errands, Purpose
from mmoim.algorithms.mmoim_plus.optima.levels import Levels, rounding
from mmoim.common.arrays import Ints

_CHANGES = 12  # of each variable, which is enough for the analysis to measure its importance too
_MOST_SHARE = 0.05  # of the evaluations


class IdleVariables:
    """Changes each variable alone, at a best optimum."""

    def __init__(self, task: Task, levels: Levels, errands: Errands) -> None:
        self._task, self._levels, self._errands = task, levels, errands
        self._tested_height, self._n_sent = np.inf, 0
        self._is_idle = np.zeros(len(task.space.names), dtype=bool)

    def test(self, optimum: int, height: float) -> None:
        """All variables at a new best value. At its equals, those that have seemed idle."""
        task, space = self._task, self._task.space
        is_lower = height < self._tested_height - self._levels.slack
        tested = space.free if is_lower else np.flatnonzero(self._is_idle)
        variables = tested.repeat(_CHANGES)
        is_affordable = self._n_sent <= _MOST_SHARE * task.spent
        if not (
            is_affordable and len(space.free) > 1 and len(variables) <= _MOST_SHARE * task.budget
        ):
            self._is_idle &= not is_lower
            self._levels.set_free(self._is_idle[space.owners])
            return
        self._tested_height = min(height, self._tested_height)
        self._n_sent += len(variables)
        self._is_idle[tested] = True
        is_changed = space.owners == variables[:, np.newaxis]
        U = np.where(is_changed, task.sample(len(variables)), task.history.U[optimum])
        self._errands.send(U, Purpose.PROBE, optimum * len(space.names) + variables)

    def hear(self, ids: Ints, tags: Ints) -> None:
        if len(ids):
            levels, space = self._levels, self._task.space
            optima, variables = np.divmod(tags, len(space.names))
            changes = abs(levels.heights(ids) - levels.heights(optima))
            self._is_idle[variables[changes > rounding(levels.best)]] = False
            levels.set_free(self._is_idle[space.owners])
