"""Stopping by the clock, or for lack of progress."""

import math
import time

from mmoim.analysis.convergence import has_progressed
from mmoim.common import limits
from mmoim.common.validation import number, whole_number
from mmoim.run.search import Search

_FIRST_GUESS = 1000  # evaluations that are planned for until the first one has been timed
_ROUND_SHARE = 0.2  # of the time that is left
_CHECKS_PER_PATIENCE, _LEAST_GROWTH = 4, 0.05


class Clock:
    """Ends a run after `max_time` seconds, and tells its search how many evaluations will fit."""

    def __init__(self, max_time: float | None) -> None:
        if max_time is not None and number("max_time", max_time, 0) == 0:
            raise ValueError("max_time must be above 0 seconds")
        self.is_set, self._max_time = max_time is not None, max_time or math.inf

    def start(self, search: Search) -> None:
        self._search, self._start, self._n_before = search, time.monotonic(), search.ledger.n_evals

    def has_run_out(self) -> bool:
        return time.monotonic() - self._start >= self._max_time

    def pace(self, width: int) -> int:
        """Plan the rest of the run. Returns the most points that the next round may have."""
        if not self.is_set:
            return limits.BUDGET
        n_evals, elapsed = self._search.ledger.n_evals, time.monotonic() - self._start
        if n_evals == self._n_before:
            self._search.plan(n_evals + _FIRST_GUESS)
            return width
        n_left = (n_evals - self._n_before) * max(self._max_time - elapsed, 0) / elapsed
        self._search.plan(n_evals + math.ceil(n_left))
        return width * math.ceil(max(_ROUND_SHARE * n_left / width, 1))


class Patience:
    """Ends a run after so many evaluations with no new set and no gain."""

    def __init__(self, patience: int | None) -> None:
        self._patience = 0 if patience is None else whole_number("patience", patience)
        self._next_check = self._patience

    def has_run_out(self, search: Search) -> bool:
        n_evals = search.ledger.n_evals
        if not self._patience or n_evals <= self._next_check:
            return False
        wait = max(self._patience / _CHECKS_PER_PATIENCE, _LEAST_GROWTH * n_evals)
        self._next_check = n_evals + int(wait)
        return not has_progressed(search.snapshot("running"), self._patience)
