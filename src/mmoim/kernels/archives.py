"""The archives of the particle swarms. Archive a holds the ids members[a, : counts[a]]."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import NO, ONE, YES, kernel
from mmoim.kernels.crowding import scd_select
from mmoim.kernels.ranking import dominates


@kernel
def _store(members: Ints, counts: Ints, a: int, ids: Ints) -> None:
    counts[a] = len(ids)
    for i in range(len(ids)):
        members[a, i] = ids[i]


@kernel
def append_and_sort(
    X: Floats, F: Floats, members: Ints, counts: Ints, owners: Ints, ids: Ints, first_front: bool
) -> None:
    """Add ids[i] to archive owners[i] and cut it, in SCD order, to one less than its row."""
    for i in range(len(ids)):
        a = owners[i]
        members[a, counts[a]] = ids[i]
        best = scd_select(X, F, members[a, : counts[a] + 1], members.shape[1] - 1, first_front)
        _store(members, counts, a, best)


@kernel
def share_around_ring(
    X: Floats, F: Floats, own: Ints, own_counts: Ints, shared: Ints, shared_counts: Ints
) -> None:
    """Each shared archive becomes the best of three adjacent own archives and itself."""
    n = len(own)
    pool = np.empty(3 * own.shape[1] + shared.shape[1], np.int64)
    for a in range(n):
        count = 0
        for source in range(a - 1, a + 3):
            b = source % n
            for i in own[b, : own_counts[b]] if source < a + 2 else shared[a, : shared_counts[a]]:
                pool[count] = i
                count += 1
        best = scd_select(X, F, pool[:count], shared.shape[1] - 1, NO)
        _store(shared, shared_counts, a, best)


@kernel
def offer(F: Floats, members: Ints, counts: Ints, a: int, ids: Ints) -> None:
    """Make archive a the distinct non-dominated points among itself and `ids`."""
    for i in ids:
        is_wanted = True
        for j in members[a, : counts[a]]:
            if i == j or dominates(F, j, i):
                is_wanted = False
                break
        if is_wanted:
            count = 0
            for j in members[a, : counts[a]]:
                if not dominates(F, i, j):
                    members[a, count] = j
                    count += 1
            members[a, count], counts[a] = i, count + 1


@kernel
def follow_leaders(
    X: Floats,
    F: Floats,
    ids: Ints,
    own: Ints,
    own_counts: Ints,
    leaders: Ints,
    shared: Ints,
    shared_counts: Ints,
    capacity: int,
) -> Ints:
    """MMO-CLRPSO's update of cluster k, after its particle with archive own[k] reached ids[k].

    Returns for each cluster 2 if that point now leads, 1 if an older one took the lead, else 0.
    """
    changes = np.zeros(len(ids), np.int64)
    for k in range(len(ids)):
        pool = own[k, : own_counts[k] + 1].copy()
        pool[-1] = leaders[k]
        for i in pool[:-1]:
            if dominates(F, i, pool[-1]):
                leaders[k], changes[k] = scd_select(X, F, pool, ONE, YES)[0], 1
                break
        if not dominates(F, leaders[k], ids[k]):
            leaders[k], changes[k] = ids[k], 2
        offer(F, shared, shared_counts, k, ids[k : k + 1])
        offer(F, shared, shared_counts, k, pool[:-1])
        if shared_counts[k] > capacity:
            best = scd_select(X, F, shared[k, : shared_counts[k]], capacity, YES)
            _store(shared, shared_counts, k, best)
    return changes
