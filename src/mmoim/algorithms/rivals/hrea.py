"""HREA (Li et al. 2023), as its authors' program behaves."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mmoim.algorithms.rivals.generational import Generational, sbx_and_mutation, tournaments
from mmoim.common.arrays import Bools, Floats, Ints, distinct, no_ids, normalised
from mmoim.common.validation import number
from mmoim.kernels.distances import harmonic_distance
from mmoim.kernels.neighbours import dominated_share, prune_by_gap
from mmoim.kernels.ranking import front_ranks


@dataclass(kw_only=True)
class HREA(Generational):
    """Local dominance in the population, and an archive of the global and local fronts.

    Args:
        epsilon: The accepted gap to the global front: 0 keeps global sets only, 1 every local set.
        archive_mating: The chance that a generation in the second half mates in the archive.
    """

    name = "hrea"

    epsilon: float = 0.3
    archive_mating: float = 0.5

    def __post_init__(self) -> None:
        number("epsilon", self.epsilon, 0, 1)
        number("archive_mating", self.archive_mating, 0, 1)

    def start(self) -> None:
        super().start()
        self.archive = no_ids()
        self.bonus = np.empty(0)

    def breed(self) -> Floats:
        task = self.task
        from_archive = task.progress >= 0.5 and task.rng.random() < self.archive_mating
        U = task.history.U[self.archive if from_archive else self.population]
        scores = harmonic_distance(normalised(U)) * (self.bonus if from_archive else 1)
        return sbx_and_mutation(U[tournaments(scores, max(task.size, 2), task.rng)], task.rng)

    def tell(self, ids: Ints) -> None:
        super().tell(ids)
        candidates = distinct(np.concatenate([self.archive, ids]))
        self._prune_archive(candidates[self._good_layers(candidates)])

    def select(self, ids: Ints) -> Ints:
        X = self.task.raw(ids)
        convergence = dominated_share(X, self.task.history.F[ids], _radius(X))
        gap = KDTree(X).query(X, k=3)[0].sum(axis=1)
        return ids[np.lexsort((-gap, convergence))[: self.task.size]]

    def _good_layers(self, ids: Ints) -> Bools:
        X, F, t = self.task.raw(ids), self.task.history.F[ids], self.task.progress
        eps = (
            self.epsilon
            if t >= 0.5
            else 2 * (1 - self.epsilon) / (2 * t + 1) + 2 * self.epsilon - 1
        )
        kept = front_ranks(F) == 0
        best, left, radius = F[kept], np.flatnonzero(~kept), _radius(X)
        while len(left := left[KDTree(X[kept]).query(X[left])[0] >= radius]):
            on_layer = front_ranks(F[left]) == 0
            layer, left = left[on_layer], left[~on_layer]
            # The authors' (1 - eps) f, written so that it also improves negative objectives.
            shrunk = (F[layer] - eps * abs(F[layer]))[:, np.newaxis]
            fails = ((best <= shrunk).all(axis=2) & (best < shrunk).any(axis=2)).any(axis=1)
            kept[layer[~fails]] = True
            if fails.any():
                break
        return kept

    def _prune_archive(self, ids: Ints) -> None:
        size = self.task.size
        self.archive, self.bonus = ids, np.ones(len(ids))
        if len(ids) > size:
            ranks = front_ranks(self.task.history.F[ids])
            shortfall = (math.ceil(size / (ranks.max() + 1)) - np.bincount(ranks))[ranks]
            kept = shortfall > 0
            kept[~kept] = prune_by_gap(self.task.raw(ids[~kept]), size - int(kept.sum()))
            self.archive, self.bonus = ids[kept], 1.0 + shortfall[kept].clip(min=0)

    def solutions(self) -> Ints:
        return self.archive


def _radius(X: Floats) -> float:
    """A fifth of the geometric mean of the ranges, leaving out the constant variables."""
    ranges = np.ptp(X, axis=0)
    return 0.2 * float(np.exp(np.log(ranges[ranges > 0]).mean())) if ranges.any() else 0.0
