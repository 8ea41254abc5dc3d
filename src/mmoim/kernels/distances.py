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
    width = A.shape[1]
    for d in range(0, width, 2):  # two at a time, for half as many passes
        e = min(d + 1, width - 1)
        x, y, is_new = A[i, d], A[i, e], e > d
        for j in range(len(out)):
            total = (out[j] if d else 0.0) + (columns[d, j] - x) ** 2
            out[j] = total + ((columns[e, j] - y) ** 2 if is_new else 0.0)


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
def bits_of(value: float) -> np.int64:
    """The bits of non-negative values have the same order, and a minimum of those vectorises."""
    return np.float64(value).view(np.int64)


@kernel
def from_bits(bits: np.int64) -> float:
    return np.int64(bits).view(np.float64)


@kernel
def least_between(values: Floats, low: np.uint64, high: np.uint64) -> int:
    """The position of the first minimum of values[low:high], which must not be negative."""
    smallest, position = bits_of(np.inf), high
    for j in range(low, high):
        smallest = min(smallest, bits_of(values[j]))
    for j in range(low, high):
        position = min(position, np.uint64(j) if bits_of(values[j]) == smallest else high)
    return int(np.int64(min(position, high - np.uint64(1))))


@kernel
def position_of_least(values: Floats) -> int:
    return least_between(values, np.uint64(0), np.uint64(len(values)))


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
        gaps[i] = np.sqrt(distances[position_of_least(distances)])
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
