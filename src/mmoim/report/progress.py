"""The progress bar of a long job."""

import contextlib
import sys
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
