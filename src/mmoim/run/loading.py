"""Reading the result of a recorded run."""

from os import PathLike
from pathlib import Path

import numpy as np

from mmoim.benchmarks import find_benchmark
from mmoim.result import Result
from mmoim.run.resume import restore
from mmoim.run.search import Search
from mmoim.run.settings import resolve_settings
from mmoim.storage.journal import read_record


def load(directory: str | PathLike[str]) -> Result:
    """The result of the run in a directory, which is only read.

    For a run that was killed or is still going, MMOIM+ chooses from all evaluations so far.
    """
    record = read_record(Path(directory).expanduser())
    if record is None:
        raise ValueError(f"the run in {directory} has not recorded anything")
    problem = find_benchmark(record.problem) or record.problem
    kept = {key: record.settings[key] for key in ("budget", "size", "seed", "tolerance")}
    search = Search(problem, resolve_settings(problem, kept))
    restore(search.ledger, record, len(record.X))
    if record.ending and record.ending["finished"] == search.ledger.n_finished:
        ids, reason = np.array(record.ending["solutions"], np.int64), record.ending["stop_reason"]
    else:
        ids, reason = search.solutions(), "running"
    return search.ledger.result(ids, reason, record.settings)
