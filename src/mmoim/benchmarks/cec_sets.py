"""The recipes that give the official reference sets of CEC 2019 and 2020, quirks included."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from numpy import linspace, pi, sqrt

from mmoim.benchmarks import mmf
from mmoim.common.arrays import Floats
from mmoim.kernels.ranking import front_ranks

_MOST_POINTS = 200_000


def curves(x1: Floats, curve: Callable[[Floats], Floats], offsets: Sequence[float]) -> Floats:
    return np.vstack([np.column_stack([x1, curve(x1) + offset]) for offset in offsets])


def root_front(count: int, copies: int = 1) -> Floats:
    return curves(linspace(0, 1, count), lambda f1: 1 - sqrt(f1), [0] * copies)


def circle_front(low: float, high: float, count: int) -> Floats:
    radius = high - low
    return curves(
        linspace(low, high, count), lambda f: np.sign(low + high) * sqrt(radius**2 - f**2), [0]
    )


def lines(levels: Sequence[float]) -> Floats:
    return curves(linspace(0.1, 1.1, 200), np.zeros_like, levels)


def mmf12(levels: Sequence[float]) -> Floats:
    candidates = [curves(linspace(0, 1, 800), np.zeros_like, [level]) for level in levels]
    X = np.vstack([X[front_ranks(mmf.mmf12(X)) == 0] for X in candidates])
    # The official file of the global set alone ends 8 rows early.
    return X[:200] if len(levels) == 1 else X


def mmf13(levels: Sequence[float]) -> Floats:
    return np.array(
        [
            (x1, x2, (t - x2) ** 2)
            for t in levels
            for x1 in linspace(0.1, 1.1, 25)
            for x2 in linspace(0.1, t - sqrt(0.1), 25)
        ]
    )


def mmf13_global_front() -> Floats:
    g = mmf.mmf13(np.array([[1, 0.75, 0]]))[0, 1]
    return curves(linspace(0.1, 1.1, 625), lambda f1: g / f1, [0])


def sheets(levels: Sequence[float], n_var: int = 3, *, bent: bool = False) -> Floats:
    """A grid over all variables but the last, at each level of the last."""
    free = n_var - 1
    if 3**free <= _MOST_POINTS // 10:
        per_axis = 25 if free <= 2 else max(int(5000 ** (1 / free)), 3)
        grid = np.array(list(itertools.product(linspace(0, 1, per_axis), repeat=free)))
    else:
        grid = np.random.default_rng(0).random((5000, free))
    bend = 0.5 * np.sin(pi * grid[:, -1]) - 0.25 if bent else np.zeros(len(grid))
    return np.vstack([np.column_stack([grid, bend + level]) for level in levels])


def sym_part(*, rotated: bool) -> Floats:
    tiles = (-10, 0, 10)
    X = np.vstack([curves(linspace(-1, 1, 44) + across, np.zeros_like, tiles) for across in tiles])
    return np.column_stack([X[:, 0] + X[:, 1], X[:, 1] - X[:, 0]]) / sqrt(2) if rotated else X


def omni_test(n_var: int) -> Floats:
    if 22 * 3**n_var > _MOST_POINTS:
        raise ValueError(f"Omni_test has 3^{n_var} Pareto sets; its reference needs n_var <= 8")
    corners = np.array(list(itertools.product((0, 2, 4), repeat=n_var)))
    X = (corners[:, np.newaxis] + linspace(1, 1.5, 22)[:, np.newaxis]).reshape(-1, n_var)
    # The official file fills up to 600 rows with a second copy of six points.
    return np.vstack([X, corners[[1, 2, 3, 4, 5, 6]] + 1.0]) if n_var == 3 else X
