"""The swap step of k-medoids (Schubert and Rousseeuw's FasterPAM), in two spaces at once.

Arrays have the space as their first index. `owners` and `gaps` (2, 2, n) hold each row's nearest
two medoids and their distances; `loss` (2, k) is what removing each medoid would cost. Rows are
grouped in cells, and a cell is skipped if it is too far away for any of its rows to be affected.
"""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import kernel
from mmoim.kernels.distances import (
    nearest_among,
    pop_nearest,
    squared_distance,
    squared_distances,
    transposed,
)
from mmoim.kernels.sorting import group, take


@kernel
def _assign(
    A: Floats,
    i: int,
    medoids: Floats,
    weight: float,
    owners: Ints,
    gaps: Floats,
    loss: Floats,
    scratch: Floats,
) -> float:
    """Find row i's nearest two medoids anew. Returns the change of its weighted distance."""
    before = gaps[0, i]
    loss[owners[0, i]] -= weight * (gaps[1, i] - before)
    squared_distances(A, i, medoids, scratch)
    for rank in range(2):
        owners[rank, i] = pop_nearest(scratch)
        distance = 0.0
        for d in range(A.shape[1]):
            distance += (A[i, d] - medoids[d, owners[rank, i]]) ** 2
        gaps[rank, i] = np.sqrt(distance)
    loss[owners[0, i]] += weight * (gaps[1, i] - gaps[0, i])
    return weight * (gaps[0, i] - before)


@kernel
def _rows_in_range(
    A: Floats, i: int, centres: Floats, ranges: Floats, starts: Ints, rows: Ints, scratch: Floats
) -> Ints:
    """The rows of the cells that are within their range of row i."""
    squared_distances(A, i, centres, scratch)
    count = 0
    for cell in range(len(ranges)):
        if scratch[cell] <= ranges[cell]:
            for row in range(starts[cell], starts[cell + 1]):
                rows[count] = row
                count += 1
    return rows[:count]


@kernel
def improve_medoids(
    X: Floats, F: Floats, weights: Floats, chosen: Ints, trials: Ints, balance: float
) -> None:
    """Swap each trial row into `chosen` if that lowers log IGDX + balance * log IGDF.

    All rows are the reference of both, with (2, n) weights. There must be two medoids or more.
    """
    n, k = len(X), len(chosen)
    labels = nearest_among(X, take(X, chosen))[0]
    order, starts = group(labels, k)
    place = np.empty(n, np.int64)
    for i in range(n):
        place[order[i]] = i
    spaces, seeds = (take(X, order), take(F, order)), (take(X, chosen), take(F, chosen))
    centres = (transposed(seeds[0]), transposed(seeds[1]))
    medoids = (transposed(seeds[0]), transposed(seeds[1]))
    owners, gaps = np.zeros((2, 2, n), np.int64), np.zeros((2, 2, n))
    loss, ranges, totals, scale = np.zeros((2, k)), np.zeros((2, k)), np.zeros(2), np.zeros(2)
    rows, scratch, change = np.empty(n, np.int64), np.empty(k), np.empty(k)
    weight = transposed(take(transposed(weights), order))
    for turn in range(-1, len(trials)):
        trial, best = place[trials[max(turn, 0)]], 0
        if turn >= 0:
            if gaps[0, 0, trial] == 0:
                continue
            scale[0], scale[1], gain = 1 / max(totals[0], 1e-9), balance / max(totals[1], 1e-9), 0.0
            for m in range(k):
                change[m] = scale[0] * loss[0, m] + scale[1] * loss[1, m]
            for s in range(2):
                A, first, second = spaces[s], gaps[s, 0], gaps[s, 1]
                for i in _rows_in_range(A, trial, centres[s], ranges[s], starts, rows, scratch):
                    distance, share = (
                        np.sqrt(squared_distance(A, i, A, trial)),
                        scale[s] * weight[s, i],
                    )
                    gain += share * max(first[i] - distance, 0.0)
                    change[owners[s, 0, i]] -= share * max(second[i] - max(distance, first[i]), 0.0)
            least = change[0]
            for m in range(k):
                if change[m] < least:
                    best, least = m, change[m]
            if least - gain > -1e-7:
                continue
        gone = place[chosen[best]]
        for s in range(2):
            A = spaces[s]
            if turn >= 0:
                chosen[best] = order[trial]
                for d in range(A.shape[1]):
                    medoids[s][d, best] = A[trial, d]
            for end in (gone, trial):
                near = (
                    _rows_in_range(A, end, centres[s], ranges[s], starts, rows, scratch)
                    if turn >= 0
                    else place
                )
                for i in near:
                    if turn < 0 or squared_distance(A, i, A, end) <= 1.000001 * gaps[s, 1, i] ** 2:
                        totals[s] += _assign(
                            A, i, medoids[s], weight[s, i], owners[s], gaps[s], loss[s], scratch
                        )
                        cell = labels[order[i]]
                        reach = np.sqrt(squared_distance(A, i, seeds[s], cell)) + gaps[s, 1, i]
                        ranges[s, cell] = max(ranges[s, cell], 1.000001 * reach**2)
                if turn < 0:
                    break
