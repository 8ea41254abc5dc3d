"""How points stand against a front, and against their neighbours.

The others are sorted by their first objective. Two binary searches then leave only those that can
matter by the first two objectives, which near a front are few.
"""

import numpy as np

from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.kernels.compiler import ZERO, kernel
from mmoim.kernels.distances import bits_of, from_bits, least_between, squared_distances, transposed
from mmoim.kernels.sorting import counts_below, indices, sort_by_column


@kernel
def _by_first_column(F: Floats) -> Ints:
    is_sorted = True
    for j in range(1, len(F)):
        is_sorted &= F[j - 1, 0] <= F[j, 0]
    return indices(len(F)) if is_sorted else sort_by_column(F, ZERO, indices(len(F)))


@kernel
def _columns(A: Floats, rows: Ints) -> Floats:
    columns = np.empty((A.shape[1], len(rows)))
    for d in range(A.shape[1]):
        for j in range(len(rows)):
            columns[d, j] = A[rows[j], d]
    return columns


@kernel
def _excess(F: Floats, i: int, columns: Floats, j: np.uint64) -> float:
    total = 0.0
    for m in range(F.shape[1]):
        total += max(F[i, m] - columns[m, j], 0.0) ** 2
    return total


@kernel
def lag_behind(F: Floats, front: Floats) -> Floats:
    """For each row, the root mean square by which it is worse than the closest row of `front`."""
    n, second = len(front), min(1, F.shape[1] - 1)
    columns = _columns(front, _by_first_column(front))
    falling, rest, most = np.empty(n), np.empty(n), -np.inf
    for j in range(n - 1, -1, -1):
        most = max(most, columns[second, j])
        falling[j], rest[j] = -most, 0.0  # minus the largest second objective from here on
    lags, firsts, seconds = np.empty(len(F)), np.empty(len(F)), np.empty(len(F))
    for i in range(len(F)):
        firsts[i] = F[i, 0]
    guesses = counts_below(columns[0], firsts)
    for i in range(len(F)):
        lags[i] = _excess(F, i, columns, min(guesses[i], np.uint64(n - 1)))
        firsts[i], seconds[i] = F[i, 0] - np.sqrt(lags[i]), np.sqrt(lags[i]) - F[i, second]
    lows, highs = counts_below(columns[0], firsts), counts_below(falling, seconds)
    for i in range(len(F)):
        for m in range(2, F.shape[1]):
            value = F[i, m]
            for j in range(lows[i], highs[i]):
                rest[j] = (rest[j] if m > 2 else 0.0) + max(value - columns[m, j], 0.0) ** 2
        x, y, smallest = F[i, 0], F[i, second] if second else -np.inf, bits_of(lags[i])
        for j in range(lows[i], highs[i]):
            excess = max(x - columns[0, j], 0.0) ** 2 + max(y - columns[second, j], 0.0) ** 2
            smallest = min(smallest, bits_of(excess + rest[j]))
        lags[i] = np.sqrt(from_bits(smallest) / F.shape[1])
    return lags


@kernel
def _gain(value: float, other: float) -> float:
    """The gains of a dominator add up to more than 0, and those of no other point do."""
    return -np.inf if other > value else value - other


@kernel
def nearest_dominator(
    U: Floats, F: Floats, other_U: Floats, other_F: Floats
) -> tuple[Ints, Floats]:
    """The nearest other that dominates each row, and its distance; inf if there is none.

    Without variables, any dominator will do.
    """
    n, second = len(other_F), min(1, F.shape[1] - 1)
    order = _by_first_column(other_F)
    places, values = _columns(other_U, order), _columns(other_F, order)
    falling, best = np.empty(n), np.inf  # minus the least second objective up to here
    for j in range(n):
        best = min(best, values[second, j])
        falling[j] = -best
    which, gaps, seconds = np.empty(len(F), np.int64), np.empty(len(F)), np.empty(len(F))
    for i in range(len(F)):
        gaps[i], seconds[i] = np.nextafter(F[i, 0], np.inf), -F[i, second]
    lows, highs = counts_below(falling, seconds), counts_below(values[0], gaps)
    sums = np.empty(n)  # first of the gains, then of the squared distances
    for i in range(len(F)):
        which[i], gaps[i], low = 0, np.inf, lows[i]
        if low >= highs[i]:
            continue
        gain = 0.0
        for m in range(F.shape[1]):
            gain += _gain(F[i, m], values[m, low])
        if gain > 0 and not U.shape[1]:
            which[i], gaps[i] = order[low], 0.0
            continue
        for m in range(F.shape[1]):
            value = F[i, m]
            for j in range(low, highs[i]):
                sums[j] = (sums[j] if m else 0.0) + _gain(value, values[m, j])
        for j in range(low, highs[i]):
            sums[j] = 0.0 if sums[j] > 0 else np.inf
        for d in range(U.shape[1]):
            value = U[i, d]
            for j in range(low, highs[i]):
                sums[j] += (places[d, j] - value) ** 2
        nearest = least_between(sums, low, highs[i])
        if sums[nearest] < np.inf:
            which[i], gaps[i] = order[nearest], np.sqrt(sums[nearest])
    return which, gaps


def dominated_by(F: Floats, others: Floats) -> Bools:
    """Whether any row of `others` dominates each row of F."""
    nowhere, others_nowhere = np.empty((len(F), 0)), np.empty((len(others), 0))
    return nearest_dominator(nowhere, F, others_nowhere, others)[1] == 0


@kernel
def basin_depth(U: Floats, F: Floats, other_U: Floats, other_F: Floats, radii: Floats) -> Floats:
    """The largest lag behind each row among the others within its radius that it dominates."""
    places, distances, depths = transposed(other_U), np.empty(len(other_U)), np.zeros(len(U))
    for i in range(len(U)):
        squared_distances(U, i, places, distances)
        for j in range(len(other_U)):
            if distances[j] < radii[i] * radii[i]:
                total = 0.0
                for m in range(F.shape[1]):
                    gap = other_F[j, m] - F[i, m]
                    total += gap * gap if gap >= 0 else -np.inf
                depths[i] = max(depths[i], total)
        depths[i] = np.sqrt(depths[i] / F.shape[1])
    return depths
