"""MMOIM+ with one part left out at a time."""

import dataclasses

import numpy as np
from common import solve
from pages import table
from pymoo.problems import get_problem
from stored import over_seeds

import mmoim
from mmoim.algorithms import MMOIMPlus
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.indicators import igdf, igdx
from mmoim.study.presentation.statistics import geometric_mean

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


@dataclasses.dataclass
class Variant(MMOIMPlus):
    changes: dict | None = None

    @property
    def _design(self):
        return Design(**self.changes or {})

    def solutions(self):
        return self.pool if self.changes is None else super().solutions()


def measure(name, algorithm, options, seed):
    if name.startswith("zdt"):
        problem = get_problem(name)
        options = {"size": 100, "budget": 25_000, "seed": seed, "progress": False}
        result = mmoim.minimize(problem, algorithm=algorithm, **options)
        return igdf(result.F, problem.pareto_front())
    problem = mmoim.get_problem(name.format(seed))
    problem = narrowed(problem, seed) if "{}" in name else problem
    return igdx(solve(problem, seed, algorithm, **options).X, problem.pareto_set())


def ablation():
    """IGDX (for ZDT, IGDF) without each part of MMOIM+, over that of the whole"""
    columns = [(names, {}, (9 if g == "ZDT" else 18) // len(names)) for g, names in GROUPS.items()]
    columns.append((GROUPS["CEC"] + GROUPS["local"], {"budget": 1000, "size": 100}, 12))
    scores = {
        variant: [
            geometric_mean(over_seeds(measure, [(n, Variant(changes), options) for n in names], k))
            for names, options, k in columns
        ]
        for variant, changes in VARIANTS.items()
    }
    whole = scores.pop("nothing")
    rows = [[name, *(f"{r:.2f}" for r in np.divide(row, whole))] for name, row in scores.items()]
    return {"ablation": table(["without", *GROUPS, "tight"], rows)}


PARTS = (ablation,)
