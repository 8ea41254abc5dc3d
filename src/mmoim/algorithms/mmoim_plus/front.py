"""The best front so far. With several objectives, a point's height is how far it lags behind."""

import bisect

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.effects import FREE_EFFECT, are_free
from mmoim.algorithms.mmoim_plus.levels import EQUAL, LOST, Levels
from mmoim.algorithms.mmoim_plus.scales import (
    flat_objectives,
    ordinary_ranges,
    quartile_gaps,
    typical_gaps,
    without_tails,
)
from mmoim.common.arrays import Bools, Floats, Ints, corners, first_in_each_cell, middle, no_ids
from mmoim.kernels.lag import dominated_by, lag_behind
from mmoim.kernels.subsets import thin
from mmoim.kernels.units import in_units, with_bounded_trade_offs

TAIL_END = 3.0
"""In distances on the front, larger scaled objectives count as this, or a tail would take all."""
LEAST_GAIN = 1e-3
"""A point that gains less than this share of what it gives up is not on the front."""
BAND = (0.03, 0.05)
"""The least and most lag that is wanted, whatever the front has lately gained."""
ON_THE_FRONT = 1e-3

_CAPACITY, _MOST_DIMENSIONS = 1000, 2  # per dimension of the front, up to so many
_RECENT, _SAME_PLACE = 1000, 1e-3
_GROWTH_BETWEEN_REVIEWS = 1.3
_KEPT_OF_A_PAST_FRONT = 31
_ROUNDING = 1e-12


class Front(Levels):
    """The feasible points that no other beats, and the units that they give the objectives.

    Attributes:
        units: The front's extent or, where it has none, a random point's typical gap.
        values: The objectives of its points, in those units.
        recent: The latest feasible points.
    """

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._rng, self._tails_start = task.rng, np.array([np.inf])
        # A finite space has no tails to creep along: each of its trade-offs is a real one.
        self._least_gain = _ROUNDING if task.space.n_points < np.inf else LEAST_GAIN
        self.ids = self.recent = no_ids()
        self.values: Floats = np.empty((0, 0))
        self._count = 0
        self._past: list[tuple[int, Ints]] = []

    def _hear(self, feasible: Ints) -> None:
        self._count += len(feasible)
        self.recent = np.concatenate([self.recent, feasible])[-_RECENT:]
        n_checked, ids = len(self.ids), np.concatenate([self.ids, feasible])
        is_reviewed = not self._past or self._count > _GROWTH_BETWEEN_REVIEWS * self._past[-1][0]
        if is_reviewed:
            self._review_trade_offs(ids)
        is_kept = _undominated(self.compared(ids), 0 if is_reviewed else n_checked)
        if not (is_reviewed or is_kept[n_checked:].any()):
            return
        # In this order, every later search along the front has nothing to sort.
        self.ids = (ids := ids[is_kept])[self._history.F[:, 0][ids].argsort(kind="stable")]
        if is_reviewed:
            self._find_tails()
        self._measure_extent()
        if is_reviewed:
            stride = len(self.ids) // _KEPT_OF_A_PAST_FRONT + 1
            self._past.append((self._count, self.ids[::stride].copy()))

    def _measure_unit(self) -> None:
        self._review_trade_offs(self.ids)
        self._measure_extent()

    def _find_tails(self) -> None:
        """Where they start, in each objective of which they take up more than half."""
        F = self._history.F.take(self.ids, axis=0)
        least, largest = corners(F)
        ordinary = corners(F.compress(without_tails(F, self._typical), axis=0))[1]
        self._tails_start = np.where(ordinary - least < (largest - least) / 2, ordinary, np.inf)

    def _review_trade_offs(self, ids: Ints) -> None:
        """Find the two sets of units by which a trade-off may be called absurd.

        Either can be wrong: the sample's where values span many orders of magnitude, and the recent
        points' where the search has collapsed. So a point is dropped only if both agree.
        """
        F, first = self._history.F, self._ordinary_values
        sample = self.recent[::-4]
        # Long descents from afar would lend the recent points the first sample's magnitudes.
        near = sample[self._feasible_heights(sample) <= 1]
        # And the last steps of a descent to one objective's minimum would make its unit vanish.
        near = near[first_in_each_cell(self._history.U[near], _SAME_PLACE)]
        self._origin = best = corners(F.take(ids, axis=0))[0]
        self._typical, ranges = typical_gaps(first, best), ordinary_ranges(first, best)
        recent = quartile_gaps(F.take(near if len(near) else ids, axis=0), best)
        self._trade_off_units = np.array([ranges, np.minimum(recent, ranges)])

    def _measure_extent(self) -> None:
        columns = self._history.F.take(self.ids, axis=0).T.copy()
        least = columns.min(axis=1)
        extent = np.minimum(columns.max(axis=1), self._tails_start) - least
        is_flat = flat_objectives(extent, self._typical, len(self.ids))
        self.is_point, self._origin = bool(is_flat.all()), least
        self.units = np.where(is_flat, self._typical, extent)
        if not extent.any():  # equal optima are the archive's business
            self.ids = self.ids[:1]
        self.values = self.scaled(self.ids)
        capacity = _CAPACITY * min(max(len(extent) - 1, 1), _MOST_DIMENSIONS)
        if len(self.ids) > 1.5 * capacity:
            kept = thin(self.values, np.zeros(len(self.ids)), capacity, 0.0)
            kept[columns.argmin(axis=1)] = True
            self.ids, self.values = self.ids[kept], self.values[kept]
        self.best, self.leader, self.n_changes = 0.0, int(self.ids[0]), self.n_changes + 1
        self.slack = EQUAL if self.is_point else ON_THE_FRONT
        self._convert_allowances(columns.T, self.units)
        self.wanted = max(self.tolerance, self.slack if self.is_point else BAND[0])

    def gain(self, since: float) -> float:
        """The median lag of the front as it stood after a share of the evaluations so far.

        A set that trails by less than the best one has lately gained may yet be its equal.
        """
        if not self._past:
            return 0.0
        then = bisect.bisect(self._past, since * self._count, key=lambda snapshot: snapshot[0])
        return middle(self.heights(self._past[max(then - 1, 0)][1]))

    def allowed(self, ids: Ints) -> Ints:
        """Those that the user's allowances admit, if there are any."""
        F, allowances = self._history.F, self._task.allowances
        return ids[allowances.admit(F[ids], F[self.ids], self.units)] if allowances else ids

    def scaled(self, ids: Ints) -> Floats:
        """The objectives in the front's units."""
        return in_units(self._history.F, ids, self._origin, self.units)

    def compared(self, ids: Ints) -> Floats:
        """Values on which plain dominance also beats a point that wins by a hair."""
        F, units = self._history.F, self._trade_off_units
        return with_bounded_trade_offs(F, ids, self._origin, units, self._least_gain)

    def _feasible_heights(self, ids: Ints) -> Floats:
        return lag_behind(self.scaled(ids), self.values) if len(self.ids) else np.zeros(len(ids))

    def lags(self, F: Floats) -> Floats:
        """Those that points with these objectives would have."""
        return lag_behind((F - self._origin) / self.units, self.values)

    def axes(self) -> tuple[Floats, Floats]:
        """The ideal point and the units; while no point is feasible, those of the sample."""
        if self.leader != LOST:
            return self._origin, self.units
        F = self._ordinary_values
        least = F.min(axis=0) if len(F) else np.zeros(F.shape[1])
        return least, typical_gaps(F, least)

    def are_idle(self, point: int, changed: Ints) -> Bools:
        """Beside a front that has an extent, small effects of real variables do not count."""
        if self.is_point:
            return super().are_idle(point, changed)
        ids, history = changed.ravel(), self._history
        changes = abs(self.scaled(ids) - self.scaled(np.array([point]))).max(axis=1)
        changes = np.where((ids == LOST) | (history.violation[ids] > 0), 1, changes.clip(max=1))
        ways = np.linalg.norm(history.U[ids] - history.U[point], axis=1)
        effects = changes.reshape(changed.shape).sum(axis=1) / ways.reshape(changed.shape).sum(
            axis=1
        )
        is_moved = history.U[changed[:, 0]] != history.U[point]
        is_real = ~is_moved[:, ~history.space.is_real].any(axis=1) & is_moved.any(axis=1)
        return (are_free(effects, FREE_EFFECT / 2) & is_real) | super().are_idle(point, changed)


def _undominated(F: Floats, n_checked: int) -> Bools:
    """Which rows no other dominates. The first `n_checked` are known not to dominate each other."""
    old, new = F[:n_checked], F[n_checked:]
    is_best = ~dominated_by(new, F)
    return np.concatenate([~dominated_by(old, new.compress(is_best, axis=0)), is_best])
