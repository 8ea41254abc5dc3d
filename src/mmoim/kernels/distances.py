"""Euclidean distances between rows."""

import numpy as np

from mmoim.arrays import Floats
from mmoim.kernels.compiler import kernel


@kernel
def squared_distance(A: Floats, i: int, B: Floats, j: int) -> float:
    total = 0.0
    for d in range(A.shape[1]):
        total += (A[i, d] - B[j, d]) ** 2
    return total


@kernel
def transposed(A: Floats) -> Floats:
    columns = np.empty((A.shape[1], len(A)))
    for i in range(len(A)):
        for d in range(A.shape[1]):
            columns[d, i] = A[i, d]
    return columns


@kernel
def squared_distances(A: Floats, i: int, columns: Floats, out: Floats) -> None:
    """From row i of A to every point in `columns` (one point per column, which vectorises)."""
    for j in range(len(out)):
        out[j] = 0.0
    for d in range(A.shape[1]):
        value, column = A[i, d], columns[d]
        for j in range(len(out)):
            out[j] += (column[j] - value) ** 2


@kernel
def harmonic_distance(X: Floats) -> Floats:
    """1 / sum(1 / distance) over the other rows: 0 for a repeated row, inf for a lone one."""
    n = len(X)
    total = np.zeros(n)
    for i in range(n):
        for j in range(i):
            inverse = 1.0 / np.sqrt(squared_distance(X, i, X, j))
            total[i] += inverse
            total[j] += inverse
    for i in range(n):
        total[i] = 1.0 / total[i]
    return total
