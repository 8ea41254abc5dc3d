"""Leaps along a narrow valley, to the bottom of a quadratic that fits a descent's latest lags."""

import contextlib
from typing import NamedTuple

import numpy as np

from mmoim.algorithms.mmoim_plus.bowl import Bowl, fit_bowl, in_coordinates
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
    with contextlib.suppress(np.linalg.LinAlgError):
        if (seen := in_coordinates(trials - best, shape)) and (bowl := fit_bowl(seen.Z, lags)):
            frame = seen.reach * shape
            return Leap((best + frame @ bowl.bottom).clip(0, 1), frame, bowl)
    return None
