"""Euclidean distances between rows."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import kernel


@kernel
def squared_distance(A: Floats, i: int, B: Floats, j: int) -> float:
    total = 0.0
    for d in range(A.shape[1]):
        total += (A[i, d] - B[j, d]) ** 2
    return total


@kernel
def transposed(A: Floats) -> Floats:
    columns = np.empty((A.shape[1], len(A)))
    for i in range(len(A)):
        for d in range(A.shape[1]):
            columns[d, i] = A[i, d]
    return columns


@kernel
def squared_distances(A: Floats, i: int, columns: Floats, out: Floats) -> None:
    """From row i of A to every point in `columns` (one point per column, which vectorises)."""
    for j in range(len(out)):
        out[j] = 0.0
    for d in range(A.shape[1]):
        value, column = A[i, d], columns[d]
        for j in range(len(out)):
            out[j] += (column[j] - value) ** 2


@kernel
def harmonic_distance(X: Floats) -> Floats:
    """1 / sum(1 / distance) over the other rows: 0 for a repeated row, inf for a lone one."""
    n = len(X)
    total = np.zeros(n)
    for i in range(n):
        for j in range(i):
            inverse = 1.0 / np.sqrt(squared_distance(X, i, X, j))
            total[i] += inverse
            total[j] += inverse
    for i in range(n):
        total[i] = 1.0 / total[i]
    return total


@kernel
def least(values: Floats) -> float:
    """The minimum of non-negative values. Their bits have the same order, and those vectorise."""
    bits, smallest = values.view(np.int64), np.int64(0x7FF0000000000000)
    for j in range(len(bits)):
        smallest = min(smallest, bits[j])
    return np.int64(smallest).view(np.float64)


@kernel
def position_of_least(values: Floats) -> int:
    smallest, j = least(values), 0
    while values[j] != smallest:
        j += 1
    return j


@kernel
def pop_nearest(distances: Floats) -> int:
    """The position of the least distance, which is then set to inf."""
    nearest = position_of_least(distances)
    distances[nearest] = np.inf
    return nearest


@kernel
def nearest_gaps(X: Floats) -> Floats:
    """The distance from each row to the nearest other."""
    columns, distances, gaps = transposed(X), np.empty(len(X)), np.empty(len(X))
    for i in range(len(X)):
        squared_distances(X, i, columns, distances)
        distances[i] = np.inf
        gaps[i] = np.sqrt(least(distances))
    return gaps


@kernel
def count_within(X: Floats, radius: float) -> Floats:
    """How many rows lie within `radius` of each row, itself included."""
    columns, distances, counts = transposed(X), np.empty(len(X)), np.empty(len(X))
    for i in range(len(X)):
        squared_distances(X, i, columns, distances)
        count = 0
        for j in range(len(X)):
            count += distances[j] <= radius * radius
        counts[i] = count
    return counts


@kernel
def nearest_among(X: Floats, others: Floats) -> tuple[Ints, Floats]:
    """The nearest row of `others` to each row of X, and its distance."""
    columns, distances = transposed(others), np.empty(len(others))
    which, gaps = np.empty(len(X), np.int64), np.empty(len(X))
    for i in range(len(X)):
        squared_distances(X, i, columns, distances)
        which[i] = position_of_least(distances)
        gaps[i] = np.sqrt(distances[which[i]])
    return which, gaps


@kernel
def nearest_few(X: Floats, others: Floats, count: int) -> Ints:
    """(n, count): the nearest rows of `others` to each row of X, the nearest first."""
    columns, distances = transposed(others), np.empty(len(others))
    which = np.empty((len(X), count), np.int64)
    for i in range(len(X)):
        squared_distances(X, i, columns, distances)
        for place in range(count):
            which[i, place] = pop_nearest(distances)
    return which
