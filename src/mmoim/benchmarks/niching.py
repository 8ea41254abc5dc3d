"""The CEC 2013 niching benchmark (Li, Engelbrecht and Epitropakis): one objective, maximised."""

import functools
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mmoim.benchmarks.base import Benchmark, Peaks
from mmoim.benchmarks.compositions import Composition
from mmoim.common.arrays import Floats


def _trap(X: Floats) -> Floats:
    corners = (0, 2.5, 5, 7.5, 12.5, 17.5, 22.5, 27.5, 30)
    return np.interp(X[:, 0], corners, (200, 0, 160, 0, 140, 0, 160, 0, 200))


def _equal_maxima(X: Floats) -> Floats:
    return np.sin(5 * np.pi * X[:, 0]) ** 6


def _decreasing_maxima(X: Floats) -> Floats:
    return np.asarray(4 ** -(((X[:, 0] - 0.08) / 0.854) ** 2) * _equal_maxima(X**0.75 - 0.05))


def _himmelblau(X: Floats) -> Floats:
    x, y = X.T
    return np.asarray(200 - (x**2 + y - 11) ** 2 - (x + y**2 - 7) ** 2)


def _camel_back(X: Floats) -> Floats:
    x, y = X.T
    return np.asarray(-(4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4))


def _shubert(X: Floats) -> Floats:
    j = np.arange(1, 6)
    return np.asarray(-(j * np.cos((j + 1) * X[:, :, np.newaxis] + j)).sum(axis=2).prod(axis=1))


def _vincent(X: Floats) -> Floats:
    return np.asarray(np.sin(10 * np.log(X)).mean(axis=1))


def _rastrigin(X: Floats) -> Floats:
    return np.asarray(-20 - 9 * np.cos(np.pi * X * [6, 8]).sum(axis=1))


def _grid(*axes: Floats) -> Floats:
    return np.array(list(itertools.product(*axes)))


def _shubert_optima(n_var: int) -> Floats:
    """One factor is at its least, and the others are at their greatest."""
    least, most = (x + 2 * np.pi * np.arange(3) for x in (-7.708313735499, -7.083506407652))
    return np.vstack(
        [_grid(*(least if j == k else most for j in range(n_var))) for k in range(n_var)]
    )


_VINCENT_PEAKS = np.exp(np.pi * (0.5 + 2 * np.arange(-2, 4)) / 10)
_HIMMELBLAU_OPTIMA = np.array(
    [
        (3, 2),
        (-2.805118086953, 3.131312518251),
        (-3.779310253378, -3.283185991286),
        (3.584428340330, -1.848126526964),
    ]
)
_CAMEL_OPTIMA = np.outer([1, -1], [0.089842013100, -0.712656403021])
_RASTRIGIN_OPTIMA = _grid(np.arange(1, 6, 2) / 6, np.arange(1, 8, 2) / 8)


class _Entry(NamedTuple):
    function: Callable[[Floats], Floats]
    bounds: list[tuple[float, float]]
    optima: Floats | None
    """None for a composition."""
    height: float
    radius: float
    budget: int


_SIMPLE = (
    _Entry(_trap, [(0, 30)], np.array([[0.0], [30.0]]), 200, 0.01, 50_000),
    _Entry(_equal_maxima, [(0, 1)], _grid(np.arange(1, 10, 2) / 10), 1, 0.01, 50_000),
    _Entry(_decreasing_maxima, [(0, 1)], np.array([[0.079699779617]]), 1, 0.01, 50_000),
    _Entry(_himmelblau, [(-6, 6)] * 2, _HIMMELBLAU_OPTIMA, 200, 0.01, 50_000),
    _Entry(_camel_back, [(-1.9, 1.9), (-1.1, 1.1)], _CAMEL_OPTIMA, 1.031628453489877, 0.5, 50_000),
    _Entry(_shubert, [(-10, 10)] * 2, _shubert_optima(2), 186.7309088310239, 0.5, 200_000),
    _Entry(_vincent, [(0.25, 10)] * 2, _grid(*[_VINCENT_PEAKS] * 2), 1, 0.2, 200_000),
    _Entry(_shubert, [(-10, 10)] * 3, _shubert_optima(3), 2709.093505572820, 0.5, 400_000),
    _Entry(_vincent, [(0.25, 10)] * 3, _grid(*[_VINCENT_PEAKS] * 3), 1, 0.2, 400_000),
    _Entry(_rastrigin, [(0, 1)] * 2, _RASTRIGIN_OPTIMA, -2, 0.01, 200_000),
)
_COMPOSED = (
    *(("CF1", 2), ("CF2", 2), ("CF3", 2), ("CF3", 3), ("CF4", 3)),
    *(("CF3", 5), ("CF4", 5), ("CF3", 10), ("CF4", 10), ("CF4", 20)),
)
NAMES = tuple(f"F{number + 1}" for number in range(len(_SIMPLE) + len(_COMPOSED)))


def _as_column(function: Callable[[Floats], Floats], X: Floats) -> Floats:
    return function(X)[:, np.newaxis]


class Niching(Peaks):
    """A problem of this suite. Its `pareto_set` holds the global optima.

    Attributes:
        n_optima, height: How many global optima it has, and their value.
        radius: Points that are no further apart count as one optimum.
    """

    def __init__(self, name: str, entry: _Entry) -> None:
        self._formula, self._optima = entry.function, entry.optima
        function = functools.partial(_as_column, entry.function)
        super().__init__(
            "cec2013", name, function, entry.bounds, self._global_optima, entry.budget, runs=50
        )
        self.height, self.radius = entry.height, entry.radius

    @staticmethod
    def _objectives(count: int) -> dict[str, str]:
        return {"f": "max"}

    @property
    def n_optima(self) -> int:
        function = self._formula
        return (
            function.n_optima if isinstance(function, Composition) else len(self._global_optima())
        )

    def _global_optima(self) -> Floats:
        function = self._formula
        return np.array(function.centres() if isinstance(function, Composition) else self._optima)

    def read_data(self, folder: Path | None) -> None:
        if isinstance(self._formula, Composition):
            if folder is not None:
                self._formula.read(folder)
            self._formula.centres()


def niching(name: str, n_var: int | None = None, n_obj: int | None = None) -> Benchmark:
    number = NAMES.index(name)
    if number < len(_SIMPLE):
        return Niching(name, _SIMPLE[number])
    kind, width = _COMPOSED[number - len(_SIMPLE)]
    budget = 200_000 if width == 2 else 400_000
    return Niching(name, _Entry(Composition(kind, width), [(-5, 5)] * width, None, 0, 0.01, budget))
