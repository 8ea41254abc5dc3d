"""A long job's dealings with the terminal: its progress bar, and Ctrl-C."""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(what: str, total: int, shown: bool | None) -> Iterator[Callable[[int, int], None]]:
    """A function of (done, failed) that draws on standard error; by default, only a terminal."""
    if not (sys.stderr is not None and sys.stderr.isatty() if shown is None else shown):
        yield lambda done, failed: None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn(what, markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        progress.TextColumn("{task.description}"),
        console=Console(stderr=True),
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda done, failed: bar.update(
            task, completed=done, description=f"{failed} failed" if failed else ""
        )


class Interrupts:
    """Holds Ctrl-C back while the books are open. A second Ctrl-C is not held."""

    def __init__(self) -> None:
        self._is_allowed = self._is_waiting = False
        self._is_ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )

    def __enter__(self) -> "Interrupts":
        if self._is_ours:
            signal.signal(signal.SIGINT, self._handle)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _handle(self, *arguments: object) -> None:
        if self._is_allowed or self._is_waiting:
            raise KeyboardInterrupt
        self._is_waiting = True

    def allow(self) -> None:
        self._is_allowed = True
        if self._is_waiting:
            raise KeyboardInterrupt

    def hold(self) -> None:
        self._is_allowed = False
