"""The best front so far, and how far a point lags behind it."""

import bisect

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.effects import FREE_EFFECT, are_free, effects_of_single_changes
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.scales import (
    FIRST_SAMPLE,
    flat_objectives,
    ordinary_ranges,
    quartile_gaps,
    typical_gaps,
    without_tails,
)
from mmoim.common.arrays import Bools, Floats, Ints, corners, middle, no_ids
from mmoim.kernels.lag import dominated_by, lag_behind
from mmoim.kernels.subsets import thin
from mmoim.kernels.units import in_units, with_bounded_trade_offs

TAIL_END = 3.0
"""In distances on the front, larger scaled objectives count as this, or a tail would take all."""

_CAPACITY, _MOST_DIMENSIONS = 1000, 2  # per dimension of the front, up to so many
_RECENT, _SEEN_FOR_EFFECTS = 1000, 2000
_GROWTH_BETWEEN_REVIEWS = 1.3
_KEPT_OF_A_PAST_FRONT = 31
_ROUGH_FRONT = 60
_ROUNDING = 1e-12
_LEAST_TOLERANCE = 1e-9  # equal optima differ in their last digits
_INFEASIBLE = 1e100  # times its violation, an infeasible point's lag: behind any feasible one


class Front:
    """The feasible points that no other beats, and the units that they give the objectives.

    Attributes:
        is_point: The front has no extent. An objective's unit is then the typical gap between a
            point of the first sample and the best one.
        values: The objectives of its points, in those units.
        recent: The latest feasible points.
    """

    def __init__(self, task: Task, design: Design) -> None:
        self._history, self._space, self._design = task.history, task.space, design
        self._effects = np.full(len(task.space.names), np.inf)
        self._matters: Floats | None = None  # per column; None if all do
        self._n_seen, self._tails_start = 0, np.array([np.inf])
        tolerance = design.tolerance if task.tolerance is None else task.tolerance
        self.tolerance = max(tolerance, _LEAST_TOLERANCE)
        # A finite space has no tails to creep along: each of its trade-offs is a real one.
        self._least_gain = _ROUNDING if task.space.n_points < np.inf else design.least_gain
        self.ids = self.recent = self._first = no_ids()
        self.is_point = True
        self.values: Floats = np.empty((0, 0))
        self._count = 0
        self._past: list[tuple[int, Ints]] = []
        self._margin_units: Floats = np.empty(0)

    def update(self, ids: Ints) -> None:
        if len(self._first) < FIRST_SAMPLE:
            self._first = np.concatenate([self._first, ids])[:FIRST_SAMPLE]
            self._measure_margins()
        ids = ids[self._history.violation[ids] == 0]
        if not len(ids):
            return
        self._count += len(ids)
        self.recent = np.concatenate([self.recent, ids])[-_RECENT:]
        n_checked, ids = len(self.ids), np.concatenate([self.ids, ids])
        is_reviewed = not self._past or self._count > _GROWTH_BETWEEN_REVIEWS * self._past[-1][0]
        if is_reviewed:
            self._review_trade_offs(ids)
        ids = ids[_undominated(self.compared(ids), 0 if is_reviewed else n_checked)]
        # In this order, every later search along the front has nothing to sort.
        self.ids = ids[self._history.F[:, 0][ids].argsort(kind="stable")]
        if is_reviewed and self._design.ignores_tails:
            self._find_tails()
        self._measure_extent()
        if is_reviewed:
            stride = len(self.ids) // _KEPT_OF_A_PAST_FRONT + 1
            self._past.append((self._count, self.ids[::stride].copy()))
        if self._history.count >= 2 * max(self._n_seen, FIRST_SAMPLE) and self._design.ignores_free:
            self._find_free_variables()

    def _find_tails(self) -> None:
        """Where they start, in each objective of which they take up more than half."""
        F = self._history.F.take(self.ids, axis=0)
        least, largest = corners(F)
        ordinary = corners(F.compress(without_tails(F, self._typical), axis=0))[1]
        self._tails_start = np.where(ordinary - least < (largest - least) / 2, ordinary, np.inf)

    def _find_free_variables(self) -> None:
        """A variable is free if it hardly moves the objectives, both as such and beside others."""
        history, self._n_seen = self._history, self._history.count
        ids = np.arange(max(history.count - _SEEN_FOR_EFFECTS, 0), history.count)
        ids = ids[~np.isnan(history.violation[ids])]
        values = np.column_stack([self.scaled(ids), history.violation[ids] > 0])
        U = history.U.take(ids, axis=0)
        effects = effects_of_single_changes(self._space, U, values, ids >= 0)
        self._effects = np.where(np.isnan(effects), self._effects, effects)
        # An optimum is wanted to its last digits, so there even a small effect counts.
        most = _ROUNDING if self.is_point else FREE_EFFECT * min(self._effects.max() / 2, 1)
        is_free = are_free(self._effects, most)[self._space.owners]
        self._matters = 1.0 * ~is_free if is_free.any() and not is_free.all() else None

    def seen(self, U: Floats) -> Floats:
        """Points without their free variables, which must not make designs look different."""
        return U if self._matters is None else U * self._matters

    def designs(self, ids: Ints) -> Floats:
        """The same, by id."""
        return self.seen(self._history.U.take(ids, axis=0))

    def _measure_margins(self) -> None:
        """Give each limit of each constraint a unit, so that all count alike."""
        margins = np.nan_to_num(abs(self._history.margins[self._first]))
        if margins.size:
            columns = margins.reshape(len(margins), -1)
            self._margin_units = quartile_gaps(columns, np.zeros(columns.shape[1])).reshape(-1, 2)

    def _review_trade_offs(self, ids: Ints) -> None:
        """Find the two sets of units by which a trade-off may be called absurd.

        Either can be wrong: the first sample's where values span many orders of magnitude, and the
        recent one's where the search has collapsed. So a point is dropped only if both agree.
        """
        F = self._history.F
        self._origin = best = corners(F.take(ids, axis=0))[0]
        first, recent = F.take(self._first, axis=0), F.take(self.recent[::-4], axis=0)
        self._typical = typical_gaps(first, best)
        ranges = ordinary_ranges(first, best)
        self._trade_off_units = np.array([ranges, np.minimum(quartile_gaps(recent, best), ranges)])

    def _measure_extent(self) -> None:
        columns = self._history.F.take(self.ids, axis=0).T.copy()
        extent = np.minimum(columns.max(axis=1), self._tails_start) - columns.min(axis=1)
        is_flat = flat_objectives(extent, self._typical, len(self.ids))
        self.is_point = bool(is_flat.all())
        self.unit = np.where(is_flat, self._typical, extent)
        if not extent.any():  # equal optima are the pool's business
            self.ids = self.ids[:1]
        self.values = self.scaled(self.ids)
        capacity = _CAPACITY * min(max(len(extent) - 1, 1), _MOST_DIMENSIONS)
        if len(self.ids) > 1.5 * capacity:
            kept = thin(self.values, np.zeros(len(self.ids)), capacity, 0.0)
            kept[columns.argmin(axis=1)] = True
            self.ids, self.values = self.ids[kept], self.values[kept]

    def gain(self, since: float) -> float:
        """The median lag of the front as it stood after a share of the evaluations so far.

        A set that trails by less than the best one has lately gained may yet be its equal.
        """
        if not self._past:
            return 0.0
        then = bisect.bisect(self._past, since * self._count, key=lambda snapshot: snapshot[0])
        return middle(self.lag(self._past[max(then - 1, 0)][1]))

    def scaled(self, ids: Ints) -> Floats:
        """The objectives in the front's units."""
        return in_units(self._history.F, ids, self._origin, self.unit)

    def compared(self, ids: Ints) -> Floats:
        """Values on which plain dominance also beats a point that wins by a hair."""
        F, units = self._history.F, self._trade_off_units
        return with_bounded_trade_offs(F, ids, self._origin, units, self._least_gain)

    def lag(self, ids: Ints, *, roughly: bool = False) -> Floats:
        """How far behind the front each point lies, in its units."""
        if not len(ids):
            return np.empty(0)
        front = self.values[:: len(self.ids) // _ROUGH_FRONT + 1].copy() if roughly else self.values
        lags = lag_behind(self.scaled(ids), front) if len(self.ids) else np.zeros(len(ids))
        violation = self._history.violation[ids]
        if not np.count_nonzero(violation):
            return lags
        if self._margin_units.size:
            excess = np.fmax(self._history.margins[ids] / self._margin_units, 0).sum(axis=(1, 2))
            violation = np.where((excess > 0) & (violation > 0), excess, violation)
        return np.where(violation > 0, _INFEASIBLE * violation.clip(1e-30, 1e100), lags)


def _undominated(F: Floats, n_checked: int) -> Bools:
    """Which rows no other dominates. The first `n_checked` are known not to dominate each other."""
    old, new = F[:n_checked], F[n_checked:]
    is_best = ~dominated_by(new, F)
    return np.concatenate([~dominated_by(old, new.compress(is_best, axis=0)), is_best])
