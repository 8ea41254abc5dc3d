"""mmoim report"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mmoim.cli.shared import AsJson, present_run, present_study


def report(
    directory: Annotated[Path, Argument(metavar="DIR", help="The directory of a run or a study.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Write here, not into DIR.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write the report of a run or study, finished or not."""
    from mmoim.run.loading import load
    from mmoim.storage.journal import RUN_FORMAT
    from mmoim.storage.study_store import STUDY_FORMAT
    from mmoim.study.outcome import load_study

    if STUDY_FORMAT.path(directory).exists():
        present_study(load_study(directory), out or directory, as_json)
    elif RUN_FORMAT.path(directory).exists():
        present_run(load(directory), out or directory, as_json)
    else:
        raise ValueError(f"{directory} is not the directory of a run or a study")
