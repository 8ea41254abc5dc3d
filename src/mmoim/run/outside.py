"""Making a Result of solutions that were found elsewhere."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mmoim.analysis.record import Evaluations
from mmoim.common.validation import finite_matrix, suggests_keywords, unwrapped
from mmoim.problem import Problem
from mmoim.result import Result
from mmoim.run.initial import is_table


@suggests_keywords
def analyze(
    X: Any,
    F: Any,
    bounds: Any = None,
    *,
    variables: Mapping[str, Any] | None = None,
    objectives: Sequence[str] | Mapping[str, str] | None = None,
) -> Result:
    """Anyone's solutions as a `Result`, with its sets, alternatives, plots and report.

    The other arguments are those of `Problem`. Give the bounds of the search if you know them:
    distances are shares of them. Without them, a variable's range is that of X, but at least a
    tenth of the widest, so that the noise across a flat set is not blown up.
    """
    if objectives and hasattr(F, "columns") and all(name in F for name in objectives):
        F = F[list(objectives)]
    if is_table(X) and not is_table(F) and np.ndim(F) == 1 and len(F) == len(X):  # one objective
        F = np.reshape(np.asarray(unwrapped(F)), (-1, 1))
    values = finite_matrix("F", F)
    if bounds is None and variables is None:
        points = finite_matrix("X", X)
        spread = np.ptp(points, axis=0)
        margin = np.maximum(0.1 * spread.max() - spread, 0) / 2
        bounds = np.column_stack([points.min(axis=0) - margin, points.max(axis=0) + margin])
    problem = Problem(None, bounds, variables=variables, objectives=objectives or values.shape[1])
    points = problem.space.points("X", X)
    if values.shape != (len(points), problem.n_obj):
        raise ValueError(f"F must have shape ({len(points)}, {problem.n_obj}), got {values.shape}")
    none = np.empty((len(points), 0))
    return Result(
        problem=problem,
        X=points,
        F=values,
        G=none,
        evaluations=Evaluations(points, values, none, {}),
        n_evals=0,
        n_failed=0,
        stop_reason="given",
    )
