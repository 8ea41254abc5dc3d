"""The variables of a problem, and the unit box in which algorithms see them.

X is a point in the user's units. U is the same point in [0, 1]^width, laid out so that Euclidean
distance makes sense: every range has length 1 (after the logarithm, if any), any two categories
are 1 apart, and a variable with one value has no column.
"""

from __future__ import annotations  # spares each worker the import of numpy.random

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mmoim.common import limits
from mmoim.common.arrays import Bools, Floats
from mmoim.common.validation import finite_matrix, labelled_rows, unknown, whole_number
from mmoim.problem.variables import Categorical, Real, Variable

_ONE_HOT = math.sqrt(0.5)


class Space:
    def __init__(self, variables: Mapping[str, Variable]) -> None:
        whole_number("the number of variables", len(variables), 1, limits.VARIABLES)
        self.variables = dict(variables)
        self.names = list(variables)
        kinds = list(variables.values())
        self.lower = np.array([v.low for v in kinds], dtype=np.float64)
        self.upper = np.array([v.high for v in kinds], dtype=np.float64)
        self.discrete = np.array([not isinstance(v, Real) for v in kinds])
        self.categorical = np.array([isinstance(v, Categorical) for v in kinds])
        self._log = np.array([v.log for v in kinds], dtype=bool)
        varies = self.upper > self.lower
        self.free = np.flatnonzero(varies) if varies.any() else np.zeros(1, dtype=np.int64)
        is_finite = (self.discrete | ~varies).all()
        self.n_points = math.prod(int(v.high - v.low) + 1 for v in kinds) if is_finite else math.inf

        is_one_hot = self.categorical & (self.upper > 1)
        self._axes = self.free[~is_one_hot[self.free]]
        self._origin = self._warp(self.lower)[self._axes]
        length = self._warp(self.upper)[self._axes] - self._origin
        self._length = np.where(length > 0, length, 1.0)
        self._blocks: dict[int, slice] = {}
        self.width = len(self._axes)
        for j in np.flatnonzero(is_one_hot):
            self._blocks[int(j)] = slice(self.width, self.width + int(self.upper[j]) + 1)
            self.width = self._blocks[int(j)].stop
        whole_number("the number of variables and categories", self.width, 1, 5 * limits.VARIABLES)
        self.span = np.concatenate([self._length, np.ones(self.width - len(self._axes))])
        one_hots = [[j] * (block.stop - block.start) for j, block in self._blocks.items()]
        self.owners = np.concatenate([self._axes, *one_hots])
        """The variable that each column of U belongs to."""
        self.is_real = np.zeros(self.width, dtype=bool)
        """Which columns of U are those of real variables."""
        self.is_real[: len(self._axes)] = ~self.discrete[self._axes]
        self.is_continuous = not self.discrete[self.free].any()
        self._is_box = bool(varies.all() and self.is_continuous and not self._log.any())

    def _warp(self, X: Floats) -> Floats:
        return np.log(X, out=X.copy(), where=self._log)

    def encode(self, X: Floats) -> Floats:
        """(n, n_var) in the user's units to (n, width) in the unit box."""
        U = np.zeros((len(X), self.width))
        U[:, : len(self._axes)] = (self._warp(X)[:, self._axes] - self._origin) / self._length
        for j, block in self._blocks.items():
            U[np.arange(len(X)), block.start + X[:, j].astype(np.int64)] = _ONE_HOT
        return U

    def decode(self, U: Floats) -> Floats:
        """The valid points nearest to U, in the user's units."""
        if self._is_box:
            return np.minimum(U * self._length + self._origin, self.upper)
        X = np.tile(self._warp(self.lower), (len(U), 1))
        X[:, self._axes] += U[:, : len(self._axes)] * self._length
        for j, block in self._blocks.items():
            X[:, j] = U[:, block].argmax(axis=1)
        np.exp(X, out=X, where=self._log)
        np.rint(X, out=X, where=self.discrete)
        return np.clip(X, self.lower, self.upper) + 0.0

    def spread(self, uniform: Floats) -> Floats:
        """Map (n, len(free)) numbers in [0, 1) to U, every whole value being equally likely."""
        if self.is_continuous:
            return uniform
        margin = 0.5 * self.discrete
        low, high = self._warp(self.lower - margin), self._warp(self.upper + margin)
        X = np.tile((low + high) / 2, (len(uniform), 1))
        X[:, self.free] = low[self.free] + uniform * (high - low)[self.free]
        np.exp(X, out=X, where=self._log)
        np.rint(X, out=X, where=self.discrete)
        return self.encode(np.clip(X, self.lower, self.upper))

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        return self.spread(rng.random((n, len(self.free))))

    def shift(self, U: Floats, steps: Floats, rng: np.random.Generator) -> Floats:
        """Move each free variable by its step, a share of its range, and stay in the box.

        Any step but 0 moves an integer by at least one, and changes a category to another.
        """
        if self.is_continuous:
            return np.clip(U + steps, 0.0, 1.0)
        step = np.zeros((len(U), len(self.names)))
        step[:, self.free] = steps
        moved = U.copy()
        moved[:, : len(self._axes)] += step[:, self._axes]
        before, X = self.decode(U), self.decode(np.clip(moved, 0.0, 1.0))
        nudged = before + np.sign(step)
        nudged = np.where(
            (nudged < self.lower) | (nudged > self.upper), 2 * before - nudged, nudged
        )
        X = np.where(self.discrete & (before == X), nudged, X)
        for j in self._blocks:
            count = int(self.upper[j]) + 1
            other = (before[:, j] + rng.integers(1, count, len(U))) % count
            X[:, j] = np.where(step[:, j] != 0, other, before[:, j])
        return self.encode(np.clip(X, self.lower, self.upper))

    def hop(self, U: Floats, chance: float, rng: np.random.Generator) -> Floats:
        """Move each discrete variable to an adjacent value with the given chance."""
        if self.is_continuous:
            return U
        shape = (len(U), len(self.free))
        moves = (rng.random(shape) < chance) & self.discrete[self.free]
        return self.shift(U, moves * rng.choice([-1e-12, 1e-12], shape), rng)

    def spreads(self, X: Floats) -> Floats:
        """How much of each variable's range the points span; 1 for any two categories."""
        length = self._warp(self.upper) - self._warp(self.lower)
        shares = np.ptp(self._warp(X), axis=0) / np.where(length > 0, length, 1.0)
        return np.where(self.categorical, shares > 0, shares)

    def scales(self, X: Floats) -> Floats:
        """How far each variable moves per unit of U, at each point; 0 for a category."""
        length = (self._warp(self.upper) - self._warp(self.lower)) * ~self.categorical
        return np.where(self._log, X, 1.0) * length

    def every_point(self) -> Floats:
        """All points X of a finite space."""
        counts = (self.upper - self.lower + 1).astype(np.int64)
        index = np.arange(int(self.n_points))[:, np.newaxis]
        return self.lower + index // (np.cumprod(counts) // counts) % counts

    def named(self, x: Floats) -> dict[str, Any]:
        """One point as {name: value}, with ints and categories as themselves."""
        pairs = zip(self.variables.items(), x.tolist(), strict=True)
        return {name: variable.value(code) for (name, variable), code in pairs}

    def points(self, what: str, given: Any) -> Floats:
        """Users' points (rows of numbers, or dicts by name) as a checked array X."""
        given = labelled_rows(given, self.names)
        if isinstance(given, Mapping):
            given = [given]
        if isinstance(given, Sequence) and given and isinstance(given[0], Mapping):
            given = [self._codes(f"{what}, row {i}", row) for i, row in enumerate(given)]
        X = finite_matrix(what, given, len(self.names))
        wrong = self.invalid(X)
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            raise ValueError(f"{what}, row {i}: {self.complaint(j, X[i, j])}")
        return X + 0.0

    def invalid(self, X: Floats, slack: Floats | float = 0.0) -> Bools:
        """Which values are over `slack` outside their bounds, or wrongly fractional."""
        is_outside = (self.lower - slack > X) | (self.upper + slack < X)
        return is_outside | (self.discrete & (np.rint(X) != X))

    def complaint(self, j: int, value: float) -> str:
        kind = "a whole number in" if self.discrete[j] else "within"
        return f"{self.names[j]} = {value} is not {kind} [{self.lower[j]:g}, {self.upper[j]:g}]"

    def _codes(self, where: str, row: Mapping[str, Any]) -> list[Any]:
        for name in row:
            if name not in self.variables:
                raise ValueError(f"{where}: {unknown('variable', name, self.names)}")
        if missing := [name for name in self.names if name not in row]:
            raise ValueError(f"{where}: no value for {missing[0]!r}")
        return [
            variable.code(row[name]) if isinstance(variable, Categorical) else row[name]
            for name, variable in self.variables.items()
        ]
