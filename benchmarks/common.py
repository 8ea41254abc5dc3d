"""Runs and scores that several parts share."""

import functools

import numpy as np
from scipy.spatial import KDTree
from stored import over_seeds

import mmoim
from mmoim.algorithms import MMOIMPlus
from mmoim.analysis.scoring import reference_sets, score
from mmoim.benchmarks import SUITES
from mmoim.benchmarks.generated import POINTS_PER_SET
from mmoim.study.published import papers_hv, published

CEC = SUITES["cec2019"]
OURS = MMOIMPlus()
INDICATORS = ("igdx", "igdf", "psp", "hypervolume", "papers_hv")


def solve(problem, seed, algorithm=OURS, **options):
    """A run under the problem's protocol. The tolerance is 0.5 if the reference has local sets."""
    tolerance = 0.5 if problem.has_local_sets and "tolerance" in algorithm.features else None
    options = {"size": problem.size, "budget": problem.budget, "tolerance": tolerance, **options}
    return mmoim.minimize(problem, algorithm=algorithm, seed=seed, progress=False, **options)


@functools.cache
def problem_and_references(name):
    problem = mmoim.get_problem(name)
    return problem, reference_sets(problem)


def indicators(name, algorithm, options, seed):
    problem, references = problem_and_references(name)
    result = solve(problem, seed, algorithm, **options)
    scores = score(problem, result.X, result.F, references)
    scores["papers_hv"] = papers_hv(result.F, problem.hv_reference)
    return [scores[indicator] for indicator in INDICATORS]


def means(names, algorithm, n_seeds, **options):
    """{indicator: its mean on each problem}. `algorithm` may be a function of the problem."""
    cases = [
        (name, algorithm(mmoim.get_problem(name)) if callable(algorithm) else algorithm, options)
        for name in names
    ]
    return dict(zip(INDICATORS, over_seeds(indicators, cases, n_seeds).mean(axis=1).T, strict=True))


def in_print(source, indicator, names, algorithm):
    """The published mean on each problem."""
    problems = map(mmoim.get_problem, names)
    return np.array([published(source, indicator, p.name, algorithm)[0] for p in problems])


def sets_found(problem, X):
    """The share of a generated problem's sets whose own IGDX is under half their least distance."""
    distances = KDTree(X).query(problem.pareto_set())[0]
    return np.mean(distances.reshape(-1, POINTS_PER_SET).mean(axis=1) < 0.1)
