"""What `refine` and `robustness` have paid for and found. It is kept beside the run, not in it."""

import contextlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.problem import Problem
from mmoim.storage.controls import Model, as_model
from mmoim.storage.database import Database, Format

DECISION_FORMAT = Format(
    kind="decision",
    application_id=0x4D4D4431,
    version=2,
    tables="""CREATE TABLE evaluations (
        x TEXT PRIMARY KEY, outputs TEXT, margins TEXT, extras TEXT, error TEXT,
        is_confirmed INTEGER NOT NULL DEFAULT 0
    )""",
    migrations={1: "ALTER TABLE evaluations ADD COLUMN is_confirmed INTEGER NOT NULL DEFAULT 0"},
)


class Paid(NamedTuple):
    """One evaluation. `margins` is (entries, 2), as in `Measured`. A failure has its reason."""

    outputs: Floats | None = None
    margins: Floats | None = None
    extras: Mapping[str, Any] = {}
    error: str | None = None


def _text(array: Floats | None) -> str | None:
    if array is None:
        return None
    plain = array.astype(object)
    plain[~np.isfinite(array)] = None
    return json.dumps(plain.tolist())


def _array(text: str | None) -> Floats | None:
    return None if text is None else np.array(json.loads(text), dtype=np.float64)


def read_outcomes(directory: Path) -> dict[str, Any]:
    if not DECISION_FORMAT.path(directory).exists():
        return {}
    with contextlib.closing(Database(directory, DECISION_FORMAT, write=False)) as database:
        return dict(database.meta().get("outcomes", {}))


def _described(problem: Problem) -> dict[str, Any]:
    described = problem.to_json() | {"limits": [c.fingerprint for c in problem.constraints]}
    # Objectives that were not declared are known only to a result.
    if all(re.fullmatch(r"f\d+", name) for name in problem.objectives):
        del described["objectives"]
    return dict(json.loads(json.dumps(described)))


def read_decision(directory: Path, problem: Problem) -> tuple[dict[bytes, Paid], Model]:
    """What is on record, by each point's bytes; but no failure that may be from an outage."""
    if not DECISION_FORMAT.path(directory).exists():
        return {}, Model()
    with contextlib.closing(Database(directory, DECISION_FORMAT, write=False)) as database:
        meta, described = database.meta(), _described(problem)
        if meta.get("problem", described) != described:
            raise ValueError(f"{directory} holds evaluations of another problem. Choose another")
        rows = database.read(
            "SELECT x, outputs, margins, extras, error FROM evaluations "
            f"WHERE error IS NULL {'OR is_confirmed' * (database.version > 1)} ORDER BY rowid"
        )
    return {
        np.array(json.loads(x), dtype=np.float64).tobytes(): Paid(
            _array(outputs), _array(margins), json.loads(extras), error
        )
        for x, outputs, margins, extras, error in rows
    }, as_model(meta.get("model"))


class DecisionStore:
    def __init__(self, directory: Path, problem: Problem) -> None:
        self._database = Database(directory, DECISION_FORMAT, write=True)
        self._database.set_meta(problem=_described(problem))

    def note_model(self, model: Model) -> None:
        self._database.set_meta(model=model._asdict())

    def add(self, X: Floats, paid: list[Paid]) -> None:
        """Only such failures as were confirmed while the function worked."""
        self._database.write(
            "INSERT OR REPLACE INTO evaluations VALUES (?, ?, ?, ?, ?, 1)",
            (
                (
                    _text(x),
                    _text(one.outputs),
                    _text(one.margins),
                    json.dumps(one.extras),
                    one.error,
                )
                for x, one in zip(X, paid, strict=True)
            ),
        )

    def keep(self, outcomes: Mapping[str, Any]) -> None:
        self._database.set_meta(outcomes={**self._database.meta().get("outcomes", {}), **outcomes})

    def close(self) -> None:
        self._database.close()
