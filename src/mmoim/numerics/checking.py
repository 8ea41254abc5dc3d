"""Checking a Jacobian that was given against differences."""

import numpy as np

from mmoim.common.arrays import Bools, Floats
from mmoim.numerics.descent import SmoothDescent
from mmoim.numerics.differences import forward
from mmoim.numerics.digits import last_digit
from mmoim.numerics.function import EPSILON, Function, Observed, Point, Steps
from mmoim.numerics.noise import noise_along

_AGREEMENT = 1e-3  # relative; adjoints and sensitivities of ODE solvers are seldom much better
_LONG_STEP = 1e-3  # of a range; it moves a value of five digits
_DOUBT = 10  # times the error of the differences


class _Remainder:
    """A function less its linear model, so that moved points need no care."""

    def __init__(self, function: Function, at: Point) -> None:
        self._function, self._at = function, at
        self.lower, self.upper, self.clearance = function.lower, function.upper, function.clearance
        self.offsets, self.n_constraints = function.offsets, function.n_constraints

    def sizes(self, x: Floats) -> Floats:
        return self._function.sizes(x)

    def observe(self, X: Floats) -> Steps[Observed]:
        seen = yield from self._function.observe(X)
        assert self._at.jacobian is not None
        return seen._replace(values=seen.values - (seen.X - self._at.x) @ self._at.jacobian.T)


def compare_with_differences(method: SmoothDescent) -> Steps[tuple[Floats, Bools]]:
    """The Jacobian by differences at a method's point, and where the given one is clearly wrong.

    A step to each side shows the differences' own error.
    """
    at, remainder = method.point, _Remainder(method.function, method.point)
    assert at.jacobian is not None
    method.jacobian = at.jacobian
    yield from method.measure_noise()
    steps = np.full(len(at.x), _DOUBT * method.worst_noise**0.5).clip(max=0.01)
    noise, is_rounded = yield from _noise_over(method, steps)
    if is_rounded and steps[0] < _LONG_STEP:
        noise, _ = yield from _noise_over(method, steps := np.full(len(at.x), _LONG_STEP))
    ahead = yield from forward(remainder, at, steps)
    behind = yield from forward(remainder, at, -steps / 2)
    misses = (ahead + 2 * behind) / 3
    doubts = _DOUBT * (abs(ahead - behind) + noise[:, np.newaxis] / steps)
    largest = abs(at.jacobian).max(axis=1, keepdims=True)
    allowed = doubts + _AGREEMENT * (_DOUBT * abs(at.jacobian) + _AGREEMENT * largest)
    return at.jacobian + misses, abs(misses) > allowed


def _noise_over(method: SmoothDescent, steps: Floats) -> Steps[tuple[Floats, bool]]:
    """That of each value, and whether one that should move stood still, as with few digits.

    Such a value jumps by its last digit. A residual that never does may hide what others show.
    """
    at, function = method.point, method.function
    assert at.jacobian is not None
    way = np.where(at.x + _DOUBT * steps > function.upper, -steps, steps)
    way *= np.linspace(0.6, 1, len(way))
    seen = yield from function.observe(at.x + np.outer(np.arange(1, 8), way))
    values = np.vstack([at.values, seen.values])
    jumps = np.nan_to_num(abs(np.diff(values, axis=0)))
    stands, is_still = jumps.min(axis=0) == 0, jumps.max(axis=0) == 0
    noise = np.where(stands, jumps.max(axis=0), np.nan_to_num(noise_along(values)))
    first = len(function.offsets) + function.n_constraints
    noise[first:][is_still[first:]] = noise[first:].max(initial=0)
    digits = is_still * np.fmin(last_digit(at.values), _AGREEMENT * abs(at.values))
    return np.fmax.reduce([method.noise, noise, digits]), bool(at.jacobian[stands].any())


N_ALONG = 7


def trial_offsets(way: Floats) -> Floats:
    """None, some steps along a way, and then a step and a half step in each variable alone."""
    return np.vstack([np.outer(np.arange(N_ALONG + 1), way), np.diag(way), np.diag(way / 2)])


def compare(
    given: Floats, offsets: Floats, values: Floats, n_residuals: int, *, has_few_digits: bool
) -> tuple[Floats, Bools, bool]:
    """The Jacobian by differences, where the given one is clearly wrong, and whether the steps were
    too short for the values' digits.

    `offsets` are those of `trial_offsets` as evaluated. If they end with the line, the answer has
    one column, which is for that.
    """
    line = values[: N_ALONG + 1]
    jumps = np.nan_to_num(abs(np.diff(line, axis=0)))
    stands, is_still = jumps.min(axis=0) == 0, jumps.max(axis=0) == 0
    noise = np.where(stands, jumps.max(axis=0), np.nan_to_num(noise_along(line)))
    own = slice(len(noise) - n_residuals, None)  # one that never moves may hide what others show
    # So may one that jumps by the same number of its last digits at each step.
    noise[own][is_still[own] | has_few_digits] = noise[own].max(initial=0)
    digits = is_still * np.fmin(last_digit(values[0]), _AGREEMENT * abs(values[0]))
    noise = np.fmax(np.fmax(noise, digits), EPSILON * abs(values[0]))
    # What the linear model leaves, so that points which a constraint has moved need no care.
    rests, foreseen = (values - values[0] - offsets @ given.T).T, abs(given) @ abs(offsets.T)
    n = given.shape[1]
    whole, half = (
        ([2], [1])
        if len(values) == N_ALONG + 1
        else np.arange(N_ALONG + 1, len(values)).reshape(2, n)
    )
    misses = 4 * rests[:, half] - rests[:, whole]
    doubts = _DOUBT * (abs(rests[:, whole] - 2 * rests[:, half]) + noise[:, np.newaxis])
    sizes = foreseen[:, whole]
    allowed = doubts + _AGREEMENT * (
        (_DOUBT if len(whole) == n else 0.1) * sizes + _AGREEMENT * sizes.max(axis=1, keepdims=True)
    )
    steps = offsets[whole].diagonal() if len(whole) == n else 1.0
    is_blurred = given[stands].any() or _DOUBT * noise.sum() > _AGREEMENT * sizes.max(axis=1).sum()
    return given[:, : len(whole)] + misses / steps, abs(misses) > allowed, bool(is_blurred)
