"""Which designs with orders or subsets are equally good, and which are one small move apart."""

import moocore
import numpy as np

from mmoim.common.arrays import Bools, Floats, Ints, no_ids
from mmoim.problem.moves import are_linked
from mmoim.problem.space import Space

_ROUNDING = 1e-13  # the same terms, summed in another order, differ by less
_SAME = 1e-3  # of a real variable's range


def with_ties(F: Floats) -> Floats:
    """Values that differ by mere rounding are made equal."""
    F = F.copy()
    for column in F.T:
        values = np.sort(column)
        is_first = np.diff(values, prepend=-np.inf) > _ROUNDING * abs(values)
        column[:] = values[is_first][values[is_first].searchsorted(column, "right") - 1]
    return F


def are_best(F: Floats) -> Bools:
    """Which rows of minimised values no other dominates by more than rounding."""
    F = with_ties(F)
    if F.shape[1] == 1 or not len(F):
        return np.asarray(F[:, 0] <= F[:, 0].min(initial=np.inf))
    return np.asarray(moocore.is_nondominated(F, keep_weakly=True))


def links(space: Space, X: Floats) -> tuple[Ints, Ints]:
    """The pairs of rows that differ by one move of an order or a subset, or one step."""
    is_real, is_other = ~space.discrete, ~space.is_combinatorial
    L, firsts, seconds = space.levels(X), [no_ids()], [no_ids()]
    near = _SAME * space.scales(X) * is_real
    too_far = np.where(is_real | space.categorical, 2, 1)
    for i in range(1, len(X)):
        gaps = abs(L[:i] - L[i])
        changes = ((gaps > near[i]) * too_far + (gaps > np.maximum(near[i], 1)))[:, is_other].sum(1)
        for name, variable in space.combinatorial.items():
            own, rows = space.slices[name], np.flatnonzero(changes <= 1)
            is_linked = are_linked(variable, X[i, own], X[rows, own])
            changes[rows] += gaps[rows, own].any(axis=1) * (2 - is_linked)
        firsts.append(rows := np.flatnonzero(changes <= 1))
        seconds.append(np.full(len(rows), i))
    return np.concatenate(firsts), np.concatenate(seconds)
