"""Coordinates for the real variables, in which a descent moves while the others stay."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.problem.space import RADIUS, TURN_DIGITS, Space

_WIDE = 100  # a positive range is wide if its ends differ by this factor
_DECADES_ABOVE_0 = 8


class Chart:
    """One coordinate per real variable: its column of the unit box, or an angle in turns.

    With `in_decades`, a wide positive range is on a logarithmic scale.

    Attributes:
        variables: The variable of each coordinate.
        is_warped: Which of the columns are on that scale.
    """

    def __init__(self, space: Space, *, in_decades: bool = False) -> None:
        is_periodic = space.periodic[space.owners]
        is_moving = space.is_real & (space.upper > space.lower)[space.owners]
        self._space, self.columns = space, np.flatnonzero(is_moving & ~is_periodic)
        self._circles = np.flatnonzero(is_moving & is_periodic).reshape(-1, 2)
        self.variables = space.owners[np.concatenate([self.columns, self._circles[:, 0]])]
        self._flat = flat = slice(len(self.columns))
        self.lower, self.upper = np.full((2, len(self.variables)), [[-np.inf], [np.inf]])
        self.lower[flat], self.upper[flat] = 0, 1
        own = self.variables[flat]
        low, is_log = space.lower[own], space.logarithmic[own]
        self._origins = np.where(is_log, 1 + abs(np.log(low, where=is_log, out=low * 0)), low)
        self._origins /= space.span[self.columns]
        self.is_warped = in_decades & ~is_log & (low >= 0) & (_WIDE * low <= space.upper[own])
        self._knees = np.maximum(self._origins[self.is_warped], 10.0**-_DECADES_ABOVE_0)
        self._rates = np.log1p(1 / self._knees)
        self._warped = np.flatnonzero(self.is_warped)
        self._logarithmic = np.flatnonzero(self.is_warped | is_log)
        self.is_identity = len(self.columns) == space.width and not len(self._warped)

    def to_unit(self, Z: Floats, anchor: Floats) -> Floats:
        """Points of the unit box, whose discrete variables are those of `anchor`."""
        Z = np.minimum(np.maximum(Z, self.lower), self.upper)
        if self.is_identity:
            return Z
        U = np.repeat(anchor[np.newaxis], len(Z), axis=0)
        U[:, self.columns] = self._unwarped(Z)
        if len(self._circles):
            angles = 2 * np.pi * Z[:, self._flat.stop :]
            U[:, self._circles[:, 0]] = 0.5 + RADIUS * np.cos(angles)
            U[:, self._circles[:, 1]] = 0.5 + RADIUS * np.sin(angles)
        return U

    def _unwarped(self, Z: Floats) -> Floats:
        U = Z[..., self._flat].copy()
        if len(self._warped):
            shares = U[..., self._warped]
            U[..., self._warped] = np.where(
                shares < 1, self._knees * np.expm1(shares * self._rates), 1
            )
        return np.minimum(U, 1.0)

    def from_unit(self, U: Floats, near: Floats | None = None) -> Floats:
        """Of the coordinates that an angle has, those that are `near` are taken."""
        if self.is_identity:
            return U
        Z = np.empty((len(U), len(self.variables)))
        Z[:, self._flat] = U[:, self.columns]
        if len(self._warped):
            Z[:, self._warped] = (np.log1p(Z[:, self._warped] / self._knees) / self._rates).clip(
                0, 1
            )
        if len(self._circles):
            across, up = (U[:, columns] - 0.5 for columns in self._circles.T)
            Z[:, self._flat.stop :] = turns = np.arctan2(up, across) / (2 * np.pi)
            if near is not None:
                Z[:, self._flat.stop :] += np.rint(near[..., self._flat.stop :] - turns)
        return Z

    def of_columns(self, values: Floats) -> Floats:
        """One value for each coordinate, from one for each column."""
        return values[np.concatenate([self.columns, self._circles[:, 0]])]

    def flattened(self, x: Floats) -> Ints:
        """The coordinates that are so far down a logarithmic scale that it hides their slopes."""
        own = self.variables[self._logarithmic]
        return self._logarithmic[_WIDE * x[own] < self._space.upper[own]]

    def _stretch(self, z: Floats) -> Floats:
        """How far each column moves per unit of its coordinate."""
        stretch = np.ones(len(z))
        stretch[self._warped] = self._rates * self._knees * np.exp(z[self._warped] * self._rates)
        return stretch

    def scales(self, z: Floats, x: Floats) -> Floats:
        """How far each variable moves per unit of its coordinate, at x in the user's units."""
        return np.asarray(self._space.scales(x[np.newaxis])[0, self.variables] * self._stretch(z))

    def sizes(self, z: Floats) -> Floats:
        """Rounding moves each coordinate by about the machine's precision times this."""
        if self.is_identity:
            return abs(z + self._origins) + abs(self._origins)
        sizes = np.full(len(z), 10.0**-TURN_DIGITS / np.finfo(float).eps)
        sizes[self._flat] = abs(self._unwarped(z) + self._origins) + abs(self._origins)
        sizes /= self._stretch(z)
        sizes[self._warped] += z[self._warped]
        return sizes
