"""Running a problem on today's code or on an earlier release, and noting what the run cost."""

import contextlib
import dataclasses
import functools
import importlib
import io
import re
import subprocess
import sys
import tarfile
import time

import numpy as np
from stored import COSTS, ROOT

import mmoim
from mmoim.benchmarks.base import Peaks
from mmoim.run.arguments import as_problem
from mmoim.run.settings import resolve_settings

COMMITS = {"0.3.0": "8fb22e9", "0.2.0": "a55b61c"}
_OF_THE_PROBLEM = ("batch", "constraints", "objectives", "args", "residuals", "jac", "noisy")
_MINIMIZE = mmoim.minimize


@functools.cache
def release(version):
    """Its package from git's history, under a name of its own."""
    name, folder = f"mmoim_{version.replace('.', '')}", ROOT / "runs" / "releases"
    if not (folder / name).exists():
        archive = subprocess.check_output(
            ["git", "archive", f"{COMMITS[version]}:src/mmoim"], cwd=ROOT
        )
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / name, filter="data")
        for path in (folder / name).rglob("*.py"):
            text = path.read_text(encoding="utf-8")
            path.write_text(
                re.sub(r'(from |import |")mmoim(?=[. \n])', rf"\1{name}", text), encoding="utf-8"
            )
    sys.path.append(str(folder))
    return importlib.import_module(name)


def _translated(thing, package):
    """One of today's constraints as the release's class."""
    if not (dataclasses.is_dataclass(thing) and type(thing).__module__.startswith("mmoim.problem")):
        return thing
    kind = getattr(
        importlib.import_module(f"{package.__name__}.problem.constraints"), type(thing).__name__
    )
    names = (field.name for field in dataclasses.fields(kind))
    return kind(**{name: _translated(getattr(thing, name), package) for name in names})


def _posed(problem, function, package):
    space = package.Problem.from_json(problem.to_json()).space
    options = {name: getattr(problem, name) for name in _OF_THE_PROBLEM if getattr(problem, name)}
    options["constraints"] = [_translated(one, package) for one in problem.constraints]
    if problem.space.matching:
        options["interchangeable"] = problem.space.matching.names
    if problem._takes_dicts:
        return package.Problem(
            function, variables=getattr(space, "declared", space.variables), **options
        )
    return package.Problem(function, problem.bounds, **options)


def _metered(package, problem, bounds=None, *, callback=None, **options):
    problem = as_problem(
        problem, bounds, **{k: options.pop(k) for k in _OF_THE_PROBLEM if k in options}
    )
    settings, inside, rounds = resolve_settings(problem, options), [], []

    def timed(function):
        @functools.wraps(function, updated=())
        def call(*arguments, **keywords):
            start = time.process_time()
            try:
                return function(*arguments, **keywords)
            finally:
                inside.append(time.process_time() - start)

        return call

    def count(run):
        rounds.append(run.n_evals)
        return callback(run) if callback else None

    posed = _posed(problem, timed(problem.function), package)
    if callable(problem.jac):
        posed.jac = timed(problem.jac)
    options |= {
        "budget": settings.budget,
        "size": settings.size,
        "algorithm": settings.algorithm.label(),
    }
    minimize, start = _MINIMIZE if package is mmoim else package.minimize, time.process_time()
    result = minimize(posed, callback=count, **options)
    COSTS.append((result.n_evals, len(rounds), time.process_time() - start - sum(inside)))
    if isinstance(problem, Peaks):  # which is scored by its sets
        _ = result.sets
        object.__setattr__(result, "problem", problem)
    return result


@contextlib.contextmanager
def running_on(version):
    """Every call of `mmoim.minimize` goes to a release or, for None, to today's code."""
    mmoim.minimize = functools.partial(_metered, release(version) if version else mmoim)
    try:
        for n_obj in (1, 2):  # so that no measured run waits for a kernel
            mmoim.minimize(
                lambda x, n=n_obj: np.sin(9 * x)[:n] + x[1],
                [(0, 1)] * 2,
                objectives=n_obj,
                budget=4000,
            )
        yield
    finally:
        mmoim.minimize = _MINIMIZE
