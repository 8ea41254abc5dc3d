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
from mmoim.storage.database import Database, Format

DECISION_FORMAT = Format(
    kind="decision",
    application_id=0x4D4D4431,
    version=1,
    tables="""CREATE TABLE evaluations (
        x TEXT PRIMARY KEY, outputs TEXT, margins TEXT, extras TEXT, error TEXT
    )""",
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


class DecisionStore:
    def __init__(self, directory: Path, problem: Problem) -> None:
        self._database = Database(directory, DECISION_FORMAT, write=True)
        described = problem.to_json() | {"limits": [c.fingerprint for c in problem.constraints]}
        # Objectives that were not declared are known only to a result.
        if all(re.fullmatch(r"f\d+", name) for name in problem.objectives):
            del described["objectives"]
        described = json.loads(json.dumps(described))
        if self._database.meta().get("problem", described) != described:
            self.close()
            raise ValueError(f"{directory} holds evaluations of another problem. Choose another")
        self._database.set_meta(problem=described)

    def read(self) -> dict[bytes, Paid]:
        rows = self._database.read("SELECT * FROM evaluations")
        return {
            np.array(json.loads(x), dtype=np.float64).tobytes(): Paid(
                _array(outputs), _array(margins), json.loads(extras), error
            )
            for x, outputs, margins, extras, error in rows
        }

    def add(self, X: Floats, paid: list[Paid]) -> None:
        self._database.write(
            "INSERT OR REPLACE INTO evaluations VALUES (?, ?, ?, ?, ?)",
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
