"""The file in which a study keeps its runs. docs/formats.md describes it."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.storage.database import Database, Format
from mmoim.version import __version__

STUDY_FORMAT = Format(
    kind="study",
    application_id=0x4D4D5331,
    version=1,
    tables="""CREATE TABLE runs (
        setup TEXT NOT NULL, seed INTEGER NOT NULL, release TEXT NOT NULL, seconds REAL,
        error TEXT, scored_on TEXT, scores TEXT, n_solutions INTEGER, X BLOB, F BLOB,
        PRIMARY KEY (setup, seed)
    )""",
)

Key = tuple[str, int]


class Store(Database):
    def __init__(self, directory: Path, *, write: bool) -> None:
        super().__init__(directory, STUDY_FORMAT, write=write)

    def save(
        self,
        key: Key,
        seconds: float,
        X: Floats,
        F: Floats,
        scored_on: str,
        scores: dict[str, float],
    ) -> None:
        blobs = (A.astype("<f8").tobytes() for A in (X, F))
        row = (*key, __version__, seconds, scored_on, json.dumps(scores), len(X), *blobs)
        self.write("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, NULL, ?, ?, ?, ?, ?)", [row])

    def save_failure(self, key: Key, error: str) -> None:
        statement = "INSERT OR REPLACE INTO runs (setup, seed, release, error) VALUES (?, ?, ?, ?)"
        self.write(statement, [(*key, __version__, error)])

    def rescore(self, key: Key, scored_on: str, scores: dict[str, float]) -> None:
        statement = "UPDATE runs SET scored_on = ?, scores = ? WHERE setup = ? AND seed = ?"
        self.write(statement, [(scored_on, json.dumps(scores), *key)])

    def finished(self) -> dict[Key, str]:
        """The successful runs, each with the digest of the reference that it was scored on."""
        rows = self.read("SELECT setup, seed, scored_on FROM runs WHERE error IS NULL")
        return {(setup, seed): scored_on for setup, seed, scored_on in rows}

    def scores(self) -> dict[Key, dict[str, Any]]:
        """Each run's indicators and seconds, or its error."""
        rows = self.read("SELECT setup, seed, seconds, error, scores FROM runs")
        return {
            (setup, seed): {"error": error} if error else {**json.loads(scores), "seconds": seconds}
            for setup, seed, seconds, error, scores in rows
        }

    def solutions(self, key: Key) -> tuple[Floats, Floats]:
        ((n, *blobs),) = self.read(
            "SELECT n_solutions, X, F FROM runs WHERE setup = ? AND seed = ?", *key
        )
        X, F = (np.frombuffer(blob, "<f8").reshape(n, -1).astype(np.float64) for blob in blobs)
        return X, F
