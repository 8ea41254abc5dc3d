"""What a study found, read from its directory."""

import contextlib
from os import PathLike
from pathlib import Path

from mmoim.storage.study_store import Store
from mmoim.study.presentation.tables import headline_tables
from mmoim.study.scores import Scores


class Outcome(Scores):
    """The finished runs of a study.

    Attributes:
        problems, algorithms: The labels of the rows and columns.
        failures: (problem, algorithm, seed, reason) of each run that failed.
        refusals: {(problem, algorithm): reason} where an algorithm cannot run.
        n_missing: Runs that are still to be made.
    """

    def write(self, directory: str | PathLike[str] | None = None) -> Path:
        """Write the tables, figures and report.html, by default into the study's directory."""
        from mmoim.study.presentation.documents import write_documents

        return write_documents(self, self.directory if directory is None else Path(directory))

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in headline_tables(self))


def load_study(directory: str | PathLike[str]) -> Outcome:
    """The study in a directory, finished or not. Nothing is run or changed."""
    directory = Path(directory).expanduser()
    with contextlib.closing(Store(directory, write=False)) as store:
        if (layout := store.meta().get("layout")) is None:
            raise ValueError(f"the study in {directory} has not recorded anything")
        return Outcome(directory, layout, store.scores())
