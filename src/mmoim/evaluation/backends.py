"""Where work runs: in this process, in local workers, or on the user's executor."""

import contextlib
import functools
import pickle
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Future,
    ThreadPoolExecutor,
    wait,
)
from dataclasses import dataclass
from typing import Any, TypeVar

from mmoim.common import limits
from mmoim.common.errors import EvaluationError, describe, import_extra
from mmoim.common.validation import number, whole_number
from mmoim.evaluation.processes import Worker, WorkerLost, WorkerPool, pack

Job = TypeVar("Job")

_JOBS_IN_AN_EXECUTOR = 1024


@dataclass(frozen=True)
class Lost:
    """Stands for the answer of a job whose worker died or ran out of time."""

    reason: str


class Backend:
    """Applies one function, which must not raise, to many jobs."""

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
        self._function = function
        self._pool: WorkerPool | None = None
        self._submit: Callable[[Any], Future[Any]] | None = None
        self._window = self.width = count
        if executor is not None:
            self._use_executor(executor, timeout)
        elif count > 1 or timeout or isolated:
            self._pool = WorkerPool(function, count, timeout)
            self._submit = self._pool.submit

    def _use_executor(self, executor: Any, timeout: float | None) -> None:
        if hasattr(executor, "get_executor"):  # a Dask client
            executor = executor.get_executor(pure=False)
        if not hasattr(executor, "submit"):
            raise TypeError(f"executor must be a concurrent.futures executor, got {executor!r}")
        if isinstance(executor, ThreadPoolExecutor) and not timeout:
            self._submit = lambda argument: executor.submit(self._function, argument)
        else:
            self._submit = functools.partial(executor.submit, _apply, pack(self._function), timeout)
        self.width = getattr(executor, "_max_workers", 16)
        self._window = getattr(executor, "_max_workers", _JOBS_IN_AN_EXECUTOR)

    def run(
        self, jobs: deque[Job], argument: Callable[[Job], Any]
    ) -> Iterator[tuple[Job, Any | Lost]]:
        """Each job with its answer, as they finish. The caller may add jobs meanwhile."""
        if self._submit is None:
            while jobs:
                job = jobs.popleft()
                yield job, self._function(argument(job))
            return
        running: dict[Future[Any], Job] = {}
        try:
            while jobs or running:
                while jobs and len(running) < self._window:
                    job = jobs.popleft()
                    running[self._submit(argument(job))] = job
                # A short wait lets Ctrl-C through on Windows.
                done = wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done
                for future in sorted(done, key=lambda f: f.cancelled() or bool(f.exception())):
                    yield running.pop(future), _answer(future)
        except (BrokenExecutor, CancelledError) as error:
            raise EvaluationError(
                f"the executor stopped working ({describe(error)}). With a directory, the work "
                "resumes from what had finished. workers=N replaces workers that die"
            ) from error
        finally:
            for future in running:
                future.cancel()

    def close(self) -> None:
        if self._pool:
            self._pool.close()


def _answer(future: "Future[Any]") -> Any:
    try:
        return future.result()
    except WorkerLost as error:
        return Lost(str(error))
    except Exception as error:
        if type(error).__name__ == "KilledWorker":  # Dask gave up on a task that kills workers
            return Lost("the worker process died")
        if isinstance(error, EvaluationError | BrokenExecutor | CancelledError):
            raise
        raise EvaluationError(f"the executor could not run the work: {describe(error)}") from error


def _apply(packed: bytes, timeout: float | None, argument: Any) -> Any:
    """Runs on an executor. Its workers cannot be killed, so a time-out needs a child process."""
    if not timeout:
        return _unpacked(packed)(argument)
    worker = Worker(packed, timeout)
    try:
        return worker(argument)
    finally:
        worker.stop()


@functools.lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Any:
    return pickle.loads(packed)


@contextlib.contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`, or None without one."""
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client
