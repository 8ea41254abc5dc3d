"""Checking a Jacobian that was given against differences."""

import math

import numpy as np

from mmoim.common.arrays import Bools, Floats
from mmoim.kernels.lanes.state import EPSILON
from mmoim.numerics.digits import last_digit

_AGREEMENT = 1e-3  # relative; adjoints and sensitivities of ODE solvers are seldom much better
_DOUBT = 10  # times the error of the differences
N_ALONG = 7


def noise_along(values: Floats) -> Floats:
    """The deviation of each column's noise, from rows at equal spacings along a line.

    A difference of order k loses the smooth part, and multiplies the variance by (2k choose k).
    It is NaN where failures leave too few rows (Moré and Wild 2011).
    """
    table, levels = np.diff(values, axis=0), []
    for order in (2, 3, 4):
        table = np.diff(table, axis=0)
        counts = np.isfinite(table).sum(axis=0)
        levels.append(np.sqrt(np.nansum(table**2, axis=0) / counts / math.comb(2 * order, order)))
    return np.asarray(np.fmin.reduce(levels))


def trial_offsets(way: Floats) -> Floats:
    """None, some steps along a way, and then a step and a half step in each variable alone."""
    return np.vstack([np.outer(np.arange(N_ALONG + 1), way), np.diag(way), np.diag(way / 2)])


def compare(
    given: Floats, offsets: Floats, values: Floats, n_residuals: int, *, has_few_digits: bool
) -> tuple[Floats, Bools, bool]:
    """The Jacobian by differences, where the given one is clearly wrong, and whether the steps were
    too short for the values' digits.

    `offsets` are those of `trial_offsets` as evaluated. If they end with the line, the answer has
    one column, which is for that.
    """
    line = values[: N_ALONG + 1]
    jumps = np.nan_to_num(abs(np.diff(line, axis=0)))
    stands, is_still = jumps.min(axis=0) == 0, jumps.max(axis=0) == 0
    noise = np.where(stands, jumps.max(axis=0), np.nan_to_num(noise_along(line)))
    own = slice(len(noise) - n_residuals, None)  # one that never moves may hide what others show
    # So may one that jumps by the same number of its last digits at each step.
    noise[own][is_still[own] | has_few_digits] = noise[own].max(initial=0)
    digits = is_still * np.fmin(last_digit(values[0]), _AGREEMENT * abs(values[0]))
    noise = np.fmax(np.fmax(noise, digits), EPSILON * abs(values[0]))
    # What the linear model leaves, so that points which a constraint has moved need no care.
    rests, foreseen = (values - values[0] - offsets @ given.T).T, abs(given) @ abs(offsets.T)
    n = given.shape[1]
    whole, half = (
        ([2], [1])
        if len(values) == N_ALONG + 1
        else np.arange(N_ALONG + 1, len(values)).reshape(2, n)
    )
    misses = 4 * rests[:, half] - rests[:, whole]
    doubts = _DOUBT * (abs(rests[:, whole] - 2 * rests[:, half]) + noise[:, np.newaxis])
    sizes = foreseen[:, whole]
    allowed = doubts + _AGREEMENT * (
        (_DOUBT if len(whole) == n else 0.1) * sizes + _AGREEMENT * sizes.max(axis=1, keepdims=True)
    )
    steps = offsets[whole].diagonal() if len(whole) == n else 1.0
    is_blurred = given[stands].any() or _DOUBT * noise.sum() > _AGREEMENT * sizes.max(axis=1).sum()
    return given[:, : len(whole)] + misses / steps, abs(misses) > allowed, bool(is_blurred)
