"""The record of a run in its directory. docs/formats.md describes the file."""

import contextlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmoim.algorithms.evidence import Evidence
from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.problem import Measured, Problem
from mmoim.problem.outputs import Vectors
from mmoim.storage.controls import Controls, Model, as_model, control_rows
from mmoim.storage.database import Database, Format
from mmoim.version import __version__

RUN_FORMAT = Format(
    kind="run",
    application_id=0x4D4D5231,
    version=5,
    tables="""CREATE TABLE evaluations (
        id INTEGER PRIMARY KEY, x TEXT NOT NULL, given INTEGER NOT NULL, outputs TEXT, error TEXT,
        margins TEXT, extras TEXT, finished_at INTEGER, replicate INTEGER NOT NULL DEFAULT 0,
        residuals BLOB, jacobian BLOB
    )""",
    migrations={
        1: "ALTER TABLE evaluations ADD COLUMN margins TEXT",
        2: "ALTER TABLE evaluations ADD COLUMN extras TEXT",
        3: """ALTER TABLE evaluations ADD COLUMN finished_at INTEGER;
            ALTER TABLE evaluations ADD COLUMN replicate INTEGER NOT NULL DEFAULT 0;
            ALTER TABLE evaluations ADD COLUMN residuals BLOB;
            ALTER TABLE evaluations ADD COLUMN jacobian BLOB""",
        4: "DELETE FROM meta WHERE key = 'digests'",
    },
)
UNTIMED = -1
_HAS_VECTORS = "residuals IS NOT NULL OR jacobian IS NOT NULL"
_FEATURES = frozenset({"noisy", "structure"})
"""What a run may list under "needs". A later release can so add kinds of data to this format."""


class Ending(NamedTuple):
    """An answer, which holds as long as `finished` rows are finished and the settings stay."""

    finished: int
    solutions: Ints
    stop_reason: str
    evidence: Evidence | None


@dataclass(frozen=True)
class StoredRun:
    """What a journal holds. A row with neither outputs nor an error was asked for and is open."""

    problem: Problem
    settings: dict[str, Any]
    base: int
    """How many rows the algorithm was given at its start; it proposed the others."""
    base_evidence: Evidence | None
    """What it was told of those."""
    evidence: Evidence | None
    """The latest."""
    ending: Ending | None
    finished_at: Ints
    """How many rows there were when each was finished; UNTIMED if open, or from before format 4."""
    X: Floats
    given: Bools
    outputs: Floats
    """NaN where there are none."""
    margins: Floats
    errors: dict[int, str]
    extras: dict[int, dict[str, Any]]
    fingerprints: list[str | None] | None
    """Of each constraint; None in a run from before format 3."""
    model: Model
    masked: frozenset[int] | None
    """As in `History`."""

    def controls(self) -> Controls:
        """With noise the best value is partly luck, so it is no control."""
        values = self.outputs[:, 0] * [*self.problem.signs, 1][0]
        chosen = self.ending.solutions if self.ending else np.argsort(values)
        best = int(chosen[0]) if len(chosen) and not self.problem.noisy else None
        rows, rate = (
            control_rows(self.outputs, ~self.given, best),
            len(self.errors) / (len(self.X) or 1),
        )
        return Controls(
            self.X[rows], self.outputs[rows], rows, self.settings["seed"], rate, self.model
        )


def read_record(directory: Path) -> StoredRun | None:
    """The run in a directory, read without changing anything; None if it has not begun."""
    with contextlib.closing(Database(directory, RUN_FORMAT, write=False)) as database:
        return _read(database)


def _read(database: Database) -> StoredRun | None:
    meta = database.meta()
    if "problem" not in meta:
        return None
    if unknown := set(meta.get("needs", ())) - _FEATURES:
        raise ValueError(
            f"{database.path} was written by mmoim {meta['releases'][-1]}, and uses "
            f"{', '.join(sorted(unknown))}, which this mmoim does not know. Upgrade mmoim"
        )
    problem = Problem.from_json(meta["problem"])
    margins = "margins" if database.version > 1 else "NULL"
    extras = "extras" if database.version > 2 else "NULL"
    timing = "finished_at" if database.version > 3 else "NULL"
    rows = database.read(
        f"SELECT x, given, outputs, error, {margins}, {extras}, {timing} "
        "FROM evaluations ORDER BY id"
    )
    outputs = _table([row[2] for row in rows], 1 + len(problem.constraints))
    if np.isfinite(outputs[:, 0]).any():
        problem = problem.with_objectives(outputs.shape[1] - len(problem.constraints))
    entries = _table([row[4] for row in rows], 0)
    return StoredRun(
        problem,
        meta["settings"],
        meta["base"],
        _evidence(meta.get("base_evidence")),
        _evidence(meta.get("evidence")),
        _ending(meta.get("ending")),
        np.array([UNTIMED if row[6] is None else row[6] for row in rows], dtype=np.int64),
        np.array([json.loads(row[0]) for row in rows]).reshape(len(rows), problem.n_var),
        np.array([row[1] for row in rows], dtype=bool),
        outputs,
        entries.reshape(len(rows), entries.shape[1] // 2, 2),
        {i: row[3] for i, row in enumerate(rows) if row[3] is not None},
        {i: json.loads(row[5]) for i, row in enumerate(rows) if row[5]},
        meta.get("fingerprints"),
        as_model(meta.get("model")),
        None if meta.get("masked") is None else frozenset(meta["masked"]),
    )


def _evidence(data: Mapping[str, Any] | None) -> Evidence | None:
    return Evidence.from_json(data) if data else None


def _ending(data: Mapping[str, Any] | None) -> Ending | None:
    if not data:
        return None
    solutions = np.array(data["solutions"], dtype=np.int64)
    return Ending(data["finished"], solutions, data["stop_reason"], _evidence(data.get("evidence")))


def _bytes(array: Floats | None) -> bytes | None:
    return None if array is None else array.astype("<f8").tobytes()


def _array(data: bytes | None, *shape: int) -> Floats | None:
    return None if data is None else np.frombuffer(data, "<f8").reshape(shape).astype(np.float64)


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

    def begin(
        self,
        problem: Problem,
        settings: Mapping[str, Any],
        base: int,
        base_evidence: Evidence | None,
        *,
        keeps_the_answer: bool,
    ) -> None:
        meta = self._database.meta()
        is_structured = not problem.space.is_flat or problem.space.matching is not None
        self._database.set_meta(
            problem=problem.to_json(),
            settings=settings,
            needs=["noisy"] * problem.noisy + ["structure"] * is_structured,
            fingerprints=[constraint.fingerprint for constraint in problem.constraints],
            releases=list(dict.fromkeys([*meta.get("releases", ()), __version__])),
            ending=meta.get("ending") if keeps_the_answer else None,
            base=base,
            base_evidence=base_evidence and base_evidence.to_json(),
        )

    def note_model(self, model: Model) -> None:
        self._database.set_meta(model=model._asdict())

    def note_masked(self, masked: frozenset[int]) -> None:
        self._database.set_meta(masked=sorted(masked))

    def rebase(self, base: int, evidence: Evidence | None) -> None:
        """From here on, the rows are those of a search that started with `base` rows."""
        self._database.set_meta(base=base, base_evidence=evidence and evidence.to_json())

    def add(self, first_id: int, X: Floats, is_given: bool, replicates: Iterable[int]) -> None:
        rows = zip(range(first_id, first_id + len(X)), X.tolist(), replicates, strict=False)
        self._database.write(
            "INSERT INTO evaluations (id, x, given, replicate) VALUES (?, ?, ?, ?)",
            ((i, json.dumps(x), is_given, replicate) for i, x, replicate in rows),
        )

    def succeed(self, ids: Ints, measured: Measured, n_rows: int) -> None:
        nothing = [None] * len(ids)
        margins = nothing if measured.margins is None else _texts(measured.margins)
        extras = [json.dumps(row) if row else None for row in measured.extras or nothing]
        vectors = measured.vectors or [Vectors(None, None)] * len(ids)
        rows = zip(_texts(measured.outputs), margins, extras, vectors, ids.tolist(), strict=True)
        self._database.write(
            "UPDATE evaluations SET outputs = ?, margins = ?, extras = ?, residuals = ?, "
            "jacobian = ?, finished_at = ?, error = NULL WHERE id = ?",
            ((*texts, *map(_bytes, both[:2]), n_rows, i) for *texts, both, i in rows),
        )

    def revise(self, ids: Ints, measured: Measured, n_rows: int) -> None:
        """Replace results. What was concluded from the old ones goes first, in case of a kill."""
        self._database.set_meta(ending=None, evidence=None, base=n_rows, base_evidence=None)
        self.succeed(ids, measured, n_rows)

    def vectors(self, ids: Ints, n_var: int) -> list[Vectors] | None:
        """They may be long, so they are read only as they are needed."""
        query = "SELECT residuals, jacobian FROM evaluations WHERE id = ?"
        rows = [self._database.read(query, i)[0] for i in ids.tolist()]
        return [Vectors(_array(r, -1), _array(J, -1, n_var)) for r, J in rows] or None

    def has_vectors(self) -> bool:
        return bool(self._database.read(f"SELECT 1 FROM evaluations WHERE {_HAS_VECTORS} LIMIT 1"))

    def drop_vectors(self) -> None:
        """They serve only to resume a search, and may be most of the file."""
        if self.has_vectors():
            statement = "UPDATE evaluations SET residuals = NULL, jacobian = NULL"
            self._database.shrink(f"{statement} WHERE {_HAS_VECTORS}")

    def fail(self, errors: Mapping[int, str | None], n_rows: int | None = None) -> None:
        """Store each id's reason. None opens the row again."""
        rows = ((reason, n_rows, i) for i, reason in errors.items())
        self._database.write(
            "UPDATE evaluations SET error = ?, finished_at = ?, outputs = NULL WHERE id = ?", rows
        )

    def end(self, ending: Ending) -> None:
        evidence = ending.evidence and ending.evidence.to_json()
        plain = ending._asdict() | {"solutions": ending.solutions.tolist(), "evidence": evidence}
        self._database.set_meta(ending=plain, evidence=evidence)

    def learn(self, evidence: Evidence) -> None:
        self._database.set_meta(evidence=evidence.to_json())

    def close(self) -> None:
        self._database.close()
