"""Pareto dominance and non-dominated sorting, in linear memory."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import kernel
from mmoim.kernels.sorting import indices, sort_by_column


@kernel
def dominates(F: Floats, a: int, b: int) -> bool:
    """Row a is nowhere worse than row b and somewhere better."""
    better, worse = False, False
    for m in range(F.shape[1]):
        better |= F[a, m] < F[b, m]
        worse |= F[a, m] > F[b, m]
    return better and not worse


@kernel
def _lexicographic(F: Floats) -> Ints:
    order = indices(len(F))
    n_columns = 1
    while True:
        for m in range(n_columns - 1, -1, -1):
            order = sort_by_column(F, m, order)
        if n_columns == F.shape[1]:
            return order
        tied = False
        for i in range(1, len(F)):
            tied |= F[order[i], 0] == F[order[i - 1], 0]
        if not tied:
            return order
        n_columns = F.shape[1]


@kernel
def front_ranks(F: Floats) -> Ints:
    """The front of each row, 0 being the best. Equal rows share a front.

    In lexicographic order a row's dominators come before it, so its front is found by bisection.
    With two objectives only a front's latest member can dominate it.
    """
    n = len(F)
    ranks = np.empty(n, np.int64)
    latest, previous = np.empty(n, np.int64), np.empty(n, np.int64)
    n_fronts = 0
    for i in _lexicographic(F):
        low, high = 0, n_fronts
        while low < high:
            middle = (low + high) // 2
            member = latest[middle]
            while member >= 0 and not dominates(F, member, i):
                member = previous[member] if F.shape[1] > 2 else -1
            if member >= 0:
                low = middle + 1
            else:
                high = middle
        previous[i] = latest[low] if low < n_fronts else -1
        latest[low], ranks[i] = i, low
        n_fronts = max(n_fronts, low + 1)
    return ranks
