"""How points stand against a front, and against their neighbours."""

import numpy as np

from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.kernels.compiler import kernel
from mmoim.kernels.distances import least, position_of_least, squared_distances, transposed

_HUGE = 1e30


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
def undominated(F: Floats, n_checked: int) -> Bools:
    """Which rows no other dominates. The first `n_checked` are known not to dominate each other."""
    columns, marks, is_kept = transposed(F), np.empty(len(F)), np.empty(len(F), np.bool_)
    opposites, opposite_columns = -F, -columns
    for i in range(len(F)):
        is_kept[i] = True
    for i in range(n_checked, len(F)):
        _mark_dominators(F, i, columns, marks)
        count = 0
        for j in range(len(marks)):
            count += marks[j] > 0
        is_kept[i] = count == 0
        if is_kept[i] and n_checked:
            _mark_dominators(opposites, i, opposite_columns, marks)
            for j in range(n_checked):
                is_kept[j] &= not marks[j] > 0
    return is_kept


@kernel
def nearest_dominator(U: Floats, F: Floats, other_U: Floats, other_F: Floats) -> tuple[Ints, Floats]:
    """The nearest other that dominates each row, and its distance; inf if there is none."""
    places, values = transposed(other_U), transposed(other_F)
    distances, marks = np.empty(len(other_U)), np.empty(len(other_U))
    which, gaps = np.empty(len(U), np.int64), np.empty(len(U))
    for i in range(len(U)):
        squared_distances(U, i, places, distances)
        _mark_dominators(F, i, values, marks)
        for j in range(len(marks)):
            marks[j] = distances[j] if marks[j] > 0 else np.inf
        which[i] = position_of_least(marks)
        gaps[i] = np.sqrt(marks[which[i]])
    return which, gaps


@kernel
def in_units(F: Floats, ids: Ints, origin: Floats, unit: Floats) -> Floats:
    """(F[ids] - origin) / unit. Huge values are drawn in, keeping their order, so none overflows."""
    scaled = np.empty((len(ids), F.shape[1]))
    for i in range(len(ids)):
        for m in range(F.shape[1]):
            gap = F[ids[i], m] - origin[m]
            scaled[i, m] = gap / unit[m]
            if abs(scaled[i, m]) > _HUGE:
                excess = np.log(min(abs(gap), 1e308)) - np.log(unit[m]) - np.log(_HUGE)
                scaled[i, m] = np.sign(gap) * _HUGE * (1 + excess)
    return scaled


@kernel
def with_bounded_trade_offs(
    F: Floats, ids: Ints, origin: Floats, units: Floats, least_gain: float
) -> Floats:
    """Objectives that each hold a share of their sum, side by side for each row of `units`.

    Under plain dominance on these, a point loses if it gains less than `least_gain` of what it
    gives up, by every one of the units.
    """
    n_obj = F.shape[1]
    mixed = np.empty((len(ids), len(units) * n_obj))
    for u in range(len(units)):
        scaled = in_units(F, ids, origin, units[u])
        for i in range(len(ids)):
            total = 0.0
            for m in range(n_obj):
                total += scaled[i, m]
            for m in range(n_obj):
                mixed[i, u * n_obj + m] = scaled[i, m] + least_gain * total
    return mixed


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
