"""Reading a problem's points, and perhaps their values, from a table."""

from pathlib import Path

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.common.validation import fold, unknown
from mmoim.files.tables import Table, read_table, uncommented
from mmoim.problem import Problem
from mmoim.problem.variables import Categorical

# Rounding on saving may put a point on a bound a little outside it.
_ROUNDING = 1e-4


def read_matrix(path: Path, names: list[str]) -> Floats:
    """The columns `names` of a table of finite numbers."""
    table = read_table(path, names)
    columns = _columns(table, names, [])[0]
    return _finite(table, columns, names)


def read_points(
    path: Path, problem: Problem, *, bounded: bool = True
) -> tuple[Floats, Floats | None]:
    """X, and the outputs if the file has them all; NaN marks a missing output."""
    space = problem.space
    categories = {
        j: v for j, v in enumerate(space.variables.values()) if isinstance(v, Categorical)
    }
    words = [str(choice) for variable in categories.values() for choice in variable.choices]
    table = read_table(path, [*space.names, *problem.output_names], words)
    wanted = _output_names(table, problem)
    names = list(dict.fromkeys(wanted))  # a limit on an objective has no column of its own
    inputs, outputs = _columns(table, space.names, names)
    outputs = [outputs[names.index(name)] for name in wanted if outputs]

    numeric = [j for j in range(problem.n_var) if j not in categories]
    X = np.empty((len(table.rows), problem.n_var))
    values = table.numbers([*(inputs[j] for j in numeric), *outputs])
    X[:, numeric] = _finite(table, [inputs[j] for j in numeric], [space.names[j] for j in numeric])
    for j, variable in categories.items():
        X[:, j] = [_code(table, i, inputs[j], variable) for i in range(len(X))]
    Y = np.array([values[column] for column in outputs]).T.copy() if outputs else None
    if not bounded:
        return X, Y
    slack = _ROUNDING * (space.upper - space.lower) * ~space.discrete
    wrong = space.invalid(X, slack)
    if wrong.any():
        i, j = np.argwhere(wrong)[0]
        raise table.error(table.rows[i], space.complaint(j, X[i, j]))
    return np.clip(X, space.lower, space.upper) + 0.0, Y


def _output_names(table: Table, problem: Problem) -> list[str]:
    if problem.n_obj:
        return problem.output_names
    header = {fold(cell) for cell in table.header.cells} if table.header else set()
    count = 0
    while f"f{count + 1}" in header:
        count += 1
    return problem.with_objectives(count).output_names if count > 1 else []


def _columns(table: Table, inputs: list[str], outputs: list[str]) -> tuple[list[int], list[int]]:
    """Where the inputs are, and the outputs if the table has them all."""
    header, width = table.header, len(table.rows[0].cells) if table.rows else 0
    if not table.rows:
        raise ValueError(f"{table.path} holds no rows of numbers")
    if header is None and table.rows[0].cells == [str(j) for j in range(width)] and width > 1:
        rest = [cell for row in table.rows[1:] for cell in row.cells]
        if rest and not any(cell.isdecimal() for cell in rest):
            raise table.error(
                table.rows[0], "this may be a point or pandas' header. Name the columns"
            )
    # Variables without names of their own are known by their position.
    if (
        header
        and inputs[0] == "x1"
        and not {fold(uncommented(c)) for c in header.cells} & {*inputs, *outputs}
    ):
        header = header if width != len(inputs) else None
    if header is None:
        full_width = len(inputs) + len(outputs)
        if width not in (len(inputs), full_width):
            valued = f", or {full_width} with {', '.join(outputs)}" if outputs else ""
            raise table.error(
                table.rows[0],
                f"{width} columns and no header, but one row per point needs {len(inputs)} "
                f"({', '.join(inputs[:10])}){valued}. Add a header that names the columns",
            )
        return list(range(len(inputs))), list(range(len(inputs), width))

    everything = [*inputs, *outputs]
    inexact = [name for name in everything if name not in header.cells]
    found: dict[str, int] = {}
    for j, cell in enumerate(header.cells):
        matches = [name for name in everything if name == cell]
        matches = matches or [name for name in inexact if fold(name) == fold(uncommented(cell))]
        if len(matches) > 1 or (matches and matches[0] in found):
            raise table.error(header, f"the column {cell!r} is ambiguous: two names look alike")
        found |= dict.fromkeys(matches, j)
    others = [cell for j, cell in enumerate(header.cells) if j not in found.values()]
    has_outputs = any(name in found for name in outputs)
    for name in everything if has_outputs else inputs:
        if name not in found:
            hint = (
                unknown("", name, others)
                .partition(". ")[2]
                .replace("Choose from", "The others are")
            )
            raise table.error(
                header, f"no column is named {name!r}. {hint if others else ''}".strip()
            )
    return [found[name] for name in inputs], [found[name] for name in outputs if has_outputs]


def _finite(table: Table, columns: list[int], names: list[str]) -> Floats:
    values = table.numbers(columns)
    A = np.array([values[column] for column in columns]).reshape(len(columns), len(table.rows)).T
    if not np.isfinite(A).all():
        i, j = np.argwhere(~np.isfinite(A))[0]
        raise table.error(table.rows[i], f"{names[j]} is missing or not finite")
    return A.copy()


def _code(table: Table, i: int, column: int, variable: Categorical) -> int:
    cell = table.rows[i].cells[column]
    try:
        return variable.code(cell)
    except ValueError as error:
        # A spreadsheet writes the choice 2.0 as 2, and 2.5 perhaps as 2,5.
        try:
            return variable.code(float(cell.replace(",", ".")))
        except ValueError:
            raise table.error(table.rows[i], str(error)) from None
