"""Sampling a set through a quadratic model of some neighbouring points on it."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.breeding import log_uniform
from mmoim.kernels.compiler import kernel
from mmoim.kernels.distances import pop_nearest, squared_distance, squared_distances, transposed

_FEWEST, _MOST = 5.0, 16.0  # neighbours per axis
_MOST_AXES_COUNTED = 3
_DEPENDENT = 1e-3
_POWER_ITERATIONS = 2
_OTHER_SET = 3.0  # a neighbour so many times as far as the one before lies on another set


def most_neighbours(n_axes: int) -> int:
    return int(_MOST * min(n_axes, _MOST_AXES_COUNTED))


@kernel
def _regress(points: Floats, T: Floats, a: int, slopes: Floats) -> None:
    for d in range(points.shape[1]):
        slopes[d] = 0.0
        for j in range(len(points)):
            slopes[d] += T[j, a] * points[j, d] / len(points)


@kernel
def leading_components(points: Floats, T: Floats) -> None:
    """Fill the first rows of T with the points' leading principal components, of deviation 1.

    A few power iterations from the furthest point are exact enough. `points` is used up.
    """
    n, width = points.shape
    axis = np.empty(width)
    for d in range(width):
        mean = 0.0
        for j in range(n):
            mean += points[j, d] / n
        for j in range(n):
            points[j, d] -= mean
    for a in range(T.shape[1]):
        furthest, most = 0, 0.0
        for j in range(n):
            size = 0.0
            for d in range(width):
                size += points[j, d] ** 2
            if size > most:
                furthest, most = j, size
        for j in range(n):
            T[j, a] = j == furthest
        for _ in range(_POWER_ITERATIONS):
            _regress(points, T, a, axis)
            size = 0.0
            for j in range(n):
                T[j, a] = 0.0
                for d in range(width):
                    T[j, a] += points[j, d] * axis[d]
                size += T[j, a] ** 2 / n
            for j in range(n):
                T[j, a] /= np.sqrt(size) + 1e-300
        _regress(points, T, a, axis)
        for j in range(n):
            for d in range(width):
                points[j, d] -= T[j, a] * axis[d]


@kernel
def fitted_weights(T: Floats, noise: Floats) -> Floats:
    """The weights of the first rows of T that give a quadratic fit's value at its last row.

    `noise` adds so much of each row's residual. The terms are made orthogonal in turn, and those
    that add nothing, or that the rows cannot support, are left out.
    """
    n, n_axes = len(T) - 1, T.shape[1]
    terms, weights, count = np.empty((n, n + 1)), np.empty(n), 0
    for j in range(n):
        weights[j] = noise[j] / np.sqrt(n)
    for a in range(-1, n_axes):  # -1 stands for the constant 1
        for b in range(a, n_axes):
            if count >= max(n - 1, 1):
                return weights
            before = after = present = 0.0
            for j in range(n + 1):
                terms[count, j] = (T[j, a] if a >= 0 else 1.0) * (T[j, b] if b >= 0 else 1.0)
                before += terms[count, j] ** 2 * (j < n)
            for earlier in range(count):
                overlap = 0.0
                for j in range(n):
                    overlap += terms[count, j] * terms[earlier, j]
                for j in range(n + 1):
                    terms[count, j] -= overlap * terms[earlier, j]
            for j in range(n):
                after += terms[count, j] ** 2
            if after > _DEPENDENT * before:
                for j in range(n + 1):
                    terms[count, j] /= np.sqrt(after)
                for j in range(n):
                    present += terms[count, j] * weights[j]
                for j in range(n):
                    weights[j] += terms[count, j] * (terms[count, n] - present)
                count += 1
    return weights


@kernel
def sample_along_sets(
    U: Floats,
    places: Floats,
    coordinates: Floats,
    parents: Ints,
    chances: Floats,
    shifts: Floats,
    noise: Floats,
) -> Floats:
    """For each parent row, the design that its neighbours predict near its own coordinates.

    Neighbours are the nearest `places`, and `chances` draw their number. The model's inputs are the
    leading principal components of their `coordinates`; `shifts` (n, n_axes) moves along these, in
    standard deviations. `noise` is (n, most_neighbours(n_axes)).
    """
    n_axes, width, room = shifts.shape[1], coordinates.shape[1], noise.shape[1]
    columns, distances = transposed(places), np.empty(len(U))
    near, points = np.empty(room, np.int64), np.empty((room, width))
    children, T = np.empty((len(parents), U.shape[1])), np.empty((room + 1, n_axes))
    for i, parent in enumerate(parents):
        most = int(min(n_axes, _MOST_AXES_COUNTED) * log_uniform(_FEWEST, _MOST, chances[i]))
        squared_distances(places, parent, columns, distances)
        count, last = 0, 0.0
        while count < min(most, len(U)):
            near[count] = pop_nearest(distances)
            gap = squared_distance(places, parent, places, near[count])
            if count >= 3 and gap > _OTHER_SET**2 * last:
                break
            for d in range(width):
                points[count, d] = coordinates[near[count], d]
            count, last = count + 1, gap
        leading_components(points[:count], T)
        for a in range(n_axes):
            T[count, a] = T[0, a] + shifts[i, a]
        weights = fitted_weights(T[: count + 1], noise[i])
        for d in range(U.shape[1]):
            value = U[parent, d]
            for j in range(count):
                value += weights[j] * (U[near[j], d] - U[parent, d])
            children[i, d] = min(max(value, 0.0), 1.0) if np.isfinite(value) else U[parent, d]
    return children
