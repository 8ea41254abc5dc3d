"""The final choice: the few evaluated points that best stand for all the good ones."""

import numpy as np
from scipy.spatial import KDTree

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.subsets import improve_medoids, thin

_CANDIDATES_PER_SOLUTION = 10
_MOST_WITNESSES = 5000
_MOST_DISTANCES = 3 * 10**8


def choose(task: Task, front: Front, pool: Ints, heard: Ints, design: Design) -> Ints:
    ids = np.unique(np.concatenate([heard, front.ids, pool]))
    ids = ids[task.history.violation[ids] == 0]
    lags, band = front.lag(ids), front.band(design.final_patience)
    good = front.wanted(ids, lags, band, np.union1d(front.recent, pool))
    # Among its peers alone, a stray's nearest points are those of the set that it missed.
    peers = np.union1d(ids[good][-_MOST_WITNESSES:], pool)
    good[good] = front.wanted(ids[good], lags[good], band, peers)
    survey, behind = ids[:: len(ids) // _MOST_WITNESSES + 1], good & (lags > design.tolerance)
    good[behind] = front.is_prominent(ids[behind], lags[behind], survey) & front.wanted(
        ids[behind], lags[behind], band, survey
    )
    if good.sum() > task.size:
        return _representatives(task, front, pool, ids[good], lags[good], design)
    if len(heard) >= 10 * task.size or task.space.n_points < np.inf:
        return ids[good]
    # So few evaluations cannot tell where the sets are not: the best of the rest are leads.
    best = np.lexsort((lags, ~good))[: 2 * task.size - good.sum()]
    return ids[best[thin(task.history.U[ids[best]], (lags * ~good)[best], task.size)]]


def _representatives(
    task: Task, front: Front, pool: Ints, ids: Ints, lags: Floats, design: Design
) -> Ints:
    """The subset with the least IGDX and IGDF, were the good points the true reference."""
    U, size = task.history.U, task.size
    # The pool is evenly spread, so equal weight for each member's cell undoes uneven sampling.
    cells = KDTree(U[pool]).query(U[ids])[1]
    order = np.lexsort((-ids, lags, cells))
    place_in_cell = np.arange(len(ids)) - np.searchsorted(cells[order], cells[order])
    count = min(_CANDIDATES_PER_SOLUTION * max(size, 100), max(5000, 2 * size))
    order = order[np.argsort(place_in_cell, kind="stable")[:count]]
    ids, cells = ids[order], cells[order]
    F = front.scaled(ids)
    room = KDTree(F).query(F, k=[min(9, len(ids))])[0][:, 0]
    room = np.minimum(room, 10 * np.median(room)) ** min(F.shape[1] - 1, 2)
    weights = np.array([1 / np.bincount(cells)[cells], room / (room.mean() or 1)])
    chosen = np.arange(max(size, 2))
    trials = np.tile(np.random.default_rng(0).permutation(len(ids)), design.swap_passes)
    improve_medoids(
        U[ids], F, weights, chosen, trials[: _MOST_DISTANCES // len(ids)], design.front_weight
    )
    return np.sort(ids[chosen[:size]])
