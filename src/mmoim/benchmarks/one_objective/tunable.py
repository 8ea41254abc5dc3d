"""The niching suite of CEC 2026 (Ahrari, Fieldsend, Preuss, Li and Epitropakis).

Each problem blends rotated copies of one base function, one around each global minimum. Its
instances are driven by fixed tables of random numbers, of which the normal ones are the user's.
"""

import functools
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.benchmarks.base import Benchmark, Peaks
from mmoim.common.arrays import Floats, Ints
from mmoim.common.validation import whole_number
from mmoim.files.points import read_matrix

_PROBLEMS, _INSTANCES, _WIDTHS, _TABLE = 16, 15, (2, 5, 10, 20), 10_000
NAMES = tuple(f"P{p}_I1_D{d}" for p in range(1, _PROBLEMS + 1) for d in _WIDTHS)
PATTERN = re.compile(r"P(\d+)_I(\d+)_D(\d+)", re.IGNORECASE)


def _ramp(Z: Floats) -> Floats:
    return np.linspace(0, 1, Z.shape[1])


def _skewed(Z: Floats, h: Floats) -> Floats:
    return np.asarray(Z * 5 ** np.where(Z > 0, h, -h))


def _ellipsoid(Z: Floats, h: Floats) -> Floats:
    return np.asarray((1e4 ** (0.5 - h) * (10 ** (3 * h * _ramp(Z)) * Z) ** 2).sum(axis=1))


def _powers(Z: Floats, h: Floats) -> Floats:
    return np.asarray(np.sqrt((abs(Z) ** (2 + 4 * h * _ramp(Z))).sum(axis=1)))


def _double_sum(Z: Floats, h: Floats) -> Floats:
    return np.asarray((_skewed(Z, h).cumsum(axis=1) ** 2).sum(axis=1))


def _rosenbrock(Z: Floats, h: Floats) -> Floats:
    valley = 100 * (Z[:, 1:] + 1 - (Z[:, :-1] + 1) ** 2) ** 2 + Z[:, :-1] ** 2
    return np.asarray((h * valley).sum(axis=1) + (20 * (1 - h) * Z**2).sum(axis=1))


def _ackley(Z: Floats, h: Floats) -> Floats:
    Y = _skewed(Z, h)
    radius, ripples = np.sqrt((Y**2).mean(axis=1)), np.cos(2 * np.pi * Y).mean(axis=1)
    return np.asarray(20 + np.e - 20 * np.exp(-0.2 * radius) - np.exp(ripples))


def _roughness(h: Floats) -> Floats:
    return np.asarray((5**h - 1) / 4)


def _rastrigin(Z: Floats, h: Floats) -> Floats:
    return np.asarray((Z**2 + 10 * _roughness(h) * (1 - np.cos(2 * np.pi * Z))).sum(axis=1))


def _blend_with_a_cone(terms: Floats, Z: Floats, h: Floats) -> Floats:
    return np.asarray((_roughness(h) * terms + (1 - _roughness(h)) * abs(Z)).sum(axis=1))


def _weierstrass(Z: Floats, h: Floats) -> Floats:
    k = np.arange(21.0)
    waves = (1 + np.cos(2 * np.pi * 3**k * (Z[..., np.newaxis] + 0.5))) * 2**-k
    return _blend_with_a_cone(np.maximum(abs(Z) - 0.5, 0) + waves.sum(axis=2), Z, h)


def _schwefel(Z: Floats, h: Floats) -> Floats:
    W = Z + 420.9687463599820
    walls = np.where(W < -500, -300 - W, np.where(W > 500, W - 420, 0))
    return _blend_with_a_cone(418.9828872724337 - W * np.sin(np.sqrt(abs(W))) + 1.5 * walls, Z, h)


# Each with its scale and its least value.
_BASES: tuple[tuple[Callable[[Floats, Floats], Floats], float, float], ...] = (
    (_ellipsoid, 0.5, -50.8),
    (_powers, 0.2, -208.1),
    (_double_sum, 0.1, 209.1),
    (_rosenbrock, 0.5, -10.8),
    (_ackley, 0.2, -392.9),
    (_rastrigin, 0.5, -396.3),
    (_weierstrass, 5, 374.4),
    (_schwefel, 0.005, 292.8),
)


@functools.cache
def _order(row: int) -> Ints:
    """In which an instance reads the tables. The legacy generator is MATLAB's too."""
    return np.argsort(np.random.RandomState(2).rand(row + 1, _TABLE)[row])


def _take(stream: Iterator[float], n: int) -> Floats:
    return np.fromiter(stream, np.float64, n)


def _pick(stream: Iterator[float], n: int) -> int:
    return math.ceil(next(stream) * n) - 1


def _centres(uniform: Iterator[float], count: int, width: int, crowding: float) -> Floats:
    """Points that are far apart, and then pulled towards one of them."""
    points = _take(uniform, 5 * count * width).reshape(-1, width)
    hub, kept = _pick(uniform, count), [0]
    while len(kept) < count:
        gaps = np.linalg.norm(points[:, np.newaxis] - points[kept], axis=2).min(axis=1)
        kept.append(int(gaps.argmax()))
    centres = 9 * points[kept] - 4.5
    ways = centres - centres[hub]
    for j, k in enumerate(np.argsort(np.linalg.norm(ways, axis=1))[1:], 2):
        pull, others = (0.2 + 0.8 * j / count) ** crowding, np.delete(centres, k, axis=0)
        for n in range(101):
            centres[k] = centres[hub] + pull ** (1 - n / 100) * ways[k]
            if np.linalg.norm(others - centres[k], axis=1).min() >= 0.3 * width**0.5:
                break
    return centres


def _blocks(uniform: Iterator[float], instance: int, count: int, width: int) -> list[list[Ints]]:
    """For each minimum, the groups of variables that turn together."""
    n_blocks = 1 + int((instance - 1) * (width - 1) / 14 + 0.5)
    if n_blocks in (1, width):
        return [np.split(np.arange(width), n_blocks)] * count
    order, mean = np.argsort(_take(uniform, width)), 1 / n_blocks * width
    sizes = [max(1, min(int(mean), int((1 - 0.3) * mean + 0.5)))] * n_blocks
    most, open_ones = max(math.ceil(mean), int((1 + 0.3) * mean + 0.5)), list(range(n_blocks))
    while sum(sizes) < width:
        sizes[block := open_ones[_pick(uniform, len(open_ones))]] += 1
        if sizes[block] == most:
            open_ones.remove(block)
    orders = np.tile(order, (count, 1))
    for own in orders:
        for _ in range(1 + int(0.3 * width)):
            a, b = _pick(uniform, width), _pick(uniform, width)
            own[[a, b]] = own[[b, a]]
    return [np.split(own, np.cumsum(sizes)[:-1]) for own in orders]


def _plane_rotation(a: Floats, b: Floats, angle: float) -> Floats:
    a = a / np.linalg.norm(a)
    b = b - (a @ b) * a
    b /= np.linalg.norm(b)
    turn, plane = np.outer(b, a) - np.outer(a, b), np.outer(a, a) + np.outer(b, b)
    return np.asarray(np.eye(len(a)) + math.sin(angle) * turn + (math.cos(angle) - 1) * plane)


class _Landscape:
    def __init__(self, problem: int, instance: int, width: int) -> None:
        self._base, self._scale, self.least = _BASES[(problem - 1) % len(_BASES)]
        count, hardest, crowding = (20, 0.4, 1) if problem <= len(_BASES) else (10, 0.8, 0.5)
        self._order = _order(_INSTANCES * (problem - 1) + instance - 1)
        uniform = iter(np.random.RandomState(5489).rand(_TABLE).round(10)[self._order].tolist())
        self.centres = _centres(uniform, count, width, crowding)
        self._hardness = hardest * np.argsort(_take(uniform, count)) / (count - 1)
        self._blocks, self._uniform = _blocks(uniform, instance, count, width), list(uniform)
        gaps = np.linalg.norm(self.centres[:, np.newaxis] - self.centres, axis=2)
        self._radii = np.sort(gaps, axis=1)[:, 1] / 2
        self._rotations: Floats | None = None

    def read(self, folder: Path) -> None:
        folder = folder / "cec2026" if (folder / "cec2026").is_dir() else folder
        table = read_matrix(folder / "normal.csv", ["normal"])[:, 0]
        if len(table) != _TABLE:
            raise ValueError(
                f"{folder / 'normal.csv'} must hold {_TABLE} numbers, got {len(table)}"
            )
        uniform, normal = iter(self._uniform), iter(table[self._order].tolist())
        self._rotations = np.tile(np.eye(self.centres.shape[1]), (len(self.centres), 1, 1))
        for rotation, blocks in zip(self._rotations, self._blocks, strict=True):
            for block in (block for block in blocks if len(block) > 1):
                a, b = _take(normal, len(block)), _take(normal, len(block))
                rotation[np.ix_(block, block)] = _plane_rotation(a, b, np.pi * next(uniform))

    def rotations(self) -> Floats:
        if self._rotations is None:
            raise ValueError(
                "the problems of CEC 2026 need the organisers' table of normal numbers, from "
                "sites.google.com/view/evopt. Name the folder that holds it as normal.csv, with "
                "data= or --data"
            )
        return self._rotations

    def minima(self) -> Floats:
        return self.centres.copy()

    def __call__(self, X: Floats) -> Floats:
        offsets = X[:, np.newaxis] - self.centres
        squares = (offsets**2).sum(axis=2) / (0.5 * self._radii) ** 2
        weights = np.exp(np.maximum(squares.min(axis=1, keepdims=True) - 1, 0) - squares)
        largest = weights.max(axis=1, keepdims=True)
        weights *= np.where(largest - weights < 1e-14, 1, 1 - largest**10)
        rows, minima = np.nonzero(weights > 1e-30)  # the others are lost in rounding
        # Unlike a matrix product, this gives a row the same bits in a batch of any size.
        Z = np.einsum("nd,nde->ne", offsets[rows, minima], self.rotations()[minima]) / self._scale
        terms = weights[rows, minima] * self._base(Z, self._hardness[minima, np.newaxis])
        return (self.least + np.bincount(rows, terms) / weights.sum(axis=1))[:, np.newaxis]


class Tunable(Peaks):
    """A problem of this suite. Its peak ratio is the organisers' robust one."""

    def __init__(self, problem: int, instance: int, width: int) -> None:
        self._landscape = f = _Landscape(problem, instance, width)
        name = f"P{problem}_I{instance}_D{width}"
        super().__init__("cec2026", name, f, [(-5, 5)] * width, f.minima, 20_000 * width)

    def read_data(self, folder: Path | None) -> None:
        if folder is not None:
            self._landscape.read(folder)
        self._landscape.rotations()

    def credits(self, X: Floats, F: Floats) -> Floats:
        errors = self.least_near_each(X, F[:, 0] - self._landscape.least)
        return np.asarray(-np.log10(errors.clip(1e-5, 1)) / 5)


def tunable(name: str, n_var: Any = None, n_obj: Any = None) -> Benchmark:
    """P3_I7_D10 is instance 7 of problem 3, in 10 variables."""
    problem, instance, width = map(int, PATTERN.findall(name)[0])
    whole_number("the problem of CEC 2026", problem, 1, _PROBLEMS)
    whole_number("the instance", instance, 1, _INSTANCES)
    if width not in _WIDTHS:
        raise ValueError(f"the problems of CEC 2026 have 2, 5, 10 or 20 variables, got {width}")
    return Tunable(problem, instance, width)
