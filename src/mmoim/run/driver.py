"""The loop of `minimize`: ask, evaluate, tell."""

import contextlib
import time
from collections.abc import Callable

import numpy as np

from mmoim.common.arrays import Ints
from mmoim.common.errors import EvaluationError, OutputError
from mmoim.evaluation.evaluator import Evaluator, Failure
from mmoim.problem import Measured
from mmoim.run.interrupts import Interrupts
from mmoim.run.search import Search

_SECONDS_BETWEEN_ENTRIES = 0.1


class Driver:
    def __init__(
        self,
        search: Search,
        evaluator: Evaluator,
        give_up_after: int,
        show: Callable[[int, int], None],
    ) -> None:
        self._search, self._ledger, self._evaluator = search, search.ledger, evaluator
        self._give_up_after, self._show = give_up_after, show
        self._first_ids: list[int] = []
        self._first_failures: dict[int, Failure] = {}
        self._has_succeeded = False
        self._is_new = self._ledger.n_evals < give_up_after
        self._n_outputs = (
            len(self._ledger.problem.output_names) if self._ledger.problem.n_obj else 0
        )
        self._waiting: list[tuple[Ints, Measured]] = []

    def run(self, should_stop: Callable[[], object]) -> str:
        """Run to the end, and return the reason for it."""
        search, ledger = self._search, self._ledger
        self._show(ledger.n_evals, len(ledger.errors))
        with Interrupts() as interrupts:
            try:
                while len(ids := self._next_round()):
                    self._evaluate(ids, interrupts)
                    if should_stop():
                        return "callback"
            except KeyboardInterrupt:
                return "interrupted"
        if ledger.errors and not ledger.has_objectives:
            self._give_up()
        return search.end_reason() or "stalled"

    def _next_round(self) -> Ints:
        pending = self._ledger.pending()  # initial points, or those in flight when a run stopped
        return pending if len(pending) else self._search.ask(self._search.settings.batch_size)

    def _evaluate(self, ids: Ints, interrupts: Interrupts) -> None:
        self._first_ids += ids[: self._give_up_after - len(self._first_ids)].tolist()
        outcomes = self._evaluator.evaluate(self._ledger.history.X.take(ids, axis=0))
        entered = time.monotonic()
        try:
            with contextlib.closing(outcomes):
                interrupts.allow()
                for rows, outcome in outcomes:
                    interrupts.hold()
                    self._take(ids[rows], outcome)
                    # Entering many results at once is cheaper, but a journal must not wait.
                    if (
                        self._ledger.journal
                        or time.monotonic() > entered + _SECONDS_BETWEEN_ENTRIES
                    ):
                        self._enter()
                        entered = time.monotonic()
                    interrupts.allow()
        finally:
            interrupts.hold()
            self._enter()

    def _take(self, ids: Ints, outcome: Measured | Failure) -> None:
        if not isinstance(outcome, Failure):
            if not np.isfinite(outcome.outputs[0]).all():
                # Being infeasible, these say nothing on whether the objective works.
                self._first_ids = [i for i in self._first_ids if i not in ids]
                self._ledger.record(ids, *outcome)
                return
            count = outcome.outputs.shape[1]
            self._n_outputs = self._n_outputs or count
            if count == self._n_outputs:
                self._has_succeeded = True
                self._waiting.append((ids, outcome))
                return
            reason = f"the objective returned {count} values, but {self._n_outputs} before"
            outcome = Failure(reason, is_wrong_output=True)
        # Early on, a wrong output is a mistake to mend. Later, it must not cost the whole run.
        if outcome.is_wrong_output and self._is_new and ids[0] in self._first_ids:
            raise OutputError(outcome.reason)
        self._ledger.fail(dict.fromkeys(ids.tolist(), outcome.reason))
        if not self._has_succeeded and ids[0] in self._first_ids:
            self._first_failures[int(ids[0])] = outcome
            if len(self._first_failures) == self._give_up_after:
                self._give_up()

    def _enter(self) -> None:
        waiting, self._waiting = self._waiting, []
        if len(waiting) > 1 and waiting[0][1].margins is None:
            ids = np.concatenate([ids for ids, _ in waiting])
            waiting = [(ids, Measured(np.concatenate([part.outputs for _, part in waiting])))]
        for ids, measured in waiting:
            self._ledger.record(ids, *measured)
        self._show(self._ledger.n_evals, len(self._ledger.errors))

    def _give_up(self) -> None:
        ledger = self._ledger
        failures = self._first_failures or {i: Failure(why) for i, why in ledger.errors.items()}
        # Once the cause is mended, these points deserve another try.
        ledger.reopen([i for i in ledger.errors if i >= min(failures)])
        first = failures[min(failures)]
        point = ledger.problem.space.named(ledger.history.X[min(failures)])
        raise EvaluationError(
            f"the first {len(failures)} evaluations all failed (see give_up_after). At {point}:\n"
            f"{first.trace}{first.reason}"
        ) from first.error
