"""Measured runs, kept on disk until their algorithm or the function that measures them changes."""

import contextlib
import functools
import hashlib
import inspect
import json
import os
import pickle
import sqlite3
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import mmoim
from mmoim import minimize  # the scorecard replaces the package's
from mmoim.algorithms import MMOIMGP, Algorithm, MMOIMPlus

ROOT = Path(__file__).parent.parent
# Short runs whose points show a change in the kernels, or in the machinery around an algorithm.
_PROBES = (("MMF1", 40, 400), ("Omni_test", 30, 900))
_LAYERS = (
    "kernels",
    "numerics",
    "analysis",
)  # on which the figures of MMOIM+ depend, beside its own folder


@dataclass
class Options:
    store: Path = ROOT / "runs" / "measured.sqlite"
    is_fresh: bool = False
    """Measure again whatever is stored."""
    first_seed: int = 1
    most_seeds: int | None = None
    release: str | None = None
    """That which is being measured in place of today's code."""


OPTIONS = Options()
COSTS = []
"""The evaluations, rounds and own seconds of each run, where the scorecard notes them."""


def over_seeds(function, cases, n_seeds, *, reuse=True):
    """function(*case, seed) on all cores, as an array (cases, seeds, ...).

    An algorithm must be in the case as an instance, so that a change to it is noticed.
    """
    first = OPTIONS.first_seed
    seeds = range(first, first + min(n_seeds, OPTIONS.most_seeds or n_seeds))
    keys = [[_key(function, case, seed) for seed in seeds] for case in cases]
    OPTIONS.store.parent.mkdir(parents=True, exist_ok=True)
    with contextlib.closing(sqlite3.connect(OPTIONS.store, 60, isolation_level=None)) as store:
        store.execute("CREATE TABLE IF NOT EXISTS runs (key TEXT PRIMARY KEY, value TEXT)")
        known = dict(store.execute("SELECT * FROM runs")) if reuse and not OPTIONS.is_fresh else {}
        with ProcessPoolExecutor(os.cpu_count()) as pool:
            jobs = {
                pool.submit(_with_costs, function, *case, seed): key
                for case, row in zip(cases, keys, strict=True)
                for seed, key in zip(seeds, row, strict=True)
                if key not in known
            }
            for job in as_completed(jobs):
                key = jobs[job]
                known[key] = json.dumps(job.result())
                store.execute("INSERT OR REPLACE INTO runs VALUES (?, ?)", (key, known[key]))
    runs = [[json.loads(known[key]) for key in row] for row in keys]
    COSTS.extend(cost for row in runs for _, costs in row for cost in costs)
    return np.array([[figures for figures, _ in row] for row in runs])


def _with_costs(function, *arguments):
    first = len(COSTS)
    return np.asarray(function(*arguments), dtype=float).tolist(), COSTS[first:]


def _key(function, case, seed):
    parts = [
        OPTIONS.release or fingerprint(part) if isinstance(part, Algorithm) else part
        for part in case
    ]
    return hashlib.sha256(
        repr((_source(function), parts, seed, OPTIONS.release, OPTIONS.first_seed)).encode()
    ).hexdigest()


def fingerprint(algorithm):
    """Changes with an algorithm's code, its parameters, or what it does in two short runs."""
    return _fingerprint(pickle.dumps(algorithm))


@functools.cache
def _fingerprint(pickled):
    algorithm = pickle.loads(pickled)
    digest = hashlib.sha256(repr(algorithm.parameters()).encode())
    for kind in type(algorithm).__mro__:
        if issubclass(kind, Algorithm) and kind is not Algorithm:
            digest.update(_source(kind).encode())
            for folder in getattr(sys.modules[kind.__module__], "__path__", ()):
                for path in sorted(Path(folder).rglob("*.py")):
                    digest.update(path.read_bytes())
    for layer in _LAYERS if isinstance(algorithm, MMOIMPlus) else ():
        for path in sorted((Path(mmoim.__file__).parent / layer).rglob("*.py")):
            digest.update(path.read_bytes())
    if isinstance(algorithm, MMOIMGP):  # its points depend on the last bits of linear algebra
        return digest.hexdigest() + fingerprint(MMOIMPlus())
    for name, size, budget in _PROBES:
        options = {"size": size, "budget": budget, "seed": 0, "progress": False}
        result = minimize(name, algorithm=algorithm, **options)
        digest.update(result.evaluations.X.tobytes() + result.X.tobytes())
    return digest.hexdigest()


_source = functools.cache(inspect.getsource)
