"""Finding the variables that change nothing, along which every descent ends somewhere else."""

import numpy as np

from mmoim.algorithms.mmoim_plus.descents.context import Context
from mmoim.algorithms.mmoim_plus.jobs import Job, evaluated

_CHANGES = (12, 48)  # of each variable: enough for the analysis to measure its importance too
_MOST_SHARE = 0.05  # of the budget


class IdleVariables:
    """Changes each variable alone, at a best optimum."""

    def __init__(self, context: Context) -> None:
        self._task, self._levels = context.task, context.levels
        self._tested: int | None = None
        self._is_idle, self._n_sent = np.zeros(len(context.task.space.names), dtype=bool), 0

    def test(self, point: int) -> Job[None]:
        """All variables at a new best value. At its equals, those that have seemed idle."""
        task, space, levels = self._task, self._task.space, self._levels
        is_lower = self._tested is None or levels.height(self._tested) > levels.best + levels.slack
        tested = space.free if is_lower else np.flatnonzero(self._is_idle)
        changes = int(np.clip(_MOST_SHARE / 3 * task.budget / len(space.free), *_CHANGES))
        variables = tested.repeat(changes)
        cost = max(self._n_sent * task.budget / max(task.spent, 1), len(variables))
        if cost > _MOST_SHARE * task.budget or len(space.free) < 2:
            self._is_idle &= not is_lower
        elif len(variables):
            self._tested, self._n_sent = point, self._n_sent + len(variables)
            is_changed = space.owners == variables[:, np.newaxis]
            U = np.where(is_changed, task.sample(len(variables)), task.history.U[point])
            changed = (yield from evaluated(U)).reshape(-1, changes)
            self._is_idle[tested] = levels.are_idle(point, changed)
        levels.set_free(self._is_idle[space.owners])
