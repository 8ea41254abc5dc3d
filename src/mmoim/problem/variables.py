"""The kinds of variable. In arrays every value is a float; a category is its index.

A variable on a grid also has *levels*: its values counted from 0, which is how a search sees them.
"""

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, TypeAlias, TypeGuard

import numpy as np

from mmoim.common import limits
from mmoim.common.arrays import Floats
from mmoim.common.shapes import as_shape
from mmoim.common.validation import flag, number, whole_number

ON_THE_GRID = 1e-6
"""The share of a step by which a value may miss its grid, through rounding."""
# A table has an empty cell for None, and pandas makes one of each of the others.
_BLANK = {"", "none", "nan", "<na>", "na", "n/a", "#n/a", "null"}


def _check_range(low: float, high: float, log: bool) -> None:
    if low > high:
        raise ValueError(f"the bounds are reversed: lower {low} is above upper {high}")
    if not np.isfinite(high - low):
        raise ValueError(f"the bounds {low} and {high} are too far apart for a finite range")
    if flag("log", log) and low <= 0:
        raise ValueError(f"a log scale needs a positive lower bound, got {low}")


@dataclass(frozen=True)
class Real:
    """A number in [low, high].

    Args:
        log: Equal ratios count as equal distances.
        step: Only low, low + step, low + 2 step and so on are allowed.
        periodic: The range wraps round, as an angle's does: `high` is the same as `low`.
        shape: An array of such numbers, under one name.
    """

    low: float
    high: float
    log: bool = False
    _: KW_ONLY
    step: float | None = None
    periodic: bool = False
    shape: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", as_shape(self.shape))
        object.__setattr__(self, "low", number("the lower bound", self.low))
        object.__setattr__(self, "high", number("the upper bound", self.high))
        _check_range(self.low, self.high, self.log)
        if (flag("periodic", self.periodic) or self.step is not None) and self.log:
            raise ValueError(
                "a log scale goes with neither a step nor a period; use Ordered([...]) for a series"
            )
        if self.periodic and self.low == self.high:
            raise ValueError("a periodic variable needs a range, such as 0 to 360")
        if self.step is not None:
            object.__setattr__(self, "step", number("step", self.step, 0))
            self._check_step(self.step)

    def _check_step(self, step: float) -> None:
        length = self.high - self.low
        if step == 0 or max(abs(self.low), abs(self.high)) > limits.STEPS * step:
            raise ValueError(f"a step of {step:g} is too fine for these bounds; leave it out")
        if step > length * (1 + ON_THE_GRID) > 0:
            raise ValueError(f"a step of {step:g} is longer than the range, {length:g}")
        if self.periodic and abs(length / step - round(length / step)) > ON_THE_GRID:
            raise ValueError(f"a step of {step:g} does not divide the period, {length:g}")

    @property
    def n_levels(self) -> int:
        assert self.step
        return math.floor((self.high - self.low) / self.step + ON_THE_GRID) + (not self.periodic)

    @property
    def least_gap(self) -> float:
        return self.step or 0.0

    def level(self, values: Floats) -> Floats:
        assert self.step
        return (values - self.low) / self.step

    def at_level(self, levels: Floats) -> Floats:
        """With no more decimals than `low` and `step` have: 0.3, not 0.30000000000000004."""
        assert self.step
        exponents = (Decimal(repr(value)).as_tuple().exponent for value in (self.low, self.step))
        values = self.low + levels * self.step
        decimals = -min(map(int, exponents))
        return np.minimum(values.round(decimals) if decimals < 15 else values, self.high)

    def value(self, code: float) -> Any:
        return float(code)


@dataclass(frozen=True)
class Integer:
    """A whole number in [low, high], both ends included. With `shape`, an array of them."""

    low: int
    high: int
    log: bool = False
    _: KW_ONLY
    shape: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", as_shape(self.shape))
        for end, name in (("low", "the lower bound"), ("high", "the upper bound")):
            bound = whole_number(name, getattr(self, end), -limits.INTEGER, limits.INTEGER)
            object.__setattr__(self, end, bound)
        _check_range(self.low, self.high, self.log)

    def value(self, code: float) -> Any:
        return int(code)


class Conditional:
    """For a number that not every design has. The lower bound stands for its absence."""

    low: Any

    def value(self, code: float) -> Any:
        return None if code <= self.low else super().value(code)  # type: ignore[misc]


class ConditionalReal(Conditional, Real):
    pass


class ConditionalInteger(Conditional, Integer):
    pass


@dataclass(frozen=True, init=False)
class Listed:
    """One of some choices."""

    choices: tuple[Any, ...]

    def __init__(self, choices: Iterable[Any]) -> None:
        if isinstance(choices, str | set | frozenset) or not isinstance(choices, Iterable):
            raise TypeError(f"choices must be a list, such as ['steel', 'oak'], got {choices!r}")
        plain = tuple(c.item() if isinstance(c, np.generic) else c for c in choices)
        whole_number("the number of choices", len(plain), 1, limits.CATEGORIES)
        if len({str(choice) for choice in plain}) < len(plain):
            raise ValueError(f"choices must differ, also as text, got {list(plain)}")
        object.__setattr__(self, "choices", plain)

    @property
    def low(self) -> float:
        return 0

    @property
    def high(self) -> float:
        return len(self.choices) - 1

    @property
    def log(self) -> bool:
        return False

    @property
    def labels(self) -> list[object]:
        """The choices as JSON holds them."""
        return [_label(choice, place) for place, choice in enumerate(self.choices, 1)]

    def value(self, code: float) -> Any:
        return self.choices[int(code)]

    def code(self, value: object) -> float:
        """The index of a choice, given as itself or as text in any letter case."""
        for same in (
            lambda choice: str(choice) == str(value),
            lambda choice: choice == value,
            lambda choice: _loosely(choice) == _loosely(value),
            lambda choice: _loosely(choice) in _BLANK and _loosely(value) in _BLANK,
        ):
            matches = [i for i, choice in enumerate(self.choices) if same(choice)]
            if len(matches) == 1:
                return matches[0]
        raise ValueError(f"{value!r} is not one of {list(self.choices)}")


class Categorical(Listed):
    """One of some unordered choices, all equally far apart."""


class Ordered(Listed):
    """One of some values that have an order, such as stock sizes. Neighbours are equally far apart.

    In arrays, numbers stand for themselves, and are sorted. Other values stand for their index.
    """

    def __init__(self, choices: Iterable[Any]) -> None:
        super().__init__(choices)
        if self.is_numeric:
            values = [number("each value", choice) for choice in self.choices]
            if len(set(values)) < len(values):
                raise ValueError(f"the values must differ, got {list(self.choices)}")
            object.__setattr__(self, "choices", tuple(sorted(self.choices)))

    @cached_property
    def is_numeric(self) -> bool:
        return all(isinstance(c, numbers.Real) and not isinstance(c, bool) for c in self.choices)

    @cached_property
    def codes(self) -> Floats:
        """What stands for each value in arrays."""
        return np.array(self.choices if self.is_numeric else range(self.n_levels), dtype=np.float64)

    @property
    def low(self) -> float:
        return float(self.codes[0])

    @property
    def high(self) -> float:
        return float(self.codes[-1])

    @property
    def n_levels(self) -> int:
        return len(self.choices)

    @property
    def least_gap(self) -> float:
        return float(np.diff(self.codes).min()) if self.n_levels > 1 else 1.0

    def level(self, values: Floats) -> Floats:
        return np.interp(values, self.codes, np.arange(self.n_levels))

    def at_level(self, levels: Floats) -> Floats:
        return self.codes[levels.astype(np.int64).clip(0, self.n_levels - 1)]

    def value(self, code: float) -> Any:
        return self.choices[int(abs(self.codes - code).argmin())]

    def code(self, value: object) -> float:
        return float(self.codes[int(super().code(value))])


def is_text(variable: object) -> TypeGuard[Listed]:
    """Whether arrays hold an index in place of its value."""
    return isinstance(variable, Listed) and not getattr(variable, "is_numeric", False)


def is_periodic(variable: object) -> bool:
    return isinstance(variable, Real) and variable.periodic


def _loosely(value: object) -> str:
    return unicodedata.normalize("NFC", str(value)).strip().casefold()


Variable: TypeAlias = Real | Integer | Categorical | Ordered


def as_variable(name: str, given: Any) -> Variable:
    """A variable from itself or from a (low, high) pair."""
    if isinstance(given, Variable):
        return given
    try:
        low, high = given
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} needs a (low, high) pair, Real, Integer, Ordered, Categorical, Permutation or "
            f"Subset, got {given!r}"
        ) from None
    try:
        return Real(low, high)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None


def variable_to_json(variable: Variable) -> dict[str, Any]:
    if isinstance(variable, Listed):
        kind = "ordered" if isinstance(variable, Ordered) else "categorical"
        return {"type": kind, "choices": variable.labels}
    kind = "real" if isinstance(variable, Real) else "integer"
    rare = {key: getattr(variable, key, None) for key in ("step", "periodic")}
    rare["conditional"] = isinstance(variable, Conditional)
    rare["shape"] = variable.shape and list(variable.shape)
    usual = {"type": kind, "low": variable.low, "high": variable.high, "log": variable.log}
    return usual | {key: value for key, value in rare.items() if value}


def _label(choice: object, place: int) -> object:
    if isinstance(choice, str | int | float | None):
        return choice
    # The text of a function or plain object holds its address, which changes at every start.
    return re.sub(r" at 0x[0-9a-fA-F]+", f" #{place}", str(choice))


def variable_from_json(data: Mapping[str, Any]) -> Variable:
    if "choices" in data:
        return (Ordered if data["type"] == "ordered" else Categorical)(data["choices"])
    kind: Any = Real if data["type"] == "real" else Integer
    if data.get("conditional"):
        kind = ConditionalReal if kind is Real else ConditionalInteger
    rare = {key: data[key] for key in ("step", "periodic", "shape") if key in data}
    return kind(data["low"], data["high"], data["log"], **rare)
