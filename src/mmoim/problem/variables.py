"""The kinds of variable. In arrays every value is a float; a category is its index."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from mmoim.common import limits
from mmoim.common.validation import flag, number, whole_number


def _check_range(low: float, high: float, log: bool) -> None:
    if low > high:
        raise ValueError(f"the bounds are reversed: lower {low} is above upper {high}")
    if not np.isfinite(high - low):
        raise ValueError(f"the bounds {low} and {high} are too far apart for a finite range")
    if flag("log", log) and low <= 0:
        raise ValueError(f"a log scale needs a positive lower bound, got {low}")


@dataclass(frozen=True)
class Real:
    """A number in [low, high]. With `log`, equal ratios count as equal distances."""

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", number("the lower bound", self.low))
        object.__setattr__(self, "high", number("the upper bound", self.high))
        _check_range(self.low, self.high, self.log)

    def value(self, code: float) -> float:
        return float(code)


@dataclass(frozen=True)
class Integer:
    """A whole number in [low, high], both ends included."""

    low: int
    high: int
    log: bool = False

    def __post_init__(self) -> None:
        for field, name in (("low", "the lower bound"), ("high", "the upper bound")):
            bound = whole_number(name, getattr(self, field), -limits.INTEGER, limits.INTEGER)
            object.__setattr__(self, field, bound)
        _check_range(self.low, self.high, self.log)

    def value(self, code: float) -> int:
        return int(code)


@dataclass(frozen=True, init=False)
class Categorical:
    """One of some unordered choices, all equally far apart."""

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
    def low(self) -> int:
        return 0

    @property
    def high(self) -> int:
        return len(self.choices) - 1

    @property
    def log(self) -> bool:
        return False

    def value(self, code: float) -> Any:
        return self.choices[int(code)]

    def code(self, value: object) -> int:
        """The index of a choice, given as itself or as text in any letter case."""
        for same in (
            lambda choice: str(choice) == str(value),
            lambda choice: choice == value,
            lambda choice: _loosely(choice) == _loosely(value),
        ):
            matches = [i for i, choice in enumerate(self.choices) if same(choice)]
            if len(matches) == 1:
                return matches[0]
        raise ValueError(f"{value!r} is not one of {list(self.choices)}")


def _loosely(value: object) -> str:
    return unicodedata.normalize("NFC", str(value)).strip().casefold()


Variable: TypeAlias = Real | Integer | Categorical


def as_variable(name: str, given: Any) -> Variable:
    """A variable from itself or from a (low, high) pair."""
    if isinstance(given, Variable):
        return given
    try:
        low, high = given
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} needs a (low, high) pair, Real, Integer or Categorical, got {given!r}"
        ) from None
    try:
        return Real(low, high)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None


def variable_to_json(variable: Variable) -> dict[str, Any]:
    if isinstance(variable, Categorical):
        choices = [_label(choice, place) for place, choice in enumerate(variable.choices, 1)]
        return {"type": "categorical", "choices": choices}
    kind = "real" if isinstance(variable, Real) else "integer"
    return {"type": kind, "low": variable.low, "high": variable.high, "log": variable.log}


def _label(choice: object, place: int) -> object:
    if isinstance(choice, str | int | float | None):
        return choice
    # The text of a function or plain object holds its address, which changes at every start.
    return re.sub(r" at 0x[0-9a-fA-F]+", f" #{place}", str(choice))


def variable_from_json(data: Mapping[str, Any]) -> Variable:
    if data["type"] == "categorical":
        return Categorical(data["choices"])
    kind = Real if data["type"] == "real" else Integer
    return kind(data["low"], data["high"], data["log"])
