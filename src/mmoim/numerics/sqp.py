"""Sequential quadratic programming with damped BFGS (Nocedal and Wright 2006, algorithm 18.3)."""

import math

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from mmoim.common.arrays import Floats
from mmoim.numerics.descent import SmoothDescent
from mmoim.numerics.function import Point, Steps
from mmoim.numerics.qp import Limits, Step, solve_qp

_ARMIJO = 1e-4
_DAMPING = 0.2
_BACKTRACKS, _EXTENSIONS = 10, 10
_GROWTH = 3
_NEARLY_STRAIGHT = 0.75  # of the gain that the slope alone foresees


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
        shrink = max(found / expected, _DAMPING)
        hessian, image, expected = shrink * hessian, shrink * image, shrink * expected
    if found < _DAMPING * expected:
        share = (1 - _DAMPING) * expected / (expected - found)
        y, found = share * y + (1 - share) * image, _DAMPING * expected
    return np.asarray(
        hessian + y[:, np.newaxis] * (y / found) - image[:, np.newaxis] * (image / expected)
    )


class SQP(SmoothDescent):
    """`hessian` is that of the Lagrangian. It may be set beforehand, from a descent nearby."""

    hessian: Floats | None = None
    _last: Point | None = None
    _is_guessed = False

    def _ideal_steps(self) -> Floats | None:
        if self.hessian is None or self._is_guessed:
            return None
        return np.asarray(2 * np.sqrt(self.merit_noise / self.hessian.diagonal()))

    def _learn(self, jacobian: Floats) -> None:
        weights = np.concatenate([[1.0], self._multipliers])
        if self._last is not None and self.hessian is not None:
            s, y = self.point.x - self._last.x, weights @ (jacobian - self.jacobian)
            if self._is_guessed and s @ y > 0:
                self.hessian = np.eye(len(s)) * (s @ y) / (s @ s)
            self.hessian, self._is_guessed = bfgs(self.hessian, s, y), False
        self.jacobian, self._last = jacobian, None

    def _plan(self, limits: Limits) -> Step | None:
        gradient = self.jacobian[0]
        root = None if self.hessian is None else inverse_root(self.hessian)
        if root is None or not np.isfinite(root).all():
            steepness = math.hypot(*gradient) / self.reach or 1.0
            self.hessian, self._is_guessed = np.eye(len(gradient)) * steepness, True
            root = np.eye(len(gradient)) / steepness**0.5
        self._root = root
        if step := solve_qp(root, gradient, limits):
            self._weigh(step)
            self.gain = self._penalty(self.point.values[self._constraints]) - gradient @ step.d
        return step

    def _advance(self, step: Step, limits: Limits) -> Steps[bool]:
        """A line search. It goes on while the merit falls nearly as fast as it began to."""
        before, slope, length = self._merit(self.point), self.gain, math.hypot(*step.d)
        if not length:
            return False
        share = min(1.0, self.reach / length)
        for n_backtracks in range(_BACKTRACKS):
            trial = yield from self._try(share * step.d)
            if not n_backtracks and before - self._merit(trial) < _ARMIJO * share * slope:
                trial = yield from self._corrected(trial, self._root)
            if (ratio := (before - self._merit(trial)) / (share * slope)) >= _ARMIJO:
                break
            share *= min(max(0.5 / (1 - ratio), 0.1), 0.5) if ratio > -np.inf else 0.4
            if share * slope < self.merit_noise:
                return False
        else:
            return False
        for _ in range(0 if n_backtracks else _EXTENSIONS):
            if ratio < _NEARLY_STRAIGHT or (share >= 1 and step.multipliers.any()):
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
