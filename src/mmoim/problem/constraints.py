"""Constraints: a named quantity and the range in which it must lie."""

import dataclasses
import hashlib
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mmoim.common.arrays import Bools, Floats
from mmoim.common.errors import OutputError
from mmoim.common.shapes import as_shape, entry_names
from mmoim.common.validation import flag, look_up, number, real_numbers, unwrapped

EQUALITY_TOLERANCE = 1e-4
_ROUNDING = 8 * np.finfo(np.float64).eps
_LARGEST = float(np.finfo(np.float64).max)


@dataclass(frozen=True)
class Constraint:
    """A quantity that must be `at_most`, `at_least` or `equals` a value (default: at most 0).

    The objective returns the quantity along with the objectives, unless `function` computes it
    from the point. `tolerance` widens the range; it is 1e-4 for an equality and 0 otherwise.
    A `cheap` function may be called many times per point, to meet the constraint before the
    objective is paid for. Any other is called once per evaluation. With `shape`, the
    objective returns an array, of which each entry must be in range.
    """

    name: str
    _: KW_ONLY
    at_most: float | None = None
    at_least: float | None = None
    equals: float | None = None
    tolerance: float | None = None
    function: Callable[[Any], Any] | None = None
    cheap: bool = False
    shape: Any = dataclasses.field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", as_shape(self.shape))
        if self.shape and self.function is not None:
            raise ValueError(
                f"constraint {self.name!r}: shape is for what the objective returns. A function "
                "may return any number of entries without it"
            )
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
        if flag(f"cheap of constraint {self.name!r}", self.cheap) and self.function is None:
            raise ValueError(f"constraint {self.name!r}: only one with a function can be cheap")

    def entries(self) -> list["Constraint"]:
        """Itself or, for an array, one constraint for each entry."""
        names = entry_names(self.name, self.shape) if self.shape else []
        return [dataclasses.replace(self, name=name, shape=None) for name in names] or [self]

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

    @property
    def linear(self) -> tuple[Floats, Floats, Floats] | None:
        """The A, low and high of low <= A x <= high, if the constraint was given in that form."""
        excess = self.function
        if not isinstance(excess, _Excess) or excess.matrix is None:
            return None
        low, high = (np.broadcast_to(end, len(excess.matrix)) for end in (excess.low, excess.high))
        return excess.matrix, low.astype(np.float64), high.astype(np.float64)

    def jacobian(self, x: Floats) -> Floats | None:
        """A row for each entry, if it is linear or is one of SciPy's with its own `jac`."""
        excess = self.function
        if not isinstance(excess, _Excess):
            return None
        if not callable(excess.jac):
            return excess.matrix
        rows = excess.jac(x.copy(), *excess.arguments)
        return real_numbers(rows.toarray() if hasattr(rows, "toarray") else rows).reshape(
            -1, len(x)
        )

    @property
    def fingerprint(self) -> str | None:
        """A digest of the limits that one of SciPy's constraints holds inside its function."""
        if not isinstance(excess := self.function, _Excess):
            return None
        arrays = [a for a in excess.arguments if isinstance(a, numbers.Real | np.ndarray)]
        plain = [a for a in arrays if np.asarray(a).dtype.kind in "biuf"]
        parts: tuple[Any, ...] = (
            excess.low,
            excess.high,
            [] if excess.matrix is None else excess.matrix,
            *plain,
        )
        text = repr([(np.ravel(part) + 0.0).tolist() for part in parts])
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def rounding(self, grid_values: Floats) -> Floats:
        """By how much rounding may break it at each point, whose other variables are given as 0.

        0.2 + 0.4 is above 0.6, and a variable with steps cannot move a hair to make up for that.
        """
        excess, sizes = self.function, abs(grid_values)
        if linear := self.linear:
            return np.asarray(_ROUNDING * (sizes @ abs(linear[0]).T).max(axis=1))
        ends = (excess.low, excess.high) if isinstance(excess, _Excess) else self.allowed
        limits = abs(np.concatenate([np.ravel(end) for end in ends]))
        size = limits[np.isfinite(limits)].max(initial=0) or sizes.max(axis=1)
        return np.asarray(_ROUNDING * size * sizes.any(axis=1))

    def measure(self, point: Any) -> tuple[float, Floats]:
        """The quantity at a point, and the margins of all that the function returns.

        Of several entries, the quantity is the one that is furthest out of range.
        """
        quantities, of_entries = measure_each(self, [point])
        return float(quantities[0]), of_entries[0]


def measure_each(constraint: Constraint, points: Iterable[Any]) -> tuple[Floats, Floats]:
    """`Constraint.measure` at several points. Margins are unknown if their number varies."""
    rows = [entries_of(constraint, point) for point in points]
    if len({len(row) for row in rows}) == 1:
        return _assess(constraint, np.array(rows))
    quantities = [_assess(constraint, row[np.newaxis])[0] for row in rows]
    return np.concatenate(quantities), np.full((len(rows), 1, 2), np.nan)


def entries_of(constraint: Constraint, point: Any) -> Floats:
    if isinstance(constraint.function, _Excess):
        return constraint.function.entries(point)
    assert constraint.function is not None
    answer = constraint.function(point)
    if np.asarray(unwrapped(answer)).dtype == bool:
        raise OutputError(
            f"constraint {constraint.name!r} must return a number, such as x - 5 for x <= 5, "
            "not True or False"
        )
    return real_numbers(answer).reshape(-1)


def _assess(constraint: Constraint, values: Floats) -> tuple[Floats, Floats]:
    """The quantity and the margins of each row of entries."""
    if isinstance(constraint.function, _Excess):
        return constraint.function.assess(values)
    low, high = constraint.allowed
    worst = 0 if values.shape[1] == 1 else _beyond(values, low, high).argmax(axis=1)
    return values[np.arange(len(values)), worst], margins(values, low, high)


def _beyond(values: Floats, low: Any, high: Any) -> Floats:
    """How far each value is out of its range. An infinite limit holds for any value but NaN."""
    with np.errstate(invalid="ignore"):
        excess = np.fmax(low - values, values - high)
    return np.where(np.isnan(excess) & ~np.isnan(values), -np.inf, excess)


def with_finite_slack(constraints: Sequence[Constraint], outputs: Floats) -> Floats:
    """A quantity that meets its constraint by an infinite margin becomes the largest number."""
    G = outputs[:, outputs.shape[1] - len(constraints) :]
    if not G.size or not np.isinf(G).any():
        return outputs
    is_met = _beyond(G, *np.array([c.allowed for c in constraints]).T) <= 0
    G = np.where(is_met, G.clip(-_LARGEST, _LARGEST), G)
    return np.hstack([outputs[:, : -len(constraints)], G])


def forgiven(
    constraint: Constraint, quantities: Floats, margins: Floats, rounding: Floats
) -> tuple[Floats, Floats]:
    """Quantities and their margins, of which those that miss by mere rounding are on the limit."""
    met, slack = quantities.clip(*constraint.allowed), rounding[:, np.newaxis, np.newaxis]
    with np.errstate(invalid="ignore"):
        quantities = np.where(abs(quantities - met) <= rounding, met, quantities)
    return quantities, np.where((margins > 0) & (margins <= slack), 0.0, margins)


def margins(values: Floats, low: Any, high: Any) -> Floats:
    """(..., 2): by how much each value is below `low` and above `high`; NaN if that is unknown.

    A limit is met where its margin is at most 0. Unlike a violation, a margin has a slope on both
    sides of the limit, so a search can aim at it.
    """
    with np.errstate(invalid="ignore"):
        below, above = low - values, values - high
    both = np.concatenate([below[..., np.newaxis], above[..., np.newaxis]], axis=-1)
    return np.where(abs(both) < _LARGEST, both, np.nan)


def margins_of(constraints: Sequence[Constraint], G: Floats) -> Floats:
    """(n, len(constraints), 2): the margins of some constrained quantities."""
    return margins(G, *np.array([c.allowed for c in constraints]).reshape(-1, 2).T)


def is_answer(constraints: Sequence[Constraint], outputs: Floats) -> Bools:
    """Which rows of outputs are no failures: they are complete, or show a broken constraint."""
    G = outputs[:, outputs.shape[1] - len(constraints) :]
    is_infeasible = (margins_of(constraints, G) > 0).any(axis=(1, 2))
    return np.asarray(np.isfinite(outputs).all(axis=1) | is_infeasible)


@dataclass(frozen=True, eq=False)
class _Excess:
    """How far the worst component of a vector function lies outside [low, high]."""

    function: Callable[[Floats], Any]
    low: Any
    high: Any
    matrix: Floats | None = None
    """That of a linear function."""
    arguments: tuple[Any, ...] = ()
    """Those that SciPy's dict gives to its function."""
    jac: Any = None

    def __call__(self, x: Floats) -> float:
        return float(self.assess(self.entries(x)[np.newaxis])[0][0])

    def entries(self, x: Floats) -> Floats:
        # A copy, since a function may fill the same array on each call.
        return real_numbers(self.function(x)).reshape(-1)

    def assess(self, values: Floats) -> tuple[Floats, Floats]:
        slack = EQUALITY_TOLERANCE * np.equal(self.low, self.high)
        excess = (_beyond(values, self.low, self.high) - slack).max(axis=1)
        return excess, margins(values, self.low - slack, self.high + slack)


def as_constraints(given: Any, n_var: int) -> tuple[Constraint, ...]:
    """Constraints from our own, names, functions (feasible at <= 0) and SciPy's."""
    if not isinstance(given, list | tuple):
        given = [] if given is None else [given]
    return tuple(_as_constraint(f"g{i}", item, n_var) for i, item in enumerate(given, 1))


def _as_constraint(name: str, item: Any, n_var: int) -> Constraint:
    if isinstance(item, Constraint):
        return item
    if isinstance(item, str):
        return Constraint(item)
    if hasattr(item, "lb") and hasattr(item, "ub"):
        if hasattr(item, "fun"):
            excess = _Excess(item.fun, item.lb, item.ub, jac=getattr(item, "jac", None))
            is_kept = bool(np.any(getattr(item, "keep_feasible", False)))
            return Constraint(name, function=excess, cheap=is_kept)
        A = getattr(item, "A", np.eye(n_var))  # SciPy's Bounds have no matrix
        A = np.array(A.toarray() if hasattr(A, "toarray") else A, dtype=np.float64, ndmin=2)
        if A.shape[1] != n_var:
            raise ValueError(
                f"constraint {name!r} needs one coefficient for each of the {n_var} variables, "
                f"got {A.shape[1]}"
            )
        return Constraint(name, function=_Excess(A.dot, item.lb, item.ub, A))
    if isinstance(item, Mapping) and "type" in item and "fun" in item:
        high = 0.0 if look_up("constraint type", item["type"], ("eq", "ineq")) == "eq" else math.inf
        function = _Excess(
            lambda x: item["fun"](x, *item.get("args", ())),
            0.0,
            high,
            None,
            tuple(item.get("args", ())),
            item.get("jac"),
        )
        return Constraint(name, function=function)
    if callable(item):
        return Constraint(name, function=item)
    raise TypeError(
        f"a constraint must be a Constraint, a name, a function or one of SciPy's, got {item!r}"
    )
