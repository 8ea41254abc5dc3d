"""Interpolation between scattered points, which in one dimension is the natural cubic spline."""

import numpy as np
from scipy.spatial.distance import cdist

from mmoim.common.arrays import Floats

_RIDGE = 1e-9


class Spline:
    """A polyharmonic spline, sum(w_i |c - c_i|^3) + a + b'c (Duchon 1977).

    SciPy's `RBFInterpolator` refuses knots that repeat or lie in a plane, as those of a degenerate
    front do. A small ridge lets this one take them.
    """

    def __init__(self, knots: Floats, values: Floats) -> None:
        self._centre, self._size = knots.mean(axis=0), float(np.ptp(knots, axis=0).max()) or 1.0
        self._knots = (knots - self._centre) / self._size
        n, basis = len(knots), self._basis(knots)
        system = np.zeros((basis.shape[1], basis.shape[1]))
        system[:n], system[n:, :n] = basis, basis[:, n:].T
        system.flat[:: len(system) + 1] += np.where(np.arange(len(system)) < n, _RIDGE, -_RIDGE)
        self._level = values.mean(axis=0)
        rises = np.vstack([values - self._level, np.zeros((len(system) - n, values.shape[1]))])
        self._weights = np.linalg.solve(system, rises)

    def _basis(self, points: Floats) -> Floats:
        points = (points - self._centre) / self._size
        distances = cdist(points, self._knots)
        return np.hstack([distances * distances * distances, np.ones((len(points), 1)), points])

    def __call__(self, points: Floats) -> Floats:
        return np.asarray(self._level + self._basis(points) @ self._weights)
