"""Every point of a run. A point's id is its row, so a population is an array of ids."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.hashing import find_rows, insert_rows
from mmoim.problem.outputs import Vectors
from mmoim.problem.space import Space


class History:
    """The arrays that algorithms read, by id. They have spare rows at the end.

    Attributes:
        X: The points in the user's units. They are different designs, unless the function
            `is_noisy`.
        U: The same points in the unit box.
        F: The objectives, all to be minimised. A point without any has values worse than any seen.
        violation: 0 where feasible, inf where the evaluation failed, NaN while it is awaited.
        lacks_objectives: 1 for an infeasible point of which only constraints are known, else 0.
        margins: (rows, entries, 2): by how much each entry of a constraint is below and above its
            range. NaN where there is no such limit, or the value is unknown.
        vectors: {id: its residuals and Jacobian}. They may be long, so they are only there for the
            points that the algorithm is being told. Derivatives are those of F.
        n_residuals, has_jacobians: What the points have come with so far.
        masked: The residuals that were masked at every point, and are 0. None before the first.
    """

    def __init__(self, space: Space, expected: int = 0, *, is_noisy: bool = False) -> None:
        self.space, self.is_noisy = space, is_noisy
        self._first_capacity = min(expected, 2**14)
        self.count = 0
        self.X = self._keys = np.empty((0, len(space.names)))
        self.U = np.empty((0, space.width))
        self.F = np.empty((0, 0))
        self.violation, self.lacks_objectives = np.empty(0), np.empty(0)
        self.margins = np.empty((0, 0, 2))
        self.vectors: dict[int, Vectors] = {}
        self.n_residuals, self.has_jacobians = 0, False
        self.masked: frozenset[int] | None = None
        self._table = np.full(1, -1)

    @property
    def has_vectors(self) -> bool:
        return self.has_jacobians or self.n_residuals > 0

    def find(self, U: Floats) -> Ints:
        """The id of each point, or -1 if it has not been asked for or may be asked for again."""
        return self.ids(self.space.decode(U))

    def ids(self, X: Floats) -> Ints:
        """The same, for points in the user's units."""
        return find_rows(self._table, _bits(self._keys), _bits(self.space.keys(X)))

    def add(self, X: Floats, most: int, U: Floats | None = None) -> Ints:
        """The ids of the rows of X, up to the row that brings the number of new ones to `most`."""
        self._reserve(self.count + min(len(X), most))
        if self.is_noisy:
            fresh = np.arange(min(len(X), most))
            ids = self.count + fresh
        else:
            keys = _bits(self.space.keys(X))
            ids, fresh = insert_rows(self._table, _bits(self._keys), self.count, keys, most)
        new = slice(self.count, self.count + len(fresh))
        if self.is_noisy or self._keys is not self.X:
            self.X[new] = X[fresh]
        if U is None or not self.space.is_plain:
            self.U[new] = self.space.encode(self.X[new])
        else:
            self.U[new] = U if len(fresh) == len(U) else U.take(fresh, axis=0)
        self.count = new.stop
        return ids

    def _reserve(self, rows: int) -> None:
        if rows <= len(self.X):
            return
        capacity = max(2 * len(self.X), rows, self._first_capacity)
        self.X, self.U, self.F = (grown(A, capacity) for A in (self.X, self.U, self.F))
        self._keys = grown(self._keys, capacity) if self.space.matching else self.X
        self.violation = grown(self.violation, capacity, np.nan)
        self.lacks_objectives = grown(self.lacks_objectives, capacity)
        self.margins = grown(self.margins, capacity, np.nan)
        self._table = np.full(1 << (2 * capacity - 1).bit_length(), -1)
        if not self.is_noisy:
            keys = _bits(self._keys)
            insert_rows(self._table, keys, 0, keys[: self.count], self.count)


def grown(A: Floats, rows: int, filling: float = 0.0) -> Floats:
    larger = np.full((rows, *A.shape[1:]), filling)
    larger[: len(A)] = A
    return larger


def _bits(X: Floats) -> np.typing.NDArray[np.uint64]:
    return np.ascontiguousarray(X).view(np.uint64)
