"""Every best order of eight jobs through three machines, for a short day and few late minutes.

The shop is invented. Its best orders are known from trying all 40,320.
"""

import functools
import itertools

import moocore
import numpy as np

import mmoim

BUDGET = 5_000
# The minutes of sawing, sanding and painting, and when the job is due.
JOBS = {
    "bed": (28, 22, 30, 200),
    "bench": (12, 18, 10, 80),
    "chair": (14, 25, 16, 150),
    "chest": (30, 16, 24, 190),
    "desk": (22, 20, 26, 130),
    "door": (8, 12, 22, 100),
    "shelf": (16, 8, 12, 210),
    "stool": (6, 14, 9, 120),
}


def day(design):
    free_at, late = [0, 0, 0], 0
    for job in design["order"]:
        *minutes, due = JOBS[job]
        done = 0
        for machine, duration in enumerate(minutes):
            done = free_at[machine] = max(done, free_at[machine]) + duration
        late += max(done - due, 0)
    return {"makespan": done, "tardiness": late}


problem = mmoim.Problem(
    day,
    variables={"order": mmoim.Permutation(list(JOBS))},
    objectives=["makespan", "tardiness"],
    name="Workshop",
)


@functools.cache
def known_answer():
    X = np.array(list(itertools.permutations(range(len(JOBS)))))
    is_best = moocore.is_nondominated(problem.evaluate(X), keep_weakly=True)
    return set(map(tuple, X[is_best].tolist()))


def score(X, optimal):
    return len(optimal & set(map(tuple, X.tolist())))


if __name__ == "__main__":
    result = mmoim.minimize(problem, budget=BUDGET, seed=1)
    print(result, result.alternatives(where={"order": ["door", "desk"]}), sep="\n")
    print(f"Best orders found: {score(result.X, known_answer())} of {len(known_answer())}")
