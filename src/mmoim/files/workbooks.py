"""A table in an xlsx, xls or ods workbook."""

import json
import subprocess
import sys
from pathlib import Path

from mmoim.common import limits
from mmoim.common.validation import look_up, whole_number
from mmoim.files.layout import LINES_TO_SNIFF, Layout
from mmoim.files.tables import Row, Table
from mmoim.files.writing import unprotect

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LAUNCH = "import sys; sys.path[:] = sys.argv[1:]; from mmoim.files.sheets import main; main()"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


def read_workbook(path: Path, data: bytes, layout: Layout, sheet: str | int | None) -> Table:
    """The given sheet, or else the visible one whose header fits best."""
    sheets, hidden = _sheets(path, data)
    if sheet is None:
        name = _best_sheet(path, sheets, hidden, layout)
    else:
        name = _named(path, [*sheets], sheet)
    return layout.table(f"{path}, sheet {name!r}", sheets[name].__iter__)


def _sheets(path: Path, data: bytes) -> tuple[dict[str, list[Row]], list[str]]:
    # The reader lays a sheet out in full, and ends its process if a stray cell makes it too large.
    command = [sys.executable, "-c", _LAUNCH, *map(str, sys.path)]
    reader = subprocess.run(command, input=data, capture_output=True)
    answer = json.loads(reader.stdout) if reader.returncode == 0 else {}
    if "sheets" not in answer:
        too_large = (
            f"it is damaged, or a sheet spans more than the limit of {limits.WORKBOOK_CELLS:,} "
            "cells. Look for a stray cell far from the table"
        )
        raise ValueError(f"cannot read the workbook {path}: {answer.get('error', too_large)}")
    return {
        name: [Row(line, list(map(unprotect, cells))) for line, cells in rows]
        for name, rows in answer["sheets"].items()
    }, answer["hidden"]


def _best_sheet(path: Path, sheets: dict[str, list[Row]], hidden: list[str], layout: Layout) -> str:
    fits = {
        name: max(map(layout.name_count, rows[:LINES_TO_SNIFF]))
        for name, rows in sheets.items()
        if rows
    }
    unseen = [name for name in hidden if fits.pop(name, 0)]
    best = [name for name, count in fits.items() if count == max(fits.values())]
    if unseen and not any(fits.values()):
        raise ValueError(
            f"{path}: only the hidden sheet {unseen[0]!r} has the problem's names. Choose a sheet "
            "with sheet= or --sheet"
        )
    if not best:
        raise ValueError(f"{path} holds no rows of numbers")
    if len(best) > 1:
        raise ValueError(
            f"{path} has several sheets that could be meant: {best}. "
            "Choose one with sheet= or --sheet"
        )
    return best[0]


def _named(path: Path, names: list[str], sheet: str | int) -> str:
    try:
        if isinstance(sheet, str) and (sheet in names or not sheet.isdecimal()):
            return look_up("sheet", sheet, names)
        place = int(sheet) if isinstance(sheet, str) else sheet
        return names[whole_number("the number of the sheet", place, 1, len(names)) - 1]
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
