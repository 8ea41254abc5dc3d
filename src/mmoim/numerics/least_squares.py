"""Levenberg-Marquardt as a trust-region method (Moré 1978), and the standard errors of a fit."""

import math

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.numerics.descent import SmoothDescent
from mmoim.numerics.function import EPSILON, Point, Steps
from mmoim.numerics.qp import Limits, Step, solve_qp

_ACCEPTED, _POOR, _GOOD = 1e-4, 0.25, 0.75  # gains, as shares of what the model foresaw
_TRIES = 12
_GROWTH = 3
# On a bound, a parameter often switches others off. So a step from afar stops short of it.
_TO_A_BOUND, _AFAR = 0.9, 1e-3
_UNRESOLVED = 10  # times the error of a Jacobian


class LevenbergMarquardt(SmoothDescent):
    """For an objective that is a sum of squares, whose Hessian is then nearly 2 J'J."""

    @property
    def _residuals(self) -> slice:
        return slice(self._constraints.stop, None)

    def _size_up(self) -> None:
        super()._size_up()
        residuals, noise = self.point.values[self._residuals], self.noise[self._residuals]
        self.noise[0] = (
            np.linalg.norm((2 * abs(residuals) + noise) * noise) + EPSILON * self.point.values[0]
        )

    @property
    def worst_noise(self) -> float:
        noise, size = (np.linalg.norm(a[self._residuals]) for a in (self.noise, self._magnitudes))
        return max(
            float(self.relative_noise[self._constraints].max(initial=EPSILON)),
            float(noise / (size or 1.0)),
        )

    def _ideal_steps(self) -> Floats | None:
        slopes = np.linalg.norm(self.jacobian[self._residuals], axis=0)
        size = np.linalg.norm(self._magnitudes[self._residuals])
        return self.worst_noise**0.5 * size / slopes if slopes.any() else None

    def _learn(self, jacobian: Floats) -> None:
        self.jacobian = jacobian
        J, residuals = self.jacobian[self._residuals], self.point.values[self._residuals]
        self.jacobian[0] = 2 * np.nan_to_num(residuals) @ J
        _, singular, self._axes = np.linalg.svd(J, full_matrices=len(J) < J.shape[1])
        self._curvatures = np.zeros(J.shape[1])
        self._curvatures[: len(singular)] = 2 * singular**2
        # Along an axis whose slope is below the error of the differences, no step is taken.
        errors = abs(self._axes) @ np.linalg.norm(J, axis=0) * self.worst_noise**0.5
        is_unknown = self._curvatures <= 2 * (_UNRESOLVED * errors) ** 2
        self._curvatures[is_unknown] = self._curvatures[0] or 1.0
        self._curvatures += EPSILON**2 * self._curvatures[0]

    def standard_errors(self, masked: list[int]) -> Steps[Floats]:
        """At the present point. Two kinds of difference show the Jacobian's error."""
        self.jacobian = yield from self.differentiate(is_central=False)
        self._size_up()
        rough = (yield from self.differentiate(is_central=False))[self._residuals]
        J = (yield from self.differentiate(is_central=True))[self._residuals]
        errors = np.linalg.norm(J - rough, axis=0)
        if not np.isfinite(errors).all():
            return np.full(len(errors), np.inf)
        residuals = self.point.values[self._residuals]
        return standard_errors(np.delete(J, masked, 0), np.delete(residuals, masked), errors)

    def _root(self, damping: float) -> Floats:
        return np.asarray(self._axes.T / np.sqrt(self._curvatures + damping))

    def _foreseen(self, d: Floats) -> float:
        """What the model expects a step to gain."""
        change, values = self.jacobian @ d, self.point.values[self._constraints]
        relief = self._penalty(values) - self._penalty(values + change[self._constraints])
        return float(relief - change[0] - change[self._residuals] @ change[self._residuals])

    def _plan(self, limits: Limits) -> Step | None:
        step = solve_qp(self._root(0), self.jacobian[0], limits) or self._within_reach(limits)[0]
        if step:
            self._weigh(step)
            self.gain = self._foreseen(step.d)
            if self.gain < 0 and (step := self._within_reach(limits)[0]):
                self.gain = abs(self._foreseen(step.d))
        return step

    def _within_reach(self, limits: Limits) -> tuple[Step | None, float]:
        """The step whose damping keeps it within the trust region, and that damping."""
        along, damping = self._axes @ self.jacobian[0], 0.0
        for _ in range(_TRIES):  # Hebden's iteration, as if there were no limits
            d = along / (self._curvatures + damping)
            if (length := math.hypot(*d)) <= 1.1 * self.reach:
                break
            rate = d @ (d / (self._curvatures + damping))
            damping += (length / self.reach - 1) * length**2 / rate
        step = solve_qp(self._root(damping), self.jacobian[0], limits)
        while step and damping > self._curvatures.min() and math.hypot(*step.d) < self.reach / 2:
            bolder = solve_qp(self._root(damping / 10), self.jacobian[0], limits)
            if not bolder or math.hypot(*bolder.d) > self.reach:
                break
            step, damping = bolder, damping / 10
        return step, damping

    def _advance(self, step: Step, limits: Limits) -> Steps[bool]:
        low, high = (np.where(abs(way) > _AFAR, _TO_A_BOUND * way, way) for way in limits[2:])
        limits = limits._replace(low=low, high=high)
        for _ in range(_TRIES):
            d, damping = step.d, 0.0
            if math.hypot(*d) > self.reach or ((d < low) | (d > high)).any():
                damped, damping = self._within_reach(limits)
                if damped:
                    self._weigh(damped)
                    d = damped.d
                d = d * min(1.0, 1.1 * self.reach / (math.hypot(*d) or 1.0))
            before, foreseen = self._merit(self.point), self._foreseen(d)
            if not foreseen > self.merit_noise:
                return False
            trial = yield from self._try(d)
            if before - self._merit(trial) < _GOOD * foreseen:
                trial = yield from self._bent(trial, self._root(damping))
            ratio, length = (before - self._merit(trial)) / foreseen, math.hypot(*d)
            if ratio > _GOOD:
                self.reach = max(self.reach, _GROWTH * length)
            elif ratio < _POOR:
                self.reach = length / _GROWTH
            if ratio > _ACCEPTED:
                self.point = trial
                return True
        return False

    def _bent(self, trial: Point, root: Floats) -> Steps[Point]:
        """Geodesic acceleration (Transtrum and Sethna 2012): back onto a curved valley."""
        d, J = trial.x - self.point.x, self.jacobian[self._residuals]
        miss = (trial.values - self.point.values)[self._residuals] - J @ d
        back = (
            solve_qp(root, 2 * miss @ J, self._limits(trial))
            if np.isfinite(trial.values).all()
            else None
        )
        if not back or not 0 < math.hypot(*back.d) < math.hypot(*d):
            return trial
        return min(trial, (yield from self._try(d + back.d)), key=self._merit)


def standard_errors(J: Floats, residuals: Floats, errors: Floats) -> Floats:
    """The roots of the diagonal of s^2 inv(J'J), where s^2 is the variance of the residuals.

    `errors` is the error of each column of J, as a norm. A direction in which the residuals change
    by no more than that is not resolved, and every variable that has a part in it gets inf.
    """
    lengths = np.maximum(np.linalg.norm(J, axis=0), errors) + np.finfo(float).tiny
    _, found, axes = np.linalg.svd(J / lengths, full_matrices=len(J) < J.shape[1])
    singular = np.append(found, np.zeros(len(axes) - len(found)))
    doubts = _UNRESOLVED * (abs(axes) @ (errors / lengths) + EPSILON)
    is_resolved = singular > doubts
    if not 0 < is_resolved.sum() < len(J):
        return np.full(len(axes), np.inf)
    variance = residuals @ residuals / (len(J) - is_resolved.sum())
    spreads = np.linalg.norm(axes[is_resolved] / singular[is_resolved, np.newaxis], axis=0)
    parts = np.linalg.norm(axes[~is_resolved], axis=0)
    is_unknown = parts > min(doubts[~is_resolved].max(initial=0) / singular[is_resolved].min(), 0.1)
    return np.where(is_unknown, np.inf, variance**0.5 * spreads / lengths)
