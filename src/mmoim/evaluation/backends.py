"""Where work runs: in this process, in local workers, or on the user's executor."""

import contextlib
import queue
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from dataclasses import dataclass
from typing import Any, TypeVar

from mmoim.common import limits
from mmoim.common.errors import EvaluationError, describe
from mmoim.common.validation import number, whole_number
from mmoim.evaluation.executors import Venue, venue_of
from mmoim.evaluation.processes import WorkerLost, WorkerPool

Job = TypeVar("Job")

_LONGEST_WAIT = 0.25  # seconds; it also lets Ctrl-C through on Windows


@dataclass(frozen=True)
class Lost:
    """Stands for the answer of a job whose worker died or ran out of time."""

    reason: str


class Backend:
    """Applies one function, which must not raise, to many jobs.

    Attributes:
        busy, available: The seconds of all workers together, while jobs were running.
    """

    def __init__(
        self,
        function: Callable[[Any], Any],
        workers: int | None = None,
        executor: Any = None,
        timeout: float | None = None,
        *,
        isolated: bool = False,
    ) -> None:
        if timeout is not None and number("timeout", timeout, 0, 1e6) == 0:
            raise ValueError("timeout must be above 0 seconds")
        if executor is not None and workers not in (None, 1):
            raise ValueError("give workers or executor, not both")
        count = 1 if workers is None else whole_number("workers", workers, 1, limits.WORKERS)
        self._function, self.busy, self.available = function, 0.0, 0.0
        self._venue: Venue | None = None
        if executor is not None:
            self._venue = venue_of(executor, function, timeout)
        elif count > 1 or timeout or isolated:
            self._venue = WorkerPool(function, count, timeout)

    @property
    def width(self) -> int:
        """How many jobs can run at once."""
        return self._venue.width if self._venue else 1

    def run(
        self,
        jobs: deque[Job],
        argument: Callable[[Job], Any],
        tick: Callable[[], None] = lambda: None,
    ) -> Iterator[tuple[Job, Any | Lost]]:
        """Each job with its answer, as they finish.

        The caller may change `jobs` meanwhile, and in `tick`, which is called before any is taken.
        """
        if self._venue is not None:
            yield from self._run_at(self._venue, jobs, argument, tick)
            return
        while tick() or jobs:  # type: ignore[func-returns-value]
            job = jobs.popleft()
            yield job, self._function(argument(job))

    def _run_at(
        self,
        venue: Venue,
        jobs: deque[Job],
        argument: Callable[[Job], Any],
        tick: Callable[[], None],
    ) -> Iterator[tuple[Job, Any | Lost]]:
        running: dict[Future[Any], tuple[Job, bool]] = {}  # and whether this is its second try
        finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        breakdown: BaseException | None = None

        def follow(future: "Future[Any]", job: Job, is_second_try: bool) -> None:
            running[future] = job, is_second_try
            future.add_done_callback(finished.put)

        try:
            while True:
                if not breakdown:
                    tick()
                try:
                    while not breakdown and jobs and len(running) < venue.window:
                        follow(venue.submit(argument(jobs[0])), jobs.popleft(), False)
                except Exception as error:
                    breakdown = error
                if not running:
                    break
                if (future := self._next(finished, len(running))) is None:
                    continue
                job, is_second_try = running.pop(future)
                try:
                    error_of_job = None if is_second_try else future.exception()
                    if error_of_job and (again := venue.second_try(argument(job), error_of_job)):
                        follow(again, job, True)
                        continue
                    answer = _answer(future)
                except Exception as error:  # what is still running is paid for, so it is awaited
                    breakdown = breakdown or error
                    for other in list(running):
                        other.cancel()
                    continue
                yield job, answer
        finally:
            for future in list(running):
                future.cancel()
        if breakdown:
            raise _explained(breakdown)

    def _next(
        self, finished: "queue.SimpleQueue[Future[Any]]", n_running: int
    ) -> "Future[Any] | None":
        start, width, future = time.monotonic(), self.width, None
        with contextlib.suppress(queue.Empty):
            future = finished.get(timeout=_LONGEST_WAIT)
        waited = time.monotonic() - start
        self.busy += waited * min(n_running, width)
        self.available += waited * width
        return future

    def close(self) -> None:
        if self._venue:
            self._venue.close()


def _answer(future: "Future[Any]") -> Any:
    try:
        return future.result()
    except WorkerLost as error:
        return Lost(str(error))
    except Exception as error:
        if type(error).__name__ == "KilledWorker":  # Dask gave up on a task that kills workers
            return Lost("the worker process died")
        raise


def _explained(error: BaseException) -> BaseException:
    if isinstance(error, EvaluationError):
        return error
    if isinstance(error, BrokenExecutor | CancelledError | RuntimeError):
        explained = EvaluationError(
            f"the executor stopped working ({describe(error)}). With a directory, the work "
            "resumes from what had finished. workers=N replaces workers that die"
        )
    else:
        explained = EvaluationError(f"the executor could not run the work: {describe(error)}")
    explained.__cause__ = error
    return explained
