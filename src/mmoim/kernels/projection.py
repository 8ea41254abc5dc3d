"""Moving points onto linear constraints."""

import numpy as np

from mmoim.common.arrays import Bools, Floats
from mmoim.kernels.compiler import kernel

_MOST_SWEEPS, _MOST_DOUBLINGS = 300, 10
_CONVERGED = 1e-13


@kernel
def _value_after(change: float, free: Floats, scale: Floats, box: Floats, a: Floats) -> float:
    """a @ x, if the multiplier of the constraint a changed by so much."""
    value = 0.0
    for d in range(len(a)):
        value += a[d] * min(max(free[d] - change * a[d] * scale[d] ** 2, box[0, d]), box[1, d])
    return value


@kernel
def _project(x: Floats, scale: Floats, box: Floats, A: Floats, limits: Floats) -> None:
    """Hildreth's method: improve one constraint's multiplier at a time, with x kept in the box."""
    free, multipliers = x.copy(), np.zeros(len(A))
    for _ in range(_MOST_SWEEPS):
        is_moving = False
        for k in range(len(A)):
            value = size = slope = 0.0
            for d in range(len(x)):
                value += A[k, d] * x[d]
                size += abs(A[k, d] * x[d])
                slope += (A[k, d] * scale[d]) ** 2
            if slope == 0:
                continue
            released = value + multipliers[k] * slope
            target = min(max(released, limits[0, k]), limits[1, k])
            change = (released - target) / slope - multipliers[k]
            is_moving |= abs(change) * slope > _CONVERGED * size
            # Variables that the box holds do not move, so the step may fall far short.
            for _ in range(_MOST_DOUBLINGS):
                left = _value_after(2 * change, free, scale, box, A[k]) - target
                if left * change <= 0 or (multipliers[k] + 2 * change) * (released - target) <= 0:
                    break
                change *= 2
            multipliers[k] += change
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
