"""The best front among some minimised objective vectors."""

import moocore
import numpy as np

from mmoim.arrays import Bools, Floats, extent


def nondominated(F: Floats, violation: Floats) -> Bools:
    """The undominated among the feasible rows or, if there are none, the least infeasible."""
    mask = violation == violation.min(initial=np.inf)
    if mask.any() and F.shape[1] == 1:
        return mask & (F[:, 0] == F[mask].min())
    if mask.any():
        mask[mask] = moocore.is_nondominated(F[mask], keep_weakly=True)
    return mask


def front_scale(F: Floats, best: Bools) -> Floats:
    """The front's extent in each objective; where it is flat, that of all rows."""
    spread = np.ptp(F[best], axis=0)
    return np.where(spread > 0, spread, extent(F))


def front_units(F: Floats, best: Bools) -> Floats:
    """Objectives scaled so that the front spans [0, 1]."""
    return (F - F[best].min(axis=0)) / front_scale(F, best)


def knee(F: Floats, best: Bools) -> int:
    """The row with the least sum of scaled objectives; on a front without a bulge, the middle."""
    if not best.any():
        raise ValueError("this result has no solutions")
    rows = np.flatnonzero(best)
    scaled = front_units(F, best)[rows]
    sums = scaled.sum(axis=1)
    extremes = sums[np.concatenate([scaled.argmin(axis=0), scaled.argmax(axis=0)])]
    has_bulge = sums.min() < extremes.min() - 0.02
    return int(rows[(sums if has_bulge else scaled.max(axis=1)).argmin()])
