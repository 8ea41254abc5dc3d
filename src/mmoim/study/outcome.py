"""What a study found, read from its directory."""

import contextlib
import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.arrays import Floats
from mmoim.study.store import Store
from mmoim.validation import look_up

INDICATORS = ("igdx", "igdf", "psp", "hypervolume", "cover_rate", "papers_hv", "seconds")


class Outcome:
    """The finished runs of a study.

    Attributes:
        problems, algorithms: The labels of the rows and columns.
        failures: (problem, algorithm, seed, reason) of each run that failed.
        refusals: {(problem, algorithm): reason} where an algorithm cannot run.
        n_missing: Runs that are still to be made.
    """

    def __init__(
        self, directory: Path, layout: dict[str, Any], runs: dict[tuple[str, int], dict[str, Any]]
    ) -> None:
        self.directory, self.layout, self._runs = directory, layout, runs
        self.name: str = layout["name"]
        self.seeds: list[int] = layout["seeds"]
        cells = layout["cells"]
        self.problems: list[str] = list(dict.fromkeys(cell["row"] for cell in cells))
        self.algorithms: list[str] = list(dict.fromkeys(cell["label"] for cell in cells))
        self._setups = {(cell["row"], cell["label"]): cell["setup"] for cell in cells}
        self.refusals = {(c["row"], c["label"]): c["refusal"] for c in cells if c["refusal"]}
        planned = [
            (*cell, seed, runs.get((setup, seed)))
            for cell, setup in self._setups.items()
            if cell not in self.refusals
            for seed in self.seeds
        ]
        self.failures = [(*key, run["error"]) for *key, run in planned if run and "error" in run]
        self.n_missing = sum(run is None for *_, run in planned)

    def values(self, indicator: str, problem: str, algorithm: str) -> Floats:
        """An indicator of one cell's successful runs, in the order of the seeds."""
        indicator = look_up("indicator", indicator, INDICATORS)
        return np.array([run[indicator] for run in self.runs(problem, algorithm).values()])

    def runs(self, problem: str, algorithm: str) -> dict[int, dict[str, float]]:
        """{seed: indicators} of one cell's successful runs."""
        setup = self._setup(problem, algorithm)
        found = {seed: self._runs.get((setup, seed)) for seed in self.seeds}
        return {seed: run for seed, run in found.items() if run and "error" not in run}

    def solutions(self, problem: str, algorithm: str, seed: int) -> tuple[Floats, Floats]:
        """X and F of one run."""
        if seed not in self.runs(problem, algorithm):
            raise ValueError(f"{algorithm} has no finished run on {problem} with seed {seed}")
        with contextlib.closing(Store(self.directory, write=False)) as store:
            return store.solutions((self._setup(problem, algorithm), seed))

    def settings(self, problem: str, algorithm: str) -> dict[str, Any]:
        """The algorithm, parameters, problem, size, budget and tolerance of a cell."""
        return json.loads(self._setup(problem, algorithm))

    def write(self, directory: str | PathLike[str] | None = None) -> Path:
        """Write the tables, figures and report.html, by default into the study's directory."""
        from mmoim.study.documents import write_documents

        return write_documents(self, self.directory if directory is None else Path(directory))

    def __repr__(self) -> str:
        from mmoim.study.tables import headline_tables

        return "\n\n".join(table.text() for table in headline_tables(self))

    def _setup(self, problem: str, algorithm: str) -> str:
        if (problem, algorithm) not in self._setups:
            problem = look_up("problem", problem, self.problems)
            algorithm = look_up("algorithm", algorithm, self.algorithms)
        return self._setups[problem, algorithm]


def load_study(directory: str | PathLike[str]) -> Outcome:
    """The study in a directory, finished or not. Nothing is run or changed."""
    directory = Path(directory).expanduser()
    with contextlib.closing(Store(directory, write=False)) as store:
        if (layout := store.meta().get("layout")) is None:
            raise ValueError(f"the study in {directory} has not recorded anything")
        return Outcome(directory, layout, store.scores())
