"""IGDX beside the best published figures."""

import numpy as np
from common import CEC, OURS, in_print, means, problem_and_references, solve
from pages import table
from scipy.spatial import KDTree
from stored import over_seeds

import mmoim
from mmoim.algorithms import CPDEA, HREA, MMOEADC
from mmoim.benchmarks import SUITES
from mmoim.benchmarks.polygon import CENTRES
from mmoim.indicators import igdx
from mmoim.study import read_study
from mmoim.study.presentation.statistics import geometric_mean

RECORD_SUITES = ("cec2019", "idmp")
POLYGONS = [f"Polygon_M{m}_D{d}" for m in (3, 4) for d in (4, 8, 10, 20)]


def over_the_record(names, algorithm, n_seeds):
    return means(names, algorithm, n_seeds)["igdx"] / in_print("records", "igdx", names, "best")


def is_global(name):
    return not mmoim.get_problem(name).has_local_sets


def records():
    """MMOIM+ over the record of each problem, and its IGDF over MMOIM's; 5 seeds"""
    figures, rows, n_held = {}, [], 0
    for suite in RECORD_SUITES:
        names = SUITES[suite]
        best, ratios = in_print("records", "igdx", names, "best"), over_the_record(names, OURS, 5)
        figures[f"records-{suite}"] = f"{geometric_mean(ratios):.2f}"
        n_held += int((ratios < 1).sum())
        rows += [
            [name + " \\*" * (not is_global(name)), record, ratio * record, f"{ratio:.2f}"]
            for name, record, ratio in zip(names, best, ratios, strict=True)
        ]
    names = list(filter(is_global, CEC))
    fronts = means(names, OURS, 5)["igdf"] / in_print("zhang2021", "igdf", names, "mmoim")
    return figures | {
        "records": table(["problem", "record", "MMOIM+", "ratio"], rows),
        "records-held": f"{n_held} of {len(rows)}",
        "records-igdf": f"{geometric_mean(fronts):.2f}",
        "records-igdf-worse": f"{np.sum(fronts > 1)} of them, by up to {fronts.max() - 1:.0%}",
    }


def on_polygons(name, algorithm, seed):
    """IGDX, and whether each of the four polygons holds a solution close to its centre."""
    problem, (pareto_set, _) = problem_and_references(name)
    X, lift = solve(problem, seed, algorithm).X, problem.n_var // 2
    to_centres = KDTree(X).query(np.tile(CENTRES, lift))[0]
    return igdx(X, pareto_set), to_centres.max() < 0.5 * np.sqrt(lift)


def polygon_runs(names, n_seeds):
    """Each problem's record, our mean IGDX, and the share of runs that reach all four sets."""
    runs = over_seeds(on_polygons, [(name, OURS) for name in names], n_seeds)
    return in_print("records", "igdx", names, "best"), *runs.mean(axis=1).T


def polygons():
    """MMOIM+ over the records of the polygon problems; 2 seeds"""
    best, ours, reached = polygon_runs(POLYGONS, 2)
    rows = zip(POLYGONS, best, ours, ours / best, (f"{r:.0%}" for r in reached), strict=True)
    return {
        "polygons": table(
            ["problem", "record", "MMOIM+", "ratio", "runs with all four sets"], rows
        ),
        "records-polygons": f"{geometric_mean(ours / best):.2f}",
    }


def rivals():
    """the other columns of `mmoim study records` over the records; 3 seeds"""
    rows = [
        [
            entry.label,
            *(geometric_mean(over_the_record(SUITES[s], entry.on, 3)) for s in RECORD_SUITES),
        ]
        for entry in read_study("records").entries()[1:]
    ]
    return {"rivals": table(["algorithm", "CEC 2019", "IDMP"], rows)}


def record_holders():
    """our HREA, MMOEA/DC and CPDEA over those of Li et al. 2023; 10 seeds"""
    names = [name for name in CEC if "MMF" in name and is_global(name)]
    rows = []
    for algorithm in (HREA(epsilon=0.2), MMOEADC(), CPDEA()):
        theirs = in_print("records", "igdx", names, algorithm.name)
        ratios = means(names, algorithm, 10)["igdx"] / theirs
        outside = [
            f"{n} {r:.2f}" for n, r in zip(names, ratios, strict=True) if not 0.8 <= r <= 1.25
        ]
        rows.append([algorithm.name, geometric_mean(ratios), ", ".join(outside)])
    local = ["MMF10", "MMF12"]
    theirs = in_print("records", "igdx", local, "hrea")
    by_epsilon = [[e, *(means(local, HREA(epsilon=e), 10)["igdx"] / theirs)] for e in (0.2, 0.3)]
    return {
        "record-holders": table(["algorithm", "geometric mean", "outside a factor of 1.25"], rows),
        "hrea-epsilon": table(["ε", *local], by_epsilon),
    }


# Mean IGDX in 100 variables, from Table III of Tian et al. (2021).
MP_MMEA = (0.2303, 0.3477, 0.4209, 0.2354, 0.2380, 0.3651, 0.2007, 0.1860)


def on_sparse(name, algorithm, seed):
    """IGDX against the true sets, and against PlatEMO's, which have 1 in place of pi / 3."""
    problem = mmoim.get_problem(name)
    X, true = solve(problem, seed, algorithm).X, problem.pareto_set()
    return igdx(X, true), igdx(X, true.clip(max=1))


def sparse():
    """SMMOP in 100 variables, beside MP-MMEA; 2 seeds"""
    names = SUITES["smmop"]
    ours = over_seeds(on_sparse, [(name, OURS) for name in names], 2).mean(axis=1)
    rows = [[name, theirs, *row] for name, theirs, row in zip(names, MP_MMEA, ours, strict=True)]
    return {"sparse": table(["problem", "MP-MMEA", "MMOIM+", "on PlatEMO's reference"], rows)}


PARTS = (records, polygons, sparse, rivals, record_holders)
