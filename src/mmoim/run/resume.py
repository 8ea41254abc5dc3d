"""Opening a run directory, and taking up the run where it stopped.

No algorithm state is stored. The algorithm runs again from its seed and is answered from the
journal, which restores it exactly. If it proposes other points (after a change of settings or of
release), it starts afresh and is given every evaluation instead.
"""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.common.arrays import thinned
from mmoim.problem import Problem
from mmoim.run.initial import Initial, check_affordable, enter
from mmoim.run.ledger import Ledger
from mmoim.run.search import Search
from mmoim.run.settings import Settings, resolve_settings
from mmoim.storage.journal import RUN_FORMAT, Journal, StoredRun, read_record

_RECHECKED = 10


def open_search(
    problem: Problem, given: Mapping[str, Any], initial: Initial | None, directory: Path | None
) -> Search:
    """A new search, or the one in `directory`, which is not touched unless it fits."""
    record = read_record(directory) if directory and RUN_FORMAT.path(directory).exists() else None
    settings = resolve_settings(problem, given, record.settings if record else None)
    check_affordable(problem, initial, settings.budget)
    if directory is None:
        search = Search(problem, settings)
        enter(search.ledger, initial)
        return search
    _check_fit(directory, record, problem, settings)
    _check_limits(directory, record, problem)
    journal = Journal(directory)
    try:
        record = journal.read()  # again, now that no one else can write
        _check_fit(directory, record, problem, settings)
        if record and record.errors and given.get("retry_failed"):
            journal.fail(dict.fromkeys(record.errors))
            record = dataclasses.replace(record, errors={})
        if record and record.problem.n_obj:
            problem = problem.with_objectives(record.problem.n_obj)
        search, base = _take_up(problem, settings, record, initial)
        ledger, count = search.ledger, search.ledger.history.count
        journal.begin(problem, settings.to_json(), base)
        ledger.journal = journal
        enter(ledger, initial)
        if ledger.history.count > count:
            journal.begin(problem, settings.to_json(), ledger.history.count)
    except BaseException:
        journal.close()
        raise
    return search


def _check_fit(
    directory: Path, record: StoredRun | None, problem: Problem, settings: Settings
) -> None:
    if record is None:
        return
    n_obj = record.problem.n_obj or problem.n_obj or 1
    before = record.problem.with_objectives(n_obj).to_json()
    now = problem.with_objectives(n_obj).to_json()
    for part in before:
        if before[part] != now[part]:
            old, new = before[part], now[part]
            if part != "name" and len(old) == len(new):
                old, new = next(pair for pair in zip(old, new, strict=True) if pair[0] != pair[1])
            elif part != "name":
                old, new = ([item["name"] for item in items] for items in (old, new))
            raise ValueError(
                f"{directory} holds a run of a different problem ({part}: {old!r} there, "
                f"{new!r} here). Choose another directory"
            )
    for key, value in (("algorithm", settings.algorithm.label()), ("seed", settings.seed)):
        if record.settings[key] != value:
            raise ValueError(
                f"{directory} holds a run with {key} {record.settings[key]}, not {value}. "
                f"Leave the {key} out to resume it, or choose another directory"
            )


def _check_limits(directory: Path, record: StoredRun | None, problem: Problem) -> None:
    """Of one of SciPy's constraints, only the violation is recorded, so its limits must stay."""
    for j, constraint in enumerate(problem.constraints if record else ()):
        assert record is not None
        if record.fingerprints is not None:
            is_same = record.fingerprints[j] == constraint.fingerprint
        else:
            is_same = not constraint.fingerprint or _gives_the_same(record, problem, j)
        if not is_same:
            raise ValueError(
                f"{directory} holds a run of a different problem (the limits of constraint "
                f"{constraint.name!r} have changed). Choose another directory, and pass the old "
                "result as initial"
            )


def _gives_the_same(record: StoredRun, problem: Problem, j: int) -> bool:
    """For a run without fingerprints: a few calls of constraint j, or many if it is linear."""
    constraint, recorded = problem.constraints[j], record.outputs[:, j - len(problem.constraints)]
    rows = np.flatnonzero(np.isfinite(recorded))
    rows = thinned(rows, _RECHECKED if constraint.linear is None else 100 * _RECHECKED)
    now = [problem.probe(constraint, record.X[i])[0] for i in rows]
    return np.allclose(now, recorded[rows], rtol=1e-6, atol=1e-9)


def _take_up(
    problem: Problem, settings: Settings, record: StoredRun | None, initial: Initial | None
) -> tuple[Search, int]:
    """The restored search, and how many rows its algorithm is given at its start."""
    if record is None:
        return Search(problem, settings), 0
    known = {x.tobytes() for x in record.X} if initial else set()
    if not initial or all(x.tobytes() in known for x in initial.X):
        search = Search(problem, settings)
        restore(search.ledger, record, record.base)
        if _replay(search, record):
            return search, record.base
    search = Search(problem, settings)
    restore(search.ledger, record, len(record.X))
    return search, len(record.X)


def _replay(search: Search, record: StoredRun) -> bool:
    ledger, total, batch_size = search.ledger, len(record.X), search.settings.batch_size
    while ledger.history.count < total:
        first = ledger.history.count
        if ledger.n_finished < first or not len(search.ask(batch_size, total - first)):
            return False
        rows = slice(first, ledger.history.count)
        if record.given[rows].any() or not np.array_equal(ledger.history.X[rows], record.X[rows]):
            return False
        _finish(ledger, record, rows.start, rows.stop)
    return True


def restore(ledger: Ledger, record: StoredRun, count: int) -> None:
    """Enter the first `count` rows of a record."""
    count = min(count, len(record.X))
    ledger.open(record.X[:count], count)
    _finish(ledger, record, 0, count)
    finished = ~np.isnan(ledger.history.violation[:count])
    ledger.given.update(np.flatnonzero(record.given[:count] & finished).tolist())


def _finish(ledger: Ledger, record: StoredRun, start: int, stop: int) -> None:
    ids = np.arange(start, stop)
    succeeded = ids[np.isfinite(record.outputs[ids]).any(axis=1)]
    has_margins = np.isfinite(record.margins[succeeded]).any(axis=(1, 2))
    for part, margins in (
        (succeeded[~has_margins], None),
        (succeeded[has_margins], record.margins),
    ):
        extras = [record.extras.get(i, {}) for i in part.tolist()] if record.extras else None
        ledger.record(
            part, record.outputs[part], None if margins is None else margins[part], extras
        )
    ledger.fail({i: record.errors[i] for i in range(start, stop) if i in record.errors})
