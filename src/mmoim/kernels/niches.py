"""Ways in which the rival algorithms group points in decision space."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import kernel
from mmoim.kernels.distances import squared_distance
from mmoim.kernels.pca import fit_manifold
from mmoim.kernels.sorting import group, take


@kernel
def species_seeds(X: Floats, order: Ints, radius: float) -> Ints:
    """Each row's seed: the first in `order` that is free takes every free row within `radius`."""
    seeds = np.full(len(X), -1)
    for seed in order:
        if seeds[seed] < 0:
            seeds[seed] = seed
            for i in range(len(X)):
                if seeds[i] < 0 and squared_distance(X, i, X, seed) < radius**2:
                    seeds[i] = seed
    return seeds


@kernel
def greedy_clusters(X: Floats, order: Ints, size: int, unconditional: int) -> Ints:
    """The rows, arranged so that each run of `size` is a cluster.

    A cluster opens with the first `unconditional` free rows of `order`, and then keeps taking the
    free row with the least mean distance to its members.
    """
    n = len(X)
    arranged, total = np.empty(n, np.int64), np.zeros(n)
    is_free = np.ones(n, np.bool_)
    for place in range(n):
        if place % size == 0:
            total[:] = 0.0
        best = -1
        for i in order:
            if is_free[i] and (
                best < 0 or (place % size >= unconditional and total[i] < total[best])
            ):
                best = i
        arranged[place], is_free[best] = best, False
        for i in range(n):
            total[i] += np.sqrt(squared_distance(X, i, X, best))
    return arranged


@kernel
def nearest_of_samples(X: Floats, draws: Floats) -> Ints:
    """Per row of uniform draws: the first of so many distinct rows, and its nearest among them."""
    count, sample = draws.shape
    pairs, rows = np.empty((count, 2), np.int64), np.arange(len(X))
    for i in range(count):
        least = np.inf
        for place in range(sample):
            other = place + int(draws[i, place] * (len(X) - place))
            rows[place], rows[other] = rows[other], rows[place]
            distance = squared_distance(X, rows[0], X, rows[place])
            if place == 0:
                pairs[i, 0] = pairs[i, 1] = rows[0]
            elif distance < least:
                pairs[i, 1], least = rows[place], distance
    return pairs


@kernel
def local_pca(X: Floats, n_axes: int, starts: Ints) -> Ints:
    """RM-MEDA's clusters: each row goes to the nearest affine subspace, until no centre moves.

    `starts` is (rounds + 1, k): the rows at which the clusters start, and restart when empty.
    """
    k = starts.shape[1]
    centres, axes = take(X, starts[0]), np.zeros((k, n_axes, X.shape[1]))
    labels = np.zeros(len(X), np.int64)
    for restarts in starts[1:]:
        for i in range(len(X)):
            least = np.inf
            for c in range(k):
                distance = squared_distance(X, i, centres, c)
                for a in range(n_axes):
                    along = 0.0
                    for d in range(X.shape[1]):
                        along += (X[i, d] - centres[c, d]) * axes[c, a, d]
                    distance -= along**2
                if distance < least:
                    labels[i], least = c, distance
        order, bounds = group(labels, k)
        largest_move = 0.0
        for c in range(k):
            members = order[bounds[c] : bounds[c + 1]]
            points = take(X, members if len(members) else restarts[c : c + 1])
            mean, fitted, _, _ = fit_manifold(points, n_axes)
            move = 0.0
            for d in range(X.shape[1]):
                move += (mean[d] - centres[c, d]) ** 2
                centres[c, d] = mean[d]
                for a in range(n_axes):
                    axes[c, a, d] = fitted[a, d]
            largest_move = max(largest_move, move)
        if largest_move <= 1e-10:
            break
    return labels
