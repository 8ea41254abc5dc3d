"""A pymoo problem as a `Problem`, read without importing pymoo."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.problem.constraints import Constraint
from mmoim.problem.definition import Problem
from mmoim.problem.space import Space
from mmoim.problem.variables import Categorical, Integer, Variable, as_variable


def from_pymoo(source: Any) -> Problem:
    variables = _pymoo_variables(source)
    problem = Problem(
        _PymooFunction(source, Space(variables)),
        variables=variables,
        objectives=source.n_obj,
        constraints=[
            *(Constraint(f"g{i + 1}") for i in range(source.n_ieq_constr)),
            *(Constraint(f"h{i + 1}", equals=0) for i in range(source.n_eq_constr)),
        ],
        batch=True,
        name=type(source).__name__,
    )
    # A runner that works in parallel needs many points at once.
    is_looped = type(source.elementwise_runner).__name__ == "LoopedElementwiseEvaluation"
    problem.one_at_a_time = bool(source.elementwise) and is_looped
    return problem


def _kind(value_type: Any) -> str:
    """NumPy's letter for it. pymoo's own classes of variables stand for their `vtype`."""
    try:
        return np.dtype(getattr(value_type, "vtype", value_type)).kind
    except TypeError:
        return "f"


def _pymoo_variables(source: Any) -> dict[str, Variable]:
    if isinstance(getattr(source, "vars", None), Mapping):
        return {str(name): _pymoo_variable(name, v) for name, v in source.vars.items()}
    kind = _kind(source.vtype)
    if kind == "b":
        return {f"x{i + 1}": Categorical([False, True]) for i in range(source.n_var)}
    if source.xl is None or source.xu is None:
        raise ValueError("the pymoo problem needs bounds: set xl and xu")
    is_integer = kind in "iu"
    pairs = zip(*(np.broadcast_to(b, source.n_var) for b in (source.xl, source.xu)), strict=True)
    return {
        f"x{i}": Integer(*pair) if is_integer else as_variable(f"bounds of x{i}", pair)
        for i, pair in enumerate(pairs, 1)
    }


def _pymoo_variable(name: str, variable: Any) -> Variable:
    if hasattr(variable, "options"):
        return Categorical(variable.options)
    if _kind(variable.vtype) == "b":
        return Categorical([False, True])
    if _kind(variable.vtype) in "iu":
        return Integer(*variable.bounds)
    return as_variable(f"variable {name!r}", variable.bounds)


def to_pymoo_points(source: Any, space: Space, X: Floats) -> Any:
    """Points in the form that a pymoo problem evaluates."""
    if isinstance(getattr(source, "vars", None), Mapping):
        rows = [dict(zip(source.vars, space.named(x).values(), strict=True)) for x in X]
        return np.array(rows, dtype=object)
    return X.astype({"b": bool, "i": int, "u": int}.get(_kind(source.vtype), float))


@dataclass(frozen=True)
class _PymooFunction:
    source: Any
    space: Space

    def __call__(self, X: Floats) -> Floats:
        points = to_pymoo_points(self.source, self.space, X)
        source = self.source
        # Its wrappers count on being asked for all three, as pymoo's own evaluator does.
        out = source.evaluate(points, return_values_of=list("FGH"), return_as_dictionary=True)
        counts = {"F": source.n_obj, "G": source.n_ieq_constr, "H": source.n_eq_constr}
        return np.hstack([np.reshape(out[key], (len(X), -1)) for key in counts if counts[key]])
