"""Gaussian process regression: Matérn 5/2, a length per column, and a fitted nugget.

It is written on SciPy because the search refits it from its last values, and predicts in thousands
of small batches. scikit-learn's does neither quickly; the tests compare the two.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, lapack
from scipy.spatial.distance import cdist

from mmoim.common.arrays import Floats

_LENGTHS, _NUGGETS = (0.01, 100.0), (1e-10, 1.0)
_USUAL_LENGTH, _LENGTH_SPREAD = 0.4, 1.5  # per root of the number of columns; of the logarithm
_FIRST_NUGGET, _MOST_STEPS, _SETTLED = 1e-4, 25, 1e-4


@dataclass(frozen=True)
class Shape:
    """The lengths over which a function changes, and its noise as a share of its variance."""

    lengths: Floats
    nugget: float

    @staticmethod
    def usual(width: int) -> "Shape":
        return Shape(np.full(width, _USUAL_LENGTH * np.sqrt(width)), _FIRST_NUGGET)


def _distances(A: Floats, B: Floats, lengths: Floats) -> Floats:
    return cdist(A * (np.sqrt(5) / lengths), B * (np.sqrt(5) / lengths))


def _matern(r: Floats) -> Floats:
    return (1 + r * (1 + r / 3)) * np.exp(-r)


def _inverse_root(correlations: Floats, nugget: float) -> Floats:
    """The inverse of the lower Cholesky factor. The nugget grows if rounding calls for it."""
    while nugget <= 10:
        root, info = lapack.dpotrf(correlations + nugget * np.eye(len(correlations)), lower=True)
        if not info:
            return np.asarray(lapack.dtrtri(root, lower=True, overwrite_c=True)[0])
        nugget *= 100
    raise LinAlgError("the correlations are not finite")


class Process:
    """Fitted to values y at points U. Its constant mean and its variance are the likeliest ones."""

    def __init__(self, U: Floats, y: Floats, shape: Shape) -> None:
        self._U, self.shape = U, shape
        self._distances = _distances(U, U, shape.lengths)
        self._whitener = whitener = _inverse_root(_matern(self._distances), shape.nugget)
        ones, values = whitener.sum(axis=1), whitener @ y
        self.level = float(ones @ values / (ones @ ones))
        residuals = values - self.level * ones
        self.variance = max(float(residuals @ residuals) / len(y), 1e-30)
        self._weights = residuals @ whitener

    def mean(self, U: Floats) -> Floats:
        return self.level + _matern(_distances(U, self._U, self.shape.lengths)) @ self._weights

    def predict(self, U: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the function, without its noise."""
        correlations = _matern(_distances(U, self._U, self.shape.lengths))
        explained = ((correlations @ self._whitener.T) ** 2).sum(axis=1)
        deviations = np.sqrt(self.variance * np.maximum(1 - explained, 1e-14))
        return self.level + correlations @ self._weights, deviations

    def left_out_errors(self) -> Floats:
        """Each value minus its prediction from all the others."""
        return self._weights / (self._whitener**2).sum(axis=0)

    def cost(self) -> tuple[float, Floats]:
        """Minus the log likelihood, and its slopes in the logarithms of the lengths and nugget."""
        r, scaled = self._distances, self._U / self.shape.lengths
        cost = len(r) / 2 * np.log(self.variance) - np.log(self._whitener.diagonal()).sum()
        pull = self._whitener.T @ self._whitener
        pull -= np.outer(self._weights, self._weights / self.variance)
        of_nugget = self.shape.nugget * pull.trace() / 2
        pull *= 5 / 3 * (1 + r) * np.exp(-r)
        of_lengths = pull.sum(axis=0) @ scaled**2 - (scaled * (pull @ scaled)).sum(axis=0)
        return float(cost), np.append(of_lengths, of_nugget)


def likeliest_shape(U: Floats, y: Floats, starts: list[Shape]) -> Shape:
    """The best that descents from some shapes reach. A weak prior keeps the lengths ordinary."""
    from scipy.optimize import minimize  # slow to import

    usual = np.log(Shape.usual(U.shape[1]).lengths)

    def shape_of(logs: Floats) -> Shape:
        return Shape(np.exp(logs[:-1]), float(np.exp(logs[-1])))

    def cost(logs: Floats) -> tuple[float, Floats]:
        value, slopes = Process(U, y, shape_of(logs)).cost()
        oddness = (logs[:-1] - usual) / _LENGTH_SPREAD
        slopes[:-1] += oddness / _LENGTH_SPREAD
        return float(value + oddness @ oddness / 2) / len(y), slopes / len(y)

    bounds = np.log([_LENGTHS] * U.shape[1] + [_NUGGETS])
    options = {"maxfun": _MOST_STEPS, "ftol": _SETTLED}
    fits = (
        minimize(cost, np.log([*s.lengths, s.nugget]), jac=True, bounds=bounds, options=options)
        for s in starts
    )
    return shape_of(min(fits, key=lambda fit: fit.fun).x)
