"""Choosing a few points that stand for many."""

import numpy as np

from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.kernels.compiler import kernel
from mmoim.kernels.distances import (
    position_of_least,
    squared_distances,
    transposed,
)


@kernel
def _nearest(Z: Floats, i: int, columns: Floats, distances: Floats) -> tuple[int, float]:
    squared_distances(Z, i, columns, distances)
    distances[i] = np.inf
    j = position_of_least(distances)
    return j, distances[j]


@kernel
def farthest_first(Z: Floats, gaps: Floats, count: int) -> tuple[Ints, Floats]:
    """Some rows, each the furthest from those before it, and those distances.

    `gaps` is how far each row is from whatever was there at first.
    """
    columns, distances, squares = transposed(Z), np.empty(len(Z)), gaps**2
    rows, found = np.empty(count, np.int64), np.empty(count)
    for k in range(count):
        best = 0
        for i in range(len(Z)):
            if squares[i] > squares[best]:
                best = i
        rows[k], found[k] = best, np.sqrt(squares[best])
        squared_distances(Z, best, columns, distances)
        for i in range(len(Z)):
            squares[i] = min(squares[i], distances[i])
    return rows, found


@kernel
def thin(Z: Floats, badness: Floats, count: int, least_gap: float) -> Bools:
    """Remove the worse of the closest pair, or else the more crowded, until `count` rows remain.

    It goes on while any two are closer than `least_gap`.
    """
    n = len(Z)
    columns, distances = transposed(Z), np.empty(n)
    partner, gap, alive = np.empty(n, np.int64), np.empty(n), np.empty(n, np.bool_)
    for i in range(n):
        alive[i] = True
        partner[i], gap[i] = _nearest(Z, i, columns, distances)
    for left in range(n, 1, -1):
        a = position_of_least(gap)
        if left <= count and gap[a] >= least_gap**2:
            break
        b = partner[a]
        if badness[a] == badness[b]:
            columns[0, a] = columns[0, b] = np.inf
            is_b_worse = (
                _nearest(Z, b, columns, distances)[1] < _nearest(Z, a, columns, distances)[1]
            )
            columns[0, a], columns[0, b] = Z[a, 0], Z[b, 0]
        else:
            is_b_worse = badness[b] > badness[a]
        gone = b if is_b_worse else a
        alive[gone], gap[gone], columns[0, gone], partner[gone] = False, np.inf, np.inf, -1
        for i in range(n):
            if partner[i] == gone:
                partner[i], gap[i] = _nearest(Z, i, columns, distances)
    return alive
