"""The descents of MMOIM+ in narrow valleys, and on every kind of variable."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from scipy.spatial import KDTree
from scipy.stats import ortho_group

import mmoim

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:mmoim")

WIDTH = 5


def narrow_axes(rng):
    """Rotated, and 100 times as steep one way as another."""
    return ortho_group.rvs(WIDTH, random_state=rng) * np.geomspace(1, 100, WIDTH)


def narrow_valleys(seed):
    """The function, and three levels of the last variables at which the first traces the front."""
    rng = np.random.default_rng(seed)
    levels = rng.uniform(0.2, 0.8, (3, WIDTH))
    axes = np.array([narrow_axes(rng) for _ in levels])

    def function(X):
        offsets = np.einsum("nkd,kde->nke", X[:, np.newaxis, 1:] - levels, axes)
        g = (offsets**2).sum(axis=2).min(axis=1)
        return X[:, 0] ** 2 + g, (1 - X[:, 0]) ** 2 + g

    return function, levels


@pytest.mark.parametrize("obstacle", ["none", "a linear limit", "failures"])
@pytest.mark.quality
def test_every_narrow_valley_is_found(obstacle):
    missed = 0
    for seed in (1, 2, 3):
        function, levels = narrow_valleys(seed)
        options = {"batch": True, "seed": seed}
        if obstacle == "a linear limit":
            most = levels.sum(axis=1).max() + 0.05
            options["constraints"] = [LinearConstraint([0] + [1] * WIDTH, ub=most)]
        if obstacle == "failures":
            function = failing_now_and_then(function)
        X = mmoim.minimize(function, [(0, 1)] * (WIDTH + 1), **options).X
        missed += np.sum(KDTree(X[:, 1:]).query(levels)[0] > 0.05)
    assert missed <= 1  # of nine


def failing_now_and_then(function):
    return lambda X: np.where((1e6 * X.sum(axis=1)) % 50 < 1, np.nan, function(X)).T


EVERY_KIND = """
import numpy as np, mmoim
from mmoim import Categorical, Integer, Real

def valleys(design):
    a, b, t = np.radians(design["a"]), np.radians(design["b"]), design["t"]
    g = 100 * np.sin(a - b - t) ** 2 + 1 - np.cos(a + b)
    return t**2 + g, (1 - t) ** 2 + g

angle = Real(0, 360, periodic=True)
discrete = {"b": Integer(0, 360), "c": Categorical(["x", "y", "z"])}
for others in ({"b": angle, "fixed": Real(1, 1)}, discrete):
    for n_obj in (1, 2):
        variables = {**others, "a": angle, "t": Real(-1, 2)}
        problem = mmoim.Problem(lambda x: valleys(x)[:n_obj], variables=variables, objectives=n_obj)
        mmoim.minimize(problem, budget=450, size=5, seed=1)
"""


def test_no_kernel_reads_past_an_array_where_a_variable_has_several_columns():
    # Compiled, a kernel checks no index, and would go on with whatever lies there.
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", EVERY_KIND], env=environment, check=True)
