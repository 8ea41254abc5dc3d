"""The account of a run: which points were asked for, and what became of each."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mmoim.algorithms.history import History, grown
from mmoim.analysis.record import Evaluations
from mmoim.common.arrays import Floats, Ints, no_ids
from mmoim.common.errors import OutputError
from mmoim.evaluation.evaluator import non_finite_reason
from mmoim.problem import Problem
from mmoim.result import Result
from mmoim.storage.journal import Journal

LONGEST_REASON = 2000


class Ledger:
    """Fills the history, and the journal if there is one. The journal is always written first."""

    def __init__(self, problem: Problem, budget: int) -> None:
        self.problem = problem
        self.history = History(problem.space, budget)
        self.journal: Journal | None = None
        self.errors: dict[int, str] = {}
        self.given: set[int] = set()
        """Points that came with their values, and so cost none of the budget."""
        self.n_succeeded = 0
        self._G = np.empty((0, len(problem.constraints)))
        self._unheard: list[Ints] = []

    @property
    def spent(self) -> int:
        return self.history.count - len(self.given)

    @property
    def n_finished(self) -> int:
        return self.n_succeeded + len(self.errors)

    @property
    def n_evals(self) -> int:
        return self.n_finished - len(self.given)

    def pending(self) -> Ints:
        if self.n_finished == self.history.count:
            return no_ids()
        return np.flatnonzero(np.isnan(self.history.violation[: self.history.count]))

    def open(self, X: Floats, most: int, U: Floats | None = None, *, given: bool = False) -> Ints:
        """Enter the new ones among some points. Returns the ids of `History.add`."""
        first = self.history.count
        ids = self.history.add(X, most, U)
        last = self.history.count
        if given:
            self.given.update(range(first, last))
        if self.journal and last > first:
            self.journal.add(first, self.history.X[first:last], [given] * (last - first))
        return ids

    def record(self, ids: Ints, outputs: Floats) -> None:
        """Finish pending points. A row that is not all finite is a failure."""
        if not np.isfinite(outputs).all():
            good = np.isfinite(outputs).all(axis=1)
            pairs = zip(ids[~good].tolist(), outputs[~good], strict=True)
            self.fail({i: non_finite_reason(row) for i, row in pairs})
            ids, outputs = ids[good], outputs[good]
        if not len(ids):
            return
        n_obj = self.check_width(outputs.shape[1])
        if not self.n_succeeded:
            self.problem = self.problem.with_objectives(n_obj)
            self._signs = self.problem.signs
            self.history.F = np.zeros((len(self.history.X), n_obj))
        if self.journal:
            self.journal.succeed(ids, outputs)
        history = self.history
        history.F[ids] = outputs[:, :n_obj] * self._signs
        history.violation[ids] = 0.0
        if self.problem.constraints:
            if len(self._G) < history.count:
                self._G = grown(self._G, len(history.X))
            self._G[ids] = outputs[:, n_obj:]
            history.violation[ids] = self.problem.violation(outputs[:, n_obj:])
        self.n_succeeded += len(ids)
        self._unheard.append(ids)

    def check_width(self, n_outputs: int) -> int:
        """The number of objectives among so many outputs, which must stay the same."""
        n_obj = n_outputs - len(self.problem.constraints)
        if self.problem.n_obj not in (None, n_obj):
            raise OutputError(
                f"the objective returned {n_obj} objectives, but {self.problem.n_obj} before"
            )
        return n_obj

    def fail(self, reasons: Mapping[int, str]) -> None:
        errors = {
            i: reason[:LONGEST_REASON].encode(errors="replace").decode()
            for i, reason in reasons.items()
        }
        if self.journal:
            self.journal.fail(errors)
        ids = np.array(list(errors), dtype=np.int64)
        self.history.violation[ids] = np.inf
        self.errors.update(errors)
        self._unheard.append(ids)

    def reopen(self, ids: list[int]) -> None:
        """Make failed points await a result again."""
        if self.journal:
            self.journal.fail(dict.fromkeys(ids))
        for i in ids:
            del self.errors[i]
        self.history.violation[ids] = np.nan
        self._unheard = [part[~np.isin(part, ids)] for part in self._unheard]

    def holds(self, i: int, outputs: Floats) -> bool:
        """Whether these are the recorded outputs of a successful point."""
        return np.array_equal(np.hstack(self._in_user_terms(np.array([i]))[1:])[0], outputs)

    def unheard(self) -> Ints:
        """The points finished since `mark_heard`, by id, so that their timing cannot matter."""
        return np.sort(np.concatenate([no_ids(), *self._unheard]))

    def penalise_failures(self) -> None:
        """Give the unheard failures objectives that are worse than any success."""
        ids = self.unheard() if self.errors else no_ids()
        failed = ids[np.isinf(self.history.violation[ids])]
        if len(failed) and self.n_succeeded:
            count = self.history.count
            F = self.history.F[:count][np.isfinite(self.history.violation[:count])]
            self.history.F[failed] = F.max(axis=0) + np.ptp(F, axis=0) + 1

    def mark_heard(self) -> None:
        self._unheard.clear()

    def result(self, ids: Ints, stop_reason: str, settings: Mapping[str, Any]) -> Result:
        """The result that holds `ids`: the feasible ones or, failing that, the least infeasible."""
        history = self.history
        violation = history.violation[: history.count]
        ids = ids[violation[ids] == 0]
        if not len(ids):
            ids = np.argsort(violation, kind="stable")[: min(settings["size"], self.n_succeeded)]
            ids = ids[violation[ids] == 0] if (violation[ids] == 0).any() else ids
        finished = np.flatnonzero(~np.isnan(violation))
        X, F, G = self._in_user_terms(finished)
        errors = {int(np.searchsorted(finished, i)): why for i, why in sorted(self.errors.items())}
        F[list(errors)] = G[list(errors)] = np.nan
        everything = Evaluations(X, F, G, errors)
        X, F, G = self._in_user_terms(ids)
        return Result(
            problem=self.problem,
            X=X,
            F=F,
            G=G,
            evaluations=everything,
            n_evals=self.n_evals,
            n_failed=len(self.errors.keys() - self.given),
            stop_reason=stop_reason,
            settings=settings,
        )

    def _in_user_terms(self, ids: Ints) -> tuple[Floats, Floats, Floats]:
        history, problem = self.history, self.problem
        if self.n_succeeded:
            F = history.F.take(ids, axis=0) * self._signs
        else:
            F = np.empty((len(ids), problem.n_obj or 0))
        if len(self._G) < history.count:
            self._G = grown(self._G, len(history.X))
        return history.X.take(ids, axis=0), F, self._G.take(ids, axis=0)
