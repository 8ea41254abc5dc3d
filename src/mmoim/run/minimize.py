"""The main entry point."""

import contextlib
import warnings
from collections.abc import Callable
from os import PathLike
from typing import Any

import numpy as np

from mmoim.algorithms import Algorithm
from mmoim.common.validation import suggests_keywords, whole_number
from mmoim.evaluation.evaluator import Evaluator
from mmoim.report.progress import progress_bar
from mmoim.result import Result
from mmoim.run.arguments import as_problem
from mmoim.run.driver import Driver
from mmoim.run.optimizer import Optimizer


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
    tolerance: float | None = None,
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
) -> Result:
    """Find every distinct set of designs that reaches the best trade-offs.

    Args:
        problem: A function, a `Problem`, a pymoo problem, or the name of a benchmark.
        bounds: For a function, one (low, high) pair per variable, or SciPy's `Bounds`.
        algorithm: A name or a configured instance. The default is "mmoim-plus".
        budget: The number of evaluations, never exceeded. The default is 50 * size.
        size: The most solutions to return. The default is 100 per variable, at most 500, and
            at most a tenth of the budget (but 20 or more).
        seed: The same seed gives the same result, for any number of workers.
        batch: The function takes an (n, D) array and returns (n, M).
        constraints: For a function, constraints as in `Problem`.
        tolerance: How far behind the best front, as a share of its extent, a locally optimal
            set may lie and still be wanted. The default is 0.01. Where the front is one point, it
            is a share of the gap between the best value and a good random one.
        workers: The number of local processes that evaluate.
        executor: Any `concurrent.futures` executor, or a Dask client, in place of `workers`.
        batch_size: Points evaluated per round. The default is one generation.
        timeout: Seconds after which an evaluation is killed and counts as failed.
        retries: Further tries of a failed evaluation. They do not count against the budget.
        give_up_after: Raise `EvaluationError` if this many evaluations at the start all fail.
        directory: Where the run is recorded. Calling again resumes it.
        initial: Earlier points: an array, a tuple of points and values, a `Result` or a file.
        callback: Called with the `Optimizer` after each round. Returning True stops the run.
        progress: Whether to show a bar. By default, if standard error is a terminal.
    """
    problem = as_problem(problem, bounds, batch, constraints)
    give_up_after = whole_number("give_up_after", give_up_after)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, got {callback!r}")
    with (
        contextlib.closing(Evaluator(problem, workers, executor, timeout, retries)) as evaluator,
        _Driven(
            problem,
            algorithm=algorithm,
            budget=budget,
            size=size,
            seed=seed,
            tolerance=tolerance,
            batch_size=batch_size,
            directory=directory,
            initial=initial,
        ) as optimizer,
    ):
        result = optimizer.finish(evaluator, give_up_after, callback, progress)
    if problem.constraints and result.n_evals > result.n_failed and not result.feasible:
        warnings.warn(result.message, RuntimeWarning, stacklevel=3)
    return result


class _Driven(Optimizer):
    """An optimizer that evaluates its own points."""

    def finish(
        self,
        evaluator: Evaluator,
        give_up_after: int,
        callback: Callable[[Optimizer], object] | None,
        progress: bool | None,
    ) -> Result:
        with progress_bar("Evaluations", self.budget, progress) as show:
            driver = Driver(self._search, evaluator, give_up_after, show)
            stop_reason = driver.run(lambda: callback and _is_true(callback(self)))
        return self._search.result(stop_reason)


def _is_true(answer: object) -> bool:
    """A callback that happens to return some object is not asking to stop."""
    return isinstance(answer, bool | np.bool_) and bool(answer)
