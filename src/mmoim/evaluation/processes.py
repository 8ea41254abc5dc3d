"""Worker processes that take lambdas and can be killed one at a time, with all their children.

They are plain subprocesses. Pools built on `multiprocessing` cannot start inside a Dask worker,
leave a tracker process behind, and either need a main guard or break as a whole when one dies.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import IO, Any

import cloudpickle

from mmoim.common.errors import EvaluationError, describe
from mmoim.evaluation.parcels import pack, reseed_shared_generators, unpack

_LAUNCH = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_SECONDS_TO_LEAVE = 10  # for a worker to close its files and run its exit handlers


class WorkerLost(Exception):
    """The worker died or ran out of time during a task."""


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def kill_tree(pid: int) -> None:
    """Kill a process, its descendants and, if it leads a process group, that group."""
    import psutil

    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        if pid != os.getpid():  # or it could report its child's death as the cause
            process.suspend()
        for child in process.children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()
    _kill_group(pid)
    with contextlib.suppress(psutil.Error):
        psutil.Process(pid).kill()


def _kill_group(pid: int) -> None:
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)


def _kill(process: "subprocess.Popen[bytes]") -> None:
    if process.returncode is None:  # afterwards, its number may be another's
        kill_tree(process.pid)


def _outlive(process: "subprocess.Popen[bytes]") -> None:
    """Kill what a worker leaves behind, which may hold its pipes open and so hide its death."""
    process.wait()
    _kill_group(process.pid)


class Worker:
    """One process that applies a packed function. It starts again after it was lost."""

    def __init__(self, packed: bytes, timeout: float | None = None, threads: int = 0) -> None:
        self._packed, self._timeout = packed, timeout
        names = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS") if threads else ()
        self._environment = {**dict.fromkeys(names, str(threads)), **os.environ}
        self._environment["MMOIM_QUIET"] = "1"
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._is_dismissed = self._is_idle = False

    def __call__(self, argument: Any) -> Any:
        if self._process and self._process.returncode is not None:  # no task is to blame for that
            self.stop()
        process = self._process or self.start()
        self._is_idle = False
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            _kill(process)

        timer = threading.Timer(self._timeout or 0, expire)
        if self._timeout:
            timer.start()
        try:
            answer = _exchange(process, argument)
        except (EOFError, OSError, pickle.UnpicklingError):
            code = self.stop()
            raise WorkerLost(
                f"timed out after {self._timeout:g} s"
                if expired.is_set()
                else f"the worker process died (exit code {code})"
            ) from None
        finally:
            timer.cancel()
        if self._timeout:
            timer.join()
        if expired.is_set():  # the answer came as the time ran out
            self.stop()
        self._is_idle = True
        return answer

    def start(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._is_dismissed:
                raise WorkerLost("the run was stopped")
            self._is_idle = False
            self._process = process = subprocess.Popen(
                [sys.executable, "-c", _LAUNCH, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=self._environment,
                start_new_session=True,  # so that Ctrl-C reaches only the parent
            )
        self._watcher = threading.Thread(target=_outlive, args=(process,), daemon=True)
        self._watcher.start()
        try:
            complaint = _exchange(process, self._packed)
        except (EOFError, OSError):
            complaint = "it died while starting"
        if complaint:
            self.stop()
            raise EvaluationError(f"a worker could not load the function: {complaint}")
        self._is_idle = True
        return process

    def dismiss(self) -> None:
        """End the process for good, at once if it is working. Any thread may call this."""
        with self._lock:
            self._is_dismissed = True
            if self._process:
                self._ask_to_leave(self._process)

    def _ask_to_leave(self, process: "subprocess.Popen[bytes]") -> None:
        if not self._is_idle:
            _kill(process)
            return
        with contextlib.suppress(OSError, ValueError):
            _send(process.stdin, None)

    def stop(self) -> int | None:
        """End the process and return its exit code. No task may be running."""
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return None
        self._ask_to_leave(process)
        self._watcher.join(_SECONDS_TO_LEAVE)
        _kill(process)
        with contextlib.suppress(OSError), process:
            pass  # leaving the block closes the pipes
        return process.wait()


class WorkerPool:
    """Applies one function in up to `count` processes, each driven by a thread."""

    def __init__(self, function: Callable[[Any], Any], count: int, timeout: float | None) -> None:
        packed, threads = pack(function), max(usable_cores() // count, 1)
        self.width = self.window = count
        self._workers = [Worker(packed, timeout, threads) for _ in range(count)]
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        self._threads = ThreadPoolExecutor(count)
        # One start per core at a time, so that the first workers work while the others load.
        self._starters = ThreadPoolExecutor(usable_cores())
        self._unstarted = list(self._workers)

    def submit(self, argument: Any) -> "Future[Any]":
        while self._unstarted:
            self._starters.submit(self._start, self._unstarted.pop())
        return self._threads.submit(self._apply, argument)

    def second_try(self, argument: Any, error: BaseException) -> None:
        return None

    def _start(self, worker: Worker) -> None:
        try:
            worker.start()
        finally:  # if that failed, the worker's first task tries again and reports why
            self._idle.put(worker)

    def _apply(self, argument: Any) -> Any:
        worker = self._idle.get()
        try:
            return worker(argument)
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        for worker in self._workers:
            worker.dismiss()
        self._starters.shutdown()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.stop()


def _send(pipe: IO[bytes] | None, message: Any) -> None:
    assert pipe is not None
    pipe.write(cloudpickle.dumps(message))
    pipe.flush()


def _exchange(process: "subprocess.Popen[bytes]", message: Any) -> Any:
    assert process.stdout is not None
    _send(process.stdin, message)
    return pickle.load(process.stdout)


def serve() -> None:
    """A worker's life. The pipes move aside first, so that users' prints cannot corrupt them."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    if hasattr(os, "register_at_fork"):
        pipes = requests.fileno(), answers.fileno()
        os.register_at_fork(after_in_child=lambda: [os.dup2(0, pipe, False) for pipe in pipes])
    try:
        function = unpack(pickle.load(requests))
        reseed_shared_generators()
    except Exception as error:
        _answer(answers, describe(error))
        return
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while (argument := pickle.load(requests)) is not None:
                inbox.put(argument)
            inbox.put(None)
        except BaseException:  # the parent is gone, perhaps killed in the middle of a task
            kill_tree(os.getpid())

    threading.Thread(target=listen, daemon=True).start()
    _answer(answers, None)
    while (argument := inbox.get()) is not None:
        _answer(answers, function(argument))


def _answer(pipe: IO[bytes], message: Any) -> None:
    try:
        _send(pipe, message)
    except OSError:  # the parent is gone, and a traceback would only hide why
        kill_tree(os.getpid())
