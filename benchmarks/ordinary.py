"""Hypervolume beside NSGA-II on pymoo's ordinary problems, which have one Pareto set."""

import moocore
import numpy as np
from common import OURS
from pages import table
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from stored import over_seeds

import mmoim

SIZE, BUDGET = 100, 25_000
# The ideal and nadir points. Those of the other MW problems are taken from the runs.
CORNERS = {
    **dict.fromkeys(("zdt1", "zdt2", "zdt4"), ((0, 0), (1, 1))),
    "zdt3": ((0, -0.773), (0.852, 1)),
    "zdt6": ((0.281, 0), (1, 0.921)),
    "dtlz1": (0, 0.5),
    **dict.fromkeys(("dtlz2", "dtlz3", "dtlz4"), (0, 1)),
    **dict.fromkeys(("dtlz5", "dtlz6"), (0, (0.707, 0.707, 1))),
    "dtlz7": ((0, 0, 2.614), (0.86, 0.86, 6)),
    "mw5": (0, 1),
    **{f"wfg{i}_{m}": (0, (2, 4, 6)[:m]) for m in (2, 3) for i in range(1, 10)},
}
NAMES = (*sorted(CORNERS.keys() - {"mw5"}), *(f"mw{i}" for i in range(1, 15)))


def ordinary_problem(name):
    name, _, n_obj = name.partition("_")
    return get_problem(name, **{"n_var": 10, "n_obj": int(n_obj)} if n_obj else {})


def _padded(F, n_obj):
    return np.vstack([np.reshape(F, (-1, n_obj)), np.full((SIZE, n_obj), np.nan)])[:SIZE]


def our_front(name, algorithm, seed):
    problem = ordinary_problem(name)
    options = {"size": SIZE, "budget": BUDGET, "seed": seed, "progress": False}
    result = mmoim.minimize(problem, algorithm=algorithm, **options)
    return _padded(result.F[result.violation == 0], problem.n_obj)


def nsga2_front(name, seed):
    problem = ordinary_problem(name)
    F = minimize(problem, NSGA2(SIZE), ("n_eval", BUDGET), seed=seed).F
    return _padded([] if F is None else F, problem.n_obj)


def hypervolumes(name, *fronts):
    """For each array of fronts, their hypervolumes up to 1.1, with the true front spanning 1."""
    found = np.concatenate(fronts).reshape(-1, fronts[0].shape[2])
    if name in CORNERS:
        ideal, nadir = map(np.array, CORNERS[name])
    else:
        best = moocore.filter_dominated(found[np.isfinite(found[:, 0])])
        ideal, nadir = best.min(axis=0), best.max(axis=0)

    def volume(F):
        F = np.nan_to_num((F - ideal) / (nadir - ideal), nan=2)
        return moocore.hypervolume(F, ref=np.full(F.shape[1], 1.1))

    return [list(map(volume, runs)) for runs in fronts]


def median_hypervolumes(names, algorithm, n_seeds):
    """(names, 2): ours and NSGA-II's."""
    medians = {}
    for n_obj in (2, 3):
        group = [name for name in names if ordinary_problem(name).n_obj == n_obj]
        ours = over_seeds(our_front, [(name, algorithm) for name in group], n_seeds)
        theirs = over_seeds(nsga2_front, [(name,) for name in group], n_seeds)
        for name, *fronts in zip(group, ours, theirs, strict=True):
            medians[name] = np.median(hypervolumes(name, *fronts), axis=1)
    return np.array([medians[name] for name in names])


def ordinary():
    """median hypervolume over NSGA-II's on ZDT, DTLZ, WFG and MW; 3 seeds"""
    ours, theirs = median_hypervolumes(NAMES, OURS, 3).T
    # Where NSGA-II never enters the reference box, there is no ratio.
    ratios = {n: a / b for n, a, b in zip(NAMES, ours, theirs, strict=True) if b > 0}
    rows = []
    for suite in ("zdt", "dtlz", "wfg", "mw"):
        own = {name: ratio for name, ratio in ratios.items() if name.startswith(suite)}
        worst, values = min(own, key=own.get), np.array([*own.values()])
        count = f"{(values >= 0.97).sum()} of {len(own)}"
        rows.append([suite.upper(), np.median(values), count, f"{own[worst]:.2f} ({worst})"])
    others = [f"{n}: {a:.2f}" for n, a in zip(NAMES, ours, strict=True) if n not in ratios]
    return {
        "ordinary": table(["suite", "median ratio", "at least 0.97", "worst"], rows),
        "ordinary-without-ratio": ", ".join(others) or "none",
    }


PARTS = (ordinary,)
