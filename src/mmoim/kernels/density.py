"""CPDEA's two densities, kept up to date one point at a time. See `neighbours` for the tables.

Both are given as a spacing s, where the paper's score is 1 / (1 + s): the least spacing is worst.
"""

import numpy as np

from mmoim.common.arrays import Bools, Floats
from mmoim.kernels.compiler import kernel
from mmoim.kernels.distances import (
    position_of_least,
    squared_distance,
    squared_distances,
    transposed,
)
from mmoim.kernels.neighbours import enter, leave, push, total
from mmoim.kernels.ranking import dominates


@kernel
def _weigh(
    X: Floats, F: Floats, alive: Bools, penalty: Floats, width: float, i: int, sign: float
) -> None:
    """Add (or take away) the weights between row i and the living rows that it is comparable to."""
    for j in range(len(X)):
        if alive[j] and j != i:
            is_beaten = dominates(F, j, i)
            if is_beaten or dominates(F, i, j):
                weight = np.exp(-squared_distance(X, i, X, j) / (2 * width**2))
                loser = i if is_beaten else j
                penalty[loser] = max(
                    penalty[loser] + sign * weight / (width * np.sqrt(2 * np.pi)), 0.0
                )


@kernel
def penalised_spacing(X: Floats, alive: Bools, penalty: Floats, i: int, k: int) -> float:
    """The sum of the k least distances from row i, each shrunk by the penalties of its ends."""
    smallest = np.full(k, np.inf)
    for j in range(len(X)):
        squared, shrink = squared_distance(X, i, X, j), (1 + (penalty[i] + penalty[j]) / 2) ** 2
        if squared < smallest[k - 1] * shrink and alive[j] and j != i:
            push(smallest, squared / shrink)
    result = 0.0
    for squared in smallest:
        result += np.sqrt(squared) if squared < np.inf else 0.0
    return result


@kernel
def replace_in_population(
    X: Floats,
    F: Floats,
    alive: Bools,
    near: Floats,
    penalty: Floats,
    width: float,
    i: int,
    x: Floats,
    f: Floats,
) -> int:
    """Put a point into row i. Returns a free row or, if there is none, the most crowded."""
    if alive[i]:
        _weigh(X, F, alive, penalty, width, i, -1.0)
        leave(X, alive, near, i)
    X[i], F[i], penalty[i] = x, f, 0.0
    enter(X, alive, near, i)
    _weigh(X, F, alive, penalty, width, i, 1.0)
    if not alive.all():
        return int(np.argmin(alive))
    return _most_crowded(X, alive, near, penalty)


@kernel
def _most_crowded(X: Floats, alive: Bools, near: Floats, penalty: Floats) -> int:
    """The row of least penalised spacing, without working out all of them.

    To beat a spacing s, a row needs a shrunk distance below s / k. The more penalised end of that
    pair is then close to its own nearest neighbour, which few rows are.
    """
    n, k = near.shape
    worst = int(np.argmin(np.array([total(near, i) / (1 + penalty[i]) for i in range(n)])))
    spacing = penalised_spacing(X, alive, penalty, worst, k)
    columns, distances, is_suspect = transposed(X), np.empty(n), np.zeros(n, np.bool_)
    for end in range(n):
        if k * near[end, 0] < spacing * (1 + penalty[end]):
            squared_distances(X, end, columns, distances)
            distances[end], count = np.inf, 0
            for other in range(n):
                is_close = (
                    distances[other]
                    < (spacing / k * (1 + (penalty[end] + penalty[other]) / 2)) ** 2
                )
                is_suspect[other] |= is_close
                count += is_close
            is_suspect[end] |= count > 0
    for i in range(n):
        if is_suspect[i]:
            squared_distances(X, i, columns, distances)
            for j in range(n):
                distances[j] /= (1 + (penalty[i] + penalty[j]) / 2) ** 2
            exact = 0.0
            distances[i] = np.inf
            for _ in range(min(k, n - 1)):
                j = position_of_least(distances)
                exact, distances[j] = exact + np.sqrt(distances[j]), np.inf
            if exact < spacing:
                worst, spacing = i, exact
    return worst


@kernel
def double_spacing(alive: Bools, near_x: Floats, near_f: Floats) -> Floats:
    """The neighbour distances in both spaces, each relative to its mean; NaN for a free row."""
    spacing = np.where(alive, 0.0, np.nan)
    for near in (near_x, near_f):
        sums = np.array([total(near, i) if alive[i] else 0.0 for i in range(len(alive))])
        if sums.sum() > 0:
            spacing += sums * (alive.sum() / sums.sum())
    return spacing


@kernel
def add_to_archive(
    X: Floats, F: Floats, alive: Bools, near_x: Floats, near_f: Floats, x: Floats, f: Floats
) -> int:
    """Keep the non-dominated points, and one row free. Returns the row that was tried."""
    i = int(np.argmin(alive))
    X[i], F[i] = x, f
    for j in range(len(X)):
        if alive[j] and dominates(F, j, i):
            return i
    for j in range(len(X)):
        if alive[j] and dominates(F, i, j):
            leave(X, alive, near_x, j)
            leave(F, alive, near_f, j)
    enter(X, alive, near_x, i)
    alive[i] = False
    enter(F, alive, near_f, i)
    if alive.all():
        worst = int(np.argmin(double_spacing(alive, near_x, near_f)))
        leave(X, alive, near_x, worst)
        leave(F, alive, near_f, worst)
    return i
