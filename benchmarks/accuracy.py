"""How well MMOIM+ does, beyond the table of `mmoim study records`."""

import functools

import numpy as np
from common import OPTIONS, geometric_mean, main, over_seeds, sets_found, solve, table

import mmoim
from mmoim.analysis.scoring import reference_sets
from mmoim.benchmarks import SUITES
from mmoim.indicators import igdf, igdx
from mmoim.integrations.pymoo import OmniOptimizer
from mmoim.study.published import published

CEC = SUITES["cec2019"]


@functools.cache
def problem_and_references(name, folder):
    problem = mmoim.get_problem(name)
    return problem, *reference_sets(problem, folder)


def indicators(name, algorithm, options, folder, seed):
    problem, pareto_set, pareto_front = problem_and_references(name, folder)
    result = solve(problem, seed, algorithm, **options)
    return igdx(result.X, pareto_set), igdf(result.F, pareto_front)


def means(names, algorithm, n_seeds, **options):
    cases = [(name, algorithm, options, OPTIONS.references) for name in names]
    return over_seeds(indicators, cases, n_seeds).mean(axis=1).T


def figures(source, indicator, names, algorithm):
    problems = map(mmoim.get_problem, names)
    return np.array([published(source, indicator, p.name, algorithm)[0] for p in problems])


def records():
    """mean IGDX over the record, and mean IGDF over MMOIM's in Table 4; 20 seeds"""
    for suite in ("cec2019", "idmp"):
        names = SUITES[suite]
        in_x, in_f = means(names, "mmoim-plus", 20)
        ratios = in_x / figures("records", "igdx", names, "best")
        rows = [*zip(names, in_x, ratios, strict=True), (suite, "", geometric_mean(ratios))]
        table(["problem", "IGDX", "over the record"], rows)
        if suite == "cec2019":
            is_global = [not mmoim.get_problem(name).has_local_sets for name in names]
            ratios = (in_f / figures("zhang2021", "igdf", names, "mmoim"))[is_global]
            print(f"IGDF without local sets: {geometric_mean(ratios):.3f}, each {ratios.round(2)}")


def record_holders():
    """mean IGDX over that of Li et al. 2023, on their 13 MMF problems; 10 seeds"""
    names = [name for name in CEC if "MMF" in name and not mmoim.get_problem(name).has_local_sets]
    rows = []
    for algorithm in (
        mmoim.algorithms.HREA(epsilon=0.2),
        *map(mmoim.algorithms.get_algorithm, ("mmoea-dc", "cpdea")),
    ):
        ratios = means(names, algorithm, 10)[0] / figures("records", "igdx", names, algorithm.name)
        outside = [
            f"{n} {r:.2f}" for n, r in zip(names, ratios, strict=True) if not 0.8 <= r <= 1.25
        ]
        rows.append([algorithm.name, geometric_mean(ratios), ", ".join(outside)])
    table(["algorithm", "geometric mean", "outside a factor of 1.25"], rows)


class DERLFRWithoutTieRule(mmoim.algorithms.DERLFR):
    def _break_ties(self, U, F):
        return np.ones(len(U))


def rival_gaps():
    """mean IGDX over the published one, under other readings of two rivals; 10 seeds"""
    names = [name for name in CEC if mmoim.get_problem(name).n_obj == 2]
    ratios = means(names, DERLFRWithoutTieRule(), 10)[0] / figures(
        "zhang2021", "igdx", names, "de-rlfr"
    )
    rows = [["DE-RLFR without a tie rule", geometric_mean(ratios)]]
    for name in ("MMF10", "MMF12"):
        for epsilon in (0.2, 0.3):
            ratio = means([name], mmoim.algorithms.HREA(epsilon=epsilon), 10)[0] / figures(
                "records", "igdx", [name], "hrea"
            )
            rows.append([f"HREA on {name}, epsilon {epsilon}", ratio.item()])
    table(["reading", "ratio"], rows)


CHANGES = ("none", "reordered", "mirrored", "shifted and rescaled", "objectives rescaled")


def disguised(name, change, seed):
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
        batch=True,
        tolerance=0.5 if problem.has_local_sets else None,
        seed=seed,
        progress=False,
    )
    return igdx(restore(result.X), problem.pareto_set())


def invariance():
    """mean IGDX on changed CEC 2019 problems over that on the originals; 5 seeds"""
    values = [over_seeds(disguised, [(n, c) for n in CEC], 5).mean(axis=1) for c in CHANGES]
    rows = [[c, geometric_mean(v / values[0])] for c, v in zip(CHANGES, values, strict=True)]
    table(["change", "ratio"], rows[1:])


def on_generated(n_var, n_sets, algorithm, seed):
    problem = mmoim.get_problem(f"D{n_var}_K{n_sets}_{seed}")
    X = solve(problem, seed, algorithm).X
    return igdx(X, problem.pareto_set()), sets_found(problem, X)


def generated():
    """2 to 5 sets, a new instance for each of 5 seeds, size 200, 4000 D evaluations"""
    rows, counts = [], (2, 3, 4, 5)
    for n_var in (3, 5, 10, 20):
        plus, paper = (
            over_seeds(on_generated, [(n_var, k, name) for k in counts], 5).mean(axis=1).T
            for name in ("mmoim-plus", "mmoim")
        )
        found = [f"{np.average(shares, weights=counts):.1%}" for _, shares in (plus, paper)]
        rows.append([n_var, *found, geometric_mean(plus[0] / paper[0])])
    table(["variables", "sets found", "by MMOIM", "IGDX over MMOIM's"], rows)


def tight_budgets():
    """mean IGDX on CEC 2019 over that of the others; 5 seeds"""
    rows = []
    for budget in (500, 2000):
        for label, size in (("100 D", {}), ("default", {"size": None})):
            plus, *others = (
                means(CEC, algorithm, 5, budget=budget, **size)[0]
                for algorithm in ("mmoim-plus", "mmoim", OmniOptimizer())
            )
            rows.append([budget, label, *(geometric_mean(plus / other) for other in others)])
    table(["evaluations", "size", "over MMOIM", "over Omni-optimizer"], rows)


def counts_sets(name, n_global, n_local, seed):
    problem = mmoim.get_problem(name.format(seed))
    kinds = [pareto_set.is_global for pareto_set in solve(problem, seed).sets]
    return sum(kinds) == n_global and n_local in ("any", len(kinds) - n_global)


def set_counts():
    """how often `result.sets` has the right number of global sets; 20 seeds"""
    known = {"SYM_PART_simple": 9, "SYM_PART_rotated": 9, "Omni_test": 27, "MMF9": 2, "MMF14": 2}
    known |= {"D3_K5_{}": 5, "D5_K3_{}": 3, "D10_K4_{}": 4}
    cases = [*((name, count, "any") for name, count in known.items()), ("MMF11", 1, 1)]
    right = over_seeds(counts_sets, cases, 20)
    rows = [[*case, f"{row.sum()} of {len(row)}"] for case, row in zip(cases, right, strict=True)]
    table(["problem", "global", "local", "right"], rows)


if __name__ == "__main__":
    main(records, record_holders, rival_gaps, invariance, generated, tight_budgets, set_counts)
