"""How points stand against a front, and against their neighbours.

The others are sorted by their first objective. Two binary searches then leave only those that can
matter by the first two objectives, which near a front are few.
"""

import numpy as np

from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.kernels.compiler import ZERO, kernel
from mmoim.kernels.distances import least, squared_distances, transposed
from mmoim.kernels.sorting import count_below, indices, sort_by_column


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
def lag_behind(F: Floats, front: Floats) -> Floats:
    """For each row, the root mean square by which it is worse than the closest row of `front`."""
    n, second = len(front), min(1, F.shape[1] - 1)
    columns = _columns(front, _by_first_column(front))
    falling, most = np.empty(n), -np.inf  # minus the largest second objective from here on
    for j in range(n - 1, -1, -1):
        most = max(most, columns[second, j])
        falling[j] = -most
    excess, lags = np.empty(n), np.empty(len(F))
    for i in range(len(F)):
        guess, bound = min(count_below(columns[0], F[i, 0]), n - 1), 0.0
        for m in range(F.shape[1]):
            bound += max(F[i, m] - columns[m, guess], 0.0) ** 2
        low = count_below(columns[0], F[i, 0] - np.sqrt(bound))
        part = excess[: max(count_below(falling, np.sqrt(bound) - F[i, second]) - low, 0)]
        for j in range(len(part)):
            part[j] = 0.0
        for m in range(F.shape[1]):
            value, column = F[i, m], columns[m, low:]
            for j in range(len(part)):
                part[j] += max(value - column[j], 0.0) ** 2
        lags[i] = np.sqrt(min(least(part), bound) / F.shape[1])
    return lags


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
    gains, distances = np.empty(n), np.empty(n)
    which, gaps = np.zeros(len(F), np.int64), np.empty(len(F))
    for i in range(len(F)):
        low = count_below(falling, -F[i, second])
        count = max(count_below(values[0], np.nextafter(F[i, 0], np.inf)) - low, 0)
        for j in range(count):
            gains[j] = distances[j] = 0.0
        for m in range(F.shape[1]):
            value, column = F[i, m], values[m, low:]
            for j in range(count):
                gains[j] += -np.inf if column[j] > value else value - column[j]
        for d in range(U.shape[1]):
            value, column = U[i, d], places[d, low:]
            for j in range(count):
                distances[j] += (column[j] - value) ** 2
        for j in range(count):
            distances[j] = distances[j] if gains[j] > 0 else np.inf
        smallest, j = least(distances[:count]), 0
        if smallest < np.inf:
            while distances[j] != smallest:
                j += 1
            which[i] = order[low + j]
        gaps[i] = np.sqrt(smallest)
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
