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
from mmoim.problem import Problem
from mmoim.problem.pymoo import from_pymoo, to_pymoo_points
from mmoim.run.search import Search
from mmoim.run.settings import resolve_settings

import_extra("pymoo", "pymoo")

from pymoo.core import algorithm as pymoo_algorithm  # noqa: E402
from pymoo.core import problem as pymoo_problem  # noqa: E402
from pymoo.core.individual import Individual  # noqa: E402
from pymoo.core.population import Population  # noqa: E402
from pymoo.problems.static import StaticProblem  # noqa: E402
from pymoo.termination.max_gen import MaximumGenerationTermination  # noqa: E402
from pymoo.util.display.multi import MultiObjectiveOutput  # noqa: E402

__all__ = ["NSGA2", "FromPymoo", "OmniOptimizer", "PymooAlgorithm", "PymooProblem"]


class PymooProblem(pymoo_problem.Problem):  # type: ignore[misc]
    """One of our problems as a pymoo problem. A benchmark, or its name, brings its set and front.

    pymoo sees minimised objectives, one violation for all constraints, and real variables, which
    are moved to the nearest allowed value before they are evaluated.
    """

    def __init__(self, problem: str | Problem) -> None:
        self.benchmark = ours = get_problem(problem) if isinstance(problem, str) else problem
        if ours.n_obj is None:
            raise ValueError("pymoo needs the number of objectives: pass Problem(objectives=...)")
        if ours.space.combinatorial or ours.space.matching:
            raise ValueError("PymooProblem takes no Permutation, Subset or interchangeable items")
        bounds = {"xl": ours.space.lower, "xu": ours.space.upper}
        n_limits = int(bool(ours.constraints))
        super().__init__(ours.n_var, ours.n_obj, n_limits, vtype=float, **bounds)

    def _evaluate(self, X: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        ours, X = self.benchmark, np.asarray(X, dtype=np.float64)
        outputs = ours.outputs(X if ours.space.is_plain else ours.space.snapped(X))
        out["F"] = outputs[:, : self.n_obj] * ours.signs
        if ours.constraints:
            out["G"] = ours.violation(outputs[:, self.n_obj :])

    def _calc_pareto_set(self, *args: Any, **kwargs: Any) -> Floats | None:
        return self.benchmark.pareto_set() if isinstance(self.benchmark, Benchmark) else None

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Floats | None:
        return self.benchmark.pareto_front() if isinstance(self.benchmark, Benchmark) else None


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
        tolerance: float | Mapping[str, float | str] | None = None,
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
        if isinstance(problem, PymooProblem):  # search the variables as what they really are
            variables = problem.benchmark.space.variables.values()
            named = dict(zip(ours.space.names, variables, strict=True))
            ours = Problem(variables=named, objectives=ours.n_obj, constraints=ours.constraints)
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


class _Planned(MaximumGenerationTermination):  # type: ignore[misc]
    """Tells an algorithm such as RVEA how long the run will be. Only our budget ends it."""

    def has_terminated(self) -> bool:
        return False

    def do_continue(self) -> bool:
        return True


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
        self._inner = make(**{"pop_size": task.size, **self.options})
        self._inner.setup(
            problem,
            termination=_Planned(max(task.budget // task.size, 1)),
            seed=int(task.rng.integers(2**32)),
        )

    def ask(self) -> Floats:
        asked = self._inner.ask()
        self._is_steady = isinstance(asked, Individual)
        self._asked = Population.create(asked) if self._is_steady else asked
        if self._asked is None or not len(self._asked):
            raise ValueError(f"{self.label()} could not make any new point")
        return np.clip(self._asked.get("X") / self.task.space.span, 0, 1)

    def tell(self, ids: Ints) -> None:
        history = self.task.history
        # Many algorithms need a whole generation. What the budget cut off is worse than anything.
        n_cut, known = len(self._asked) - len(ids), history.F[: history.count]
        worst = known.max(axis=0) + np.ptp(known, axis=0) + 1 if n_cut else known[0]
        F = np.vstack([history.F[ids], np.tile(worst, (n_cut, 1))])
        self._inner.problem.n_obj = F.shape[1]
        self._inner.evaluator.eval(StaticProblem(self._inner.problem, F=F), self._asked)
        self._asked.set("mmoim_id", np.concatenate([ids, np.full(n_cut, -1)]))
        self._inner.tell(infills=self._asked[0] if self._is_steady else self._asked)

    def solutions(self) -> Ints:
        ids = np.asarray(self._inner.opt.get("mmoim_id"), dtype=np.int64)
        return ids[ids >= 0][: self.task.size]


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
