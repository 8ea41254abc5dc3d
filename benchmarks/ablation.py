"""MMOIM+ with one part left out at a time."""

import dataclasses

import numpy as np
from common import in_print, indicators, sets_found, solve
from ordinary import hypervolumes, our_front
from pages import table
from scipy.optimize import rosen
from scipy.stats import sem
from situations import on_changed, on_coating
from stored import over_seeds
from users.answers import n_global_sets

import mmoim
from mmoim.algorithms import MMOIMPlus
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.indicators import igdx
from mmoim.kernels.breeding import Move
from mmoim.study.presentation.statistics import geometric_mean


def without_move(move):
    return {"moves": tuple(weight * (m != move) for m, weight in enumerate(Design().moves))}


VARIANTS = {
    "nothing": {},
    "bounded trade-offs": {"least_gain": 1e-12},
    "ignoring free variables": {"ignores_free": False},
    "scouts": {"scout_share": 0, "early_scout_share": 0},
    "preferring good samples": {"greedy_starts": 0},
    "starts at laggards": {"laggard_starts": 0},
    "giving up on known sets": {"homing": 0},
    "probing for hills": {"probe_share": 0},
    "earlier evaluations as witnesses": {"witnesses": 0},
    "the least gap early on": {"early_gap": 0},
    "cloning where sparse": {"favours_sparse": False},
    "cloning where new": {"curiosity": 0},
    "infeasible parents": {"n_infeasible": 0},
    "the manifold": {"manifold_share": 0, "polishing_share": 0},
    "adapting the moves": {"adapts_moves": False},
    **{f"move: {m.name.lower()}": without_move(m) for m in Move},
    "medoid swaps": {"swaps_medoids": False},
}


@dataclasses.dataclass
class Variant(MMOIMPlus):
    changes: dict = dataclasses.field(default_factory=dict)

    @property
    def _design(self):
        return Design(**self.changes)


def on_benchmark(name, algorithm, seed):
    return indicators(name, algorithm, {}, seed)[0]


def on_tight_budget(name, algorithm, seed):
    return indicators(name, algorithm, {"budget": 1000, "size": 100}, seed)[0]


def narrowed(name, seed, steepness):
    """A generated problem with valleys that are so many times steeper one way than another."""
    problem, rng = mmoim.get_problem(name.format(seed)), np.random.default_rng(seed)
    weights = np.geomspace(1, steepness, problem.n_var)
    curves = (
        dataclasses.replace(curve, weights=rng.permutation(weights))
        for curve in problem.function.curves
    )
    problem.function = dataclasses.replace(problem.function, curves=tuple(curves))
    return problem


def on_narrowed(name, algorithm, seed):
    problem = narrowed(name, seed, 100)
    return igdx(solve(problem, seed, algorithm).X, problem.pareto_set())


def on_ordinary(name, algorithm, seed):
    """The share of the reference box that is not dominated."""
    front = our_front(name, algorithm, seed)
    return 1 - hypervolumes(name, front[np.newaxis])[0][0] / 1.1 ** front.shape[1]


def on_situation(name, algorithm, seed):
    """One over the share of sets that are reached, with a floor."""
    return 1 / max(on_changed("SYM_PART_rotated", name, algorithm, seed), 0.1)


def with_idle_variables(name, algorithm, seed):
    problem = mmoim.get_problem(name)
    options = {"batch": True, "size": 200, "budget": 10_000, "seed": seed, "progress": False}
    bounds = [*problem.bounds, *[(0, 1)] * 6]
    result = mmoim.minimize(
        lambda X: problem.function(X[:, :2]), bounds, algorithm=algorithm, **options
    )
    return igdx(result.X[:, :2], problem.pareto_set())


def coating_gap(_, algorithm, seed):
    return max(on_coating(algorithm, seed)[0], 1e-3)


# The function that measures, its problems, and the seeds for each.
GROUPS = {
    "CEC": (on_benchmark, ("MMF7", "MMF10", "SYM_PART_rotated", "Omni_test"), 2),
    "hidden": (on_benchmark, ("IDMPM3T4", "Polygon_M3_D4"), 2),
    "narrow": (on_narrowed, ("D6_K4_{}",), 6),
    "rugged": (on_ordinary, ("zdt4",), 3),
    "constrained": (on_ordinary, ("mw5",), 3),
    "awkward": (on_situation, ("wide", "penalised"), 2),
    "coating": (coating_gap, ("coating",), 8),
    "idle": (with_idle_variables, ("MMF1", "SYM_PART_rotated"), 2),
    "tight": (on_tight_budget, ("MMF1", "MMF8", "MMF11", "SYM_PART_rotated"), 4),
}


def ablation():
    """each group's figure without a part of MMOIM+, over that of the whole"""
    figures = {}
    for group, (measure, names, n_seeds) in GROUPS.items():
        cases = [(name, Variant(changes)) for changes in VARIANTS.values() for name in names]
        runs = over_seeds(measure, cases, n_seeds).reshape(len(VARIANTS), -1)
        figures[group] = [geometric_mean(row) / geometric_mean(runs[0]) for row in runs]
    rows = zip(VARIANTS, *figures.values(), strict=True)
    rows = [[name, *(f"{ratio:.2f}" for ratio in ratios)] for name, *ratios in rows]
    return {"ablation": table(["without", *GROUPS], rows[1:])}


def has_wrong_count(name, algorithm, seed):
    return 100 * (n_global_sets(name, algorithm, seed) != 2)


def missed_in_wide_bounds(name, algorithm, seed):
    return 100 * (1 - on_changed(name, "wide", algorithm, seed))


def missed_in_narrow_valleys(name, algorithm, seed):
    problem = narrowed(name, seed, 30**2)
    return 100 * (1 - sets_found(problem, solve(problem, seed, algorithm).X))


def misses_a_family(_, algorithm, seed):
    return 100 * (not all(on_coating(algorithm, seed)[1:]))


def digits_in_a_curved_valley(n_var, algorithm, seed):
    """Of Rosenbrock's minimum, as two objectives that agree."""
    options = {"batch": True, "seed": seed, "progress": False, "algorithm": algorithm}
    result = mmoim.minimize(lambda X: np.outer(rosen(X.T), (1, 2)), [(-2, 2)] * n_var, **options)
    return -np.log10(result.F[:, 0].min() + 1e-16)


def percent_undominated(name, algorithm, seed):
    return 100 * on_ordinary(name, algorithm, seed)


def percent_of_the_record(name, algorithm, seed):
    (record,) = in_print("records", "igdx", [name], "best")
    return 100 * on_benchmark(name, algorithm, seed) / record


# Each part's changes, what is measured, and then as in GROUPS.
SPECIALISTS = {
    "ignoring tails": (
        {"ignores_tails": False},
        "footbridge: % of runs with a wrong count of sets",
        (has_wrong_count, ("footbridge",), 50),
    ),
    "samples near known sets": (
        {"samples_near_sets": False},
        "bounds 100 times as wide: % of sets missed",
        (missed_in_wide_bounds, ("SYM_PART_rotated", "D5_K5_{}"), 40),
    ),
    "leaps": (
        {"leaps": False},
        "generated, valleys 30 times as long as wide: % of sets missed",
        (missed_in_narrow_valleys, ("D3_K4_{}", "D5_K4_{}", "D8_K3_{}"), 30),
    ),
    "starts at laggards": (
        {"laggard_starts": 0},
        "the same",
        (missed_in_narrow_valleys, ("D3_K4_{}", "D5_K4_{}", "D8_K3_{}"), 30),
    ),
    "move: crossover": (
        without_move(Move.CROSSOVER),
        "coating: % of runs that miss a family",
        (misses_a_family, ("coating",), 200),
    ),
    "Gaussian steps": (
        {"idle_laps": 10**6},
        "Rosenbrock twice, 3 variables: digits of the minimum",
        (digits_in_a_curved_valley, (3,), 6),
    ),
    "front points as parents": (
        {"front_share": 0},
        "WFG3, 3 objectives: % of the box not dominated",
        (percent_undominated, ("wfg3_3",), 10),
    ),
    "discounting the fringe": (
        {"fringe_gain": 0},
        "IDMP with 3 and 4 objectives: IGDX in % of the record",
        (percent_of_the_record, ("IDMPM3T1", "IDMPM3T2_e", "IDMPM4T2"), 10),
    ),
}


def specialists():
    """the parts of MMOIM+ whose gain is too rare or too small for `ablation` to show"""
    rows = []
    for part, (changes, figure, (measure, names, n_seeds)) in SPECIALISTS.items():
        cells = []
        for algorithm in (Variant(), Variant(changes)):
            by_seed = over_seeds(measure, [(n, algorithm) for n in names], n_seeds).mean(axis=0)
            cells.append(f"{by_seed.mean():.1f} ± {sem(by_seed):.1f}")
        rows.append([part, figure, n_seeds, *cells])
    return {"specialists": table(["part", "figure", "seeds", "with it", "without"], rows)}


PARTS = (ablation, specialists)
