"""The noise in computed values, from a table of differences (Moré and Wild 2011)."""

import math

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.numerics.function import EPSILON, Function, Point, Steps

_POINTS = 7
_ORDERS = (2, 3, 4)
_WIDER, _A_LITTLE_WIDER, _WIDEST = 100, 2.39, 0.02  # spacings


def noise_along(values: Floats) -> Floats:
    """The deviation of each column's noise, from rows at equal spacings along a line.

    A difference of order k loses the smooth part, and multiplies the variance by (2k choose k).
    It is NaN where failures leave too few rows.
    """
    table, levels = np.diff(values, axis=0), []
    for order in _ORDERS:
        table = np.diff(table, axis=0)
        counts = np.isfinite(table).sum(axis=0)
        levels.append(np.sqrt(np.nansum(table**2, axis=0) / counts / math.comb(2 * order, order)))
    return np.asarray(np.fmin.reduce(levels))


def measure_noise(function: Function, at: Point, spacing: Floats) -> Steps[Floats]:
    """The noise of each value near a point; 0 if none shows.

    Values that are printed with few digits repeat along a short line, which is then lengthened.
    """
    noise, is_open = np.zeros(len(at.values)), np.ones(len(at.values), dtype=bool)
    is_rounded = ~is_open
    while is_open.any() and abs(spacing).max() <= _WIDEST:
        end = at.x + _POINTS * spacing
        inwards = np.where((function.lower <= end) & (end <= function.upper), spacing, -spacing)
        line = at.x + np.arange(1, _POINTS + 1)[:, np.newaxis] * inwards
        seen = yield from function.observe(line)
        values = np.vstack([at.values, seen.values])
        repeats = (values[1:] == values[:-1]).sum(axis=0) > _POINTS // 2
        is_read = is_open & ~repeats
        noise[is_read] = np.nan_to_num(noise_along(values)[is_read], posinf=0)
        # Rounded values may by chance rise by the same number of digits each time.
        is_too_even = is_rounded & (noise <= _POINTS * EPSILON * abs(at.values))
        is_rounded |= repeats
        # Among many residuals, some are constant.
        is_named = np.arange(len(noise)) < len(function.offsets) + function.n_constraints
        is_open &= (repeats | is_too_even) & is_named
        spacing = spacing * (_WIDER if (is_open & repeats).any() else _A_LITTLE_WIDER)
        is_open |= is_open[0] & repeats
    return noise
