"""Meeting linear and cheap constraints before a point is paid for."""

import numpy as np

from mmoim.common.arrays import Bools, Floats
from mmoim.kernels.projection import project
from mmoim.problem import Problem
from mmoim.problem.constraints import Constraint
from mmoim.problem.variables import Real

# Aim this far inside a limit, as a share of what the quantity spans, so that no rounding in the
# user's own test can put the point outside.
_CLEARANCE = 1e-10
_ROUNDING = 4 * np.finfo(float).eps
_NEWTON_STEPS = 12
_DIFFERENCE_STEP = 1e-7


def can_be_met_beforehand(constraint: Constraint) -> bool:
    return constraint.cheap or constraint.linear is not None


class Repair:
    """Moves points by the least distance that meets these constraints."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._space = problem, problem.space
        self._cheap = [c for c in problem.constraints if c.cheap]
        none = (np.empty((0, problem.n_var)), np.empty(0), np.empty(0))
        linear = [none, *filter(None, (c.linear for c in problem.constraints))]
        self._A, low, high = (np.concatenate(part) for part in zip(*linear, strict=True))
        span = abs(self._A) @ abs(problem.bounds).max(axis=1)
        clearance = np.minimum(_CLEARANCE * span, (high - low) / 2)
        # Sums of steps are exact but for rounding. Other points must keep a clearance, or be moved.
        is_exact = ~self._A[:, ~self._space.discrete].any(axis=1)
        ends = np.abs(np.where(np.isfinite([low, high]), [low, high], 0)).max(axis=0)
        rounding = _ROUNDING * np.where(ends > 0, ends, span) * bool(self._space.grids)
        slack = np.where(
            low == high, _CLEARANCE * span / 100, np.where(is_exact, rounding, -clearance / 2)
        )
        self._aims = np.array([low + clearance, high - clearance])
        self._limits = np.array([low - slack, high + slack])
        self._has_succeeded = False
        # In steps, a stepped variable is a whole number. An ordered one is rounded on its own.
        self._origin, self._step = np.zeros(problem.n_var), np.ones(problem.n_var)
        self._is_uneven = np.zeros(problem.n_var, dtype=bool)
        for j, grid in self._space.grids.items():
            if isinstance(grid, Real):
                self._origin[j], self._step[j] = grid.low, grid.step
            self._is_uneven[j] = not isinstance(grid, Real)

    def __call__(self, U: Floats) -> tuple[Floats, Bools]:
        """The moved points, and which are worth evaluating.

        While no point has ever met the constraints, all are: the least infeasible is then wanted.
        """
        X = self._space.decode(U)
        is_moved = ~self._is_met(X)
        is_met = ~is_moved
        if is_moved.any():
            U = U.copy()
            U[is_moved] = self._space.encode(self._moved(X[is_moved])).clip(0, 1)
            is_met[is_moved] = self._is_met(self._space.decode(U[is_moved]))
        self._has_succeeded |= bool(is_met.any())
        return U, is_met | (not self._has_succeeded)

    def allowed(self, X: Floats) -> Floats:
        """Those of some points, in the user's units, that need no moving."""
        return X[self._is_met(X)]

    def _is_met(self, X: Floats) -> Bools:
        values = np.einsum("nd,kd->nk", X, self._A)
        is_met = ((self._limits[0] <= values) & (values <= self._limits[1])).all(axis=1)
        for i in np.flatnonzero(is_met) if self._cheap else ():
            margins = self._margins(X[i])
            is_met[i] = margins is not None and not (margins > 0).any()
        return is_met

    def _margins(self, x: Floats) -> Floats | None:
        """Those of the cheap constraints; None where one of them has no value."""
        try:
            measured = [self._problem.probe(constraint, x) for constraint in self._cheap]
        except Exception:  # the evaluation reports it, if no point gets past this
            return None
        if any(np.isnan(quantity) for quantity, _ in measured):
            return None
        return np.concatenate([margins for _, margins in measured])

    def _moved(self, X: Floats) -> Floats:
        self._project(X, self._A, self._aims)
        for x in X[:, np.newaxis] if self._cheap else ():
            for _ in range(_NEWTON_STEPS):
                if (plane := self._tangents(x[0])) is None:
                    break
                before = x.copy()
                self._project(x, np.vstack([self._A, plane[0]]), np.hstack([self._aims, plane[1]]))
                if np.array_equal(x, before):
                    break
        return X

    def _tangents(self, x: Floats) -> tuple[Floats, Floats] | None:
        """The cheap constraints as linear ones near x; None if they are met, or have no slope."""
        margins, space = self._margins(x), self._space
        if margins is None or not (margins > 0).any():
            return None
        values, low, high = as_ranges(margins)
        scales = space.scales(x[np.newaxis])[0]
        steps = np.where(space.discrete, self._step, _DIFFERENCE_STEP * scales)
        steps[x + steps > space.upper] *= -1
        slopes = np.zeros((len(values), len(x)))
        for d in np.flatnonzero(scales * ~self._is_uneven):
            nearby = self._margins(x + steps[d] * (np.arange(len(x)) == d))
            if nearby is not None and nearby.shape == margins.shape:
                slopes[:, d] = np.nan_to_num((as_ranges(nearby)[0] - values) / steps[d])
        if not slopes.any():
            return None
        # Newton's steps near a convex limit from outside, so they aim a little past it.
        overshoot = 0.01 * np.fmax.reduce(margins, axis=1).clip(min=0)
        clearance = np.minimum(overshoot + _CLEARANCE * abs(slopes) @ scales, (high - low) / 2)
        return slopes, np.array([low + clearance, high - clearance]) - values + slopes @ x

    def _project(self, X: Floats, A: Floats, limits: Floats) -> None:
        space, each, origin, step = self._space, (len(X), 1, 1), self._origin, self._step
        box = (np.array([space.lower, space.upper]) - origin) / step
        A, limits = np.tile(A * step, each), np.tile(limits - A @ origin, each)
        scales, is_whole = space.scales(X) / step, space.discrete & ~self._is_uneven
        for turn in range(1 + self._is_uneven.any()):  # then the others make up for that rounding
            is_held = self._is_uneven & (turn > 0)
            moved = (X - origin) / step
            project(moved, np.where(is_held, 0, scales), box, A, limits, is_whole)
            X[:] = space.snapped(moved * step + origin)


def as_ranges(margins: Floats) -> tuple[Floats, Floats, Floats]:
    """Margins (..., 2) as a value for each entry, and the least and most that it may be."""
    below, above = margins[..., 0], margins[..., 1]
    values = np.where(np.isnan(above), below, above)
    return values, np.where(np.isnan(below + above), -np.inf, below + above), np.zeros_like(values)
