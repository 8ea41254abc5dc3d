"""Finding the header and the data among titles, notes and empty rows."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice

from mmoim.common.validation import fold
from mmoim.files.tables import NUMBER, Row, Rows, Table, plain

LINES_TO_SNIFF = 60
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/?[AV]")
_BRACKETED = r"(?:\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\])"
_UNIT = re.compile(rf"(?<=\S)\s*{_BRACKETED}(, .*)?$|\s+/\s*\S+$|,\s+\S+$")


def spaced_headers(line: str) -> list[list[str]]:
    """The labels that a line without delimiters may hold: words, words with units, or phrases."""
    text = line.strip().lstrip("#% \t")
    return [text.split(), re.findall(rf"\S+(?:\s{_BRACKETED})?", text), re.split(r"\s\s+|\t", text)]


def spellings(cell: str) -> list[str]:
    """What a header may stand for, folded: itself, or itself without a unit, as in "mass (kg)"."""
    text = cell.lstrip("#% ").strip()  # NumPy and MATLAB put such a mark before a header
    return [fold(" ".join(words.split())) for words in (text, _UNIT.sub("", text, 1))]


class Layout:
    """Judges rows by what their cells are expected to be: some of `names`, numbers or `words`."""

    def __init__(self, names: Collection[str], words: Collection[str]) -> None:
        self._names = {fold(name) for name in names}
        self._words = {word.casefold() for word in words}

    def is_value(self, cell: str) -> bool:
        return bool(NUMBER.fullmatch(plain(cell))) or cell.strip().casefold() in self._words

    def name_count(self, row: Row) -> int:
        cells = row.cells + (spaced_headers(row.text)[-1] if row.text else [])
        return len({spelling for cell in cells for spelling in spellings(cell)} & self._names)

    def table(self, place: str, rows: Rows, delimiter: str = "") -> Table:
        head = list(islice(rows(), LINES_TO_SNIFF))
        start = next((i for i, row in enumerate(rows()) if self._is_data(row)), len(head))
        counts = [self.name_count(row) for row in head]
        if any(counts):
            # Of equally good rows, the header is the last before the data; a title may quote names.
            best = [i for i, count in enumerate(counts) if count == max(counts)]
            start = max([i for i in best if i < start] or best[:1]) + 1

        def body() -> Iterator[Row]:
            return (row for row in islice(rows(), start, None) if not self._is_note(row))

        header = next(islice(rows(), start - 1, None)) if start else None
        if (first := next(body(), None)) and any(counts) and self._holds_units(first):
            start += 1
        if not (first := next(body(), None)):
            raise ValueError(f"{place} holds no rows of numbers")
        width, remark = _width(first), None
        if header and header.text and (self._is_note(header) or len(header.cells) > width):
            fitting = (cells for cells in spaced_headers(header.text) if len(cells) == width)
            if cells := next(fitting, None):
                cells[0] = "%" * self._is_note(header) + cells[0]
                header = Row(header.line, cells)
        if header and not any(counts):
            labels = [cell for cell in header.cells if cell]
            fits = len(labels) == width if delimiter == " " else len(labels) >= max(width - 1, 2)
            if self._is_note(header) or not fits:  # a title
                header, remark = None, header if len(labels) >= max(width - 1, 2) else None
            elif any(map(self.is_value, labels)):  # a damaged first row, which must be reported
                start, header = start - 1, None
        if header and delimiter == " " and header.cells[0] in ("#", "%"):
            header = Row(header.line, header.cells[1:])
        return _rectangular(Table(place, header, body, delimiter, remark))

    def _holds_units(self, row: Row) -> bool:
        """Whether a row below the header is like "mm, -, kg", and so is no damaged row of data."""
        return not any(self.is_value(cell) or re.match(r"[-+.,#]?\d|#", cell) for cell in row.cells)

    def _is_note(self, row: Row) -> bool:
        first = row.cells[0]
        if not first.startswith(("#", "%")):
            return False
        return not (self.is_value(first) or _SPREADSHEET_ERROR.fullmatch(first))

    def _is_data(self, row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        return not self._is_note(row) and 2 * sum(map(self.is_value, filled)) > len(filled)


def _width(row: Row) -> int:
    width = len(row.cells)
    while not row.cells[width - 1]:
        width -= 1
    return width


def _rectangular(table: Table) -> Table:
    """Check that no row has slipped, and drop the empty columns."""
    model, repeated = table.header or table.row(0), table.header and table.header.cells
    # A cell of a workbook cannot slip, so a remark beside the table is harmless.
    width = _width(model) if table.delimiter else len(model.cells)
    empty = {j for j in range(width) if not model.cells[j]}
    for row in table.rows():
        if _width(row) > width or len(row.cells) < width:
            hint = " A decimal comma needs quotes, or semicolons between columns" * (
                table.delimiter == "," and _width(row) > width
            )
            raise table.error(
                row, f"{_width(row)} values, but line {model.line} has {width}.{hint}"
            )
        empty = empty and {j for j in empty if not row.cells[j]}
    used = [j for j in range(width) if j not in empty]

    def narrowed(row: Row) -> Row:
        return row if len(used) == len(row.cells) else Row(row.line, [row.cells[j] for j in used])

    def rows() -> Iterator[Row]:
        return (narrowed(row) for row in table.rows() if row.cells != repeated)

    return replace(table, header=table.header and narrowed(table.header), rows=rows)
