"""Ask, evaluate, tell: in rounds, or with a new point for each worker that is free."""

import contextlib
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.evaluation.evaluator import Evaluator, Failure
from mmoim.problem.outputs import Measured, joined
from mmoim.run.driving.advice import Advice
from mmoim.run.driving.failures import FailureWatch
from mmoim.run.driving.interrupts import Interrupts
from mmoim.run.driving.stopping import Clock, Patience
from mmoim.run.search import Search

_SECONDS_BETWEEN_ENTRIES = 0.1


@dataclass(frozen=True)
class Conduct:
    """How a run is driven. Unlike its settings, none of this is recorded."""

    give_up_after: int
    is_asynchronous: bool
    clock: Clock
    patience: Patience


class Driver:
    def __init__(
        self,
        search: Search,
        evaluator: Evaluator,
        conduct: Conduct,
        show: Callable[[int, int, int], None],
        should_stop: Callable[[], object],
    ) -> None:
        self._search, self._evaluator, self._conduct = search, evaluator, conduct
        self._ledger = ledger = search.ledger
        self._show, self._should_stop = show, should_stop
        self._watch = FailureWatch(ledger, conduct.give_up_after, self._still_works)
        self._advice, self._interrupts = Advice(search, evaluator), Interrupts()
        self._n_timed = 0
        self._jobs: deque[Ints] = deque()
        self._waiting: list[tuple[Ints, Measured]] = []
        self._stop_reason: str | None = None
        self._round_ended_at = ledger.n_finished

    def run(self) -> str:
        """Run to the end, and return the reason for it."""
        ledger = self._ledger
        self._conduct.clock.start(self._search)
        self._enter()
        with self._interrupts:
            try:
                while not self._stop_reason and len(ids := self._next_round()):
                    self._hand_out(ids)
                    self._evaluate()
                    self._end_round()
            except KeyboardInterrupt:
                self._stop_reason = "interrupted"
        if self._watch.is_outage:
            self._stop_reason = "outage"
            ledger.notes.append(self._watch.void_the_outage())
        if not self._stop_reason and ledger.errors and not ledger.has_objectives:
            self._watch.give_up()
        if not self._conduct.is_asynchronous:
            ledger.notes += self._advice.on_idle_workers()
        return self._stop_reason or self._search.end_reason() or "stalled"

    def _next_round(self) -> Ints:
        pending = self._ledger.pending()  # initial points, or those in flight when a run stopped
        if len(pending):
            return pending
        most = self._conduct.clock.pace(self._evaluator.width)
        if self._conduct.is_asynchronous:
            return self._search.ask(self._in_flight())
        return self._search.ask(self._search.settings.batch_size, most)

    def _in_flight(self) -> int:
        return self._search.settings.batch_size or self._evaluator.width

    def _hand_out(self, ids: Ints) -> None:
        self._watch.handed_out(ids)
        first = int(self._search.may_refuse and not self._ledger.n_answered and len(ids) > 1)
        self._jobs += [*[ids[:1]] * first, *self._evaluator.jobs(ids[first:])]

    def _end_round(self) -> None:
        if self._ledger.n_finished == self._round_ended_at:
            return
        self._round_ended_at = self._ledger.n_finished
        if self._stop_reason:
            return
        if self._should_stop():
            self._stop_reason = "callback"
        elif not self._search.end_reason() and self._conduct.patience.has_run_out(self._search):
            self._stop_reason = "patience"

    def _tick(self) -> None:
        """Before each job starts: withdraw the others if the run is to stop, or else add more."""
        conduct, ledger = self._conduct, self._ledger
        if self._watch.is_outage:
            self._stop_reason = "outage"
        if conduct.clock.is_set and not self._stop_reason and conduct.clock.has_run_out():
            is_finished = self._search.end_reason() and not self._jobs
            self._stop_reason = None if is_finished else "max_time"
        if conduct.is_asynchronous and not self._stop_reason:
            self._interrupts.hold()
            self._enter()
            if ledger.n_finished >= self._round_ended_at + self._in_flight():
                self._end_round()
            room = self._in_flight() - (ledger.history.count - ledger.n_finished)
            if room > 0 and not self._stop_reason:
                conduct.clock.pace(self._evaluator.width)
                self._hand_out(self._search.ask(room))
            self._interrupts.allow()
        if self._stop_reason:
            self._jobs.clear()

    def _points(self, ids: Ints) -> Floats:
        X = self._ledger.history.X.take(ids, axis=0)
        return self._evaluator.seeded(X, self._search.settings.seed, ids)

    def _evaluate(self) -> None:
        interrupts, entered = self._interrupts, time.monotonic()
        outcomes = self._evaluator.evaluate(self._jobs, self._points, self._tick)
        try:
            with contextlib.closing(outcomes):
                interrupts.allow()
                for ids, outcome in outcomes:
                    interrupts.hold()
                    self._take(ids, outcome)
                    # Entering many results at once is cheaper, but a journal must not wait.
                    is_due = time.monotonic() > entered + _SECONDS_BETWEEN_ENTRIES
                    if is_due or self._ledger.journal:
                        self._enter()
                        entered = time.monotonic()
                    interrupts.allow()
        finally:
            interrupts.hold()
            self._enter()

    def _take(self, ids: Ints, outcome: Measured | Failure) -> None:
        if isinstance(outcome, Failure):
            self._enter()
            self._watch.failed(ids, outcome)
        elif not np.isfinite(outcome.outputs[0]).all():
            self._watch.infeasible(ids)
            self._ledger.record(ids, *outcome)
        else:
            self._watch.succeeded()
            self._waiting.append((ids, outcome))
            if self._search.may_refuse:
                self._enter()
                self._search.check_objectives()

    def _enter(self) -> None:
        waiting, self._waiting = self._waiting, []
        for ids, measured in joined(waiting) if len(waiting) > 1 else waiting:
            self._ledger.record(ids, *measured)
        if self._evaluator.n_timed > 2 * self._n_timed:
            self._n_timed = self._evaluator.n_timed
            self._ledger.note_model(self._evaluator.model(self._ledger.model.digest))
        self._advice.on_slow_function()
        self._show(self._ledger.n_evals, len(self._ledger.errors), self._search.planned)

    def _still_works(self, known: int) -> bool:
        self._interrupts.allow()
        (outcome,) = self._evaluator.each(self._points(np.array([known])))
        self._interrupts.hold()
        return not isinstance(outcome, Failure)
