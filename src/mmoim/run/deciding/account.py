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
from mmoim.common.errors import EvaluationError
from mmoim.common.words import count
from mmoim.evaluation.evaluator import Evaluator, Failure
from mmoim.problem import Measured, Problem
from mmoim.problem.constraints import margins_of
from mmoim.report.display import Display
from mmoim.report.progress import progress_bar
from mmoim.storage.decisions import DecisionStore, Paid


class Running(NamedTuple):
    """As in `minimize`."""

    directory: Path | None
    workers: int | None
    executor: Any
    timeout: float | None
    retries: int
    progress: bool | None


class Account:
    """`planned` is the number of evaluations that the progress bar expects."""

    def __init__(
        self,
        problem: Problem,
        evaluator: Evaluator,
        store: DecisionStore | None,
        show: Callable[[int, int, int], None],
    ) -> None:
        self._problem, self._evaluator, self._store, self._show = problem, evaluator, store, show
        self._known = store.read() if store else {}
        self._used: set[bytes] = set()
        self.n_evals = self.planned = 0
        self._reasons: Counter[str] = Counter()

    @property
    def n_used(self) -> int:
        """The points that were asked for, paid or not."""
        return len(self._used)

    def adopt(self, record: Record, rows: Ints) -> None:
        """Some solutions of a run, unless constraints have entries that it does not hold."""
        if not any(constraint.function for constraint in self._problem.constraints):
            for row in rows.tolist():
                outputs = np.append(record.F[row], record.G[row])
                extras = {name: column[row] for name, column in record.extras.items()}
                self._known[record.X[row].tobytes()] = self._paid(outputs, None, extras)

    def evaluate(self, X: Floats) -> list[Paid]:
        keys = [x.tobytes() for x in X + 0.0]
        # A build's seed comes from its values, so that a call repeats and the record serves it.
        numbers = np.array([zlib.crc32(key) for key in keys])

        def points(ids: Ints) -> Floats:
            return self._evaluator.seeded(X[ids], 0, numbers[ids])

        new = np.array(
            list({key: i for i, key in enumerate(keys) if key not in self._known}.values())
        )
        jobs = deque(self._evaluator.jobs(new) if len(new) else ())
        with contextlib.closing(self._evaluator.evaluate(jobs, points)) as outcomes:
            for ids, outcome in outcomes:
                paid = self._each(outcome)
                if self._store:
                    self._store.add(X[ids] + 0.0, paid)
                self._known.update(zip((keys[i] for i in ids), paid, strict=True))
                self.n_evals += len(ids)
                self._show(self.n_evals, 0, max(self.planned, self.n_evals))
        unused = set(keys) - self._used
        self._reasons.update(filter(None, (self._known[key].error for key in unused)))
        self._used |= unused
        return [self._known[key] for key in keys]

    def _each(self, outcome: Measured | Failure) -> list[Paid]:
        if isinstance(outcome, Failure):
            return [Paid(error=outcome.reason)]
        nothing = [None] * len(outcome.outputs)
        margins = nothing if outcome.margins is None else outcome.margins
        rows = zip(outcome.outputs, margins, outcome.extras or nothing, strict=True)
        return [self._paid(*row) for row in rows]

    def _paid(self, outputs: Floats, margins: Floats | None, extras: Any) -> Paid:
        if margins is None:
            constraints = self._problem.constraints
            margins = margins_of(
                constraints, outputs[np.newaxis, len(outputs) - len(constraints) :]
            )[0]
        return Paid(outputs, margins, extras or {})

    def check(self) -> None:
        """A function that never works would otherwise read as designs that never pass."""
        if self.n_evals and self._reasons.total() == self.n_used:
            raise EvaluationError(f"every evaluation failed: {self._reasons.most_common(1)[0][0]}")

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


@contextlib.contextmanager
def open_account(problem: Problem, built: Problem, running: Running) -> Iterator[Account]:
    """`built` is the problem that is evaluated; see `Errors.problem`."""
    directory, workers, executor, timeout, retries, progress = running
    with contextlib.ExitStack() as stack:
        evaluator = Evaluator(built, workers, executor, timeout, retries)
        stack.callback(evaluator.close)
        store = DecisionStore(directory, problem) if directory else None
        if store:
            stack.callback(store.close)
        yield Account(
            problem, evaluator, store, stack.enter_context(progress_bar("Evaluations", progress))
        )
