"""Smooth models with several objectives, beside a SciPy multistart on weighted sums."""

import contextlib
import time

import numpy as np
from common import OURS
from pages import table
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize as pymoo_minimize
from scipy.optimize import minimize
from scipy.spatial import KDTree
from stored import over_seeds
from users.descents import SCIPY, WIDTHS, OutOfCalls
from users.models import truss

import mmoim
from mmoim.benchmarks.smooth import N_SETS, far_apart
from mmoim.study.presentation.statistics import geometric_mean

KINDS = ("M2", "M2_concave", "M2_limited", "M3")
SIZE, _REACHED = 200, 0.25
PYMOO = "pymoo"


def weighted_sums(problem, seed):
    """Where SLSQP ends from random starts, each with random weights."""
    rng, n_obj, ends, seen = np.random.default_rng(seed), problem.n_obj, [], {}

    def values(x):
        if (key := x.tobytes()) not in seen:
            if len(seen) >= problem.budget:
                raise OutOfCalls
            seen[key] = problem.function(x[None])[0]
        return seen[key]

    limits = [{"type": "ineq", "fun": lambda x: -values(x)[n_obj:]}] * len(problem.constraints)
    options = {"bounds": problem.bounds, "constraints": limits, "options": {"maxiter": 500}}
    with contextlib.suppress(OutOfCalls):
        while True:
            weights, start = rng.dirichlet([0.7] * n_obj), rng.uniform(*problem.bounds.T)
            fit = minimize(
                lambda x, w=weights: values(x)[:n_obj] @ w, start, method="SLSQP", **options
            )
            ends.append(fit.x)
    return np.array(ends)


def nsga2_population(problem, seed):
    class ForPymoo(Problem):
        def _evaluate(self, X, out, *_, **__):
            out["F"], out["G"] = np.hsplit(problem.function(X), [problem.n_obj])

    low, high = problem.bounds.T
    posed = ForPymoo(problem.n_var, problem.n_obj, len(problem.constraints), xl=low, xu=high)
    return pymoo_minimize(posed, NSGA2(SIZE), ("n_eval", problem.budget), seed=seed).pop.get("X")


def disguised(problem, seed):
    """In units that differ by twelve decades, with outputs of seven digits. Also those units."""
    units = 10 ** np.random.default_rng(seed).uniform(-6, 6, problem.n_var)

    def function(X):
        return np.char.mod("%.6e", problem.function(X / units)).astype(float)

    parts = {"objectives": problem.n_obj, "constraints": problem.constraints, "batch": True}
    return mmoim.Problem(function, problem.bounds * units[:, None], **parts), units


def on_smooth(width, kind, is_disguised, algorithm, seed):
    """IGDX over that of an even sample of the true sets, the share reached, and the count."""
    problem, n_sets = mmoim.get_problem(f"Smooth_D{width}_{kind}_{seed}"), np.nan
    if algorithm == SCIPY:
        X = weighted_sums(problem, seed)
    elif algorithm == PYMOO:
        X = nsga2_population(problem, seed)
    else:
        solved, units = disguised(problem, seed) if is_disguised else (problem, 1)
        options = {"budget": problem.budget, "size": SIZE, "seed": seed, "progress": False}
        result = mmoim.minimize(solved, algorithm=algorithm, **options)
        X, n_sets = result.X / units, len(result.sets)
    truth = problem.pareto_set()
    gaps, even = (KDTree(points).query(truth)[0] for points in (X, far_apart(truth, SIZE)))
    reached = (gaps.reshape(N_SETS, -1).mean(axis=1) < _REACHED).mean()
    return gaps.mean() / even.mean(), reached, n_sets


def smooth_runs(n_seeds, algorithm=OURS, widths=WIDTHS, kinds=KINDS, *, is_disguised=False):
    """(width, kind and seed, figure)"""
    cases = [(width, kind, is_disguised, algorithm) for width in widths for kind in kinds]
    return over_seeds(on_smooth, cases, n_seeds).reshape(len(widths), -1, 3)


def _cell(runs):
    return f"{geometric_mean(runs[..., 0].ravel()):.1f} / {runs[..., 1].mean():.0%}"


def smooth_sets():
    """the smooth family with several objectives, beside two peers; 2 instances of each kind"""
    stiff = [f"{kind}_C1000" for kind in KINDS]
    variants = {
        "MMOIM+": smooth_runs(2),
        "MMOIM+, in wild units and with seven digits": smooth_runs(2, is_disguised=True),
        "SLSQP": smooth_runs(2, SCIPY),
        "NSGA-II": smooth_runs(2, PYMOO),
        "MMOIM+, condition number 1,000": smooth_runs(1, kinds=stiff),
        "SLSQP, condition number 1,000": smooth_runs(1, SCIPY, kinds=stiff),
    }
    rows = [[name, *map(_cell, runs), _cell(runs)] for name, runs in variants.items()]
    ours, theirs = (_cell(smooth_runs(1, algorithm, [60])) for algorithm in (OURS, SCIPY))
    headline = [
        [name, *_cell(variants[method]).split(" / ")[::-1]]
        for method, name in (
            ("MMOIM+", "`mmoim`"),
            ("SLSQP", "SciPy's SLSQP, from many starts"),
            ("NSGA-II", "pymoo's NSGA-II"),
        )
    ]
    return {
        "smooth-headline": table(["", "sets found", "distance from the true sets"], headline),
        "smooth-sets": table(["variables", *map(str, WIDTHS), "all"], rows),
        "smooth-sixty": f"{ours}, where SLSQP has {theirs}",
    }


SAGS = (2, 3, 4, 5, 6, 7)


def lightest_trusses(seed):
    """By how much the run's front is heavier, at each sag, than the best of 15 starts of SLSQP."""
    limits = [mmoim.Constraint(f"s{i}", at_most=25) for i in range(10)]
    bounds, rng = [(0.1, 35)] * 10, np.random.default_rng(0)
    options = {"objectives": 2, "constraints": limits, "batch": True, "progress": False}
    result = mmoim.minimize(truss, bounds, seed=seed, **options)
    mass, sag = result.F[result.nondominated][result.F[result.nondominated, 1].argsort()].T
    least = []
    for most in SAGS:
        limit = {
            "type": "ineq",
            "fun": lambda x, s=most: 1 - truss(x[None])[0, 1:] / [s, *[25] * 10],
        }
        options = {"method": "SLSQP", "bounds": bounds, "constraints": limit, "tol": 1e-9}
        fits = (
            minimize(lambda x: truss(x[None])[0, 0] / 100, x, **options)
            for x in rng.uniform(0.1, 35, (15, 10))
        )
        least.append(100 * min(fit.fun for fit in fits if fit.success))
    return np.interp(SAGS, sag, mass) / least - 1


def trusses():
    """the ten-bar truss's front beside SLSQP's optima; 4 seeds"""
    return {"trusses": f"{over_seeds(lightest_trusses, [()], 4, reuse=False).max():.2%}"}


def smooth_speed():
    """the time of a run on the smooth family with a function of one point, over SciPy's"""
    ratios = []
    for name in (f"Smooth_D{width}_{kind}_1" for width in WIDTHS for kind in ("M2", "M2_limited")):
        problem = mmoim.get_problem(name)
        parts = {
            "objectives": 2,
            "constraints": problem.constraints,
            "size": SIZE,
            "progress": False,
        }
        times = []
        for budget in (500, problem.budget):  # the first loads the kernels
            start = time.perf_counter()
            mmoim.minimize(
                lambda x, f=problem.function: f(x[None])[0],
                problem.bounds,
                budget=budget,
                seed=1,
                **parts,
            )
            times.append(time.perf_counter())
        weighted_sums(problem, 1)
        ratios.append((times[-1] - start) / (time.perf_counter() - times[-1]))
    return {"smooth-speed": f"{geometric_mean(np.array(ratios)):.1f}"}


PARTS = (smooth_sets, trusses, smooth_speed)
