"""The bookkeeping of many descents at once. Each array has one entry or row per slot."""

import numpy as np

from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.kernels.compiler import kernel

_PROGRESS = 0.9
_GROW, _TURN = 2.5, -0.5


@kernel
def rate_trials(
    slots: Ints,
    points: Ints,
    lags: Floats,
    counts: Ints,
    is_lapping: Bools,
    best: Ints,
    best_lag: Floats,
    milestone: Ints,
    idle: Ints,
    spread: Floats,
    last_spread: Floats,
) -> None:
    """Update the slots from rows of `points` and `lags`: trials, then the best and the milestone.

    The milestone is where the lag last fell by a tenth, and `idle` counts the rounds since. A
    round's spread is from its best lag to the worst of a lap, or to the median of other trials.
    """
    for row, slot in enumerate(slots):
        least, count = lags.shape[1] - 2, counts[row]
        worst, median = lags[row, least], np.inf
        for i in range(count):
            if lags[row, i] < lags[row, least]:
                least = i
            n_as_good = 0
            for j in range(count):
                n_as_good += lags[row, j] <= lags[row, i]
            worst = max(worst, lags[row, i])
            if n_as_good > count // 2:
                median = min(median, lags[row, i])
        best[slot], best_lag[slot] = points[row, least], lags[row, least]
        width = (worst if is_lapping[row] else median) - best_lag[slot]
        spread[slot], last_spread[slot] = max(width, last_spread[slot]), width
        idle[slot] += 1
        if best_lag[slot] < _PROGRESS * lags[row, -1]:
            milestone[slot], idle[slot] = best[slot], 0


@kernel
def finish_laps(
    slots: Ints,
    trials: Ints,
    lags: Floats,
    is_lapping: Bools,
    U: Floats,
    best: Ints,
    best_lag: Floats,
    centres: Floats,
    steps: Floats,
    longest: float,
) -> None:
    """Lengthen the steps that beat their centre (trial 0), and shorten and turn the others.

    The next centre takes all the good steps together, unless this one fell behind the best point.
    """
    for row, slot in enumerate(slots):
        if not is_lapping[row]:
            continue
        centre, least = trials[row, 0], lags[row, 0]
        for d in range(U.shape[1]):
            centres[slot, d] = U[centre, d]
        for j in range(steps.shape[1]):
            is_better = lags[row, j + 1] < lags[row, 0]
            step = steps[slot, j] * (_GROW if is_better else _TURN)
            steps[slot, j] = min(max(step, -longest), longest)
            least = min(least, lags[row, j + 1])
            for d in range(U.shape[1] if is_better else 0):
                centres[slot, d] += U[trials[row, j + 1], d] - U[centre, d]
        for d in range(U.shape[1]):
            is_behind = least > best_lag[slot]
            centres[slot, d] = (
                U[best[slot], d] if is_behind else min(max(centres[slot, d], 0.0), 1.0)
            )
