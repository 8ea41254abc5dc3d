"""Constraints: a named quantity and the range in which it must lie."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.common.validation import number

EQUALITY_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Constraint:
    """A quantity that must be `at_most`, `at_least` or `equals` a value (default: at most 0).

    The objective returns the quantity along with the objectives, unless `function` computes it
    from the point. `tolerance` widens the range; it is 1e-4 for an equality and 0 otherwise.
    """

    name: str
    _: KW_ONLY
    at_most: float | None = None
    at_least: float | None = None
    equals: float | None = None
    tolerance: float | None = None
    function: Callable[[Any], Any] | None = None

    def __post_init__(self) -> None:
        for field in ("at_most", "at_least", "equals", "tolerance"):
            if (value := getattr(self, field)) is not None:
                least = 0 if field == "tolerance" else -math.inf
                checked = number(f"{field} of constraint {self.name!r}", value, least)
                object.__setattr__(self, field, checked)
        if self.equals is not None and (self.at_most, self.at_least) != (None, None):
            raise ValueError(f"constraint {self.name!r}: give equals, or at_most and at_least")
        if self.at_most is not None and self.at_least is not None and self.at_least > self.at_most:
            raise ValueError(f"constraint {self.name!r}: at_least is above at_most")
        if self.function is not None and not callable(self.function):
            raise TypeError(f"constraint {self.name!r}: function must be callable")

    @property
    def takes_arrays(self) -> bool:
        """SciPy's constraints get an array even where the objective gets a dict."""
        return isinstance(self.function, _Excess)

    @property
    def allowed(self) -> tuple[float, float]:
        """The feasible range, tolerance included."""
        low = self.equals if self.equals is not None else self.at_least
        high = self.equals if self.equals is not None else self.at_most
        if low is None and high is None:
            high = 0.0
        slack = self.tolerance
        if slack is None:
            slack = EQUALITY_TOLERANCE if low == high else 0.0
        return (
            -math.inf if low is None else low - slack,
            math.inf if high is None else high + slack,
        )


@dataclass(frozen=True)
class _Excess:
    """How far the worst component of a vector function lies outside [low, high]."""

    function: Callable[[Floats], Any]
    low: Any
    high: Any

    def __call__(self, x: Floats) -> float:
        values = np.asarray(self.function(x), dtype=np.float64)
        slack = EQUALITY_TOLERANCE * np.equal(self.low, self.high)
        return float(np.max(np.maximum(self.low - values, values - self.high) - slack))


def as_constraints(given: Any) -> tuple[Constraint, ...]:
    """Constraints from our own, names, functions (feasible at <= 0) and SciPy's."""
    if not isinstance(given, list | tuple):
        given = [given]
    return tuple(_as_constraint(f"g{i}", item) for i, item in enumerate(given, 1))


def _as_constraint(name: str, item: Any) -> Constraint:
    if isinstance(item, Constraint):
        return item
    if isinstance(item, str):
        return Constraint(item)
    if hasattr(item, "lb") and hasattr(item, "ub"):
        if hasattr(item, "A"):
            return Constraint(name, function=_Excess(item.A.dot, item.lb, item.ub))
        return Constraint(
            name, function=_Excess(getattr(item, "fun", np.asarray), item.lb, item.ub)
        )
    if isinstance(item, Mapping) and item.get("type") in ("eq", "ineq") and "fun" in item:
        high = 0.0 if item["type"] == "eq" else math.inf
        function = _Excess(lambda x: item["fun"](x, *item.get("args", ())), 0.0, high)
        return Constraint(name, function=function)
    if callable(item):
        return Constraint(name, function=item)
    raise TypeError(
        f"a constraint must be a Constraint, a name, a function or one of SciPy's, got {item!r}"
    )
