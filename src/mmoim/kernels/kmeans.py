"""k-means that stays near-linear when the number of clusters grows with the number of points.

By the triangle inequality, a cluster of radius r can lose members only to centres within 2r.
"""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import kernel
from mmoim.kernels.distances import squared_distance, squared_distances
from mmoim.kernels.sorting import group, indices, sort_by_column


@kernel
def seed_clusters(X: Floats, draws: Floats) -> tuple[Ints, int]:
    """k-means++ with one uniform draw per centre: labels, and how many centres there were."""
    n, k = len(X), len(draws)
    labels, gap = np.zeros(n, np.int64), np.empty(n)
    first, following = np.full(k, -1), np.empty(n, np.int64)  # each cluster is a linked list
    mass, radius, apart = np.zeros(k), np.zeros(k), np.empty(k)
    centres = np.empty((X.shape[1], k))
    chosen = min(int(draws[0] * n), n - 1)
    for i in range(n - 1, -1, -1):
        gap[i] = squared_distance(X, i, X, chosen)
        following[i], first[0] = first[0], i
        mass[0], radius[0] = mass[0] + gap[i], max(radius[0], gap[i])
    for new in range(1, k):
        total = 0.0
        for d in range(X.shape[1]):
            centres[d, new - 1] = X[chosen, d]
        for c in range(new):
            total += mass[c]
        if total == 0:
            return labels, new
        target, source = draws[new] * total, 0
        for c in range(new):
            if mass[c] > 0:
                source = c
                if target < mass[c]:
                    break
                target -= mass[c]
        i = first[source]
        while i >= 0 and target >= 0:
            if gap[i] > 0:
                chosen, target = i, target - gap[i]
            i = following[i]
        squared_distances(X, chosen, centres, apart[:new])
        for c in range(new):
            if apart[c] >= 4 * radius[c]:
                continue
            i, first[c], mass[c], radius[c] = first[c], -1, 0.0, 0.0
            while i >= 0:
                after, distance = following[i], squared_distance(X, i, X, chosen)
                if distance < gap[i]:
                    gap[i], labels[i] = distance, new
                home = labels[i]
                following[i], first[home] = first[home], i
                mass[home], radius[home] = mass[home] + gap[i], max(radius[home], gap[i])
                i = after
    return labels, k


@kernel
def sweep_order(points: Floats) -> tuple[int, Ints]:
    """The axis along which the points spread most, and their order on it."""
    axis, widest = 0, -1.0
    for d in range(points.shape[1]):
        low, high = np.inf, -np.inf
        for i in range(len(points)):
            low, high = min(low, points[i, d]), max(high, points[i, d])
        if high - low > widest:
            axis, widest = d, high - low
    return axis, sort_by_column(points, axis, indices(len(points)))


@kernel
def refine_clusters(X: Floats, labels: Ints, k: int, rounds: int) -> None:
    """Lloyd's rounds on `labels`, in place. A cluster that empties stays empty."""
    centres, gap = np.zeros((k, X.shape[1])), np.empty(len(X))
    for _ in range(rounds):
        members, starts = group(labels, k)
        for c in range(k):
            for d in range(X.shape[1] if starts[c + 1] > starts[c] else 0):
                total = 0.0
                for place in range(starts[c], starts[c + 1]):
                    total += X[members[place], d]
                centres[c, d] = total / (starts[c + 1] - starts[c])
        axis, order = sweep_order(centres)
        moved = False
        for position in range(k):
            c, reach = order[position], 0.0
            for place in range(starts[c], starts[c + 1]):
                gap[place] = squared_distance(X, members[place], centres, c)
                reach = max(reach, 4 * gap[place])
            for direction in range(-1, 2, 2):
                for along in range(position + direction, k if direction > 0 else -1, direction):
                    rival = order[along]
                    if (centres[rival, axis] - centres[c, axis]) ** 2 >= reach:
                        break
                    is_empty = starts[rival] == starts[rival + 1]
                    if squared_distance(centres, rival, centres, c) >= reach or is_empty:
                        continue
                    for place in range(starts[c], starts[c + 1]):
                        distance = squared_distance(X, members[place], centres, rival)
                        if distance < gap[place]:
                            gap[place], labels[members[place]], moved = distance, rival, True
        if not moved:
            break


def kmeans(X: Floats, k: int, rng: np.random.Generator, rounds: int = 10) -> tuple[Ints, int]:
    """Labels 0..count-1 and their count, which is below k if clusters would be empty."""
    labels, count = seed_clusters(X, rng.random(min(k, len(X))))
    refine_clusters(X, labels, count, rounds)
    used = np.bincount(labels, minlength=count) > 0
    return (labels, count) if used.all() else (np.cumsum(used)[labels] - 1, int(used.sum()))
