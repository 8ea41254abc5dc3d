"""Telling designs that fail from a function that does not work, or has stopped working."""

import math
from collections import Counter
from collections.abc import Callable

from mmoim.common.arrays import Ints
from mmoim.common.errors import EvaluationError, OutputError
from mmoim.common.validation import whole_number
from mmoim.evaluation.evaluator import Failure
from mmoim.run.ledger import Ledger

_BY_CHANCE = 1e-4  # a streak is suspect if the run's rate of failures makes it as unlikely as this


class FailureWatch:
    """Hears each outcome. `still_works` evaluates a point that succeeded before, to check a doubt.

    Attributes:
        is_outage: That check has failed. The failures from the start of its streak are then void.
    """

    def __init__(
        self, ledger: Ledger, give_up_after: int, still_works: Callable[[int], bool]
    ) -> None:
        self._ledger, self._still_works = ledger, still_works
        self._give_up_after = self._suspect_from = whole_number("give_up_after", give_up_after)
        self._is_new = ledger.n_evals < give_up_after
        self._first_ids: list[int] = []
        self._first_failures: dict[int, Failure] = {}
        self._has_succeeded = self.is_outage = False
        self._streak: list[int] = []

    def handed_out(self, ids: Ints) -> None:
        self._first_ids += ids[: self._give_up_after - len(self._first_ids)].tolist()

    def infeasible(self, ids: Ints) -> None:
        """Points without objectives say nothing on whether the objective works."""
        infeasible = set(ids.tolist())
        self._first_ids = [i for i in self._first_ids if i not in infeasible]

    def succeeded(self) -> None:
        self._has_succeeded = True
        if not self.is_outage:
            self._streak.clear()

    def failed(self, ids: Ints, failure: Failure) -> None:
        # Early on, a wrong output is a mistake to mend. Later, it must not cost the whole run.
        if failure.is_wrong_output and self._is_new and ids[0] in self._first_ids:
            raise OutputError(failure.reason)
        self._ledger.fail(dict.fromkeys(ids.tolist(), failure.reason))
        self._streak += ids.tolist()
        if not self._has_succeeded and ids[0] in self._first_ids:
            self._first_failures[int(ids[0])] = failure
            if len(self._first_failures) == self._give_up_after and not self._passes_check():
                self.give_up()
        elif self._has_succeeded and not self.is_outage and self._is_suspect():
            self.is_outage = not self._passes_check()

    def _is_suspect(self) -> bool:
        n, ledger = len(self._streak), self._ledger
        rate = (len(ledger.errors) - n + 1) / (ledger.n_finished - n + 2)
        return n >= self._suspect_from and n * math.log(rate) < math.log(_BY_CHANCE)

    def _passes_check(self) -> bool:
        if (known := self._ledger.latest_success()) is None or not self._still_works(known):
            return False
        self._suspect_from = 2 * len(self._streak)
        self.succeeded()
        return True

    def void_the_outage(self) -> str:
        """Make its points await a result again. Returns what happened, in words."""
        reason = self._ledger.errors[self._streak[-1]]
        self._ledger.reopen(self._streak)
        return (
            f"{len(self._streak):,} evaluations in a row failed, and so did a design that had "
            f"worked before: {reason.rstrip('.')}. They do not count, and resuming the run from "
            "its directory tries them again."
        )

    def give_up(self) -> None:
        ledger = self._ledger
        failures = self._first_failures or {i: Failure(why) for i, why in ledger.errors.items()}
        # Once the cause is mended, these points deserve another try.
        ledger.reopen([i for i in ledger.errors if i >= min(failures)])
        counts = Counter(failure.reason for failure in failures.values())
        typical = min(failures, key=lambda i: (-counts[failures[i].reason], i))
        first, point = failures[typical], ledger.problem.space.named(ledger.history.X[typical])
        raise EvaluationError(
            f"the first {len(failures)} evaluations all failed (see give_up_after). At {point}:\n"
            f"{first.trace}{first.reason}"
        ) from first.error
