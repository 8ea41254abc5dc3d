"""Our algorithms and problems in pymoo, and pymoo's algorithms in our studies."""

import copy
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.algorithms import Algorithm
from mmoim.benchmarks import Benchmark, get_problem
from mmoim.common.arrays import Floats, Ints, no_ids
from mmoim.common.errors import import_extra
from mmoim.common.validation import unknown
from mmoim.files.code import load_object
from mmoim.problem.pymoo import from_pymoo, to_pymoo_points
from mmoim.run.search import Search
from mmoim.run.settings import resolve_settings

import_extra("pymoo", "pymoo")

from pymoo.core import algorithm as pymoo_algorithm  # noqa: E402
from pymoo.core import problem as pymoo_problem  # noqa: E402
from pymoo.core.population import Population  # noqa: E402
from pymoo.core.termination import NoTermination  # noqa: E402
from pymoo.problems.static import StaticProblem  # noqa: E402
from pymoo.util.display.multi import MultiObjectiveOutput  # noqa: E402

__all__ = ["NSGA2", "FromPymoo", "OmniOptimizer", "PymooAlgorithm", "PymooProblem"]


class PymooProblem(pymoo_problem.Problem):  # type: ignore[misc]
    """One of our benchmarks, or its name, as a pymoo problem with its Pareto set and front."""

    def __init__(self, problem: str | Benchmark) -> None:
        self.benchmark = source = (
            problem if isinstance(problem, Benchmark) else get_problem(problem)
        )
        super().__init__(
            source.n_var, source.n_obj, xl=source.space.lower, xu=source.space.upper, vtype=float
        )

    def _evaluate(self, X: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.benchmark.outputs(np.asarray(X, dtype=np.float64))

    def _calc_pareto_set(self, *args: Any, **kwargs: Any) -> Floats:
        return self.benchmark.pareto_set()

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Floats:
        return self.benchmark.pareto_front()


@dataclass
class _Live:
    """The state of a run, which pymoo's history must not copy at every generation."""

    search: Search
    individuals: dict[int, Any] = field(default_factory=dict)
    is_shared: bool = False

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Live":
        if self.is_shared:
            return self
        return _Live(copy.deepcopy(self.search, memo), copy.deepcopy(self.individuals, memo))


class PymooAlgorithm(pymoo_algorithm.Algorithm):  # type: ignore[misc]
    """One of our algorithms, for `pymoo.optimize.minimize`.

    A generation is `size` evaluations. Until the end, `pop` holds the best points so far by rank
    and crowding; the result holds the algorithm's own choice, local sets included.
    """

    def __init__(
        self,
        algorithm: str | Algorithm | None = None,
        *,
        size: int | None = None,
        tolerance: float | None = None,
        **pymoo_options: Any,
    ) -> None:
        for option in pymoo_options:
            if option not in (known := inspect.signature(pymoo_algorithm.Algorithm).parameters):
                raise TypeError(unknown("keyword", option, ["size", "tolerance", *known]))
        super().__init__(**{"output": MultiObjectiveOutput(), **pymoo_options})
        self._given = {"algorithm": algorithm, "size": size, "tolerance": tolerance}
        self._ids = no_ids()
        self._chosen_at = 0

    def _setup(self, problem: Any, **options: Any) -> None:
        ours = from_pymoo(problem)
        limit = getattr(self.termination, "n_max_evals", None)
        budget = int(limit) if limit is not None and np.isfinite(limit) else None
        given = {**self._given, "seed": self.random_state, "budget": budget}
        search = Search(ours, resolve_settings(ours, given))
        if generations := getattr(self.termination, "n_max_gen", None):
            search.extend(int(min(generations, 10**6)) * search.settings.size)
        self._live = _Live(search)

    def _initialize_infill(self) -> Any:
        return self._infill()

    def _infill(self) -> Any:
        search = self._live.search
        if search.end_reason() == "budget":  # pymoo's termination decides, so plan further ahead
            search.extend(2 * search.settings.budget)
        ids = search.ask(search.settings.size)
        if not len(ids):
            self.termination.terminate()
            return None
        history = search.ledger.history
        points = to_pymoo_points(self.problem, history.space, history.X[ids])
        return Population.new(X=points, mmoim_id=ids)

    def _initialize_advance(self, infills: Any = None, **options: Any) -> None:
        self._advance(infills)

    def _advance(self, infills: Any = None, **options: Any) -> None:
        if infills is None:
            return
        search, ids = self._live.search, infills.get("mmoim_id").astype(np.int64)
        search.ledger.record(
            ids,
            np.hstack([part.reshape(len(infills), -1) for part in infills.get("F", "G", "H")]),
        )
        self._live.individuals.update(zip(ids.tolist(), infills, strict=True))
        assert search.algorithm is not None
        self._ids = search.algorithm.task.best(
            np.concatenate([self._ids, ids]), search.settings.size
        )
        self.pop = self._population(self._ids)

    def _population(self, ids: Ints) -> Any:
        return Population.create(*(self._live.individuals[i] for i in ids))

    def _post_advance(self) -> None:
        self._live.is_shared = True
        try:
            super()._post_advance()
        finally:
            self._live.is_shared = False

    def result(self) -> Any:
        search = self._live.search
        if self._chosen_at != search.ledger.n_finished and len(ids := search.solutions()):
            is_feasible = search.ledger.history.violation[ids] == 0
            self.pop = self._population(ids)
            self.opt = self.pop[is_feasible] if is_feasible.any() else self.pop[:1]
            self._chosen_at = search.ledger.n_finished
        return super().result()


@dataclass
class FromPymoo(Algorithm):
    """A pymoo algorithm as one of ours, for a study. It returns what pymoo would: its `opt`.

    Args:
        factory: The class, a function, or "module:name". It is called with `pop_size`.
        options: Its other arguments.
    """

    factory: str | Callable[..., Any]
    options: Mapping[str, Any] = field(default_factory=dict)

    def label(self) -> str:
        name = (
            self.factory if isinstance(self.factory, str) else getattr(self.factory, "__name__", "")
        )
        return self.name or f"pymoo-{name.rpartition(':')[2]}"

    def start(self) -> None:
        task = self.task
        make = load_object(self.factory, Path()) if isinstance(self.factory, str) else self.factory
        problem = pymoo_problem.Problem(task.space.width, task.n_obj or 2, xl=0, xu=task.space.span)
        self._inner = make(pop_size=task.size, **self.options)
        self._inner.setup(problem, termination=NoTermination(), seed=int(task.rng.integers(2**32)))

    def ask(self) -> Floats:
        self._asked = self._inner.ask()
        if self._asked is None or not len(self._asked):
            raise ValueError(f"{self.label()} could not make any new point")
        return np.clip(self._asked.get("X") / self.task.space.span, 0, 1)

    def tell(self, ids: Ints) -> None:
        F = self.task.history.F[ids]
        self._inner.problem.n_obj = F.shape[1]
        told = self._asked[: len(ids)]
        self._inner.evaluator.eval(StaticProblem(self._inner.problem, F=F), told)
        told.set("mmoim_id", ids)
        self._inner.tell(infills=told)

    def solutions(self) -> Ints:
        return np.asarray(self._inner.opt.get("mmoim_id"), dtype=np.int64)[: self.task.size]


@dataclass
class NSGA2(FromPymoo):
    """pymoo's NSGA-II with its defaults."""

    name = "pymoo-nsga2"
    factory: str = "pymoo.algorithms.moo.nsga2:NSGA2"


@dataclass
class OmniOptimizer(FromPymoo):
    """pymoo's Omni-optimizer with its defaults."""

    name = "pymoo-omni"
    factory: str = "pymoo.algorithms.moo.omni:OmniOptimizer"
