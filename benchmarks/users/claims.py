"""Whether what a summary says is true, on problems whose answers are known."""

import re
import warnings
from typing import NamedTuple

import numpy as np
from common import OURS
from pages import table
from scipy.spatial import KDTree
from stored import over_seeds
from users.answers import TABLE, TOUCH_OFTEN
from users.models import CLASSICS, NIST, nist

import mmoim
from mmoim.benchmarks import SUITES
from mmoim.benchmarks.smooth import KINDS, N_SETS

SHARES_OF_THE_BUDGET = (0.05, 0.2, 1)
_MOST_SETS, _A_ROOT, _REACHED = 32, 1e-10, 0.25


class Truth(NamedTuple):
    """For each true set, whether the run has it and its hits; and how many claims are false."""

    found: list
    hits: list
    n_false: int = 0


def _summed(problem):
    def function(X):
        return np.square(problem.function(X)).sum(axis=1)

    return mmoim.Problem(function, problem.bounds, objectives=1, batch=True)


def _of_peaks(problem, result):
    best = [s for s in result.sets if s.is_global]
    credits = np.array([problem.credits(s.X, s.F) > 0 for s in result.sets])
    floor = problem.evaluate(problem.pareto_set()).max()
    n_false = sum(s.F.max() > floor + _A_ROOT for s in best) * credits.any()
    return Truth(credits.any(axis=0), [s.hits for s in result.sets] @ credits, n_false)


def _of_a_job(job, result):
    """Its best designs are not listed, so the basins of those that are missed count as large."""
    n_found = round(job.share_found(result.X) * job.n_best)
    n_false = sum(not job.is_best(s.X).all() for s in result.sets if s.is_global) * (n_found > 0)
    return Truth(np.arange(job.n_best) < n_found, [np.inf] * job.n_best, n_false)


def _of_sets(problem, name, result):
    if name in TABLE:
        count, which_set = TABLE[name]
        kinds = np.unique(which_set(problem.pareto_set(), problem))
        owners = [np.median(which_set(s.X, problem)) for s in result.sets]
        is_near = KDTree(problem.pareto_front()).query(result.F)[0] < _REACHED
        reached = which_set(result.X[is_near], problem) if is_near.any() else []
        found = np.isin(kinds, reached)
        # Where the reference set touches a border between two, it shows a kind too many.
        kinds, found = (part[np.argsort(~found, kind="stable")[:count]] for part in (kinds, found))
    else:
        truth, kinds = problem.pareto_set(), range(N_SETS)
        found = KDTree(result.X).query(truth)[0].reshape(N_SETS, -1).mean(axis=1) < _REACHED
        nearest = KDTree(truth).query(result.X[[s.typical for s in result.sets]])[1]
        owners = nearest * N_SETS // len(truth)
    hits = np.array([s.hits for s in result.sets])
    return Truth(found, [hits[np.equal(owners, kind)].sum() for kind in kinds])


def claims_of(name, is_summed, share, algorithm, seed):
    """Some counts, and then `Truth.found` and `Truth.hits`, each padded to one length."""
    if name in NIST or name in CLASSICS:
        job = nist(name) if name in NIST else CLASSICS[name]
        posed = job.problem(residuals=not is_summed)
    else:
        problem = posed = mmoim.get_problem(name.format(seed))
        if problem.residuals:  # as a user would pose it, with the default budget
            plain = mmoim.Problem(problem.function, problem.bounds, residuals=True, batch=True)
            posed = _summed(problem) if is_summed else plain
    budget = int(share * mmoim.Optimizer(posed).budget)
    with warnings.catch_warnings(action="ignore"):
        result = mmoim.minimize(
            posed, algorithm=algorithm, budget=budget, seed=seed, progress=False
        )
    if name in NIST or name in CLASSICS:
        truth = _of_a_job(job, result)
    else:
        truth = (
            _of_peaks(problem, result) if problem.n_obj == 1 else _of_sets(problem, name, result)
        )
    n_global = sum(s.is_global for s in result.sets)
    counts = [bool(result.cautions), *_stated(result), n_global, truth.n_false, *_false(result)]
    padded = (
        np.pad(1.0 * np.array(a), (0, _MOST_SETS - len(a)), constant_values=-1) for a in truth[:2]
    )
    return np.concatenate([counts, *padded])


def _stated(result):
    """The number of independent starts, and the share of them that a missed set may draw."""
    stated = re.search(r"([\d,]+) independent start.* over ([\d.]+)%", result.completeness)
    return (int(stated[1].replace(",", "")), float(stated[2]) / 100) if stated else (0, 1)


def _false(result):
    """Valleys and idle variables. No best design here has either, but local optima may."""
    named = [result.sets[int(n) - 1] for n in re.findall(r"Set (\d+) is a valley", repr(result))]
    is_level = [not s.is_global and np.ptp(s.F) <= 1e-4 * abs(s.F).max() for s in named]
    return is_level.count(False), "hardly matter" in repr(result)


FAMILIES = {
    "NES": (SUITES["nes"], (False, True)),
    "NIST": (NIST, (False, True)),
    "textbook jobs": (CLASSICS, (False, True)),
    "smooth": ([f"Smooth_D{d}_{kind}_{{}}" for d in (4, 8, 16, 30) for kind in KINDS], (False,)),
    "CEC 2019": (TABLE, (False,)),
}


def _verdicts(name, forms, n_seeds):
    """Per run: see `claims`. A basin's size is its share of the hits of all these runs."""
    cases = [(name, form, share, OURS) for share in SHARES_OF_THE_BUDGET for form in forms]
    runs = over_seeds(claims_of, cases, n_seeds)
    runs = runs.reshape(-1, runs.shape[-1])
    has_caution, n_starts, stated, n_global, *false = runs[:, :7].T
    found, hits = runs[:, 7:].reshape(-1, 2, _MOST_SETS).transpose(1, 0, 2)
    is_one_problem = "{}" not in name or n_seeds == 1
    sizes = hits.sum(axis=0) / max(n_starts.sum(), 1) if is_one_problem else np.inf
    is_whole = (found != 0).all(axis=1)
    is_told = (has_caution > 0) | ((found != 0) | (sizes < stated[:, None])).all(axis=1)
    is_default = np.arange(len(runs)) >= len(runs) - len(forms) * n_seeds
    is_counted = is_default & (name not in TOUCH_OFTEN)
    return np.column_stack(
        [
            np.where(is_default, np.any(false, axis=0), np.nan),
            np.where(is_counted, n_global == (found >= 0).sum(axis=1), np.nan),
            np.where(~is_whole, is_told, np.nan),
            np.where(is_whole & (n_starts >= 30), has_caution, np.nan),
        ]
    )


def claims():
    """how often the claims of a summary are true; 1 seed. MMOIM_DATA holds nist/"""
    verdicts = {}
    for family, (names, forms) in FAMILIES.items():
        everything = [(n, f, s, OURS) for n in names for f in forms for s in SHARES_OF_THE_BUDGET]
        over_seeds(claims_of, everything, 1)  # all at once, to fill the cores
        verdicts[family] = np.vstack([_verdicts(name, forms, 1) for name in names])
    verdicts["all"] = np.vstack(list(verdicts.values()))
    rows = [
        [name, *(f"{np.nansum(column):.0f} of {np.isfinite(column).sum()}" for column in runs.T)]
        for name, runs in verdicts.items()
    ]
    header = ["a false claim", "the right count", "a miss is owned up to", "a needless caution"]
    return {"claims": table(["runs with", *header], rows)}


_EDGES = np.cumsum([0, 0.4, 0.25, 0.16, 0.1, 0.05, 0.025, 0.015])


def _wells(X):
    """Each stretch of x1 between two edges is the basin of one minimum."""
    well = (np.searchsorted(_EDGES, X[:, 0], side="right") - 1).clip(max=len(_EDGES) - 2)
    low, high = _EDGES[well], _EDGES[well + 1]
    return np.square((2 * X[:, 0] - low - high) / (high - low)) + np.square(X[:, 1] - 0.5)


def large_basins(budget, algorithm, seed):
    """How many basins are above the stated share; and how many no independent start reached."""
    options = {"objectives": 1, "batch": True, "budget": budget, "progress": False}
    result = mmoim.minimize(_wells, [(0, 1)] * 2, algorithm=algorithm, seed=seed, **options)
    hit = [np.searchsorted(_EDGES, result.X[s.typical, 0]) - 1 for s in result.sets if s.hits]
    large = np.flatnonzero(np.diff(_EDGES) > _stated(result)[1])
    return len(large), len(np.setdiff1d(large, hit))


def stated_chance():
    """the sentence on completeness, on seven basins of known size; 20 seeds at three budgets"""
    runs = over_seeds(large_basins, [(budget, OURS) for budget in (1000, 3000, 9000)], 20)
    n_large, n_missed = runs.sum(axis=(0, 1))
    return {"stated-chance": f"{n_missed:.0f} of {n_large:.0f}"}


PARTS = (claims, stated_chance)
