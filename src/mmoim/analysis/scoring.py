"""All the indicators of some solutions to a benchmark."""

from pathlib import Path

import numpy as np

from mmoim.analysis.findings import Findings
from mmoim.analysis.indicators import cover_rate, dominated_volume, igdf, igdx, n_peaks, psp
from mmoim.benchmarks import Benchmark
from mmoim.benchmarks.base import Peaks
from mmoim.benchmarks.niching import Niching
from mmoim.benchmarks.one_objective.mstsp import Tours
from mmoim.common.arrays import Floats
from mmoim.files.points import read_matrix, read_points

Reference = tuple[Floats, Floats]

_ACCURACIES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)


def reference_sets(problem: Benchmark, folder: Path | None = None) -> Reference:
    """The computed Pareto set and front, or those in a folder's NAME.ps.csv and NAME.pf.csv.

    A subfolder that is named after the problem's suite is searched first.
    """
    if isinstance(problem, Peaks):  # which is scored by its own rules
        return np.empty((0, problem.n_var)), np.empty((0, 1))
    if folder is None:
        return problem.pareto_set(), problem.pareto_front()
    if (folder / problem.suite).is_dir():
        folder /= problem.suite
    return (
        read_matrix(folder / f"{problem.short_name}.ps.csv", problem.space.names),
        read_matrix(folder / f"{problem.short_name}.pf.csv", list(problem.objectives)),
    )


def scored_points(findings: Findings) -> tuple[Floats, Floats]:
    """X and F of all solutions or, with one objective, of the best point of each global set."""
    if not isinstance(findings.problem, Peaks):
        return findings.X, findings.F
    rows = [s.typical for s in findings.sets if s.is_global]
    if findings.problem.space.is_walked:  # each of its designs is one of its own
        rows = np.flatnonzero(findings.nondominated).tolist()
    return findings.X[rows], findings.F[rows]


def _peak_scores(problem: Peaks, X: Floats, F: Floats) -> dict[str, float]:
    """CEC 2013 counts at several accuracies, and the other suites at one."""
    if isinstance(problem, Niching):
        gaps, n_optima = problem.height - F[:, 0], problem.n_optima
        counts = np.minimum([n_peaks(X, gaps, problem.radius, a) for a in _ACCURACIES], n_optima)
    else:
        credits = problem.credits(X, F)
        counts, n_optima = credits.sum(keepdims=True), len(credits)
    ratios, f1 = (counts / n_optima).tolist(), (2 * counts / (n_optima + len(X))).tolist()
    return {
        "peak_ratio": float(np.mean(ratios)),
        "f1": float(np.mean(f1)),
        "finest_peak_ratio": ratios[-1],
        "finest_f1": f1[-1],
    }


def score(problem: Benchmark, X: Floats, F: Floats, reference: Reference) -> dict[str, float]:
    if isinstance(problem, Tours):
        return problem.scores(X)
    if isinstance(problem, Peaks):
        return _peak_scores(problem, X, F)
    pareto_set, pareto_front = reference
    return {
        "igdx": igdx(X, pareto_set),
        "igdf": igdf(F, pareto_front),
        "cover_rate": cover_rate(X, pareto_set, exempt=problem.cover_exempt),
        "psp": psp(X, pareto_set, exempt=problem.cover_exempt),
        "hypervolume": dominated_volume(F, problem.hv_reference),
    }


def score_file(
    path: Path, problem: Benchmark, references: Path | None, sheet: str | None = None
) -> tuple[int, dict[str, float], list[str]]:
    """The number of solutions in a file, their indicators, and any doubts about them."""
    doubts: list[str] = []
    X, given = read_points(path, problem, sheet=sheet, bounded=False, note=doubts.append)
    if problem.space.combinatorial:
        X = problem.space.points(str(path), X)
    with np.errstate(all="ignore"):
        F = problem.evaluate(X)
    if not np.isfinite(F).all():
        x = X[~np.isfinite(F).all(axis=1)][0].tolist()
        raise ValueError(f"{path}: {problem.name} is not defined at {x}, outside its bounds")
    low, high = problem.bounds.T
    if outside := int((abs(X - X.clip(low, high)) > 1e-4 * (high - low)).any(axis=1).sum()):
        doubts.append(f"{outside} of {len(X)} solutions lie outside the bounds of {problem.name}")
    if given is not None and (
        wrong := int((abs(given - F) > 0.01 * (1 + abs(F))).any(axis=1).sum())
    ):
        doubts.append(
            f"the objectives in {wrong} rows are not those of {problem.name}, and were recomputed"
        )
    return len(X), score(problem, X, F, reference_sets(problem, references)), doubts
