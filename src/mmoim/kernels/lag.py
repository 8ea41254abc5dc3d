"""How points stand against a front, and against their neighbours."""

import numpy as np

from mmoim.common.arrays import Bools, Floats
from mmoim.kernels.compiler import kernel
from mmoim.kernels.distances import least, squared_distances, transposed


@kernel
def lag_behind(F: Floats, front: Floats) -> Floats:
    """For each row, the root mean square by which it is worse than the closest row of `front`."""
    columns, excess, lags = transposed(front), np.empty(len(front)), np.empty(len(F))
    for i in range(len(F)):
        for j in range(len(front)):
            excess[j] = 0.0
        for m in range(F.shape[1]):
            value, column = F[i, m], columns[m]
            for j in range(len(front)):
                excess[j] += max(value - column[j], 0.0) ** 2
        lags[i] = np.sqrt(least(excess) / F.shape[1])
    return lags


@kernel
def _mark_dominators(F: Floats, i: int, columns: Floats, marks: Floats) -> None:
    """marks[j] becomes positive where column j dominates row i."""
    for j in range(len(marks)):
        marks[j] = 0.0
    for m in range(F.shape[1]):
        value, column = F[i, m], columns[m]
        for j in range(len(marks)):
            marks[j] += -np.inf if column[j] > value else value - column[j]


@kernel
def dominated_by(F: Floats, others: Floats) -> Bools:
    """Whether any row of `others` dominates each row of F."""
    columns, marks, found = transposed(others), np.empty(len(others)), np.empty(len(F), np.bool_)
    for i in range(len(F)):
        _mark_dominators(F, i, columns, marks)
        count = 0
        for j in range(len(marks)):
            count += marks[j] > 0
        found[i] = count > 0
    return found


@kernel
def nearest_dominator(U: Floats, F: Floats, other_U: Floats, other_F: Floats) -> Floats:
    """(n, 2): the distance to the nearest other that dominates, and how many others are nearer."""
    places, values = transposed(other_U), transposed(other_F)
    distances, marks, result = np.empty(len(other_U)), np.empty(len(other_U)), np.empty((len(U), 2))
    for i in range(len(U)):
        squared_distances(U, i, places, distances)
        _mark_dominators(F, i, values, marks)
        for j in range(len(marks)):
            marks[j] = distances[j] if marks[j] > 0 else np.inf
        reach, count = least(marks), 0
        for j in range(len(marks)):
            count += distances[j] < reach
        result[i, 0], result[i, 1] = np.sqrt(reach), count if reach < np.inf else np.inf
    return result


@kernel
def basin_depth(U: Floats, F: Floats, other_U: Floats, other_F: Floats, radius: float) -> Floats:
    """The largest lag behind each row among the others within `radius` that it dominates."""
    places, distances, depths = transposed(other_U), np.empty(len(other_U)), np.zeros(len(U))
    for i in range(len(U)):
        squared_distances(U, i, places, distances)
        for j in range(len(other_U)):
            if distances[j] < radius * radius:
                total = 0.0
                for m in range(F.shape[1]):
                    gap = other_F[j, m] - F[i, m]
                    total += gap * gap if gap >= 0 else -np.inf
                depths[i] = max(depths[i], total)
        depths[i] = np.sqrt(depths[i] / F.shape[1])
    return depths
