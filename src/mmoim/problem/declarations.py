"""Reading the variables and objectives that a user declares."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mmoim.common import limits
from mmoim.common.validation import unknown, whole_number
from mmoim.problem.combinatorial import Combinatorial
from mmoim.problem.space import Space
from mmoim.problem.variables import as_variable

SIGNS = {"min": 1.0, "minimize": 1.0, "minimise": 1.0, "max": -1.0, "maximize": -1.0}
SIGNS["maximise"] = -1.0


def as_space(bounds: Any, variables: Mapping[str, Any] | None, interchangeable: Any) -> Space:
    if (bounds is None) == (variables is None):
        raise ValueError("give either bounds=[(low, high), ...] or variables={name: ...}")
    if variables is not None:
        if not isinstance(variables, Mapping):
            raise TypeError("variables must be a dict, such as {'width': Real(0, 1)}")
        declared = {
            name: v if isinstance(v, Combinatorial) else as_variable(f"variable {name!r}", v)
            for name, v in variables.items()
        }
        return Space(declared, interchangeable)
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    if isinstance(bounds, str | Mapping) or not isinstance(bounds, Iterable):
        raise TypeError(f"bounds must be a list of (low, high) pairs, got {bounds!r}")
    pairs = {f"x{i}": b for i, b in enumerate(bounds, 1)}
    if any(
        isinstance(b, Combinatorial) or getattr(b, "shape", 0)
        for b in pairs.values()
        if not hasattr(b, "__len__")
    ):
        raise TypeError("an order, a subset or an array needs a name: Problem(variables={...})")
    return Space({n: as_variable(f"bounds of {n}", b) for n, b in pairs.items()}, interchangeable)


def as_objectives(given: int | Sequence[str] | Mapping[str, str] | None) -> dict[str, str]:
    if given is None:
        return {}
    if isinstance(given, str):
        raise TypeError(f"objectives must be a list of names, got the text {given!r}")
    count = len(given) if isinstance(given, Sequence | Mapping) else given
    count = whole_number("the number of objectives", count, 1, limits.OBJECTIVES)
    if not isinstance(given, Mapping):
        names = given if isinstance(given, Sequence) else [f"f{m + 1}" for m in range(count)]
        check_names(list(names))
        return dict.fromkeys(names, "min")
    for name, direction in given.items():
        if str(direction).lower() not in SIGNS:
            raise ValueError(f"objective {name!r}: {unknown('direction', direction, SIGNS)}")
    return {name: direction.lower()[:3] for name, direction in given.items()}


def as_sum_of_squares(given: int | Sequence[str] | Mapping[str, str] | None) -> dict[str, str]:
    objectives = as_objectives(["sum_of_squares"] if given in (None, 1) else given)
    if list(objectives.values()) != ["min"]:
        raise ValueError(
            f"with residuals=True there is one objective, their sum of squares, which is "
            f"minimised; got objectives={given!r}"
        )
    return objectives


def check_names(names: list[str]) -> None:
    seen = set()
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"names must be text and not empty, got {name!r}")
        if name in seen:
            raise ValueError(f"the name {name!r} is used twice; every name must be different")
        seen.add(name)
