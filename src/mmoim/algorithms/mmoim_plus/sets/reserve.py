"""Parents from outside the pool: the next best points, and infeasible ones ahead of the front."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.sets.pool import LEAST_POOL
from mmoim.common.arrays import Ints, distinct, no_ids, normalised, without
from mmoim.kernels.lag import dominated_by
from mmoim.kernels.subsets import thin

_LEAST_GAIN = 0.01


class Reserve:
    """Points to breed from that are never returned, unless nothing is feasible.

    Attributes:
        next_best: They fill a pool that is too small to breed from; the best comes first.
        infeasible: They lead across infeasible ground, to parts of the front that are cut off.
    """

    def __init__(self, task: Task, front: Front, design: Design) -> None:
        self._task, self._front, self._design = task, front, design
        self.next_best = self.infeasible = no_ids()

    def update(self, newcomers: Ints, optima: Ints, pool: Ints) -> None:
        self._update_infeasible(newcomers[self._task.history.violation[newcomers] > 0])
        room = LEAST_POOL - len(pool)
        if room <= 0:
            self.next_best = no_ids()
            return
        # Around a single best point, the next best would be nothing but copies of it.
        is_refining = self._front.is_point and len(pool) and self._task.space.is_continuous
        if is_refining and len(self.next_best) >= room - 1:
            newcomers = optima
        ids = np.sort(without(distinct(np.concatenate([self.next_best, newcomers])), pool))
        self.next_best = ids[np.argsort(self._front.lag(ids), kind="stable")[:room]]

    def _update_infeasible(self, newcomers: Ints) -> None:
        if not len(newcomers) or not self._design.n_infeasible:
            return
        F, ids = self._task.history.F, np.concatenate([self.infeasible, newcomers])
        self.infeasible = ids = ids[~dominated_by(F[ids], F[self._front.ids])]
        if len(ids):
            values = normalised(F[ids])
            compared = values + _LEAST_GAIN * values.sum(axis=1, keepdims=True)
            kept = ~dominated_by(compared, compared)
            ids = ids[kept]
            lags, count = self._front.lag(ids), self._design.n_infeasible
            self.infeasible = ids[thin(normalised(values[kept]), lags, count, 0.0)]
