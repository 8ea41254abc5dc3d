"""How one order or subset differs from another, in words."""

import itertools
from typing import Any

from mmoim.problem.combinatorial import Combinatorial, Permutation

Items = tuple[Any, ...]


def difference(variable: Combinatorial, value: Items, other: Items) -> str:
    """What a subset gains and loses, a tour's new legs, or the places at which orders part."""
    ours, theirs = (list(map(str, one)) for one in (value, other))
    if not isinstance(variable, Permutation):
        gained = (f"+{item}" for item in ours if item not in theirs)
        return " ".join([*gained, *(f"-{item}" for item in theirs if item not in ours)]) or "-"
    if variable.tour:
        known = set(map(frozenset, itertools.pairwise([*theirs, theirs[0]])))
        legs = itertools.pairwise([*ours, ours[0]])
        return " ".join(f"{a}-{b}" for a, b in legs if {a, b} not in known) or "-"
    if ours == theirs:
        return "-"
    return " ".join("." if a == b else a for a, b in zip(ours, theirs, strict=True))
