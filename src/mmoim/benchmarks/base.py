"""A test problem with known Pareto sets."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.problem import Problem
from mmoim.problem.constraints import Constraint

_PEAKS_SIZE = 500  # these suites set no limit, and this is over twice the most optima


class Benchmark(Problem):
    """A vectorised problem with its reference sets and its published protocol.

    Attributes:
        short_name: The name within the suite; `name` is "suite/short_name".
        size, budget, runs: The protocol.
        has_local_sets: Whether the reference includes sets that are only locally optimal.
        hv_reference: The reference point of the hypervolume.
        cover_exempt: Variables that the suite's cover rate counts as covered.
    """

    def __init__(
        self,
        suite: str,
        short_name: str,
        function: Callable[[Floats], Floats],
        bounds: Any,
        pareto_set: Callable[[], Floats],
        hv_reference: Sequence[float],
        *,
        pareto_front: Callable[[], Floats] | None = None,
        has_local_sets: bool = False,
        size: int | None = None,
        runs: int = 20,
        cover_exempt: Sequence[int] = (),
        constraints: Sequence[Constraint] = (),
        residuals: bool = False,
    ) -> None:
        name, objectives = f"{suite}/{short_name}", self._objectives(len(hv_reference))
        super().__init__(
            function,
            None if isinstance(bounds, dict) else bounds,
            variables=bounds if isinstance(bounds, dict) else None,
            objectives=objectives,
            constraints=constraints,
            batch=True,
            name=name,
            residuals=residuals,
        )
        self.suite, self.short_name = suite, short_name
        self.hv_reference = np.array(hv_reference, dtype=np.float64)
        self.has_local_sets, self.cover_exempt = has_local_sets, tuple(cover_exempt)
        self.size = size or 100 * self.n_var
        self.budget, self.runs = 50 * self.size, runs
        self._pareto_set, self._pareto_front = pareto_set, pareto_front

    @staticmethod
    def _objectives(count: int) -> int | dict[str, str]:
        return count

    def read_data(self, folder: Path | None) -> None:
        """Read the files that the function needs, if any. Without a folder, check that it has."""

    def pareto_set(self) -> Floats:
        """The reference points in decision space, all sets stacked."""
        return self._pareto_set()

    def pareto_front(self) -> Floats:
        """The reference points in objective space."""
        return self._pareto_front() if self._pareto_front else self.evaluate(self.pareto_set())


class Peaks(Benchmark):
    """A problem of one objective. Its `pareto_set` holds the global optima."""

    def __init__(
        self,
        suite: str,
        short_name: str,
        function: Callable[[Floats], Floats],
        bounds: Any,
        optima: Callable[[], Floats],
        budget: int,
        **options: Any,
    ) -> None:
        super().__init__(suite, short_name, function, bounds, optima, [np.nan], **options)
        self.size, self.budget = _PEAKS_SIZE, budget

    def credits(self, X: Floats, F: Floats) -> Floats:
        """How far some points count as having found each optimum, from 0 to 1."""
        raise NotImplementedError

    def least_near_each(self, X: Floats, errors: Floats) -> Floats:
        """For each optimum, the least error among the points that are nearest to it; else inf."""
        optima = self.pareto_set()
        least = np.full(len(optima), np.inf)
        np.minimum.at(least, np.linalg.norm(X[:, None] - optima, axis=2).argmin(axis=1), errors)
        return least
