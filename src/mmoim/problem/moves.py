"""The small moves of an order or a subset: those that a search makes, and that link a set."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.problem.combinatorial import Combinatorial, Permutation, Subset

_MOST_MOVES = 25_000  # of more, a random choice stands for all
_LONGEST_CARRIED = 3  # the stretch of a tour that may go elsewhere (Or 1976)
_CUTS = 4
SIGNS = np.repeat([1.0, -1.0], _CUTS)


class Moves(NamedTuple):
    """The moves from one value.

    A value has *features*: in an order the pairs that stand side by side, in a subset its items.

    Attributes:
        features, slots: `features[slots]` are those that each move gains and loses, as by `SIGNS`.
            Feature 0 stands for none.
        make: The codes after some of the moves.
    """

    features: Ints
    slots: Ints
    make: Callable[[Ints], Floats]


def n_features(variable: Combinatorial) -> int:
    return (len(variable.items) + 1) ** (2 if isinstance(variable, Permutation) else 1)


def moves_from(variable: Combinatorial, codes: Floats, rng: np.random.Generator) -> Moves:
    if isinstance(variable, Subset):
        return _of_a_subset(variable, codes, rng)
    assert isinstance(variable, Permutation)
    n, every = len(codes), _exchanges(len(codes), variable.tour)
    if len(every) <= _MOST_MOVES:
        exchanges, slots = every, _all_slots(n, variable.tour)
    else:
        exchanges = every[rng.integers(len(every), size=_MOST_MOVES)]
        slots = _slots(exchanges, n, variable.tour)
    items = np.append(codes.astype(np.int64) + 1, 0)  # the last stands beyond the ends of an order
    features = np.minimum.outer(items, items) * (n + 1) + np.maximum.outer(items, items)
    return Moves(features.ravel(), slots, functools.partial(_after_exchanges, codes, exchanges))


def _after_exchanges(codes: Floats, exchanges: Ints, chosen: Ints) -> Floats:
    return _exchanged(codes, exchanges[chosen])


def _of_a_subset(variable: Subset, codes: Floats, rng: np.random.Generator) -> Moves:
    """One item joins, or leaves, or both. The slot after the last item is for none."""
    n, (least, most) = len(codes), variable.size
    outside, inside = (np.append(np.flatnonzero(codes == bit), n) for bit in (0, 1))
    joins, leaves = outside.repeat(len(inside)), np.tile(inside, len(outside))
    sizes = len(inside) - 1 + (joins < n) - (leaves < n)
    rows = np.flatnonzero((least <= sizes) & (sizes <= most) & (joins != leaves))
    rows = rng.choice(rows, _MOST_MOVES, replace=False) if len(rows) > _MOST_MOVES else rows
    slots = np.full((len(rows), 2 * _CUTS), n)
    slots[:, 0], slots[:, _CUTS] = joins[rows], leaves[rows]
    features = np.append(np.arange(1, n + 1), 0)
    return Moves(features, slots, functools.partial(_after_joining_and_leaving, codes, slots))


def _after_joining_and_leaving(codes: Floats, slots: Ints, chosen: Ints) -> Floats:
    after = np.repeat(np.append(codes, 0)[np.newaxis], len(chosen), axis=0)
    after[np.arange(len(chosen))[:, np.newaxis], slots[chosen][:, [0, _CUTS]]] = 1, 0
    return after[:, :-1]


@functools.lru_cache(maxsize=8)
def _exchanges(n: int, is_tour: bool) -> Ints:
    """Rows of (start, a, b, c, is_reversed). From the start, stretches A B C become C B A.

    They have those lengths, and A may be reversed. That covers 2-opt, insertion and swapping.
    """
    if is_tour:
        forms = [(a, 0, 0, 1) for a in range(2, n // 2 + 1)]
        forms += [
            (a, 0, c, is_reversed)
            for a in range(1, _LONGEST_CARRIED + 1)
            for c in range(2, n - a - 1)
            for is_reversed in range(1 + (a > 1))
        ]
    else:
        forms = [(1, 0, c, 0) for c in range(1, n)] + [(a, 0, 1, 0) for a in range(2, n)]
        forms += [(1, b, 1, 0) for b in range(1, n - 1)] + [(a, 0, 0, 1) for a in range(4, n + 1)]
    table = np.array(forms, dtype=np.int32).reshape(-1, 4)
    starts, rows = np.nonzero(is_tour | (np.arange(n)[:, np.newaxis] + table[:, :3].sum(1) <= n))
    return np.column_stack([starts, table[rows]])


def _sources(exchanges: Ints, steps: Ints) -> Ints:
    """Where the items stood that end up so many steps from the start."""
    start, a, b, c, is_reversed = exchanges.T[..., np.newaxis]
    in_a = np.where(is_reversed, a + b + c - 1 - steps, steps - b - c)
    moved = np.where(steps < c, a + b + steps, np.where(steps < b + c, a + steps - c, in_a))
    return np.asarray(start + np.where((steps >= 0) & (steps < a + b + c), moved, steps))


def _exchanged(codes: Floats, exchanges: Ints) -> Floats:
    n = len(codes)
    return codes[_sources(exchanges, (np.arange(n) - exchanges[:, :1]) % n) % n]


def _slots(exchanges: Ints, n: int, is_tour: bool) -> Ints:
    """The pairs of positions that each exchange joins and parts, as cells of an (n + 1) square."""
    start, a, b, c, _ = exchanges.T
    after, before = (np.column_stack([0 * a, *parts]).cumsum(1) for parts in ((c, b, a), (a, b, c)))
    left = np.hstack([_sources(exchanges, after - 1), start[:, np.newaxis] + before - 1])
    right = np.hstack([_sources(exchanges, after), start[:, np.newaxis] + before])
    size = n if is_tour else n + 1
    is_cut = np.hstack([np.diff(cuts, prepend=-1) > 0 for cuts in (after, before)])
    return np.where(is_cut, left % size * (n + 1) + right % size, (n + 1) ** 2 - 1)


@functools.lru_cache(maxsize=8)
def _all_slots(n: int, is_tour: bool) -> Ints:
    return _slots(_exchanges(n, is_tour), n, is_tour)


def moved(variable: Combinatorial, codes: Floats, rng: np.random.Generator) -> Floats:
    """After one random move, if there is any."""
    moves = moves_from(variable, codes, rng)
    return moves.make(rng.integers(len(moves.slots), size=1))[0] if len(moves.slots) else codes


def kicked(variable: Combinatorial, codes: Floats, rng: np.random.Generator) -> Floats:
    """After a change that no move undoes: in an order, a double bridge (Martin et al. 1991)."""
    if isinstance(variable, Permutation) and (n := len(codes)) > _CUTS:
        lengths = ((n / 3 + 1) ** rng.random(3)).astype(np.int64).clip(max=n // 3)
        start = rng.integers(n if variable.tour else n - lengths.sum() + 1)
        codes = _exchanged(codes, np.array([[start, *lengths, 0]]))[0]
        return moved(variable, codes, rng) if rng.random() < 0.5 else codes
    for _ in range(int(2 * max(len(codes) / 4, 2) ** rng.random())):
        codes = moved(variable, codes, rng)
    return codes


def are_linked(variable: Combinatorial, codes: Floats, others: Floats) -> Bools:
    """Which others are at most one move away.

    A tour may change three legs. An order may swap two items, or reverse or shift one stretch.
    """
    if isinstance(variable, Subset):
        return np.asarray(((others > codes).sum(1) <= 1) & ((others < codes).sum(1) <= 1))
    n, places = len(codes), codes.argsort()[others.astype(np.int64)]
    if isinstance(variable, Permutation) and variable.tour:
        steps = (np.roll(places, -1, axis=1) - places) % n
        return np.asarray(((steps != 1) & (steps != n - 1)).sum(axis=1) <= 3)
    is_moved = places != np.arange(n)
    first, last = is_moved.argmax(axis=1), n - 1 - is_moved[:, ::-1].argmax(axis=1)
    is_inside = (first[:, np.newaxis] <= np.arange(n - 1)) & (
        np.arange(n - 1) < last[:, np.newaxis]
    )
    rising, falling = (((np.diff(places) != way) & is_inside).sum(axis=1) for way in (1, -1))
    return np.asarray((is_moved.sum(axis=1) <= 2) | (rising <= 1) | (falling == 0))
