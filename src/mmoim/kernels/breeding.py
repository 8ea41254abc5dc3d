"""The moves by which MMOIM+ turns a clone into a new point."""

from enum import IntEnum

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import kernel
from mmoim.kernels.distances import squared_distances, transposed

N_CHANCES = 4
_SHORTEST_STEP, _LONGEST_STEP = 0.15, 4.0  # in spacings


class Move(IntEnum):
    DIFFERENCE = 0
    """Differential evolution, within a neighbourhood of any size."""
    STEP = 1
    """A random step about as long as the spacing."""
    CROSSOVER = 2
    """Half of the variables from any other parent."""
    OPTIMUM = 3
    """One variable takes a local optimum's value, or moves by the distance between two optima."""


@kernel
def log_uniform(low: float, high: float, chance: float) -> float:
    """A number between the two, with every order of magnitude equally likely."""
    return low * (high / low) ** chance


@kernel
def _best_of_a_draw(distances: Floats, rank: float, chance: float) -> int:
    """The nearest of every `rank`-th row, which is about the `rank`-th nearest of all."""
    stride = min(max(int(rank), 1), len(distances))
    best = int(chance * stride)
    for j in range(best, len(distances), stride):
        if distances[j] < distances[best]:
            best = j
    distances[best] = np.inf
    return best


@kernel
def breed(
    U: Floats,
    places: Floats,
    parents: Ints,
    moves: Ints,
    spacing: float,
    optima: Floats,
    chances: Floats,
    normal: Floats,
) -> Floats:
    """A child of each parent row of U. Neighbours are the nearest `places`.

    A row of `chances` has N_CHANCES + width uniform numbers.
    """
    n, width = U.shape
    columns, distances, children = transposed(places), np.empty(n), np.empty((len(parents), width))
    for i, parent in enumerate(parents):
        x, r, move = children[i], chances[i], moves[i]
        for d in range(width):
            x[d] = U[parent, d]
        if move == Move.DIFFERENCE:
            squared_distances(places, parent, columns, distances)
            rank = log_uniform(3.0, float(n), r[0])
            a, b = _best_of_a_draw(distances, rank, r[1]), _best_of_a_draw(distances, rank, r[2])
            for d in range(width):
                x[d] += (0.2 + 0.8 * r[3]) * (U[a, d] - U[b, d])
        elif move == Move.STEP:
            length = spacing * log_uniform(_SHORTEST_STEP, _LONGEST_STEP, r[0]) / np.sqrt(width)
            for d in range(width):
                x[d] += length * normal[i, d]
        elif move == Move.CROSSOVER:
            for d in range(width):
                x[d] = U[int(r[0] * n), d] if r[N_CHANCES + d] < 0.5 else x[d]
        else:
            a, b, one = int(r[1] * len(optima)), int(r[2] * len(optima)), int(r[3] * width)
            x[one] = optima[a, one] + (x[one] - optima[b, one] if r[0] < 0.5 else 0.0)
        for d in range(width):
            x[d] = min(max(x[d], 0.0), 1.0)
    return children
