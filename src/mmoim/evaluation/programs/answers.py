"""Reading a program's outputs from what it printed: JSON, named values or plain numbers."""

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import chain, dropwhile
from typing import Any

import numpy as np

from mmoim.common.validation import fold
from mmoim.evaluation.programs.labels import Printout
from mmoim.evaluation.programs.lines import block, is_data, numbers_of, vector_of
from mmoim.evaluation.programs.numerals import (
    Unreadable,
    as_output,
    check_marks,
    matched,
    value_of,
)

TAKES = ("only", "first", "last")
_NAME = r"[^\x00-@\[-^`{-\x7f](?:[\w.\- ]|[^\x00-\x7f]){0,39}?"
_WHOLE_PAIR = re.compile(rf"^[ \t]*({_NAME})[ \t]*=[ \t]*([^ \t\n]+)[ \t]*$", re.MULTILINE)
_FAIL = re.compile(r"\A\s*fail(ed|ure)?\b[^=\n]*$|^[ \t]*fail[ \t]*$", re.IGNORECASE | re.MULTILINE)
_MOST_JSON_STARTS = 200


@dataclass(frozen=True)
class Source:
    """Where one output is found. Without a pattern, it is looked for by its name."""

    file: str | None = None
    pattern: re.Pattern[str] | None = None
    take: str = "only"
    """Which of several values counts."""


def read_answer(
    text: str, sources: Mapping[str, Source], vectors: Collection[str] = ()
) -> dict[str, Any]:
    """The values that a text gives, by name: those of `sources` that it has, and any others."""
    if (failure := _FAIL.search(text)) and not any(name in failure[0] for name in sources):
        raise Unreadable(f"the program reports {failure[0].strip()!r:.60}")
    takes = {name: source.take for name, source in sources.items() if not source.pattern}
    answer = _json_answer(text, takes) if takes else {}
    if takes and not answer:
        lines = unicodedata.normalize("NFC", text).split("\n")
        printout = Printout(lines, takes, vectors)
        check_marks(chain.from_iterable((found := printout.values()).values()))
        answer = {n: _one_of(list(map(value_of, found[n])), n, takes[n]) for n in found}
        # Numbers in their order would be a guess wherever a name says that they have a meaning.
        if not printout.mentions and (len(sources) == 1 or not takes.keys() & vectors):
            answer = _in_order(lines, takes, vectors)
        answer = _other_pairs(text, sources) | answer
    for name, source in sources.items():
        if source.pattern and name in vectors:
            answer[name] = list(map(matched, source.pattern.finditer(text)))
        elif source.pattern:
            answer[name] = _by_pattern(text, name, source.pattern, source.take)
        if name in vectors:
            entries = np.array(answer.get(name, []), dtype=object).ravel()
            if not len(entries):
                raise Unreadable(f"the answer needs the {name}, as in `{name} = 0.1 0.2` or JSON")
            check_marks(entries)
            answer[name] = np.array([as_output(name, entry) for entry in entries])
    return answer


def _one_of(values: list[Any], name: str, take: str) -> Any:
    if take == "only" and any(value != values[0] for value in values):
        raise Unreadable(
            f"{name} is given {len(values)} times, with different values. If the last counts, put "
            f'take = "last" in the problem file'
        )
    return values[0 if take == "first" else -1]


def _by_pattern(text: str, name: str, pattern: re.Pattern[str], take: str) -> Any:
    matches = list(pattern.finditer(text))
    if not matches:
        return None
    label = matches[-1][0][: matches[-1].start(pattern.groups) - matches[-1].start()].strip()
    unread = re.compile(rf"(?i){re.escape(label)}\s*(\*\*|[-+]?(nan|inf|infinity)\b|-\.?\d)")
    if label and take != "first" and (later := unread.search(text, matches[-1].end())):
        raise Unreadable(f"the pattern of {name} does not take its last value, {later[0]!r:.60}")
    counted = {"first": matches[:1], "last": matches[-1:]}.get(take, matches)
    return value_of(_one_of(list(map(matched, counted)), name, take))


def _json_answer(text: str, takes: Mapping[str, str]) -> dict[str, Any]:
    """The object that ends the text, or else those among its lines that have some of the names."""
    text, decoder, end = text.rstrip(), json.JSONDecoder(), 0
    starts, objects = [match.start() for match in re.finditer(r'\{\s*"', text)], []
    for start in starts[:1] + starts[1:][-_MOST_JSON_STARTS:]:
        try:
            value, end = decoder.raw_decode(text, start) if start >= end else ({}, end)
        except (ValueError, RecursionError):  # it may have been cut short
            rest = text[start:].partition("{")[2].partition("{")[0]
            value = {name: "broken JSON" for name in takes if f'"{name}"' in rest}
        if value.keys() & takes.keys():
            objects.append(value)
            if end == len(text) and "first" not in takes.values():
                return value
    merged = {key: value for one in objects for key, value in one.items()}
    for name in takes.keys() & merged.keys():
        merged[name] = _one_of([one[name] for one in objects if name in one], name, takes[name])
    return merged


def _other_pairs(text: str, names: Collection[str]) -> dict[str, Any]:
    """The lines that are nothing but another name and its value, unless that changes."""
    known, found = set(map(fold, names)), defaultdict(set)
    for name, value in _WHOLE_PAIR.findall(text):
        if fold(name) not in known:
            found[name].add(value)
    return {name: value_of(*values) for name, values in found.items() if len(values) == 1}


def _in_order(
    lines: list[str], takes: Mapping[str, str], vectors: Collection[str]
) -> dict[str, Any]:
    """Plain numbers: one vector, or a value for each name, or rows of those."""
    name, take = next(iter(takes.items()))
    if name in vectors:
        lines = list(dropwhile(lambda line: not is_data(line), lines))
        return {name: vector_of(iter(list(block(lines))))}
    lines = list(filter(is_data, lines))
    is_one_word = len(lines) == 1 < len(takes) and not re.search(r"[\s;|]", lines[0].strip())
    rows = [numbers_of(line, has_commas=is_one_word) for line in lines]
    words = [word for row in rows for word in row]
    if len(rows) > 1 and all(len(row) == len(takes) for row in rows):
        are_lists = take == "only" and all(line.startswith("[") and "," in line for line in lines)
        words = _one_of(rows, "the row of numbers", "last" if are_lists else take)
    elif sum(line.lstrip().startswith("[") for line in lines[1:]):
        raise Unreadable("a list follows other numbers, as a gradient would. Name the values")
    if words and len(words) != len(takes):
        raise Unreadable(f"there are {len(words)} values, but {len(takes)} are needed")
    check_marks(words)
    return dict(zip(takes, words, strict=False))
