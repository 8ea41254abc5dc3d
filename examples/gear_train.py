"""A train of four gears: match the ratio 6.931, and keep the largest gear small.

A classic textbook problem (Sandgren 1990, cited from memory), in the form of RE36 of Tanabe and
Ishibuchi (2020) without its constraint. It has 56 optimal designs for 28 trade-offs. Most
equivalents swap two gears; at sizes 36 and 37 there are different sets of gears.
"""

import moocore
import numpy as np

import mmoim

BUDGET = 20_000


def error_and_size(X):
    # Dividing two whole products once makes equivalent designs tie exactly.
    ratio = (X[:, 2] * X[:, 3]) / (X[:, 0] * X[:, 1])
    return np.column_stack([abs(6.931 - ratio), X.max(axis=1)])


problem = mmoim.Problem(
    error_and_size,
    variables={f"teeth {gear}": mmoim.Integer(12, 60) for gear in "ABCD"},
    objectives=["ratio error", "largest gear"],
    batch=True,
    name="Gear train",
)


def known_answer():
    """The optimal designs, by enumeration. Each pair of gears is sorted first, then swapped."""
    pairs = np.array(np.triu_indices(49)).T + 12
    X = np.hstack([pairs.repeat(len(pairs), axis=0), np.tile(pairs, (len(pairs), 1))])
    best = X[moocore.is_nondominated(error_and_size(X), keep_weakly=True)].tolist()
    return {(*x[:2][::i], *x[2:][::j]) for x in best for i in (1, -1) for j in (1, -1)}


def score(X, optimal):
    return len(optimal & set(map(tuple, X.tolist())))


if __name__ == "__main__":
    result = mmoim.minimize(problem, budget=BUDGET, seed=1)
    optimal = known_answer()
    print(result.alternatives({"ratio error": 0.008, "largest gear": 36}, within=1e-4))
    print(f"Optimal designs found: {score(result.X, optimal)} of {len(optimal)}")
