"""Where to hang three identical sensors in a square room, so that few intruders are missed.

The room is invented. Its best layouts are known from many starts of SciPy's L-BFGS-B.
"""

import functools

import numpy as np
from scipy.optimize import minimize

import mmoim

BUDGET = 6_000
N_SENSORS, REACH = 3, 0.2
SPOTS = (np.indices((14, 14)).reshape(2, -1).T + 0.5) / 14


def missed(design):
    squares = np.square(design["at"][:, np.newaxis] - SPOTS).sum(axis=2)
    return (1 - 0.95 * np.exp(-squares / (2 * REACH**2))).prod(axis=0).mean()


problem = mmoim.Problem(
    missed,
    variables={"at": mmoim.Real(0, 1, shape=(N_SENSORS, 2))},
    objectives=["missed"],
    interchangeable=["at"],  # its rows
    name="Sensors",
)


def are_alike(a, b):
    gaps = np.linalg.norm(a.reshape(-1, 1, 2) - b.reshape(-1, 2), axis=2)
    return gaps.min(axis=1).max() < 0.01


@functools.cache
def known_answer():
    starts, layouts = np.random.default_rng(0).random((60, 2 * N_SENSORS)), []
    ends = [minimize(problem.evaluate, x, bounds=problem.bounds, tol=1e-13) for x in starts]
    for end in ends:
        is_best = end.fun < min(other.fun for other in ends) + 1e-8
        if is_best and not any(are_alike(end.x, known) for known in layouts):
            layouts.append(end.x)
    return layouts


def score(X, layouts):
    return sum(any(are_alike(x, layout) for x in X) for layout in layouts)


if __name__ == "__main__":
    result = mmoim.minimize(problem, budget=BUDGET, seed=1)
    print(result)
    print(f"Best layouts found: {score(result.X, known_answer())} of {len(known_answer())}")
