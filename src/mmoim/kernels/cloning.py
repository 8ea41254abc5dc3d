"""The immune operators of MMOIM, applied to every cluster at once."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import kernel
from mmoim.kernels.crowding import crowding_distance
from mmoim.kernels.distances import harmonic_distance, squared_distance
from mmoim.kernels.sorting import descending, group, take


@kernel
def _proportional_counts(F: Floats, scale: int) -> Ints:
    """Eq. (8)."""
    weights = crowding_distance(F, 1e-4)
    largest, total = 0.0, 0.0
    for weight in weights:
        if weight < np.inf:
            largest = max(largest, weight)
    for i in range(len(F)):
        weights[i] = min(weights[i], 2 * largest) if largest > 0 else 1.0
        total += weights[i]
    counts = np.empty(len(F), np.int64)
    for i in range(len(F)):
        counts[i] = np.ceil(scale * weights[i] / total)
    return counts


@kernel
def clone_counts(X: Floats, F: Floats, labels: Ints, k: int, scale: int, crowded: int) -> Ints:
    """Clones per row: by Eq. (8), or one each for the `crowded` most isolated of a large cluster.

    A cluster is large when it has at least `crowded` members.
    """
    counts = np.zeros(len(X), np.int64)
    order, starts = group(labels, k)
    for c in range(k):
        members = order[starts[c] : starts[c + 1]]
        if len(members) < crowded:
            within = _proportional_counts(take(F, members), scale)
            for i in range(len(members)):
                counts[members[i]] = within[i]
        else:
            for i in descending(harmonic_distance(take(X, members)))[:crowded]:
                counts[members[i]] = 1
    return counts


@kernel
def surviving_clones(X: Floats, labels: Ints, k: int, most: int) -> Ints:
    """Per cluster, the distinct rows; of more than `most`, those of largest harmonic distance."""
    kept, n_kept = np.empty(len(X), np.int64), 0
    order, starts = group(labels, k)
    for c in range(k):
        members, count = order[starts[c] : starts[c + 1]], 0
        for i in members:
            is_new = True
            for j in members[:count]:
                is_new &= squared_distance(X, i, X, j) > 0
            if is_new:
                members[count] = i
                count += 1
        if count > most:
            for i in descending(harmonic_distance(take(X, members[:count])))[:most]:
                kept[n_kept] = members[i]
                n_kept += 1
        else:
            for i in members[:count]:
                kept[n_kept] = i
                n_kept += 1
    return kept[:n_kept]
