"""The designs that offer one trade-off, as users see them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mmoim.analysis.findings import Findings
from mmoim.common.arrays import Floats, Ints
from mmoim.common.words import count
from mmoim.report.display import Display, solutions_display
from mmoim.report.summary import free_note, free_variables

_DIFFERENT, _MOST_EXTRAS = 0.05, 4


@dataclass(frozen=True, eq=False, repr=False)
class Alternative:
    """One design: its `row` in the result, its `set` number, and its values."""

    row: int
    set: int
    X: Floats
    F: Floats
    design: dict[str, Any]
    extras: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        kind = "Predicted alternative" if self.extras.get("predicted") is True else "Alternative"
        return f"<{kind} from set {self.set}: {self.design} gives {self.F.tolist()}>"


class Alternatives(Sequence[Alternative]):
    """One design per set, the closest to the target first.

    Attributes:
        rows, X, F, designs, extras: The designs, as in the result.
        differences: {variable: spread among the designs as a share of its range}, largest first.
            It is 0 for a variable that hardly matters.
    """

    def __init__(self, findings: Findings, rows: Ints) -> None:
        space = findings.problem.space
        self._findings, self.rows = findings, rows
        self.X, self.F = findings.X[rows], findings.F[rows]
        self.designs = [space.named(x) for x in self.X]
        self.extras = {n: [column[i] for i in rows] for n, column in findings.extras.items()}
        spreads = space.spreads(self.X) if len(rows) else np.zeros(len(space.names))
        spreads[free_variables(findings)] = 0
        pairs = zip(space.names, spreads.tolist(), strict=True)
        self.differences = dict(sorted(pairs, key=lambda pair: -pair[1]))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Alternatives(self._findings, self.rows[index])
        row = int(self.rows[index])
        label = int(self._findings.labels[row])
        extras = {name: column[index] for name, column in self.extras.items()}
        return Alternative(row, label, self.X[index], self.F[index], self.designs[index], extras)

    def to_pandas(self) -> Any:
        """The designs as a DataFrame, indexed by their rows in the result."""
        return self._findings.to_pandas().iloc[self.rows]

    def _display(self) -> Display:
        target = "value" if self._findings.problem.n_obj == 1 else "trade-off"
        if not len(self):
            return Display(f"No set offers this {target} within the limits.")
        differing = [name for name, share in self.differences.items() if share >= _DIFFERENT]
        noun = "predicted design" if self._findings.is_predicted else "design"
        title = f"{count(len(self), noun)} for this {target}"
        title += f", differing most in {', '.join(differing[:3])}" if differing else ""
        title += "" if self._findings.feasible else ". None of them is feasible"
        labels = self._findings.labels[self.rows].tolist()
        outputs = dict(zip(self._findings.problem.objectives, self.F.T.tolist(), strict=True))
        outputs |= dict(list(self.extras.items())[:_MOST_EXTRAS])
        free = {self._findings.problem.space.names[j] for j in free_variables(self._findings)}
        telling = [name for name in self.differences if name not in free]
        table = solutions_display(title, labels, outputs, self.designs, telling)
        return replace(table, notes=[*free_note(self._findings), *table.notes])

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()
