"""The swap step of k-medoids (Schubert and Rousseeuw's FasterPAM), in two spaces at once.

Arrays have the space as their first index. `owners` and `gaps` (2, 2, n) hold each row's nearest
two medoids and their distances; `loss` (2, k) is what removing each medoid would cost.
"""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import kernel
from mmoim.kernels.distances import position_of_least, squared_distances, transposed
from mmoim.kernels.sorting import indices, take

_WORD = 8


@kernel
def _rows_within(distances: Floats, reaches: Floats, flags: Ints, rows: Ints) -> int:
    """Fill `rows` with those whose squared distance is within their reach. Returns how many.

    They are few, so `flags` holds a byte for each, and is searched a word at a time.
    """
    is_within, count = flags.view(np.bool_), 0
    for i in range(len(distances)):
        is_within[i] = distances[i] <= 1.000001 * reaches[i] ** 2
    for word in range(len(flags)):
        if flags[word]:
            for i in range(_WORD * word, _WORD * word + _WORD):
                rows[count] = i
                count += is_within[i]
    return count


@kernel
def _assign(
    A: Floats,
    rows: Ints,
    medoids: Floats,
    weights: Floats,
    owners: Ints,
    gaps: Floats,
    loss: Floats,
) -> float:
    """Find the rows' nearest two medoids anew. Returns the change of their weighted distances."""
    distances, change = np.empty(len(loss)), 0.0
    for i in rows:
        change -= weights[i] * gaps[0, i]
        loss[owners[0, i]] -= weights[i] * (gaps[1, i] - gaps[0, i])
        squared_distances(A, i, medoids, distances)
        for rank in range(2):
            owners[rank, i] = nearest = position_of_least(distances)
            gaps[rank, i], distances[nearest] = np.sqrt(distances[nearest]), np.inf
        change += weights[i] * gaps[0, i]
        loss[owners[0, i]] += weights[i] * (gaps[1, i] - gaps[0, i])
    return change


@kernel
def improve_medoids(
    X: Floats, F: Floats, weights: Floats, chosen: Ints, trials: Ints, balance: float
) -> None:
    """Swap each trial row into `chosen` if that lowers log IGDX + balance * log IGDF.

    All rows are the reference of both, with (2, n) weights. There must be two medoids or more.
    """
    n, k = len(X), len(chosen)
    spaces, columns = (X, F), (transposed(X), transposed(F))
    medoids = (transposed(take(X, chosen)), transposed(take(F, chosen)))
    owners, gaps = np.zeros((2, 2, n), np.int64), np.zeros((2, 2, n))
    loss, totals, change = np.zeros((2, k)), np.zeros(2), np.empty(k)
    flags, rows = np.zeros(n // _WORD + 1, np.int64), indices(n + _WORD)
    distances, from_gone = np.empty((2, n)), np.empty(n)
    for s in range(2):
        totals[s] = _assign(
            spaces[s], rows[:n], medoids[s], weights[s], owners[s], gaps[s], loss[s]
        )
    for trial in trials:
        if gaps[0, 0, trial] == 0:
            continue
        scales, gain = (1 / max(totals[0], 1e-9), balance / max(totals[1], 1e-9)), 0.0
        for m in range(k):
            change[m] = scales[0] * loss[0, m] + scales[1] * loss[1, m]
        for s in range(2):
            squared_distances(spaces[s], trial, columns[s], distances[s])
            for i in rows[: _rows_within(distances[s], gaps[s, 1], flags, rows)]:
                distance, share = np.sqrt(distances[s, i]), scales[s] * weights[s, i]
                first, second = gaps[s, 0, i], gaps[s, 1, i]
                gain += share * max(first - distance, 0.0)
                change[owners[s, 0, i]] -= share * max(second - max(distance, first), 0.0)
        for m in range(k):
            change[m] = abs(change[m])  # it is negative only by rounding
        best = position_of_least(change)
        if change[best] - gain > -1e-7:
            continue
        for s in range(2):
            A = spaces[s]
            squared_distances(A, chosen[best], columns[s], from_gone)
            for i in range(n):
                from_gone[i] = min(from_gone[i], distances[s, i])
            for d in range(A.shape[1]):
                medoids[s][d, best] = A[trial, d]
            near = rows[: _rows_within(from_gone, gaps[s, 1], flags, rows)]
            totals[s] += _assign(A, near, medoids[s], weights[s], owners[s], gaps[s], loss[s])
        chosen[best] = trial
