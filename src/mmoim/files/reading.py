"""The one reader of tables, for files as people save them. What is ambiguous is refused."""

import csv
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from mmoim.common import limits
from mmoim.files.layout import LINES_TO_SNIFF, Layout
from mmoim.files.matlab import read_matlab
from mmoim.files.tables import Row, Table
from mmoim.files.text import read_bytes, text_of
from mmoim.files.workbooks import is_workbook, read_workbook
from mmoim.files.writing import unprotect


def read_table(
    path: Path, names: Collection[str], words: Collection[str] = (), sheet: str | int | None = None
) -> Table:
    """A table whose header, if it has one, uses some of `names`. Its cells may hold `words`."""
    data, layout = read_bytes(path, limits.TABLE_BYTES), Layout(names, words)
    if is_workbook(data):
        return read_workbook(path, data, layout, sheet)
    if sheet is not None:
        raise ValueError(f"{path} is not a workbook, so it has no sheet {sheet!r}")
    if path.suffix.lower() == ".mat" or data.startswith(b"MATLAB"):
        return read_matlab(path, data)
    text = text_of(path, data, needs_every_letter=not "".join([*names, *words]).isascii())
    declared = re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(text, layout)
    try:
        return layout.table(str(path), lambda: _split(text, delimiter), delimiter)
    except csv.Error as error:
        raise ValueError(f"{path}: {error}. Look for a quote that is never closed") from None


def _split(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty. A space stands for any run of blanks."""
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    whole = ""

    def squeezed(line: str) -> str:
        nonlocal whole
        whole = line.strip()
        return " ".join(line.split()) + "\n"

    source = map(squeezed, lines) if delimiter == " " else lines
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if any(cells := [unprotect(cell.strip()) for cell in cells]):
            yield Row(reader.line_num, cells, whole)


def _delimiter(text: str, layout: Layout) -> str:
    """The one that leaves least of the text unexplained.

    A tie goes against the comma, since in "0,5;1" or "0,5 1" it is a decimal mark.
    """
    sample = "\n".join(re.findall(r"[^\n]*\w[^\n]*", text[:2_000_000])[:LINES_TO_SNIFF])

    def explained(delimiter: str) -> tuple[int, int]:
        try:
            rows = list(_split(sample, delimiter))
        except csv.Error:
            return -1, -1
        if delimiter not in sample and delimiter != ",":
            return -1, -1
        rows_of_cells = [row.cells for row in rows if len(row.cells) > 1 or delimiter == ","]
        values = [cell for cells in rows_of_cells for cell in cells if layout.is_value(cell)]
        digits = sum(sum(map(str.isalnum, cell)) for cell in values)
        return max(map(layout.name_count, rows), default=0), digits

    return max("\t; ,|", key=explained)
