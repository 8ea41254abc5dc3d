"""MMOEA/DC (Lin et al. 2021), as its authors' program behaves."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from mmoim.algorithms.rivals.generational import Generational, sbx_and_mutation, tournaments
from mmoim.common.arrays import Bools, Floats, Ints, distinct, normalised
from mmoim.common.validation import number, whole_number
from mmoim.kernels.distances import harmonic_distance
from mmoim.kernels.neighbours import prune_largest_groups
from mmoim.kernels.ranking import front_ranks


@dataclass(kw_only=True)
class MMOEADC(Generational):
    """Clusters in decision space to find local sets, and in objective space to spread them.

    Args:
        neighbourhood: lambda, the reach of a neighbour as a share of each variable's spread.
        least_cluster: beta. Only larger clusters keep their local front.
    """

    name = "mmoea-dc"

    neighbourhood: float = 0.1
    least_cluster: int = 5

    def __post_init__(self) -> None:
        number("neighbourhood", self.neighbourhood, 0, 1)
        whole_number("least_cluster", self.least_cluster, 0)

    def breed(self) -> Floats:
        U, rng = self.task.history.U[self.population], self.task.rng
        scores = harmonic_distance(normalised(U))
        return sbx_and_mutation(U[tournaments(scores, max(self.task.size, 2), rng)], rng)

    def select(self, ids: Ints) -> Ints:
        ids, size = distinct(ids), self.task.size
        if len(ids) <= size:
            return ids
        ids = ids[self._candidates(self.task.history.U[ids], self.task.history.F[ids])]
        if len(ids) == size:
            return ids
        tree = linkage(normalised(self.task.history.F[ids]), "ward")
        tree[:, 2] = np.arange(len(tree))  # so that equal merge costs still give `size` groups
        groups = fcluster(tree, size, "maxclust").astype(np.int64)
        return ids[prune_largest_groups(self.task.history.U[ids], groups, size)]

    def _candidates(self, U: Floats, F: Floats) -> Bools:
        ranks = front_ranks(F)
        chosen = ranks == 0
        tree = linkage(normalised(U), "single", "chebyshev")
        clusters = fcluster(tree, self.neighbourhood, "distance")
        for cluster in np.flatnonzero(np.bincount(clusters) > self.least_cluster):
            members = np.flatnonzero(clusters == cluster)
            chosen[members[front_ranks(F[members]) == 0]] = True
        if (missing := self.task.size - chosen.sum()) > 0:
            chosen |= ranks <= np.sort(ranks[~chosen])[missing - 1]
        return chosen
