"""The one reader of tables, for files as people save them. What is ambiguous is refused."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mmoim.common import limits
from mmoim.common.validation import fold
from mmoim.files.text import decode, read_bytes
from mmoim.files.writing import unprotect

_DIGITS = r"(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?"
_NUMBER = re.compile(rf"[-+]?({_DIGITS}|inf|infinity|nan)", re.IGNORECASE | re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/?[AV]")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none"}
_LINES_TO_SNIFF = 60


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    path: Path
    header: Row | None
    rows: list[Row]
    delimiter: str

    def error(self, row: Row, message: str) -> ValueError:
        return ValueError(f"{self.path}, line {row.line}: {message}")

    def numbers(self, columns: Collection[int]) -> dict[int, list[float]]:
        """The values of some columns, with NaN for an empty cell."""
        cells = {j: [_plain(row.cells[j]) for row in self.rows] for j in columns}
        self._check_decimal_mark(cells)
        return {
            j: [self._number(row, cell) for row, cell in zip(self.rows, column, strict=True)]
            for j, column in cells.items()
        }

    def _number(self, row: Row, cell: str) -> float:
        if cell.lower() in _MISSING:
            return math.nan
        if not _NUMBER.fullmatch(cell):
            raise self.error(row, f"{cell[:40]!r} is not a plain number")
        return float(cell.replace(",", ".").lower().replace("d", "e"))

    def _check_decimal_mark(self, cells: dict[int, list[str]]) -> None:
        """1,234 is 1.234 or 1234. Only another number, such as 0,5, can show which."""
        marked = {
            mark: [
                (row, cell)
                for column in cells.values()
                for row, cell in zip(self.rows, column, strict=True)
                if mark in cell and _NUMBER.fullmatch(cell)
            ]
            for mark in ",."
        }
        if marked[","] and marked["."]:
            row, cell = min(marked.values(), key=len)[0]
            raise self.error(
                row, f"{cell!r} is ambiguous: the file has both decimal commas and decimal points"
            )
        doubtful = marked[","] or (marked["."] if self.delimiter == ";" else [])
        if doubtful and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in doubtful):
            row, cell = doubtful[0]
            raise self.error(
                row,
                f"{cell!r} is ambiguous: its mark may stand before decimals or before thousands. "
                "Save the file with commas between columns, decimal points and no thousands marks",
            )


def read_table(path: Path, names: Collection[str], words: Collection[str] = ()) -> Table:
    """A table whose header, if it has one, uses some of `names`. Its cells may hold `words`."""
    data = read_bytes(path, limits.TABLE_BYTES)
    if path.suffix.lower() == ".mat" or data.startswith(b"MATLAB"):
        return _read_matlab(path, data)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a spreadsheet workbook. Save it as CSV")
    text = decode(path, data, [*names, *words])
    reader = _Layout({fold(name) for name in names}, {word.casefold() for word in words})
    declared = re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE)
    delimiter = declared[1] if declared else reader.delimiter(text)
    try:
        return reader.table(path, list(_split(text, delimiter)), delimiter)
    except csv.Error as error:
        raise ValueError(f"{path}: {error}. Look for a quote that is never closed") from None


def _plain(cell: str) -> str:
    return cell.strip().removeprefix("'").replace("\u2212", "-")


def _split(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty. A space stands for any run of blanks."""
    if delimiter == " ":
        text = re.sub(r"[^\S\n]+", " ", text)
    lines = (line.strip(" \n") + "\n" if delimiter == " " else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if any(cell.strip() for cell in cells):
            yield Row(reader.line_num, [unprotect(cell.strip()) for cell in cells])


@dataclass(frozen=True)
class _Layout:
    """Finds the delimiter, the header and the data from what the cells are expected to be."""

    names: set[str]
    words: set[str]

    def _is_value(self, cell: str) -> bool:
        return bool(_NUMBER.fullmatch(_plain(cell))) or cell.strip().casefold() in self.words

    def _name_count(self, row: Row) -> int:
        return len({fold(uncommented(cell)) for cell in row.cells} & self.names)

    def delimiter(self, text: str) -> str:
        """The one that leaves least of the text unexplained. A tie goes against the comma, since
        in "0,5;1" or "0,5 1" it is a decimal mark."""
        sample = "\n".join(re.findall(r"[^\n]*\w[^\n]*", text[:2_000_000])[:_LINES_TO_SNIFF])

        def explained(delimiter: str) -> tuple[int, int]:
            try:
                rows = list(_split(sample, delimiter))
            except csv.Error:
                return -1, -1
            if delimiter not in sample and delimiter != ",":
                return -1, -1
            cells = [
                cell for row in rows if len(row.cells) > 1 or delimiter == "," for cell in row.cells
            ]
            digits = sum(sum(map(str.isalnum, cell)) for cell in cells if self._is_value(cell))
            return max(map(self._name_count, rows), default=0), digits

        return max("\t; ,|", key=explained)

    def table(self, path: Path, rows: list[Row], delimiter: str) -> Table:
        start = next((i for i, row in enumerate(rows) if self._is_data(row)), len(rows))
        counts = [self._name_count(row) for row in rows[:_LINES_TO_SNIFF]]
        if any(counts):
            # Of equally good rows, the header is the last before the data; a title may quote names.
            best = [i for i, count in enumerate(counts) if count == max(counts)]
            start = max([i for i in best if i < start] or best[:1]) + 1
        body = [row for row in rows[start:] if not self._is_note(row)]
        if not body:
            raise ValueError(f"{path} holds no rows of numbers")
        header = rows[start - 1] if start else None
        if header and not any(counts):
            labels, width = [cell for cell in header.cells if cell], _width(body[0])
            fits = len(labels) == width if delimiter == " " else len(labels) >= max(width - 1, 2)
            if self._is_note(header) or not fits:  # a title
                header = None
            elif any(map(self._is_value, labels)):  # a damaged first row, which must be reported
                body, header = [header, *body], None
        if header and delimiter == " " and header.cells[0] in ("#", "%"):
            header = Row(header.line, header.cells[1:])
        return _rectangular(Table(path, header, body, delimiter))

    def _is_note(self, row: Row) -> bool:
        first = row.cells[0]
        is_cell = self._is_value(first) or _SPREADSHEET_ERROR.fullmatch(first)
        return first.startswith(("#", "%")) and not is_cell

    def _is_data(self, row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        return not self._is_note(row) and 2 * sum(map(self._is_value, filled)) > len(filled)


def uncommented(cell: str) -> str:
    """A header cell without the mark that NumPy and MATLAB put before a header."""
    return cell.lstrip("#% ")


def _width(row: Row) -> int:
    return max(j for j, cell in enumerate(row.cells) if cell) + 1


def _rectangular(table: Table) -> Table:
    """Check that no row has slipped, and drop the empty columns at the edges."""
    model = table.header or table.rows[0]
    body = [row for row in table.rows if table.header is None or row.cells != table.header.cells]
    width = _width(model)
    for row in body:
        if _width(row) > width or len(row.cells) < width:
            hint = " A decimal comma needs quotes, or semicolons between columns" * (
                table.delimiter == "," and _width(row) > width
            )
            raise table.error(
                row, f"{_width(row)} values, but line {model.line} has {width}.{hint}"
            )
    everything = [model, *body]
    used = [j for j in range(width) if any(row.cells[j] for row in everything)]
    kept = [Row(row.line, [row.cells[j] for j in used]) for row in everything]
    return Table(table.path, table.header and kept[0], kept[1:], table.delimiter)


def _read_matlab(path: Path, data: bytes) -> Table:
    from scipy.io import loadmat, whosmat

    try:
        listed = whosmat(io.BytesIO(data))
        shapes = {
            name: shape for name, shape, kind in listed if re.match("double|single|u?int", kind)
        }
        shapes = {
            name: shape
            for name, shape in shapes.items()
            if len(shape) == 2 and math.prod(shape) > 1
        }
        chosen = [name for name in shapes if name.lower() in ("x", "ps", "popdec", "decs")] or list(
            shapes
        )
        fits = len(chosen) == 1 and 8 * math.prod(shapes[chosen[0]]) <= limits.TABLE_BYTES
        matrix = loadmat(io.BytesIO(data), variable_names=chosen)[chosen[0]] if fits else None
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise ValueError(
            f"cannot read {path} as a MATLAB file ({error}). Save it with save(file, 'X', '-v7')"
        ) from None
    if matrix is None or np.iscomplexobj(matrix):
        found = ", ".join(f"{name} ({'x'.join(map(str, shape))})" for name, shape, _ in listed)
        raise ValueError(
            f"{path} must hold one real matrix, or one named X, of at most "
            f"{limits.TABLE_BYTES // 2**20} MiB. It has: {found or 'nothing'}"
        )
    rows = [Row(i, [repr(value) for value in row]) for i, row in enumerate(matrix.tolist(), 1)]
    return Table(path, None, rows, ",")
