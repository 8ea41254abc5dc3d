"""The plain scores of a study's runs."""

import contextlib
import copy
import json
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.common.validation import look_up
from mmoim.storage.study_store import Store

INDICATORS = ("igdx", "igdf", "psp", "hypervolume", "cover_rate", "papers_hv", "seconds")
PEAK_INDICATORS = ("peak_ratio", "f1", "finest_peak_ratio", "finest_f1")
"""Those of one objective, which has none of the others but the seconds."""
TOUR_INDICATORS = ("f_beta", "di")


class Scores:
    """The finished runs of a study. `Outcome` describes the attributes."""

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
        indicator = look_up("indicator", indicator, INDICATORS + PEAK_INDICATORS + TOUR_INDICATORS)
        runs = self.runs(problem, algorithm).values()
        return np.array([run[indicator] for run in runs if indicator in run])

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

    def _setup(self, problem: str, algorithm: str) -> str:
        if (problem, algorithm) not in self._setups:
            problem = look_up("problem", problem, self.problems)
            algorithm = look_up("algorithm", algorithm, self.algorithms)
        return self._setups[problem, algorithm]


def split_by_kind(scores: Scores) -> tuple[Scores, Scores]:
    """Views of the problems that have Pareto sets, and of those of one objective."""
    sets, peaks = copy.copy(scores), copy.copy(scores)
    n_obj = {p: scores.settings(p, scores.algorithms[0])["problem"][2] for p in scores.problems}
    peaks.problems = [p for p in n_obj if n_obj[p] == 1]
    sets.problems = [p for p in n_obj if p not in peaks.problems]
    return sets, peaks
