"""Whether sets and alternatives are right, on problems whose answers are known."""

import dataclasses
import itertools

import numpy as np
import situations
from common import OURS
from pages import table
from scipy.spatial import KDTree
from speed import interleaved, ours, pymoo_nsga2
from stored import over_seeds

import mmoim
from mmoim.benchmarks import mmf

N_IDLE = 8
CHANGES = {"none": 5, "idle": 1, "exponentiated": 1, "solutions only": 1}  # seeds
TOUCH_OFTEN = ("MMF5", "MMF6")  # so only their alternatives are checked


def _side(X, problem):
    return X[:, 0] > 2


def _side_and_level(X, problem):
    return 10 * (X[:, 0] > 2) + np.rint(X[:, 1] - mmf.wave(X[:, 0]))


def _level_of_the_root(X, problem):
    return np.rint(2 * (X[:, 1] - np.sqrt(X[:, 0])))


def _upper_half(X, problem):
    return X[:, problem.n_var - 1] > 0.5


def _nearest_part(X, problem):
    """For problems whose reference lists its sets one after another, in about equal parts."""
    true, count = problem.pareto_set(), len(getattr(problem.function, "curves", range(9)))
    return KDTree(true).query(X)[1] * count // len(true)


def _polygon(X, problem):
    return (X.reshape(len(X), -1, 2).mean(axis=1) > 2.5) @ [1, 2]


# For each problem: its number of sets, and which of them each design is on.
TABLE = {
    **dict.fromkeys(("MMF1", "MMF1_z", "MMF1_e", "MMF7"), (2, _side)),
    **dict.fromkeys(("MMF2", "MMF3"), (2, _level_of_the_root)),
    **dict.fromkeys(("MMF9", "MMF14"), (2, _upper_half)),
    "MMF4": (4, lambda X, _: 2 * (X[:, 0] > 0) + np.rint(X[:, 1] - np.sin(np.pi * abs(X[:, 0])))),
    **dict.fromkeys(TOUCH_OFTEN, (4, _side_and_level)),
    "MMF8": (8, lambda X, _: 2 * np.floor(X[:, 0].clip(-3, 3) / (np.pi / 2)) + (X[:, 1] > 4)),
    **dict.fromkeys(("SYM_PART_simple", "SYM_PART_rotated"), (9, _nearest_part)),
    "Omni_test": (27, lambda X, _: (X // 2).clip(max=2) @ [1, 3, 9]),
}
POLYGONS = dict.fromkeys(("Polygon_M3_D4", "Polygon_M4_D8"), (4, _polygon))
GENERATED = {f"D{d}_K{k}_{{}}": (k, _nearest_part) for d, k in ((3, 5), (5, 3), (10, 4))}
KNOWN = TABLE | POLYGONS | GENERATED


def changed_run(problem, change, seed):
    """A run after a change that leaves the answer as it is."""
    bounds, options = problem.bounds.tolist(), {"size": problem.size, "budget": problem.budget}
    if change == "idle":  # with the size and budget that so many variables get by default
        bounds += [(0, 1)] * N_IDLE
        options = {"size": 500, "budget": max(problem.budget, 25_000)}

    def objectives(X):
        return exponentiated(problem.function(X[:, : problem.n_var]), change)

    result = mmoim.minimize(objectives, bounds, batch=True, seed=seed, progress=False, **options)
    return mmoim.analyze(result.X, result.F, bounds) if change == "solutions only" else result


def exponentiated(F, change):
    if change == "exponentiated":
        F[:, 1] = np.exp(F[:, 1].clip(max=700))
    return F


def mid_front(problem):
    front = problem.pareto_front()
    scaled = (front - front.min(axis=0)) / np.ptp(front, axis=0)
    if problem.n_obj == 2:
        return front[[abs(scaled[:, 0] - share).argmin() for share in (0.35, 0.5, 0.65)]]
    return front[KDTree(scaled).query(scaled.mean(axis=0) + 0.1 * np.eye(3, problem.n_obj))[1]]


def is_right(name, change, seed):
    """Whether the count of sets is; then, at three trade-offs, whether the alternatives are."""
    problem, (count, which_set) = mmoim.get_problem(name.format(seed)), KNOWN[name]
    result, verdicts = changed_run(problem, change, seed), []
    for target in exponentiated(mid_front(problem), change):
        X = result.alternatives(target).X[:, : problem.n_var]
        verdicts.append(len(X) == len(set(which_set(X, problem).tolist())) == count)
    return len(result.sets) == count, *verdicts


def shares_right(names, change, n_seeds):
    runs = over_seeds(is_right, [(name, change) for name in names], n_seeds, reuse=False)
    return runs[[name not in TOUCH_OFTEN for name in names], :, 0].mean(), runs[..., 1:].mean()


def set_counts():
    """how often the sets and the alternatives are right; 5 seeds, and one with a change"""
    rows = [
        [change]
        + [
            " / ".join(f"{share:.0%}" for share in shares_right(names, change, n_seeds))
            for names in (TABLE, POLYGONS, GENERATED)
        ]
        for change, n_seeds in CHANGES.items()
    ]
    return {"set-counts": table(["change", "CEC 2019", "polygons", "generated"], rows)}


def n_global_sets(name, algorithm, seed):
    function, bounds, budget = situations.mass_and_sag, situations.FOOTBRIDGE_BOUNDS, 10_000
    if name == "coating":
        function, bounds, budget = situations.reflectances, [(5, 300)] * 4, 20_000
    limits = [mmoim.Constraint("f2", at_most=40)] * (name == "limited")
    options = {"budget": budget, "constraints": limits, "seed": seed, "progress": False}
    result = mmoim.minimize(function, bounds, batch=True, algorithm=algorithm, **options)
    return sum(s.is_global for s in result.sets)


def simulator_sets():
    """the numbers of global sets of the coating and the footbridge; 50 seeds"""
    right = {"coating": (3, 4), "footbridge": (2,), "limited": (2,)}
    counts = over_seeds(n_global_sets, [(name, OURS) for name in right], 50, reuse=False)
    return {
        f"sets-{name}": f"{np.isin(row, wanted).sum()} of {len(row)}"
        for (name, wanted), row in zip(right.items(), counts, strict=True)
    }


def analysis_speed():
    """sets, importance, cautions and alternatives of a run on MMF1"""

    def analysis_of(result):
        def analyse(_):
            fresh = dataclasses.replace(result)
            return fresh.sets, fresh.importance, fresh.cautions, fresh.alternatives()

        return analyse

    sizes = (200, 2000, 20_000)
    runs = {size: analysis_of(ours("mmoim-plus", size, 50 * size)(1)) for size in sizes}
    peer, *times = interleaved({"peer": pymoo_nsga2} | runs, rounds=5).values()
    growth = " and ".join(f"{b / a:.1f}" for a, b in itertools.pairwise(times))
    return {"analysis-time": f"{times[0] / peer:.2f}", "analysis-growth": growth}


PARTS = (set_counts, simulator_sets, analysis_speed)
