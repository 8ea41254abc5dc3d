"""A titled table for people: in a terminal, a notebook or a page. Cells are always plain text."""

import html
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

MOST_ROWS = 30
MOST_COLUMNS = 6
_LINE, _PLAIN_DIGITS = 100, 6


def printable(text: str) -> str:
    """Without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def short(value: Any) -> str:
    if value is None:
        return "-"
    return f"{value + 0.0:.4g}" if isinstance(value, float) else str(value)


def rounded_to(value: float, error: float) -> str:
    """To the second digit of its standard error."""
    if not 0 < error < math.inf:
        return short(value)
    digits = 1 - math.floor(math.log10(error))
    if not -_PLAIN_DIGITS <= digits <= _PLAIN_DIGITS:
        return f"{round(value, digits) + 0.0:.15g}"
    return f"{round(value, digits) + 0.0:.{max(digits, 0)}f}"


def with_error(value: float, error: float) -> str:
    return rounded_to(value, error) + f" ± {rounded_to(error, error)}" * bool(error)


def _width(text: str) -> int:
    return sum(
        2 if unicodedata.east_asian_width(c) in "WF" else not unicodedata.combining(c) for c in text
    )


@dataclass(frozen=True)
class Display:
    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()
    bold: frozenset[tuple[int, int]] = field(default_factory=frozenset)
    """The (row, column) of cells to stress."""
    wraps: bool = False
    """In a terminal, columns that do not fit go below the others, beside the first once more."""

    def text(self, *, styled: bool = False) -> str:
        lines = [printable(line) for line in self.title.split("\n") if line]
        table = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(_width, column)) for column in zip(*table, strict=True)]
        for number, columns in enumerate(self._blocks(widths) if self.rows else ()):
            lines += [""] * (number > 0)
            for i, row in enumerate(table, -1):
                cells = {j: row[j] + " " * (widths[j] - _width(row[j])) for j in columns}
                if styled:
                    cells |= {j: f"\x1b[1m{cells[j]}\x1b[0m" for j in cells if (i, j) in self.bold}
                lines.append("  " + "  ".join(cells.values()).rstrip())
        return "\n".join([*lines, *map(printable, self.notes)])

    def _blocks(self, widths: list[int]) -> Iterator[list[int]]:
        block = [0]
        for j in range(1, len(widths)):
            if self.wraps and len(block) > 1 and sum(widths[k] + 2 for k in (*block, j)) > _LINE:
                yield block
                block = [0]
            block.append(j)
        yield block

    def to_json(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("title", "header", "rows", "notes")}

    def html(self) -> str:
        def cell(i: int, j: int, text: str) -> str:
            return (
                f"<td><b>{html.escape(text)}</b></td>"
                if (i, j) in self.bold
                else f"<td>{html.escape(text)}</td>"
            )

        head = "".join(f"<th>{html.escape(name)}</th>" for name in self.header)
        body = "".join(
            f"<tr>{''.join(cell(i, j, text) for j, text in enumerate(row))}</tr>"
            for i, row in enumerate(self.rows)
        )
        table = (
            f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>" if body else ""
        )
        before, after = (
            "".join(f"<p>{html.escape(line)}</p>" for line in lines if line)
            for lines in (self.title.split("\n"), self.notes)
        )
        # The class keeps Jupyter from reading a name with dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{before}{table}{after}</div>'


def left_out(n_rows: int, row_kind: str, n_variables: int) -> list[str]:
    counts = ((n_rows - MOST_ROWS, row_kind), (n_variables - MOST_COLUMNS, "variable"))
    parts = [f"{count} more {kind}{'s' * (count > 1)}" for count, kind in counts if count > 0]
    return [f"Not shown: {' and '.join(parts)}."] if parts else []
