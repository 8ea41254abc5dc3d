"""Points from outside a run, with or without their values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.common.arrays import Bools, Floats
from mmoim.common.validation import labelled_rows
from mmoim.files.points import read_points
from mmoim.problem import Measured, Problem
from mmoim.problem.constraints import is_answer
from mmoim.result import Result
from mmoim.run.ledger import Ledger


@dataclass(frozen=True)
class Initial:
    X: Floats
    outputs: Floats | None
    """A row with NaN is still to be evaluated, unless it shows a broken constraint."""
    margins: Floats | None = None

    def valued(self, problem: Problem) -> Bools:
        if self.outputs is None:
            return np.zeros(len(self.X), dtype=bool)
        return is_answer(problem.constraints, self.outputs)


def read_initial(problem: Problem, given: Any) -> Initial | None:
    """From a table file, a Result, points, or a tuple of points and their values."""
    if given is None:
        return None
    if isinstance(given, str | PathLike):
        return Initial(*read_points(Path(given), problem))
    if isinstance(given, Result):
        known = problem.with_objectives(given.F.shape[1])
        if (given.problem.space.names, given.problem.output_names) != (
            known.space.names,
            known.output_names,
        ):
            raise ValueError(
                f"initial is a result with the columns {given.columns()[:-1]}, but this problem "
                f"has {[*known.space.names, *known.output_names]}"
            )
        X = problem.space.points("initial", given.designs)
        return Initial(X, np.hstack([given.F, given.G]))
    if hasattr(given, "columns") and any(name in given for name in problem.objectives or ["f1"]):
        names = problem.objectives or [name for name in given if re.fullmatch(r"f\d+", str(name))]
        problem, given = problem.with_objectives(len(names)), (given, given)
    if isinstance(given, tuple) and len(given) == 2 and is_table(given[0]):
        X = problem.space.points("initial", given[0])
        return Initial(X, *read_values(problem, X, given[1]))
    return Initial(problem.space.points("initial", given), None)


def is_table(given: Any) -> bool:
    """Whether this is several points, not one."""
    if hasattr(given, "to_numpy"):
        given = given.to_numpy()
    is_sized = isinstance(given, Sequence | np.ndarray) and len(given) > 0
    return is_sized and isinstance(given[0], Sequence | Mapping | np.ndarray)


def read_values(problem: Problem, X: Floats, values: Any) -> Measured:
    """What the objective returned for each row of X, as outputs. None gives a row of NaN."""
    values = labelled_rows(values, problem.output_names)
    if not isinstance(values, Sequence | np.ndarray) or len(values) != len(X):
        got = len(values) if isinstance(values, Sequence | np.ndarray) else repr(values)
        raise ValueError(f"expected one row of values for each of {len(X)} points, got {got}")
    rows = [problem.read_output(np.nan if row is None else row) for row in values]
    widths = {len(row) for row in rows if np.isfinite(row).any()}
    if len(widths) > 1:
        raise ValueError(f"every row of values must be equally long, got lengths {sorted(widths)}")
    if not rows:
        return Measured(np.empty((0, 0)))
    width = max(widths, default=len(rows[0]))
    return problem.measure(X, np.array([np.resize(row, width) for row in rows]))


def check_affordable(problem: Problem, initial: Initial | None, budget: int) -> None:
    if initial and (count := len(np.unique(initial.X[~initial.valued(problem)], axis=0))) > budget:
        raise ValueError(f"initial has {count} points without values, but the budget is {budget}")


def enter(ledger: Ledger, initial: Initial | None) -> None:
    """Add points to a run. Those with values are free; the others await evaluation."""
    if initial is None:
        return
    X, outputs, valued = initial.X, initial.outputs, initial.valued(ledger.problem)
    if outputs is not None and valued.any():
        ledger.check_width(outputs)
        ids, rows = np.unique(ledger.open(X[valued], len(X), given=True), return_index=True)
        awaited = np.isnan(ledger.history.violation[ids])
        ledger.record(
            ids[awaited], *Measured(outputs, initial.margins).rows(valued).rows(rows[awaited])
        )
    ledger.open(X[~valued], len(X))
