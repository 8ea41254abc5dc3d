"""Which column of a table holds which variable or output."""

import difflib
from collections.abc import Callable
from itertools import islice

from mmoim.common.validation import fold
from mmoim.common.words import listed
from mmoim.files.layout import LINES_TO_SNIFF, spellings
from mmoim.files.tables import Table

Note = Callable[[str], None]
"""Takes a remark for the user."""

_NEARLY, _PERHAPS = 0.75, 0.5  # how alike two names are


def find_columns(
    table: Table, inputs: list[str], outputs: list[str], note: Note
) -> tuple[list[int], list[int]]:
    """Where the inputs are, and the outputs if the table has them all."""
    header, first = table.header, next(table.rows(), None)
    if first is None:
        raise ValueError(f"{table.place} holds no rows of numbers")
    if header is None:
        columns = _by_position(table, inputs, outputs)
        if table.remark:
            note(in_order(f"{table.place}, {table.line_of(table.remark)}", inputs))
        return columns
    where = f"{table.place}, {table.line_of(header)}"
    remarks: list[str] = []
    found = match_names(header.cells, [*inputs, *outputs], where, remarks.append)
    # Variables without names of their own are known by their position.
    if not found and inputs[0] == "x1" and len(first.cells) == len(inputs):
        note(in_order(where, inputs))
        return list(range(len(inputs))), []
    others = [cell for j, cell in enumerate(header.cells) if j not in found.values()]
    has_outputs = any(name in found for name in outputs)
    for name in [*inputs, *outputs] if has_outputs else inputs:
        if name not in found:
            raise table.error(header, f"no column is named {name!r}.{_hint(name, others)}")
    for remark in remarks:
        note(remark)
    return [found[name] for name in inputs], [found[name] for name in outputs if has_outputs]


def in_order(where: str, inputs: list[str]) -> str:
    return (
        f"{where}: these names are not the problem's, so the columns were taken in order, as "
        f"{listed(inputs)}. Rename them if that is wrong."
    )


def match_names(cells: list[str], names: list[str], where: str, note: Note) -> dict[str, int]:
    """The column of each name that has one. An exact name beats a loose one, and that a unit."""
    found: dict[str, int] = {}
    for looseness, readings in enumerate([cells, *zip(*map(spellings, cells), strict=True)]):
        spelt = {name: fold(name) if looseness else name for name in names if name not in found}
        for j, reading in enumerate(readings):
            matches = [name for name in spelt if spelt[name] == reading]
            if matches and j not in found.values():
                if len(matches) > 1 or matches[0] in found:
                    raise ValueError(
                        f"{where}: the column {cells[j]!r} is ambiguous: two names look alike"
                    )
                found[matches[0]] = j
    for j, cell in enumerate(cells):
        if j not in found.values() and (nearest := _nearest(cell, names, _NEARLY)):
            note(f"{where}: the column {cell!r} is ignored. Did you mean {nearest!r}?")
    return found


def _nearest(text: str, choices: list[str], likeness: float) -> str | None:
    by_spelling = {spellings(choice)[1]: choice for choice in choices}
    nearest = difflib.get_close_matches(spellings(text)[1], by_spelling, 1, likeness)
    return by_spelling[nearest[0]] if nearest else None


def _hint(name: str, others: list[str]) -> str:
    if nearest := _nearest(name, others, _PERHAPS):
        return f" Did you mean {nearest!r}?"
    return f" The others are {listed(map(repr, others))}" if others else ""


def _by_position(
    table: Table, inputs: list[str], outputs: list[str]
) -> tuple[list[int], list[int]]:
    first, *rest = islice(table.rows(), LINES_TO_SNIFF)
    width, full_width = len(first.cells), len(inputs) + len(outputs)
    is_count = width > 1 and first.cells == [str(j) for j in range(width)]
    if is_count and rest and not any(cell.isdecimal() for row in rest for cell in row.cells):
        raise table.error(first, "this may be a point or pandas' header. Name the columns")
    if width not in (len(inputs), full_width):
        valued = f", or {full_width} with {', '.join(outputs)}" if outputs else ""
        raise table.error(
            first,
            f"{width} columns and no header, but one row per point needs {len(inputs)} "
            f"({', '.join(inputs[:10])}){valued}. Add a header that names the columns",
        )
    return list(range(len(inputs))), list(range(len(inputs), width))
