"""What the benchmark scripts share."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import mmoim
from mmoim.benchmarks.generated import POINTS_PER_SET
from mmoim.study.statistics import geometric_mean

__all__ = ["geometric_mean", "main", "over_seeds", "sets_found", "solve", "table"]

OPTIONS = argparse.Namespace()


def main(*parts):
    """Run the parts that the command line names, or all."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(by_name))
    parser.add_argument("--seeds", type=int, help="how many, in place of each part's default")
    parser.add_argument("--references", type=Path, help="a folder of official reference sets")
    parser.parse_args(namespace=OPTIONS)
    if wrong := set(OPTIONS.parts) - set(by_name):
        parser.error(f"unknown part {wrong.pop()!r}")
    for name in OPTIONS.parts or by_name:
        print(f"\n## {name}: {by_name[name].__doc__}\n", flush=True)
        by_name[name]()


def over_seeds(function, cases, n_seeds):
    """function(*case, seed) on all cores, as an array (cases, seeds, ...). Seeds start at 1."""
    seeds = range(1, (OPTIONS.seeds or n_seeds) + 1)
    with ProcessPoolExecutor() as pool:
        jobs = [[pool.submit(function, *case, seed) for seed in seeds] for case in cases]
        return np.array([[job.result() for job in row] for row in jobs])


def solve(problem, seed, algorithm="mmoim-plus", **options):
    """A run under the problem's protocol. The tolerance is 0.5 if the reference has local sets."""
    algorithm = mmoim.algorithms.get_algorithm(algorithm)
    tolerance = 0.5 if problem.has_local_sets and "tolerance" in algorithm.features else None
    options = {"size": problem.size, "budget": problem.budget, "tolerance": tolerance, **options}
    return mmoim.minimize(problem, algorithm=algorithm, seed=seed, progress=False, **options)


def sets_found(problem, X):
    """The share of a generated problem's sets whose own IGDX is under half their least distance."""
    distances = KDTree(X).query(problem.pareto_set())[0]
    return np.mean(distances.reshape(-1, POINTS_PER_SET).mean(axis=1) < 0.1)


def table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
