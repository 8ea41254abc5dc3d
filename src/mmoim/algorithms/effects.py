"""Which variables hardly matter, from evaluations that differ in one variable only.

A variable's *effect* is how far the objectives move when it crosses its range, as a share of the
front's extent.
"""

import numpy as np

from mmoim.common.arrays import Bools, Floats
from mmoim.problem.space import Space

FREE_EFFECT = 0.05
"""The variables of least effect are free, for as long as their effects add up to no more."""

_LEAST_PAIRS = 10


def effects_of_single_changes(space: Space, U: Floats, values: Floats, is_near: Bools) -> Floats:
    """Per variable; NaN where there are too few pairs of which one point `is_near`.

    Long steps count most, since a short one near an optimum changes nothing in any variable.
    """
    bits = np.ascontiguousarray(U).view(np.uint64)
    salts = np.random.default_rng(0).integers(2**63, size=U.shape[1], dtype=np.uint64)
    hashes = (bits ^ (bits >> np.uint64(31))) * (2 * salts + np.uint64(1))
    whole, effects = hashes.sum(axis=1), np.zeros(len(space.names))
    for j in space.free:
        columns = np.flatnonzero(space.owners == j)
        of_the_others = whole - hashes[:, columns].sum(axis=1)
        order = np.argsort(of_the_others, kind="stable")
        a, b = order[:-1], order[1:]
        is_pair = (of_the_others[a] == of_the_others[b]) & (is_near[a] | is_near[b])
        a, b = a[is_pair], b[is_pair]
        way = np.linalg.norm(U[np.ix_(a, columns)] - U[np.ix_(b, columns)], axis=1).sum()
        change = abs(values[a] - values[b]).max(axis=1).clip(max=1).sum()
        effects[j] = change / way if len(a) >= _LEAST_PAIRS and way else np.nan
    return effects


def are_free(effects: Floats, most: float = FREE_EFFECT) -> Bools:
    """Many small effects can add up to a large one, and then none of them is free."""
    is_small = effects <= most
    while effects[is_small].sum() > most:
        is_small &= effects < effects[is_small].max() / 2
    return is_small
