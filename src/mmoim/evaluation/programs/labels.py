"""Finding values by their names in printed text: beside them, above them or after them."""

import functools
import re
from collections import defaultdict
from collections.abc import Collection
from itertools import chain, pairwise, takewhile
from typing import Any, NamedTuple

from mmoim.common.validation import fold
from mmoim.evaluation.programs.lines import WARNING, block, is_data, is_filler, vector_of
from mmoim.evaluation.programs.numerals import Unreadable, is_numeric, whole
from mmoim.files.layout import spaced_headers, spellings

_VALUE = re.compile(r'\s*((?:[^\s,;|"]|,(?=\d))*)')
_OPENING = re.compile(r"\s*(\$\w+|[\w.]+\s*=)\s*")  # how R and MATLAB announce a variable
_UNITS = re.compile(r"(?i)(?!.*(nan|inf|\*\*))[\s,;|]*([^\s\d,;|]{1,5}\d?([\s,;|]+|$))+")
_BLANKS = r"[ \t]+"


class _Header(NamedTuple):
    line: str
    marks: str
    names: list[str | None]

    def cells(self, row: str) -> list[str]:
        """Without the index that R and pandas put left of the header. It is no thousands group."""
        if self.marks == _BLANKS and (index := re.match(r" *(\d+|\[\d+,?\])(?= +\S)", row)):
            rest, indent = row[index.end() :], len(self.line) - len(self.line.lstrip())
            is_aligned = len(row.rstrip()) == len(self.line) and "," not in row
            is_index = index.end() <= indent and (is_aligned or not re.match(r" \d{3}\b", rest))
            row = rest if is_index or (index[1], len(self.names)) == ("[1]", 1) else row
        return [cell.strip(' "') for cell in re.split(self.marks, row.strip(" \t|"))]

    def fits(self, row: str) -> bool:
        cells = self.cells(row)
        return 2 * sum(map(is_numeric, cells)) >= len(cells) == len(self.names)

    def columns(self, below: list[str]) -> list[tuple[str | None, list[str]]]:
        rows = [self.cells(row) for row in block(below, lambda r: is_data(r) or self.fits(r))]
        for row in rows:
            if len(row) != len(self.names) or is_numeric(row[0]) != is_numeric(rows[0][0]):
                raise Unreadable(f"{' '.join(row)!r:.60} is no row for {self.line.strip()!r:.60}")
        return [(name, [row[j] for row in rows] or [""]) for j, name in enumerate(self.names)]


class Printout:
    """A program's lines, and the outputs that are looked for. `vectors` are many numbers."""

    def __init__(self, lines: list[str], names: Collection[str], vectors: Collection[str]) -> None:
        self._lines, self._vectors, self._headers = lines, vectors, set[str]()
        self._places: dict[tuple[str | None, int], set[str]] = defaultdict(set)
        self._named = functools.cache(self._name_of)
        self._names = {fold(name): name for name in names} | {name: name for name in names}
        spelt = "|".join("[-_ ]?".join(map(re.escape, fold(name))) for name in names)
        word = re.compile(rf"(?<![^\W_])(?<!\d\.)(?:{spelt})(?![^\W_])")
        self.mentions = [at for at, line in enumerate(lines) if word.search(line.casefold())]

    def values(self) -> dict[str, list[Any]]:
        """All that is printed for each output, in order."""
        starts = {at: what for at in self.mentions if (what := self._pairs(at) or self._header(at))}
        # A line of a log may give a lone output in the middle of another's rows.
        ends = [
            at
            for at, what in starts.items()
            if isinstance(what, _Header) or what[-1][0] in self._vectors or is_data(self._lines[at])
        ]
        following = dict(pairwise([*ends, len(self._lines)]))
        found: dict[str | None, list[Any]] = defaultdict(list)
        for at, what in starts.items():
            below = self._lines[at + 1 : following.get(at, at)]
            if _OPENING.fullmatch(self._lines[at]):
                below = list(takewhile(lambda line: not _OPENING.fullmatch(line), below))
            for name, value in what.columns(below) if isinstance(what, _Header) else what:
                if name and len(self._places[name, len(getattr(what, "names", ()))]) > 1:
                    raise Unreadable(f"{name} stands in two lines that could be its table's header")
                if name in self._vectors and isinstance(value, str):
                    value = vector_of(chain([value], block(below)))
                found[name] += [value] if isinstance(value, str) or name in self._vectors else value
        return {name: values for name, values in found.items() if name}

    def _name_of(self, label: str) -> str | None:
        # A log's prefix, such as "[12:01] INFO: ", is no part of the name.
        labels = (words.strip(' \t"$') for words in (label, re.split(r":|\] ", label)[-1]))
        spelt = chain.from_iterable((words, *spellings(words)) for words in labels)
        return next(filter(None, map(self._names.get, spelt)), None)

    def _pairs(self, at: int) -> list[tuple[str, str]]:
        """The outputs that a line gives as `name = value` or, like Dakota, as `value name`."""
        line, pairs, start = self._lines[at], list[tuple[str | None, str]](), 0
        words = line.partition("[")[0].split()
        if list(map(is_numeric, words)) == [True, False] * (len(words) // 2):
            pairs += zip(map(self._named, words[1::2]), words[::2], strict=True)
        if (name := self._named(line)) in self._vectors and not line[0].isspace():
            pairs.append((name, ""))
        for mark in re.finditer("=" if "=" in line else ":", line):
            if WARNING.search(label := line[start : mark.start()]):
                break
            name = self._named(re.split(r"[,;|]", label)[-1])
            start = (value := _VALUE.match(line, mark.end()) or mark).end()
            if value[1] or name in self._vectors:
                is_rest = name in self._vectors
                pairs.append((name, line[mark.end() :] if is_rest else whole(line, *value.span(1))))
        return [(name, value) for name, value in pairs if name]

    def _header(self, at: int) -> _Header | None:
        """A line of labels above a row. MATLAB's `name =` is one too."""
        line, lines = self._lines[at].rstrip(" \t=:\\"), self._lines
        marks = next((m for m in (r"\t+", ";", r"\|", ",") if re.search(m, line.strip())), _BLANKS)
        readings = spaced_headers(line) if marks == _BLANKS else [re.split(marks, line.strip(" |"))]
        for labels in () if is_filler(line) or re.search("=|: ", line) else readings:
            header = _Header(line, marks, list(map(self._named, labels)))
            n_named = sum(map(bool, header.names))
            is_prose = len(labels) > 2 > n_named and re.fullmatch(r" ?[^\W\d]+( \w+)+", line)
            if not n_named or is_prose or any(map(is_numeric, labels)):
                continue
            for name in header.names:
                self._places[name, len(labels)].add(str(header.names))
            below = (i for i in range(at + 1, len(lines)) if not is_filler(lines[i]))
            first = next(below, at)
            if n_named > 1 and first > at and _UNITS.fullmatch(lines[first]):
                lines[first], first = "", next(below, at)
            if header.fits(lines[first]) or line in self._headers or "=" in lines[at]:
                self._headers.add(line)
                return header
        return None
