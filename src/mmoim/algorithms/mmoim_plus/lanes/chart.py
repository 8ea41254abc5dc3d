"""The lanes' coordinates: the real variables, then the discrete ones' levels, then any tuples."""

import numpy as np

from mmoim.common.arrays import Floats, Ints, where
from mmoim.kernels.lanes import state
from mmoim.kernels.lanes.state import EPSILON, Frame
from mmoim.problem.combinatorial import Subset
from mmoim.problem.space import RADIUS, TURN_DIGITS, Space

_MOST_TUPLE_MOVES = 2000


class Chart:
    """A real coordinate is its variable's column of the unit box, or an angle in turns.

    Attributes:
        variables: That of each coordinate. The first `n_real` are the `reals`.
    """

    def __init__(self, space: Space) -> None:
        self._space, owners = space, space.owners
        varies = np.asarray(space.upper > space.lower)
        is_real = space.is_real & varies[owners]
        self._columns = where(is_real & ~space.periodic[owners])
        self._circles = where(is_real & space.periodic[owners]).reshape(-1, 2)
        self.reals = owners[np.append(self._columns, self._circles[:, 0])]
        self._levelled = where(space.discrete & varies & ~space.is_combinatorial)
        self._places = where(space.is_combinatorial[owners])
        self.variables = np.concatenate([self.reals, self._levelled, owners[self._places]])
        self.n_real, n_flat = len(self.reals), len(self._columns)
        self._turns = slice(n_flat, self.n_real)
        self._levels = slice(self.n_real, self.n_real + len(self._levelled))
        self.is_identity = n_flat == space.width
        self._ends = space.levels(np.array([space.lower, space.upper]))
        self._ends[1, list(space.grids)] = [grid.n_levels - 1 for grid in space.grids.values()]
        self.frame = self._frame()

    def _frame(self) -> Frame:
        space, own, n_flat = self._space, self.variables, len(self._columns)
        is_flat, is_level = np.arange(len(own)) < n_flat, np.isin(own, self._levelled)
        kinds = np.select(
            [
                is_flat,
                ~space.discrete[own],
                space.categorical[own],
                space.periodic[own],
                space.logarithmic[own],
            ],
            [state.REAL, state.PERIODIC, state.CATEGORY, state.CYCLIC, state.LOGARITHMIC],
            state.ORDINAL,
        )
        lower, upper = np.where(is_level, self._ends[:, own], [[0.0], [1.0]])
        lower[self._turns], upper[self._turns] = -np.inf, np.inf
        origins, flat = np.zeros(len(own)), own[:n_flat]
        logarithms = np.log(space.lower[flat], where=space.logarithmic[flat], out=np.zeros(n_flat))
        origins[:n_flat] = np.where(space.logarithmic[flat], 1 + abs(logarithms), space.lower[flat])
        origins[:n_flat] /= space.span[self._columns]
        origins[self._turns] = 10.0**-TURN_DIGITS / EPSILON
        moves = [
            (j, how)
            for j in where(is_level).tolist()
            for how in (range(1, int(upper[j]) + 1) if kinds[j] == state.CATEGORY else (1, -1))
        ]
        for name, variable in space.combinatorial.items():
            places = where(np.isin(own, range(len(space.names))[space.slices[name]]))
            kinds[places] = state.SUBSET if isinstance(variable, Subset) else state.ORDER
            count = min(2 * len(places) ** 2, _MOST_TUPLE_MOVES) * (variable.n_values > 1)
            moves += [(places[0], places[-1] + 1)] * count
        table = np.array(moves, dtype=np.int64).reshape(-1, 2)
        return Frame(kinds.astype(np.int64), lower, upper, origins, np.ones(len(own)), table)

    def to_unit(self, Z: Floats) -> Floats:
        if self.is_identity:
            return Z
        if self._space.is_continuous:
            U = np.zeros((len(Z), self._space.width))
        else:
            L = np.tile(self._ends[0], (len(Z), 1))
            L[:, self._levelled] = Z[:, self._levels]
            U = self._space.encode_levels(L)
            U[:, self._places] = Z[:, self._levels.stop :]
        U[:, self._columns], angles = Z[:, : len(self._columns)], 2 * np.pi * Z[:, self._turns]
        U[:, self._circles[:, 0]] = 0.5 + RADIUS * np.cos(angles)
        U[:, self._circles[:, 1]] = 0.5 + RADIUS * np.sin(angles)
        return U

    def from_unit(self, U: Floats, near: Floats | None = None) -> Floats:
        """Of the coordinates that an angle has, those that are `near` are taken."""
        if self.is_identity:
            return U
        across, up = (U[:, columns] - 0.5 for columns in self._circles.T)
        turns = np.arctan2(up, across) / (2 * np.pi)
        if near is not None:
            turns += np.rint(near[:, self._turns] - turns)
        if self._space.is_continuous:
            return np.hstack([U[:, self._columns], turns])
        X = self._space.decode(U)
        places = self._space.encode(X)[:, self._places] if len(self._places) else U[:, :0]
        return np.hstack(
            [U[:, self._columns], turns, self._space.levels(X)[:, self._levelled], places]
        )

    def ways(self, origin: Floats, Z: Floats) -> Floats:
        """From a point to some others, the short way round, and in no idle variable."""
        ways = (Z - origin) * self.frame.matters
        ways[..., self._turns] -= np.rint(ways[..., self._turns])
        return ways

    def gaps(self, origin: Floats, Z: Floats) -> Floats:
        """Their lengths; inf to a design of other levels."""
        ways = self.ways(origin, Z)
        gaps = np.sqrt(np.square(ways[:, : self.n_real]).sum(axis=1))
        return np.where(ways[:, self.n_real :].any(axis=1), np.inf, gaps)

    def clipped(self, Z: Floats) -> Floats:
        return np.minimum(np.maximum(Z, self.frame.lower), self.frame.upper)

    def scales(self, X: Floats) -> Floats:
        """How far each real variable moves per unit of its coordinate, at some of its points."""
        return self._space.scales(X)[:, self.reals]

    def by_name(self, values: Floats, which: Ints | None = None) -> dict[str, float]:
        """A value for each real coordinate, or for some."""
        rows = range(self.n_real) if which is None else which.tolist()
        return {self._space.names[self.reals[j]]: float(values[j]) for j in rows}
