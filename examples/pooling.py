"""Pooling and blending: two products from three feeds, at least cost and least sulphur.

RWMMOP16 of Li, Wang, Zhang and Lu (2026 preprint): a Haverly-type network with the authors' own
constants. The bounds on the feeds are inferred from their published counts. Feeds A and B mix in
a pool, feed C bypasses it, and a valve sends 0 to 3 steps of 25 units from the pool to product 1.
The Pareto set, derived by hand, has six pieces.
"""

import numpy as np
from scipy.spatial import KDTree

import mmoim

BUDGET = 20_000


def network(X):
    a, b, first = X[:, 0], X[:, 1], 25 * X[:, 2]
    pooled = a + b
    second = pooled - first
    quality = (3 * a + b) / np.maximum(pooled, 1e-12)
    return {
        "cost": 6 * np.minimum(a, 45) + 8 * np.maximum(a - 45, 0) + 13 * b + 11 * (150 - pooled),
        "sulphur": 3 * a + b + 1.4 * (150 - pooled),
        "sulphur in product 1": quality * first + 1.4 * (75 - first),
        "sulphur in product 2": quality * second + 1.4 * (75 - second),
        "flow to product 2": second,
        "pooled": pooled,
    }


problem = mmoim.Problem(
    network,
    variables={"feed A": (0, 150), "feed B": (0, 150), "valve": mmoim.Integer(0, 3)},
    objectives=["cost", "sulphur"],
    constraints=[
        mmoim.Constraint("sulphur in product 1", at_most=165, tolerance=1e-9),
        mmoim.Constraint("sulphur in product 2", at_most=165, tolerance=1e-9),
        mmoim.Constraint("flow to product 2", at_least=0, at_most=75, tolerance=1e-9),
        mmoim.Constraint("pooled", at_most=150, tolerance=1e-9),
    ],
    batch=True,
    name="Pooling and blending",
)


def known_answer():
    """Points on each of the six pieces."""
    only_b = [np.linspace((0, 25 * v, v), (0, 25 * v + 75, v), 300) for v in range(4)]
    only_a = [np.linspace((0, 0, 0), (37.5, 0, 0), 150), np.linspace((25, 0, 1), (62.5, 0, 1), 150)]
    mixed = np.linspace((75.04, 18.76, 2), (80, 20, 2), 30)
    return [np.vstack([only_b[0], only_a[0]]), *only_b[1:], only_a[1], mixed]


def score(X, pieces):
    """How many pieces have a solution with the same valve setting and feeds within 1 unit."""
    scale = [1, 1, 25]
    return sum(int(KDTree(piece * scale).query(X * scale)[0].min() <= 1) for piece in pieces)


if __name__ == "__main__":
    result = mmoim.minimize(problem, budget=BUDGET, seed=1)
    print(result)
    print(result.alternatives({"cost": 1780}))
    print(f"Pieces reached: {score(result.X, known_answer())} of 6")
