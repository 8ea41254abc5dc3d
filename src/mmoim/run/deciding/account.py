"""Paying for evaluations outside a run's budget, and for each only once."""

import contextlib
import zlib
from collections import Counter, deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmoim.analysis.record import Record
from mmoim.common.arrays import Floats, Ints
from mmoim.common.errors import EvaluationError, OutputError
from mmoim.common.words import count
from mmoim.evaluation.digests import model_digest
from mmoim.evaluation.evaluator import Evaluator, Failure
from mmoim.problem import Measured, Problem
from mmoim.problem.constraints import margins_of
from mmoim.problem.outputs import masks_of, more_masked
from mmoim.report.display import Display
from mmoim.report.progress import progress_bar
from mmoim.run.checks import check_model
from mmoim.run.deciding.errors import loosened
from mmoim.run.loading import load
from mmoim.run.resume import difference
from mmoim.storage.controls import Controls, Model, control_rows
from mmoim.storage.database import take_lock
from mmoim.storage.decisions import DECISION_FORMAT, DecisionStore, Paid, read_decision
from mmoim.storage.journal import RUN_FORMAT

_STREAK = 20  # failures in a row that put the function in doubt
_CONTROLS = 3  # designs that had worked, which must all fail for an outage


class Running(NamedTuple):
    """As in `minimize`."""

    directory: Path | None
    workers: int | None
    executor: Any
    timeout: float | None
    retries: int
    progress: bool | None


class Account:
    """A failure stands only if it comes again, between two calls that show the function to work.

    `planned` is the number of evaluations that the progress bar expects.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        known: dict[bytes, Paid],
        store: DecisionStore | None,
        run: Record | None,
        show: Callable[[int, int, int], None],
    ) -> None:
        self._evaluator, self._known, self._store, self._show = evaluator, known, store, show
        self._masked = run._masked if run else None
        self._working: deque[Floats] = deque(maxlen=_CONTROLS)
        if run and (old := run._controls):
            self._working += list(evaluator.seeded(old.X, old.seed, old.ids))
        recorded = [np.frombuffer(key) for key, paid in known.items() if not paid.error]
        self._working += list(self._seeded(np.array(recorded[-_CONTROLS:]))) if recorded else []
        self._used: set[bytes] = set()
        self.n_evals = self.planned = 0
        self._reasons: Counter[str] = Counter()

    @property
    def n_used(self) -> int:
        """The points that were asked for, paid or not."""
        return len(self._used)

    def evaluate(self, X: Floats) -> list[Paid]:
        X = X + 0.0
        keys = [x.tobytes() for x in X]
        new = X[list({key: i for i, key in enumerate(keys) if key not in self._known}.values())]
        failures = self._pay(new, is_first=True)
        # Another try finds out an outage that has ended meanwhile.
        while failures:
            self._check_for_an_outage(failures)
            before, failures = failures, self._pay(np.array([*map(np.frombuffer, failures)]))
            if len(failures) == len(before):
                self._check_for_an_outage(failures)
                self._enter(list(failures), [Paid(error=reason) for reason in failures.values()])
                break
        unused = set(keys) - self._used
        self._reasons.update(filter(None, (self._known[key].error for key in unused)))
        self._used |= unused
        return [self._known[key] for key in keys]

    def _seeded(self, X: Floats) -> Floats:
        return self._evaluator.seeded(X, 0, _numbers(X))

    def _pay(self, X: Floats, *, is_first: bool = False) -> dict[bytes, str]:
        """Enter what succeeds, and return the reasons of the rest."""
        points, failures, streak = self._seeded(X), dict[bytes, str](), 0
        jobs = deque(self._evaluator.jobs(np.arange(len(X))))
        outcomes = self._evaluator.evaluate(jobs, lambda ids: points[ids])
        with contextlib.closing(outcomes):
            for ids, outcome in outcomes:
                for i, paid in zip(ids.tolist(), self._each(outcome), strict=True):
                    if paid.error:
                        failures[X[i].tobytes()], streak = paid.error, streak + 1
                    else:
                        self._enter([X[i].tobytes()], [paid])
                        self._working.append(points[i])
                        streak = 0
                if streak and streak % _STREAK == 0 and self._working:
                    self._check_for_an_outage(failures)
                self.n_evals += len(ids) * is_first
                self._show(self.n_evals, 0, max(self.planned, self.n_evals))
        return failures

    def _enter(self, keys: list[bytes], paid: list[Paid]) -> None:
        if self._store:
            self._store.add(np.array([*map(np.frombuffer, keys)]), paid)
        self._known.update(zip(keys, paid, strict=True))

    def _check_for_an_outage(self, failures: dict[bytes, str]) -> None:
        reason = Counter(failures.values()).most_common(1)[0][0].rstrip(".")
        if not self._working:
            raise EvaluationError(f"every evaluation failed: {reason}")
        for point in reversed(self._working):
            if not self._each(self._evaluator.each(point[np.newaxis])[0])[0].error:
                return
        raise EvaluationError(
            f"the function has ceased to work: {count(len(failures), 'evaluation')} failed, and so "
            f"did designs that had worked before: {reason}. Those do not count, and calling again "
            "tries them again"
        )

    def _each(self, outcome: Measured | Failure) -> list[Paid]:
        if isinstance(outcome, Failure):
            return [Paid(error=outcome.reason)]
        outputs, margins, extras, _ = outcome
        if margins is None:
            constraints = self._evaluator.problem.constraints
            margins = margins_of(constraints, outputs[:, outputs.shape[1] - len(constraints) :])
        paid = list(map(Paid, outputs, margins, extras or [{}] * len(outputs)))
        for row, own in masks_of(outcome).items():
            self._masked = own if self._masked is None else self._masked
            if self._masked - own:
                raise OutputError(f"{more_masked(self._masked, own)}. Return NaN for a failure")
            if own != self._masked:
                paid[row] = Paid(error=more_masked(own, self._masked))
        return paid

    def cost(self) -> list[str]:
        n_free = self.n_used - self.n_evals
        recorded = f", beside {n_free:,} on record" * (n_free > 0)
        notes = [f"This took {count(self.n_evals, 'evaluation')}{recorded}."]
        if self._reasons:
            reason = self._reasons.most_common(1)[0][0]
            notes.append(f"{self._reasons.total():,} failed, most often since: {reason:.200}")
        return notes

    def keep(self, record: Record | None, heading: str, table: Display) -> None:
        """For the report."""
        if record:
            record._outcomes[heading] = table.to_json()
        if self._store:
            self._store.keep({heading: table.to_json()})


def _numbers(X: Floats) -> Ints:
    """A build's seed comes from its values, so that a call repeats and the record serves it."""
    return np.array([zlib.crc32(x.tobytes()) for x in X], dtype=np.int64)


def padded_outputs(paid: list[Paid]) -> Floats:
    """With NaN for what is unknown. A refused design may have its constraints alone."""
    rows = [np.empty(0) if one.outputs is None else one.outputs for one in paid]
    outputs = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
    for own, row in zip(outputs, rows, strict=True):
        own[len(own) - len(row) :] = row
    return outputs


def _controls(problem: Problem, known: dict[bytes, Paid], model: Model) -> Controls:
    outputs = padded_outputs(list(known.values()))
    rows = control_rows(outputs, np.ones(len(outputs), dtype=bool), None)
    X = np.frombuffer(b"".join(known)).reshape(-1, problem.n_var)[rows]
    rate = sum(bool(paid.error) for paid in known.values()) / (len(known) or 1)
    return Controls(X, outputs[rows], _numbers(X), 0, rate, model)


def runs_in(directory: Path | None, known: Record | None, problem: Problem) -> list[Record]:
    """The run in a directory, if there is one, since its report will show what is decided there."""
    if not (directory and RUN_FORMAT.path(directory).exists()):
        return []
    run = known if known and known._directory == directory.absolute() else load(directory)
    if differs := difference(run.problem, problem):
        raise ValueError(
            f"{directory} holds a run of a different problem ({differs}). Choose another directory"
        )
    return [run]


@contextlib.contextmanager
def open_account(
    problem: Problem, built: Problem, running: Running, runs: list[Record]
) -> Iterator[Account]:
    """`built` is the problem that is evaluated; see `Errors.problem`.

    Its function must be that of the `runs`, and of what the directory holds.
    """
    directory, workers, executor, timeout, retries, progress = running
    with contextlib.ExitStack() as stack:
        evaluator = Evaluator(built, workers, executor, timeout, retries)
        stack.callback(evaluator.close)
        if directory and directory.is_dir() and DECISION_FORMAT.path(directory).exists():
            take_lock(directory, DECISION_FORMAT).close()
        known, model = read_decision(directory, problem) if directory else ({}, Model())
        digest = model_digest(problem)
        for run in runs:
            if run._controls:
                check_model(evaluator, run._controls, digest, run._directory, problem)
                checked = run._controls.model._replace(digest=digest)
                object.__setattr__(run, "_controls", run._controls._replace(model=checked))
        controls = _controls(problem, known, model)
        off_grid = np.flatnonzero(problem.space.invalid(controls.X).any(axis=0))
        check_model(evaluator, controls, digest, directory, loosened(problem, off_grid))
        store = DecisionStore(directory, problem) if directory else None
        if store:
            stack.callback(store.close)
            store.note_model(model._replace(digest=digest))
        show = stack.enter_context(progress_bar("Evaluations", progress))
        yield Account(evaluator, known, store, next(iter(runs), None), show)
        if store and evaluator.n_timed:
            store.note_model(evaluator.model(digest))
