"""Time and memory, as ratios to peers in the same run."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from pages import table
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize as pymoo_minimize

import mmoim
from mmoim.algorithms import ALGORITHMS
from mmoim.integrations.pymoo import PymooProblem

MMF1 = mmoim.get_problem("MMF1")


def ours(algorithm, size=200, budget=10_000):
    options = {"algorithm": algorithm, "size": size, "budget": budget, "progress": False}
    return lambda seed: mmoim.minimize(MMF1.function, MMF1.bounds, batch=True, seed=seed, **options)


def pymoo_nsga2(seed):
    pymoo_minimize(PymooProblem(MMF1), NSGA2(200), ("n_eval", 10_000), seed=seed)


class PygmoProblem:
    def fitness(self, x):
        return MMF1.function(x[np.newaxis])[0]

    def batch_fitness(self, flat):
        return MMF1.function(flat.reshape(-1, 2)).ravel()

    def get_bounds(self):
        return MMF1.bounds.T

    def get_nobj(self):
        return 2


def pygmo_nsga2(seed):
    import pygmo

    batch, nsga2 = pygmo.bfe(pygmo.member_bfe()), pygmo.nsga2(gen=49, seed=seed)
    nsga2.set_bfe(batch)
    population = pygmo.population(PygmoProblem(), 200, b=batch, seed=seed)
    assert pygmo.algorithm(nsga2).evolve(population).problem.get_fevals() == 10_000


def seconds(function, *arguments):
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def interleaved(runs, rounds):
    """The median seconds of each run, after a warm-up."""
    times = [[seconds(run, seed) for run in runs.values()] for seed in range(rounds + 1)]
    return dict(zip(runs, np.median(times[1:], axis=0), strict=True))


def peers():
    """MMF1, population 200, 10,000 evaluations"""
    runs = {"pymoo NSGA-II": pymoo_nsga2, "pygmo NSGA-II": pygmo_nsga2}
    times = interleaved(
        runs | {name: ours(name) for name in ALGORITHMS if name != "mmoim-gp"}, rounds=11
    )
    rows = [[name, t, *(times[peer] / t for peer in runs)] for name, t in times.items()]
    return {
        "speed": table(["algorithm", "seconds", "speed over pymoo", "speed over pygmo"], rows),
        **{
            f"speed-{n}": f"{times['pymoo NSGA-II'] / times[n]:.2g}"
            for n in ("mmoim", "mmoim-plus")
        },
    }


def scaling():
    """the cost of ten times the work, on MMF1"""
    ladders = {
        "mmoim": [(200, 10**4), (2000, 10**5), (20_000, 10**6)],
        "mmoim-plus": [(200, 10**4), (200, 10**5), (200, 10**6)],
    }
    rows = []
    for name, steps in ladders.items():
        times = list(interleaved({step: ours(name, *step) for step in steps}, rounds=3).values())
        rows.append([name, times[1] / times[0], times[2] / times[1], peak_memory(name, *steps[-1])])
    header = ["algorithm", "10^5 over 10^4", "10^6 over 10^5", "peak MB at 10^6"]
    return {"scaling": table(header, rows)}


def peak_memory(algorithm, size, budget):
    code = (
        f"import mmoim; mmoim.minimize('MMF1', algorithm={algorithm!r}, size={size}, "
        f"budget={budget}); print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", code])) // 1024  # Linux only


def workers():
    """an objective that sleeps 50 ms, 640 evaluations, the start of the workers included"""

    def run(count, batch_size=None):
        def slow(x):
            time.sleep(0.05)
            return x[0], 1 - x[0] + x[1]

        mmoim.minimize(
            slow,
            [(0, 1)] * 2,
            budget=640,
            workers=count,
            batch_size=batch_size,
            seed=1,
            progress=False,
        )

    ours("mmoim-plus", budget=640)(0)
    one, eights = seconds(run, 1), {size: seconds(run, 8, size) for size in (None, 32)}
    rows = [[size or "default", one, eight, one / eight] for size, eight in eights.items()]
    return {"workers": table(["batch_size", "1 worker, s", "8 workers, s", "gain"], rows)}


def recording():
    """5,000 evaluations, each recorded on its own"""

    def run(directory):
        def quick(x):
            return x[0], 1 - x[0] + x[1]

        mmoim.minimize(
            quick, [(0, 1)] * 2, budget=5000, directory=directory, seed=1, progress=False
        )

    with tempfile.TemporaryDirectory(dir=".") as folder:
        runs = {"off": lambda seed: run(None), "on": lambda seed: run(f"{folder}/{seed}")}
        off, on = interleaved(runs, rounds=3).values()
    return {"recording": f"{(on - off) / 5:.2f}"}


def paper_study():
    """`mmoim study paper` on all cores, in runs of pymoo's NSGA-II"""
    Path("runs").mkdir(exist_ok=True)
    folder = tempfile.mkdtemp(prefix="paper-", dir="runs")
    command = [sys.executable, "-m", "mmoim", "study", "paper", "--out", folder, "--quiet"]
    before = interleaved({"": pymoo_nsga2}, rounds=5)[""]
    study = seconds(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL))
    unit = (before + interleaved({"": pymoo_nsga2}, rounds=5)[""]) / 2
    return {"paper-study": f"{study:.0f} s, which is {study / unit:.0f} runs"}


def compiling():
    """`mmoim run SYM_PART_rotated` with an empty kernel cache, and again"""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "mmoim", "run", "SYM_PART_rotated", "--quiet"]
        options = {"cwd": folder, "env": {**os.environ, "NUMBA_CACHE_DIR": folder}, "check": True}
        first, later = (
            seconds(lambda: subprocess.run(command, capture_output=True, **options)) for _ in "12"
        )
    return {"compiling": f"{first:.0f} s in all, and {later:.0f} s afterwards"}


PARTS = (peers, scaling, workers, recording, paper_study, compiling)
