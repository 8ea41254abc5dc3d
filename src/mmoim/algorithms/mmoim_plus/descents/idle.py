"""Finding the variables that change nothing, along which every descent ends somewhere else."""

import numpy as np

from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.mmoim_plus.archive import Optimum
from mmoim.algorithms.mmoim_plus.descents.context import Context
from mmoim.algorithms.mmoim_plus.jobs import Job, evaluated
from mmoim.common.arrays import Ints

_CHANGES = (12, 48)  # of each variable: enough for the analysis to measure its importance too
_MOST_SHARE = 0.05  # of the budget


class IdleVariables:
    """Moves variables across their ranges at best optima."""

    def __init__(self, context: Context) -> None:
        self._task, self._levels = context.task, context.levels
        self.waiting: list[Optimum] = []
        self._first: int | None = None  # where all were moved
        self._is_idle, self._n_sent = np.zeros(len(context.task.space.names), dtype=bool), 0

    @property
    def names(self) -> list[str] | None:
        names = [self._task.space.names[j] for j in np.flatnonzero(self._is_idle)]
        return None if self._first is None else names

    def recall(self, earlier: Evidence) -> None:
        tried = (one.point for one in earlier.optima if one.is_tried)
        self._first = min(tried, key=self._levels.height, default=None)
        self._is_idle = np.isin(self._task.space.names, earlier.idle or ())
        self._levels.set_free(self._is_idle[self._task.space.owners])

    def test(self, optimum: Optimum) -> Job[None]:
        """One test runs at a time, and then does those that have come meanwhile."""
        self.waiting.append(optimum)
        if len(self.waiting) == 1:
            while self.waiting:
                if (yield from self._test(self.waiting[0].point)):
                    self.waiting[0].latest.is_tried = True
                self._levels.set_free(self._is_idle[self._task.space.owners])
                self.waiting.pop(0)

    def _test(self, point: int) -> Job[bool]:
        """All variables at a new best value; at its equals, the idle ones. False if too costly."""
        space, levels = self._task.space, self._levels
        if self._first is None or levels.height(self._first) > levels.best + levels.slack:
            self._first, self._is_idle[:] = None, False
            tried = space.free[~space.is_combinatorial[space.free]]
            if len(space.free) > 1 and len(tried) and (yield from self._one_by_one(point, tried)):
                self._first = point
            return self._first is not None
        idle = np.flatnonzero(self._is_idle)
        if not len(idle) or self._n_sent > _MOST_SHARE * self._task.budget:
            return False
        changed = yield from self._moved(point, np.tile(idle, (_CHANGES[0], 1)))
        if levels.are_idle(point, changed[np.newaxis])[0]:
            return True
        self._is_idle[idle] = False
        return (yield from self._one_by_one(point, idle))

    def _affords(self, n: int) -> bool:
        task = self._task
        return max(self._n_sent * task.budget / max(task.spent, 1), n) <= _MOST_SHARE * task.budget

    def _one_by_one(self, point: int, variables: Ints) -> Job[bool]:
        task = self._task
        changes = int(np.clip(_MOST_SHARE / 3 * task.budget / len(task.space.free), *_CHANGES))
        if not self._affords(changes * len(variables)):
            return False
        changed = yield from self._moved(point, variables.repeat(changes)[:, np.newaxis])
        self._is_idle[variables] = self._levels.are_idle(point, changed.reshape(-1, changes))
        return True

    def _moved(self, point: int, variables: Ints) -> Job[Ints]:
        """For each row of variables, the point with random values of those."""
        task, self._n_sent = self._task, self._n_sent + len(variables)
        is_moved = (task.space.owners == variables[..., np.newaxis]).any(axis=1)
        U = np.where(is_moved, task.sample(len(variables)), task.history.U[point])
        return (yield from evaluated(U))
