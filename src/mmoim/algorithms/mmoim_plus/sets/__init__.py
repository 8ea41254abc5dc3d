"""The search for Pareto sets: what each generation holds, and who hears its results."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.errands import Errands, Purpose
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.sets.choice import choose
from mmoim.algorithms.mmoim_plus.sets.cloning import Cloner
from mmoim.algorithms.mmoim_plus.sets.hills import Hills
from mmoim.algorithms.mmoim_plus.sets.pool import Pool
from mmoim.algorithms.mmoim_plus.sets.reserve import Reserve
from mmoim.algorithms.mmoim_plus.sets.scouts import Scouts
from mmoim.common.arrays import Floats, Ints, no_ids

_GENERATIONS_PER_VARIABLE = 40
_MORE_FOR_A_POINT = 6  # whose descents go on to the last digits
_OPEN_BY = 0.2  # after this share of the budget, a front of one point is suspect
_LEAST_PARENTS = 4
_HEARD_AT_ONCE = 512  # also the largest generation
_HEARD_PER_SOLUTION = 100


class SetSearch:
    """Scouts find the basins, an evenly spread pool traces their sets, and medoids are returned."""

    def __init__(self, task: Task, design: Design) -> None:
        self.task, self._design = task, design
        # It grows with the budget, as a generation does.
        first_sample = min(max(task.budget // 250, 12), 40)
        self._first_sample = 8 * max(min(first_sample, task.budget // 32), 1)
        self._front, self._errands = front, errands = Front(task, design), Errands(task, design)
        self._hills = Hills(task, front, errands, design)
        self._pool = Pool(task, front, self._hills, design)
        self._reserve = Reserve(task, front, design)
        self._scouts = Scouts(task, front, self._pool, errands, design)
        self._cloner = Cloner(task, front, self._pool, errands, design)
        self._heard: list[Ints] = []
        self._has_news = False

    def ask(self) -> Floats:
        design, errands, reserve = self._design, self._errands, self._reserve
        if not self._has_news:  # points that were known already are never told
            self._hear(no_ids())
        self._has_news = False
        parents = np.concatenate([self._pool.ids, reserve.next_best, reserve.infeasible])
        if len(parents) < _LEAST_PARENTS:
            self._scouts.starts.sample(self._first_sample)
            return errands.depart()
        generation = self._generation_size()
        if (room := generation - errands.n_queued) > 0:
            self._hills.propose(int(np.ceil(design.probe_share * room)))
            self._scouts.propose(room)
        if (room := generation - errands.n_queued) > 0:
            self._cloner.propose(room, parents, self._landmarks())
        return errands.depart()

    def _landmarks(self) -> Ints:
        """The ends of descents and, if the front may have collapsed, some of the first sample.

        On a concave front every descent can end in one corner, and only other values lead out.
        """
        task, ends = self.task, self._scouts.ends
        if self._front.is_point and task.history.F.shape[1] > 1 and task.progress > _OPEN_BY:
            return np.concatenate([ends, self._heard[0][: len(ends) + 1]])
        return ends

    def _generation_size(self) -> int:
        """A multiple of 8, to fill a pool of workers, that leaves a descent enough generations."""
        n_generations = _GENERATIONS_PER_VARIABLE * max(len(self.task.space.free) - 1, 1)
        if self._front.is_point and len(self._front.ids):
            n_generations *= _MORE_FOR_A_POINT
        return 8 * min(max(round(self.task.budget / n_generations / 8), 1), _HEARD_AT_ONCE // 8)

    def tell(self, ids: Ints) -> None:
        self._heard.append(ids)
        self._has_news = True
        self._hear(ids[np.isfinite(self.task.history.violation[ids])])

    def _hear(self, ids: Ints) -> None:
        pool, errands = self._pool, self._errands
        parts = [ids[at : at + _HEARD_AT_ONCE] for at in range(0, len(ids) or 1, _HEARD_AT_ONCE)]
        for part in parts:
            self._front.update(part)
        n_before = errands.n_returned
        ended = errands.collect(ids)
        if len(ids) > 2 * (errands.n_returned - n_before):  # most come from outside the run
            pool.adopt(ids)
        self._scouts.starts.hear(*ended[Purpose.SAMPLE])
        optima = self._scouts.hear_trials(*ended[Purpose.TRIAL])
        pool.restore(*self._hills.hear(*ended[Purpose.PROBE]))
        for part in parts:
            pool.offer(part, optima)
            self._reserve.update(part, optima, pool.ids)
            optima = no_ids()
        if len(ids):
            self._cloner.hear(*ended[Purpose.CLONE], int(ids.min()))

    def evidence(self) -> None:
        return None

    def solutions(self) -> Ints:
        if not len(self._front.ids):
            return self._reserve.next_best[: self.task.size]
        heard = np.concatenate(self._heard)[-_HEARD_PER_SOLUTION * max(self.task.size, 100) :]
        return choose(self.task, self._front, self._pool, heard, self._design)
