"""A record's best front: the units that it gives the objectives, its tails and its knee."""

import numpy as np

from mmoim.algorithms.mmoim_plus.scales import (
    FIRST_SAMPLE,
    flat_objectives,
    quartile_gaps,
    typical_gaps,
    without_tails,
)
from mmoim.analysis.record import Record
from mmoim.common.arrays import Floats, extent, thinned
from mmoim.kernels.lag import lag_behind
from mmoim.kernels.units import in_units

_MOST_POINTS = 5000
_MOST_KNOTS, _ROUNDING = 200, 1e-12
_PRECISION = 1e-6  # of given optima, whose differences may be all that there is to measure them by
_WITHIN_NOISE = 4  # standard errors
_LEAST_BULGE, _NEAR_AN_END = 0.02, 0.8
_BESIDE_A_GAP, _FEWEST_BESIDE_A_GAP = 0.06, 5  # the first as a share of the knots


class BestFront:
    """The non-dominated solutions of a record that has some.

    Attributes:
        is_point: It has no extent, as with one objective or objectives that agree.
        scale: Its extent in each objective; where it is flat, the search's typical gap.
    """

    def __init__(self, record: Record) -> None:
        self._signs = record.problem.signs
        best = np.unique(record.F[record.nondominated] * self._signs, axis=0)
        self._ideal = ideal = best.min(axis=0)
        F = record.evaluations.F * self._signs
        if record.stop_reason == "given":  # there is no random sample among them
            typical = np.maximum(extent(F), _PRECISION * np.maximum(abs(ideal), 1))
            is_ordinary = without_tails(best, quartile_gaps(best, ideal))
        else:
            if record._evidence and record._evidence.sample:
                F = F[list(record._evidence.sample)]
            typical = typical_gaps(F[np.isfinite(F).all(axis=1)][:FIRST_SAMPLE], ideal)
            is_ordinary = without_tails(best, typical)
        spread = best[is_ordinary].max(axis=0) - ideal
        is_flat = flat_objectives(spread, typical, len(best))
        is_flat |= spread <= _WITHIN_NOISE * record.F_error.max(axis=0)
        self.is_point, self.scale = bool(is_flat.all()), np.where(is_flat, typical, spread)
        self.points = self.scaled(thinned(best, _MOST_POINTS) * self._signs)
        self._knots = [
            np.array([0.0, 1.0]) if flat else _quantiles(column)
            for flat, column in zip(is_flat, self.points.T, strict=True)
        ]
        self.ranked_points = self._ranks(self.points)

    def scaled(self, F: Floats) -> Floats:
        """Finite objectives in the user's signs, minimised and scaled so the front spans [0, 1]."""
        return in_units(F * self._signs, np.arange(len(F)), self._ideal, self.scale)

    def ranked(self, F: Floats) -> Floats:
        """The same, with each objective stretched until the front's values are evenly spread.

        In these units no tail is steep or flat, and an objective may as well be its logarithm.
        """
        return self._ranks(self.scaled(F))

    def ranked_with_gaps(self, F: Floats) -> Floats:
        """Ranks close the gaps of a front in pieces; here those keep their width."""
        scaled = self.scaled(F)
        within_gaps = [
            (column[:, np.newaxis].clip(starts, ends) - starts).sum(axis=1)
            for column, (starts, ends) in zip(scaled.T, map(_gaps, self._knots), strict=True)
        ]
        return self._ranks(scaled) + np.column_stack(within_gaps)

    def _ranks(self, scaled: Floats) -> Floats:
        inside = [
            np.interp(column, knots, np.linspace(0, 1, len(knots)))
            for column, knots in zip(scaled.T, self._knots, strict=True)
        ]
        ends = np.array([knots[-1] for knots in self._knots])
        return np.column_stack(inside) + (scaled - scaled.clip(0, ends)) / ends

    def lags(self, F: Floats) -> Floats:
        return lag_behind(self.scaled(F), self.points)

    def ranked_lags(self, ranks: Floats) -> Floats:
        return lag_behind(ranks, self.ranked_points)


def _quantiles(values: Floats) -> Floats:
    # An end that misses 1 by rounding would put a whole rank between itself and its twins.
    values = np.unique(np.concatenate([[0.0, 1.0], values[abs(values - 1) > _ROUNDING]]))
    return values[np.linspace(0, len(values) - 1, min(len(values), _MOST_KNOTS)).astype(np.int64)]


def _gaps(knots: Floats) -> tuple[Floats, Floats]:
    """The ends of each interval that is wider than the several on either side of it together."""
    n = max(round(_BESIDE_A_GAP * len(knots)), _FEWEST_BESIDE_A_GAP)
    at = np.arange(n, len(knots) - n - 1)
    starts, ends = knots[at], knots[at + 1]
    is_gap = ends - starts > np.maximum(starts - knots[at - n], knots[at + 1 + n] - ends)
    return starts[is_gap], ends[is_gap]


def knee(record: Record, front: BestFront) -> int:
    """The row with the least sum of scaled objectives; on a front without a bulge, the middle."""
    if record._n_replicates and front.is_point:
        return 0  # the search's own choice. The least of the fresh means would be a lucky one
    rows = np.flatnonzero(record.nondominated)
    scaled = front.scaled(record.F[rows])
    sums = scaled.sum(axis=1)
    ends = np.minimum(scaled, 1).sum(axis=1)[[*scaled.argmin(axis=0), *scaled.argmax(axis=0)]]
    has_bulge = (
        sums.min() < ends.min() - _LEAST_BULGE and scaled[sums.argmin()].max() < _NEAR_AN_END
    )
    return int(rows[(sums if has_bulge else scaled.max(axis=1)).argmin()])
