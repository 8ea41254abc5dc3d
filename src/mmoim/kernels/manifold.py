"""Sampling a set through a quadratic model of some neighbouring points on it."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.breeding import log_uniform
from mmoim.kernels.compiler import kernel
from mmoim.kernels.distances import least, pop_nearest, squared_distances, transposed
from mmoim.kernels.pca import fit_manifold

_FEWEST, _MOST = 5.0, 16.0  # neighbours per axis
_MOST_AXES_COUNTED = 3
_DEPENDENT = 1e-3


@kernel
def fitted_weights(T: Floats) -> Floats:
    """The weights of the first rows of T that give a quadratic fit's value at its last row.

    The terms are made orthogonal in turn, and those that add nothing, or too many, are left out.
    """
    n, n_axes = len(T) - 1, T.shape[1]
    terms, weights, count = np.empty((n, n + 1)), np.zeros(n), 0
    for a in range(-1, n_axes):
        for b in range(-1 if a < 0 else a, n_axes):
            if count >= max(n - 1, 1):
                return weights
            term, before, after = terms[count], 0.0, 0.0
            for j in range(n + 1):
                term[j] = (T[j, a] if a >= 0 else 1.0) * (T[j, b] if b >= 0 else 1.0)
            for j in range(n):
                before += term[j] ** 2
            for earlier in range(count):
                overlap = 0.0
                for j in range(n):
                    overlap += term[j] * terms[earlier, j]
                for j in range(n + 1):
                    term[j] -= overlap * terms[earlier, j]
            for j in range(n):
                after += term[j] ** 2
            if after > _DEPENDENT * before:
                for j in range(n + 1):
                    term[j] /= np.sqrt(after)
                for j in range(n):
                    weights[j] += term[j] * term[n]
                count += 1
    return weights


@kernel
def sample_along_sets(
    U: Floats, places: Floats, coordinates: Floats, parents: Ints, chances: Floats, shifts: Floats, jump: float
) -> Floats:
    """For each parent row, the design that its neighbours predict near its own coordinates.

    Neighbours are the nearest `places`. The model's inputs are the leading principal components of
    their `coordinates`, and `shifts` (n, n_axes) moves along these, in standard deviations.
    """
    n_axes, width = shifts.shape[1], coordinates.shape[1]
    columns, distances = transposed(places), np.empty(len(U))
    children = np.zeros((len(parents), U.shape[1]))
    for i, parent in enumerate(parents):
        count = int(min(n_axes, _MOST_AXES_COUNTED) * log_uniform(_FEWEST, _MOST, chances[i]))
        count = min(count, len(U))
        squared_distances(places, parent, columns, distances)
        near, points = np.empty(count, np.int64), np.empty((count, width))
        last = 0.0
        for j in range(count):
            gap = least(distances)
            if j >= 3 and gap > jump**2 * last:
                count = j
                break
            near[j], last = pop_nearest(distances), gap
            for d in range(width):
                points[j, d] = coordinates[near[j], d]
        mean, axes, _, _ = fit_manifold(points[:count], n_axes)
        T = np.zeros((count + 1, n_axes))
        for a in range(n_axes):
            variance = 0.0
            for j in range(count):
                for d in range(width):
                    T[j, a] += (points[j, d] - mean[d]) * axes[a, d]
                variance += T[j, a] ** 2 / count
            T[count, a] = T[0, a] + shifts[i, a] * np.sqrt(variance)
        weights = fitted_weights(T)
        for d in range(U.shape[1]):
            value = U[parent, d]
            for j in range(count):
                value += weights[j] * (U[near[j], d] - U[parent, d])
            children[i, d] = min(max(value, 0.0), 1.0) if np.isfinite(value) else U[parent, d]
    return children
