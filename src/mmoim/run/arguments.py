"""Making a Problem of whatever the user passes first."""

from typing import Any

from mmoim.benchmarks import Benchmark, get_problem
from mmoim.problem import Problem
from mmoim.problem.pymoo import from_pymoo


def as_problem(given: Any, bounds: Any, **parts: Any) -> Problem:
    """`parts` are keywords of `Problem`, which go with a bare function."""
    is_pymoo = hasattr(given, "n_ieq_constr") and hasattr(given, "evaluate")
    if not (isinstance(given, Problem | str) or is_pymoo):
        if bounds is None and callable(given):
            raise ValueError("a function needs bounds=[(low, high), ...], one pair per variable")
        return Problem(given, bounds, **parts)
    is_empty = (
        part is None or part is False or (isinstance(part, tuple | list) and not part)
        for part in (bounds, *parts.values())
    )
    if not all(is_empty):
        raise ValueError(
            "bounds, batch, constraints, objectives, args, residuals, jac and noisy go with a "
            "function; a problem has its own"
        )
    problem = get_problem(given) if isinstance(given, str) else given
    if isinstance(problem, Benchmark):
        problem.read_data(None)
    return from_pymoo(problem) if is_pymoo else problem
