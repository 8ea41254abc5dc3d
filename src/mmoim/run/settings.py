"""A run's settings, with defaults that suit the problem and each other."""

import json
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmoim.algorithms import ALGORITHMS, DEFAULT, Algorithm, get_algorithm
from mmoim.algorithms.allowances import Allowances
from mmoim.benchmarks import Benchmark
from mmoim.common import limits
from mmoim.common.amounts import as_amount
from mmoim.common.validation import number, whole_number
from mmoim.problem import Problem

EVALUATIONS_PER_SOLUTION = 50
_MOST_DEFAULT_SIZE, _SIZE_PER_VARIABLE = 500, 100
_PER_FURTHER_VARIABLE, _MOST_DEFAULT_BUDGET = 2000, 250_000  # once the size has stopped growing


@dataclass(frozen=True)
class Settings:
    algorithm: Algorithm
    budget: int
    size: int
    seed: int
    tolerance: float | Mapping[str, float | str] | None
    batch_size: int | None

    def allowances(self, problem: Problem) -> Allowances | None:
        """None too while the objectives are not known."""
        if not isinstance(self.tolerance, Mapping) or not problem.n_obj:
            return None
        return Allowances.named(self.tolerance, list(problem.objectives))

    def to_json(self) -> dict[str, Any]:
        return {
            **vars(self),
            "algorithm": self.algorithm.label(),
            "parameters": plain_parameters(self.algorithm),
        }


def plain_parameters(algorithm: Algorithm) -> dict[str, Any]:
    """An algorithm's parameters as JSON holds them."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        return getattr(value, "__qualname__", type(value).__qualname__)

    return json.loads(json.dumps(algorithm.parameters(), default=plain))


def resolve_settings(
    problem: Problem, given: Mapping[str, Any], stored: Mapping[str, Any] | None = None
) -> Settings:
    """Check what the user gave. What is None comes from the stored run, or is a default."""
    stored = stored or {}
    chosen = {**stored, **{key: value for key, value in given.items() if value is not None}}
    if given.get("algorithm") is None and stored:
        algorithm = _stored_algorithm(stored)
    else:
        algorithm = get_algorithm(chosen.get("algorithm", DEFAULT))
    budget, size = _budget_and_size(
        problem, algorithm, chosen.get("budget", chosen.get("default_budget")), chosen.get("size")
    )
    tolerance, batch_size = chosen.get("tolerance"), chosen.get("batch_size")
    settings = Settings(
        algorithm,
        budget,
        size,
        _seed(chosen.get("seed")),
        _tolerance(tolerance, problem),
        None if batch_size is None else whole_number("batch_size", batch_size),
    )
    _check_features(problem, settings, bool(given.get("asynchronous")))
    settings.allowances(problem)
    return settings


def _tolerance(given: Any, problem: Problem) -> float | dict[str, float | str] | None:
    if isinstance(given, str):
        raise TypeError(f"tolerance must be a number, or a dict such as {{'cost': {given!r}}}")
    if not isinstance(given, Mapping):
        return None if given is None else number("tolerance", given, 0)
    if not given:
        raise ValueError('tolerance needs an amount for some objective, such as {"cost": "5%"}')
    for name in () if problem.n_obj else given:
        if not re.fullmatch(r"f[1-9]\d*", str(name)):
            raise ValueError(
                f"tolerance names {name!r}, but the objectives are f1, f2 and so on, unless "
                "objectives= names them"
            )
    return {name: as_amount(f"the tolerance of {name!r}", a).to_json() for name, a in given.items()}


def _stored_algorithm(stored: Mapping[str, Any]) -> Algorithm:
    if stored["algorithm"] not in ALGORITHMS:
        raise ValueError(f"this run used {stored['algorithm']}; pass it as the algorithm to resume")
    known = ALGORITHMS[stored["algorithm"]]().parameters()
    parameters = {key: value for key, value in stored["parameters"].items() if key in known}
    return get_algorithm(stored["algorithm"], parameters)


def size_for(algorithm: Algorithm, budget: int) -> int:
    """The most solutions that a budget can back."""
    return max(budget // algorithm.evaluations_per_solution, 20)


def _budget_and_size(
    problem: Problem, algorithm: Algorithm, budget: Any, size: Any
) -> tuple[int, int]:
    if budget is not None:
        budget = whole_number("budget", budget, 1, limits.BUDGET)
    elif size is None and isinstance(problem, Benchmark):
        return problem.budget, problem.size
    if size is not None:
        size = whole_number("size", size, 1, limits.SIZE)
    else:
        size = min(_SIZE_PER_VARIABLE * problem.n_var, _MOST_DEFAULT_SIZE)
        if budget is None:
            further = _PER_FURTHER_VARIABLE * (problem.n_var - size // _SIZE_PER_VARIABLE)
            return min(EVALUATIONS_PER_SOLUTION * size + further, _MOST_DEFAULT_BUDGET), size
        size = problem.size if isinstance(problem, Benchmark) else size
        size = min(size, size_for(algorithm, budget))
    return budget or EVALUATIONS_PER_SOLUTION * size, size


def _seed(seed: Any) -> int:
    if seed is None:
        return secrets.randbelow(10**9)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    return whole_number("seed", seed, 0)


def _check_features(problem: Problem, settings: Settings, is_asynchronous: bool) -> None:
    algorithm = settings.algorithm
    for feature, is_needed, words in (
        ("constraints", bool(problem.constraints), "constraints"),
        ("combinatorial", bool(problem.space.combinatorial), "a Permutation or a Subset"),
        ("interchangeable", bool(problem.space.matching), "interchangeable items"),
        ("discrete", not problem.space.is_continuous, "stepped, integer or categorical variables"),
        ("tolerance", bool(settings.tolerance), "a tolerance"),
        ("allowances", isinstance(settings.tolerance, Mapping), "a tolerance by objective"),
        ("noisy", problem.noisy, "noisy=True"),
        ("asynchronous", is_asynchronous, "asynchronous=True"),
    ):
        if is_needed and feature not in algorithm.features:
            able = [name for name, kind in ALGORITHMS.items() if feature in kind.features]
            raise ValueError(f"{algorithm.label()} cannot handle {words}. Use {' or '.join(able)}")
    if problem.noisy and (problem.space.combinatorial or problem.space.matching):
        raise ValueError(
            "noisy=True goes with no Permutation, Subset or interchangeable items. Let the "
            "function average its own replicates, with fixed seeds"
        )
    algorithm.check_space(problem.space)
    if problem.n_obj:
        algorithm.check(problem.n_obj)
