"""What a run returns. Anything costly is worked out when it is first asked for."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mmoim.analysis.alternatives import find_alternatives
from mmoim.analysis.findings import Findings
from mmoim.analysis.prediction import has_models, predict
from mmoim.common.arrays import Floats
from mmoim.files.writing import write_csv
from mmoim.problem import Problem
from mmoim.report.alternatives import Alternatives, offers_at
from mmoim.report.summary import summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FROM_SCIPY = {
    "x": "X, which has a row for each solution; X[result.knee] is the best or a compromise",
    "fun": "F, which has a row for each solution; F[result.knee] is the best or a compromise",
    "nfev": "n_evals",
    "success": "feasible and cautions",
    "status": "stop_reason",
}


class Result(Findings):
    """The solutions of a run, one per row, in the user's units and signs.

    Attributes:
        X: (n, n_var) designs. A category is its index; `designs` has the values by name.
        F: (n, n_obj) objectives. For a noisy problem they are means, with errors `F_error`.
        G: (n, n_constraints) constrained quantities.
        extras: {name: a value or None per row}: whatever else the function returned by name.
        notes: Remarks on how the run went, such as idle workers. They are not recorded.
        n_evals: Evaluations paid for, failed ones included.
        stop_reason: "budget", "exhausted", "stalled", "callback", "max_time", "patience",
            "outage", "interrupted", "running", "given" or "predicted". `message` says it in words.
        settings: The algorithm, its parameters, and the budget, size, seed and tolerance.
    """

    def alternatives(
        self,
        target: Sequence[float] | Floats | Mapping[str, float] | None = None,
        *,
        where: Mapping[str, Any] | None = None,
        within: float | None = None,
    ) -> Alternatives:
        """The nearest design from each set that offers a trade-off.

        Args:
            target: Wanted objective values, in order or by name (some may be left out). By
                default, those of the knee.
            where: Limits on variables or outputs: {"mass": (None, 5), "wood": ["ash", "oak"]}.
                A subset must have the listed items, and an order must have them in that sequence.
            within: How much worse than the best match a design may be, as a share of the front's
                extent. By default a set qualifies if it spans that part of the front.
        """
        return Alternatives(
            self, offers_at(self, find_alternatives(self, target, where or {}, within))
        )

    @cached_property
    def predicted(self) -> "Result | None":
        """The sets of MMOIM-GP's models, which were not evaluated; None for other algorithms.

        Its `extras` give one standard deviation of each objective, as "NAME uncertainty".
        """
        return Result(**predict(self)) if has_models(self) else None

    def plot(self, path: str | PathLike[str] | None = None, *, kind: str = "sets") -> "Figure":
        """Draw the "sets", their "parallel" coordinates or the "convergence"; save to `path`."""
        from mmoim.report.plots import plot_result  # Matplotlib is slow to import

        return plot_result(self, kind, path)

    def report(self, path: str | PathLike[str] = "report.html") -> Path:
        """Write an interactive page that works offline."""
        from mmoim.report.web.run_page import write_run_page

        return write_run_page(self, Path(path))

    def to_csv(self, path: str | PathLike[str]) -> Path:
        """Write the variables, outputs and set of each solution.

        If some are dominated, a column before the last marks those with 1.
        """
        return write_csv(Path(path), [self.columns(), *self.rows()])

    if not TYPE_CHECKING:  # or any misspelt attribute would pass

        def __getattr__(self, name: str) -> Any:
            if name in _FROM_SCIPY:
                raise AttributeError(f"a Result has no {name!r}. Use {_FROM_SCIPY[name]}")
            return object.__getattribute__(self, name)

    def __repr__(self) -> str:
        return summary(self).text()

    def _repr_html_(self) -> str:
        return summary(self).html()

    def __getstate__(self) -> dict[str, Any]:
        # The objective may be a lambda, and a result has no need of it.
        return {**self.__dict__, "problem": Problem.from_json(self.problem.to_json())}
