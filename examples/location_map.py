"""Where to live: be close to two kinds of school, a shop and a station.

After Ishibuchi, Akedo and Nojima (GECCO 2011). The coordinates were checked against one
third-party implementation, not against the paper. The best homes lie in three regions. These are
different trade-offs, not equivalent ones; the test is whether the small western one is found.
"""

import moocore
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import mmoim

FACILITIES = {
    "elementary school": [(3, 37), (42, 96), (45, 60), (50, 25), (83, 72), (98, 38)],
    "junior high school": [(40, 20), (51, 60), (95, 51)],
    "store": [
        (10, 55), (15, 15), (15, 78), (15, 88), (20, 23), (20, 70), (32, 42),
        (35, 60), (40, 76), (52, 78), (52, 96), (55, 33), (75, 27),
    ],
    "station": [(17.5, 82.5), (55.5, 82.5), (94.5, 6.5)],
}  # fmt: skip
BUDGET = 20_000


def distances(X, metric="euclidean"):
    return np.column_stack([cdist(X, places, metric).min(axis=1) for places in FACILITIES.values()])


problem = mmoim.Problem(
    distances,
    variables={"east": (0, 100), "north": (0, 100)},
    objectives=list(FACILITIES),
    batch=True,
    name="Where to live",
)


def known_answer():
    """The three regions, as the non-dominated points of a grid of step 0.5."""
    grid = np.indices((201, 201)).reshape(2, -1).T / 2
    best = moocore.is_nondominated(distances(grid, "sqeuclidean"), keep_weakly=True)
    regions, count = ndimage.label(best.reshape(201, 201), np.ones((3, 3)))
    return [grid[regions.ravel() == region + 1] for region in range(count)]


def score(X, regions):
    """How many regions have a solution within one grid step."""
    return sum(int(KDTree(region).query(X)[0].min() <= 0.5) for region in regions)


if __name__ == "__main__":
    result = mmoim.minimize(problem, budget=BUDGET, seed=1)
    regions = known_answer()
    print(result)
    print(f"Regions reached: {score(result.X, regions)} of {len(regions)}")
    print(f"IGDX: {mmoim.indicators.igdx(result.X, np.vstack(regions)):.2f}")
