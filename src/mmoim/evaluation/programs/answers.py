"""Reading a program's outputs from what it printed: JSON, `name = value` lines or plain numbers."""

import contextlib
import json
import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.common.validation import fold
from mmoim.files.layout import spellings
from mmoim.files.tables import MAYBE_THOUSANDS, NUMBER, as_number

TAKES = ("only", "first", "last")
_VALUE = r"(?:[^\s,;|]|,(?=\d))+"
_PAIRS = {mark: re.compile(rf"([^{mark},;|\n]+){mark}\s*({_VALUE})") for mark in "=:"}
_WHOLE_PAIR = re.compile(r"^[ \t]*([^\W\d][\w.\- ]{0,39}?)[ \t]*=[ \t]*(\S+)[ \t]*$", re.MULTILINE)
_BARE_EXPONENT = re.compile(r"(\d\.\d*)([-+]\d{3})$")  # Fortran drops the E to fit three digits
_MOST_JSON_STARTS = 200


class Unreadable(Exception):
    """Says what is wrong with an answer, without quoting it."""


@dataclass(frozen=True)
class Source:
    """Where one output is found. Without a pattern, it is looked for by its name."""

    file: str | None = None
    pattern: re.Pattern[str] | None = None
    take: str = "only"
    """Which of several values counts."""


def read_answer(text: str, names: Sequence[str], takes: Mapping[str, str]) -> dict[str, Any]:
    """The values that a text gives, by name: those of `names` that it has, and any others."""
    answer = _json_answer(text, names, takes)
    if isinstance(answer, dict):
        return answer
    if answer is None and (pairs := _named_values(text, names, takes)):
        return _other_pairs(text, names) | pairs
    values = _plain_numbers(text, len(names), takes) if answer is None else answer
    if values and len(values) != len(names):
        raise Unreadable(f"there are {len(values)} values, but {len(names)} are needed")
    return dict(zip(names, values, strict=False))


def read_pattern(text: str, name: str, source: Source) -> Any:
    assert source.pattern is not None
    found = [match[match.lastindex or 0].strip() for match in source.pattern.finditer(text)]
    return _value(_one_of(found, name, source.take)) if found else None


def read_vector(text: str, name: str, source: Source, *, is_alone: bool) -> Floats:
    """An output of many numbers: each match of a pattern, a JSON list, or `name = 1 2 3`.

    One that `is_alone` in its file may also be plain numbers.
    """
    if source.pattern:
        values = [match[match.lastindex or 0].strip() for match in source.pattern.finditer(text)]
    elif isinstance(values := _json_answer(text, [name], {name: source.take}), dict):
        values = values[name]
    elif lines := re.findall(rf"(?im)^[ \t]*{name}[ \t]*[=:](.*)", text):
        values = _row_of_numbers(re.sub(r"[][]", " ", _one_of(lines, name, source.take)))
    elif not (values and is_alone):
        rows = text.splitlines() * is_alone
        values = [value for line in rows for value in _row_of_numbers(line)]
    if not (numbers := [as_output(name, value) for value in np.array(values, dtype=object).flat]):
        raise Unreadable(f"the answer needs the {name}, as in `{name} = 0.1 0.2` or a JSON list")
    return np.array(numbers)


def _row_of_numbers(line: str) -> list[Any]:
    # Commas part the numbers, unless something else does: then they are decimal marks.
    spaced = _numbers(line, r"[\s;|]")
    return spaced if len(spaced) > 1 else _numbers(line, r"[\s;|,]")


def read_others(text: str, names: Collection[str]) -> dict[str, Any]:
    """The values by name in a text that gives the vectors `names`."""
    answer = _json_answer(text, list(names), dict.fromkeys(names, "last"))
    return answer if isinstance(answer, dict) else _other_pairs(text, list(names))


def as_output(name: str, value: Any) -> float:
    """A number for an objective or constraint; NaN for none."""
    if isinstance(value, str):
        if MAYBE_THOUSANDS.fullmatch(value) and "," in value:
            raise Unreadable(f"{name} = {value} is ambiguous: its comma may stand before thousands")
        value = _value(value.strip())
    with contextlib.suppress(TypeError, OverflowError):
        if not isinstance(value, str):
            return math.nan if value is None else float(value)
    raise Unreadable(f"{name} = {value!r:.40} is not a plain number")


def _value(text: str) -> Any:
    number = _BARE_EXPONENT.sub(r"\1e\2", text)
    is_clear = NUMBER.fullmatch(number) and not ("," in text and MAYBE_THOUSANDS.fullmatch(text))
    return as_number(number) if is_clear else text


def _one_of(values: list[Any], name: str, take: str) -> Any:
    if take == "only" and any(value != values[0] for value in values):
        raise Unreadable(
            f"{name} is given {len(values)} times, with different values. If the last counts, put "
            f'take = "last" in the problem file'
        )
    return values[0 if take == "first" else -1]


def _json_answer(text: str, names: Sequence[str], takes: Mapping[str, str]) -> Any:
    """JSON that ends the text, or else the object among its lines that has some of the names."""
    objects = []
    for value, is_last in _json_values(text.strip()):
        is_answer = isinstance(value, dict) and any(name in value for name in names)
        if is_last and (is_answer or isinstance(value, list)) and "first" not in takes.values():
            return value
        objects += [value] * is_answer
    merged = {key: value for one in objects for key, value in one.items()}
    for name in set(names) & set(merged):
        merged[name] = _one_of([one[name] for one in objects if name in one], name, takes[name])
    return merged or None


def _json_values(text: str) -> Iterator[tuple[Any, bool]]:
    starts = [match.end() - 1 for match in re.finditer(r'^\[|\{(?=\s*")', text, re.MULTILINE)]
    decoder, end = json.JSONDecoder(), 0
    for start in starts[:1] + starts[1:][-_MOST_JSON_STARTS:]:
        with contextlib.suppress(ValueError, RecursionError):
            if start >= end:
                value, end = decoder.raw_decode(text, start)
                yield value, end == len(text)


def _named_values(text: str, names: Sequence[str], takes: Mapping[str, str]) -> dict[str, Any]:
    exact, loose = set(names), {fold(name): name for name in names}
    found: dict[str, list[Any]] = defaultdict(list)
    for line in re.findall(r"^.{1,500}[=:].*", text, re.MULTILINE):
        for label, value in _PAIRS["=" if "=" in line else ":"].findall(line[:5000]):
            # A log's prefix, such as "[12:01] INFO: ", is no part of the name.
            for words in (label.strip(), re.split(r":|\] ", label)[-1].strip()):
                known = [loose[spelt] for spelt in spellings(words) if spelt in loose]
                if name := words if words in exact else next(iter(known), None):
                    found[name].append(_value(value))
                    break
    return {name: _one_of(values, name, takes[name]) for name, values in found.items()}


def _other_pairs(text: str, names: Sequence[str]) -> dict[str, Any]:
    """The lines that are nothing but another name and its value, unless that changes."""
    known, found = set(map(fold, names)), defaultdict(set)
    for name, value in _WHOLE_PAIR.findall(text):
        if fold(name) not in known:
            found[name].add(value)
    return {name: _value(*values) for name, values in found.items() if len(values) == 1}


def _plain_numbers(text: str, count: int, takes: Mapping[str, str]) -> list[Any]:
    """Those of the lines that hold nothing else."""
    lines = text.splitlines()
    readings = [
        [row for line in lines if (row := _numbers(line, marks))]
        for marks in (r"[\s;|]", r"[\s;|,]")
    ]
    for rows in readings:
        if sum(map(len, rows)) == count:
            return [value for row in rows for value in row]
        if rows and all(len(row) == count for row in rows):
            return list(_one_of(rows, "the row of numbers", next(iter(takes.values()))))
    return [value for row in readings[1] for value in row]


def _numbers(line: str, marks: str) -> list[Any]:
    words = [word for word in re.split(marks, line) if word]
    is_plain = all(
        NUMBER.fullmatch(_BARE_EXPONENT.sub(r"\1e\2", w)) and w[-1] != "," for w in words
    )
    return words if is_plain else []
