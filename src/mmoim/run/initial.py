"""Points from outside a run, with or without their values."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.common.arrays import Bools, Floats
from mmoim.common.validation import labelled_rows, unwrapped
from mmoim.files.columns import Note
from mmoim.files.points import is_prediction, read_points, rows_within, with_known_names
from mmoim.problem import Measured, Problem
from mmoim.problem.constraints import is_answer
from mmoim.problem.outputs import Vectors
from mmoim.result import Result
from mmoim.run.ledger import Ledger
from mmoim.run.loading import load
from mmoim.storage.journal import StoredRun


@dataclass(frozen=True)
class Initial:
    X: Floats
    outputs: Floats | None
    """A row with NaN is still to be evaluated, unless it shows a broken constraint."""
    margins: Floats | None = None
    extras: list[dict[str, Any]] | None = None
    vectors: list[Vectors] | None = None
    notes: tuple[str, ...] = ()

    def rows(self, is_kept: Bools) -> "Initial":
        if self.outputs is None:
            return replace(self, X=self.X[is_kept])
        measured = Measured(self.outputs, self.margins, self.extras, self.vectors)
        return Initial(self.X[is_kept], *measured.rows(is_kept), self.notes)

    def valued(self, problem: Problem) -> Bools:
        if self.outputs is None:
            return np.zeros(len(self.X), dtype=bool)
        return is_answer(problem.constraints, self.outputs)


def read_initial(problem: Problem, given: Any, sheet: str | int | None = None) -> Initial | None:
    """From a table file, a run's directory, a Result, points, or points with their values."""
    if sheet is not None and not isinstance(given, str | PathLike):
        raise ValueError("sheet goes with an initial workbook")
    if given is None:
        return None
    notes: list[str] = []
    initial = _read(problem, given, sheet, notes.append)
    if initial.outputs is not None and not problem.noisy:
        rows = initial.valued(problem)
        both = np.nan_to_num(np.hstack([initial.X, initial.outputs])[rows])
        if n_more := len(np.unique(both, axis=0)) - len(np.unique(initial.X[rows], axis=0)):
            notes.append(
                f"{n_more:,} of the initial results repeat a design with other values. Only the "
                "first values of each design were taken. noisy=True keeps them all."
            )
    return replace(initial, notes=tuple(notes))


def _read(problem: Problem, given: Any, sheet: str | int | None, note: Note) -> Initial:
    if isinstance(given, str | PathLike) and Path(given).expanduser().is_dir():
        given = load(given).designs  # for a model that has changed, so without their values
    if isinstance(given, str | PathLike):
        X, outputs = read_points(Path(given).expanduser(), problem, sheet=sheet, note=note)
        return Initial(X, outputs if outputs is None else _up_to_date(problem, X, outputs))
    if isinstance(given, Result) and given.is_predicted:  # its values are yet to be paid for
        return Initial(problem.space.points("initial", given.designs), None)
    if isinstance(given, Result):
        return _from_result(problem, given, note)
    if hasattr(given, "columns"):
        given = with_known_names(given, problem, note)
        if not is_prediction(list(given)) and any(
            name in given for name in problem.objectives or ["f1"]
        ):
            names = problem.objectives or [n for n in given if re.fullmatch(r"f\d+", str(n))]
            problem, given = problem.with_objectives(len(names)), (given, given)
    if not (isinstance(given, tuple) and len(given) == 2 and is_table(given[0])):
        return Initial(problem.space.points("initial", given), None)
    X = problem.space.unchecked_points("initial", given[0])
    values = _rows_of_values(problem, given[1], len(X))
    rows = rows_within(problem.space, X, "initial", lambda i: f"row {i}", note)
    X = problem.space.snapped(X[rows])
    return Initial(X, *read_values(problem, X, [values[i] for i in rows]))


def _from_result(problem: Problem, given: Result, note: Note) -> Initial:
    known, space = problem.with_objectives(given.F.shape[1]), problem.space
    theirs = [*given.problem.space.names, *given.problem.output_names]
    if theirs != (ours := [*space.names, *known.output_names]):
        raise ValueError(
            f"initial is a result with the columns {theirs}, but this problem has {ours}"
        )
    # A mean would pass for one draw, so the draws themselves are taken.
    source = given.evaluations if problem.noisy and given.problem.noisy else given
    X = space.unchecked_points("initial", list(map(given.problem.space.named, source.X)))
    rows, outputs = (
        rows_within(space, X, "initial", "row {}".format, note),
        np.hstack([source.F, source.G]),
    )
    if source is not given:
        rows = np.array(rows)[is_answer(problem.constraints, outputs[rows])]
    X, outputs = space.snapped(X[rows]), outputs[rows]
    extras = [{name: column[i] for name, column in source.extras.items()} for i in rows]
    return Initial(X, _up_to_date(problem, X, outputs), None, extras)


def _up_to_date(problem: Problem, X: Floats, outputs: Floats) -> Floats:
    """A violation of one of SciPy's constraints holds only for the limits that it had then."""
    for j, constraint in enumerate(problem.constraints, -len(problem.constraints)):
        if constraint.takes_arrays:
            outputs[:, j] = [problem.probe(constraint, x)[0] for x in X]
    return outputs


def is_table(given: Any) -> bool:
    """Whether this is several points, not one."""
    given = _as_array(given)
    is_sized = (isinstance(given, Sequence) or getattr(given, "ndim", 0) > 0) and len(given) > 0
    return is_sized and (isinstance(given[0], Sequence | Mapping) or np.ndim(given[0]) > 0)


def _as_array(given: Any) -> Any:
    """An array of another library as NumPy's; anything else as it is."""
    is_foreign = hasattr(given, "__array__") and not isinstance(given, np.ndarray | np.generic)
    return np.asarray(unwrapped(given)) if is_foreign else given


def _rows_of_values(problem: Problem, values: Any, count: int) -> Any:
    values = _as_array(labelled_rows(values, list(dict.fromkeys(problem.output_names))))
    if not isinstance(values, Sequence | np.ndarray) or len(values) != count:
        got = len(values) if isinstance(values, Sequence | np.ndarray) else repr(values)
        raise ValueError(f"expected one row of values for each of {count} points, got {got}")
    return values


def read_values(problem: Problem, X: Floats, values: Any) -> Measured:
    """What the objective returned for each row of X, as outputs. None gives a row of NaN."""
    values = _rows_of_values(problem, values, len(X))
    if not len(X):
        return Measured(np.empty((0, 0)))
    rows = [np.nan if row is None else row for row in values]
    return problem.completed(X, problem.read_each(X, rows, is_told=True))


def check_affordable(
    problem: Problem, initial: Initial | None, budget: int, record: StoredRun | None = None
) -> None:
    if initial is None:
        return
    keys = [x.tobytes() for x in problem.space.keys(initial.X[~initial.valued(problem)])]
    recorded = {x.tobytes() for x in (problem.space.keys(record.X) if record and keys else ())}
    unpaid = keys if problem.noisy else set(keys) - recorded
    spent = int((~record.given).sum()) if record else 0
    if unpaid and len(unpaid) > budget - spent:
        used = f", of which {spent:,} are spent. Raise it to {spent + len(unpaid):,}" * (spent > 0)
        raise ValueError(
            f"initial has {len(unpaid)} points without values, but the budget is {budget}{used}"
        )


def enter(ledger: Ledger, initial: Initial | None) -> None:
    """Add points to a run. Those with values are free; the others await evaluation."""
    if initial is None:
        return
    ledger.notes += initial.notes
    for note in initial.notes:
        warnings.warn(note, stacklevel=2)
    X, outputs, valued = initial.X, initial.outputs, initial.valued(ledger.problem)
    if outputs is not None and valued.any():
        measured = Measured(outputs, initial.margins, initial.extras, initial.vectors)
        ledger.check_width(measured)
        ids, rows = np.unique(ledger.open(X[valued], len(X), given=True), return_index=True)
        awaited = np.isnan(ledger.history.violation[ids])
        ledger.record(ids[awaited], *measured.rows(valued).rows(rows[awaited]))
    ledger.open(X[~valued], len(X))
