"""Finding the variables that change nothing, along which every descent ends somewhere else."""

import numpy as np

from mmoim.algorithms.mmoim_plus.jobs import Job, evaluated
from mmoim.algorithms.mmoim_plus.archive import Optimum
from mmoim.algorithms.mmoim_plus.descents.context import Context
from mmoim.algorithms.mmoim_plus.levels import FAILED, rounding

_CHANGES = 12  # of each variable, which is enough for the analysis to measure its importance too
_MOST_SHARE = 0.05  # of the budget


class IdleVariables:
    """Changes each variable alone, at a best optimum."""

    def __init__(self, context: Context) -> None:
        self._task, self._levels = context.task, context.levels
        self._tested_height, self._n_sent = np.inf, 0
        self._is_idle = np.zeros(len(context.task.space.names), dtype=bool)

    def test(self, optimum: Optimum) -> Job[None]:
        """All variables at a new best value. At its equals, those that have seemed idle."""
        task, space, levels = self._task, self._task.space, self._levels
        is_lower = optimum.height < self._tested_height - levels.slack
        tested = space.free if is_lower else np.flatnonzero(self._is_idle)
        variables = tested.repeat(_CHANGES)
        is_affordable = max(self._n_sent * task.budget / task.spent, len(variables))
        if is_affordable > _MOST_SHARE * task.budget or len(space.free) < 2:
            self._is_idle &= not is_lower
        elif len(variables):
            self._tested_height = min(optimum.height, self._tested_height)
            self._n_sent += len(variables)
            is_changed = space.owners == variables[:, np.newaxis]
            U = np.where(is_changed, task.sample(len(variables)), task.history.U[optimum.point])
            heights = levels.heights((yield from evaluated(U))).reshape(-1, _CHANGES)
            is_same = abs(heights - optimum.height) <= rounding(optimum.height)
            self._is_idle[tested] = (is_same | (heights == FAILED)).all(axis=1) & (
                is_same.mean(axis=1) > 0.5
            )
        levels.set_free(self._is_idle[space.owners])
