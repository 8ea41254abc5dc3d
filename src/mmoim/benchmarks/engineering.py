"""Three RE problems (Tanabe and Ishibuchi 2020): smooth engineering models that are not multimodal.

No Pareto sets are published, so theirs are the non-dominated points of a fine grid.
"""

import functools
from collections.abc import Callable

import moocore
import numpy as np

from mmoim.benchmarks.base import Benchmark
from mmoim.common.arrays import Floats, thinned

_GRID_POINTS, _MOST_REFERENCE_POINTS = 1_000_000, 2000

# Each monomial of the injector's four variables, with its coefficient in each objective.
_INJECTOR = {
    "": (0.692, 0.153, 0.37),
    "a": (0.477, -0.322, -0.205),
    "b": (-0.687, 0.396, 0.0307),
    "c": (-0.08, 0.424, 0.108),
    "d": (-0.065, 0.0226, 1.019),
    "aa": (-0.167, 0.175, -0.135),
    "ab": (-0.0129, 0.0185, 0.0141),
    "ac": (-0.0634, -0.251, 0.208),
    "ad": (-0.0521, 0.0134, 0.353),
    "bb": (0.0796, -0.0701, 0.0998),
    "bc": (-0.0257, 0.179, -0.0301),
    "bd": (0.00156, 0.0296, 0),
    "cc": (0.0877, 0.015, -0.226),
    "cd": (0.00198, 0.0752, -0.0497),
    "dd": (0.0184, 0.0192, -0.423),
    "aab": (0, 0, 0.202),
    "aac": (0, 0, -0.281),
    "abb": (0, 0, -0.342),
    "abc": (0, 0, -0.281),
    "add": (0, 0, -0.184),
    "bbc": (0, 0, -0.245),
    "bcc": (0, 0, 0.281),
}


def truss(X: Floats) -> Floats:
    a, b, c, d = X.T
    root = np.sqrt(2)
    volume = 200 * (2 * a + root * b + np.sqrt(c) + d)
    return np.column_stack([volume, 0.02 * (1 / a + root / b - root / c + 1 / d)])


def crash(X: Floats) -> Floats:
    a, b, c, d, e = X.T
    mass = 1640.2823 + (X * [2.3573285, 2.3220035, 4.5688768, 7.7213633, 4.4559504]).sum(axis=1)
    deceleration = 6.5856 + a * (1.15 - 0.1106 * a - 0.3695 * d + 0.0861 * e)
    deceleration += (
        b * (0.3628 * d - 1.0427) + c * (0.9738 - 0.3437 * c) + d * (0.8364 + 0.1764 * d)
    )
    intrusion = -0.0551 + a * (0.0181 - 0.0073 * b) + c * (0.0421 - 0.0204 * d - 0.008 * e)
    intrusion += b * (0.1024 - 0.0241 * b + 0.024 * c - 0.0118 * d) + 0.0109 * d**2
    return np.column_stack([mass, deceleration, intrusion])


def injector(X: Floats) -> Floats:
    F = np.zeros((len(X), 3))
    for letters, coefficients in _INJECTOR.items():
        F += np.outer(X[:, ["abcd".index(letter) for letter in letters]].prod(axis=1), coefficients)
    return F


# The function, its bounds, and a hypervolume reference point a tenth behind its front.
_PROBLEMS: dict[str, tuple[Callable[[Floats], Floats], list[tuple[float, float]], list[float]]] = {
    "RE21": (truss, [(1, 3), (2**0.5, 3), (2**0.5, 3), (1, 3)], [3051, 0.0437]),
    "RE34": (crash, [(1, 3)] * 5, [1698.5, 11.2, 0.286]),
    "RE37": (injector, [(0, 1)] * 4, [1.1, 1.2, 1.25]),
}
NAMES = tuple(_PROBLEMS)


@functools.cache
def _pareto_set(name: str) -> Floats:
    function, bounds, _ = _PROBLEMS[name]
    axes = [np.linspace(*ends, int(_GRID_POINTS ** (1 / len(bounds)))) for ends in bounds]
    X = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(bounds))
    return thinned(X[moocore.is_nondominated(function(X))], _MOST_REFERENCE_POINTS)


def engineering(name: str, n_var: int | None = None, n_obj: int | None = None) -> Benchmark:
    function, bounds, corner = _PROBLEMS[name]
    return Benchmark("re", name, function, bounds, lambda: _pareto_set(name).copy(), corner)
