"""Stable sorting. Numba's own is slow to compile, and slow on the arrays met here."""

import numpy as np
from numpy.typing import NDArray

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import ZERO, kernel

Places = NDArray[np.uint64]
"""Unsigned indices. Numba must test a signed one for wrapping round, which stops vectorising."""

_RUN = 8
_LEAST_FOR_RADIX = 32


@kernel
def sort_by_column(A: Floats, column: int, rows: Ints) -> Ints:
    """`rows` in ascending order of A[row, column]; ties keep their order.

    A radix sort on 16 bits of the range leaves little for an insertion sort to finish. Where it
    leaves much, and for few rows, a merge sort does the work.
    """
    n = len(rows)
    low, high = np.inf, -np.inf
    for row in rows:
        low, high = min(low, A[row, column]), max(high, A[row, column])
    scale = 65535 / (high - low)
    if n < _LEAST_FOR_RADIX or not 0 < scale < np.inf:
        return _merge_sort(A, column, rows)
    codes, order, spare = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    starts = np.zeros((2, 257), np.int64)
    for i in range(n):
        key = int((A[rows[i], column] - low) * scale)
        codes[i] = rows[i] << 16 | key
        starts[0, (key & 255) + 1] += 1
        starts[1, (key >> 8) + 1] += 1
    for digit in range(256):
        starts[0, digit + 1] += starts[0, digit]
        starts[1, digit + 1] += starts[1, digit]
    for code in codes:
        spare[starts[0, code & 255]] = code
        starts[0, code & 255] += 1
    for code in spare:
        order[starts[1, code >> 8 & 255]] = code >> 16
        starts[1, code >> 8 & 255] += 1
    moves = 0
    for i in range(1, n):
        row, j = order[i], i
        while j > 0 and A[order[j - 1], column] > A[row, column]:
            order[j] = order[j - 1]
            j -= 1
        order[j], moves = row, moves + i - j
        if moves > 8 * n:
            return _merge_sort(A, column, rows)
    return order


@kernel
def _merge_sort(A: Floats, column: int, rows: Ints) -> Ints:
    n = len(rows)
    order, keys = np.empty(n, np.int64), np.empty(n)
    for i in range(n):
        key, j = A[rows[i], column], i
        while j % _RUN and keys[j - 1] > key:
            keys[j], order[j] = keys[j - 1], order[j - 1]
            j -= 1
        keys[j], order[j] = key, rows[i]
    if n <= _RUN:
        return order
    merged, merged_keys = np.empty(n, np.int64), np.empty(n)
    width = _RUN
    while width < n:
        for start in range(0, n, 2 * width):
            middle, end = min(start + width, n), min(start + 2 * width, n)
            left, right = start, middle
            for out in range(start, end):
                # Arithmetic in place of a branch, which could not be predicted.
                if left < middle and right < end:
                    from_right = int(keys[right] < keys[left])
                else:
                    from_right = int(right < end)
                source = left + from_right * (right - left)
                merged[out], merged_keys[out] = order[source], keys[source]
                right += from_right
                left += 1 - from_right
        order, merged, keys, merged_keys = merged, order, merged_keys, keys
        width *= 2
    return order


@kernel
def indices(n: int) -> Ints:
    rows = np.empty(n, np.int64)
    for i in range(n):
        rows[i] = i
    return rows


@kernel
def descending(scores: Floats) -> Ints:
    """Positions from the largest score to the smallest; ties keep their order."""
    keys = np.empty((len(scores), 1))
    for i in range(len(scores)):
        keys[i, 0] = -scores[i]
    return sort_by_column(keys, ZERO, indices(len(scores)))


@kernel
def group(labels: Ints, n_groups: int) -> tuple[Ints, Ints]:
    """Positions sorted by label, and starts: group g is order[starts[g] : starts[g + 1]]."""
    starts = np.zeros(n_groups + 2, np.int64)
    for label in labels:
        starts[label + 2] += 1
    for g in range(n_groups):
        starts[g + 2] += starts[g + 1]
    order = np.empty(len(labels), np.int64)
    for i in range(len(labels)):
        order[starts[labels[i] + 1]] = i
        starts[labels[i] + 1] += 1
    return order, starts[: n_groups + 1]


@kernel
def take(A: Floats, rows: Ints) -> Floats:
    """A[rows]."""
    taken = np.empty((len(rows), A.shape[1]))
    for i in range(len(rows)):
        for j in range(A.shape[1]):
            taken[i, j] = A[rows[i], j]
    return taken


@kernel
def counts_below(ascending: Floats, values: Floats) -> Places:
    """For each value, how many entries are below it.

    All the searches take each step together, and without branches, so that they vectorise.
    """
    counts, left = np.empty(len(values), np.uint64), len(ascending)
    for i in range(len(values)):
        counts[i] = 0
    while left:
        half = np.uint64(max(left >> 1, 1))
        for i in range(len(values)):
            is_below = ascending[counts[i] + half - np.uint64(1)] < values[i]
            counts[i] += half * np.uint64(is_below)
        left -= max(left >> 1, 1)
    return counts
