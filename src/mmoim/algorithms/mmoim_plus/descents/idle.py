"""Finding the variables that change nothing, along which every descent ends somewhere else."""

import numpy as np

from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.mmoim_plus.descents.context import Context
from mmoim.algorithms.mmoim_plus.jobs import Job, evaluated
from mmoim.common.arrays import Ints

_CHANGES = (12, 48)  # of each variable: enough for the analysis to measure its importance too
_MOST_SHARE = 0.05  # of the budget


class IdleVariables:
    """Moves variables across their ranges at best optima. `tested` holds those optima."""

    def __init__(self, context: Context) -> None:
        self._task, self._levels = context.task, context.levels
        self.tested: list[int] = []
        self.waiting: list[int] = []
        self._is_idle, self._n_sent = np.zeros(len(context.task.space.names), dtype=bool), 0

    @property
    def names(self) -> list[str]:
        return [self._task.space.names[j] for j in np.flatnonzero(self._is_idle)]

    def recall(self, earlier: Evidence) -> None:
        self.tested = list(earlier.idle_at)
        self._is_idle = np.isin(self._task.space.names, earlier.idle)
        self._levels.set_free(self._is_idle[self._task.space.owners])

    def test(self, point: int) -> Job[None]:
        """One test runs at a time, and then does those that have come meanwhile."""
        self.waiting.append(point)
        if len(self.waiting) == 1:
            while self.waiting:
                yield from self._test(self.waiting[0])
                self.waiting.pop(0)

    def _test(self, point: int) -> Job[None]:
        """All variables at a new best value. At its equals, those that have seemed idle."""
        space, levels = self._task.space, self._levels
        if not self.tested or levels.height(self.tested[0]) > levels.best + levels.slack:
            self.tested, self._is_idle[:] = [], False
            if len(space.free) > 1:
                yield from self._one_by_one(point, space.free)
        elif len(idle := np.flatnonzero(self._is_idle)) and self._affords(_CHANGES[0]):
            changed = yield from self._moved(point, np.tile(idle, (_CHANGES[0], 1)))
            if levels.are_idle(point, changed[np.newaxis])[0]:
                self.tested.append(point)
            else:
                self._is_idle[idle] = False
                yield from self._one_by_one(point, idle)
        levels.set_free(self._is_idle[space.owners])

    def _affords(self, n: int) -> bool:
        task = self._task
        return max(self._n_sent * task.budget / max(task.spent, 1), n) <= _MOST_SHARE * task.budget

    def _one_by_one(self, point: int, variables: Ints) -> Job[None]:
        task = self._task
        changes = int(np.clip(_MOST_SHARE / 3 * task.budget / len(task.space.free), *_CHANGES))
        if self._affords(changes * len(variables)):
            self.tested.append(point)
            changed = yield from self._moved(point, variables.repeat(changes)[:, np.newaxis])
            self._is_idle[variables] = self._levels.are_idle(point, changed.reshape(-1, changes))

    def _moved(self, point: int, variables: Ints) -> Job[Ints]:
        """For each row of variables, the point with random values of those."""
        task, self._n_sent = self._task, self._n_sent + len(variables)
        is_moved = (task.space.owners == variables[..., np.newaxis]).any(axis=1)
        U = np.where(is_moved, task.sample(len(variables)), task.history.U[point])
        return (yield from evaluated(U))
