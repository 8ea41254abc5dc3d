"""A hash table over the rows of a growing array: 16 bytes a point, where a dict takes hundreds."""

import numpy as np
from numpy.typing import NDArray

from mmoim.common.arrays import Bools, Ints
from mmoim.kernels.compiler import ZERO, kernel

Bits = NDArray[np.uint64]


@kernel
def _slot(table: Ints, stored: Bits, rows: Bits, i: int) -> int:
    """Where row i is in the table, or the free place where it belongs."""
    code = np.uint64(0)
    for d in range(rows.shape[1]):
        code = (code ^ rows[i, d] ^ (rows[i, d] >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        code ^= code >> np.uint64(32)
    slot = np.int64(code >> np.uint64(1)) & (len(table) - 1)
    while table[slot] >= 0:
        same = True
        for d in range(rows.shape[1]):
            same &= stored[table[slot], d] == rows[i, d]
        if same:
            break
        slot = (slot + 1) & (len(table) - 1)
    return int(slot)


@kernel
def find_rows(table: Ints, stored: Bits, rows: Bits) -> Ints:
    """The index of each row in `stored`, or -1."""
    found = np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        found[i] = table[_slot(table, stored, rows, i)]
    return found


@kernel
def insert_rows(table: Ints, stored: Bits, n: int, rows: Bits, most: int) -> tuple[Ints, Ints]:
    """Append unseen rows to stored[:n], and stop after `most` of them.

    Returns the index in `stored` of each row that was read, and the positions of the new ones.
    """
    found, fresh = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64)
    read, added = ZERO, ZERO
    while read < len(rows) and added < most:
        slot = _slot(table, stored, rows, read)
        if table[slot] < 0:
            table[slot], fresh[added] = n + added, read
            for d in range(rows.shape[1]):
                stored[n + added, d] = rows[read, d]
            added += 1
        found[read] = table[slot]
        read += 1
    return found[:read], fresh[:added]


@kernel
def first_occurrences(rows: Bits) -> Bools:
    """Which rows are unlike all before them."""
    size, is_first = 4, np.empty(len(rows), np.bool_)
    while size < 2 * len(rows):
        size *= 2
    table = np.empty(size, np.int64)
    for slot in range(size):
        table[slot] = -1
    for i in range(len(rows)):
        slot = _slot(table, rows, rows, i)
        is_first[i] = table[slot] < 0
        if is_first[i]:
            table[slot] = i
    return is_first
