"""MMOIM-GP beside Sobol sampling and Optuna's samplers, with a few hundred evaluations."""

import functools
import subprocess
import sys
import time

import numpy as np
import situations
from common import OURS
from pages import table
from scipy.stats.qmc import Sobol, scale
from stored import ROOT, over_seeds

import mmoim
from mmoim.algorithms import MMOIMGP
from mmoim.indicators import hypervolume, igdx
from mmoim.kernels.lag import lag_behind
from mmoim.study.presentation.statistics import geometric_mean

GP, NEAR = MMOIMGP(), 0.05
TARGETS = {"MMF1": 0.06, "MMF4": 0.05, "MMF2": 0.3, "SYM_PART_rotated": 0.15, "Omni_test": 1.3}
TARGETS |= {"D5_K3_1": 0.2, "RE21": 0.01, "RE34": 0.05, "RE37": 0.06}
WITH_OPTUNA_GP = ("SYM_PART_rotated",)  # it needs PyTorch, and minutes for a run
OFFICIAL_FRONTS = ROOT.parent / "shared" / "suites" / "re"


@functools.cache
def reference_front(name):
    path = OFFICIAL_FRONTS / f"{name}.pf.csv"
    if path.exists():
        return np.loadtxt(path, delimiter=",", skiprows=1)
    return mmoim.get_problem(name).pareto_front()


def in_units(name, X):
    """The objectives of some designs and the reference front, scaled by that front."""
    front = reference_front(name)
    F = mmoim.get_problem(name).evaluate(X)
    return ((A - front.min(axis=0)) / np.ptp(front, axis=0) for A in (F, front))


def are_near(name, X):
    F, front = in_units(name, X)
    return lag_behind(F, front) * np.sqrt(F.shape[1]) <= NEAR


def figure(name, X):
    """For RE, the hypervolume gap. Otherwise IGDX of the designs that are near the front."""
    if name.startswith("RE"):
        F, front = in_units(name, X)
        corner = [1.1] * F.shape[1]
        return 1 - hypervolume(F, corner) / hypervolume(front, corner)
    X = X[are_near(name, X)]
    return igdx(X, mmoim.get_problem(name).pareto_set()) if len(X) else np.inf


def of_ours(name, algorithm, budget, seed):
    start = time.process_time()
    result = mmoim.minimize(name, algorithm=algorithm, budget=budget, seed=seed, progress=False)
    return figure(name, result.evaluations.X), time.process_time() - start


def of_sobol(name, budget, seed):
    problem = mmoim.get_problem(name)
    X = scale(Sobol(problem.n_var, seed=seed).random(1024)[:budget], *problem.bounds.T)
    return figure(name, X), 0


def of_optuna(name, sampler, budget, seed):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem = mmoim.get_problem(name)

    def objective(trial):
        x = [trial.suggest_float(f"x{j}", *ends) for j, ends in enumerate(problem.bounds)]
        return problem.evaluate(x).tolist()

    chosen = getattr(optuna.samplers, sampler)(seed=seed)
    study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=chosen)
    start = time.process_time()
    study.optimize(objective, n_trials=budget)
    X = np.array([list(trial.params.values()) for trial in study.trials])
    return figure(name, X), time.process_time() - start


def costly():
    """nine problems at 200 and 500 evaluations; 10 seeds, and one of Optuna's samplers"""

    def medians(function, *arguments, n_seeds=10, names=TARGETS):
        runs = over_seeds(function, [(name, *arguments) for name in names], n_seeds)
        found = dict(zip(names, np.median(runs, axis=1), strict=True))
        return np.array([found.get(name, (np.nan, np.nan)) for name in TARGETS])

    columns = {
        "Sobol": medians(of_sobol, 200),
        "MMOIM+": medians(of_ours, OURS, 200),
        "Optuna TPE": medians(of_optuna, "TPESampler", 200, n_seeds=1),
        "Optuna GP": medians(of_optuna, "GPSampler", 200, n_seeds=1, names=WITH_OPTUNA_GP),
        "MMOIM-GP": medians(of_ours, GP, 200),
        "at 500": medians(of_ours, GP, 500),
    }
    values = np.array(list(columns.values()))
    rows = [
        [name, *(f"{v:.2g}".replace("inf", "none near").replace("nan", "") for v in row)]
        for name, row in zip(TARGETS, values[..., 0].T, strict=True)
    ]
    milliseconds = 1000 * np.nanmean(values[..., 1], axis=1) / [200, 200, 200, 200, 200, 500]
    rows.append(["ms per evaluation", *(f"{ms:.0f}" for ms in milliseconds)])
    over = columns["MMOIM-GP"][:, 0] / list(TARGETS.values())
    print(f"over the targets: {geometric_mean(over):.2f}, at most {over.max():.2f}")
    return {"costly": table(["problem", *columns], rows)}


def of_prediction(name, algorithm, seed):
    result = mmoim.minimize(name, algorithm=algorithm, budget=200, seed=seed, progress=False)
    X = result.predicted.X
    return len(result.sets), igdx(X, result.problem.pareto_set()), are_near(name, X).mean()


def of_footbridge(algorithm, seed):
    result = mmoim.minimize(
        situations.mass_and_sag,
        situations.FOOTBRIDGE_BOUNDS,
        batch=True,
        algorithm=algorithm,
        budget=300,
        seed=seed,
        progress=False,
        constraints=[mmoim.Constraint("f2", at_most=40)],
    )
    ideal, nadir, volume = np.array([135.3, 1.069]), np.array([1345.5, 34.59]), 1.1565
    gap = 1 - hypervolume((result.F - ideal) / (nadir - ideal), (1.1, 1.1)) / volume
    return sorted(np.sign(result.X[s.typical, 1]) for s in result.sets) == [-1, 1], gap


def of_noise(algorithm, seed):
    function, bounds, _, _ = situations.with_known_sets("README", seed)
    rng = np.random.default_rng(seed)
    options = {
        "batch": True,
        "algorithm": algorithm,
        "budget": 200,
        "seed": seed,
        "progress": False,
    }
    result = mmoim.minimize(lambda X: rng.normal(function(X), 0.02), bounds, **options)
    return sorted(result.X[s.typical, 1].round() for s in result.sets) == [-1, 1]


def costly_answers():
    """sets, predicted sets, the footbridge and noise; 10 seeds"""
    tiles, wave = over_seeds(
        of_prediction, [("SYM_PART_rotated", GP), ("MMF1", GP)], 10, reuse=False
    )
    (bridge,), (noisy,) = (
        over_seeds(f, [(GP,)], 10, reuse=False) for f in (of_footbridge, of_noise)
    )
    rows = [
        ["SYM_PART_rotated, 200", f"9 sets in {(tiles[:, 0] == 9).sum()} of {len(tiles)} runs"],
        *(
            [f"predicted sets of {name}, 200", f"IGDX {distance:.2g}; {share:.0%} truly near"]
            for name, runs in (("SYM_PART_rotated", tiles), ("MMF1", wave))
            for _, distance, share in [np.median(runs, axis=0)]
        ),
        [
            "the footbridge with its limit, 300",
            f"both sets in {bridge[:, 0].sum():.0f} runs; gap {np.median(bridge[:, 1]):.2g}",
        ],
        ["the README's problem with 2% noise, 200", f"its two sets in {noisy.sum():.0f} runs"],
    ]
    return {"costly-answers": table(["problem and budget", "result"], rows)}


def costly_scaling():
    """time and memory of 1,000 evaluations of D5_K3_1"""
    code = (
        "import time, mmoim\n"
        "for budget in (60, 200, 1000):\n"
        "    start = time.process_time()\n"
        "    mmoim.minimize('D5_K3_1', algorithm='mmoim-gp', budget=budget, seed=1)\n"
        "    print((time.process_time() - start) / budget)\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"  # Linux only
    )
    _, small, large, memory = map(
        float, subprocess.check_output([sys.executable, "-c", code]).split()
    )
    return {"costly-growth": f"{large / small:.1f}", "costly-memory": f"{memory / 1024:.0f}"}


PARTS = (costly, costly_answers, costly_scaling)
