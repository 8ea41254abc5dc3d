"""Choosing a few points that stand for many."""

import numpy as np

from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.kernels.compiler import kernel
from mmoim.kernels.distances import (
    position_of_least,
    squared_distance,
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


@kernel
def _assign(A: Floats, i: int, chosen: Ints, owners: Ints, gaps: Floats) -> None:
    """Find row i's nearest two among the chosen."""
    first, second, a, b = np.inf, np.inf, 0, 0
    for place in range(len(chosen)):
        distance = squared_distance(A, i, A, chosen[place])
        if distance < first:
            first, second, a, b = distance, first, place, a
        elif distance < second:
            second, b = distance, place
    owners[0, i], owners[1, i], gaps[0, i], gaps[1, i] = a, b, np.sqrt(first), np.sqrt(second)


@kernel
def improve_medoids(
    X: Floats, F: Floats, weights: Floats, chosen: Ints, trials: Ints, balance: float
) -> None:
    """Swap each trial row into `chosen` if that lowers log IGDX + balance * log IGDF.

    All rows are the reference of both, with (2, n) weights. This is the swap step of k-medoids,
    in two spaces at once; one pass over the rows prices all the swaps of a trial.
    """
    n, k = len(X), len(chosen)
    spaces, columns = (X, F), (transposed(X), transposed(F))
    owners, gaps = np.empty((2, 2, n), np.int64), np.empty((2, 2, n))
    distances, loss, change = np.empty((2, n)), np.empty(k), np.empty(k)
    scale, is_stale = np.empty(2), True
    for s in range(2):
        for i in range(n):
            _assign(spaces[s], i, chosen, owners[s], gaps[s])
    for trial in trials:
        if is_stale:  # what removing each chosen row would cost
            for place in range(k):
                loss[place] = 0.0
            for s in range(2):
                total = 1e-300
                for i in range(n):
                    total += weights[s, i] * gaps[s, 0, i]
                scale[s] = (balance if s else 1.0) / max(total, 1e-9)
                for i in range(n):
                    loss[owners[s, 0, i]] += (
                        scale[s] * weights[s, i] * (gaps[s, 1, i] - gaps[s, 0, i])
                    )
        if gaps[0, 0, trial] == 0:
            continue
        gain, is_stale = 0.0, False
        for place in range(k):
            change[place] = loss[place]
        for s in range(2):
            row, first, second = distances[s], gaps[s, 0], gaps[s, 1]
            squared_distances(spaces[s], trial, columns[s], row)
            for i in range(n):
                if row[i] < second[i] * second[i]:
                    distance, weight = np.sqrt(row[i]), scale[s] * weights[s, i]
                    gain += weight * max(first[i] - distance, 0.0)
                    change[owners[s, 0, i]] -= weight * (second[i] - max(distance, first[i]))
        best = 0
        for place in range(k):
            if change[place] < change[best]:
                best = place
        if change[best] - gain < -1e-7:
            chosen[best], is_stale = trial, True
            for s in range(2):
                for i in range(n):
                    is_nearer = distances[s, i] < gaps[s, 1, i] * gaps[s, 1, i]
                    if is_nearer or owners[s, 0, i] == best or owners[s, 1, i] == best:
                        _assign(spaces[s], i, chosen, owners[s], gaps[s])
