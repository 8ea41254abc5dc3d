"""Optuna's distributions and directions in our terms."""

import sys
from collections.abc import Sequence
from typing import Any

from optuna import Study
from optuna.distributions import CategoricalDistribution, IntDistribution
from optuna.study import StudyDirection

from mmoim.common import limits
from mmoim.problem.variables import Categorical, Integer, Real, Variable

_LARGEST = sys.float_info.max / 2  # so that the length of a range is finite


def objectives_of(study: Study, names: Sequence[str] | None = None) -> dict[str, str]:
    ways = ["max" if way == StudyDirection.MAXIMIZE else "min" for way in study.directions]
    return dict(zip(names or [f"f{m + 1}" for m in range(len(ways))], ways, strict=True))


def _step(distribution: Any) -> float | None:
    """That of a grid, unless it holds every whole number."""
    is_plain = isinstance(distribution, IntDistribution) and distribution.step == 1
    return None if is_plain else distribution.step


def variable_of(distribution: Any, *, periodic: bool = False) -> Variable:
    """A category stands for its index. A periodic range's two ends are the same value."""
    if isinstance(distribution, CategoricalDistribution):
        if periodic:
            raise ValueError("a categorical parameter cannot be periodic")
        return Categorical(range(len(distribution.choices)))
    low, high, log = distribution.low, distribution.high, distribution.log
    if _is_too_fine(distribution):  # searched as a real number, and rounded to its grid
        return Real(max(low, -_LARGEST), min(high, _LARGEST), log, periodic=periodic)
    if isinstance(distribution, IntDistribution) and not (periodic or _step(distribution)):
        return Integer(low, high, log)
    return Real(low, high, log, step=distribution.step if high > low else None, periodic=periodic)


def _is_too_fine(distribution: Any) -> bool:
    size = max(abs(distribution.low), abs(distribution.high))
    if step := _step(distribution):
        return bool(size > limits.STEPS * step)
    return bool(size > (limits.INTEGER if distribution.step else _LARGEST))


def value_of(distribution: Any, code: float) -> Any:
    if isinstance(distribution, CategoricalDistribution) or not _is_too_fine(distribution):
        return distribution.to_external_repr(code)
    low, high, step = distribution.low, distribution.high, distribution.step
    return min(max(low + round((code - low) / step) * step, low), high) if step else code


def code_of(distribution: Any, value: Any) -> float:
    return float(distribution.to_internal_repr(value))


def spanning(a: Any, b: Any) -> Any:
    """A distribution that holds both, or None."""
    if a == b:
        return a
    if type(a) is not type(b) or isinstance(a, CategoricalDistribution) or _step(a) or _step(b):
        return None
    return type(a)(min(a.low, b.low), max(a.high, b.high), a.log and b.log)
