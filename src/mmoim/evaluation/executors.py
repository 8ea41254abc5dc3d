"""Sending work to users' executors and Dask clusters, with the function sent only once."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol

from mmoim.common.errors import import_extra
from mmoim.evaluation.parcels import pack, reseed_all_generators, unpack
from mmoim.evaluation.processes import Worker

_SMALL_PARCEL = 2**16  # bytes; sending so few with every job is cheaper than asking first
_USUAL_WIDTH, _QUEUED = 16, 1024
_UNPACKED: dict[bytes, Any] = {}
_RESEEDED: set[int] = set()
_LOCK = threading.Lock()


class Venue(Protocol):
    """Where jobs run."""

    @property
    def width(self) -> int:
        """How many run at once."""

    @property
    def window(self) -> int:
        """How many are handed over at once."""

    def submit(self, argument: Any) -> "Future[Any]": ...

    def second_try(self, argument: Any, error: BaseException) -> "Future[Any] | None":
        """Another submission of a job whose error was not its own fault; else None."""

    def close(self) -> None: ...


def venue_of(executor: Any, function: Callable[[Any], Any], timeout: float | None) -> Venue:
    client = getattr(executor, "_client", executor)  # Dask's executor stands for its client
    if hasattr(client, "register_plugin"):
        from mmoim.evaluation.dask import Cluster

        return Cluster(client, pack(function), timeout, getattr(executor, "_kwargs", {}))
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures executor, got {executor!r}")
    return _Executor(executor, function, timeout)


class _FunctionMissing(Exception):
    """This process of the executor has not been sent the function yet."""


class _Executor:
    def __init__(self, executor: Any, function: Callable[[Any], Any], timeout: float | None):
        self._executor, self._function, self._timeout = executor, function, timeout
        self.width = getattr(executor, "_max_workers", _USUAL_WIDTH)
        self.window = getattr(executor, "_max_workers", _QUEUED)
        self._is_here = isinstance(executor, ThreadPoolExecutor) and not timeout
        self._packed = b"" if self._is_here else pack(function)
        # A later run of the same function must not get this run's copy, with its state.
        self._key = os.urandom(16)

    def submit(self, argument: Any) -> "Future[Any]":
        if self._is_here:
            return self._executor.submit(self._function, argument)
        is_sent = self._timeout or len(self._packed) <= _SMALL_PARCEL
        return self._submit(self._packed if is_sent else None, argument)

    def second_try(self, argument: Any, error: BaseException) -> "Future[Any] | None":
        return self._submit(self._packed, argument) if isinstance(error, _FunctionMissing) else None

    def _submit(self, packed: bytes | None, argument: Any) -> "Future[Any]":
        return self._executor.submit(
            _apply, self._key, os.getpid(), packed, self._timeout, argument
        )

    def close(self) -> None:
        pass


def _apply(
    key: bytes, sender: int, packed: bytes | None, timeout: float | None, argument: Any
) -> Any:
    """Runs on an executor. Its workers cannot be killed, so a time-out needs a child process."""
    if timeout and packed:
        worker = Worker(packed, timeout)
        try:
            return worker(argument)
        finally:
            worker.stop()
    with _LOCK:
        if key not in _UNPACKED:
            if packed is None:
                raise _FunctionMissing
            _UNPACKED.clear()
            _UNPACKED[key] = unpack(packed)
            if os.getpid() not in (sender, *_RESEEDED):  # a fork has copied all generators
                _RESEEDED.add(os.getpid())
                reseed_all_generators()
        function = _UNPACKED[key]
    return function(argument)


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
