import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import mmoim

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
BOX = [(-2, 2), (-2, 2)]
RECHECKED = 3  # recorded designs that are evaluated again when a record is reopened
GENERAL = pytest.mark.parametrize("algorithm", ["mmoim-plus", "mmoim"])

# {code: its name}
RELEASED_PROGRAMS = {
    code: f"{path.stem}-{title}"
    for path in sorted((ROOT / "tests" / "promises").glob("programs-*.md"))
    for title, code in re.findall(r"## (\S+)\n\n```python\n(.*?)```", path.read_text("utf-8"), re.S)
}

needs_official_data = pytest.mark.skipif(
    not (SHARED / "suites").is_dir(), reason="the official data is not in ../shared/suites"
)


def for_the_scorecard(*cases):
    """Further cases of a test, which measure the search and check no other behaviour."""
    return [
        pytest.param(*case if isinstance(case, tuple) else [case], marks=pytest.mark.quality)
        for case in cases
    ]


def make_twins():
    """Two Pareto sets: x1 in [0, 1] at x2 = -1 and 1. A closure, so workers need no import."""

    def square(value):  # the same bits for a number and for an array, unlike a power
        return value * value

    return lambda x: (
        square(x[0]) + square(abs(x[1]) - 1),
        square(x[0] - 1) + square(abs(x[1]) - 1),
    )


twins = make_twins()


class Counted:
    def __init__(self, function=twins):
        self.function, self.points = function, []

    def __call__(self, x):
        self.points.append(tuple(x.values() if isinstance(x, dict) else x))
        return self.function(x)


def assert_same(a, b):
    np.testing.assert_array_equal(a.X, b.X)
    np.testing.assert_array_equal(a.F, b.F)
    assert (a.n_evals, a.n_failed) == (b.n_evals, b.n_failed)


def command(*arguments):
    return [sys.executable, "-m", "mmoim", *map(str, arguments)]


def cli(*arguments, cwd=None):
    return subprocess.run(command(*arguments), cwd=cwd, capture_output=True, text=True, timeout=280)


def wait_for(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def is_alive(pid):
    import psutil

    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


MARKUP = "</script><img src=x onerror=alert(1)> <b>$\\frac$"


def synthetic(n_var, n_obj, n=60):
    rng = np.random.default_rng(0)
    t = np.tile(np.linspace(0, 1, n // 2), 2)
    X = np.column_stack([0.3 * t + 0.6 * (np.arange(n) >= n // 2)] * n_var) + rng.normal(
        0, 1e-5, (n, n_var)
    )
    return mmoim.analyze(X, np.column_stack([t, 1 - t, t**2, np.cos(t)][:n_obj]))
