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
from mmoim.common.words import in_ranges
from mmoim.evaluation.backends import Backend, Lost
from mmoim.problem import Measured, Problem
from mmoim.problem.constraints import is_answer
from mmoim.problem.outputs import residual_counts
from mmoim.problem.seeds import seeds_of, takes_a_seed
from mmoim.storage.controls import Model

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


def non_finite_reason(measured: Measured, row: int) -> str:
    residuals = measured.vectors[row].residuals if measured.vectors else None
    if residuals is not None and 0 < (is_gap := np.isnan(residuals)).sum() < len(residuals):
        return (
            f"the residuals at {in_ranges(np.flatnonzero(is_gap).tolist())} are NaN. If the data "
            "has gaps there, mask them with np.ma.masked_invalid(data), or leave them out"
        )
    is_nan = np.isnan(measured.outputs[row]).any()
    return f"the objective returned {'NaN' if is_nan else 'infinity'}"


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
        self.problem, self._venue = problem, (workers, executor, timeout)
        self.seconds, self.n_timed = 0.0, 0
        """Spent on the calls that gave an answer, and their number of points."""
        self.n_values = 0
        """The length of an answer, once that is known. Any other is a failure."""
        self._constraints, self._takes_seeds = problem.constraints, takes_a_seed(problem)
        self._singly = problem.one_at_a_time or timeout is not None
        # A worker takes its program along when this process is killed.
        self._is_program = getattr(problem.function, "is_program", False)
        attempt = functools.partial(_timed_attempt, problem)
        self._backend = Backend(attempt, workers, executor, timeout, isolated=self._is_program)

    @property
    def width(self) -> int:
        """How many evaluations can run at once."""
        return self._backend.width

    def model(self, digest: str | None) -> Model:
        return Model(digest, self.seconds / self.n_timed if self.n_timed else None, self.n_values)

    def beside(self, problem: Problem, most_workers: int) -> "Evaluator":
        """One that evaluates another problem in the same way."""
        workers, executor, timeout = self._venue
        workers = workers and min(workers, most_workers)
        return Evaluator(problem, workers, executor, timeout, self._retries)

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
            answer = answer if isinstance(answer, Failure) else self._of_its_length(answer)
            if not isinstance(answer, Failure):
                self.seconds, self.n_timed = self.seconds + seconds, self.n_timed + len(job)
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
                    i: Failure(non_finite_reason(answer, i))
                    for i in np.flatnonzero(has_failed).tolist()
                }
            elif len(job) == 1:
                failures = {0: answer}
            elif answer.is_wrong_output and not self.n_timed:
                raise OutputError(answer.reason)
            else:  # one bad point must not take the rest of its batch along
                jobs.extendleft(job[::-1, np.newaxis])
                continue
            for i, failure in failures.items():
                tries[job[i]] += 1
                if tries[job[i]] <= self._retries:
                    jobs.appendleft(job[i : i + 1])
                    continue
                if self._is_program:
                    self._note_failure(points(job[i : i + 1])[0])
                yield job[i : i + 1], failure

    def _note_failure(self, point: Floats) -> None:
        command: Any = self.problem.function
        x, seeds = np.split(point, [self.problem.n_var])
        command.note_failure(self.problem.space.named(x), *map(int, seeds))

    def _of_its_length(self, answer: Measured) -> Measured | Failure:
        if not np.isfinite(answer.outputs).all(axis=1).any():
            return answer
        count = max(residual_counts(answer), default=answer.outputs.shape[1])
        self.n_values = self.n_values or count
        if count == self.n_values:
            return answer
        reason = f"the objective returned {count} values, but {self.n_values} before"
        return Failure(reason, is_wrong_output=True)

    def each(self, points: Floats) -> list[Measured | Failure]:
        """What comes of each of some points, in their order."""
        jobs, found = deque(self.jobs(np.arange(len(points)))), dict[int, Measured | Failure]()
        with contextlib.closing(self.evaluate(jobs, lambda ids: points[ids])) as outcomes:
            for ids, outcome in outcomes:
                for row, i in enumerate(ids.tolist()):
                    found[i] = outcome if isinstance(outcome, Failure) else outcome.rows([row])
        return [found[i] for i in range(len(points))]

    def close(self) -> None:
        self._backend.close()
