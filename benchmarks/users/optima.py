"""One objective: the CEC 2013 niching benchmark, and everyday problems beside SciPy."""

import warnings

import numpy as np
from common import OURS
from pages import table
from scipy.optimize import minimize, shgo
from stored import over_seeds
from users.models import DATA

import mmoim
from mmoim.analysis.scoring import reference_sets, score, scored_points
from mmoim.benchmarks import SUITES
from mmoim.study.published import NICHING_ALGORITHMS, niching_records

CHANGES = {"times 1e-6": (1e-6, 0), "times 1e6": (1e6, 0), "plus 1,000": (1, 1000)}


def peaks(name, factor, offset, algorithm, seed):
    """Peak ratio and F1 at accuracy 1e-5, of the best point of each global set."""
    problem = mmoim.get_problem(name, data=DATA)
    function = problem.function
    problem.function = lambda X: factor * function(X) + offset
    X = scored_points(mmoim.minimize(problem, algorithm=algorithm, seed=seed, progress=False))[0]
    scores = score(problem, X, function(X), reference_sets(problem))
    return scores["finest_peak_ratio"], scores["finest_f1"]


def mean_peaks(names, factor, offset, n_seeds):
    cases = [(name, factor, offset, OURS) for name in names]
    return over_seeds(peaks, cases, n_seeds).mean(axis=1)


def niching():
    """CEC 2013 beside the published figures; 1 seed. MMOIM_DATA names the folder of its data"""
    names = SUITES["cec2013"]
    theirs = [niching_records(f"cec2013/{name}").values() for name in names]
    figures = np.array([[list(record.values()) for record in row] for row in theirs])
    figures = np.concatenate([mean_peaks(names, 1, 0, 1)[:, np.newaxis], figures], axis=1)
    groups = {"F1 to F7": slice(7), **{name: [i] for i, name in enumerate(names) if i >= 7}}
    rows = [
        [title, *(f"{ratio:.2f} / {f1:.2f}" for ratio, f1 in figures[rows].mean(axis=0))]
        for title, rows in (groups | {"mean": slice(None)}).items()
    ]
    return {
        "niching": table(["problem", "MMOIM+", *NICHING_ALGORITHMS], rows),
        "niching-peak-ratio": f"{figures[:, 0, 0].mean():.0%}",
    }


def niching_scales():
    """the peak ratio on F1 to F13 with the objective rescaled or shifted; 3 seeds"""
    names, changes = SUITES["cec2013"][:13], {"nothing": (1, 0)} | CHANGES
    ratios = [f"{mean_peaks(names, *change, 3)[:, 0].mean():.3f}" for change in changes.values()]
    return {"niching-scales": table(["change", *changes], [["peak ratio", *ratios]])}


_TIMES = np.linspace(0, 5, 40)
_MEASURED = 2 * np.exp(-0.5 * _TIMES) + np.exp(-3 * _TIMES)


def _himmelblau(x):
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


def _system(x):
    first = 4 * x[0] ** 3 + 4 * x[0] * x[1] + 2 * x[1] ** 2 - 42 * x[0] - 14
    return first**2 + (4 * x[1] ** 3 + 2 * x[0] ** 2 + 4 * x[0] * x[1] - 26 * x[1] - 22) ** 2


def _decays(x):
    return ((x[0] * np.exp(-x[1] * _TIMES) + x[2] * np.exp(-x[3] * _TIMES) - _MEASURED) ** 2).sum()


def _product(x):
    return (((x[0] * x[1] - 2) * _TIMES) ** 2).sum()


# Each function has the least value 0, at so many optima or in so many valleys.
EVERYDAY = {
    "Himmelblau's minima": (_himmelblau, [(-5, 5)] * 2, 4),
    "roots of the system": (_system, [(-5, 5)] * 2, 9),
    "two exponentials": (_decays, [(0, 5)] * 4, 2),
    "a product a * b": (_product, [(0.5, 4)] * 2, 1),
}
_SOLVED, _SAME = 1e-6, 0.01


def _n_distinct(ends, function, bounds):
    """How many answers a user of SciPy gets: those that solve it, and differ by 1% of a range."""
    kept = np.empty((0, len(bounds)))
    for x in ends:
        if (
            function(x) < _SOLVED
            and (abs(kept - x) / np.ptp(bounds, axis=1) > _SAME).any(axis=1).all()
        ):
            kept = np.vstack([kept, x])
    return len(kept)


def counts(name, seed):
    """The numbers of answers of MMOIM+, of `shgo`, and of multistart with the same budget."""
    function, bounds, _ = EVERYDAY[name]
    result = mmoim.minimize(function, bounds, objectives=1, seed=seed, progress=False)
    is_whole = name != "a product a * b" or np.ptp(result.X, axis=0).min() > 0.98 * 3.5
    rng, ends, spent = np.random.default_rng(seed), [], 0
    while spent < result.n_evals:
        descent = minimize(function, rng.uniform(*np.transpose(bounds)), bounds=bounds)
        ends, spent = [*ends, descent.x], spent + descent.nfev
    with warnings.catch_warnings(action="ignore"):
        simplicial = shgo(function, bounds, n=256, sampling_method="sobol").xl
    theirs = (_n_distinct(points, function, bounds) for points in (simplicial, ends))
    return len(result.sets) * is_whole, *theirs


def everyday():
    """the number of answers on four everyday problems, beside SciPy; 10 seeds"""
    runs = over_seeds(counts, [(name,) for name in EVERYDAY], 10, reuse=False)
    rows = [
        [name, right, *(f"{np.median(c):g} ({np.sum(c == right)})" for c in found.T)]
        for (name, (_, _, right)), found in zip(EVERYDAY.items(), runs, strict=True)
    ]
    return {"everyday": table(["problem", "right", "MMOIM+", "`shgo`", "multistart"], rows)}


PARTS = (niching, niching_scales, everyday)
