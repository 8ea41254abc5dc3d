"""The variables of a problem, and the unit box in which algorithms see them.

X is a point in the user's units. U is the same point in [0, 1]^width, laid out so that Euclidean
distance makes sense: every range has length 1 (after the logarithm, if any), any two categories
are 1 apart, a periodic variable lies on a circle, and a variable with one value has no column.
An order has the place of each item, and a subset a 0 or 1 for each. Between X and U is L, in
which the values of a grid are replaced by their levels.
"""

from __future__ import annotations  # spares each worker the import of numpy.random

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mmoim.common import limits
from mmoim.common.arrays import Bools, Floats, Ints, no_ids
from mmoim.common.validation import finite_matrix, labelled_rows, whole_number
from mmoim.problem.columns import Columns, Declared
from mmoim.problem.interchangeable import Matching, in_order, item_columns
from mmoim.problem.moves import moved, moves_from
from mmoim.problem.variables import (
    ON_THE_GRID,
    Categorical,
    Ordered,
    Real,
    Variable,
    is_periodic,
)

_ROUNDING = 1e-14
_ONE_HOT = math.sqrt(0.5)
RADIUS = 0.25  # opposite angles are then half a range apart
TURN_DIGITS = 13


class Space(Columns):
    """Some variables, by name.

    Attributes:
        lower, upper, discrete, categorical, periodic, logarithmic: One entry per variable.
        free: The variables that have more than one value.
        grids: The stepped and ordered variables, by their place.
        owners, is_real, span: Per column of U: its variable, whether that is a real one without a
            step, and the length of its range.
        is_plain: U has one real column per free variable, so every point of the box is valid.
        matching: That of the interchangeable items, if there are any.
        is_walked: It is finite and has an order or a subset, so designs are linked by moves.
    """

    def __init__(
        self,
        declared: Mapping[str, Declared],
        interchangeable: Any = None,
        changed: Mapping[str, Variable] | None = None,
    ) -> None:
        super().__init__(declared, changed or {})
        kinds = list(self.variables.values())
        self.grids = {
            j: v
            for j, v in enumerate(kinds)
            if isinstance(v, Ordered) or (isinstance(v, Real) and v.step)
        }
        self.lower = np.array([v.low for v in kinds], dtype=np.float64)
        self.upper = np.array([v.high for v in kinds], dtype=np.float64)
        self.discrete = np.array([not isinstance(v, Real) or bool(v.step) for v in kinds])
        self.categorical = np.array([isinstance(v, Categorical) for v in kinds])
        self.periodic = np.array([is_periodic(v) for v in kinds])
        self.logarithmic = np.array([v.log for v in kinds], dtype=bool)
        self._low, self._high = self.lower.copy(), self.upper.copy()  # of L
        for j, grid in self.grids.items():
            self._low[j], self._high[j] = 0, grid.n_levels - 1
        self._periods = np.where(self.periodic, self._high - self._low + self.discrete, np.inf)
        varies = self._high > self._low
        self.free = np.flatnonzero(varies) if varies.any() else np.zeros(1, dtype=np.int64)
        self._lay_out()
        self.matching = None
        if (
            interchangeable is not None
            and varies[items := item_columns(interchangeable, self)].any()
        ):
            self.matching = Matching(items, self.owners, self.names)
        self.n_points = self._count() if (self.discrete | ~varies).all() else math.inf
        self.is_walked = bool(self.combinatorial) and self.n_points < math.inf
        self.is_continuous = not self.discrete[self.free].any()
        self.is_plain = self.is_continuous and not self._circles
        self.finest_step = 1 / max((self._high - self._low)[self.discrete].max(initial=1), 1)
        self._is_box = bool(varies.all() and self.is_plain and not self.logarithmic.any())

    def _count(self) -> int:
        counts = [int(count) + 1 for count in self._high - self._low]
        factors = [variable.n_values for variable in self.combinatorial.values()]
        if self.matching:
            n_items, first = len(self.matching.variables), self.matching.variables[0]
            factors.append(math.comb(math.prod(counts[j] for j in first) + n_items - 1, n_items))
        return math.prod([*factors, *(counts[j] for j in self._lone)])

    @property
    def _lone(self) -> Ints:
        """The variables that are no part of an order, a subset or an item."""
        items = self.matching.variables if self.matching else no_ids()
        return np.setdiff1d(np.flatnonzero(~self.is_combinatorial), items).astype(np.int64)

    def _lay_out(self) -> None:
        """Give the variables their columns: plain axes, circles, one-hot blocks, then the rest."""
        is_one_hot = self.categorical & (self._high > 1) & ~self.is_combinatorial
        self._axes = self.free[~(is_one_hot | self.periodic | self.is_combinatorial)[self.free]]
        self._origin = self._warp(self._low)[self._axes]
        length = self._warp(self._high)[self._axes] - self._origin
        self._length = np.where(length > 0, length, 1.0)
        owners = self._axes.tolist()

        def columns(j: int, count: int) -> slice:
            owners.extend([j] * count)
            return slice(len(owners) - count, len(owners))

        self._circles = {j: columns(j, 2) for j in self.free[self.periodic[self.free]].tolist()}
        self._blocks = {
            j: columns(j, int(self._high[j]) + 1) for j in np.flatnonzero(is_one_hot).tolist()
        }
        self._tuples = []
        for name, variable in self.combinatorial.items():
            own, first = self.slices[name], len(owners)
            owners.extend(range(own.start, own.stop))
            self._tuples.append((variable, own, slice(first, len(owners))))
        self.owners, self.width = np.array(owners), len(owners)
        whole_number("the number of variables and categories", self.width, 1, 5 * limits.VARIABLES)
        self.span = np.where(self.periodic, self._periods, 1.0)[self.owners]
        self.span[: len(self._axes)] = self._length
        self.is_real = ~self.discrete[self.owners]

    def _warp(self, L: Floats) -> Floats:
        return np.log(L, out=L.copy(), where=self.logarithmic)

    def levels(self, X: Floats) -> Floats:
        """X as L."""
        L = X.copy() if self.grids else X
        for j, grid in self.grids.items():
            L[:, j] = np.rint(grid.level(X[:, j]))
        return L

    def _values(self, L: Floats) -> Floats:
        X = L.copy() if self.grids else L
        for j, grid in self.grids.items():
            X[:, j] = grid.at_level(L[:, j])
        return X + 0.0

    def _wrapped(self, L: Floats) -> Floats:
        """Within the bounds: round the circle if periodic, and else at the nearest one."""
        for j in np.flatnonzero(self.periodic):
            L[:, j] = (L[:, j] - self._low[j]) % self._periods[j] + self._low[j]
            L[L[:, j] >= self._low[j] + self._periods[j], j] = self._low[j]
        return np.clip(L, self._low, self._high)

    def encode(self, X: Floats) -> Floats:
        """(n, n_var) in the user's units to (n, width) in the unit box."""
        return self.encode_levels(self.levels(X))

    def encode_levels(self, L: Floats) -> Floats:
        U = np.zeros((len(L), self.width))
        U[:, : len(self._axes)] = (self._warp(L)[:, self._axes] - self._origin) / self._length
        for j, circle in self._circles.items():
            angles = 2 * np.pi * (L[:, j] - self._low[j]) / self._periods[j]
            U[:, circle] = 0.5 + RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
        for j, block in self._blocks.items():
            U[np.arange(len(L)), block.start + L[:, j].astype(np.int64)] = _ONE_HOT
        for variable, own, places in self._tuples:
            U[:, places] = variable.encode(L[:, own])
        return U

    def decode(self, U: Floats) -> Floats:
        """The valid points nearest to U, in the user's units."""
        if self._is_box:
            return np.minimum(U * self._length + self._origin, self.upper)
        return self._values(self._decode(U))

    def _decode(self, U: Floats) -> Floats:
        L = np.tile(self._warp(self._low), (len(U), 1))
        L[:, self._axes] += U[:, : len(self._axes)] * self._length
        for j, circle in self._circles.items():
            across, up = U[:, circle].T - 0.5
            # Rounded, so that a point that is encoded and decoded again stays the same point.
            L[:, j] += (np.arctan2(up, across) / (2 * np.pi)).round(TURN_DIGITS) * self._periods[j]
        for j, block in self._blocks.items():
            L[:, j] = U[:, block].argmax(axis=1)
        for variable, own, places in self._tuples:
            L[:, own] = variable.decode(U[:, places])
        return self._unwarped(L)

    def _unwarped(self, L: Floats) -> Floats:
        np.exp(L, out=L, where=self.logarithmic)
        np.rint(L, out=L, where=self.discrete)
        return self._wrapped(L)

    def snapped(self, X: Floats) -> Floats:
        """The valid points nearest to X. Valid ones keep every bit."""
        L = self.levels(X).copy()
        np.rint(L, out=L, where=self.discrete)
        for variable, own, _ in self._tuples:
            L[:, own] = variable.decode(variable.encode(L[:, own]))
        is_inside = (self._low <= L) & (self._high >= L) & (self._low + self._periods > L)
        return self._values(np.where(is_inside, L, self._wrapped(L.copy())))

    def spread(self, uniform: Floats) -> Floats:
        """Map (n, len(free)) numbers in [0, 1) to U, every whole value being equally likely."""
        if self.is_plain:
            return uniform
        margin = 0.5 * self.discrete
        low, high = self._warp(self._low - margin), self._warp(self._high + margin)
        L = np.tile((low + high) / 2, (len(uniform), 1))
        L[:, self.free] = low[self.free] + uniform * (high - low)[self.free]
        L = self._unwarped(L)
        for variable, own, _ in self._tuples:
            L[:, own] = variable.decode(
                uniform[:, self.free.searchsorted(range(own.start, own.stop))]
            )
        return self.encode_levels(L)

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        U = self.spread(rng.random((n, len(self.free))))
        return in_order(U, self.matching.columns) if self.matching else U

    def keys(self, X: Floats) -> Floats:
        """Rows that are equal exactly where the designs are the same."""
        return in_order(X, self.matching.variables) if self.matching else X

    def aligned(self, u: Floats, to: Floats) -> Floats:
        """The relabelling of a point that is nearest to another."""
        return self.matching.aligned(u, to) if self.matching else u

    def shift(self, U: Floats, steps: Floats, rng: np.random.Generator) -> Floats:
        """Move each free variable by its step, a share of its range, and stay in the box.

        Any step but 0 moves an integer by at least one, changes a category to another, and makes
        one move in an order or a subset.
        """
        if self.is_plain:
            return np.minimum(np.maximum(U + steps, 0.0), 1.0)
        step = np.zeros((len(U), len(self.names)))
        step[:, self.free] = steps
        shifted = U.copy()
        shifted[:, : len(self._axes)] += step[:, self._axes]
        before, L = self._decode(U), self._decode(np.clip(shifted, 0.0, 1.0))
        for j in self._circles:
            turn = step[:, j] * self._periods[j]
            L[:, j] += np.rint(turn) if self.discrete[j] else turn
        nudged = before + np.sign(step)
        is_outside = ((nudged < self._low) | (nudged > self._high)) & ~self.periodic
        nudged = np.where(is_outside, 2 * before - nudged, nudged)
        L = np.where(self.discrete & (before == L), nudged, L)
        for j in self._blocks:
            count = int(self._high[j]) + 1
            other = (before[:, j] + rng.integers(1, count, len(U))) % count
            L[:, j] = np.where(step[:, j] != 0, other, before[:, j])
        for variable, own, _ in self._tuples:
            L[:, own] = before[:, own]
            for i in np.flatnonzero(step[:, own].any(axis=1)):
                L[i, own] = moved(variable, before[i, own], rng)
        return self.encode_levels(self._wrapped(L))

    def neighbours(self, u: Floats, step: float) -> tuple[Floats, Ints]:
        """The points that differ from u in one discrete variable, and that variable."""
        U, owners = self.steps(u, step)
        level = self._decode(u[np.newaxis])[0]
        for variable, own, places in self._tuples:
            moves = moves_from(variable, level[own], np.random.default_rng(0))
            more = np.tile(u, (len(moves.slots), 1))
            more[:, places] = variable.encode(moves.make(np.arange(len(more))))
            U, owners = np.vstack([U, more]), np.append(owners, np.full(len(more), own.start))
        return U, owners

    def steps(self, u: Floats, step: float) -> tuple[Floats, Ints]:
        """The same, but for orders and subsets.

        A variable takes every other category, or goes a `step` of its range each way: one level at
        least.
        """
        level, rows, variables = (
            self._decode(u[np.newaxis])[0],
            [np.empty((0, len(self.names)))],
            [],
        )
        ends = self._unwarped(
            self._warp(level)
            + step * np.outer([1, -1], self._warp(self._high) - self._warp(self._low))
        )
        for j in self.free[(self.discrete & ~self.is_combinatorial)[self.free]].tolist():
            values = np.where(ends[:, j] == level[j], level[j] + np.array([1, -1]), ends[:, j])
            if self.categorical[j]:
                values = np.arange(self._high[j] + 1)
            L = np.tile(level, (len(values), 1))
            L[:, j] = values
            L = self._wrapped(L)
            rows.append(L[L[:, j] != level[j]])
            variables += [j] * len(rows[-1])
        owners = np.array(variables, dtype=np.int64)
        is_moved = self.owners == owners[:, np.newaxis]
        return np.where(is_moved, self.encode_levels(np.vstack(rows)), u), owners

    def hop(self, U: Floats, chance: float, rng: np.random.Generator) -> Floats:
        """Move each discrete variable to an adjacent value with the given chance."""
        if self.is_continuous:
            return U
        shape = (len(U), len(self.free))
        moves = (rng.random(shape) < chance) & self.discrete[self.free]
        return self.shift(U, moves * rng.choice([-1e-12, 1e-12], shape), rng)

    def ends(self, X: Floats) -> Floats:
        """(2, n_var): the least and greatest values. On a circle, those of the shortest arc."""
        ends = np.array([X.min(axis=0), X.max(axis=0)])
        for j in self._circles:
            values = np.sort(X[:, j])
            gaps = np.diff(values, prepend=values[-1] - (self.upper[j] - self.lower[j]))
            ends[:, j] = values[gaps.argmax()], values[gaps.argmax() - 1]
        return ends

    def spreads(self, X: Floats) -> Floats:
        """How much of each variable's range the points span; 1 for any two categories."""
        first, last = self._warp(self.levels(self.ends(X)))
        length = self._warp(self._high) - self._warp(self._low)
        length = np.where(self.periodic, self._periods, np.where(length > 0, length, 1.0))
        shares = (last - first) / length + (last < first)
        shares = np.where(self.categorical, shares > 0, shares)
        for _, own, _ in self._tuples:
            shares[own] = shares[own].max()
        return shares

    def scales(self, X: Floats) -> Floats:
        """How far each variable moves per unit of U, at each point; 0 for a category."""
        length = (self._warp(self.upper) - self._warp(self.lower)) * ~self.categorical
        return np.where(self.logarithmic, X, 1.0) * length

    def every_point(self) -> Floats:
        """All points X of a finite space."""
        parts = [(own, variable.every_value()) for variable, own, _ in self._tuples]
        tables: list[tuple[Any, Floats]] = [(self._lone, self._grid(self._lone)), *parts]
        if self.matching:
            items, values = self.matching.variables, self._grid(self.matching.variables[0])
            choices = itertools.combinations_with_replacement(range(len(values)), len(items))
            tables.append((items.ravel(), values[list(choices)].reshape(-1, items.size)))
        L, index = np.empty((int(self.n_points), len(self.names))), np.arange(int(self.n_points))
        for columns, table in tables:
            index, rows = np.divmod(index, len(table))
            L[:, columns] = table[rows]
        return self._values(L)

    def _grid(self, variables: Ints) -> Floats:
        counts = (self._high - self._low + 1).astype(np.int64)[variables]
        index = np.arange(counts.prod())[:, np.newaxis]
        return self._low[variables] + index // (np.cumprod(counts) // counts) % counts

    def points(self, what: str, given: Any) -> Floats:
        """Users' points (rows of numbers, or dicts by name) as a checked array X."""
        X = self.unchecked_points(what, given)
        wrong = self.invalid(X)
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            raise ValueError(f"{what}, row {i}: {self.complaint(j, X[i])}")
        return self.snapped(X)

    def unchecked_points(self, what: str, given: Any) -> Floats:
        """The same, but they may lie outside the space."""
        given = labelled_rows(given, list({**self.fields, **self.declared}))
        if isinstance(given, Mapping):
            given = [given]
        if isinstance(given, Sequence) and given and isinstance(given[0], Mapping):
            given = [self.codes(f"{what}, row {i}", row) for i, row in enumerate(given)]
        return finite_matrix(what, given, len(self.names))

    def invalid(self, X: Floats, slack: Floats | float = 0.0) -> Bools:
        """Which values are over `slack` outside their bounds, or between the allowed ones."""
        is_outside = ((self.lower - slack > X) | (self.upper + slack < X)) & ~self.periodic
        is_wrong = is_outside | (self.discrete & (np.rint(X) != X))
        for j, grid in self.grids.items():
            levels = np.rint(grid.level(X[:, j]))
            least_step = grid.least_gap
            exact = (
                self.lower[j] + levels * least_step if self.periodic[j] else grid.at_level(levels)
            )
            is_wrong[:, j] = abs(exact - X[:, j]) > ON_THE_GRID * least_step + _ROUNDING * abs(
                exact
            )
            is_wrong[:, j] |= ((levels < 0) | (levels >= grid.n_levels)) & ~self.periodic[j]
        for variable, own, _ in self._tuples:
            is_wrong[:, own] = ~variable.is_valid(X[:, own])[:, np.newaxis]
        return is_wrong

    def complaint(self, j: int, x: Floats) -> str:
        if variable := self.combinatorial.get(name := self.labels[j]):
            codes = x[self.slices[name]]
            is_readable = np.isin(codes, range(len(codes))).all()
            shown = variable.value(codes) if is_readable else codes.tolist()
            return f"{name} = {shown!r:.200} is not {variable.rule}"
        grid, bounds = self.grids.get(j), f"[{self.lower[j]:g}, {self.upper[j]:g}]"
        allowed = f"a whole number in {bounds}" if self.discrete[j] else f"within {bounds}"
        if isinstance(grid, Real):
            allowed = f"in {bounds} in steps of {grid.step:g}"
        elif grid and grid.is_numeric:
            allowed = f"one of {list(grid.choices)!r:.200}"
        return f"{name} = {x[j]} is not {allowed}"
