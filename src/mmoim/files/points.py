"""Reading a problem's points, and perhaps their values, from a table."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.files.columns import Note, find_columns, in_order, match_names
from mmoim.files.layout import spellings
from mmoim.files.reading import read_table
from mmoim.files.tables import Row, Table
from mmoim.files.trials import PARAMETER, STATE, as_plain_table, complete, is_of_trials, own_names
from mmoim.files.writing import unprotect
from mmoim.problem import Problem
from mmoim.problem.space import Space
from mmoim.problem.variables import is_text

# Rounding on saving may put a point on a bound a little outside it.
_ROUNDING = 1e-4


def read_matrix(path: Path, names: list[str]) -> Floats:
    """The columns `names` of a table of finite numbers."""
    table = read_table(path, names)
    values = table.numbers(find_columns(table, names, [], warnings.warn)[0])
    _check_finite(table, values, names)
    return values.copy()


def read_points(
    path: Path,
    problem: Problem,
    *,
    sheet: str | int | None = None,
    bounded: bool = True,
    note: Note = warnings.warn,
) -> tuple[Floats, Floats | None]:
    """X, and the outputs if the file has them all; NaN marks a missing output."""
    space = problem.space
    fields, variables = list(space.fields), space.variables | space.combinatorial
    texts = {name: variables[name] for name in fields if _is_written(space, name)}
    words = [str(one) for v in texts.values() for one in getattr(v, "choices", ())]
    words += [str(one) for v in texts.values() for one in getattr(v, "items", ())]
    labels = [*fields, *(problem.output_names or ["f1"])]
    table = read_table(path, [*labels, *(PARAMETER + name for name in fields)], words, sheet)
    if not any(name.startswith(PARAMETER) for name in labels):
        table = as_plain_table(table, list(problem.objectives), note)
    wanted = _output_names(table.header.cells if table.header else [], problem)
    names = list(dict.fromkeys(wanted))  # a limit on an objective has no column of its own
    places, outputs = find_columns(table, fields, names, note)
    if table.header and is_prediction(table.header.cells):
        outputs = []
    outputs = [outputs[names.index(name)] for name in wanted if outputs]

    inputs, numeric = dict(zip(fields, places, strict=True)), [n for n in fields if n not in texts]
    values = table.numbers([*(inputs[name] for name in numeric), *outputs])
    X = np.zeros((len(values), problem.n_var))
    X[:, [space.fields[name] for name in numeric]] = values[:, : len(numeric)]
    _check_finite(table, X, space.names)
    for name, variable in texts.items():
        own = space.slices[name] if name in space.combinatorial else space.fields[name]
        X[:, own] = [_code(table, row, inputs[name], variable) for row in table.rows()]
    Y = values[:, len(numeric) :].copy() if outputs else None
    if not bounded:
        return X, Y
    slack = _ROUNDING * (space.upper - space.lower) * ~space.discrete
    rows = rows_within(space, X, table.place, lambda i: table.line_of(table.row(i)), note, slack)
    return space.snapped(X[rows]), None if Y is None else Y[rows]


def is_prediction(header: list[Any]) -> bool:
    """Whether a table is that of `Result.predicted`, whose values must not pass for evaluations."""
    return "predicted" in header and any(str(cell).endswith(" uncertainty") for cell in header)


def rows_within(
    space: Space, X: Floats, place: str, name: Callable[[int], str], note: Note, slack: Any = 0.0
) -> Ints:
    """The rows that lie in the space. The others get a note, or an error if none is left."""
    wrong = space.invalid(X, slack)
    rows = np.flatnonzero(~wrong.any(axis=1))
    if len(rows) < len(X):
        i, j = np.argwhere(wrong)[0].tolist()
        example = f"{name(i)}: {space.complaint(j, X[i])}"
        if not len(rows):
            raise ValueError(f"{place}, {example}" + ". No other row fits either" * (len(X) > 1))
        note(
            f"{len(X) - len(rows):,} of the {len(X):,} rows of {place} were left out, since the "
            f"problem does not allow them. The first is {example}."
        )
    return rows


def with_known_names(frame: Any, problem: Problem, note: Note) -> Any:
    """A DataFrame whose labels and texts are the problem's, as far as they stand for those."""
    space, cells = problem.space, [unprotect(str(label)) for label in frame.columns]
    if is_of_trials(cells) and not any(name.startswith(PARAMETER) for name in space.names):
        frame = frame[complete(frame[STATE].tolist(), "initial", note)] if STATE in cells else frame
        cells = own_names(cells, list(problem.objectives))
    names = list(dict.fromkeys([*space.fields, *space.declared, *_output_names(cells, problem)]))
    found = match_names(cells, names, "initial", note)
    if not found and any(isinstance(label, str) for label in frame.columns):
        note(in_order("initial", list(space.fields)))
    own = {j: name for name, j in found.items()}
    labels = [own.get(j, f"{label}_" if label in found else label) for j, label in enumerate(frame)]
    frame = frame.set_axis(labels, axis=1)
    texts = (name for name in found if _is_written(space, name))
    return frame.assign(**{name: frame[name].map(_as_written) for name in texts})


def _is_written(space: Space, name: str) -> bool:
    """Whether a table holds it as text."""
    return name in space.combinatorial or is_text(space.variables.get(name))


def _as_written(value: Any) -> Any:
    return unprotect(value) if isinstance(value, str) else value


def _output_names(header: list[str], problem: Problem) -> list[str]:
    if problem.n_obj:
        return problem.output_names
    labels, count = {spelling for cell in header for spelling in spellings(cell)}, 0
    while f"f{count + 1}" in labels:
        count += 1
    return problem.with_objectives(count).output_names if count > 1 else []


def _check_finite(table: Table, values: Floats, names: list[str]) -> None:
    if not np.isfinite(values).all():
        i, j = np.argwhere(~np.isfinite(values))[0]
        raise table.error(table.row(i), f"{names[j]} is missing or not finite")


def _code(table: Table, row: Row, column: int, variable: Any) -> Any:
    cell, code = row.cells[column], getattr(variable, "code", None) or variable.codes
    try:
        return code(cell)
    except ValueError as error:
        # A spreadsheet writes the choice 2.0 as 2, and 2.5 perhaps as 2,5.
        try:
            return code(float(cell.replace(",", ".")))
        except ValueError:
            raise table.error(row, str(error)) from None
