"""The plain record of a run: its solutions and all its evaluations."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.links import with_ties
from mmoim.analysis.dominance import nondominated
from mmoim.common.arrays import Bools, Floats
from mmoim.problem import Problem
from mmoim.storage.controls import Controls

_STOP_REASONS = {
    "budget": "The budget is spent.",
    "exhausted": "Every point of the space that is allowed has been evaluated.",
    "stalled": "The algorithm stopped proposing new points.",
    "callback": "The callback stopped the run.",
    "interrupted": "The run was interrupted; these are the best solutions so far.",
    "max_time": "The time is up.",
    "patience": "The run stopped, since it had ceased to find new sets or better designs.",
    "outage": "The run stopped, since the function had ceased to work.",
    "running": "The run is not finished; these are the best solutions so far.",
    "predicted": "These designs were predicted by a model, and have not been evaluated.",
    "given": "These solutions were given, not searched for.",
}


@dataclass(frozen=True, eq=False)
class Evaluations:
    """Every finished evaluation of a run, in the user's units and signs. What is unknown is NaN."""

    X: Floats
    F: Floats
    G: Floats
    errors: Mapping[int, str]
    """The reason of each failure, by row."""
    extras: Mapping[str, list[Any]] = field(default_factory=dict)
    """The other outputs by name, each with a value or None for every row."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """Solutions, one per row, in the user's units and signs. `Result` describes the fields."""

    problem: Problem
    X: Floats
    F: Floats
    G: Floats
    evaluations: Evaluations
    n_evals: int
    n_failed: int
    stop_reason: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    extras: Mapping[str, list[Any]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    _evidence: Evidence | None = None
    _errors: Floats | None = None
    _n_replicates: int = 0
    """With noise: so many fresh evaluations, at least, are behind each solution's values."""
    _directory: Path | None = None
    _controls: Controls | None = None
    _masked: frozenset[int] | None = None
    """The residuals that are left out."""
    _outcomes: dict[str, Any] = field(default_factory=dict)
    """The tables of `refine` and `robustness`, for the report: {heading: a Display as JSON}."""

    @property
    def F_error(self) -> Floats:
        """For a noisy problem, the standard error of each entry of F; otherwise zeros."""
        return np.zeros_like(self.F) if self._errors is None else self._errors

    @cached_property
    def violation(self) -> Floats:
        """By how much each solution breaks the constraints, in total."""
        return self.problem.violation(self.G)

    @property
    def feasible(self) -> bool:
        """False if nothing feasible was found. The rows are then the least infeasible points."""
        return bool((self.violation == 0).any())

    @property
    def is_predicted(self) -> bool:
        """Whether the solutions come from a model, and were never evaluated."""
        return self.stop_reason == "predicted"

    @property
    def message(self) -> str:
        text = _STOP_REASONS[self.stop_reason]
        if len(self.X) and not self.feasible:
            text += " No feasible point was found: these are the least infeasible ones."
        elif not self.feasible and len(self.evaluations.X) > len(self.evaluations.errors):
            text += " No feasible point was found, and no other had all its values."
        return text

    @cached_property
    def nondominated(self) -> Bools:
        """Which rows no other row dominates. Rows with equal objectives are all kept."""
        F = self.F * self.problem.signs
        return nondominated(with_ties(F) if self.problem.space.is_walked else F, self.violation)

    @property
    def designs(self) -> list[dict[str, Any]]:
        """Each row of X as {name: value}."""
        return [self.problem.space.named(x) for x in self.X]
