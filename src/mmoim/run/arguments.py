"""Making a Problem of whatever the user passes first."""

from typing import Any

from mmoim.benchmarks import get_problem
from mmoim.problem import Problem
from mmoim.problem.pymoo import from_pymoo


def as_problem(given: Any, bounds: Any, batch: bool = False, constraints: Any = ()) -> Problem:
    is_pymoo = hasattr(given, "n_ieq_constr") and hasattr(given, "evaluate")
    if not (isinstance(given, Problem | str) or is_pymoo):
        if bounds is None and callable(given):
            raise ValueError("a function needs bounds=[(low, high), ...], one pair per variable")
        return Problem(given, bounds, batch=batch, constraints=constraints)
    if bounds is not None or batch or constraints != ():
        raise ValueError("bounds, batch and constraints go with a function; a problem has its own")
    if isinstance(given, str):
        return get_problem(given)
    return from_pymoo(given) if is_pymoo else given
