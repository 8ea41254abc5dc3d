"""Numbers as programs print them. One is read whole, or not at all."""

import contextlib
import math
import re
from collections.abc import Iterable
from typing import Any

from mmoim.files.tables import MAYBE_THOUSANDS, NUMBER, as_number

_A_NUMBER = r"[-+\u2212]?[.,]?\d[\d.,]*(?:[eEdD][-+]?\d+)?"
_GOES_ON = re.compile(
    rf"""[^\S\n]*(?:
        [,;]?[^\S\n]*{_A_NUMBER}[^\S\n]*(?:$|[,;|]|(?<=\s){_A_NUMBER})  # a list
      | [*x\u00d7\u00b7^/][^\S\n]*(?:[\d(]|$)                          # a factor
      | [eEdD][-+]?\d+(?!\w)                                           # an exponent apart
      | [-+][^\S\n]*\d\S*[ij]\b                                        # an imaginary part
    )""",
    re.VERBOSE | re.MULTILINE,
)
_THOUSANDS = re.compile(r"[^\S\n\t]\d{3}(?!\d)")
_FACTOR = re.compile(r"^[ \t]*1\.0*e[-+]\d+[ \t]*\*[ \t]*$", re.MULTILINE)
_LONGEST_BLOCK = 2000  # characters, of the numbers that follow a factor
_REST = re.compile(r"[eEdD][-+]?\d|(?<=[.,]\d{3})[.,]\d")
_REST_OF_DIGITS = re.compile(r"[eEdD][-+]?\d|[.,'\u2019\u00a0\u2009\u202f]\d")
_WITHOUT_WORDS = re.compile(r"(?m)^(?:[-+\u2212\d.,;'\u2019_^*x\u00d7eEdDij]|[^\S\n])+$")
_UNUSUAL = re.compile(r"\d[.,'\u2019_\s]\d{3}|[.,]\d+\s*([-+*x\u00d7ij]|[eEdD][-+])")
_SEPARATORS = (r"[ \t;|]+", r"[ \t]*,[ \t]*")


class Unreadable(Exception):
    """Says what is wrong with an answer, without quoting it."""


def is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text.replace("\u2212", "-")))


def value_of(text: str) -> Any:
    """The number, or the text itself if it is none or is ambiguous."""
    number = text.replace("\u2212", "-")
    is_clear = NUMBER.fullmatch(number) and not ("," in text and MAYBE_THOUSANDS.fullmatch(number))
    return as_number(number) if is_clear else text


def whole(text: str, start: int, end: int) -> str:
    """A word of a text; with the rest of its line if it is only the start of a value."""
    word = text[start:end]
    is_a_group = re.fullmatch(r"\D?\d{1,3}", word) and _THOUSANDS.match(text, end)
    if is_number(word) and (is_a_group or _GOES_ON.match(text, end)):
        return text[start : start + 100].partition("\n")[0].strip()
    return word


def matched(match: re.Match[str]) -> str:
    """What a user's pattern has found; widened if it has cut into a number."""
    text, group = match.string, match.lastindex or 0
    start, end = match.span(group)
    if not is_number(word := match[group].strip()):
        return word
    before = text[max(start - _LONGEST_BLOCK, 0) : start]
    refuse_a_common_factor(re.split(r"[^\d\s.e*+-]", before)[-1])
    has_lost_its_sign = word[0] not in "+-" and re.fullmatch(r"[\s=:][-\u2212]", before[-2:])
    rest = _REST_OF_DIGITS if word.lstrip("+-").isdecimal() else _REST
    if has_lost_its_sign or (end == match.end() and rest.match(text, end)):
        raise Unreadable(f"the pattern {match.re.pattern!r} takes only {word} of a longer number")
    return word


def refuse_a_common_factor(text: str) -> None:
    """MATLAB then prints four decimals of each, so a small entry is lost."""
    if _FACTOR.search(text):
        raise Unreadable(
            "a common factor has been taken out of the numbers, which drops their digits. In "
            "MATLAB, print them with fprintf, or after `format long g`"
        )


def row_readings(line: str) -> list[list[str]]:
    """The numbers of a line that holds nothing else: parted by blanks, and parted by commas."""
    readings = (re.split(marks, line.strip(" \t,;|")) for marks in _SEPARATORS)
    spaced, listed = (words if all(map(is_number, words)) else [] for words in readings)
    spaced = [] if any(word.endswith(",") for word in spaced) else spaced
    return [spaced, listed or (spaced if "," not in line else [])]


def refuse_damaged_lines(text: str) -> None:
    """Where numbers go by their order, one that is skipped would shift the others."""
    for line in _WITHOUT_WORDS.findall(text):
        if _UNUSUAL.search(line) and not any(row_readings(line)):
            raise Unreadable(f"{line.strip()!r:.40} is not a line of plain numbers")


def check_marks(words: Iterable[Any]) -> None:
    """Beside a decimal comma, the point in 1.234 may stand before thousands."""
    numbers = [word for word in words if isinstance(word, str) and is_number(word)]
    if any("," in word for word in numbers):
        for word in (word for word in numbers if "." in word and MAYBE_THOUSANDS.fullmatch(word)):
            raise Unreadable(f"{word} is ambiguous, since other numbers have decimal commas")


def as_output(name: str, value: Any) -> float:
    """A number for an objective or constraint; NaN for none."""
    if isinstance(value, str):
        if MAYBE_THOUSANDS.fullmatch(value) and "," in value:
            raise Unreadable(f"{name} = {value} is ambiguous: its comma may stand before thousands")
        value = value_of(value.strip())
    with contextlib.suppress(TypeError, OverflowError):
        if not isinstance(value, str):
            return math.nan if value is None else float(value)
    raise Unreadable(f"{name} = {value!r:.40} is not a plain number")
