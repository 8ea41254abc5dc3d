"""The progress bar of a long job."""

import contextlib
import sys
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(what: str, shown: bool | None) -> Iterator[Callable[[int, int, int], None]]:
    """A function of (done, failed, total) that draws on standard error; by default, a terminal."""
    if not (sys.stderr is not None and sys.stderr.isatty() if shown is None else shown):
        yield lambda done, failed, total: None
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
        task = bar.add_task("")
        yield lambda done, failed, total: bar.update(
            task, completed=done, total=total, description=f"{failed} failed" if failed else ""
        )
