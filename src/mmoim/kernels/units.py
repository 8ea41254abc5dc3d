"""Objectives in given units, safe from overflow."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import kernel

_HUGE, _LEAST_UNIT = 1e30, 1e-300


@kernel
def _shrunk(gap: float, unit: float) -> float:
    """For a huge gap / unit: a far smaller value that keeps the order, so that none overflows."""
    excess = np.log(min(abs(gap), 1e308)) - np.log(unit) - np.log(_HUGE)
    return _HUGE * (1 + excess) * (1.0 if gap > 0 else -1.0)


@kernel
def in_units(F: Floats, ids: Ints, origin: Floats, unit: Floats) -> Floats:
    """(F[ids] - origin) / unit, but for huge values."""
    scaled = np.empty((len(ids), F.shape[1]))
    for m in range(F.shape[1]):
        zero, size = origin[m], max(unit[m], _LEAST_UNIT)
        factor = 1 / size
        for i in range(len(ids)):
            gap = F[ids[i], m] - zero
            scaled[i, m] = gap * factor if abs(gap * factor) <= _HUGE else _shrunk(gap, size)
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
    mixed, sums = np.empty((len(ids), len(units) * n_obj)), np.empty(len(ids))
    for u in range(len(units)):
        scaled = in_units(F, ids, origin, units[u])
        for m in range(n_obj):
            for i in range(len(ids)):
                sums[i] = scaled[i, m] + (sums[i] if m else 0.0)
        for m in range(n_obj):
            for i in range(len(ids)):
                mixed[i, u * n_obj + m] = scaled[i, m] + least_gain * sums[i]
    return mixed
