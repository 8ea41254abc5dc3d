"""Finding values by their names in printed text: beside them, above them or after them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from mmoim.common.validation import fold
from mmoim.evaluation.programs.numerals import (
    Unreadable,
    is_number,
    refuse_a_common_factor,
    row_readings,
    whole,
)
from mmoim.files.layout import spaced_headers, spellings

_VALUE = r"(?:[^\s,;|]|,(?=\d))+"
_PAIRS = {mark: re.compile(rf"([^{mark},;|\n]+){mark}\s*({_VALUE})") for mark in "=:"}
_RULE = re.compile(r"[-=+|:\s]*")
_BLANKS, _NUMERIC = r"[ \t]+", re.compile(r"[-+\u2212]?([.,]?\d|nan$|inf$)", re.IGNORECASE)
_LONGEST_LINE = 5000


class Labels:
    def __init__(self, names: Sequence[str]) -> None:
        self._names, self._loose = list(names), {fold(name): name for name in names}

    def _named(self, label: str) -> str | None:
        # A log's prefix, such as "[12:01] INFO: ", is no part of the name.
        for words in (label.strip(), re.split(r":|\] ", label)[-1].strip(), label.strip(' \t"=:')):
            known = [self._loose[spelt] for spelt in spellings(words) if spelt in self._loose]
            if name := words if words in self._names else next(iter(known), None):
                return name
        return None

    def values(self, text: str) -> dict[str, list[str]]:
        """All that the first form to give a name gives for it."""
        found: dict[str, list[str]] = {}
        for form in (self._beside, self._above, self._after):
            own = defaultdict(list)
            for name, word in form(text) if len(found) < len(self._names) else ():
                own[name].append(word)
            found = own | found
        return found

    def _beside(self, text: str) -> Iterator[tuple[str, str]]:
        for line in re.findall(r"^.{1,500}[=:].*", text, re.MULTILINE):
            for pair in _PAIRS["=" if "=" in line else ":"].finditer(line[:_LONGEST_LINE]):
                if name := self._named(pair[1]):
                    yield name, whole(line, *pair.span(2))

    def _after(self, text: str) -> Iterator[tuple[str, str]]:
        """Dakota's results: each value, and then its name."""
        for line in re.findall(r"^[ \t]*[-+\u2212.\d]\S*[ \t]+\S.{0,500}$", text, re.MULTILINE):
            words = line.split()
            names = [self._named(word) for word in words[1::2]]
            if list(map(is_number, words)) == [True, False] * (len(words) // 2):
                pairs = zip(names, words[::2], strict=True)
                yield from ((name, word) for name, word in pairs if name)

    def _above(self, text: str) -> Iterator[tuple[str, str]]:
        """A table with a header, of which MATLAB's way to show one variable is a small case."""
        lines = [line for line in text.split("\n") if not _RULE.fullmatch(line)]
        for at, (line, below) in enumerate(pairwise(lines), 1):
            if len(line) > _LONGEST_LINE or not any(name in fold(line) for name in self._loose):
                continue
            for marks, labels in _headers(line):
                names = [self._named(label) for label in labels]
                if not any(names) or any(map(is_number, labels)):
                    continue
                refuse_a_common_factor(below)
                if rows := list(_rows(lines, at, marks, len(names))):
                    pairs = (pair for row in rows for pair in zip(names, row, strict=True))
                    yield from ((name, word) for name, word in pairs if name)
                    break

    def check_order(self, text: str) -> None:
        """Plain numbers are taken in order, which must not go against a line of names above."""
        for line, below in pairwise(line for line in text.split("\n") if line.strip()):
            if len(line) < _LONGEST_LINE and any(row_readings(below)):
                words = map(self._named, re.split(r"[\s,;|]+", line))
                places = [self._names.index(name) for name in dict.fromkeys(words) if name]
                if places != sorted(places):
                    raise Unreadable(
                        "the names above the numbers are in another order than in the problem "
                        "file, and do not line up with them. Print `name = value`"
                    )


def _headers(line: str) -> list[tuple[str, list[str]]]:
    """The ways to read a line as labels, each with what parts them."""
    for marks in (r"\t+", ";", r"\|", ","):
        if len(labels := re.split(marks, line.strip(" \t|"))) > 1:
            return [(marks, labels)]
    return [(_BLANKS, labels) for labels in spaced_headers(line.rstrip(" \t=:"))]


def _rows(lines: list[str], first: int, marks: str, width: int) -> Iterator[list[str]]:
    for at in range(first, len(lines)):
        line = lines[at].strip(" \t|")
        if marks == _BLANKS and len(line.split()) == width + 1 > 2:
            # R and pandas number the rows. That must not be the thousands of a value.
            line = re.sub(rf"^\[?({at - first}|{at - first + 1})(,\])?(?! \d{{3}}\b) +", "", line)
        cells = [cell.strip(' "') for cell in re.split(marks, line)]
        if len(cells) != width or 2 * sum(map(bool, map(_NUMERIC.match, cells))) < width:
            return
        yield cells
