"""RM-MEDA with local PCA (Zhang, Zhou and Jin 2008): Algorithm 2 of the MMOIM paper."""

from dataclasses import dataclass

import numpy as np

from mmoim.algorithms.rivals.generational import Generational
from mmoim.common.arrays import Floats, Ints
from mmoim.common.validation import whole_number
from mmoim.kernels.crowding import prune_by_crowding
from mmoim.kernels.niches import local_pca
from mmoim.kernels.pca import fit_manifold, sample_manifold
from mmoim.kernels.ranking import front_ranks
from mmoim.kernels.variation import redraw_outside

LOCAL_PCA_ROUNDS = 50


@dataclass(kw_only=True)
class RMMEDA(Generational):
    """Samples a piecewise linear model of the Pareto set. It does not protect equivalent sets."""

    name = "rm-meda"

    n_clusters: int = 5

    def __post_init__(self) -> None:
        self.n_clusters = whole_number("n_clusters", self.n_clusters)

    def breed(self) -> Floats:
        task, rng = self.task, self.task.rng
        X = task.raw(self.population)
        n_axes = min(task.history.F.shape[1] - 1, X.shape[1])
        starts = rng.integers(len(X), size=(LOCAL_PCA_ROUNDS + 1, self.n_clusters))
        labels = local_pca(X, n_axes, starts)
        clusters = [X[labels == c] for c in np.unique(labels)]
        volumes = np.array([np.ptp(fit_manifold(c, n_axes)[2], axis=0).prod() for c in clusters])
        if not volumes.any():  # single points have no model
            return task.sample(task.size)
        children = []
        for cluster, count in zip(
            clusters, rng.multinomial(task.size, volumes / volumes.sum()), strict=True
        ):
            children.append(rng.standard_normal((count, X.shape[1])))
            sample_manifold(cluster, rng.random((count, n_axes)), children[-1])
        return rng.permutation(redraw_outside(np.vstack(children) / task.space.span, rng))

    def select(self, ids: Ints) -> Ints:
        if len(ids) <= self.task.size:
            return ids
        F = self.task.history.F[ids]
        ranks = front_ranks(F)
        last = np.sort(ranks)[self.task.size - 1]
        whole = ids[ranks < last]
        kept = prune_by_crowding(F[ranks == last], self.task.size - len(whole))
        return np.concatenate([whole, ids[ranks == last][kept]])

    def solutions(self) -> Ints:
        return self.task.best(self.population, self.task.size, first_front=True)
