"""Reading a program's outputs from what it printed: JSON, named values or plain numbers."""

import contextlib
import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.common.validation import fold
from mmoim.evaluation.programs.labels import Labels
from mmoim.evaluation.programs.numerals import (
    Unreadable,
    as_output,
    check_marks,
    matched,
    refuse_a_common_factor,
    refuse_damaged_lines,
    row_readings,
    value_of,
)

TAKES = ("only", "first", "last")
_NAME = r"[^\x00-@\[-^`{-\x7f](?:[\w.\- ]|[^\x00-\x7f]){0,39}?"
_WHOLE_PAIR = re.compile(rf"^[ \t]*({_NAME})[ \t]*=[ \t]*([^ \t\n]+)[ \t]*$", re.MULTILINE)
_MOST_JSON_STARTS = 200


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
    if answer is None:
        named = _named_values(text, names, takes)
        # A header may give only some columns their names, and the numbers then go by position.
        if len(named) == len(names) or (named and not _agree(named, text, names, takes)):
            return _other_pairs(text, names) | named
        answer = _plain_numbers(text, names, takes)
    if answer and len(answer) != len(names):
        raise Unreadable(f"there are {len(answer)} values, but {len(names)} are needed")
    return dict(zip(names, answer, strict=False))


def _agree(
    named: Mapping[str, Any], text: str, names: Sequence[str], takes: Mapping[str, str]
) -> bool:
    with contextlib.suppress(Unreadable):
        if len(words := _plain_numbers(text, names, takes)) == len(names):
            return all(value_of(words[names.index(name)]) == named[name] for name in named)
    return False


def read_pattern(text: str, name: str, source: Source) -> Any:
    assert source.pattern is not None
    matches = list(source.pattern.finditer(text))
    counted = {"first": matches[:1], "last": matches[-1:]}.get(source.take, matches)
    return value_of(_one_of(list(map(matched, counted)), name, source.take)) if matches else None


def read_vector(text: str, name: str, source: Source, *, is_alone: bool) -> Floats:
    """An output of many numbers: each match of a pattern, a JSON list, or `name = 1 2 3`.

    One that `is_alone` in its file may also be plain numbers.
    """
    if source.pattern:
        values = list(map(matched, source.pattern.finditer(text)))
    elif isinstance(values := _json_answer(text, [name], {name: source.take}), dict):
        values = values[name]
    elif lines := re.findall(rf"(?im)^[ \t]*{re.escape(name)}[ \t]*[=:](.*)", text):
        values = _row_of_numbers(re.sub(r"[][]", " ", _one_of(lines, name, source.take)))
    elif not (values and is_alone):
        values = _column_of_numbers(text) if is_alone else []
    if not (numbers := [as_output(name, value) for value in np.array(values, dtype=object).flat]):
        raise Unreadable(f"the answer needs the {name}, as in `{name} = 0.1 0.2` or a JSON list")
    return np.array(numbers)


def _row_of_numbers(line: str) -> list[Any]:
    # Commas part the numbers, unless something else does: then they are decimal marks.
    spaced, listed = row_readings(line)
    if re.fullmatch(r"\s*[-+]?\d+,\d+\s*", line):
        raise Unreadable(f"{line.strip()} is ambiguous: it may be one number or two")
    return spaced if len(spaced) > 1 else listed


def _column_of_numbers(text: str) -> list[Any]:
    refuse_a_common_factor(text)
    refuse_damaged_lines(text)
    return [value for line in text.split("\n") for value in _row_of_numbers(line)]


def read_others(text: str, names: Collection[str]) -> dict[str, Any]:
    """The values by name in a text that gives the vectors `names`."""
    answer = _json_answer(text, list(names), dict.fromkeys(names, "last"))
    return answer if isinstance(answer, dict) else _other_pairs(text, list(names))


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
    found = Labels(names).values(text)
    check_marks(word for words in found.values() for word in words)
    return {n: _one_of(list(map(value_of, words)), n, takes[n]) for n, words in found.items()}


def _other_pairs(text: str, names: Sequence[str]) -> dict[str, Any]:
    """The lines that are nothing but another name and its value, unless that changes."""
    known, found = set(map(fold, names)), defaultdict(set)
    for name, value in _WHOLE_PAIR.findall(text):
        if fold(name) not in known:
            found[name].add(value)
    return {name: value_of(*values) for name, values in found.items() if len(values) == 1}


def _plain_numbers(text: str, names: Sequence[str], takes: Mapping[str, str]) -> list[Any]:
    """Those of the lines that hold nothing else."""
    refuse_a_common_factor(text)
    refuse_damaged_lines(text)
    Labels(names).check_order(text)
    lines = [both for line in text.split("\n") if any(both := row_readings(line))]
    count = len(names)
    for rows in zip(*lines, strict=True):
        if all(rows) and sum(map(len, rows)) == count:
            words = [word for row in rows for word in row]
            break
        if all(len(row) == count for row in rows):
            words = list(_one_of(list(rows), "the row of numbers", next(iter(takes.values()))))
            break
    else:
        words = [word for spaced, listed in lines for word in max(spaced, listed, key=len)]
        if len(words) == count:
            raise Unreadable("the numbers are ambiguous: commas may part them, or be decimal marks")
    check_marks(words)
    return words
