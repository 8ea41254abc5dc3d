"""Quadratics fitted to a descent's latest trials, which show where a smooth basin ends.

All is in the coordinates of the trials, scaled so that they reach about 1 in each direction.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from mmoim.common.arrays import Floats, Ints

MOST_COLUMNS = 20
_MOST_MISFIT = 0.1  # as a share of the values' deviation
_TRUSTED = 10.0  # how far a leap may go in each direction
_NEGLIGIBLE_GAIN = 0.02  # a direction with this share of the gain is worth no long way
_RIDGE, _HIGHEST = 1e-12, 1e60
_LEAST_SHRINK, _MOST_SHRINK, _ABOVE_THE_ERROR = 0.4, 1e-3, 4
_CLEARANCE = 3  # misfits that are kept from a limit


class Coordinates(NamedTuple):
    """Trials along the axes of their shape, in units of their typical `reach`."""

    Z: Floats
    reach: float


class Quadratic(NamedTuple):
    """`deviation` is that of the values that it was fitted to."""

    constant: float
    slopes: Floats
    hessian: Floats
    misfit: float
    deviation: float

    def value(self, z: Floats) -> float:
        return float(self.constant + z @ (self.slopes + self.hessian @ z / 2))

    def gradient(self, z: Floats) -> Floats:
        return self.slopes + self.hessian @ z


class Bowl(NamedTuple):
    """A quadratic of the heights to some `power`, and the place that is worth a leap."""

    fit: Quadratic
    power: int
    bottom: Floats
    axes: Floats
    curvatures: Floats

    def next_shape(self, height: float) -> Floats | None:
        """Steps over which the bowl rises by a little more than its error at the bottom.

        None if it did not foresee the `height` there.
        """
        error = abs(min(height, _HIGHEST) ** self.power - self.fit.value(self.bottom))
        if error > max(
            _MOST_MISFIT * self.fit.deviation, abs(self.fit.constant - height**self.power) / 2
        ):
            return None
        lengths = np.sqrt(_ABOVE_THE_ERROR * (error + self.fit.misfit) / self.curvatures)
        way = abs(self.bottom @ self.axes)
        is_far = way > _TRUSTED / 2
        return self.axes * np.where(is_far, way / 2, lengths.clip(_MOST_SHRINK, _LEAST_SHRINK))


def n_needed(width: int) -> int:
    """How many trials a fit takes: some more than it has coefficients, so that a misfit shows."""
    return int(1.25 * (width + 1) * (width + 2) / 2) + 3


def in_coordinates(offsets: Floats, shape: Floats) -> Coordinates | None:
    """None if the trials, which were drawn in this `shape`, have no extent."""
    Z = np.linalg.solve(shape, offsets.T).T
    reach = math.sqrt((Z**2).mean())
    return Coordinates(Z / reach, reach) if 0 < reach < np.inf else None


@functools.cache
def _pairs(width: int) -> tuple[Ints, ...]:
    return np.triu_indices(width)


def _fit(Z: Floats, values: Floats) -> Quadratic | None:
    """None if the values are not those of a quadratic."""
    (n, width), least, (a, b) = Z.shape, values.min(), _pairs(Z.shape[1])
    if not 0 < values.max() - least < _HIGHEST:
        return None
    terms, rises = np.hstack([np.ones((n, 1)), Z, Z[:, a] * Z[:, b]]), values - least
    gram = terms.T @ terms
    gram.flat[:: len(gram) + 1] += _RIDGE * n
    weights = np.linalg.solve(gram, terms.T @ rises)
    misfit = np.sqrt(((terms @ weights - rises) ** 2).sum() / (n - len(gram)))
    if not misfit < _MOST_MISFIT * (deviation := rises.std()):
        return None
    upper = np.zeros((width, width))
    upper[a, b] = weights[width + 1 :]
    misfit += _RIDGE * deviation
    return Quadratic(least + weights[0], weights[1 : width + 1], upper + upper.T, misfit, deviation)


def fit_bowl(Z: Floats, heights: Floats) -> Bowl | None:
    """None if none fits. Heights that reach down towards 0 may be a norm, whose square does."""
    fit, power = _fit(Z, heights), 1
    if not fit and 0 <= heights.min() < np.ptp(heights) < _HIGHEST:
        fit, power = _fit(Z, heights**2), 2
    if not fit:
        return None
    curvatures, axes = np.linalg.eigh(fit.hessian)
    slopes = fit.slopes @ axes
    curvatures = np.maximum(abs(curvatures), np.maximum(fit.misfit, abs(slopes) / _TRUSTED))
    way, gains = -slopes / curvatures, slopes**2 / curvatures
    way = np.where(gains < _NEGLIGIBLE_GAIN * gains.sum(), way.clip(-1, 1), way)
    return Bowl(fit, power, axes @ way, axes, curvatures)


def fit_bowl_within_limits(Z: Floats, values: Floats, margins: Floats) -> Bowl | None:
    """The same where each column of `margins` must stay at or below 0."""
    from scipy.optimize import minimize  # slow to import

    is_near = margins.max(axis=0) + _TRUSTED * np.ptp(margins, axis=0) > 0
    fits = [_fit(Z, column) for column in (values, *margins.T[is_near])]
    if not all(fits):
        return None
    fit, *limits = filter(None, fits)
    width, damping = Z.shape[1], fit.misfit / fit.deviation
    found = minimize(
        lambda z: (fit.value(z) - fit.constant) / fit.deviation + damping * z @ z,
        np.zeros(width),
        jac=lambda z: fit.gradient(z) / fit.deviation + 2 * damping * z,
        method="SLSQP",
        bounds=[(-_TRUSTED, _TRUSTED)] * width,
        constraints=[
            {
                "type": "ineq",
                "fun": lambda z, g=limit: -(g.value(z) + _CLEARANCE * g.misfit) / g.deviation,
                "jac": lambda z, g=limit: -g.gradient(z) / g.deviation,
            }
            for limit in limits
        ],
        options={"ftol": _RIDGE, "maxiter": 30},
    )
    if not np.isfinite(found.x).all():
        return None
    return Bowl(fit, 1, found.x, np.eye(width), np.full(width, fit.deviation))
