"""NES: 30 systems of nonlinear equations (Gong, Wang, Cai and Wang 2020), given as residuals."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import cos, e, exp, pi, sin

from mmoim.benchmarks.base import Benchmark, Peaks
from mmoim.common.arrays import Floats

_MOST_STARTS = 20_000
_ROOT, _SAME = 1e-20, 1e-3  # for the reference: a sum of squares, and a distance


def _sphere_and_kink(*x: Floats) -> Sequence[Floats]:
    rest = sum(v**2 for v in x[2:])
    return x[0] ** 2 + x[1] ** 2 + rest - 1, abs(x[0] - x[1]) + rest


# x_i = constant + factor * the product of three variables, which are counted from 1
_INTERVALS = (
    (0.25428722, 0.18324757, 3, 4, 9),
    (0.37842197, 0.16275449, 1, 6, 10),
    (0.27162577, 0.16955071, 1, 2, 10),
    (0.19807914, 0.15585316, 1, 6, 7),
    (0.44166728, 0.19950920, 3, 6, 7),
    (0.14654113, 0.18922793, 5, 8, 10),
    (0.42937161, 0.21180486, 2, 5, 8),
    (0.07056438, 0.17081208, 1, 6, 7),
    (0.34504906, 0.19612740, 6, 8, 10),
    (0.42651102, 0.21466544, 1, 4, 8),
)


def _intervals(*x: Floats) -> Sequence[Floats]:
    return [
        own - constant - factor * x[i - 1] * x[j - 1] * x[k - 1]
        for own, (constant, factor, i, j, k) in zip(x, _INTERVALS, strict=True)
    ]


def _reactors(x: Floats, y: Floats) -> Sequence[Floats]:
    first, second = (0.04 * exp(10 * v / (1 + v / 100)) for v in (x, y))
    return (22 / 30 - x) * first - x, (2.2 - 2 * x - 3 * y) * second + x - 3 * y


def _almost_linear(*x: Floats) -> Sequence[Floats]:
    total = sum(x) - len(x) - 1
    return [*(v + total for v in x[:-1]), functools.reduce(np.multiply, x) - 1]


def _robot(*x: Floats) -> Sequence[Floats]:
    a, b, c, d, _, f, g, h = x
    return [
        *(x[i] ** 2 + x[i + 1] ** 2 - 1 for i in (0, 2, 4, 6)),
        c * (0.004731 * a - 0.3578 * b) - 0.1238 * a - 0.001637 * b - 0.9338 * d + g - 0.3571,
        c * (0.2238 * a + 0.7623 * b) + 0.2638 * a - 0.07745 * b - 0.6734 * d - g - 0.6022,
        f * h + 0.3578 * a + 0.004731 * b,
        0.2238 * b - 0.7623 * a + 0.3461,
    ]


def _molecule(x: Floats, y: Floats, z: Floats) -> Sequence[Floats]:
    return [24 * a * b - a**2 - b**2 - (a * b) ** 2 - 13 for a, b in ((y, z), (x, z), (x, y))]


def _nested(x: Floats, y: Floats, z: Floats) -> Sequence[Floats]:
    u, v = 3 * x + y - z, x**2 - y + z
    return (
        3 * u**2 + 2 * v - 3 * x + x * y + z**2 - 24,
        u - 3 * v**2 - x + 2 * y - x * z + 10,
        2 * u - v + x - y**2 + 2 * z - 5,
    )


class _System(NamedTuple):
    bounds: list[tuple[float, float]]
    n_roots: int
    equations: Callable[..., Sequence[Floats]]
    budget: int = 50_000


def _box(width: int, low: float, high: float | None = None) -> list[tuple[float, float]]:
    return [(low, -low if high is None else high)] * width


# fmt: off
_SYSTEMS = (
    _System(_box(20, -1), 2, _sphere_and_kink),
    _System(_box(2, -1), 11, lambda x, y: (x - sin(5 * pi * y), x - y)),
    _System(_box(2, -1), 15, lambda x, y: (x - cos(4 * pi * y), x**2 + y**2 - 1)),
    _System(_box(2, -10), 13, lambda x, y: (
        cos(2 * x) - cos(2 * y) - 0.4, 2 * (y - x) + sin(2 * y) - sin(2 * x) - 1.2)),
    _System(_box(10, -2), 1, _intervals),
    _System(_box(2, -1), 8, lambda x, y: (
        100 * (x - 0.25), 100 * (x * sin(4 * pi * y**2) + 0.75 * x - 0.25))),
    # The published list lacks the root (1, -1), on the edge of the box.
    _System([(0, 1), (-10, 0)], 3, lambda x, y: (x**2 - y - 2, x + sin(pi * y / 2))),
    _System(_box(2, 0, 1), 7, _reactors),
    _System(_box(5, -10), 3, _almost_linear, 100_000),
    _System([(-5, 5), (-1, 3), (-5, 5)], 2, lambda x, y, z: (
        3 * x**2 + sin(x * y) - z**2 + 2, 2 * x**3 - y**2 - z + 3,
        sin(2 * x) + cos(y * z) + y - 1)),
    _System([(-1, 1), (-10, 10)], 4, lambda x, y: (
        x**2 - abs(y) + 1 + abs(x - 1) / 9, 5 * x**2 + y**2 - 7 + abs(y) / 9)),
    _System(_box(2, -2), 10, lambda x, y: (
        sin(x**3) - 3 * x * y**2 - 1, cos(3 * x**2 * y) - abs(y) ** 3 + 1)),
    _System([(-0.6, 6), (-0.6, 0.6), (-5, 5)], 12, lambda x, y, z: (
        5 * x**9 - 6 * x**5 * y**2 + x * y**4 + 2 * x * z, 2 * y * (z + x**2 * y**2 - x**6),
        x**2 + y**2 - 0.265625)),
    _System(_box(2, -5), 9, lambda x, y: (
        4 * x**3 + 4 * x * y + 2 * y**2 - 42 * x - 14,
        4 * y**3 + 4 * x * y + 2 * x**2 - 26 * y - 22)),
    _System([(0.25, 1), (1.5, 2 * pi)], 2, lambda x, y: (
        sin(x * y) / 2 - y / (4 * pi) - x / 2,
        (1 - 1 / (4 * pi)) * (exp(2 * x) - e) + e * y / pi - 2 * e * x)),
    _System(_box(2, 0, 2 * pi), 13, lambda x, y: (
        sin(x) * cos(y) + 2 * cos(x) * sin(y), cos(x) * sin(y) + 2 * sin(x) * cos(y))),
    _System(_box(8, -1), 16, _robot, 100_000),
    _System(_box(2, -2), 6, lambda x, y: (4 * x**3 - 3 * x - cos(y), sin(x**2) - abs(y))),
    _System(_box(20, -2), 2, _almost_linear, 200_000),
    _System(_box(3, -1), 7, lambda *x: [v - cos(2 * v - sum(x)) for v in x]),
    _System(_box(2, -2), 4, lambda x, y: (x**2 + y**2 - 2, x**2 + y**2 / 4 - 1)),
    _System(_box(2, -2), 6, lambda x, y: (
        exp(x**2 + y**2) - 3, x + abs(y) - sin(3 * (x + abs(y))))),
    _System(_box(3, -20), 16, _molecule, 500_000),
    _System(_box(3, 0, 1), 8, lambda x, y, z: [
        3.84 * a * (1 - a) - b for a, b in ((x, y), (y, z), (z, x))], 100_000),
    _System(_box(3, -3), 2, _nested, 100_000),
    _System([(-1, -0.1), (-2, 2)], 2, lambda x, y: (
        x**3 - 3 * x * y**2 - 1, 3 * x**2 * y - y**3 + 1)),
    _System([(-5, 1.5), (0, 5)], 3, lambda x, y: (4 * x**3 - 3 * x - y, x**2 - y)),
    _System([(0, 2), (10, 30)], 2, lambda x, y: (
        x**3 - 3 * x * y**2 + 50 * x**2 + 25 * x * y + y**2 + 2 * x + 3 * y,
        3 * x**2 * y - y**3 - 100 * x * y + 25 * y**2 + 4 * x**2 + 5)),
    _System([(0, 2), (-10, 10), (-1, 1)], 5, lambda x, y, z: (
        x**2 - x - y**2 - y + z**2, sin(y - exp(x)), z - np.log(abs(y)))),
    _System([(-2, 2), (0, 1.1)], 4, lambda x, y: (x**4 + 4 * y**4 - 6, x**2 * y - 0.6787)),
)
# fmt: on
NAMES = tuple(f"NES{number:02}" for number in range(1, len(_SYSTEMS) + 1))


def _residuals(number: int, X: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.column_stack(_SYSTEMS[number].equations(*X.T))


@functools.cache
def _roots(number: int) -> Floats:
    """From SciPy's `least_squares` at random starts, until as many are found as there are."""
    from scipy.optimize import least_squares  # slow to import

    system, rng = _SYSTEMS[number], np.random.default_rng(number)
    low, high = np.array(system.bounds, dtype=np.float64).T
    if system.equations is _sphere_and_kink:  # whose roots are too flat to be found exactly
        return np.array([[end, end] + [0.0] * (len(low) - 2) for end in (0.5**0.5, -(0.5**0.5))])
    roots, exact = np.empty((0, len(low))), dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)
    for _ in range(_MOST_STARTS):
        start = rng.uniform(low, high)
        with np.errstate(all="ignore"):
            fit = least_squares(
                lambda x: _residuals(number, x[None])[0], start, method="lm", **exact
            )
        x = fit.x.clip(low, high)
        is_new = (np.linalg.norm(roots - x, axis=1) > _SAME).all()
        if is_new and np.square(_residuals(number, x[None])).sum() < _ROOT:
            roots = np.vstack([roots, x])
        if len(roots) == system.n_roots:
            break
    return roots


class System(Peaks):
    """A system of this suite. Its optima are the roots, and its peak ratio is the root ratio."""

    def __init__(self, name: str) -> None:
        system, number = _SYSTEMS[NAMES.index(name)], NAMES.index(name)
        function, roots = (functools.partial(part, number) for part in (_residuals, _roots))
        super().__init__("nes", name, function, system.bounds, roots, system.budget, residuals=True)

    def credits(self, X: Floats, F: Floats) -> Floats:
        is_found = self.least_near_each(X, F[:, 0]) < (1e-6 if self.n_var <= 5 else 1e-4)
        return is_found.astype(np.float64)


def nes(name: str, n_var: Any = None, n_obj: Any = None) -> Benchmark:
    return System(name)
