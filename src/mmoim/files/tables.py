"""A table as text, whatever file it came from, and its cells as numbers.

Rows are read anew for each pass, so that a large file is never held as Python objects.
"""

import math
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from mmoim.common.arrays import Floats

_DIGITS = r"(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?"
_WITHOUT_E = r"(\d?\.\d+|\d\.)([-+]\d{3})"  # Fortran drops the E to fit three digits
NUMBER = re.compile(rf"[-+]?({_DIGITS}|{_WITHOUT_E}|inf|infinity|nan)", re.IGNORECASE | re.ASCII)
MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none"}


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str = ""
    """The whole line, if blanks part its cells."""


Rows = Callable[[], Iterator[Row]]


def plain(cell: str) -> str:
    return cell.strip().removeprefix("'").replace("\u2212", "-")


def as_number(text: str) -> float:
    """Of text that matches NUMBER."""
    text = text.replace(",", ".").lower().replace("d", "e")
    try:
        return float(text)
    except ValueError:
        return float(re.sub(_WITHOUT_E, r"\1e\2", text))


@dataclass(frozen=True)
class Table:
    place: str
    """The file, and the sheet if it has any."""
    header: Row | None
    rows: Rows
    delimiter: str = ""
    """Empty unless it is a text file."""
    remark: Row | None = None
    """A line above the data that was not taken for the header, but could be one."""

    def row(self, i: int) -> Row:
        return next(islice(self.rows(), i, None))

    def line_of(self, row: Row) -> str:
        return f"{'line' if self.delimiter else 'row'} {row.line}"

    def error(self, row: Row, message: str) -> ValueError:
        return ValueError(f"{self.place}, {self.line_of(row)}: {message}")

    def numbers(self, columns: Sequence[int]) -> Floats:
        """The values of some columns, with NaN for an empty cell."""
        values, n_rows, marks = array("d"), 0, _DecimalMarks()
        for row in self.rows():
            n_rows += 1
            for j in columns:
                if NUMBER.fullmatch(cell := plain(row.cells[j])):
                    marks.note(row, cell)
                    values.append(as_number(cell))
                elif cell.lower() in _MISSING:
                    values.append(math.nan)
                else:
                    cure = ". Open and save the workbook, so that it is calculated"
                    is_formula = cell.startswith("=") and not self.delimiter
                    raise self.error(row, f"{cell[:40]!r} is not a plain number{cure * is_formula}")
        marks.check(self)
        return np.frombuffer(values).reshape(n_rows, len(columns))


class _DecimalMarks:
    """1,234 is 1.234 or 1234. Only another number, such as 0,5, can show which."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[Row, str]] = {}
        self._counts = {",": 0, ".": 0}
        self._proven: set[str] = set()

    def note(self, row: Row, cell: str) -> None:
        if (mark := "," if "," in cell else ".") in cell:
            self._counts[mark] += 1
            if mark not in self._proven:
                self._first.setdefault(mark, (row, cell))
                if not MAYBE_THOUSANDS.fullmatch(cell):
                    self._proven.add(mark)

    def check(self, table: Table) -> None:
        # In a workbook, a point is ours: it stands in a cell that holds a true number.
        if len(self._first) == 2 and table.delimiter:
            row, cell = self._first[min(self._counts, key=self._counts.__getitem__)]
            raise table.error(
                row, f"{cell!r} is ambiguous: the file has both decimal commas and decimal points"
            )
        mark = "," if "," in self._first or table.delimiter != ";" else "."
        if mark in self._first and mark not in self._proven:
            row, cell = self._first[mark]
            cure = (
                "Save the file with commas between columns, decimal points and no thousands marks"
            )
            raise table.error(
                row,
                f"{cell!r} is ambiguous: its mark may stand before decimals or before thousands. "
                + (cure if table.delimiter else "Store it as a number, not as text"),
            )
