"""Which of some minimised objective vectors are the best."""

import moocore
import numpy as np

from mmoim.common.arrays import Bools, Floats


def nondominated(F: Floats, violation: Floats) -> Bools:
    """The undominated among the feasible rows or, if there are none, the least infeasible."""
    mask = violation == violation.min(initial=np.inf)
    if mask.any() and F.shape[1] == 1:
        return mask & (F[:, 0] == F[mask].min())
    if mask.any():
        mask[mask] = moocore.is_nondominated(F[mask], keep_weakly=True)
    return mask
