"""The errors with which a design is built."""

import copy
import numbers
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmoim.common.amounts import Amount, as_amount
from mmoim.common.arrays import Floats, Ints
from mmoim.common.shapes import names_under
from mmoim.common.validation import mapping, unknown
from mmoim.problem import Problem
from mmoim.problem.space import Space
from mmoim.problem.variables import Real, is_text


class Errors:
    """Each is added to its variable.

    Attributes:
        names, columns: The variables that have errors.
        problem: The one in which those take any real value, since a stock size has errors too.
    """

    def __init__(self, problem: Problem, given: Mapping[str, Any]) -> None:
        space = problem.space
        if not mapping("errors", given):
            raise ValueError('errors needs an entry, such as {"thickness": 0.05} or {"A1": "2%"}')
        for name in given:
            if not (own := names_under(name, space.names)):
                raise ValueError(f"errors: {unknown('variable', name, space.declared)}")
            if is_text(space.variables[own[0]]):
                kind = "an order or a subset" if own[0] not in space.fields else "a category"
                raise ValueError(f"errors: {name!r} is {kind}, so it has no error of a size")
        by_length = sorted(given, key=len)  # so that an entry's own error beats its array's
        given = {one: given[name] for name in by_length for one in names_under(name, space.names)}
        self.names = [name for name in space.names if name in given]
        self.columns = np.array([space.names.index(name) for name in self.names])
        self._kinds = [_kind(name, given[name]) for name in self.names]
        self.problem = loosened(problem, self.columns)

    def moments(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each error at a design."""
        pairs = zip(self._kinds, x[self.columns], strict=True)
        means, deviations = np.transpose([_moments(kind, value) for kind, value in pairs])
        return means, deviations

    def quantiles(self, samples: int, rng: np.random.Generator) -> Floats:
        """A scrambled Sobol sequence, which is to be the same for all designs."""
        from scipy.stats.qmc import Sobol  # slow to import

        with warnings.catch_warnings(action="ignore"):  # it would prefer a power of 2
            return np.asarray(
                Sobol(len(self.names), rng=rng).random(samples).clip(1e-12, 1 - 1e-12)
            )

    def builds(self, x: Floats, quantiles: Floats) -> Floats:
        from scipy.special import ndtri

        X, deviations = np.tile(x, (len(quantiles), 1)), self.moments(x)[1]
        for j, kind, deviation, own in zip(
            self.columns, self._kinds, deviations, quantiles.T, strict=True
        ):
            X[:, j] += deviation * ndtri(own) if isinstance(kind, Amount) else kind.ppf(own)
        return X


def loosened(problem: Problem, columns: Ints) -> Problem:
    """The problem in which these variables take any real value."""
    space = problem.space
    changed = {
        space.names[j]: Real(space.lower[j], space.upper[j]) for j in columns if space.discrete[j]
    }
    if changed:
        problem = copy.copy(problem)
        problem.space = Space(space.declared, changed=changed)
    return problem


def _kind(name: str, given: Any) -> Any:
    if isinstance(given, str | numbers.Real) or not hasattr(given, "ppf"):
        if hasattr(given, "icdf"):  # SciPy's newer kind of distribution
            return _Renamed(given)
        return as_amount(f"the error of {name!r}", given)
    try:
        is_finite = bool(np.isfinite([given.mean(), given.std()]).all())
    except TypeError:
        is_finite = False
    if not is_finite:
        raise ValueError(
            f"the error of {name!r} needs a distribution with its parameters and a finite "
            "deviation, such as scipy.stats.uniform(-0.1, 0.2)"
        )
    return given


class _Renamed:
    def __init__(self, given: Any) -> None:
        self.ppf, self.mean, self.std = given.icdf, given.mean, given.standard_deviation


def _moments(kind: Any, value: float) -> tuple[float, float]:
    if isinstance(kind, Amount):
        return 0.0, kind.size * (abs(value) if kind.is_share else 1)
    return float(kind.mean()), float(kind.std())
