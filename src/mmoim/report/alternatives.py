"""The designs that offer one trade-off, as users see them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mmoim.analysis.claims.limits import held_by
from mmoim.analysis.findings import Findings
from mmoim.analysis.sets.gaps import Gap, gaps_of, in_words
from mmoim.common.arrays import Floats, Ints
from mmoim.common.words import count, listed
from mmoim.report.display import MOST_ROWS, Display, solutions_display
from mmoim.report.summary import free_note, free_variables

_DIFFERENT, _MOST_EXTRAS = 0.05, 4


@dataclass(frozen=True, eq=False, repr=False)
class Alternative:
    """One design: its `row` in the result, its `set` number, and its values.

    Attributes:
        held_by: {variable or constraint: the bound or limit on which the design rests}.
        behind: {objective: by how much it is worse than the best design, the others being equal}.
    """

    row: int
    set: int
    X: Floats
    F: Floats
    design: dict[str, Any]
    extras: dict[str, Any] = field(default_factory=dict)
    held_by: dict[str, float] = field(default_factory=dict)
    behind: dict[str, float] = field(default_factory=dict)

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
        values = self.X[index], self.F[index], self.designs[index], extras
        behind = {name: gap.amount for name, gap in self._gaps(row).items()}
        held = held_by(self._findings, self.X[index], self._findings.G[row])
        return Alternative(row, label, *values, held, behind)

    def _gaps(self, row: int) -> dict[str, Gap]:
        findings = self._findings
        is_behind = findings._is_dominated[row] and findings.feasible
        return gaps_of(findings, findings.F[[row]]) if is_behind else {}

    def _marks(self) -> dict[str, list[str]]:
        """The columns that say which designs are dominated, and what holds each."""
        objectives, shown = self._findings.problem.objectives, self[:MOST_ROWS]
        gaps = (list(self._gaps(one.row).items()) for one in shown)
        marks = {
            "dominated": [in_words(*own[0], objectives[own[0][0]]) if own else "" for own in gaps],
            "held by": [listed(f"{n} = {at:g}" for n, at in one.held_by.items()) for one in shown],
        }
        return {
            name: [cell or "-" for cell in cells] for name, cells in marks.items() if any(cells)
        }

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
        marks, notes = self._marks(), [*free_note(self._findings), *table.notes]
        rows = [[*row, *own] for row, *own in zip(table.rows, *marks.values(), strict=True)]
        return Display(table.title, [*table.header, *marks], rows, notes)

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()
