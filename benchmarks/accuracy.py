"""How well MMOIM+ does, beyond the records."""

import numpy as np
from common import CEC, OURS, means, sets_found, solve
from pages import table
from stored import over_seeds

import mmoim
from mmoim.algorithms import MMOIM
from mmoim.indicators import igdx
from mmoim.integrations.pymoo import OmniOptimizer
from mmoim.study.presentation.statistics import geometric_mean

CHANGES = ("none", "reordered", "mirrored", "shifted and rescaled", "objectives rescaled")


def disguised(name, change, algorithm, seed):
    """IGDX, in the original variables, of a run on a changed problem."""
    problem = mmoim.get_problem(name)
    order = np.arange(problem.n_var)[:: -1 if change == "reordered" else 1]
    scale, shift = np.ones(problem.n_var), 0
    if change == "mirrored":
        scale = -scale
    if change == "shifted and rescaled":
        scale, shift = np.array([1e3, 1e-2, 7])[: problem.n_var], 123.0
    weights = np.array([1e3, 1e-3, 5])[: problem.n_obj] if change == "objectives rescaled" else 1

    def restore(Y):
        return ((Y[:, order] - shift) / scale).clip(*problem.bounds.T)

    bounds = np.sort((problem.bounds.T * scale + shift).T, axis=1)[order]
    result = mmoim.minimize(
        lambda Y: problem.evaluate(restore(Y)) * weights,
        bounds,
        algorithm=algorithm,
        batch=True,
        tolerance=0.5 if problem.has_local_sets else None,
        seed=seed,
        progress=False,
    )
    return igdx(restore(result.X), problem.pareto_set())


def invariance():
    """mean IGDX on changed CEC 2019 problems over that on the originals; 5 seeds"""
    values = [over_seeds(disguised, [(n, c, OURS) for n in CEC], 5).mean(axis=1) for c in CHANGES]
    rows = [[c, geometric_mean(v / values[0])] for c, v in zip(CHANGES, values, strict=True)]
    return {"invariance": table(["change", "ratio"], rows[1:])}


def on_generated(n_var, n_sets, algorithm, seed):
    problem = mmoim.get_problem(f"D{n_var}_K{n_sets}_{seed}")
    X = solve(problem, seed, algorithm).X
    return igdx(X, problem.pareto_set()), sets_found(problem, X)


def generated():
    """2 to 5 sets, a new instance for each of 5 seeds, size 200, 4000 D evaluations"""
    rows, counts = [], (2, 3, 4, 5)
    for n_var in (3, 5, 10, 20):
        plus, paper = (
            over_seeds(on_generated, [(n_var, k, algorithm) for k in counts], 5).mean(axis=1).T
            for algorithm in (OURS, MMOIM())
        )
        found = [f"{np.average(shares, weights=counts):.1%}" for _, shares in (plus, paper)]
        rows.append([n_var, *found, geometric_mean(plus[0] / paper[0])])
    return {"generated": table(["variables", "sets found", "by MMOIM", "IGDX over MMOIM's"], rows)}


def tight_budgets():
    """mean IGDX on CEC 2019 over that of the others; 20 seeds"""
    rows = []
    for budget in (500, 2000):
        for label, size in (("100 D", {}), ("default", {"size": None})):
            plus, *others = (
                means(CEC, algorithm, 20, budget=budget, **size)["igdx"]
                for algorithm in (OURS, MMOIM(), OmniOptimizer())
            )
            rows.append([budget, label, *(geometric_mean(plus / other) for other in others)])
    header = ["evaluations", "size", "over MMOIM", "over Omni-optimizer"]
    return {"tight-budgets": table(header, rows)}


PARTS = (invariance, generated, tight_budgets)
