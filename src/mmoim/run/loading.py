"""Reading the result of a recorded run."""

from os import PathLike
from pathlib import Path

from mmoim.algorithms import MMOIMGP
from mmoim.benchmarks import find_benchmark
from mmoim.result import Result
from mmoim.run.replay import restore
from mmoim.run.search import Search
from mmoim.run.settings import resolve_settings
from mmoim.storage.journal import read_record


def load(directory: str | PathLike[str]) -> Result:
    """The result of the run in a directory, which is only read.

    For a run that was killed or is still going, the answer is chosen from all evaluations so far.
    """
    record = read_record(Path(directory).expanduser())
    if record is None:
        raise ValueError(f"the run in {directory} has not recorded anything")
    problem = find_benchmark(record.problem) or record.problem
    kept = {key: record.settings[key] for key in ("budget", "size", "seed", "tolerance")}
    if record.settings["algorithm"] == MMOIMGP.name:  # too few evaluations for any other
        kept["algorithm"] = MMOIMGP.name
    search = Search(problem, resolve_settings(problem, kept))
    restore(search.ledger, record)
    search.ledger.directory = Path(directory).expanduser().absolute()
    ending, search.evidence = record.ending, record.evidence
    if ending and ending.finished == search.ledger.n_finished:
        return search.ledger.result(
            ending.solutions, ending.evidence, ending.stop_reason, record.settings
        )
    reason = (not len(search.ledger.pending()) and search.end_reason()) or "running"
    return search.ledger.result(*search.answer(), reason, record.settings)
