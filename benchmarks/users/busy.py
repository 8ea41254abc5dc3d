"""How busy workers are when evaluation times vary as a simulator's do."""

import time

import numpy as np
from pages import table

import mmoim
from mmoim.indicators import igdx
from mmoim.study.presentation.statistics import geometric_mean

WORKERS, MEDIAN_SECONDS, SIGMA, BUDGET = 32, 0.1, 1.0, 10_000
NAME, SEEDS = "SYM_PART_rotated", (1, 2, 3)


def timed_run(seed, budget, **options):
    """The result, and the workers' busy share from the call until the last point is handed out."""
    problem = mmoim.get_problem(NAME)

    def slow(x):  # written out, so that the workers need not import the benchmarks
        start = time.time()
        time.sleep(MEDIAN_SECONDS * np.random.default_rng().lognormal(0, SIGMA))
        turned = np.array([x[0] - x[1], x[0] + x[1]]) / np.sqrt(2)
        along, across = turned - 10 * np.sign(turned) * (abs(turned) > 5)
        f1, f2 = (along + 1) ** 2 + across**2, (along - 1) ** 2 + across**2
        return {"f1": f1, "f2": f2, "start": start, "end": time.time()}

    begun = time.time()
    options |= {"budget": budget, "workers": WORKERS, "seed": seed, "progress": False}
    result = mmoim.minimize(slow, problem.bounds, objectives=2, **options)
    starts, ends = (np.array(result.evaluations.extras[key]) for key in ("start", "end"))
    busy = (np.minimum(ends, starts.max()) - starts).sum()
    return result, busy / (WORKERS * (starts.max() - begun))


def asynchronous():
    """32 workers, log-normal times; SYM_PART_rotated, 10,000 evaluations, 3 seeds"""
    problem = mmoim.get_problem(NAME)
    runs = [timed_run(seed, BUDGET, asynchronous=True) for seed in SEEDS]
    # Timing cannot change a run in rounds, so only its first rounds need the workers.
    rounds = [mmoim.minimize(problem, budget=BUDGET, seed=seed, progress=False) for seed in SEEDS]
    in_rounds = timed_run(SEEDS[0], BUDGET, callback=lambda run: run.n_evals > 2000)[1]
    rows = [
        [label, f"{busy:.0%}", geometric_mean([igdx(r.X, problem.pareto_set()) for r in results])]
        for label, busy, results in (
            ("in rounds", in_rounds, rounds),
            ("asynchronous", np.mean([busy for _, busy in runs]), [result for result, _ in runs]),
        )
    ]
    return {"asynchronous": table(["mode", "busy", "IGDX"], rows)}


PARTS = (asynchronous,)
