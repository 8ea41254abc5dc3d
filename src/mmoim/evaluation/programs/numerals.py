"""Numbers as programs print them. One is read whole, or not at all."""

import contextlib
import math
import re
from collections.abc import Iterable
from typing import Any

from mmoim.files.tables import MAYBE_THOUSANDS, NUMBER, as_number

MISSING = "na|<na>|null|none"
# A further number, a factor, an exponent apart or an imaginary part; but not a unit such as 1/s.
_GOES_ON = re.compile(r"\s*([,;*x\u00d7\u00b7^/eEdD]?\s*[-+\u2212]?\s*[.,]?\d(?!/)|\*\s*(\(|$))")
_FACTOR = re.compile(r"^[ \t]*1\.0*e[-+]\d+[ \t]*\*[ \t]*$", re.MULTILINE)
_REST = re.compile(r"[eEdD][-+]?\d|(?<=[.,]\d{3})[.,]\d")
_REST_OF_DIGITS = re.compile(r"[eEdD][-+]?\d|[.,'\u2019\u00a0\u2009\u202f]\d")


class Unreadable(Exception):
    """Says what is wrong with an answer, without quoting it."""


def is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text.replace("\u2212", "-")))


def value_of(text: Any) -> Any:
    """The number, or the text itself if it is none or is ambiguous."""
    number = str(text).replace("\u2212", "-")
    is_clear = NUMBER.fullmatch(number) and not ("," in text and MAYBE_THOUSANDS.fullmatch(number))
    return as_number(number) if is_clear else text


def is_numeric(cell: str) -> bool:
    """A number, or what is printed in its place."""
    return is_number(cell) or bool(re.search(rf"(?i)^({MISSING})$|\*\*", cell))


def whole(line: str, start: int, end: int) -> str:
    """A word of a line; with the rest if it is only the start of a value."""
    return line[start:].strip() if _GOES_ON.match(line, end) else line[start:end]


def matched(match: re.Match[str]) -> str:
    """What a user's pattern has found; widened if it has cut into a number."""
    text, group = match.string, match.lastindex or 0
    start, end = match.span(group)
    if not is_number(word := match[group].strip()):
        return word
    before = text[max(start - 2000, 0) : start]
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
