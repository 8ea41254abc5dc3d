"""The answer of a walk: every best design, as far as there is room."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.links import are_best, links, with_ties
from mmoim.algorithms.mmoim_plus.levels import Levels
from mmoim.common.arrays import Ints, normalised, thinned
from mmoim.kernels.subsets import thin

_MOST_COMPARED = 5000


def best_designs(task: Task, levels: Levels, feasible: Ints) -> Ints:
    """With a tolerance, the locally optimal ones within it follow."""
    F, heights = task.history.F, levels.heights(feasible)
    best = feasible[heights <= levels.best + levels.slack]
    ids = _spread(task, best := best[are_best(F[best])])
    if len(ids) == task.size or not (task.tolerance or task.allowances):
        return ids
    is_near = heights <= levels.best + levels.tolerance * levels.unit
    near = feasible[is_near][heights[is_near].argsort(kind="stable")][:_MOST_COMPARED]
    if task.allowances:
        near = near[task.allowances.admit(F[near], F[best], getattr(levels, "units", np.ones(1)))]
    values, is_beaten = with_ties(F[near]), np.isin(near, best)
    first, second = links(task.space, task.history.X[near])
    for a, b in ((first, second), (second, first)):
        gaps = values[a] - values[b]
        is_beaten[a[(gaps >= 0).all(axis=1) & gaps.any(axis=1)]] = True
    is_tie = (values[first] == values[second]).all(axis=1)
    first, second = first[is_tie], second[is_tie]
    while (is_spreading := is_beaten[first] != is_beaten[second]).any():  # along a shelf
        is_beaten[first[is_spreading]] = is_beaten[second[is_spreading]] = True
    return np.concatenate([ids, near[~is_beaten]])[: task.size]


def _spread(task: Task, best: Ints) -> Ints:
    """Each trade-off has one design before any has two, and its designs are far apart."""
    values, groups = np.unique(with_ties(task.history.F[best]), axis=0, return_inverse=True)
    groups, counts = groups.ravel(), np.bincount(groups.ravel())
    if len(best) <= task.size:
        return best[groups.argsort(kind="stable")]
    rooms = np.zeros(len(values), dtype=np.int64)
    rooms[thin(normalised(values), np.zeros(len(values)), task.size, 0.0)] = 1
    while left := task.size - rooms.sum():
        rooms[np.flatnonzero(rooms < counts)[:left]] += 1
    ties = (
        thinned(best[groups == k], max(_MOST_COMPARED, task.size)) for k in np.flatnonzero(rooms)
    )
    return np.concatenate(
        [
            ids[thin(task.history.U[ids], np.zeros(len(ids)), room, 0.0)]
            for ids, room in zip(ties, rooms[rooms > 0].tolist(), strict=True)
        ]
    )
