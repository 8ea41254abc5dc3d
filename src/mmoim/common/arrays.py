"""Names for the array types that the package passes around."""

from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Value = TypeVar("Value", bound=np.generic)


def no_ids() -> Ints:
    return np.empty(0, dtype=np.int64)


def corners(points: Floats) -> tuple[Floats, Floats]:
    """The least and the largest of each column, faster than NumPy where columns are few."""
    columns = points.T.copy()
    return columns.min(axis=1), columns.max(axis=1)


def extent(points: Floats) -> Floats:
    """The range of each column, with 1 for a constant one, so that it is safe to divide by."""
    spread = np.ptp(points, axis=0)
    return np.where(spread > 0, spread, 1.0)


def diagonal(points: Floats) -> float:
    """That of the box around the points."""
    return float(np.linalg.norm(np.ptp(points, axis=0)))


def normalised(points: Floats) -> Floats:
    """Each column scaled to [0, 1] by its own range."""
    return (points - points.min(axis=0)) / extent(points)


def distinct(ids: Ints) -> Ints:
    """Without repeats, in order of first appearance."""
    return np.fromiter(dict.fromkeys(ids.tolist()), dtype=np.int64)


def without(ids: Ints, others: Ints) -> Ints:
    """The ids that are not among the others, in their order. Faster than NumPy's set routines."""
    if not len(ids) or not len(others):
        return ids
    others = np.sort(others)
    return ids[others.take(others.searchsorted(ids), mode="clip") != ids]


def where(is_true: Bools) -> Ints:
    """np.flatnonzero for one dimension, at a fifth of its cost on a small array."""
    return is_true.nonzero()[0]


def middle(values: Floats) -> float:
    """The upper median, many times faster than NumPy's median on a small array."""
    return float(np.sort(values, axis=None)[values.size // 2])


def thinned(rows: NDArray[Value], most: int) -> NDArray[Value]:
    """At most so many rows, at even steps from the first."""
    return np.ascontiguousarray(rows[:: max(-(-len(rows) // most), 1)])


def first_in_each_cell(points: Floats, width: float) -> Ints:
    """The rows that are the first in their cell of a grid, in order."""
    return np.sort(np.unique(np.rint(points / width), axis=0, return_index=True)[1])
