"""Writing files whole or not at all, and CSV in which text stays text in a spreadsheet."""

import csv
import io
import os
import re
import stat
from collections.abc import Iterable
from pathlib import Path
from typing import Any

# A spreadsheet would run these as formulas, or turn them into numbers, dates or truth values.
# It leaves a table's "mean (std)" alone.
_REINTERPRETED = re.compile(
    r"""(?![\d.]+e[-+]\d+\ \() [\s'=+\-@\d.,($€£\#]
    | (true|false)$
    | (jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\s\-/.]*\d""",
    re.IGNORECASE | re.VERBOSE,
)


def write_text(path: Path, text: str, encoding: str = "utf-8") -> Path:
    """Replace a file in one step, so that a full disk cannot destroy the old one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists() and not path.is_file():  # a pipe or device must not be replaced
        path.write_bytes(text.encode(encoding, errors="replace"))
        return path
    target = path.resolve()  # a link stays one
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        draft.touch()
        if target.exists():
            draft.chmod(target.stat().st_mode | stat.S_IWUSR)
        draft.write_bytes(text.encode(encoding, errors="replace"))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    return path


def protect(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would not leave alone."""
    return f"'{text}" if _REINTERPRETED.match(text) else text


def unprotect(cell: str) -> str:
    """Undo `protect`."""
    return cell[1:] if cell.startswith("'") and _REINTERPRETED.match(cell[1:]) else cell


def csv_line(row: Iterable[Any]) -> str:
    cells = [c if isinstance(c, int | float) else protect("" if c is None else str(c)) for c in row]
    # Some spreadsheets split at semicolons or tabs, which could bare a formula inside a cell.
    splits = any(isinstance(cell, str) and re.search(r"[;\t]", cell) for cell in cells)
    line = io.StringIO()
    csv.writer(line, quoting=csv.QUOTE_NONNUMERIC if splits else csv.QUOTE_MINIMAL).writerow(cells)
    return line.getvalue()


def write_csv(path: Path, rows: Iterable[Iterable[Any]]) -> Path:
    text = "".join(csv_line(row) for row in rows)
    # Without a byte-order mark, Excel reads UTF-8 in the local code page.
    return write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")
