"""MMOIM+ with one part left out at a time."""

import dataclasses

import numpy as np
from common import geometric_mean, main, over_seeds, solve, table
from pymoo.problems import get_problem

import mmoim
from mmoim.algorithms import MMOIMPlus
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.indicators import igdf, igdx

MOVES = Design().moves
VARIANTS = {
    "nothing": {},
    "scouts": {"scout_share": 0},
    "picking their starts": {"picks_starts": False},
    "their pattern moves": {"pattern_moves": False},
    "patience with lagging sets": {"pool_patience": 1, "final_patience": 1},
    "local optimality": {"neighbours": -1000, "radius": 1e-9, "prominence": 0},
    "prominence": {"prominence": 0},
    "cloning where sparse": {"favours_sparse": False},
    "adapting the moves": {"adapts_moves": False},
    **{f"move: {move}": {"moves": tuple(m for m in MOVES if m != move)} for move in MOVES},
    "the final choice (the pool is returned)": None,
    "medoid swaps": {"swap_passes": 0},
}
GROUPS = {
    "CEC": ("MMF1", "MMF2", "MMF9", "MMF14", "SYM_PART_rotated", "Omni_test"),
    "local": ("MMF10", "MMF11", "IDMPM2T4_e"),
    "IDMP": ("IDMPM2T3", "IDMPM3T1", "IDMPM3T4"),
    "narrow": ("D6_K4_{}",),
    "ZDT": ("zdt3",),
}


def narrowed(problem, seed):
    """Make a generated problem's valleys up to a hundred times steeper one way than another."""
    rng, landscape = np.random.default_rng(seed), problem.function
    weights = np.geomspace(1, 100, problem.n_var)
    curves = [dataclasses.replace(c, weights=rng.permutation(weights)) for c in landscape.curves]
    problem.function = dataclasses.replace(landscape, curves=tuple(curves))
    return problem


def measure(name, changes, options, seed):
    class Variant(MMOIMPlus):
        _design = Design(**changes or {})

        def solutions(self):
            return self.pool if changes is None else super().solutions()

    if name.startswith("zdt"):
        problem = get_problem(name)
        options = {"size": 100, "budget": 25_000, "seed": seed, "progress": False}
        return igdf(
            mmoim.minimize(problem, algorithm=Variant(), **options).F, problem.pareto_front()
        )
    problem = mmoim.get_problem(name.format(seed))
    problem = narrowed(problem, seed) if "{}" in name else problem
    return igdx(solve(problem, seed, Variant(), **options).X, problem.pareto_set())


def ablation():
    """IGDX (for ZDT, IGDF) over that of the whole; geometric means over 18 runs, 9 for ZDT"""
    rows = []
    for variant, changes in VARIANTS.items():
        rows.append([variant])
        for group, names in GROUPS.items():
            n_seeds = (9 if group == "ZDT" else 18) // len(names)
            values = over_seeds(measure, [(name, changes, {}) for name in names], n_seeds)
            rows[-1].append(geometric_mean(values))
    ratios = [[row[0], *(f"{r:.2f}" for r in np.divide(row[1:], rows[0][1:]))] for row in rows[1:]]
    table(["without", *GROUPS], ratios)


def tight_budget():
    """the same on the CEC and local groups with 1,000 evaluations; 108 runs"""
    names, options = GROUPS["CEC"] + GROUPS["local"], {"budget": 1000, "size": 100}
    means = {
        variant: geometric_mean(over_seeds(measure, [(n, changes, options) for n in names], 12))
        for variant, changes in VARIANTS.items()
    }
    whole = means.pop("nothing")
    table(["without", "tight"], [[name, f"{mean / whole:.2f}"] for name, mean in means.items()])


if __name__ == "__main__":
    main(ablation, tight_budget)
