"""What a smooth descent solves: minimise max(f(x) - offsets) with c(x) <= 0, in a box."""

from collections.abc import Generator, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from mmoim.common.arrays import Floats, Ints

EPSILON = float(np.finfo(np.float64).eps)

T = TypeVar("T")
Steps = Generator[Any, Any, T]
"""A computation that pauses for evaluations, and then returns a T."""


class Point(NamedTuple):
    """`values` holds f, then c, then the residuals if f is their sum of squares. NaN is unknown.

    `jacobian` has a row for each value, if the function gave it. `tag` is the caller's name for it.
    """

    x: Floats
    values: Floats
    tag: int
    jacobian: Floats | None = None


class Observed(NamedTuple):
    """Several points, as they were evaluated: that may be beside where they were asked for."""

    X: Floats
    values: Floats
    tags: Ints
    jacobians: Sequence[Floats | None] | None = None

    def point(self, row: int) -> Point:
        jacobian = self.jacobians[row] if self.jacobians else None
        return Point(self.X[row], self.values[row], int(self.tags[row]), jacobian)


class Function(Protocol):
    """Its variables are scaled so that their ranges have a length of about 1."""

    lower: Floats
    upper: Floats
    offsets: Floats
    """One for each objective."""
    n_constraints: int
    clearance: float
    """The distance to keep from each constraint."""

    def observe(self, X: Floats) -> Steps[Observed]:
        """Evaluate some points."""

    def sizes(self, x: Floats) -> Floats:
        """Rounding moves each variable by about EPSILON times this."""
