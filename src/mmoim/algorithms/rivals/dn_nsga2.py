"""DN-NSGA-II (Liang, Yue and Qu 2016), as its authors' program behaves."""

from dataclasses import dataclass

import numpy as np

from mmoim.algorithms.rivals.generational import Generational
from mmoim.common.arrays import Floats, Ints
from mmoim.common.validation import number
from mmoim.kernels.crowding import crowding_by_front
from mmoim.kernels.niches import nearest_of_samples
from mmoim.kernels.ranking import front_ranks
from mmoim.kernels.variation import cross


@dataclass(kw_only=True)
class DNNSGA2(Generational):
    """NSGA-II with niche tournaments, and with crowding in decision space.

    Args:
        crossover_rate: The chance that a place in the mating pool crosses rather than mutates.
    """

    name = "dn-nsga2"

    crossover_rate: float = 0.9

    def __post_init__(self) -> None:
        number("crossover_rate", self.crossover_rate, 0, 1)

    def breed(self) -> Floats:
        rng = self.task.rng
        pool = self._mating_pool()
        U = self.task.history.U[pool]
        pairs = rng.binomial(len(pool), self.crossover_rate)
        first, second = rng.integers(len(pool), size=(2, pairs))
        for _ in range(20):  # bounded, since the pool may hold copies of one point only
            same = np.flatnonzero(pool[first] == pool[second])
            if not len(same):
                break
            second[same] = rng.integers(len(pool), size=len(same))
        children = cross(U[first], U[second], 1.0, rng.random((3, pairs, U.shape[1])))
        r = rng.random((len(pool) - pairs, U.shape[1]))
        # The authors' shift is in the variables' own units, whatever their range.
        shifts = (
            np.sign(r - 0.5) * (1 - (2 * np.minimum(r, 1 - r)) ** (1 / 21)) / self.task.space.span
        )
        mutants = U[rng.integers(len(pool), size=len(r))] + shifts
        return rng.permutation(np.vstack([children, np.clip(mutants, 0, 1)]))

    def _mating_pool(self) -> Ints:
        half = (len(self.population) + 1) // 2
        a, b = nearest_of_samples(
            self.task.raw(self.population), self.task.rng.random((half, half))
        ).T
        is_tied = self.ranks[a] == self.ranks[b]
        b_wins = np.where(
            is_tied, self.crowding[b] > self.crowding[a], self.ranks[b] < self.ranks[a]
        )
        return self.population[np.where(b_wins, b, a)]

    def select(self, ids: Ints) -> Ints:
        U, F = self.task.history.U[ids], self.task.history.F[ids]
        ranks = front_ranks(F)
        kept = np.lexsort((-crowding_by_front(U, ranks), ranks))[: self.task.size]
        self.ranks: Ints = ranks[kept]
        self.crowding: Floats = crowding_by_front(F, ranks)[kept]
        return ids[kept]
