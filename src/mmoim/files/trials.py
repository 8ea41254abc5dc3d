"""Optuna's table of trials, as `trials_dataframe` gives it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mmoim.files.columns import Note
from mmoim.files.tables import Row, Table

STATE, PARAMETER = "state", "params_"
_CONSTRAINT = "system_attrs_constraints:"


def is_of_trials(header: Sequence[str]) -> bool:
    return any(cell.startswith(PARAMETER) for cell in header) and any(
        re.fullmatch(rf"{STATE}|value|values_.+", cell) for cell in header
    )


def own_names(header: Sequence[str], objectives: Sequence[str]) -> list[str]:
    """Objectives without names go by their numbers. Optuna's other columns get none."""

    def own(cell: str) -> str:
        if numbered := re.fullmatch(r"value|values_(\d+)", cell):
            m = int(numbered[1] or 0)
            return objectives[m] if m < len(objectives) else f"f{m + 1}"
        named = re.fullmatch(rf"(?:{PARAMETER}|values?_|user_attrs_|{_CONSTRAINT})(.+)", cell)
        return named[1] if named else ""

    names = list(map(own, header))
    return [name if name not in names[:j] else "" for j, name in enumerate(names)]


def complete(states: Sequence[object], place: str, note: Note) -> list[bool]:
    """A pruned trial may have a value, but that is from before its end."""
    is_complete = [str(state).upper().endswith("COMPLETE") for state in states]
    if not any(is_complete):
        raise ValueError(f"{place} holds no complete trial")
    if n_others := is_complete.count(False):
        trials = f"{n_others:,} of the {len(states):,} trials of {place}"
        note(f"{trials} are not complete, and were left out.")
    return is_complete


def as_plain_table(table: Table, objectives: Sequence[str], note: Note) -> Table:
    if not table.header or not is_of_trials(labels := table.header.cells):
        return table
    header = Row(table.header.line, own_names(labels, objectives))
    if STATE not in labels:
        return replace(table, header=header)
    states = [row.cells[labels.index(STATE)] for row in table.rows()]
    is_kept = complete(states, table.place, note)

    def rows() -> Iterator[Row]:
        return (row for row, keeps in zip(table.rows(), is_kept, strict=True) if keeps)

    return replace(table, header=header, rows=rows)
