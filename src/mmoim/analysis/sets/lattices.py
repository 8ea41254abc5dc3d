"""Exact twins in a finite space, where two designs can be close and yet separate."""

import numpy as np
from scipy.spatial import KDTree

from mmoim.analysis.sets.terrain import components, groups
from mmoim.common.arrays import Floats, Ints

TIE = 1e-4
"""Trade-offs that differ by less are the same, but for a program's rounding."""
_FEWEST_IN_A_ROW = 3


def part_twins(labels: Ints, levels: Floats, ranks: Floats) -> Ints:
    """New labels, with which no set holds two separate designs for one trade-off.

    Designs are not separate if single steps lead from one to the other, or if they lie in a
    diagonal row, as they do where two variables matter only as a sum.
    """
    turns = np.zeros(len(labels), dtype=np.int64)
    ties = np.column_stack([labels, (ranks / TIE).round()])
    for rows in groups(np.unique(ties, axis=0, return_inverse=True)[1].ravel()):
        if len(rows) > 1:
            turns[rows] = _separate(levels[rows])
    return labels + (labels.max() + 1) * turns


def _separate(levels: Floats) -> Ints:
    levels, inverse = np.unique(levels, axis=0, return_inverse=True)
    a, b = KDTree(levels).query_pairs(1, p=np.inf, output_type="ndarray").T
    rows = components(len(levels), a, b)
    is_linked = (np.bincount(rows)[rows[a]] >= _FEWEST_IN_A_ROW) | (
        abs(levels[a] - levels[b]).sum(axis=1) == 1
    )
    return components(len(levels), a[is_linked], b[is_linked])[inverse.ravel()]
