"""Sequential quadratic programming with damped BFGS (Nocedal and Wright 2006, algorithm 18.3)."""

import math

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from mmoim.common.arrays import Floats
from mmoim.numerics.descent import SmoothDescent
from mmoim.numerics.function import Point, Steps
from mmoim.numerics.qp import Limits, Step, solve_minimax

_ARMIJO = 1e-4
_DAMPING = 0.2
_BACKTRACKS, _EXTENSIONS = 10, 10
_GROWTH, _SHORT = 3, 0.07
_NEARLY_STRAIGHT = 0.75  # of the gain that the slope alone foresees
_CLEAR_FALL = 1e4  # times the noise: the slopes along such a step are known to two digits
_DIFFERENCE = 6  # 2 would balance noise against bias, but the Hessian corrects most of the bias
_X = np.linspace(-2, 2, 80)  # where `steepening` looks for its root
_SCALES, _MEAN_SLOPES = np.exp(_X), 2 * np.expm1(_X) / _X


def inverse_root(hessian: Floats) -> Floats | None:
    """T with T T' = inv(hessian); None unless that is positive definite."""
    factor, failed = dpotrf(hessian)
    return None if failed else np.asarray(dtrtri(factor)[0])


def bfgs(hessian: Floats, s: Floats, y: Floats) -> Floats:
    """The Hessian after a step s that changed the gradient by y, with Powell's (1978) damping.

    One that proves too steep shrinks as a whole (Al-Baali 1998), since the update alone is slow to
    mend that, and far from a minimum the curvature can fall by orders of magnitude.
    """
    image = hessian @ s
    expected, found = s @ image, s @ y
    if not 0 < expected < np.inf:
        return hessian
    if 0 < found < expected:
        shrink = max(float(found / expected), _DAMPING)
        hessian, image, expected = shrink * hessian, shrink * image, shrink * expected
    if found < _DAMPING * expected:
        share = (1 - _DAMPING) * expected / (expected - found)
        y, found = share * y + (1 - share) * image, _DAMPING * expected
    return np.asarray(
        hessian + y[:, np.newaxis] * (y / found) - image[:, np.newaxis] * (image / expected)
    )


def steepening(first: float, last: float) -> float:
    """By how much a step has steepened a function that is a quadratic on another scale.

    `first` and `last` are the slopes at the step's ends, over the mean slope. If exp(k f) is a
    convex quadratic, x = k (f_last - f_first) solves 2 (e^x - 1) / x = first + last e^x, and the
    answer is e^-x (after Spedicato 1976). So a logarithm or a power costs BFGS little.
    """
    misfits = _MEAN_SLOPES - first - last * _SCALES
    rows = np.flatnonzero((misfits[1:] * misfits[:-1] < 0) & (last * _SCALES[1:] < first))
    if not len(rows):
        return 1.0
    i = rows[abs(_X[rows]).argmin()]
    return math.exp(-_X[i] - (_X[1] - _X[0]) * misfits[i] / (misfits[i] - misfits[i + 1]))


class SQP(SmoothDescent):
    """`hessian` is that of the Lagrangian. It may be set beforehand, from a descent nearby."""

    hessian: Floats | None = None
    _root: Floats
    _last: Point | None = None
    _is_guessed = False

    def _diagonal(self) -> Floats | None:
        return None if self.hessian is None or self._is_guessed else self.hessian.diagonal()

    def _ideal_steps(self) -> Floats | None:
        curvatures = self._diagonal()
        if curvatures is None:
            return None
        return np.asarray(_DIFFERENCE * np.sqrt(self.merit_noise / curvatures))

    def _learn(self, jacobian: Floats) -> None:
        if self._last is not None and self.hessian is not None:
            s, weights = self.point.x - self._last.x, self._lagrangian
            before, now = weights @ self.jacobian, weights @ jacobian
            fall, factor = weights @ (self._last.values - self.point.values), 1.0
            if fall > _CLEAR_FALL * self.merit_noise and not self._multipliers.any():
                factor = steepening(-before @ s / fall, -now @ s / fall)
            self.hessian, y = factor * self.hessian, now - factor * before
            if self._is_guessed and s @ y > 0:
                self.hessian = np.eye(len(s)) * (s @ y) / (s @ s)
            self.hessian, self._is_guessed = bfgs(self.hessian, s, y), False
        self.jacobian, self._last = jacobian, None

    def _plan(self, limits: Limits) -> Step | None:
        gradients, n = self.jacobian[self._objectives], len(self.point.x)
        root = None if self.hessian is None else inverse_root(self.hessian)
        if root is None or not np.isfinite(root).all():
            steepness = math.hypot(*abs(gradients).max(axis=0)) / self.reach or 1.0
            self.hessian, self._is_guessed = np.eye(n) * steepness, True
            root = np.eye(n) / steepness**0.5
        self._root = root
        values = self.point.values[self._objectives] - self.function.offsets
        values -= values.max()
        if step := solve_minimax(root, values, gradients, limits, self.shares):
            self._weigh(step)
            self.gain = self._penalty(self.point.values[self._constraints])
            self.gain -= (values + gradients @ step.d).max()
        return step

    def trade_off(self, longest: float) -> float:
        """By how much the objectives draw apart over a short step along the Pareto set.

        That is at most `longest`, and a small part of the way to the minimum of one alone.
        """
        gradients = self.jacobian[self._objectives]
        apart = gradients - gradients.mean(axis=0)
        steepest = np.linalg.norm(apart, axis=1).max()
        return float(
            min(longest * steepest, _SHORT * np.square(apart @ self._root).sum(axis=1).max())
        )

    def _corrected(self, trial: Point) -> Steps[Point]:
        """The second-order correction: back to the kinks and limits that a step has curved off."""
        is_active, d = self.shares > 0, trial.x - self.point.x
        if np.isnan(trial.values).any() or not (
            is_active.sum() > 1 or (trial.values[self._constraints] > 0).any()
        ):
            return trial
        limits, expected = self._limits(trial), self.point.values + self.jacobian @ d
        excess = (expected[self._constraints] + self._clearance).clip(min=0)
        misses = (trial.values - expected)[self._objectives][is_active]
        gradients = self.jacobian[self._objectives]
        apart = (gradients - self.shares @ gradients)[is_active]
        limits = limits._replace(b=limits.b + excess)
        back = solve_minimax(self._root, misses, apart, limits, self.shares[is_active])
        if not back or not 0 < back.d @ back.d < d @ d:
            return trial
        return min(trial, (yield from self._try(d + back.d)), key=self._merit)

    def _advance(self, step: Step, limits: Limits) -> Steps[bool]:
        """A line search. It goes on while the merit falls nearly as fast as it began to."""
        before, slope, length = self._merit(self.point), self.gain, math.hypot(*step.d)
        if not length:
            return False
        share = min(1.0, self.reach / length)
        for n_backtracks in range(_BACKTRACKS):
            trial = yield from self._try(share * step.d)
            if not n_backtracks and before - self._merit(trial) < _ARMIJO * share * slope:
                trial = yield from self._corrected(trial)
            if (ratio := (before - self._merit(trial)) / (share * slope)) >= _ARMIJO:
                break
            share *= min(max(0.5 / (1 - ratio), 0.1), 0.5) if ratio > -np.inf else 0.4
            if share * slope < self.merit_noise:
                return False
        else:
            return False
        for _ in range(0 if n_backtracks else _EXTENSIONS):
            if ratio < _NEARLY_STRAIGHT or (share >= 1 and np.count_nonzero(self._lagrangian) > 1):
                break
            longer = share * _GROWTH if share >= 1 else min(share * _GROWTH, 1)
            further = yield from self._try(longer * step.d)
            if not self._merit(further) < self._merit(trial):
                break
            trial, share = further, longer
            ratio = (before - self._merit(trial)) / (share * slope)
        self.gain = max(slope / 2, before - self._merit(trial))
        self.reach = max(_GROWTH * share * length, self.reach / 2)
        self._last, self.point = self.point, trial
        return True
