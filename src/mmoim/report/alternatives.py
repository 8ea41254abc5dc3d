"""The designs that offer one trade-off, as users see them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.analysis.claims.limits import held_by
from mmoim.analysis.findings import Findings
from mmoim.analysis.sets.gaps import Gap, first_in_words, gaps_of
from mmoim.analysis.survey import survey_of
from mmoim.common.arrays import Floats, Ints
from mmoim.common.errors import import_extra
from mmoim.common.words import count
from mmoim.files.writing import write_csv
from mmoim.report.differences import difference
from mmoim.report.display import MOST_ROWS, Display, left_out, short, with_error
from mmoim.report.summary import free_note, free_variables

_DIFFERENT = 0.05  # of a variable's range
_NEGLIGIBLE, _WORTH_NAMING = 1e-6, 10  # of the front's extent, and so many times that


@dataclass(frozen=True, eq=False, repr=False)
class Alternative:
    """One design: its `set` number and its values.

    Attributes:
        row: Its row in the result or, if it was refined, the row that it came from.
        held_by: {variable or constraint: the bound or limit on which the design rests}.
        behind: {objective: by how much it is worse than the best design, the others being equal}.
        margin_cost: After `refine` with errors, {objective: by how much the margin worsens it}.
    """

    row: int
    set: int
    X: Floats
    F: Floats
    design: dict[str, Any]
    extras: dict[str, Any] = field(default_factory=dict)
    held_by: dict[str, float] = field(default_factory=dict)
    behind: dict[str, float] = field(default_factory=dict)
    margin_cost: dict[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        kind = "Predicted alternative" if self.extras.get("predicted") is True else "Alternative"
        return f"<{kind} from set {self.set}: {self.design} gives {self.F.tolist()}>"


@dataclass(frozen=True, eq=False)
class Offer:
    """The values of one alternative. `limits` are those from which it keeps its margin."""

    row: int
    x: Floats
    f: Floats
    g: Floats
    extras: dict[str, Any]
    margin_cost: dict[str, Gap] = field(default_factory=dict)
    limits: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Refinement:
    target: str
    notes: list[str]
    n_evals: int


def offers_at(findings: Findings, rows: Ints) -> list[Offer]:
    extras = ({name: column[row] for name, column in findings.extras.items()} for row in rows)
    return [
        Offer(row, findings.X[row], findings.F[row], findings.G[row], own)
        for row, own in zip(rows.tolist(), extras, strict=True)
    ]


class Alternatives(Sequence[Alternative]):
    """One design per set, or per order or subset in it.

    The closest to the target comes first or, once they are refined, the best.

    Attributes:
        rows, X, F, G, designs, extras: The designs, as in the result.
        differences: {variable: spread among the designs as a share of its range}, largest first.
            It is 0 for a variable that hardly matters.
        notes: For refined designs, which sets cannot reach the target, and what it all cost.
        n_evals: The evaluations that were paid to refine them.
    """

    def __init__(
        self, findings: Findings, offers: list[Offer], refinement: Refinement | None = None
    ) -> None:
        space, n = findings.problem.space, len(offers)
        self._findings, self._offers, self._refinement = findings, offers, refinement
        self.rows = np.array([one.row for one in offers], dtype=np.int64)
        self.X, self.F, self.G = (
            np.reshape([getattr(one, part) for one in offers], (n, table.shape[1]))
            for part, table in zip("xfg", (findings.X, findings.F, findings.G), strict=True)
        )
        self.designs = [space.named(x) for x in self.X]
        self.extras = {name: [one.extras.get(name) for one in offers] for name in findings.extras}
        spreads = space.spreads(self.X) if n else np.zeros(len(space.names))
        spreads[free_variables(findings)] = 0
        pairs = zip(space.labels, spreads.tolist(), strict=True)
        self.differences = dict(sorted(pairs, key=lambda pair: -pair[1]))
        self.notes = list(refinement.notes) if refinement else []
        self.n_evals = refinement.n_evals if refinement else 0

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            refinement = self._refinement and replace(self._refinement, notes=[])
            return Alternatives(self._findings, self._offers[index], refinement)
        offer, extras = self._offers[index], {n: c[index] for n, c in self.extras.items()}
        behind, cost = (
            {name: gap.amount for name, gap in gaps.items()}
            for gaps in (self._gaps[index], offer.margin_cost)
        )
        values = self.X[index], self.F[index], self.designs[index], extras, self._held[index]
        return Alternative(offer.row, self._labels[index], *values, behind, cost)

    @property
    def _labels(self) -> list[int]:
        return list(self._findings.labels[self.rows].tolist())

    @cached_property
    def _held(self) -> list[dict[str, float]]:
        held = held_by(self._findings, self.X, self.G)
        return [own | offer.limits for own, offer in zip(held, self._offers, strict=True)]

    @cached_property
    def _gaps(self) -> list[dict[str, Gap]]:
        """Of a design with a margin, those that it has without."""
        findings, problem = self._findings, self._findings.problem
        costs = [
            [own[name].amount if name in own else 0.0 for name in problem.objectives]
            for own in (offer.margin_cost for offer in self._offers)
        ]
        F = self.F - np.reshape(costs, self.F.shape) * problem.signs
        if not (self._refinement and len(F)):
            is_behind = findings._is_dominated[self.rows] & findings.feasible
            gaps = gaps_of(findings, list(F[:, np.newaxis]))
            return [own if is_shown else {} for own, is_shown in zip(gaps, is_behind, strict=True)]
        # Refined designs meet their target only so closely, and are each other's counterparts.
        slack = _NEGLIGIBLE * survey_of(findings).front.scale
        least = dict(zip(problem.objectives, _WORTH_NAMING * slack, strict=True))
        return [
            {name: gap for name, gap in own.items() if gap.amount > least[name]}
            for own in gaps_of(findings, list(F[:, np.newaxis]), F - slack * problem.signs)
        ]

    def _table(self) -> list[list[Any]]:
        findings, has_marks = self._findings, bool(self._findings._is_dominated.any())
        marks = [[int(bool(gaps)) for gaps in self._gaps]] * has_marks
        rows = findings._plain(
            self.X,
            self.F,
            self.G,
            [*findings._error_columns(self.rows), *self.extras.values(), *marks, self._labels],
        )
        return [findings.columns(), *rows]

    def to_pandas(self) -> Any:
        """The designs as a DataFrame, indexed by their rows in the result."""
        header, *rows = self._table()
        return import_extra("pandas", "pandas").DataFrame(rows, self.rows, header)

    def to_csv(self, path: str | PathLike[str]) -> Path:
        """Write them as `Result.to_csv` does."""
        return write_csv(Path(path), self._table())

    def _title(self, differing: list[str]) -> str:
        findings = self._findings
        target = "this value" if findings.problem.n_obj == 1 else "this trade-off"
        target = self._refinement.target if self._refinement else target
        if not len(self) and self._refinement:
            return f"No set reaches {target}."
        if not len(self):
            return f"No set offers {target} within the limits. Try another target or wider limits."
        noun = "predicted " * findings.is_predicted + "refined " * bool(self._refinement) + "design"
        title = f"{count(len(self), noun)} for {target}"
        title += f", differing most in {', '.join(differing[:3])}" if differing else ""
        return title + ("" if findings.feasible else ". None of them is feasible")

    def _lines(self) -> Iterator[tuple[str, list[str]]]:
        """A star marks a value that rests on a limit."""
        findings, problem = self._findings, self._findings.problem
        errors = findings.F_error[self.rows].T
        texts = [list(map(with_error, *pair)) for pair in zip(self.F.T, errors, strict=True)]
        values: dict[str, list[Any]] = dict(zip(problem.objectives, texts, strict=True))
        cells = list(map(problem.space.cells, self.X))
        for name in problem.space.fields:
            values[name] = [own[name] for own in cells]
            if (whole := problem.space.combinatorial.get(name)) and len(set(values[name])) > 1:
                tuples = [design[name] for design in self.designs]
                values[f"{name}, unlike the first"] = [
                    difference(whole, t, tuples[0]) for t in tuples
                ]
        for constraint, g in zip(problem.constraints, self.G.T, strict=True):
            values.setdefault(constraint.name, g.tolist())
        for name, own in (values | self.extras).items():
            yield (
                name,
                [short(v) + " *" * (name in held) for v, held in zip(own, self._held, strict=True)],
            )
        costs = [offer.margin_cost for offer in self._offers]
        for name, gaps in (("dominated", self._gaps), ("the margin costs", costs)):
            if any(gaps):
                yield name, [first_in_words(findings, own) or "-" for own in gaps]

    def _display(self) -> Display:
        title = self._title(
            [name for name, share in self.differences.items() if share >= _DIFFERENT]
        )
        if not len(self):
            return Display(title, notes=self.notes)
        shown = self[:MOST_ROWS]
        notes = ["* This bound or constraint holds the design."] * any(shown._held)
        notes += [*free_note(self._findings), *left_out(len(self), "design", 0), *self.notes]
        header = ["set", *(str(label or "stray") for label in shown._labels)]
        rows = [[name, *cells] for name, cells in shown._lines()]
        if self._findings.problem.space.is_walked:  # whose designs are many, and their texts long
            header, *rows = map(list, zip(header, *rows, strict=True))
        return Display(title, header, rows, notes, wraps=True)

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()
