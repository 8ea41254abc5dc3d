"""MMOIM+ beside what pymoo and Optuna offer, on their problems and on the applications."""

import functools
import importlib
import sys
import time
from pathlib import Path

import numpy as np
import optuna
from common import OURS
from pages import table
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.multi.omnitest import OmniTest
from pymoo.util.ref_dirs import get_reference_directions
from stored import over_seeds

import mmoim
from mmoim.indicators import igdf, igdx
from mmoim.integrations.optuna import MMOIMSampler

sys.path.append(str(Path(__file__).parent.parent / "examples"))


def pymoo_problem(name):
    problem = OmniTest() if name == "OmniTest" else get_problem(name)
    grid = [get_reference_directions("das-dennis", 3, n_partitions=30)] if name == "dtlz2" else []
    return problem, problem.pareto_front(*grid)


def ours_on_pymoo(name, algorithm, seed):
    problem, front = pymoo_problem(name)
    options = {"size": 100, "budget": 25_000, "seed": seed, "progress": False}
    result = mmoim.minimize(problem, algorithm=algorithm, **options)
    return igdf(result.F, front), result.feasible


def nsga2_on_pymoo(name, seed):
    problem, front = pymoo_problem(name)
    return igdf(minimize(problem, NSGA2(100), ("n_eval", 25_000), seed=seed).F, front)


def pymoo_problems():
    """mean IGDF at size 100 and 25,000 evaluations; 10 seeds"""
    names = ("zdt1", "zdt2", "zdt3", "dtlz2", "bnh", "srn", "OmniTest")
    ours = over_seeds(ours_on_pymoo, [(name, OURS) for name in names], 10).mean(axis=1)
    theirs = over_seeds(nsga2_on_pymoo, [(name,) for name in names], 10).mean(axis=1)
    rows = [
        [name, a, b, a / b, f"{feasible:.0%}"]
        for name, (a, feasible), b in zip(names, ours, theirs, strict=True)
    ]
    return {"pymoo-igdf": table(["problem", "MMOIM+", "NSGA-II", "ratio", "feasible"], rows)}


def through_optuna(seed):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem, measured = mmoim.get_problem("SYM_PART_rotated"), []

    def objective(trial):
        return problem.evaluate([trial.suggest_float(x, -20, 20) for x in ("x1", "x2")]).tolist()

    for sampler in (MMOIMSampler(seed=seed), optuna.samplers.NSGAIISampler(seed=seed)):
        study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
        start = time.perf_counter()
        study.optimize(objective, n_trials=3000)
        seconds = time.perf_counter() - start
        X = [list(trial.params.values()) for trial in study.best_trials]
        measured.append([igdx(X, problem.pareto_set()), seconds])
    return measured


def optuna_sampler():
    """SYM_PART_rotated, 3,000 trials, IGDX of `study.best_trials`; mean of 10 seeds"""
    ours, theirs = over_seeds(through_optuna, [()], 10, reuse=False)[0].mean(axis=0)
    rows = [["MMOIMSampler", *ours], ["NSGAIISampler", *theirs], ["ratio", *(ours / theirs)]]
    return {"optuna": table(["sampler", "IGDX", "seconds"], rows)}


class AsPymoo(Problem):
    """An example for NSGA-II, whose repair below rounds the integers."""

    def __init__(self, problem):
        self.ours, margin = problem, 0.49 * problem.space.discrete
        low, high = problem.bounds.T
        count = len(problem.constraints)
        super().__init__(problem.n_var, problem.n_obj, count, xl=low - margin, xu=high + margin)

    def _evaluate(self, X, out):
        if self.ours.one_at_a_time:  # Wine, where choosing no feature is an error
            out["F"] = np.array([self.ours.evaluate(x) if x.any() else (99, 999) for x in X])
            return
        out["F"], G = np.split(self.ours.outputs(X), [self.n_obj], axis=1)
        low, high = np.array([c.allowed for c in self.ours.constraints]).reshape(-1, 2).T
        out["G"] = np.maximum(low - G, G - high)


def rounding(problem, population, **keywords):
    X = population.get("X")
    return population.set("X", np.where(problem.ours.space.discrete, X.round() + 0.0, X))


@functools.cache
def example(name):
    module = importlib.import_module(name)
    return module, module.known_answer()


def ours_on_application(name, algorithm, seed):
    module, known = example(name)
    options = {"budget": module.BUDGET, "seed": seed, "progress": False}
    result = mmoim.minimize(module.problem, algorithm=algorithm, **options)
    return module.score(result.X, known), len(known)


def nsga2_on_application(name, seed):
    module, known = example(name)
    size = mmoim.Optimizer(module.problem, budget=module.BUDGET).result().settings["size"]
    # pymoo's own advice for integers is a distribution index of 3.
    wide = {"crossover": SBX(prob=1, eta=3), "mutation": PM(prob=1, eta=3)}
    operators = wide if module.problem.space.discrete.all() else {}
    algorithm = NSGA2(size, repair=rounding, **operators)
    theirs = minimize(AsPymoo(module.problem), algorithm, ("n_eval", module.BUDGET), seed=seed)
    return module.score(theirs.X, known)


def applications():
    """what each example counts, at its budget and the default size; median of 10 seeds"""
    names = ("location_map", "gear_train", "pooling", "wine_features")
    ours = np.median(over_seeds(ours_on_application, [(n, OURS) for n in names], 10), axis=1)
    theirs = np.median(over_seeds(nsga2_on_application, [(n,) for n in names], 10), axis=1)
    rows = zip(names, ours[:, 0], theirs, ours[:, 1], strict=True)
    return {"applications": table(["example", "MMOIM+", "NSGA-II", "of"], rows)}


PARTS = (pymoo_problems, optuna_sampler, applications)
