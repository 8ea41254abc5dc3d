"""Orders, subsets and interchangeable items: tours, and small problems against brute force."""

import itertools

import numpy as np
from common import OURS
from pages import table
from stored import over_seeds
from users.models import DATA

import mmoim
from mmoim.analysis.dominance import nondominated
from mmoim.benchmarks import SUITES

_QUIET = {"progress": False}
# Those of GB-MACO (Chen, Wang and Xia 2026), which reads the table of distances.
_PUBLISHED = [1.0] * 17 + [0.98, 0.99, 0.91, 0.98, 0.28, 0.75, 0.57, 0.48]


def on_tours(name, algorithm, seed):
    problem = mmoim.get_problem(name, data=DATA / "mstsp")
    scores = problem.scores(mmoim.minimize(problem, algorithm=algorithm, seed=seed, **_QUIET).X)
    return scores["f_beta"], scores["peak_ratio"], scores["di"]


def tours():
    """MSTSP at its budgets; 2 seeds, and 1 on the large ones. MMOIM_DATA holds mstsp/"""
    rows = []
    for title, part, n_seeds in (("1 to 12", slice(12), 2), ("13 to 25", slice(12, None), 1)):
        runs = over_seeds(on_tours, [(name, OURS) for name in SUITES["mstsp"][part]], n_seeds)
        means = [*runs.mean(axis=(0, 1)), np.mean(_PUBLISHED[part])]
        rows.append([title, *(f"{mean:.3f}" for mean in means)])
    return {"tours": table(["instances", "Fβ", "recall", "DI", "Fβ of GB-MACO"], rows)}


def flow_shop(n_obj, rng):
    """8 jobs on 4 machines: the makespan, and the total tardiness."""
    times, due = rng.integers(1, 21, (8, 4)), rng.integers(40, 130, 8)

    def function(X):
        ends, late = np.zeros((5, len(X))), 0
        for jobs in X.T.astype(int):
            for machine in range(4):
                ends[machine + 1] = ends[machine : machine + 2].max(axis=0) + times[jobs, machine]
            late += np.maximum(ends[-1] - due[jobs], 0)
        return np.column_stack([ends[-1], late])[:, :n_obj]

    every = np.array(list(itertools.permutations(range(8))), dtype=float)
    return {"order": mmoim.Permutation(8)}, function, n_obj, [], every


def _every_subset(n):
    return (np.arange(2**n)[:, np.newaxis] >> np.arange(n) & 1).astype(float)


def knapsack(n_obj, rng):
    """20 items of small whole values and weights, so that many choices are equal."""
    values, weights = rng.integers(1, 8, (20, n_obj)), rng.integers(1, 8, 20)
    limit = mmoim.Constraint("weight", at_most=weights.sum() // 3)
    variables = {"items": mmoim.Subset(20)}
    return variables, lambda X: X @ np.c_[-values, weights], n_obj, [limit], _every_subset(20)


def cover(n_obj, rng):
    """6 of 20 sites, which are to leave the fewest of 40 places uncovered."""
    covers, every = rng.random((20, 40)) < 0.15, _every_subset(20)
    variables, every = {"sites": mmoim.Subset(20, size=6)}, every[every.sum(axis=1) == 6]
    return variables, lambda X: (X @ covers == 0).sum(axis=1, keepdims=True), n_obj, [], every


KINDS = {
    "flow shop, makespan": (flow_shop, 1),
    "flow shop, makespan and tardiness": (flow_shop, 2),
    "knapsack": (knapsack, 1),
    "knapsack with two values": (knapsack, 2),
    "6 of 20 sites": (cover, 1),
}
_MOST_BUDGET = 50_000


def against_brute_force(kind, algorithm, seed):
    """The share of the best designs that is returned, their number, and the share that is paid."""
    build, n_obj = KINDS[kind]
    variables, function, n_obj, limits, every = build(n_obj, np.random.default_rng(seed))
    problem = mmoim.Problem(
        function, variables=variables, objectives=n_obj, constraints=limits, batch=True
    )
    outputs = problem.outputs(every)
    best = every[nondominated(outputs[:, :n_obj], problem.violation(outputs[:, n_obj:]))]
    budget = min(len(every) // 4, _MOST_BUDGET)
    result = mmoim.minimize(
        problem, algorithm=algorithm, budget=budget, size=5000, seed=seed, **_QUIET
    )
    found = {x.tobytes() for x in result.X} & {x.tobytes() for x in best}
    return len(found) / len(best), len(best), budget / len(every)


def brute_force_runs(n_seeds):
    return over_seeds(against_brute_force, [(kind, OURS) for kind in KINDS], n_seeds)


def brute_force():
    """random flow shops and subset problems against brute force; 10 of each"""
    rows = [
        [
            kind,
            f"{n_best.min():.0f} to {n_best.max():,.0f}",
            f"{paid[0]:.0%}",
            f"{found.mean():.1%}",
        ]
        for kind, (found, n_best, paid) in zip(
            KINDS, brute_force_runs(10).transpose(0, 2, 1), strict=True
        )
    ]
    return {"brute-force": table(["problem", "best designs", "evaluated", "returned"], rows)}


def layouts(n, algorithm, seed):
    """n like sensors in a square room, and the mean chance that an intruder is missed."""
    spots = (np.array(list(itertools.product(range(14), repeat=2))) + 0.5) / 14

    def missed(X):
        squares = ((X.reshape(len(X), n, 1, 2) - spots) ** 2).sum(axis=-1)
        return (1 - 0.95 * np.exp(-squares / 0.08)).prod(axis=1).mean(axis=1)

    variables = {"at": mmoim.Real(0, 1, shape=(n, 2))}
    problem = mmoim.Problem(
        missed, variables=variables, objectives=1, batch=True, interchangeable=["at"]
    )
    result = mmoim.minimize(problem, algorithm=algorithm, seed=seed, **_QUIET)
    return sum(s.is_global for s in result.sets)


def sensors():
    """how often three sensors give their 4 layouts, and six their 2; 5 seeds"""
    is_right = over_seeds(layouts, [(3, OURS), (6, OURS)], 5) == [[4], [2]]
    return {"sensors": f"{is_right.sum()} of {is_right.size}"}


PARTS = (tours, brute_force, sensors)
