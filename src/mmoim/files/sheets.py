"""A small program that turns a workbook on its standard input into the text of its cells."""

import contextlib
import html
import io
import json
import posixpath
import re
import sys
import zipfile
from collections import defaultdict
from typing import Any
from xml.etree import ElementTree

from mmoim.common import limits

_STRAY = "Look for a stray cell far from the table"
_MOST_MEMORY = 3 * 2**30
_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"([^>/]*)>(.*?)</c>', re.DOTALL)
_FORMULA, _VALUE = re.compile(rb"<f\b[^>]*?(?:/>|>([^<]*))"), re.compile(rb"<v>([^<]+)")

Cells = dict[int, dict[int, str]]
"""By row and column, both from 0."""


class _TooLarge(Exception):
    pass


def main() -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    answer: dict[str, Any]
    try:
        answer = _read(sys.stdin.buffer.read())
    except _TooLarge as error:
        answer = {"error": str(error)}
    except Exception as error:
        cause = "Is it damaged, or protected by a password?"
        answer = {"error": f"{error}. {_STRAY if 'limit' in str(error) else cause}"}
    json.dump(answer, sys.stdout)


def _read(data: bytes) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    unseen = _unseen_cells(_archive(data)) if data.startswith(b"PK") else {}
    book, sheets, n_cells = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}, 0
    for name in book.sheet_names:
        sheet, cells = book.get_sheet_by_name(name), unseen.get(name, defaultdict(dict))
        if (n_cells := n_cells + sheet.height * sheet.width) > limits.WORKBOOK_CELLS:
            raise _TooLarge(
                f"its sheets span more than the limit of {limits.WORKBOOK_CELLS:,} cells. "
                f"{_STRAY} in {name!r}"
            )
        top, left = sheet.start or (0, 0)
        for i, row in enumerate(sheet.to_python(), top):
            for j, text in enumerate(map(_text, row), left):
                if text:
                    cells[i].setdefault(j, text)
        columns = sorted({j for row in cells.values() for j in row})
        sheets[name] = [(i + 1, [cells[i].get(j, "") for j in columns]) for i in sorted(cells)]
    hidden = [one.name for one in book.sheets_metadata if one.visible != SheetVisibleEnum.Visible]
    return {"sheets": sheets, "hidden": hidden}


def _text(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()


def _archive(data: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
        limit = limits.UNPACKED_WORKBOOK_BYTES // 2**20
        raise _TooLarge(f"it unpacks to more than the limit of {limit} MiB")
    return archive


def _unseen_cells(archive: zipfile.ZipFile) -> dict[str, Cells]:
    """An xlsx file's errors, and its formulas without a value. Both would be read as empty."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    book = archive.read("xl/workbook.xml")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): posixpath.join("xl", link.get("Target", "")) for link in links}
    # Programs that cannot calculate store 0, and ask for that to be done on opening, or by hand.
    no_values = [b"0"] * bool(re.search(rb'fullCalcOnLoad="(1|true)"|calcOnSave="(0|false)"', book))
    found: dict[str, Cells] = {}
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        cells = found[sheet.get("name", "")] = defaultdict(dict)
        xml = archive.read(posixpath.normpath(parts[link]).lstrip("/"))
        for cell in _CELL.finditer(xml) if re.search(rb'<f\b|t="e"', xml) else ():
            letters, line, kind, content = cell.groups()
            formula, value = _FORMULA.search(content), _VALUE.search(content)
            if b't="e"' in kind and value:
                cells[int(line) - 1][_column(letters)] = value[1].decode()
            elif formula and (value[1] in no_values if value else b't="str"' not in kind):
                text = html.unescape((formula[1] or b"").decode())
                cells[int(line) - 1][_column(letters)] = f"={text}"
    return found


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(letters[::-1])) - 1
