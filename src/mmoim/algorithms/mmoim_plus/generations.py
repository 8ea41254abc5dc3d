"""What the evolution strategies of both searches share; the arithmetic is in kernels.evolution."""

import functools
import math

import numpy as np

from mmoim.common.arrays import Floats

LONGEST_STEP = 0.3


def n_gaussian_trials(width: int) -> int:
    return 4 + int(3 * math.log(width))


@functools.cache
def parent_weights(n_trials: int) -> Floats:
    """For the better half of the trials, the best first."""
    weights = math.log((n_trials + 1) / 2) - np.log(np.arange(1, n_trials // 2 + 1))
    return np.asarray(weights / weights.sum())


def size_and_shape(steps: Floats) -> tuple[float, Floats]:
    """The typical length of the columns, and the columns in units of it."""
    size = math.sqrt((steps**2).sum() / len(steps))
    return size, steps / size
