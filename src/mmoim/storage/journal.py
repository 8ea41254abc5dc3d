"""The record of a run in its directory. docs/formats.md describes the file."""

import contextlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.problem import Measured, Problem
from mmoim.storage.database import Database, Format

RUN_FORMAT = Format(
    kind="run",
    application_id=0x4D4D5231,
    version=3,
    tables="""CREATE TABLE evaluations (
        id INTEGER PRIMARY KEY, x TEXT NOT NULL, given INTEGER NOT NULL, outputs TEXT, error TEXT,
        margins TEXT, extras TEXT
    )""",
    migrations={
        1: "ALTER TABLE evaluations ADD COLUMN margins TEXT",
        2: "ALTER TABLE evaluations ADD COLUMN extras TEXT",
    },
)


@dataclass(frozen=True)
class StoredRun:
    """What a journal holds. A row with neither outputs nor an error was asked for and is open."""

    problem: Problem
    settings: dict[str, Any]
    base: int
    """How many rows the algorithm was given at its start; it proposed the others."""
    ending: dict[str, Any] | None
    X: Floats
    given: Bools
    outputs: Floats
    """NaN where there are none."""
    margins: Floats
    errors: dict[int, str]
    extras: dict[int, dict[str, Any]]
    fingerprints: list[str | None] | None
    """Of each constraint; None in a run from before format 3."""


def read_record(directory: Path) -> StoredRun | None:
    """The run in a directory, read without changing anything; None if it has not begun."""
    with contextlib.closing(Database(directory, RUN_FORMAT, write=False)) as database:
        return _read(database)


def _read(database: Database) -> StoredRun | None:
    meta = database.meta()
    if "problem" not in meta:
        return None
    problem = Problem.from_json(meta["problem"])
    margins = "margins" if database.version > 1 else "NULL"
    extras = "extras" if database.version > 2 else "NULL"
    rows = database.read(
        f"SELECT x, given, outputs, error, {margins}, {extras} FROM evaluations ORDER BY id"
    )
    outputs = _table([row[2] for row in rows], 1 + len(problem.constraints))
    if np.isfinite(outputs[:, 0]).any():
        problem = problem.with_objectives(outputs.shape[1] - len(problem.constraints))
    entries = _table([row[4] for row in rows], 0)
    return StoredRun(
        problem,
        meta["settings"],
        meta["base"],
        meta.get("ending"),
        np.array([json.loads(row[0]) for row in rows]).reshape(len(rows), problem.n_var),
        np.array([row[1] for row in rows], dtype=bool),
        outputs,
        entries.reshape(len(rows), entries.shape[1] // 2, 2),
        {i: row[3] for i, row in enumerate(rows) if row[3] is not None},
        {i: json.loads(row[5]) for i, row in enumerate(rows) if row[5]},
        meta.get("fingerprints"),
    )


def _table(texts: list[str | None], least_width: int) -> Floats:
    """JSON lists as rows that end in the same column, with NaN for what is missing."""
    lists = [json.loads(text or "[]") for text in texts]
    width = max([least_width, *map(len, lists)])
    padded = [[None] * (width - len(values)) + values for values in lists]
    return np.array(padded, dtype=np.float64).reshape(len(lists), width)


def _texts(table: Floats) -> list[str]:
    rows = table.reshape(len(table), -1).tolist()
    return [json.dumps([value if math.isfinite(value) else None for value in row]) for row in rows]


class Journal:
    """The open, locked record of a run."""

    def __init__(self, directory: Path) -> None:
        self._database = Database(directory, RUN_FORMAT, write=True)

    def read(self) -> StoredRun | None:
        return _read(self._database)

    def begin(self, problem: Problem, settings: Mapping[str, Any], base: int) -> None:
        fingerprints = [constraint.fingerprint for constraint in problem.constraints]
        self._database.set_meta(
            problem=problem.to_json(), settings=settings, base=base, fingerprints=fingerprints
        )

    def add(self, first_id: int, X: Floats, given: Iterable[bool]) -> None:
        rows = zip(range(first_id, first_id + len(X)), X.tolist(), given, strict=True)
        self._database.write(
            "INSERT INTO evaluations (id, x, given) VALUES (?, ?, ?)",
            ((i, json.dumps(x), is_given) for i, x, is_given in rows),
        )

    def succeed(self, ids: Ints, measured: Measured) -> None:
        nothing = [None] * len(ids)
        margins = nothing if measured.margins is None else _texts(measured.margins)
        extras = [json.dumps(row) if row else None for row in measured.extras or nothing]
        self._database.write(
            "UPDATE evaluations SET outputs = ?, margins = ?, extras = ?, error = NULL "
            "WHERE id = ?",
            zip(_texts(measured.outputs), margins, extras, ids.tolist(), strict=True),
        )

    def fail(self, errors: Mapping[int, str | None]) -> None:
        """Store each id's reason. None opens the row again."""
        rows = ((reason, i) for i, reason in errors.items())
        self._database.write("UPDATE evaluations SET error = ? WHERE id = ?", rows)

    def end(self, finished: int, solutions: Ints, stop_reason: str) -> None:
        """Keep the chosen solutions, which hold as long as `finished` rows are finished."""
        ending = {"finished": finished, "solutions": solutions.tolist(), "stop_reason": stop_reason}
        self._database.set_meta(ending=ending)

    def close(self) -> None:
        self._database.close()
