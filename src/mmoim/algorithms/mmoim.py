"""MMOIM (Zhang et al. 2021). docs/mmoim.md says where its text and its program differ."""

import math
from dataclasses import dataclass

import numpy as np

from mmoim.algorithms.base import Algorithm
from mmoim.common.arrays import Floats, Ints, no_ids
from mmoim.common.validation import flag, number, whole_number
from mmoim.kernels.cloning import clone_counts, surviving_clones
from mmoim.kernels.kmeans import kmeans
from mmoim.kernels.pca import sample_neighbourhoods
from mmoim.kernels.variation import mutate, redraw_outside


@dataclass(kw_only=True)
class MMOIM(Algorithm):
    """The paper's cluster-based immune algorithm with manifold learning.

    Args:
        n_subpops: Ns. By default a tenth of the population, or 20 if `printed`.
        clone_scale: CS.
        sample_scale: Ss, the manifold samples per subpopulation.
        max_subpop: Max_subpop, the most mutants of a large subpopulation.
        mutation_rate: pm. By default 1 / D.
        manifold: Whether to run Algorithm 4.
        printed: Follow Algorithms 3 and 5 as printed, not the program behind the paper's tables.
    """

    name = "mmoim"
    features = frozenset({"constraints", "discrete", "asynchronous"})

    n_subpops: int | None = None
    clone_scale: int = 10
    sample_scale: int = 10
    max_subpop: int = 10
    mutation_rate: float | None = None
    manifold: bool = True
    printed: bool = False

    def __post_init__(self) -> None:
        if self.n_subpops is not None:
            self.n_subpops = whole_number("n_subpops", self.n_subpops)
        if self.mutation_rate is not None:
            number("mutation_rate", self.mutation_rate, 0, 1)
        self.clone_scale = whole_number("clone_scale", self.clone_scale)
        self.sample_scale = whole_number("sample_scale", self.sample_scale)
        self.max_subpop = whole_number("max_subpop", self.max_subpop)
        flag("manifold", self.manifold)
        flag("printed", self.printed)

    def start(self) -> None:
        self.population = no_ids()

    def ask(self) -> Floats:
        task = self.task
        if len(self.population) < task.size:
            return task.sample(task.size - len(self.population))
        U = task.history.U.take(self.population, axis=0)
        wanted = self.n_subpops or (20 if self.printed else math.ceil(task.size / 10))
        labels, n_clusters = kmeans(U, wanted, task.rng)
        offspring, homes = self._clone_and_mutate(U, labels, n_clusters)
        if self.manifold:
            members = np.concatenate([U, offspring])
            samples = self._sample_manifolds(members, np.concatenate([labels, homes]), n_clusters)
            offspring = np.concatenate([offspring, samples])
        # In random order, so that a cut to the budget favours no cluster.
        return offspring.take(task.rng.permutation(len(offspring)), axis=0)

    def _clone_and_mutate(self, U: Floats, labels: Ints, n_clusters: int) -> tuple[Floats, Ints]:
        """Algorithm 3: the mutants and their clusters."""
        task = self.task
        F = task.history.F.take(self.population, axis=0)
        crowded = len(U) + 1 if self.printed else self.max_subpop
        counts = clone_counts(U, F, labels, n_clusters, self.clone_scale, crowded)
        clones, homes = U.repeat(counts, axis=0), labels.repeat(counts)
        rate = 1 / len(task.space.free) if self.mutation_rate is None else float(self.mutation_rate)
        mutate(clones, rate, task.rng.random((2, *clones.shape)), True)
        clones = task.space.hop(clones, rate, task.rng)
        most = self.max_subpop if self.printed else len(clones)
        kept = surviving_clones(clones, homes, n_clusters, most)
        return clones.take(kept, axis=0), homes[kept]

    def _sample_manifolds(self, U: Floats, labels: Ints, n_clusters: int) -> Floats:
        """Algorithm 4."""
        rng, width = self.task.rng, U.shape[1]
        n_axes = min(self.task.history.F.shape[1] - 1, width)
        samples = rng.standard_normal((n_clusters, self.sample_scale, width))
        along = rng.random((n_clusters, self.sample_scale, n_axes))
        sample_neighbourhoods(U, labels, along, samples)
        return redraw_outside(samples.reshape(-1, width), rng)

    def tell(self, ids: Ints) -> None:
        self.population = self.task.best(np.concatenate([self.population, ids]), self.task.size)

    def solutions(self) -> Ints:
        if self.printed:
            return self.task.best(self.population, self.task.size, first_front=True)
        return self.population
