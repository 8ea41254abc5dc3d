"""Objectives in given units, safe from overflow."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import kernel

_HUGE = 1e30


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
