"""What `initial` brings to a run that already has some of its points."""

import dataclasses
from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.problem import Measured, Problem
from mmoim.run.initial import Initial
from mmoim.storage.journal import Journal, StoredRun

_SPREADSHEET = 1e-14  # it keeps 15 digits
_SAME_VALUES, _NEARLY = 1e-12, 1e-3  # of a value; of a variable's range
_NEW = -1


def _nearest(problem: Problem, X: Floats, record: StoredRun, rows: Ints) -> tuple[Ints, Floats]:
    spans = np.ptp(problem.bounds, axis=1) + np.finfo(float).tiny
    apart, nearest = KDTree((record.X[rows] - X[0]) / spans).query((X - X[0]) / spans, p=np.inf)
    return rows[nearest], apart


def _awaited(record: StoredRun) -> Bools:
    has_failed = np.isin(np.arange(len(record.X)), list(record.errors))
    return np.asarray(~np.isfinite(record.outputs).any(axis=1) & ~has_failed)


def recorded_rows(problem: Problem, initial: Initial, record: StoredRun) -> Ints:
    """The row of each point, or -1. It may have lost its last digits; an awaited one goes first."""
    known = {x.tobytes(): i for i, x in enumerate(problem.space.keys(record.X))}
    ids = np.array([known.get(x.tobytes(), _NEW) for x in problem.space.keys(initial.X)])
    for rows in (np.flatnonzero(_awaited(record)), np.arange(len(record.X))):
        if len(rows) and len(new := np.flatnonzero(ids == _NEW)):
            near = _nearest(problem, initial.X[new], record, rows)[0]
            is_same = np.isclose(initial.X[new], record.X[near], _SPREADSHEET, 0).all(axis=1)
            ids[new[is_same]] = near[is_same]
    return ids


def as_recorded(problem: Problem, initial: Initial, record: StoredRun) -> Initial:
    """With the record's own digits, and a note on each kind of row that cannot be used as meant."""
    ids, is_valued = recorded_rows(problem, initial, record), initial.valued(problem)
    X, notes = initial.X.copy(), []
    X[ids != _NEW] = record.X[ids[ids != _NEW]]
    if len(
        rows := np.flatnonzero(_differ(problem, initial, record, ids) & ~_may_change(record, ids))
    ):
        notes.append(
            f"{len(rows):,} of the initial results differ from the run's own evaluations of those "
            f"designs, which stand. The first is at {problem.space.named(X[rows[0]])!s:.200}. If "
            "the function has changed, start a new directory."
        )
    awaited = np.setdiff1d(np.flatnonzero(_awaited(record)), ids)
    new = X[is_valued & (ids == _NEW)]
    gaps = _nearest(problem, new, record, awaited)[1] if len(new) and len(awaited) else np.ones(0)
    if n_near := int((gaps < _NEARLY).sum()):
        notes.append(
            f"{n_near:,} of the initial designs are near ones that await a result, but differ in "
            "their first 15 digits. They were entered as new. Use tell for the awaited ones."
        )
    return dataclasses.replace(initial, X=X, notes=(*initial.notes, *notes))


def new_replicates(problem: Problem, initial: Initial, record: StoredRun) -> Initial | None:
    """For a noisy run, the rows that it does not hold yet. Each recorded row stands for one."""
    ids, is_valued = recorded_rows(problem, initial, record), initial.valued(problem)
    X, is_new = initial.X.copy(), np.ones(len(ids), dtype=bool)
    X[ids != _NEW] = record.X[ids[ids != _NEW]]
    unmatched: dict[bytes, list[int]] = defaultdict(list)
    for i, x in enumerate(record.X):
        unmatched[x.tobytes()].append(i)
    for row in np.flatnonzero(ids != _NEW):
        rows = unmatched[X[row].tobytes()]
        is_same = ~record.given[rows]
        if initial.outputs is not None and is_valued[row]:
            ours, theirs = record.outputs[rows], initial.outputs[row]
            is_same = np.zeros(len(rows), dtype=bool)
            if ours.shape[1:] == theirs.shape:
                is_same = np.isclose(ours, theirs, _SAME_VALUES, 0, equal_nan=True).all(axis=1)
        if is_same.any():
            is_new[row] = False
            del rows[is_same.argmax()]
    return dataclasses.replace(initial, X=X).rows(is_new) if is_new.any() else None


def _differ(problem: Problem, initial: Initial, record: StoredRun, ids: Ints) -> Bools:
    """Which rows give values for a finished point, and others than it has."""
    differ = initial.valued(problem) & (ids != _NEW)
    differ[differ] = ~_awaited(record)[ids[differ]]
    if initial.outputs is not None and initial.outputs.shape[1] == record.outputs.shape[1]:
        ours, theirs = record.outputs[ids[differ]], initial.outputs[differ]
        differ[differ] = ~np.isclose(ours, theirs, _SAME_VALUES, 0, equal_nan=True).all(axis=1)
    return differ


def _may_change(record: StoredRun, ids: Ints) -> Bools:
    """What was given may be corrected, and what failed may be measured later."""
    return np.isin(ids, [*np.flatnonzero(record.given), *record.errors])


def revise(problem: Problem, initial: Initial, record: StoredRun, journal: Journal) -> int:
    """Write the corrections and later measurements into the journal. Returns their number."""
    ids = recorded_rows(problem, initial, record)
    is_first = np.isin(np.arange(len(ids)), np.unique(ids, return_index=True)[1])
    rows = _differ(problem, initial, record, ids) & _may_change(record, ids) & is_first
    if initial.outputs is None or not rows.any():
        return 0
    if record.problem.n_obj and initial.outputs.shape[1] != record.outputs.shape[1]:
        return 0  # entering them will say why
    measured = Measured(initial.outputs, initial.margins, initial.extras).rows(rows)
    journal.revise(ids[rows], measured, len(record.X))
    return int(rows.sum())
