"""Which variables hardly matter, from evaluations that differ in one variable only.

A variable's *effect* is how far the objectives move when it crosses its range, as a share of the
front's extent.
"""

import numpy as np
from numpy.typing import NDArray

from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.problem.space import Space

FREE_EFFECT = 0.05
"""The variables of least effect are free, for as long as their effects add up to no more."""

_LEAST_PAIRS = 10
_SHORTEST_STEP = 1e-3  # differences are shorter


def effects_of_single_changes(space: Space, U: Floats, values: Floats, is_near: Bools) -> Floats:
    """Per variable; NaN where there are too few pairs of which one point `is_near`.

    Long steps count most, since a short one near an optimum changes nothing in any variable.
    """
    columns, values = U.T.copy(), values.T.copy()
    bits = columns.view(np.uint64)
    salts = np.random.default_rng(0).integers(2**63, size=(len(columns), 1), dtype=np.uint64)
    hashes = (bits ^ (bits >> np.uint64(31))) * (2 * salts + np.uint64(1))
    whole, effects = hashes.sum(axis=0), np.zeros(len(space.names))
    for j in space.free:
        is_own = space.owners == j
        of_the_others = whole - hashes[is_own].sum(axis=0)
        order = _grouped(of_the_others)
        a, b = order[:-1], order[1:]
        is_pair = (of_the_others[a] == of_the_others[b]) & (is_near[a] | is_near[b])
        a, b, own = a[is_pair], b[is_pair], columns[is_own]
        ways = np.sqrt(((own.take(a, axis=1) - own.take(b, axis=1)) ** 2).sum(axis=0))
        is_long = (ways > _SHORTEST_STEP) | space.discrete[j]
        a, b, way = a[is_long], b[is_long], ways[is_long].sum()
        changes = abs(values.take(a, axis=1) - values.take(b, axis=1)).max(axis=0)
        change = np.minimum(changes, 1).sum()
        is_telling = len(a) >= _LEAST_PAIRS or change >= way  # one pair can show that it matters
        effects[j] = change / way if is_telling and way else np.nan
    return effects


def _grouped(hashes: NDArray[np.uint64]) -> Ints:
    """Positions, with equal hashes together and in order. Far faster than a stable argsort."""
    low_bits = np.uint64((1 << len(hashes).bit_length()) - 1)
    keys = hashes & ~low_bits | np.arange(len(hashes), dtype=np.uint64)
    return (np.sort(keys) & low_bits).astype(np.int64)


def are_free(effects: Floats, most: float = FREE_EFFECT) -> Bools:
    """Many small effects can add up to a large one, and then none of them is free."""
    is_small = effects <= most
    while effects[is_small].sum() > most:
        is_small &= effects < effects[is_small].max() / 2
    return is_small
