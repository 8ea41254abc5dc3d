"""Principal components of small point sets, and the manifold models that are sampled from them."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import kernel
from mmoim.kernels.distances import squared_distance
from mmoim.kernels.kmeans import sweep_order
from mmoim.kernels.sorting import descending, group, take

EXTENSION = 0.25


@kernel
def _eigen(S: Floats) -> tuple[Floats, Floats]:
    """Jacobi's method, which destroys S. For a few variables it beats a call into LAPACK."""
    n = len(S)
    vectors, values = np.zeros((n, n)), np.empty(n)
    for i in range(n):
        vectors[i, i] = 1.0
    for _ in range(30):
        rotated = False
        for p in range(n):
            for q in range(p):
                if abs(S[p, q]) <= 1e-14 * (abs(S[p, p]) + abs(S[q, q])):
                    continue
                rotated = True
                theta = (S[q, q] - S[p, p]) / (2 * S[p, q])
                t = (1.0 if theta >= 0 else -1.0) / (abs(theta) + np.sqrt(theta * theta + 1))
                c = 1 / np.sqrt(t * t + 1)
                s = t * c
                for r in range(n):
                    S[r, p], S[r, q] = c * S[r, p] - s * S[r, q], s * S[r, p] + c * S[r, q]
                for r in range(n):
                    S[p, r], S[q, r] = c * S[p, r] - s * S[q, r], s * S[p, r] + c * S[q, r]
                    a, b = vectors[p, r], vectors[q, r]
                    vectors[p, r], vectors[q, r] = c * a - s * b, s * a + c * b
        if not rotated:
            break
    for i in range(n):
        values[i] = S[i, i]
    return values, vectors


@kernel
def fit_manifold(X: Floats, n_axes: int) -> tuple[Floats, Floats, Floats, float]:
    """The model of Eq. (5) for some points.

    Returns their mean, the leading `n_axes` axes as rows, the (2, n_axes) least and greatest
    projection, and the mean of the remaining eigenvalues (0 if there are none).
    """
    n, width = X.shape
    mean = np.zeros(width)
    for i in range(n):
        for d in range(width):
            mean[d] += X[i, d] / n
    # With fewer points than variables, their Gram matrix is the smaller eigenproblem.
    order = min(n, width)
    S = np.zeros((order, order))
    for a in range(order):
        for b in range(a + 1):
            total = 0.0
            for k in range(max(n, width)):
                if n < width:
                    total += (X[a, k] - mean[k]) * (X[b, k] - mean[k])
                else:
                    total += (X[k, a] - mean[a]) * (X[k, b] - mean[b])
            S[a, b] = S[b, a] = total
    values, vectors = _eigen(S)
    ranked = descending(values)
    axes, box, rest = np.zeros((n_axes, width)), np.zeros((2, n_axes)), 0.0
    for a in range(order):
        value, vector = values[ranked[a]], vectors[ranked[a]]
        if a >= n_axes:
            rest += abs(value) / max(n - 1, 1) / (width - n_axes)
        elif value > 1e-13 * values[ranked[0]]:
            for d in range(width):
                if n >= width:
                    axes[a, d] = vector[d]
                for i in range(n if n < width else 0):
                    axes[a, d] += vector[i] * (X[i, d] - mean[d]) / np.sqrt(value)
            for i in range(n):
                along = 0.0
                for d in range(width):
                    along += (X[i, d] - mean[d]) * axes[a, d]
                box[0, a], box[1, a] = min(box[0, a], along), max(box[1, a], along)
    return mean, axes, box, rest


@kernel
def sample_manifold(X: Floats, uniform: Floats, normal: Floats) -> None:
    """Fit a model to X, and turn the rows of `normal` into its samples (Eqs. 6 and 9)."""
    mean, axes, box, variance = fit_manifold(X, uniform.shape[1])
    for i in range(len(normal)):
        for d in range(X.shape[1]):
            normal[i, d] = mean[d] + np.sqrt(variance) * normal[i, d]
        for a in range(len(axes)):
            share = uniform[i, a] * (1 + 2 * EXTENSION) - EXTENSION
            for d in range(X.shape[1]):
                normal[i, d] += (box[0, a] + share * (box[1, a] - box[0, a])) * axes[a, d]


@kernel
def two_nearest(points: Floats) -> Ints:
    """(n, 2): the nearest two other rows of each row, or -1 where there are too few."""
    n = len(points)
    nearest = np.full((n, 2), -1)
    axis, order = sweep_order(points)
    for position in range(n):
        i, first, second = order[position], np.inf, np.inf
        for step in range(1, n):
            in_reach = False
            for along in range(position - step, position + step + 1, 2 * step):
                if not 0 <= along < n:
                    continue
                j = order[along]
                in_reach |= (points[j, axis] - points[i, axis]) ** 2 < second
                distance = squared_distance(points, i, points, j)
                if distance < first:
                    nearest[i, 0], nearest[i, 1], first, second = j, nearest[i, 0], distance, first
                elif distance < second:
                    nearest[i, 1], second = j, distance
            if not in_reach:
                break
    return nearest


@kernel
def sample_neighbourhoods(X: Floats, labels: Ints, uniform: Floats, normal: Floats) -> None:
    """Algorithm 4: `normal[c]` becomes samples from cluster c pooled with its nearest two."""
    k = len(normal)
    members, starts = group(labels, k)
    centres = np.empty((k, X.shape[1]))
    for c in range(k):
        for d in range(X.shape[1]):
            low, high = np.inf, -np.inf
            for i in members[starts[c] : starts[c + 1]]:
                low, high = min(low, X[i, d]), max(high, X[i, d])
            centres[c, d] = (low + high) / 2
    nearest, pool = two_nearest(centres), np.empty(len(X), np.int64)
    for c in range(k):
        count = 0
        for source in (c, nearest[c, 0], nearest[c, 1]):
            if source >= 0:
                for i in members[starts[source] : starts[source + 1]]:
                    pool[count] = i
                    count += 1
        sample_manifold(take(X, pool[:count]), uniform[c], normal[c])
