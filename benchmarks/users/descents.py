"""Smooth models with one objective, each beside a SciPy multistart with as many calls."""

import contextlib
import csv
import warnings

import numpy as np
from common import OURS
from pages import table
from scipy.optimize import least_squares, minimize
from stored import over_seeds
from users.models import CLASSICS, DATA, NIST, nist

import mmoim
from mmoim.analysis.scoring import reference_sets, score, scored_points
from mmoim.benchmarks import SUITES
from mmoim.study.presentation.statistics import geometric_mean

SCIPY = "SciPy"


class OutOfCalls(Exception):
    pass


def multistart(model, bounds, budget, seed, *, is_fit):
    """Where `least_squares` or SLSQP end from random starts, and all the points that they try.

    A model that is no fit gives an objective and then quantities that must be at most 0.
    """
    rng, (low, high), tried, ends = np.random.default_rng(seed), np.transpose(bounds), {}, []

    def values(x):
        if (key := x.tobytes()) not in tried:
            if len(tried) >= budget:
                raise OutOfCalls
            tried[key] = x.copy(), np.ravel(model(x[None]))
        return tried[key][1]

    with contextlib.suppress(OutOfCalls), warnings.catch_warnings(action="ignore"):
        while True:
            start = rng.uniform(low, high)
            if not np.isfinite(values(start)).all():
                continue
            if is_fit:
                with contextlib.suppress(ValueError):  # a Jacobian that is not finite
                    ends.append(least_squares(values, start, bounds=(low, high), gtol=1e-14).x)
                continue
            limits = [{"type": "ineq", "fun": lambda x: -values(x)[1:]}] * (len(values(start)) > 1)
            options = {"method": "SLSQP", "tol": 1e-10, "options": {"maxiter": 500}}
            fit = minimize(
                lambda x: values(x)[0], start, bounds=bounds, constraints=limits, **options
            )
            ends.append(fit.x)
    return np.reshape(ends, (-1, len(low))), np.array([x for x, _ in tried.values()])


def on_a_job(name, with_residuals, algorithm, seed):
    """The share of the best designs, the calls until the first, and the standard errors' miss."""
    job, miss = nist(name) if name in NIST else CLASSICS[name], np.nan
    problem = job.problem(residuals=with_residuals)
    if algorithm == SCIPY:
        model = job.logarithm if job.is_fit and not with_residuals else job.quietly
        budget = mmoim.Optimizer(problem).budget
        X, tried = multistart(model, job.bounds, budget, seed, is_fit=problem.residuals)
    else:
        result = mmoim.minimize(problem, algorithm=algorithm, seed=seed, progress=False)
        X, tried = result.X, result.evaluations.X
        if job.deviations and with_residuals:
            best = result.sets[0]
            found = sorted(
                zip(result.X[best.typical], (best.standard_errors or {}).values(), strict=False)
            )
            pairs = zip(found, sorted(job.deviations.items()), strict=False)
            miss = max((abs(ours / theirs - 1) for (_, ours), (_, theirs) in pairs), default=1)
    is_best = job.is_best(tried)
    return job.share_found(X), is_best.argmax() + 1 if is_best.any() else len(tried), miss


def job_runs(names, with_residuals, n_seeds, algorithm=OURS):
    return over_seeds(on_a_job, [(name, with_residuals, algorithm) for name in names], n_seeds)


def _job_table(names, n_seeds):
    """Also the runs: (with residuals or not, ours or SciPy's, job, seed, figure)."""
    runs = np.array(
        [[job_runs(names, r, n_seeds, a) for a in (OURS, SCIPY)] for r in (True, False)]
    )
    shares, calls = runs[..., 0].mean(axis=3), np.exp(np.log(runs[0, ..., 1]).mean(axis=2))
    rows = [
        [
            name,
            "{:.0%} / {:.0%}".format(*shares[0, :, i]),
            "{:,.0f} / {:,.0f}".format(*calls[:, i]),
            "{:.0%} / {:.0%}".format(*shares[1, :, i]),
        ]
        for i, name in enumerate(names)
    ]
    return table(
        ["job", "best designs found", "calls to the first", "found from the sum"], rows
    ), runs


def classics():
    """textbook jobs beside SciPy; 3 seeds"""
    return {"classics": _job_table(list(CLASSICS), 3)[0]}


def fits():
    """NIST's fits beside SciPy; 3 seeds. MMOIM_DATA names the folder that holds nist/"""
    text, runs = _job_table(list(NIST), 3)
    ours, theirs = runs[0]
    return {
        "fits": text,
        "fits-complete": f"{(ours[..., 0] == 1).mean():.0%}",
        "fits-from-sums": f"{(runs[1, 0, ..., 0] > 0).mean():.0%}",
        "fits-calls": f"{geometric_mean((ours[..., 1] / theirs[..., 1]).ravel()):.1f}",
        "fits-errors": f"{100 * ours[..., 2].max():.1g}%",
    }


def on_peaks(name, algorithm, seed):
    """The peak ratio of the returned designs, and the F1 of those that are called global."""
    problem = mmoim.get_problem(name, data=DATA)
    if algorithm == SCIPY:
        parts = (problem.function, problem.bounds, problem.budget, seed)
        X = multistart(*parts, is_fit=problem.residuals)[0]
        return problem.credits(X, problem.evaluate(X)).mean(), np.nan
    result = mmoim.minimize(problem, algorithm=algorithm, seed=seed, progress=False)
    scores = score(problem, *scored_points(result), reference_sets(problem))
    if problem.suite == "cec2026":
        return scores["peak_ratio"], scores["f1"]
    return problem.credits(result.X, result.F).mean(), scores["f1"]


def root_ratios(n_seeds, algorithm=OURS):
    return over_seeds(on_peaks, [(name, algorithm) for name in SUITES["nes"]], n_seeds)[..., 0]


def roots():
    """the NES systems beside SciPy; 1 seed"""
    runs = {"MMOIM+": root_ratios(1), "`least_squares`": root_ratios(1, SCIPY)}
    rows = [[name, f"{r.mean():.3f}", f"{(r == 1).mean():.2f}"] for name, r in runs.items()]
    rows.append(["RWDE-EDA (Liao et al.), as published", "0.97", "0.86"])
    return {
        "roots": table(["method", "root ratio", "runs that find all"], rows),
        "roots-ratio": f"{runs['MMOIM+'].mean():.1%}",
    }


def on_smooth(width, kind, algorithm, seed):
    return on_peaks(f"Smooth_D{width}_{kind}_{seed}", algorithm, seed)[0]


def with_a_jacobian(width, kind, algorithm, seed):
    problem = mmoim.get_problem(f"Smooth_D{width}_{kind}_{seed}")
    problem.jac = problem.function.jacobian
    result = mmoim.minimize(problem, algorithm=algorithm, budget=10_000, seed=seed, progress=False)
    return problem.credits(result.X, result.F).mean()


WIDTHS, KINDS = (4, 8, 16, 30), ("M1", "M1_limited")


def smooth_shares(n_seeds, algorithm=OURS):
    cases = [(width, kind, algorithm) for width in WIDTHS for kind in KINDS]
    return over_seeds(on_smooth, cases, n_seeds).reshape(len(WIDTHS), -1).mean(axis=1)


def smooth_optima():
    """the smooth family with one objective, beside SciPy; 5 instances of each kind"""
    rows = [
        [name, *(f"{share:.0%}" for share in smooth_shares(5, algorithm))]
        for name, algorithm in (("MMOIM+", OURS), ("SLSQP", SCIPY))
    ]
    wide = over_seeds(with_a_jacobian, [(100, kind, OURS) for kind in KINDS], 5).mean()
    return {
        "smooth-optima": table(["variables", *map(str, WIDTHS)], rows),
        "smooth-jac": f"{wide:.0%}",
    }


def tunable_sample(instances, count):
    """(problem, instance, variables): each base function in each width, as far as `count` goes."""
    return [
        (
            1 + i % 8 + 8 * ((i + i // 8) % 2),
            instances[i % len(instances)],
            (2, 5, 10, 20)[(i // 8 + (count < 32) * i) % 4],
        )
        for i in range(count)
    ]


def tunable_scores(sample):
    cases = [("P{}_I{}_D{}".format(*case), OURS) for case in sample]
    return over_seeds(on_peaks, cases, 1).mean(axis=(1, 2))


def tunable():
    """32 of the runs of CEC 2026, beside the best known entry. MMOIM_DATA holds cec2026/"""
    sample = tunable_sample(range(6, 16), 32)
    with (DATA / "cec2026" / "s-card-cmsa.csv").open() as file:
        published = {tuple(map(int, row[:3])): row[4:] for row in list(csv.reader(file))[1:]}
    theirs = np.array([published[case] for case in sample], float).mean(axis=1)
    rows = [
        [name, *(f"{part.mean():.3f}" for part in (*scores.reshape(4, -1), scores))]
        for name, scores in (("MMOIM+", tunable_scores(sample)), ("S-CARD-CMSA", theirs))
    ]
    return {"tunable": table(["variables", "2", "5", "10", "20", "all"], rows)}


PARTS = (classics, fits, roots, smooth_optima, tunable)
