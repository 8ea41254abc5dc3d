"""The variables of a problem, and the unit box in which algorithms see them.

X is a point in the user's units. U is the same point in [0, 1]^width, laid out so that Euclidean
distance makes sense: every range has length 1 (after the logarithm, if any), any two categories
are 1 apart, a periodic variable lies on a circle, and a variable with one value has no column.
Between the two is L, in which the values of a grid are replaced by their levels.
"""

from __future__ import annotations  # spares each worker the import of numpy.random

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mmoim.common import limits
from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.common.validation import finite_matrix, labelled_rows, unknown, whole_number
from mmoim.problem.variables import (
    ON_THE_GRID,
    Categorical,
    Ordered,
    Real,
    Variable,
    is_periodic,
    is_text,
)

_ROUNDING = 1e-14
_ONE_HOT = math.sqrt(0.5)
RADIUS = 0.25  # opposite angles are then half a range apart
TURN_DIGITS = 13


class Space:
    """Some variables, by name.

    Attributes:
        lower, upper, discrete, categorical, periodic, logarithmic: One entry per variable.
        free: The variables that have more than one value.
        grids: The stepped and ordered variables, by their place.
        owners, is_real, span: Per column of U: its variable, whether that is a real one without a
            step, and the length of its range.
        is_plain: U has one real column per free variable, so every point of the box is valid.
    """

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        whole_number("the number of variables", len(variables), 1, limits.VARIABLES)
        self.variables, self.names = dict(variables), list(variables)
        kinds = list(variables.values())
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
        counts = (int(count) + 1 for count in self._high - self._low)
        self.n_points = math.prod(counts) if (self.discrete | ~varies).all() else math.inf
        self._lay_out()
        self.is_continuous = not self.discrete[self.free].any()
        self.is_plain = self.is_continuous and not self._circles
        self.finest_step = 1 / max((self._high - self._low)[self.discrete].max(initial=1), 1)
        self._is_box = bool(varies.all() and self.is_plain and not self.logarithmic.any())

    def _lay_out(self) -> None:
        """Give the variables their columns: plain axes, then circles, then one-hot blocks."""
        is_one_hot = self.categorical & (self._high > 1)
        self._axes = self.free[~(is_one_hot | self.periodic)[self.free]]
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
        return self._encode(self.levels(X))

    def _encode(self, L: Floats) -> Floats:
        U = np.zeros((len(L), self.width))
        U[:, : len(self._axes)] = (self._warp(L)[:, self._axes] - self._origin) / self._length
        for j, circle in self._circles.items():
            angles = 2 * np.pi * (L[:, j] - self._low[j]) / self._periods[j]
            U[:, circle] = 0.5 + RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
        for j, block in self._blocks.items():
            U[np.arange(len(L)), block.start + L[:, j].astype(np.int64)] = _ONE_HOT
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
        return self._unwarped(L)

    def _unwarped(self, L: Floats) -> Floats:
        np.exp(L, out=L, where=self.logarithmic)
        np.rint(L, out=L, where=self.discrete)
        return self._wrapped(L)

    def snapped(self, X: Floats) -> Floats:
        """The valid points nearest to X. Valid ones keep every bit."""
        L = self.levels(X).copy()
        np.rint(L, out=L, where=self.discrete)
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
        return self._encode(self._unwarped(L))

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        return self.spread(rng.random((n, len(self.free))))

    def shift(self, U: Floats, steps: Floats, rng: np.random.Generator) -> Floats:
        """Move each free variable by its step, a share of its range, and stay in the box.

        Any step but 0 moves an integer by at least one, and changes a category to another.
        """
        if self.is_plain:
            return np.minimum(np.maximum(U + steps, 0.0), 1.0)
        step = np.zeros((len(U), len(self.names)))
        step[:, self.free] = steps
        moved = U.copy()
        moved[:, : len(self._axes)] += step[:, self._axes]
        before, L = self._decode(U), self._decode(np.clip(moved, 0.0, 1.0))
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
        return self._encode(self._wrapped(L))

    def neighbours(self, u: Floats, step: float) -> tuple[Floats, Ints]:
        """The points that differ from u in one discrete variable, and that variable.

        It takes every other category, or goes a `step` of its range each way: one level at least.
        """
        level, rows, variables = self._decode(u[np.newaxis])[0], [], []
        ends = self._unwarped(
            self._warp(level)
            + step * np.outer([1, -1], self._warp(self._high) - self._warp(self._low))
        )
        for j in self.free[self.discrete[self.free]].tolist():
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
        return np.where(is_moved, self._encode(np.vstack(rows)), u), owners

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
        return np.where(self.categorical, shares > 0, shares)

    def scales(self, X: Floats) -> Floats:
        """How far each variable moves per unit of U, at each point; 0 for a category."""
        length = (self._warp(self.upper) - self._warp(self.lower)) * ~self.categorical
        return np.where(self.logarithmic, X, 1.0) * length

    def every_point(self) -> Floats:
        """All points X of a finite space."""
        counts = (self._high - self._low + 1).astype(np.int64)
        index = np.arange(int(self.n_points))[:, np.newaxis]
        return self._values(self._low + index // (np.cumprod(counts) // counts) % counts)

    def named(self, x: Floats) -> dict[str, Any]:
        """One point as {name: value}, with ints and categories as themselves."""
        pairs = zip(self.variables.items(), x.tolist(), strict=True)
        return {name: variable.value(code) for (name, variable), code in pairs}

    def points(self, what: str, given: Any) -> Floats:
        """Users' points (rows of numbers, or dicts by name) as a checked array X."""
        X = self.unchecked_points(what, given)
        wrong = self.invalid(X)
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            raise ValueError(f"{what}, row {i}: {self.complaint(j, X[i, j])}")
        return self.snapped(X)

    def unchecked_points(self, what: str, given: Any) -> Floats:
        """The same, but they may lie outside the space."""
        given = labelled_rows(given, self.names)
        if isinstance(given, Mapping):
            given = [given]
        if isinstance(given, Sequence) and given and isinstance(given[0], Mapping):
            given = [self._codes(f"{what}, row {i}", row) for i, row in enumerate(given)]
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
        return is_wrong

    def complaint(self, j: int, value: float) -> str:
        grid, bounds = self.grids.get(j), f"[{self.lower[j]:g}, {self.upper[j]:g}]"
        allowed = f"a whole number in {bounds}" if self.discrete[j] else f"within {bounds}"
        if isinstance(grid, Real):
            allowed = f"in {bounds} in steps of {grid.step:g}"
        elif grid and grid.is_numeric:
            allowed = f"one of {list(grid.choices)!r:.200}"
        return f"{self.names[j]} = {value} is not {allowed}"

    def _codes(self, where: str, row: Mapping[str, Any]) -> list[Any]:
        for name in row:
            if name not in self.variables:
                raise ValueError(f"{where}: {unknown('variable', name, self.names)}")
        if missing := [name for name in self.names if name not in row]:
            raise ValueError(f"{where}: no value for {missing[0]!r}")
        return [
            variable.code(row[name]) if is_text(variable) else row[name]
            for name, variable in self.variables.items()
        ]
