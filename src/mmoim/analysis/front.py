"""The best front among some minimised objective vectors."""

import moocore
import numpy as np

from mmoim.arrays import Bools, Floats, extent
from mmoim.result import Result


def nondominated(F: Floats, violation: Floats) -> Bools:
    """The undominated among the feasible rows or, if there are none, the least infeasible."""
    mask = violation == violation.min(initial=np.inf)
    if mask.any() and F.shape[1] == 1:
        return mask & (F[:, 0] == F[mask].min())
    if mask.any():
        mask[mask] = moocore.is_nondominated(F[mask], keep_weakly=True)
    return mask


def front_scale(result: Result) -> Floats:
    """The front's extent in each objective; where it is flat, that of nearly all evaluations."""
    spread = np.ptp(result.F[result.nondominated], axis=0)
    if spread.all():
        return spread
    F = result.evaluations.F * result.problem.signs
    fallback = extent(np.nanquantile(F, [0, 1 if result.stop_reason == "given" else 0.9], axis=0))
    return np.where(spread > 0, spread, fallback)


def front_units(result: Result) -> Floats:
    """The objectives, minimised and scaled so that the front spans [0, 1]."""
    F = result.F * result.problem.signs
    return (F - F[result.nondominated].min(axis=0)) / front_scale(result)


def knee(result: Result) -> int:
    """The row with the least sum of scaled objectives; on a front without a bulge, the middle."""
    if not len(result.X):
        raise ValueError("this result has no solutions")
    rows = np.flatnonzero(result.nondominated)
    scaled = front_units(result)[rows]
    sums = scaled.sum(axis=1)
    extremes = sums[np.concatenate([scaled.argmin(axis=0), scaled.argmax(axis=0)])]
    has_bulge = sums.min() < extremes.min() - 0.02
    return int(rows[(sums if has_bulge else scaled.max(axis=1)).argmin()])
