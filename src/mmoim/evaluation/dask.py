"""Work on a Dask cluster. The scheduler keeps the function, for every worker that joins."""

import contextlib
import queue
import threading
import time
import uuid
from collections.abc import Mapping
from concurrent.futures import Future
from typing import Any

from distributed import KilledWorker, WorkerPlugin, get_worker

from mmoim.evaluation.parcels import unpack
from mmoim.evaluation.processes import Worker

_QUEUED = 1024
_SECONDS_BETWEEN_COUNTS = 2.0


class _Resident(WorkerPlugin):  # type: ignore[misc]
    """The function on one of Dask's workers, and the child processes that run it when need be."""

    def __init__(self, packed: bytes, timeout: float | None) -> None:
        self._packed, self._timeout, self.is_isolated = packed, timeout, bool(timeout)

    def setup(self, worker: Any) -> None:
        self._function: Any = None
        self._lock, self._children = threading.Lock(), list[Worker]()
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()

    def apply(self, argument: Any) -> Any:
        if not self.is_isolated:
            with self._lock:
                self._function = self._function or unpack(self._packed)
            return self._function(argument)
        try:
            child = self._idle.get_nowait()
        except queue.Empty:
            self._children.append(child := Worker(self._packed, self._timeout))
        try:
            return child(argument)
        finally:
            self._idle.put(child)

    def teardown(self, worker: Any) -> None:
        for child in self._children:
            child.dismiss()
        for child in self._children:
            child.stop()


def _evaluate(name: str, argument: Any) -> Any:
    return get_worker().plugins[name].apply(argument)


class Cluster:
    """A crash takes a whole Dask worker along, with every job on it. So after the first, jobs run
    in child processes, which shows whose fault it was."""

    def __init__(
        self, client: Any, packed: bytes, timeout: float | None, options: Mapping[str, Any]
    ) -> None:
        """`options` are those of the user's `get_executor`, which say where jobs may run."""
        self._client, self._options = client, options
        self._executor = client.get_executor(**{**options, "pure": False})
        self._name, self._resident = f"mmoim-{uuid.uuid4().hex}", _Resident(packed, timeout)
        self._is_registered = False
        self._width, self._counted_at = 1, -_SECONDS_BETWEEN_COUNTS
        self.window = _QUEUED

    @property
    def width(self) -> int:
        if time.monotonic() > self._counted_at + _SECONDS_BETWEEN_COUNTS:
            with contextlib.suppress(Exception):  # a broken client is reported by the next job
                self._width = max(self._n_threads(), 1)
            self._counted_at = time.monotonic()
        return self._width

    def _n_threads(self) -> int:
        chosen = None if self._options.get("allow_other_workers") else self._options.get("workers")
        threads = self._client.nthreads([chosen] if isinstance(chosen, str) else chosen)
        return int(sum(threads.values()) or sum(self._client.nthreads().values()))

    def submit(self, argument: Any) -> "Future[Any]":
        if not self._is_registered:
            self._client.register_plugin(self._resident, name=self._name)
            self._is_registered = True
        return self._executor.submit(_evaluate, self._name, argument)

    def second_try(self, argument: Any, error: BaseException) -> "Future[Any] | None":
        if not isinstance(error, KilledWorker):
            return None
        if not self._resident.is_isolated:
            self._resident.is_isolated, self._is_registered = True, False
        return self.submit(argument)

    def close(self) -> None:
        if self._is_registered:
            with contextlib.suppress(Exception):  # the cluster may be gone
                self._client.unregister_worker_plugin(self._name)
