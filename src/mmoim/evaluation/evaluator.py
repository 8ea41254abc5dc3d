"""Evaluating points. Whatever goes wrong with one of them becomes data.

Workers import this module, so it must not import Numba.
"""

import contextlib
import functools
import os
import time
import traceback
from collections import Counter, deque
from collections.abc import Callable, Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.common.errors import CommandError, OutputError, describe
from mmoim.common.validation import whole_number
from mmoim.evaluation.backends import Backend, Lost
from mmoim.problem import Measured, Problem
from mmoim.problem.constraints import is_answer
from mmoim.problem.seeds import seeds_of, takes_a_seed

_OUR_FOLDER = f"{Path(__file__).parent.parent}{os.sep}"
_LEAST_WAIT = 1.0  # seconds


@dataclass(frozen=True)
class Failure:
    reason: str
    trace: str = ""
    is_wrong_output: bool = False
    error: BaseException | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # The exception stays behind: users' exceptions often do not survive pickling.
        return Failure, (self.reason, self.trace, self.is_wrong_output)


def non_finite_reason(outputs: Floats) -> str:
    return f"the objective returned {'NaN' if np.isnan(outputs).any() else 'infinity'}"


def _timed_attempt(problem: Problem, X: Floats) -> tuple[Measured | Failure, float]:
    start = time.perf_counter()
    return _attempt(problem, X), time.perf_counter() - start


def _attempt(problem: Problem, X: Floats) -> Measured | Failure:
    """A column beyond the variables holds the seeds."""
    returned, seeds = None, None
    if X.shape[1] > problem.n_var:
        X, seeds = X[:, :-1], X[:, -1].astype(np.int64)
    try:
        returned = problem.call_in_full(X, seeds)
        return problem.completed(X, returned)
    except (Exception, SystemExit) as error:
        failure = _failure(error)
    if returned is None and len(X) == 1:
        # An objective may refuse what the constraints rule out. Such a point is just infeasible.
        with contextlib.suppress(Exception):
            measured = problem.measure(X)
            if measured.margins is not None and (measured.margins > 0).any():
                return measured
    return failure


def _failure(error: BaseException) -> Failure:
    if isinstance(error, OutputError | CommandError):
        return Failure(str(error), is_wrong_output=isinstance(error, OutputError))
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith(_OUR_FOLDER)]
    return Failure(describe(error), "".join(traceback.format_list(theirs)), error=error)


class Evaluator:
    def __init__(
        self,
        problem: Problem,
        workers: int | None,
        executor: Any,
        timeout: float | None,
        retries: int,
    ) -> None:
        if problem.function is None:
            raise ValueError("minimize needs a function; without one, use Optimizer's ask and tell")
        self._retries = whole_number("retries", retries, 0)
        self.seconds = 0.0
        """Spent in the function so far."""
        self._constraints, self._takes_seeds = problem.constraints, takes_a_seed(problem)
        self._singly = problem.one_at_a_time or timeout is not None
        # A worker takes its program along when this process is killed.
        is_program = getattr(problem.function, "is_program", False)
        attempt = functools.partial(_timed_attempt, problem)
        self._backend = Backend(attempt, workers, executor, timeout, isolated=is_program)

    @property
    def width(self) -> int:
        """How many evaluations can run at once."""
        return self._backend.width

    def seeded(self, X: Floats, run_seed: int, ids: Ints) -> Floats:
        """Points as `evaluate` takes them."""
        return np.column_stack([X, seeds_of(run_seed, ids)]) if self._takes_seeds else X

    def idle_share(self) -> float | None:
        """Of the workers' time; None if they were waited for too briefly for it to matter."""
        backend = self._backend
        if backend.width > 1 and backend.available >= _LEAST_WAIT * backend.width:
            return 1 - backend.busy / backend.available
        return None

    def jobs(self, ids: Ints) -> list[Ints]:
        """Some points, split into the parts that are evaluated together."""
        if self._singly:
            return list(ids[:, np.newaxis])
        parts = min(self.width, len(ids))
        return np.array_split(ids, parts) if parts > 1 else [ids] * parts

    def evaluate(
        self,
        jobs: deque[Ints],
        points: Callable[[Ints], Floats],
        tick: Callable[[], None] = lambda: None,
    ) -> Generator[tuple[Ints, Measured | Failure], None, None]:
        """Ids with their outputs, or one id with its failure, as they finish.

        Either all these outputs are finite, or every row is infeasible and lacks some. The caller
        may change `jobs` as `Backend.run` says.
        """
        tries: Counter[int] = Counter()
        for job, timed in self._backend.run(jobs, points, tick):
            answer, seconds = (Failure(timed.reason), 0) if isinstance(timed, Lost) else timed
            self.seconds += seconds
            if not isinstance(answer, Failure):
                outputs = answer.outputs
                if np.isfinite(outputs).all():
                    yield job, answer
                    continue
                is_whole = np.isfinite(outputs).all(axis=1)
                has_failed = ~is_answer(self._constraints, outputs)
                for part in (is_whole, ~is_whole & ~has_failed):
                    if part.any():
                        yield job[part], answer.rows(part)
                failures = {
                    i: Failure(non_finite_reason(outputs[i]))
                    for i in np.flatnonzero(has_failed).tolist()
                }
            elif len(job) == 1:
                failures = {0: answer}
            elif answer.is_wrong_output:
                raise OutputError(answer.reason)
            else:  # one bad point must not take the rest of its batch along
                jobs.extendleft(job[::-1, np.newaxis])
                continue
            for i, failure in failures.items():
                tries[job[i]] += 1
                if tries[job[i]] <= self._retries:
                    jobs.appendleft(job[i : i + 1])
                else:
                    yield job[i : i + 1], failure

    def close(self) -> None:
        self._backend.close()
