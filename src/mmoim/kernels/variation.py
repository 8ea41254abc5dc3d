"""Mutation and crossover in the unit box. Callers pass in the uniform draws."""

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.kernels.compiler import kernel

_POWER = 21  # the distribution index 20, plus 1


@kernel
def mutate(U: Floats, chance: float, draws: Floats, nearer_bound: bool) -> None:
    """Deb's bounded polynomial mutation, in place. `draws` is (2, n, D).

    The step is limited by the bound it heads for or, in Deb's first form, by the nearer one.
    """
    for i in range(len(U)):
        for d in range(U.shape[1]):
            if draws[0, i, d] >= chance:
                continue
            u, r = U[i, d], draws[1, i, d]
            room = min(u, 1 - u) if nearer_bound else (u if r <= 0.5 else 1 - u)
            tail = 2 * min(r, 1 - r)
            step = 1 - (tail + (1 - tail) * (1 - room) ** _POWER) ** (1 / _POWER)
            U[i, d] = min(max(u - step if r <= 0.5 else u + step, 0.0), 1.0)


@kernel
def cross(first: Floats, second: Floats, chance: float, draws: Floats) -> Floats:
    """Simulated binary crossover: both children of each pair, clipped. `draws` is (3, n, D).

    A variable is crossed with the given chance. If that is below 1, the children also swap it
    half of the time, as in PlatEMO.
    """
    n, width = first.shape
    children = np.empty((2 * n, width))
    for i in range(n):
        for d in range(width):
            a, b = first[i, d], second[i, d]
            if draws[0, i, d] < chance:
                r = draws[1, i, d]
                spread = (2 * r if r <= 0.5 else 1 / (2 - 2 * r)) ** (1 / _POWER)
                if chance < 1 and draws[2, i, d] < 0.5:
                    spread = -spread
                a, b = (a + b + spread * (a - b)) / 2, (a + b - spread * (a - b)) / 2
            children[i, d] = min(max(a, 0.0), 1.0)
            children[n + i, d] = min(max(b, 0.0), 1.0)
    return children


def redraw_outside(U: Floats, rng: np.random.Generator) -> Floats:
    """Redraw uniformly, in place, every variable that has left the box."""
    outside = (U < 0) | (U > 1)
    U[outside] = rng.random(np.count_nonzero(outside))
    return U
