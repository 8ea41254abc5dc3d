"""Leaps along a narrow valley, to the bottom of a quadratic that fits a descent's latest lags."""

import math
from typing import NamedTuple

import numpy as np

from mmoim.algorithms.mmoim_plus.bowl import Bowl, fit_bowl
from mmoim.common.arrays import Floats

_RISE = 0.6  # of the lag, over one step after a leap
_SHORTEST, _LONGEST = 0.05, 4  # such a step, in units of the fitted trials' reach


class Leap(NamedTuple):
    """`frame` takes the coordinates of the `bowl` to offsets in the unit box."""

    target: Floats
    frame: Floats
    bowl: Bowl

    def steps(self, lag: float) -> Floats:
        """One column for each axis of the valley, for a descent that has landed at this lag."""
        rise = _RISE * lag**self.bowl.power / len(self.target)
        lengths = np.sqrt(rise / self.bowl.curvatures).clip(_SHORTEST, _LONGEST)
        return self.frame @ (self.bowl.axes * lengths)


def aim(trials: Floats, lags: Floats, best: Floats, shape: Floats) -> Leap | None:
    """None unless a quadratic fits the `trials`, which were drawn in this `shape` near `best`."""
    try:
        Z = np.linalg.solve(shape, (trials - best).T).T
        reach = math.sqrt((Z**2).mean())
        bowl = fit_bowl(Z / reach, lags) if 0 < reach < np.inf else None
    except np.linalg.LinAlgError:
        return None
    if not bowl:
        return None
    frame = reach * shape
    return Leap((best + frame @ bowl.bottom).clip(0, 1), frame, bowl)
