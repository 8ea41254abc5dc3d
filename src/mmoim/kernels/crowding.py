"""Crowding distances, and the sorts that are built on them."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import NO, YES, kernel
from mmoim.kernels.ranking import front_ranks
from mmoim.kernels.sorting import descending, group, indices, sort_by_column, take


@kernel
def crowding_distance(A: Floats, padding: float) -> Floats:
    """NSGA-II's distance, each range widened by `padding`. Extremes and empty ranges give inf."""
    n = len(A)
    distance = np.zeros(n)
    for column in range(A.shape[1] if n else 0):
        order = sort_by_column(A, column, indices(n))
        span = A[order[-1], column] - A[order[0], column] + padding
        distance[order[0]] = distance[order[-1]] = np.inf
        for i in range(1, n - 1):
            gap = A[order[i + 1], column] - A[order[i - 1], column]
            distance[order[i]] += gap / span if span > 0 else np.inf
    return distance


@kernel
def crowding_by_front(A: Floats, ranks: Ints) -> Floats:
    """The crowding distance of each row within its own front."""
    distance = np.empty(len(A))
    order, starts = group(ranks, len(A))
    for front in range(len(A)):
        members = order[starts[front] : starts[front + 1]]
        if len(members) == 0:
            break
        within = crowding_distance(take(A, members), 0.0)
        for i in range(len(members)):
            distance[members[i]] = within[i]
    return distance


@kernel
def _mean_shares(A: Floats, is_objective: bool) -> Floats:
    n, width = A.shape
    shares, rows = np.zeros(n), indices(n)
    for column in range(width):
        order = sort_by_column(A, column, rows)
        span = A[order[-1], column] - A[order[0], column]
        for i in range(n):
            is_end = i == 0 or i == n - 1
            if is_end and is_objective:
                share = 1.0 if i == 0 else 0.0
            elif span == 0:
                share = 1.0
            else:
                gap = A[order[min(i + 1, n - 1)], column] - A[order[max(i - 1, 0)], column]
                share = (2.0 if is_end else 1.0) * gap / span
            shares[order[i]] += share
    for i in range(n):
        shares[i] /= width
    return shares


@kernel
def special_crowding_distance(X: Floats, F: Floats) -> Floats:
    """Yue et al.'s SCD of the members of one front, as their program computes it."""
    n = len(X)
    in_x, in_f = _mean_shares(X, NO), _mean_shares(F, YES)
    sum_x, sum_f = 0.0, 0.0
    for i in range(n):
        sum_x += in_x[i]
        sum_f += in_f[i]
    for i in range(n):
        stands_out = in_x[i] > sum_x / n or in_f[i] > sum_f / n
        in_x[i] = max(in_x[i], in_f[i]) if stands_out else min(in_x[i], in_f[i])
    return in_x


@kernel
def scd_select(X: Floats, F: Floats, ids: Ints, count: int, first_front: bool) -> Ints:
    """The first `count` of `ids` (rows of X and F) by front, then by descending SCD."""
    order, starts = group(front_ranks(take(F, ids)), len(ids))
    count = min(count, starts[1] if first_front and len(ids) else len(ids))
    chosen = np.empty(count, np.int64)
    for i in range(len(ids)):
        order[i] = ids[order[i]]
    front = 0
    while starts[front] < count:
        members = order[starts[front] : starts[front + 1]]
        if len(members) == 1:
            chosen[starts[front]] = members[0]
        else:
            best = descending(special_crowding_distance(take(X, members), take(F, members)))
            for i in range(min(len(members), count - starts[front])):
                chosen[starts[front] + i] = members[best[i]]
        front += 1
    return chosen


@kernel
def prune_by_crowding(F: Floats, count: int) -> Ints:
    """The rows left after removing the most crowded one at a time, until `count` remain."""
    n, width = F.shape
    below, above = np.full((n, width), -1), np.full((n, width), -1)
    span = np.empty(width)
    for m in range(width):
        order = sort_by_column(F, m, indices(n))
        span[m] = F[order[-1], m] - F[order[0], m]
        for i in range(1, n):
            below[order[i], m], above[order[i - 1], m] = order[i - 1], order[i]
    alive = indices(n)
    for remaining in range(n, count, -1):
        worst, least = 0, np.inf
        for place in range(remaining):
            i, distance = alive[place], 0.0
            for m in range(width):
                if below[i, m] < 0 or above[i, m] < 0 or span[m] == 0:
                    distance = np.inf
                else:
                    distance += (F[above[i, m], m] - F[below[i, m], m]) / span[m]
            if distance < least:
                worst, least = place, distance
        i = alive[worst]
        for m in range(width):
            if below[i, m] >= 0:
                above[below[i, m], m] = above[i, m]
            if above[i, m] >= 0:
                below[above[i, m], m] = below[i, m]
        for place in range(worst, remaining - 1):
            alive[place] = alive[place + 1]
    return alive[:count]
