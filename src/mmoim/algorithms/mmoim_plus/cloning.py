"""Cloning where the pool is sparse, and the moves that turn a clone into a new point."""

import numpy as np
from scipy.spatial.distance import cdist

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.common.arrays import Floats, Ints, no_ids
from mmoim.kernels.distances import count_within, nearest_gaps
from mmoim.kernels.pca import sample_manifold


class Cloner:
    """Each move takes rows of the pool, with the pool's rows by distance from each, as `ranked`."""

    def __init__(self, task: Task, design: Design) -> None:
        self._task, self._design, self._rng = task, design, task.rng
        self._success = np.ones(len(design.moves))
        self._children, self._moves = np.empty((0, task.space.width)), no_ids()

    def propose(self, n: int, pool: Ints) -> Floats:
        task, rng = self._task, self._rng
        self._U = U = task.history.U.take(pool, axis=0)
        gaps = nearest_gaps(U)
        self._spacing = float(np.partition(gaps, len(U) // 2)[len(U) // 2])
        # Small radii find the gaps and ends of a set, and large ones the sets with few members.
        crowds = count_within(U, self._spacing * self._scales(1.5, 30, 1).item())
        weights = np.cumsum(1 / crowds if self._design.favours_sparse else np.ones(len(U)))
        parents = np.searchsorted(weights, rng.random(n) * weights[-1])
        ranked = cdist(U[parents], U, "sqeuclidean").argsort(axis=1)

        shares = self._success + 0.2 * self._success.mean() + 1e-9
        counts = rng.multinomial(n, shares / shares.sum())
        ends = np.cumsum(counts).tolist()
        children = [
            getattr(self, f"_{move}")(U[parents[end - count : end]], ranked[end - count : end])
            for move, count, end in zip(self._design.moves, counts.tolist(), ends, strict=True)
            if count
        ]
        self._moves = np.repeat(np.arange(len(counts)), counts)
        self._children = task.space.hop(
            np.concatenate(children).clip(0, 1), 0.5 / len(task.space.free), rng
        )
        return self._children

    def hear(self, newcomers: Ints) -> None:
        """Favour the moves whose children have just entered the pool."""
        if self._design.adapts_moves and len(self._moves):
            ids = self._task.history.find(self._children)
            entered = (ids[:, np.newaxis] == newcomers).any(axis=1)
            tries, wins = (np.bincount(self._moves, w, len(self._success)) for w in (None, entered))
            self._success += (1 - 0.98**tries) * (wins / np.maximum(tries, 1) - self._success)
            self._moves = no_ids()

    def _scales(self, low: float, high: float, n: int) -> Floats:
        """(n, 1) numbers, with every order of magnitude between the two equally likely."""
        return low * (high / low) ** self._rng.random((n, 1))

    def _neighbour(self, ranked: Ints, reach: Floats) -> Floats:
        """For each row, one of its nearest `reach` others."""
        places = 1 + self._rng.random(len(ranked)) * np.minimum(reach[:, 0], len(self._U) - 1)
        return self._U[ranked[np.arange(len(ranked)), places.astype(np.int64)]]

    def _line(self, X: Floats, ranked: Ints) -> Floats:
        """Towards a close neighbour, to fill a gap, or away from it, to push an end outward."""
        neighbour = self._neighbour(ranked, self._scales(2, 6, len(X)))
        return X + self._rng.uniform(-1.5, 1, (len(X), 1)) * (neighbour - X)

    def _difference(self, X: Floats, ranked: Ints) -> Floats:
        """Differential evolution, within a neighbourhood of any size."""
        reach = self._scales(3, len(self._U), len(X))
        difference = self._neighbour(ranked, reach) - self._neighbour(ranked, reach)
        return X + self._rng.uniform(0.2, 1, (len(X), 1)) * difference

    def _manifold(self, X: Floats, ranked: Ints) -> Floats:
        """MMOIM's manifold sampling, on the nearest neighbours, with less noise."""
        n_axes = min(self._task.history.F.shape[1] - 1, X.shape[1])
        counts = self._scales(n_axes + 2, n_axes + 12, len(X)).astype(np.int64)
        samples = self._rng.standard_normal(X.shape) * self._rng.random((len(X), 1))
        along = self._rng.random((len(X), n_axes))
        for i, count in enumerate(counts[:, 0].tolist()):
            sample_manifold(
                self._U.take(ranked[i, :count], axis=0), along[i : i + 1], samples[i : i + 1]
            )
        return samples

    def _step(self, X: Floats, ranked: Ints) -> Floats:
        """A random step about as long as the pool's spacing, in one variable or in all."""
        moved = self._one_variable(X) | (self._rng.random((len(X), 1)) < 0.5)
        width = (
            self._spacing
            * self._scales(0.15, 4, len(X))
            / np.sqrt(moved.sum(axis=1, keepdims=True))
        )
        return X + moved * width * self._rng.standard_normal(X.shape)

    def _jump(self, X: Floats, ranked: Ints) -> Floats:
        """A long step in one variable."""
        lengths = self._scales(0.02, 0.5, len(X)) * self._rng.standard_normal((len(X), 1))
        return X + self._one_variable(X) * lengths

    def _crossover(self, X: Floats, ranked: Ints) -> Floats:
        """Half of the variables from any member of the pool."""
        mates = self._U[self._rng.integers(len(self._U), size=len(X))]
        return np.where(self._rng.random(X.shape) < 0.5, mates, X)

    def _one_variable(self, X: Floats) -> np.typing.NDArray[np.bool_]:
        return np.arange(X.shape[1]) == self._rng.integers(X.shape[1], size=(len(X), 1))
