"""What a run returns. Anything costly is worked out when it is first asked for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mmoim.arrays import Bools, Floats, Ints
from mmoim.errors import import_extra
from mmoim.files.writing import write_csv
from mmoim.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mmoim.analysis.alternatives import Alternatives
    from mmoim.analysis.sets import ParetoSet

_STOP_REASONS = {
    "budget": "The budget is spent.",
    "exhausted": "Every point of the space has been evaluated.",
    "stalled": "The algorithm stopped proposing new points.",
    "callback": "The callback stopped the run.",
    "interrupted": "The run was interrupted; these are the best solutions so far.",
    "running": "The run is not finished; these are the best solutions so far.",
    "given": "These solutions were given, not searched for.",
}


@dataclass(frozen=True, eq=False)
class Evaluations:
    """Every finished evaluation of a run, in the user's units and signs. Failed rows hold NaN."""

    X: Floats
    F: Floats
    G: Floats
    errors: Mapping[int, str]
    """The reason of each failure, by row."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The solutions of a run, one per row, in the user's units and signs.

    Attributes:
        X: (n, n_var) designs. A category is its index; `designs` has the values by name.
        F: (n, n_obj) objectives.
        G: (n, n_constraints) constrained quantities.
        n_evals: Evaluations paid for, failed ones included.
        stop_reason: "budget", "exhausted", "stalled", "callback", "interrupted", "running" or
            "given". `message` says it in words.
        settings: The algorithm, its parameters, and the budget, size, seed and tolerance.
    """

    problem: Problem
    X: Floats
    F: Floats
    G: Floats
    evaluations: Evaluations
    n_evals: int
    n_failed: int
    stop_reason: str
    settings: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def violation(self) -> Floats:
        """By how much each solution breaks the constraints, in total."""
        return self.problem.violation(self.G)

    @property
    def feasible(self) -> bool:
        """False if nothing feasible was found. The rows are then the least infeasible points."""
        return bool((self.violation == 0).any())

    @property
    def message(self) -> str:
        text = _STOP_REASONS[self.stop_reason]
        if len(self.X) and not self.feasible:
            text += " No feasible point was found: these are the least infeasible ones."
        return text

    @cached_property
    def nondominated(self) -> Bools:
        """Which rows no other row dominates. Rows with equal objectives are all kept."""
        from mmoim.analysis.front import nondominated

        return nondominated(self.F * self.problem.signs, self.violation)

    @cached_property
    def sets(self) -> "list[ParetoSet]":
        """The distinct Pareto sets: the global ones first, then by how far behind they lie."""
        from mmoim.analysis.sets import find_sets

        return find_sets(self)

    @cached_property
    def labels(self) -> Ints:
        """Each row's set number, counted from 1 as in tables and plots; 0 marks a stray point."""
        labels = np.zeros(len(self.X), dtype=np.int64)
        for pareto_set in self.sets:
            labels[pareto_set.rows] = pareto_set.number
        return labels

    @cached_property
    def knee(self) -> int:
        """The row of a suggested compromise, where the front bulges furthest towards the ideal."""
        from mmoim.analysis.front import knee

        return knee(self)

    @property
    def designs(self) -> list[dict[str, Any]]:
        """Each row of X as {name: value}."""
        return [self.problem.space.named(x) for x in self.X]

    def alternatives(
        self,
        target: Sequence[float] | Floats | Mapping[str, float] | None = None,
        *,
        where: Mapping[str, Any] | None = None,
        within: float | None = None,
    ) -> "Alternatives":
        """The nearest design from each set that offers a trade-off.

        Args:
            target: Wanted objective values, in order or by name (some may be left out). By
                default, those of the knee.
            where: Limits on variables: {"x2": (None, 5), "material": ["steel", "oak"]}.
            within: How much worse than the best match a design may be, as a share of the front's
                extent. By default a set qualifies if it spans that part of the front.
        """
        from mmoim.analysis.alternatives import find_alternatives

        return find_alternatives(self, target, where or {}, within)

    def plot(self, path: str | PathLike[str] | None = None, *, kind: str = "sets") -> "Figure":
        """Draw the "sets", their "parallel" coordinates or the "convergence"; save to `path`."""
        from mmoim.report.plots import plot_result

        return plot_result(self, kind, path)

    def report(self, path: str | PathLike[str] = "report.html") -> Path:
        """Write an interactive page that works offline."""
        from mmoim.report.run_page import write_run_page

        return write_run_page(self, Path(path))

    def to_csv(self, path: str | PathLike[str]) -> Path:
        """Write the variables, objectives, constraints and set of each solution."""
        return write_csv(Path(path), [self.columns(), *self.rows()])

    def to_pandas(self) -> Any:
        """The table of `to_csv` as a DataFrame."""
        return import_extra("pandas", "pandas").DataFrame(self.rows(), columns=self.columns())

    def columns(self) -> list[str]:
        """The header of `rows`."""
        names = [*self.problem.space.names, *self.problem.output_names]
        set_column = "set"
        while set_column in names:
            set_column += "_"
        return [*names, set_column]

    def rows(self) -> Iterator[list[Any]]:
        """Each solution as plain Python values."""
        outputs = np.hstack([self.F, self.G]).tolist()
        for design, values, label in zip(self.designs, outputs, self.labels.tolist(), strict=True):
            yield [*design.values(), *values, label]

    def __repr__(self) -> str:
        from mmoim.report.summary import summary

        return summary(self).text()

    def _repr_html_(self) -> str:
        from mmoim.report.summary import summary

        return summary(self).html()

    def __getstate__(self) -> dict[str, Any]:
        # The objective may be a lambda, and a result has no need of it.
        return {**self.__dict__, "problem": Problem.from_json(self.problem.to_json())}
