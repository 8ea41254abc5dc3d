"""Moving points onto linear constraints."""

import numpy as np

from mmoim.common.arrays import Bools, Floats
from mmoim.kernels.compiler import kernel

_MOST_SWEEPS = 300
_CONVERGED = 1e-13


@kernel
def _project(x: Floats, scale: Floats, box: Floats, A: Floats, limits: Floats) -> None:
    """Hildreth's method: raise one constraint's multiplier at a time, with x kept in the box."""
    free, multipliers = x.copy(), np.zeros(len(A))
    for _ in range(_MOST_SWEEPS):
        is_moving = False
        for k in range(len(A)):
            value = size = inner = whole = 0.0
            for d in range(len(x)):
                value += A[k, d] * x[d]
                size += abs(A[k, d] * x[d])
                whole += (A[k, d] * scale[d]) ** 2
                inner += (A[k, d] * scale[d]) ** 2 * (box[0, d] <= free[d] <= box[1, d])
            # Variables that are held by the box do not move, so the others must move further.
            slope = max(inner, 0.1 * whole)
            if slope == 0:
                continue
            released = value + multipliers[k] * slope
            excess = released - min(max(released, limits[0, k]), limits[1, k])
            change = excess / slope - multipliers[k]
            multipliers[k] += change
            is_moving |= abs(change) * slope > _CONVERGED * size
            for d in range(len(x)):
                free[d] -= change * A[k, d] * scale[d] ** 2
                x[d] = min(max(free[d], box[0, d]), box[1, d])
        if not is_moving:
            break


@kernel
def project(
    X: Floats, scales: Floats, box: Floats, A: Floats, limits: Floats, is_whole: Bools
) -> None:
    """Move each row of X to the nearest point of the (2, D) box with low <= A x <= high.

    Each row has its own A (n, K, D) and limits (n, 2, K). A variable moves in units of its scale,
    so not at all if that is 0. Whole variables are rounded one by one, and the rest make up for it.
    """
    for i in range(len(X)):
        x, scale = X[i], scales[i].copy()
        _project(x, scale, box, A[i], limits[i])
        for turn in range(len(x)):
            d = (i + turn) % len(x)
            if is_whole[d] and scale[d] > 0:
                is_off = x[d] != np.rint(x[d])
                x[d], scale[d] = np.rint(x[d]) + 0.0, 0.0
                if is_off:
                    _project(x, scale, box, A[i], limits[i])
