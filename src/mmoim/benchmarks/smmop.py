"""SMMOP1 to SMMOP8 (Tian et al. 2021): many variables, and four sparse Pareto sets.

On each set, one block of variables is at pi / 3, the first variable is free, and the others are 0.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmoim.benchmarks.base import Benchmark
from mmoim.common import limits
from mmoim.common.arrays import Floats
from mmoim.common.validation import whole_number

NAMES = tuple(f"SMMOP{number}" for number in range(1, 9))
_N_SETS, _POINTS_PER_SET, _SIZE = 4, 1000, 500
_BUDGETS = {100: 250_000, 200: 400_000, 500: 500_000}

_LANDSCAPES: dict[str, Callable[[Floats], Floats]] = {
    "a": lambda t: t**2,
    "b": lambda t: 2 * t**2 + np.sin(2 * np.pi * t) ** 2,
    "c": lambda t: 4 - t - 4 * np.exp(-100 * t**2),
    "d": lambda t: abs(t) + np.sin(2 * np.pi * t) ** 2,
    "e": lambda t: 2 ** (t**2) * np.sin(6 * np.pi * t) ** 2 + t**2,
}
# For each problem: those of the variables inside a set's block, and of the others.
_INSIDE, _OUTSIDE = "aabaabbd", "bccdedee"


@dataclass(frozen=True)
class _Sparse:
    index: int
    n_var: int

    @property
    def _blocks(self) -> Floats:
        """A row for each set, with 1 for its own among the variables after the first."""
        owners = np.arange(self.n_var - 1) // math.ceil((self.n_var - 2) / 10)
        return 1.0 * (owners == np.arange(_N_SETS)[:, np.newaxis])

    def __call__(self, X: Floats) -> Floats:
        inside = _LANDSCAPES[_INSIDE[self.index]](X[:, 1:] - np.pi / 3)
        outside = _LANDSCAPES[_OUTSIDE[self.index]](X[:, 1:])
        gaps = [np.where(block, inside, outside).mean(axis=1) for block in self._blocks]
        x, angle = X[:, 0], np.pi / 2 * X[:, 0]
        shapes = (x, 1 - x), (1 - np.cos(angle), 1 - np.sin(angle)), (np.cos(angle), np.sin(angle))
        return np.asarray((1 + np.min(gaps, axis=0)) * shapes[self.index // 3]).T

    def pareto_set(self) -> Floats:
        first = np.tile(np.linspace(0, 1, _POINTS_PER_SET), _N_SETS)
        return np.column_stack([first, np.pi / 3 * self._blocks.repeat(_POINTS_PER_SET, axis=0)])


def smmop(name: str, n_var: int | None = None, n_obj: int | None = None) -> Benchmark:
    width = 100 if n_var is None else whole_number("n_var", n_var, _N_SETS + 1, limits.VARIABLES)
    function, bounds = _Sparse(NAMES.index(name), width), [(0, 1), *[(-1, 2)] * (width - 1)]
    problem = Benchmark(
        "smmop", name, function, bounds, function.pareto_set, [1.1, 1.1], size=_SIZE, runs=30
    )
    problem.budget = _BUDGETS.get(width, 2500 * width)
    return problem
