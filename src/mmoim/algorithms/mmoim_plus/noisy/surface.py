"""The mean of a noisy function, as the evaluations so far show it."""

import numpy as np
from scipy.spatial import KDTree

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.levels import DEFAULT_TOLERANCE
from mmoim.algorithms.mmoim_plus.scales import (
    FIRST_SAMPLE,
    quartile_gaps,
    typical_gaps,
    without_tails,
)
from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.kernels.lag import dominated_by, lag_behind
from mmoim.numerics.regression import Fits, LocalRegression

SURE = 2.0
"""So many standard errors on either side make two estimates differ."""
RESOLUTION, _MOST_FLOOR = 1e-4, 0.01
"""Shares of an output's unit. A misfit below the first is borne, however little noise there is."""
_PENALTY = 1e3  # the lag that a unit of violation counts as
_LEAST_EXTENT = 2  # of a front, in deviations of the noise


class Surface:
    """Its outputs are the objectives, and then the margins of the limits that have been broken.

    Attributes:
        ids: The evaluations that have all of those.
        units: Of the objectives: the front's extent, or a random point's typical gap.
        front: Values that the best designs surely reach, in those units.
        n_replicates: So many evaluations are to confirm a design, and it must be feasible in them.
    """

    def __init__(self, task: Task, heard: Ints, n_replicates: float) -> None:
        history, self._task, self.n_replicates = task.history, task, n_replicates
        self.n_obj, has_values = history.F.shape[1], np.isfinite(history.violation[heard])
        has_objectives = history.lacks_objectives[heard] == 0
        margins = history.margins[heard].reshape(len(heard), -1) if history.margins.size else None
        Y = history.F[heard]
        if margins is not None:
            Y = np.hstack([Y, margins[:, (margins > 0).any(axis=0)]])
        has_values &= np.isfinite(Y).all(axis=1)
        if has_objectives[has_values].any():  # until then, only the limits guide
            has_values &= has_objectives
        self.ids, self.Y = heard[has_values], Y[has_values]
        self._failures = KDTree(history.U[heard[~has_values]]) if not has_values.all() else None
        if not len(self.ids):
            return
        self.regression = LocalRegression(history.U[self.ids], self.Y)
        first = self.Y[:FIRST_SAMPLE]
        margins = abs(first[:, self.n_obj :])
        self._margin_units = quartile_gaps(margins, np.zeros(margins.shape[1]))
        self.origin = self.Y[:, : self.n_obj].min(axis=0)
        self.units = typical_gaps(first[:, : self.n_obj], self.origin)
        self.front, self.is_point = np.zeros((1, self.n_obj)), self.n_obj == 1

    def set_floors(self, U: Floats, units: Floats | None) -> None:
        """An exact output is fitted no more finely than the noisiest, in the `units` so far."""
        units = np.append(self.units if units is None else units, self._margin_units)
        noise = np.nan_to_num(np.median(self.regression.noises(U), axis=0)) / units
        floors = np.clip(noise.max(), RESOLUTION, _MOST_FLOOR) * units
        self.regression.floors = np.maximum(self.regression.floors, floors)

    def fit(self, U: Floats) -> Fits:
        """Where no polynomial fits whole numbers, a design has its own mean and no slopes."""
        regression = self.regression
        fits = regression.fit(U)
        if self._task.space.is_real.any():
            return fits
        distances, rows = regression.nearest(U, 1)
        noises = regression.noises(U)
        own = fits.is_poor & (distances[:, 0] == 0)
        fits.coefficients[own], fits.noises[own], fits.is_poor[own] = 0, noises[own], False
        fits.coefficients[own, 0] = regression.means[rows[own, 0]]
        fits.errors[own] = noises[own] / np.sqrt(regression.counts[rows[own]])
        return fits

    def scatter(self, fits: Fits) -> Floats:
        return np.maximum(fits.noises, self.regression.floors)

    def is_known(self, fits: Fits) -> Bools:
        """Whether the estimates are at least as good as one evaluation."""
        return np.asarray((fits.errors <= self.scatter(fits)).all(axis=1) & ~fits.is_poor)

    def fails_at(self, U: Floats) -> Bools:
        """Whether most of the nearest evaluations gave no values. A few may be accidents."""
        if self._failures is None or not len(U):
            return np.zeros(len(U), dtype=bool)
        successes = self.regression.nearest(U, 2)[0]
        is_nearer = self._failures.query(U, k=[3])[0][:, 0] < successes[:, -1]
        return np.asarray(is_nearer & (successes[:, 0] > 0))

    def clearances(self, fits: Fits) -> Floats:
        """How far each design stays from each limit, so that its confirmation will meet it."""
        return SURE * (fits.noises / self.n_replicates**0.5 + fits.errors)[:, self.n_obj :]

    def penalties(self, margins: Floats) -> Floats:
        return np.asarray(_PENALTY * (margins / self._margin_units).clip(0).sum(axis=-1))

    def violations(self, fits: Fits) -> Floats:
        margins = (fits.values - SURE * fits.errors)[:, self.n_obj :]
        return self.penalties(margins + self.clearances(fits))

    def find_the_front(self, fits: Fits) -> None:
        violations, M = self.violations(fits), self.n_obj
        fits = fits.take(violations <= violations.min())
        sure = (fits.values + SURE * fits.errors)[:, :M]
        is_best = ~dominated_by(sure, sure)
        F, noise = fits.values[is_best, :M], np.median(fits.noises[is_best, :M], axis=0)
        self.origin, first = F.min(axis=0), self.Y[:FIRST_SAMPLE, :M]
        typical = typical_gaps(first, self.origin)
        extent = F[without_tails(F, typical)].max(axis=0) - self.origin
        is_flat = extent <= _LEAST_EXTENT * SURE * np.median(fits.errors[is_best, :M], axis=0)
        self.is_point = bool(is_flat.all())
        self.units = np.where(is_flat, typical, np.maximum(extent, _LEAST_EXTENT * noise))
        self.front = (sure[is_best] - self.origin) / self.units

    def lags(self, F: Floats) -> Floats:
        return lag_behind((F[:, : self.n_obj] - self.origin) / self.units, self.front)

    def least_lags(self, fits: Fits) -> Floats:
        """By how much each design is surely behind; a violation counts as far behind."""
        return self.lags(fits.values - SURE * fits.errors) + self.violations(fits)

    def as_lags(self, amounts: Floats) -> Floats:
        """Errors or noises of the objectives."""
        return np.asarray(np.sqrt(np.mean((amounts[:, : self.n_obj] / self.units) ** 2, axis=1)))

    @property
    def tolerance(self) -> float:
        task = self._task
        if task.allowances:
            return task.allowances.as_lag(self.origin + self.front * self.units, self.units)
        return DEFAULT_TOLERANCE if task.tolerance is None else task.tolerance
