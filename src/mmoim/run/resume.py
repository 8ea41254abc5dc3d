"""Opening a run directory, and taking up the run where it stopped.

A finished run keeps its answer. Any other is replayed, which restores it exactly. If the algorithm
then proposes other points (after a change of settings or of release), it starts afresh, and is
given every evaluation and what the earlier search had learnt.
"""

import contextlib
import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.algorithms.evidence import Evidence
from mmoim.common.arrays import thinned
from mmoim.evaluation.digests import model_digest
from mmoim.evaluation.evaluator import Evaluator
from mmoim.problem import Problem
from mmoim.run.checks import check_interchangeable, check_model
from mmoim.run.initial import Initial, check_affordable, enter
from mmoim.run.replay import replay, restore
from mmoim.run.revisions import as_recorded, new_replicates, revise
from mmoim.run.search import Search
from mmoim.run.settings import Settings, resolve_settings
from mmoim.storage.controls import Model
from mmoim.storage.database import take_lock
from mmoim.storage.journal import RUN_FORMAT, Journal, StoredRun, read_record

_RECHECKED = 10


def open_search(
    problem: Problem,
    given: Mapping[str, Any],
    initial: Initial | None,
    directory: Path | None,
    evaluator: Evaluator | None,
) -> Search:
    """A new search, or the one in `directory`, which is not touched unless it fits.

    Without an `evaluator`, results come by hand, and nothing is known of their model.
    """
    record = read_record(directory) if directory and RUN_FORMAT.path(directory).exists() else None
    settings = resolve_settings(problem, given, record.settings if record else None)
    if directory is None:
        check_affordable(problem, initial, settings.budget)
        if evaluator:
            check_interchangeable(evaluator)
        search = Search(problem, settings)
        enter(search.ledger, initial)
        return search
    _check_fit(directory, record, problem, settings)
    _check_limits(directory, record, problem)
    if initial and record and len(record.X):
        initial = (new_replicates if problem.noisy else as_recorded)(problem, initial, record)
    check_affordable(problem, initial, settings.budget, record)
    model = _checked_model(evaluator, record, directory) if evaluator else Model()
    journal = Journal(directory)
    try:
        record = journal.read()  # again, now that no one else can write
        _check_fit(directory, record, problem, settings)
        n_revised = 0
        if initial and record and not problem.noisy:
            n_revised = revise(problem, initial, record, journal)
        record = journal.read() if n_revised else record
        if record and record.errors and given.get("retry_failed"):
            journal.fail(dict.fromkeys(record.errors))
            record = dataclasses.replace(record, errors={}, ending=None)
        if record and record.problem.n_obj:
            problem = problem.with_objectives(record.problem.n_obj)
        search, base, evidence = Search(problem, settings), 0, None
        if record:
            keys = problem.space.keys
            known = {x.tobytes() for x in keys(record.X)} if initial and not problem.noisy else ()
            is_extended = bool(initial and not all(x.tobytes() in known for x in keys(initial.X)))
            is_slow = settings.algorithm._is_slow_to_replay and given.get("is_by_hand")
            is_afresh = is_extended or bool(is_slow)
            search, base, evidence = _take_up(problem, settings, journal, record, is_afresh)
        ledger, count = search.ledger, search.ledger.history.count
        journal.begin(
            problem, settings.to_json(), base, evidence, keeps_the_answer=bool(search.kept)
        )
        ledger.journal, ledger.directory = journal, directory.absolute()
        ledger.note_model(model)
        if n_revised:
            ledger.notes.append(f"{n_revised:,} of the recorded results were revised by initial.")
        enter(ledger, initial)
        if ledger.history.count > count:
            journal.rebase(ledger.history.count, search.evidence)
    except BaseException:
        journal.close()
        raise
    return search


def _checked_model(evaluator: Evaluator, record: StoredRun | None, directory: Path) -> Model:
    digest, known = model_digest(evaluator.problem), record.model if record else Model()
    if record:
        with contextlib.closing(take_lock(directory, RUN_FORMAT)):
            check_model(evaluator, record.controls(), digest, directory)
    if digest is None or digest != known.digest:
        check_interchangeable(evaluator)
    return evaluator.model(digest) if evaluator.n_timed else known._replace(digest=digest)


def difference(known: Problem, problem: Problem) -> str:
    """The first in what they declare; empty if there is none."""
    n_obj = known.n_obj or problem.n_obj or 1
    before, now = (one.with_objectives(n_obj).to_json() for one in (known, problem))
    for part in ("name", "variables", "objectives", "constraints"):
        if before[part] != now[part]:
            old, new = before[part], now[part]
            if part != "name" and len(old) == len(new):
                old, new = next(pair for pair in zip(old, new, strict=True) if pair[0] != pair[1])
                old, new = (_unlike(*pair) for pair in ((old, new), (new, old)))
            elif part != "name":
                old, new = ([item["name"] for item in items] for items in (old, new))
            return f"{part}: {old!r} there, {new!r} here"
    for part, default in (("residuals", False), ("noisy", False), ("interchangeable", None)):
        if (old := before.get(part, default)) != (new := now.get(part, default)):
            return f"{part}: {old} there, {new} here"
    return ""


def _unlike(item: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in item.items() if key == "name" or value != other.get(key)}


def _check_fit(
    directory: Path, record: StoredRun | None, problem: Problem, settings: Settings
) -> None:
    if record is None:
        return
    if differs := difference(record.problem, problem):
        raise ValueError(
            f"{directory} holds a run of a different problem ({differs}). Choose another directory"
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
    problem: Problem, settings: Settings, journal: Journal, record: StoredRun, is_afresh: bool
) -> tuple[Search, int, Evidence | None]:
    """The restored search, and the rows and evidence that its algorithm is given at its start."""
    ending = record.ending if _has_the_same_aims(record.settings, settings.to_json()) else None
    is_spent = (~record.given).sum() >= settings.budget
    is_over = ending and ending.finished == len(record.X) and is_spent
    if not is_afresh and not is_over:
        search = Search(problem, settings)
        search.kept, search.evidence = ending, record.base_evidence
        if replay(search, record, journal):
            return search, record.base, record.base_evidence
    search = Search(problem, settings)
    search.kept, search.evidence = ending, record.evidence
    restore(search.ledger, record)
    if is_over:  # with a larger budget, it may yet be retraced
        return search, record.base, record.base_evidence
    return search, len(record.X), record.evidence


def _has_the_same_aims(before: Mapping[str, Any], now: Mapping[str, Any]) -> bool:
    """Whether the settings that shape an answer are the same. A release may add parameters."""
    shared = before["parameters"].keys() & now["parameters"].keys()
    return all(before[key] == now[key] for key in ("budget", "size", "tolerance")) and all(
        before["parameters"][key] == now["parameters"][key] for key in shared
    )
