"""Local quadratic regression of noisy values, over the widest neighbourhood that it fits.

The neighbourhood of a point is doubled while two tests pass: the residuals are no larger than
replicates scatter (Draper and Smith 1998, lack of fit), and the fit agrees with those before
(Lepski 1990; Polzehl and Spokoiny 2006). Points weigh less where replicates scatter more.
No library chooses a bandwidth for each point.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import chdtri

from mmoim.common.arrays import Bools, Floats, Ints

_MOST_WITH_PRODUCTS = 6  # columns; with more, the terms are linear and square only
_FEWEST_PER_TERM, _MOST_NEIGHBOURS = 2, 2048
_QUIETEST, _PRIOR_FREEDOMS = 0.01, 4  # of the mean noise; the weight of replicates in a variance
_FALSE_ALARM, _INTERVAL, _MISFIT = 0.002, 3, 4  # a chance; standard errors; a ratio of variances
_REPLICATED_NEIGHBOURS, _RIDGE, _AT_ONCE = 30, 1e-7, 100_000


def n_terms(width: int) -> int:
    return terms(np.zeros(width)).size


def terms(Z: Floats) -> Floats:
    """The polynomial's terms along the last axis, the constant first."""
    first, second = np.triu_indices(Z.shape[-1])
    squares = Z[..., first] * Z[..., second] if Z.shape[-1] <= _MOST_WITH_PRODUCTS else Z * Z
    return np.concatenate([np.ones_like(Z[..., :1]), Z, squares], axis=-1)


class Fits(NamedTuple):
    """One for each of some points, with a column for each output.

    Attributes:
        radii: Of the neighbourhoods. The coefficients are those of offsets in this unit.
        errors: The standard errors at the centres, with any lack of fit.
        noises: The standard deviation of one evaluation.
        is_poor: Even the narrowest neighbourhood does not fit.
    """

    centres: Floats
    radii: Floats
    coefficients: Floats
    errors: Floats
    noises: Floats
    is_poor: Bools

    @property
    def values(self) -> Floats:
        return self.coefficients[:, 0]

    @property
    def has_slopes(self) -> Bools:
        return np.asarray(self.coefficients[:, 1:].any(axis=(1, 2)))

    def at(self, U: Floats) -> Floats:
        """Each fit at its own points, which are (fits, points, width)."""
        offsets = (U - self.centres[:, np.newaxis]) / self.radii[:, np.newaxis, np.newaxis]
        return terms(offsets) @ self.coefficients

    def take(self, rows: Ints | Bools) -> "Fits":
        return Fits(*(part[rows] for part in self))  # type: ignore[arg-type]


class LocalRegression:
    """Of values Y (n, outputs) at points U, which may repeat.

    Attributes:
        points, means, counts: The distinct points, and their values.
        floors: Per output, a scatter that counts as noise in any case.
    """

    def __init__(self, U: Floats, Y: Floats) -> None:
        rows = np.ascontiguousarray(U + 0.0).view(f"V{U.itemsize * U.shape[1]}").ravel()
        _, first, owners = np.unique(rows, return_index=True, return_inverse=True)
        self.points, self.counts = U[first], np.bincount(owners)
        self.means = _sums(owners, Y) / self.counts[:, np.newaxis]
        self.floors: Floats = 1e-12 * abs(Y).max(axis=0) + 1e-150
        self._tree, is_replicated = KDTree(self.points), self.counts > 1
        self._squares = _sums(owners, (Y - self.means[owners]) ** 2)[is_replicated]
        self._freedoms = self.counts[is_replicated] - 1
        self._replicated = KDTree(self.points[is_replicated]) if is_replicated.any() else None
        self._loudness = np.ones(len(self.points))
        if self._replicated:
            # Mean deviations, since one far draw would otherwise silence its neighbourhood.
            near = self._replicated_near(self._replicated.data, _REPLICATED_NEIGHBOURS // 2)
            noises = np.sqrt(self._squares / self._freedoms[:, np.newaxis])[near].mean(axis=1)
            shares = noises / np.maximum(noises.mean(axis=0), self.floors)
            loudness = np.sqrt((shares**2).sum(axis=1)).clip(_QUIETEST)
            self._loudness = loudness[self._replicated.query(self.points, eps=1)[1]]

    def nearest(self, Q: Floats, k: int) -> tuple[Floats, Ints]:
        """The distances and rows of the nearest `points`."""
        distances, rows = self._tree.query(Q, k=min(k, len(self.points)))
        return distances.reshape(len(Q), -1), rows.reshape(len(Q), -1)

    def _replicated_near(self, Q: Floats, k: int) -> Ints:
        assert self._replicated
        rows = self._replicated.query(Q, k=min(k, len(self._freedoms)))[1]
        return np.asarray(rows).reshape(len(Q), -1)

    def noises(self, Q: Floats) -> Floats:
        """The scatter of the replicates around each point; NaN if there are none."""
        if self._replicated is None:
            return np.full((len(Q), self.means.shape[1]), np.nan)
        rows = self._replicated_near(Q, _REPLICATED_NEIGHBOURS)
        return np.sqrt(self._squares[rows].sum(axis=1) / self._freedoms[rows].sum(axis=1)[:, None])

    def loudness(self, Q: Floats) -> Floats:
        """The noise of all outputs at each point, as a share of the usual one."""
        return self._loudness[self.nearest(Q, 1)[1][:, 0]]

    def fit(self, Q: Floats) -> Fits:
        p, noises = n_terms(Q.shape[1]), self.noises(Q)
        allowed = _MISFIT * np.maximum(noises, self.floors) ** 2
        k, rows = _FEWEST_PER_TERM * p + 2, np.arange(len(Q))
        radii, coefficients, leverages, variances, _ = self._fit(Q, k)
        is_poor = (variances > allowed).any(axis=1)
        rows, lows, highs = (
            rows[~is_poor],
            np.full_like(noises, -np.inf),
            np.full_like(noises, np.inf),
        )
        while len(rows) and k < min(len(self.points), _MOST_NEIGHBOURS):
            *wider, change = self._fit(Q[rows], 2 * k, (radii[rows], coefficients[rows]))
            scatter = np.fmax(np.fmax(variances[rows], noises[rows] ** 2), self.floors**2)
            is_off = (change > chdtri(p, _FALSE_ALARM) * scatter) | (wider[3] > allowed[rows])
            reach = _INTERVAL * np.sqrt(scatter * leverages[rows, np.newaxis])
            lows[rows] = np.maximum(lows[rows], coefficients[rows, 0] - reach)
            highs[rows] = np.minimum(highs[rows], coefficients[rows, 0] + reach)
            is_off |= (wider[1][:, 0] < lows[rows]) | (wider[1][:, 0] > highs[rows])
            rows, k = rows[is_fine := ~is_off.any(axis=1)], 2 * k
            for kept, new in zip((radii, coefficients, leverages, variances), wider, strict=True):
                kept[rows] = new[is_fine]
        misfits = np.fmax(variances - _MISFIT * noises**2, 0)
        errors = np.sqrt(variances * leverages[:, None] + misfits)
        return Fits(Q, radii, coefficients, errors, np.sqrt(variances - misfits), is_poor)

    def _fit(self, Q: Floats, k: int, before: tuple[Floats, Floats] | None = None) -> list[Floats]:
        """Radii, coefficients, the centres' leverages, residual variances, and squared changes.

        The changes are from the fits `before`, summed over their neighbourhoods.
        """
        if len(Q) > 1 and len(Q) * k > _AT_ONCE:
            halves = (slice(len(Q) // 2), slice(len(Q) // 2, None))
            parts = [self._fit(Q[s], k, before and (before[0][s], before[1][s])) for s in halves]
            return list(map(np.concatenate, zip(*parts, strict=True)))
        distances, rows = self.nearest(Q, k)
        radii = np.maximum(distances[:, -1], 1e-12)
        offsets, Y = self.points[rows] - Q[:, np.newaxis], self.means[rows]
        A, loudness = terms(offsets / radii[:, None, None]), self._loudness[rows]
        weights = (self.counts[rows] * (loudness[:, :1] / loudness) ** 2)[..., np.newaxis]
        weighted, p = (A * weights).transpose(0, 2, 1), A.shape[2]
        ridge = _RIDGE * np.diag(np.arange(p) > 0)
        inverse = np.linalg.inv(weighted @ A + ridge * weights.sum(axis=1, keepdims=True))
        coefficients = inverse @ (weighted @ (Y - Y[:, :1]))
        coefficients[:, 0] += Y[:, 0]
        fitted = A @ coefficients
        squares = (weights * (Y - fitted) ** 2).sum(axis=1)
        squares += _PRIOR_FREEDOMS * np.nan_to_num(self.noises(Q)) ** 2
        variances = squares / (max(rows.shape[1] - p, 0) + _PRIOR_FREEDOMS)
        change = np.zeros_like(variances)
        if before:
            inner = slice(k // 2)
            earlier = terms(offsets[:, inner] / before[0][:, None, None]) @ before[1]
            change = (weights[:, inner] * (fitted[:, inner] - earlier) ** 2).sum(axis=1)
        return [radii, coefficients, inverse[:, 0, 0].copy(), variances, change]


def _sums(owners: Ints, Y: Floats) -> Floats:
    return np.column_stack([np.bincount(owners, column) for column in Y.T])
