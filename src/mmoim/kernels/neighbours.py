"""Nearest neighbours in a changing set, and the selections of the record holders that use them.

A table is (points, alive, near): near[i] holds the distances, ascending, from a living row to its
nearest living others.
"""

import numpy as np

from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.kernels.compiler import kernel
from mmoim.kernels.distances import squared_distance
from mmoim.kernels.ranking import dominates


@kernel
def push(smallest: Floats, value: float) -> None:
    """Put a value, which is below the last, into an ascending array."""
    place = len(smallest) - 1
    while place > 0 and smallest[place - 1] > value:
        smallest[place] = smallest[place - 1]
        place -= 1
    smallest[place] = value


@kernel
def _refresh(points: Floats, alive: Bools, near: Floats, i: int) -> None:
    row = near[i]
    row[:] = np.inf
    for j in range(len(points)):
        squared = squared_distance(points, i, points, j)
        if squared < row[-1] and alive[j] and j != i:
            push(row, squared)
    for k in range(len(row)):
        row[k] = np.sqrt(row[k])


@kernel
def enter(points: Floats, alive: Bools, near: Floats, i: int) -> None:
    _refresh(points, alive, near, i)
    for j in range(len(points)):
        squared = squared_distance(points, i, points, j)
        if squared < near[j, -1] ** 2 and alive[j]:
            push(near[j], np.sqrt(squared))
    alive[i] = True


@kernel
def leave(points: Floats, alive: Bools, near: Floats, i: int) -> None:
    alive[i] = False
    for j in range(len(points)):
        if squared_distance(points, i, points, j) <= near[j, -1] ** 2 * (1 + 1e-12) and alive[j]:
            _refresh(points, alive, near, j)


@kernel
def total(near: Floats, i: int) -> float:
    """The sum of row i's finite distances."""
    result = 0.0
    for k in range(near.shape[1]):
        if near[i, k] < np.inf:
            result += near[i, k]
    return result


@kernel
def prune_by_gap(X: Floats, count: int) -> Bools:
    """HREA: remove the row closest to its two nearest others, until `count` remain."""
    alive, near = np.ones(len(X), np.bool_), np.empty((len(X), 2))
    for i in range(len(X)):
        _refresh(X, alive, near, i)
    for _ in range(len(X) - count):
        worst, least = -1, np.inf
        for i in range(len(X)):
            if alive[i] and total(near, i) < least:
                worst, least = i, total(near, i)
        leave(X, alive, near, worst)
    return alive


@kernel
def dominated_share(X: Floats, F: Floats, radius: float) -> Floats:
    """HREA: the share of the rows within `radius` that dominate each row.

    Of two equal objective vectors, the earlier dominates.
    """
    beaten, around = np.zeros(len(X)), np.ones(len(X))
    for i in range(len(X)):
        for j in range(i):
            if squared_distance(X, i, X, j) < radius**2:
                around[i] += 1
                around[j] += 1
                beaten[i] += dominates(F, j, i) or squared_distance(F, i, F, j) == 0
                beaten[j] += dominates(F, i, j)
    return beaten / around


@kernel
def prune_largest_groups(X: Floats, groups: Ints, count: int) -> Bools:
    """MMOEA/DC: among the largest groups, remove the row of least harmonic distance, repeatedly.

    Distances are scaled by the range of the remaining rows, which must all differ.
    """
    n, width = X.shape
    alive, sizes = np.ones(n, np.bool_), np.bincount(groups)
    scaled, crowding = np.empty((n, width)), np.empty(n)
    low, high = np.empty(width), np.empty(width)
    is_stale = True
    for _ in range(n - count):
        if is_stale:
            for d in range(width):
                column = X[:, d][alive]
                low[d], high[d] = column.min(), column.max()
                for i in range(n):
                    scaled[i, d] = X[i, d] / (high[d] - low[d]) if high[d] > low[d] else 0.0
            crowding[:] = 0.0
            for i in range(n):
                for j in range(i if alive[i] else 0):
                    inverse = alive[j] / np.sqrt(squared_distance(scaled, i, scaled, j) + 1e-24)
                    crowding[i] += inverse
                    crowding[j] += inverse
        worst, largest = -1, sizes.max()
        for i in range(n):
            if (
                alive[i]
                and sizes[groups[i]] == largest
                and (worst < 0 or crowding[i] > crowding[worst])
            ):
                worst = i
        alive[worst], is_stale = False, False
        sizes[groups[worst]] -= 1
        for d in range(width):
            is_stale |= high[d] > low[d] and (X[worst, d] == low[d] or X[worst, d] == high[d])
        for i in range(n):
            crowding[i] -= 1 / np.sqrt(squared_distance(scaled, i, scaled, worst) + 1e-24)
    return alive
