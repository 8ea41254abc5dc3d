"""How large an objective's differences are, judged from evaluated values alone."""

import numpy as np

from mmoim.common.arrays import Floats

FIRST_SAMPLE = 100
"""So many evaluations at the start of a run show what ordinary values look like."""

_LEAST_JUMP = np.log(10)
_JUMP_OVER_USUAL = 10
_LEAST_ORDINARY = 4
_USUAL_STEPS = 10


def _gaps(column: Floats, best: float) -> Floats:
    """By how much the distinct values are worse than the best, in ascending order."""
    return np.unique(column[column > best]) - best


def typical_gaps(F: Floats, best: Floats) -> Floats:
    """Per column, how far the lower quartile of the distinct values is behind the best; else 1."""
    columns = map(_gaps, F.T, best)
    return np.array([gaps[len(gaps) // 4] if len(gaps) else 1.0 for gaps in columns])


def ordinary_ranges(F: Floats, best: Floats) -> Floats:
    """Per column, how far the worst value that is no penalty is behind the best; else 1.

    Penalties lie past a jump: a rise by a factor of ten, and by far more than those before it.
    """
    ranges = np.ones(len(best))
    for m, gaps in enumerate(map(_gaps, F.T, best)):
        heights = np.log(gaps)
        last = np.arange(_LEAST_ORDINARY - 1, len(gaps) - 1)
        n_steps = np.minimum(last, _USUAL_STEPS)
        usual = (heights[last] - heights[last - n_steps]) / n_steps
        rises = heights[last + 1] - heights[last]
        before_jump = last[rises > np.maximum(_JUMP_OVER_USUAL * usual, _LEAST_JUMP)]
        if len(gaps):
            ranges[m] = gaps[before_jump[0] if len(before_jump) else -1]
    return ranges
