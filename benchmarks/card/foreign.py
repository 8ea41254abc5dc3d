"""Suites that come with their own code or data, from the folder that MMOIM_DATA names."""

import csv
import functools
import runpy

import moocore
import numpy as np
from scipy.spatial import KDTree
from users.descents import SCIPY
from users.models import DATA

import mmoim

SYSTEMS = ("stewgou40", "filter9", "katsura8")
JOBS = ("fourbar", "power flow", "laminate", "energy")


@functools.cache
def _names_of(path):
    return runpy.run_path(str(DATA / path))


@functools.cache
def _system(name):
    return _names_of("polynomials/polynomials.py")["load"](name)


def on_polynomials(name, algorithm, seed):
    """The share of the real roots, of a system from the test database of PHCpack."""
    system = _system(name)
    if algorithm == SCIPY:
        return system.share(system.multistart(seed))
    options = {"residuals": True, "batch": True, "budget": system.budget, "seed": seed}
    return system.share(
        mmoim.minimize(system.residuals, system.bounds, algorithm=algorithm, **options).X
    )


@functools.cache
def _truth(name):
    return _names_of("engineering.py")[f"{name}_truth"]()


def on_a_job(name, algorithm, seed):
    """The share of an engineering job's best designs."""
    models, options = _names_of("engineering.py"), {"algorithm": algorithm, "seed": seed}
    if name == "power flow":  # it has 30 isolated roots, and circles of others
        parts = {"jac": models["power_flow_jac"], "residuals": True, "batch": True}
        result = mmoim.minimize(
            models["power_flow"], models["PF_BOUNDS"], budget=26_000, **parts, **options
        )
        return np.mean(KDTree(result.X).query(_truth("power_flow"))[0] < 1e-3)
    if name == "energy":
        result = mmoim.minimize(
            models["energy"], models["ENERGY_BOUNDS"], objectives=1, batch=True, **options
        )
        return result.F.min() <= _truth("energy")[0] * (1 + 1e-6)
    if name == "laminate":
        plies = {f"ply{i}": mmoim.Categorical([0, 45, 90]) for i in range(12)}
        problem = mmoim.Problem(
            models["laminate"],
            variables=plies,
            objectives={"load": "max"},
            constraints=["runs"],
            batch=True,
        )
        return np.mean(
            KDTree(mmoim.minimize(problem, budget=10_000, **options).X).query(
                _truth("laminate")[0]
            )[0]
            == 0
        )
    variables = {
        f"x{i}": mmoim.Real(*ends, periodic=i in (2, 8, 9))
        for i, ends in enumerate(models["FOURBAR_BOUNDS"][:-1])
    }
    problem = mmoim.Problem(
        models["fourbar"],
        variables=variables | {"branch": mmoim.Categorical([0, 1])},
        residuals=True,
        batch=True,
    )
    return np.mean(KDTree(mmoim.minimize(problem, **options).X).query(_truth("fourbar"))[0] < 1e-3)


@functools.cache
def _rows(name):
    with (DATA / "peekaboo" / name).open() as file:
        return list(csv.reader(file))[1:]


def peak_problems():
    """(topology, variables, peaks, instance), of the first instance."""
    return sorted({tuple(row[:4]) for row in _rows("peaks.csv") if row[3] == "1"})


def on_peaks_of_two_objectives(case, algorithm, seed):
    """Peak-A-Boo (Schäpermeier et al. 2023): all evaluations' share of the best hypervolume."""
    n, objectives = int(case[1]), []
    for objective in "12":
        rows = (row for row in _rows("peaks.csv") if tuple(row[:5]) == (*case, objective))
        table = np.array([[*row[5:8], *row[8].split()] for row in rows], dtype=float)
        matrices = np.zeros((len(table), n, n))
        matrices[:, *np.triu_indices(n)] = table[:, 3 + n :]
        objectives.append(
            (*table[:, :3].T, table[:, 3 : 3 + n], matrices + np.triu(matrices, 1).mT)
        )

    def value(X, heights, shapes, radii, centres, matrices):
        offsets = X[:, np.newaxis] - centres
        squares = np.einsum("nkd,kde,nke->nk", offsets, matrices, offsets)
        return 1 - (heights / (1 + squares ** (shapes / 2) / radii)).max(axis=1)

    def function(X):
        return tuple(value(X, *peaks) for peaks in objectives)

    options = {"batch": True, "budget": 10_000, "algorithm": algorithm, "seed": seed}
    F = mmoim.minimize(function, [(-0.2, 1.2)] * n, **options).evaluations.F
    best = next(float(row[4]) for row in _rows("results.csv") if tuple(row[:4]) == case)
    return moocore.hypervolume(F, ref=[1, 1]) / best
