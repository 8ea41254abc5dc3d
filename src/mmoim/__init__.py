"""Multimodal multi-objective optimisation: every distinct design for each best trade-off."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mmoim.version import __version__

if TYPE_CHECKING:
    from mmoim import algorithms, indicators, study
    from mmoim.benchmarks import get_problem
    from mmoim.common.errors import EvaluationError
    from mmoim.problem import Problem
    from mmoim.problem.combinatorial import Permutation, Subset
    from mmoim.problem.constraints import Constraint
    from mmoim.problem.variables import Categorical, Integer, Ordered, Real
    from mmoim.result import Result
    from mmoim.run.deciding.building import robustness
    from mmoim.run.deciding.refining import refine
    from mmoim.run.loading import load
    from mmoim.run.minimize import minimize
    from mmoim.run.optimizer import Optimizer
    from mmoim.run.outside import analyze

__all__ = [
    "Categorical",
    "Constraint",
    "EvaluationError",
    "Integer",
    "Optimizer",
    "Ordered",
    "Permutation",
    "Problem",
    "Real",
    "Result",
    "Subset",
    "__version__",
    "algorithms",
    "analyze",
    "get_problem",
    "indicators",
    "load",
    "minimize",
    "refine",
    "robustness",
    "study",
]

# Names load on first use, so that `mmoim --help` and worker processes never pay for Numba.
_HOMES = {
    "Categorical": "problem.variables",
    "Constraint": "problem.constraints",
    "EvaluationError": "common.errors",
    "Integer": "problem.variables",
    "Optimizer": "run.optimizer",
    "Ordered": "problem.variables",
    "Permutation": "problem.combinatorial",
    "Problem": "problem",
    "Real": "problem.variables",
    "Result": "result",
    "Subset": "problem.combinatorial",
    "analyze": "run.outside",
    "get_problem": "benchmarks",
    "load": "run.loading",
    "minimize": "run.minimize",
    "refine": "run.deciding.refining",
    "robustness": "run.deciding.building",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"mmoim.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"mmoim.{name}")
    raise AttributeError(f"module 'mmoim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
