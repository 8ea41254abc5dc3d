"""MMOIM+. docs/mmoim-plus.md explains it, and shows what each part is worth."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mmoim.algorithms.base import Algorithm
from mmoim.algorithms.mmoim_plus.choice import choose
from mmoim.algorithms.mmoim_plus.cloning import Cloner
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.scouts import Scouts
from mmoim.common.arrays import Floats, Ints, no_ids
from mmoim.kernels.subsets import thin

_LEAST_POOL, _MOST_POOL = 60, 500
_HEARD_AT_ONCE = 256
_HEARD_PER_SOLUTION = 100


@dataclass
class MMOIMPlus(Algorithm):
    """Scouts find the basins, an evenly spread pool traces their sets, and medoids are returned."""

    name = "mmoim-plus"
    features = frozenset({"constraints", "discrete", "asynchronous", "tolerance"})
    _design: ClassVar[Design] = Design()

    def start(self) -> None:
        task, design = self.task, self._design
        tolerance = design.tolerance if task.tolerance is None else task.tolerance
        self.capacity = min(max(task.size, _LEAST_POOL), _MOST_POOL)
        # Both grow with the budget, in multiples of 8 to fill a pool of workers.
        self.generation = 8 * min(max(task.budget // 250, 1), 8)
        first_sample = min(max(task.budget // 250, 12), 40)
        self.first_sample = 8 * max(min(first_sample, task.budget // 32), 1)
        self.front = Front(task.history, design, tolerance)
        self.scouts, self.cloner = Scouts(task, self.front, design), Cloner(task, design)
        self.pool = no_ids()
        self.heard: list[Ints] = []

    def ask(self) -> Floats:
        task, design = self.task, self._design
        if len(self.pool) < 4:
            return self.scouts.sample(self.first_sample)
        is_scouting = task.progress < design.scouting_ends
        n_scouting = int(design.scout_share * self.generation) if is_scouting else 0
        clones = self.cloner.propose(self.generation - n_scouting, self.pool)
        if not n_scouting:
            return clones
        return np.concatenate([self.scouts.propose(n_scouting, self.pool), clones])

    def tell(self, ids: Ints) -> None:
        self.heard.append(ids)
        for start in range(0, len(ids), _HEARD_AT_ONCE):
            part = ids[start : start + _HEARD_AT_ONCE]
            self.front.update(part)
            lags = self._select(part[np.isfinite(self.task.history.violation[part])])
        self.cloner.hear(self.pool[self.pool >= ids.min()])
        self.scouts.hear(self.pool, lags)

    def _select(self, newcomers: Ints) -> Floats:
        """Keep the local optima within the band, evenly spread. Returns the new pool's lags."""
        front, design = self.front, self._design
        ids = np.concatenate([self.pool, newcomers])
        lags = front.lag(ids)
        band = front.band(design.pool_patience)
        older = self.pool[self.pool < (front.recent.min() if len(front.recent) else 0)]
        kept = front.wanted(ids, lags, band, np.concatenate([front.recent, older]))
        if kept.sum() > self.capacity:
            places = np.hstack(
                [self.task.history.U[ids[kept]], design.front_weight * front.scaled(ids[kept])]
            )
            kept[kept] = thin(places, lags[kept], self.capacity)
        else:  # too few to breed from are joined by the next best
            kept[np.lexsort((lags, ~kept))[:_LEAST_POOL]] = True
        self.pool = ids[kept]
        return lags[kept]

    def solutions(self) -> Ints:
        if not len(self.front.ids):
            return self.pool[: self.task.size]
        heard = np.concatenate(self.heard)[-_HEARD_PER_SOLUTION * max(self.task.size, 100) :]
        return choose(self.task, self.front, self.pool, heard, self._design)
