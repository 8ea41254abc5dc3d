"""The quadratic subproblem of a step d:

    minimise g'd + d'Bd / 2   with   A d <= b   and   low <= d <= high.

It is given a `root` T of the inverse Hessian, T T' = inv(B). With d = T (u - T'g) it becomes the
least distance problem of Lawson and Hanson (1974, chapter 23), which SciPy's `nnls` solves.
"""

from typing import NamedTuple

import numpy as np

from mmoim.common.arrays import Floats

_INCONSISTENT = 1e-7  # the residual of `nnls`, which is 0 if no step meets the constraints
_ELASTICITY = 1e-2


class Limits(NamedTuple):
    A: Floats
    b: Floats
    low: Floats
    high: Floats


class Step(NamedTuple):
    """`multipliers` are those of the rows of A, and `shares` those of the objectives."""

    d: Floats
    multipliers: Floats
    shares: Floats = np.ones(1)


def solve_qp(root: Floats, gradient: Floats, limits: Limits) -> Step | None:
    """None if the constraints contradict each other."""
    A, b, low, high = limits
    free = -(root @ (gradient @ root))
    excess = np.concatenate([A @ free - b, free - high, low - free])
    is_held = excess > 0
    if not is_held.any():
        return Step(free, np.zeros(len(b))) if np.isfinite(free).all() else None
    rows, multipliers = np.vstack([A @ root, root, -root]), np.zeros(len(excess))
    while True:  # few limits bind, so only those that have been broken are handed over
        if (found := _least_distance(rows[is_held], -excess[is_held])) is None:
            return None
        u, multipliers[is_held] = found
        is_broken = (rows @ u + excess > 0) & ~is_held
        if not is_broken.any():
            break
        is_held |= is_broken
    d = (free + root @ u).clip(low, high)
    at_high, at_low = (multipliers[len(b) :] > 0).reshape(2, -1)
    return Step(np.where(at_high, high, np.where(at_low, low, d)), multipliers[: len(b)])


def solve_minimax(
    root: Floats, values: Floats, gradients: Floats, limits: Limits, guess: Floats
) -> Step | None:
    """The same with max(values + gradients @ d) in place of g'd. `guess` is at the shares.

    One objective is minimised while it stays the largest. That is the answer unless the others'
    multipliers sum to more than 1, which would leave it a negative share.
    """
    if len(values) == 1:
        return solve_qp(root, gradients[0], limits)
    best, least = None, np.inf
    for j in (-guess).argsort(kind="stable"):
        A, b = (
            np.vstack([gradients - gradients[j], limits.A]),
            np.append(values[j] - values, limits.b),
        )
        if not (step := solve_qp(root, gradients[j], Limits(A, b, limits.low, limits.high))):
            continue
        shares, multipliers = step.multipliers[: len(values)], step.multipliers[len(values) :]
        if (total := shares.sum()) < least:
            shares[j] = max(1 - total, 0)
            best, least = Step(step.d, multipliers, shares / shares.sum()), total
        if total <= 1:
            break
    return best


def least_violation(limits: Limits, reach: float) -> Floats:
    """A step of about `reach` at most that breaks A d <= b as little as it can."""
    A, b, low, high = limits
    n, lengths = len(low), np.linalg.norm(A, axis=1)
    A, b = A[lengths > 0] / lengths[lengths > 0, np.newaxis], b[lengths > 0] / lengths[lengths > 0]
    unlimited = np.full(len(b), np.inf)
    elastic = Limits(
        np.hstack([A, -_ELASTICITY * np.eye(len(b))]),
        b,
        np.concatenate([np.maximum(low, -reach), -unlimited]),
        np.concatenate([np.minimum(high, reach), unlimited]),
    )
    step = solve_qp(np.eye(n + len(b)), np.zeros(n + len(b)), elastic)
    return step.d[:n] if step else np.zeros(n)


def _least_distance(A: Floats, b: Floats) -> tuple[Floats, Floats] | None:
    """The shortest u with A u <= b, and the multipliers."""
    from scipy.optimize import nnls  # slow to import

    lengths = np.sqrt(np.einsum("ij,ij->i", A, A))
    if not (lengths.all() and np.isfinite(lengths + b).all()):
        return None
    scale = (-b / lengths).max()
    system = np.vstack([A.T, b / scale]) / -lengths
    target = np.zeros(len(system))
    target[-1] = 1
    try:
        weights, residual = nnls(system, target, maxiter=30 * len(b))
    except (RuntimeError, ValueError):
        return None
    if residual < _INCONSISTENT:
        return None
    multipliers = weights * scale / residual**2 / lengths
    return -multipliers @ A, multipliers
