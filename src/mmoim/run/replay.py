"""Entering a stored run into a ledger: all at once, or step by step as its algorithm saw it."""

from collections import defaultdict

import numpy as np

from mmoim.common.arrays import Bools, Ints
from mmoim.run.ledger import Ledger
from mmoim.run.search import Search
from mmoim.storage.journal import UNTIMED, Journal, StoredRun


def restore(ledger: Ledger, record: StoredRun) -> None:
    ledger.model, ledger.history.masked = record.model, record.masked
    _open(ledger, record, len(record.X))
    _finish(ledger, record, np.arange(len(record.X)), None)


def replay(search: Search, record: StoredRun, journal: Journal) -> bool:
    """Run the algorithm again, and answer it from the record. False if it asks for other points.

    Each result arrives when it first did, so it does not matter how the points were asked for.
    """
    ledger, total = search.ledger, len(record.X)
    ledger.model, ledger.history.masked = record.model, record.masked
    source = journal if journal.has_vectors() else None
    is_untimed = (record.finished_at == UNTIMED) & _is_finished(record)
    due: dict[int, list[int]] = defaultdict(list)
    for i in np.flatnonzero(record.finished_at != UNTIMED).tolist():
        due[max(int(record.finished_at[i]), record.base)].append(i)
    pauses = np.unique([*due, *(np.flatnonzero(np.diff(record.given)) + 1), total])
    _open(ledger, record, min(record.base, total))
    fresh = np.arange(ledger.history.count)
    while True:
        first = ledger.history.count
        ids = np.concatenate([fresh[is_untimed[fresh]], np.array(due.pop(first, []), np.int64)])
        _finish(ledger, record, ids[ids < record.base], None)
        _finish(ledger, record, ids[ids >= record.base], source)
        if first == total:
            return True
        count = int(pauses[pauses.searchsorted(first, "right")]) - first
        if record.given[first]:
            _open(ledger, record, first + count)
        else:  # an older format has no times, and is taken to have gone batch by batch
            search.ask(search.settings.batch_size if is_untimed[first] else count, count)
        fresh = np.arange(first, ledger.history.count)
        if not len(fresh) or not np.array_equal(ledger.history.X[fresh], record.X[fresh]):
            return False


def _is_finished(record: StoredRun) -> Bools:
    is_finished = np.asarray(np.isfinite(record.outputs).any(axis=1))
    is_finished[list(record.errors)] = True
    return is_finished


def _open(ledger: Ledger, record: StoredRun, stop: int) -> None:
    """A given row that was never finished is left to be evaluated."""
    first = ledger.history.count
    ledger.open(record.X[first:stop], stop - first)
    rows = first + np.flatnonzero(record.given[first:stop])
    has_values = np.isfinite(record.outputs[rows]).any(axis=1)
    ledger.given.update(rows[has_values].tolist(), record.errors.keys() & set(rows.tolist()))


def _finish(ledger: Ledger, record: StoredRun, ids: Ints, source: Journal | None) -> None:
    if not len(ids):
        return
    succeeded = ids[np.isfinite(record.outputs[ids]).any(axis=1)]
    has_margins = np.isfinite(record.margins[succeeded]).any(axis=(1, 2))
    for part, margins in (
        (succeeded[~has_margins], None),
        (succeeded[has_margins], record.margins[succeeded[has_margins]]),
    ):
        extras = [record.extras.get(i, {}) for i in part.tolist()] if record.extras else None
        vectors = source.vectors(part, record.problem.n_var) if source else None
        ledger.record(part, record.outputs[part], margins, extras, vectors)
    ledger.fail({i: record.errors[i] for i in ids.tolist() if i in record.errors})
