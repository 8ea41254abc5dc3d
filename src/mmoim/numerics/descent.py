"""What the smooth descents share: derivatives, noise, constraints, and the response to trouble."""

from abc import ABC, abstractmethod
from enum import Enum

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.numerics.differences import central, forward
from mmoim.numerics.function import EPSILON, Function, Point, Steps
from mmoim.numerics.noise import measure_noise
from mmoim.numerics.qp import Limits, Step, least_violation

_VISIBLE = 4  # a gain must be so many times the noise to be worth a step
_LOST_IN_NOISE = 1000  # a gain of up to so many times the noise may fail for the noise alone
_CLEARANCE = 10  # times a constraint's noise: steps aim so far inside it, to end up feasible
_SHORTEST_DIFFERENCE = 100  # times the noise in a variable
_LONGEST_DIFFERENCE = 30  # times the step that suits a function of ordinary scale
_NOISE_SPACING = 30  # difference steps
_MOST_NOISE = 1e-3  # relative; more is ruggedness
_MOST_MEASUREMENTS = 3
_BACKTRACKS = 8
_OVERSHOOT, _LEAST_RELIEF = 0.01, 1e-3  # shares of a violation


class Ending(Enum):
    CONVERGED = "converged"
    STALLED = "stalled"
    FLAT = "found no slope"
    INFEASIBLE = "found no way to meet the constraints"


class SmoothDescent(ABC):
    """A descent on the merit max(f) + sum(weights * max(c, 0)) (Han 1977).

    Attributes:
        point: The present iterate.
        reach: The longest step to try next.
        gain: What the last step was expected to gain, or did if that is more.
        aim: Where the last model had its minimum.
        is_restoring: Until the constraints are met, its steps only lower their violation.
        shares: The multipliers of the objectives.
        relative_noise: Per value, as a share of the size of the terms that it is made of.
    """

    def __init__(
        self,
        function: Function,
        start: Point,
        reach: float,
        rng: np.random.Generator,
        relative_noise: float = EPSILON,
    ) -> None:
        self.function, self.point, self.reach, self._rng = function, start, reach, rng
        self.gain, self.aim, self.is_restoring = np.inf, start.x, False
        self.relative_noise = np.full(len(start.values), relative_noise)
        self.jacobian = np.zeros((len(start.values), len(start.x)))
        n_obj = len(function.offsets)
        self._objectives, self.shares = slice(n_obj), np.full(n_obj, 1 / n_obj)
        self._constraints = slice(n_obj, n_obj + function.n_constraints)
        self._weights, self._multipliers = np.zeros((2, function.n_constraints))
        self._clearance = np.zeros(function.n_constraints)
        self._lagrangian = np.concatenate([self.shares, self._multipliers])
        self._is_central, self._n_measurements, self._measured_at = False, 0, np.inf
        self._size_up()

    @abstractmethod
    def _ideal_steps(self) -> Floats | None:
        """Those of forward differences that balance noise against curvature, if that is known."""

    @abstractmethod
    def _learn(self, jacobian: Floats) -> None:
        """Bring the model up to date with the derivatives at the present point."""

    @abstractmethod
    def _plan(self, limits: Limits) -> Step | None:
        """The step to the model's minimum. It sets `gain`. None if no step meets the limits."""

    @abstractmethod
    def _advance(self, step: Step, limits: Limits) -> Steps[bool]:
        """Move to a point of lower merit. False if none was found."""

    @property
    def is_feasible(self) -> bool:
        return not len(self._weights) or bool((self.point.values[self._constraints] <= 0).all())

    @property
    def merit_noise(self) -> float:
        return float(self._lagrangian @ self.noise[: self._constraints.stop])

    def value(self, at: Point) -> float:
        if len(self.shares) == 1:
            return float(at.values[0] - self.function.offsets[0])
        return float((at.values[self._objectives] - self.function.offsets).max())

    @property
    def floor(self) -> float:
        """By how much noise and the clearance from the constraints may keep it above a minimum."""
        return self.merit_noise + float(self._multipliers @ self._clearance)

    def slopes_at_bounds(self) -> Floats:
        """The Lagrangian's in the variables that a bound holds, which are its multipliers; or 0."""
        slopes, x = self._lagrangian @ self.jacobian[: self._constraints.stop], self.point.x
        return slopes * np.where(slopes > 0, x <= self.function.lower, x >= self.function.upper)

    def iterate(self) -> Steps[Ending | None]:
        """Take one step. Returns why there are no more, or None."""
        jacobian = yield from self.differentiate(is_central=self._is_central)
        if not np.isfinite(jacobian).all():
            return Ending.STALLED
        self._learn(jacobian)
        self._size_up()
        limits = self._limits(self.point)
        self.is_restoring &= not self.is_feasible
        if self.is_restoring or np.isnan(self.point.values[0]) or not (step := self._plan(limits)):
            self.gain = np.inf
            if self.is_feasible:
                return Ending.STALLED
            has_moved = yield from self._lower_the_violation(limits)
            return None if has_moved else Ending.INFEASIBLE
        self.aim = self.point.x + step.d
        if self.gain > _VISIBLE * self.merit_noise and (yield from self._advance(step, limits)):
            return None
        return (yield from self._recover())

    def measure_noise(self) -> Steps[None]:
        n = len(self.point.x)
        spacing = np.minimum(self._difference_steps(), EPSILON**0.5) * self._rng.uniform(-1, 1, n)
        spacing *= _NOISE_SPACING
        noise = yield from measure_noise(self.function, self.point, spacing)
        self.relative_noise = np.nan_to_num(noise / self._magnitudes).clip(EPSILON, _MOST_NOISE)
        self._n_measurements, self._measured_at = self._n_measurements + 1, self.point.values[0]
        self._size_up()

    def become_feasible(self) -> Steps[None]:
        """Iterates near a curved constraint lie just outside it. Step inside."""
        for _ in range(_BACKTRACKS):
            if self.is_feasible:
                return
            limits = self._limits(self.point)
            limits = limits._replace(b=limits.b + _OVERSHOOT * limits.b.clip(max=0))
            if not (yield from self._lower_the_violation(limits)):
                return

    def _size_up(self) -> None:
        self._sizes = self.function.sizes(self.point.x)
        self._magnitudes = np.fmax(abs(self.point.values), 0) + abs(self.jacobian) @ self._sizes
        self.noise = self.relative_noise * self._magnitudes
        if self.function.n_constraints:
            kept = (
                self.function.clearance * abs(self.jacobian[self._constraints]) @ (1 + self._sizes)
            )
            self._clearance = _CLEARANCE * self.noise[self._constraints] + kept

    @property
    def worst_noise(self) -> float:
        """The relative noise of the objective, or of the constraints if theirs is greater."""
        return float(self.relative_noise[: self._constraints.stop].max())

    def _difference_steps(self) -> Floats:
        noise, ideal = self.worst_noise, self._ideal_steps()
        ordinary = noise**0.5
        if ideal is None:
            return np.full(len(self._sizes), ordinary)
        steps = np.fmax(ideal, _SHORTEST_DIFFERENCE * noise * self._sizes + EPSILON**2)
        return np.minimum(steps, min(_LONGEST_DIFFERENCE * ordinary, _MOST_NOISE**0.5))

    @property
    def central_steps(self) -> Floats:
        return np.asarray(self._difference_steps() ** (2 / 3))

    def differentiate(self, *, is_central: bool) -> Steps[Floats]:
        """The Jacobian at the present point."""
        if self.point.jacobian is not None:
            return self.point.jacobian
        if is_central:
            return (yield from central(self.function, self.point, self.central_steps))
        steps = self._difference_steps()
        return (yield from forward(self.function, self.point, steps, self._diagonal()))

    def _diagonal(self) -> Floats | None:
        """That of the Lagrangian's Hessian, if it is known."""
        return None

    def _recover(self) -> Steps[Ending | None]:
        """No step gains. Doubt the noise, then the differences (Berahas, Byrd and Nocedal 2019)."""
        # At a root the sum of squares has no slope, but its residuals have.
        has_slope = np.delete(self.jacobian, self._constraints, axis=0).any()
        is_explained = has_slope and self.gain <= _VISIBLE * self.merit_noise
        is_exact = is_explained and self.worst_noise <= _CLEARANCE * EPSILON
        is_stale = abs(self.point.values[0] - self._measured_at) > _LOST_IN_NOISE * self.noise[0]
        if is_stale and not is_exact and self._n_measurements < _MOST_MEASUREMENTS:
            before = self.worst_noise
            yield from self.measure_noise()
            if not 0.1 < self.worst_noise / before < 10:
                return None
        if not self._is_central and self.point.jacobian is None:
            self._is_central = True
            return None
        if not has_slope:
            return Ending.FLAT
        is_noise = self.gain <= _LOST_IN_NOISE * self.merit_noise
        return Ending.CONVERGED if is_noise else Ending.STALLED

    def _limits(self, at: Point) -> Limits:
        A, room = self.jacobian[self._constraints], -at.values[self._constraints]
        if len(room):  # no step can clear a constraint that has no slope
            room = room - self._clearance * A.any(axis=1)
        return Limits(A, room, self.function.lower - at.x, self.function.upper - at.x)

    def _weigh(self, step: Step) -> None:
        """Powell's (1978) weights, with which the step lowers the merit."""
        if len(self._lagrangian) > 1:
            self.shares, self._multipliers = step.shares, step.multipliers
            self._lagrangian = np.concatenate([step.shares, step.multipliers])
            self._weights = np.maximum(2 * step.multipliers, (self._weights + step.multipliers) / 2)

    def _penalty(self, constraints: Floats) -> float:
        if not len(constraints):
            return 0.0
        return float(self._weights @ np.maximum(constraints + self._clearance, 0))

    def _merit(self, at: Point) -> float:
        """inf for a failed evaluation."""
        merit = self.value(at) + self._penalty(at.values[self._constraints])
        return float(merit) if merit < np.inf else np.inf

    def _try(self, d: Floats) -> Steps[Point]:
        x = np.minimum(np.maximum(self.point.x + d, self.function.lower), self.function.upper)
        return (yield from self.function.observe(x[np.newaxis])).point(0)

    def _lower_the_violation(self, limits: Limits) -> Steps[bool]:
        lengths = np.linalg.norm(limits.A, axis=1)
        scales = np.where(lengths > 0, lengths, np.inf)

        def violation(at: Point) -> float:
            return float(np.linalg.norm(np.maximum(at.values[self._constraints], 0) / scales))

        d = least_violation(limits, self.reach)
        for _ in range(_BACKTRACKS):
            if not d.any():
                break
            trial = yield from self._try(d)
            if violation(trial) < (1 - _LEAST_RELIEF) * violation(self.point):
                self.point, self.reach = trial, 2 * float(abs(d).max())
                return True
            d = d / 4
        return False
