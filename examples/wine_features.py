"""Which measurements of a wine tell its cultivar: few features, and few errors.

The data is UCI Wine, as shipped with scikit-learn. The idea is from Yue et al. (CEC 2019, cited
from memory); this instance is ours, so nothing is published for it. Errors are those of
leave-one-out nearest-neighbour classification. There are 11 optimal subsets for 7 trade-offs.
"""

import functools
import itertools

import moocore
import numpy as np
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import load_wine
from sklearn.preprocessing import minmax_scale

import mmoim

BUDGET = 2_000
WINE = load_wine()
DATA = minmax_scale(WINE.data)


def features_and_errors(design):
    chosen = np.isin(WINE.feature_names, design["used"])
    distances = squareform(pdist(DATA[:, chosen], "sqeuclidean").round(12))
    np.fill_diagonal(distances, np.inf)
    return chosen.sum(), (WINE.target[distances.argmin(axis=1)] != WINE.target).sum()


problem = mmoim.Problem(
    features_and_errors,
    variables={"used": mmoim.Subset(WINE.feature_names, size=(1, None))},
    objectives=["features", "errors"],
    name="Wine features",
)


@functools.cache
def known_answer():
    """The optimal subsets, by enumeration."""
    X = np.array(list(itertools.product((0, 1), repeat=13))[1:])
    return set(
        map(tuple, X[moocore.is_nondominated(problem.evaluate(X), keep_weakly=True)].tolist())
    )


def score(X, optimal):
    return len(optimal & set(map(tuple, X.tolist())))


if __name__ == "__main__":
    result = mmoim.minimize(problem, budget=BUDGET, seed=1)
    optimal = known_answer()
    for design in result.alternatives({"features": 5, "errors": 3}).designs:
        print("5 features, 3 errors:", ", ".join(design["used"]))
    print(f"Optimal subsets found: {score(result.X, optimal)} of {len(optimal)}")
