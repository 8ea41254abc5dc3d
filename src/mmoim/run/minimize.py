"""The main entry point."""

import contextlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

from mmoim.algorithms import Algorithm
from mmoim.common.validation import flag, suggests_keywords, whole_number
from mmoim.evaluation.evaluator import Evaluator
from mmoim.problem import Problem
from mmoim.report.progress import progress_bar
from mmoim.result import Result
from mmoim.run.arguments import as_problem
from mmoim.run.driving.driver import Conduct, Driver
from mmoim.run.driving.stopping import Clock, Patience
from mmoim.run.optimizer import Optimizer

_BUDGET_FOR_A_TIME = 1_000_000


@suggests_keywords
def minimize(
    problem: Any,
    bounds: Any = None,
    *,
    algorithm: str | Algorithm | None = None,
    budget: int | None = None,
    size: int | None = None,
    seed: int | np.random.Generator | None = None,
    batch: bool = False,
    constraints: Any = (),
    tolerance: float | Mapping[str, float | str] | None = None,
    workers: int | None = None,
    executor: Any = None,
    batch_size: int | None = None,
    timeout: float | None = None,
    retries: int = 0,
    give_up_after: int = 20,
    directory: str | PathLike[str] | None = None,
    initial: Any = None,
    callback: Callable[[Optimizer], object] | None = None,
    progress: bool | None = None,
    objectives: int | Sequence[str] | Mapping[str, str] | None = None,
    args: Any = (),
    sheet: str | int | None = None,
    asynchronous: bool = False,
    retry_failed: bool = False,
    max_time: float | None = None,
    patience: int | None = None,
    residuals: bool = False,
    jac: Callable[[Any], Any] | bool | None = None,
    noisy: bool = False,
) -> Result:
    """Find every distinct set of designs that reaches the best trade-offs.

    Args:
        problem: A function, a `Problem`, a pymoo problem, or the name of a benchmark.
        bounds: For a function, one (low, high) pair per variable, or SciPy's `Bounds`.
        algorithm: A name or a configured instance. The default is "mmoim-plus".
        budget: The number of evaluations, never exceeded. The default is 50 * size if that is
            given, a benchmark's own, or else grows with the variables: 5,000 for each of the
            first five, and 2,000 for each further one.
        size: The most solutions to return. The default is 100 per variable, at most 500, and
            at most a tenth of the budget (but 20 or more).
        seed: The same seed gives the same result, for any number of workers.
        batch: The function takes an (n, D) array and returns (n, M).
        constraints: For a function, constraints as in `Problem`.
        tolerance: How far behind the best front, as a share of its extent, a locally optimal
            set may lie and still be wanted. The default is 0.01. Where the front is one point, it
            is a share of the gap between the best value and a good random one. A dict gives it in
            the objectives' own units, the others being equal: {"cost": "5%"} or {"cost": 0.5}.
        workers: The number of local processes that evaluate.
        executor: Any `concurrent.futures` executor, or a Dask client, in place of `workers`.
        batch_size: Points evaluated per round. The default is one generation.
        timeout: Seconds after which an evaluation is killed and counts as failed.
        retries: Further tries of a failed evaluation. They do not count against the budget.
        give_up_after: Raise `EvaluationError` if this many evaluations at the start all fail.
            Later, such a streak stops the run if a design that had worked fails too.
        directory: Where the run is recorded. Calling again resumes it, unless the function now
            gives other values.
        initial: Earlier points: an array, a tuple of points and values, a `Result`, a file, or
            the directory of another run, whose designs are then evaluated anew.
        callback: Called with the `Optimizer` after each round. Returning True or raising
            StopIteration stops the run.
        progress: Whether to show a bar. By default, if standard error is a terminal.
        objectives: For a function, a count, names, or {name: "min" or "max"}, as in `Problem`.
        args: Further arguments of the function, as in SciPy.
        sheet: The name or number, from 1, of the sheet to read in an `initial` workbook.
        asynchronous: Give each worker a new point as soon as it is free. The result then depends
            on timing. `batch_size` is the number of points in flight.
        retry_failed: On resuming, try the recorded failures again, at no cost to the budget.
        max_time: Start no evaluation after so many seconds. The search paces itself to them, and
            the default budget is then a million.
        patience: Stop after so many evaluations with no new set and no gain.
        residuals: The function returns a vector, whose sum of squares is the one objective.
        jac: A function for the Jacobian, or True if the function returns (values, Jacobian).
        noisy: The same design gives other values each time, and the aim is their mean.
    """
    parts = {"batch": batch, "constraints": constraints, "objectives": objectives, "args": args}
    problem = as_problem(problem, bounds, **parts, residuals=residuals, jac=jac, noisy=noisy)
    conduct = Conduct(
        whole_number("give_up_after", give_up_after),
        flag("asynchronous", asynchronous),
        Clock(max_time),
        Patience(patience),
    )
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, got {callback!r}")
    given: dict[str, Any] = {"algorithm": algorithm, "budget": budget, "size": size, "seed": seed}
    given |= {"tolerance": tolerance, "batch_size": batch_size, "retry_failed": retry_failed}
    given |= {"asynchronous": asynchronous, "default_budget": max_time and _BUDGET_FOR_A_TIME}
    with (
        contextlib.closing(Evaluator(problem, workers, executor, timeout, retries)) as evaluator,
        _Driven(problem, given, directory, initial, sheet, evaluator) as optimizer,
    ):
        result = optimizer.finish(evaluator, conduct, callback, progress)
    if result.stop_reason == "outage":
        warnings.warn(" ".join([result.message, *result.notes]), RuntimeWarning, stacklevel=3)
    elif problem.constraints and result.n_evals > result.n_failed and not result.feasible:
        warnings.warn(result.message, RuntimeWarning, stacklevel=3)
    for k, constraint in enumerate(problem.constraints):
        is_kept = constraint.cheap and constraint.takes_arrays
        if is_kept and (n_outside := int((result.evaluations.G[:, k] > 0).sum())):
            text = f"keep_feasible could not hold {constraint.name} at {n_outside:,} of the points"
            warnings.warn(text, RuntimeWarning, stacklevel=3)
    return result


class _Driven(Optimizer):
    """An optimizer that evaluates its own points."""

    def __init__(self, problem: Problem, given: Mapping[str, Any], *others: Any) -> None:
        self._open(problem, given, *others)
        self._search.shrinks_size = bool(given["default_budget"]) and given["size"] is None

    def _save(self) -> None:
        self._search.save_evidence()

    def finish(
        self,
        evaluator: Evaluator,
        conduct: Conduct,
        callback: Callable[[Optimizer], object] | None,
        progress: bool | None,
    ) -> Result:
        def should_stop() -> bool:
            try:
                return callback is not None and _is_true(callback(self))
            except StopIteration:  # as in SciPy
                return True

        with progress_bar("Evaluations", progress) as show:
            stop_reason = Driver(self._search, evaluator, conduct, show, should_stop).run()
        return self._search.result(stop_reason)


def _is_true(answer: object) -> bool:
    """A callback that happens to return some object is not asking to stop."""
    return isinstance(answer, bool | np.bool_) and bool(answer)
