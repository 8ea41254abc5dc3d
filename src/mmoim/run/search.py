"""Drives an algorithm: hands out its new points within the budget, and tells it their values."""

import copy
import dataclasses
from collections.abc import Mapping

import numpy as np

from mmoim.algorithms import Algorithm, Task
from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.repair import Repair, can_be_met_beforehand
from mmoim.common import limits
from mmoim.common.arrays import Floats, Ints, distinct, no_ids
from mmoim.common.errors import JacobianError
from mmoim.problem import Problem
from mmoim.result import Result
from mmoim.run.ledger import Ledger
from mmoim.run.settings import Settings, size_for
from mmoim.storage.journal import Ending

# After this many generations in a row with only known points, random new ones are tried
# or, if the algorithm could not take them, the run ends.
_STALE_BEFORE_RANDOM = 5
_STALE_BEFORE_STOP, _STALE_WITH_RANDOM = 1000, 100
_MOST_LISTED = 20_000  # points of a finite space that are checked against the constraints


class Search:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.settings = settings
        self.ledger = Ledger(problem, settings.budget)
        self.is_asynchronous = "asynchronous" in settings.algorithm.features
        self.algorithm: Algorithm | None = None
        self._X = self._U = np.empty((0, 0))  # proposals that are not handed out yet
        self._generation: list[Ints] = []  # the ids of those that are
        self._stale = self._n_saved = self._n_retractions = 0
        self.planned = settings.budget
        """The number of evaluations by which the algorithm paces itself."""
        self.shrinks_size = False
        """Whether fewer solutions are wanted if fewer evaluations are planned."""
        self.kept: Ending | None = None
        """A stored answer, which stands until more points are finished."""
        self.evidence: Evidence | None = None
        """What an earlier search learnt of the points that the algorithm starts with."""
        self._allowed: Floats | None = None
        self._is_exhausted = False
        is_repairable = any(map(can_be_met_beforehand, problem.constraints))
        self._repair = Repair(problem) if is_repairable else None

    def end_reason(self) -> str | None:
        """Why no more points can be handed out, or None."""
        if self.ledger.spent >= self.settings.budget:
            return "budget"
        history = self.ledger.history
        if (history.count >= history.space.n_points and not history.is_noisy) or self._is_exhausted:
            return "exhausted"
        most = _STALE_WITH_RANDOM if self.is_asynchronous else _STALE_BEFORE_STOP
        return "stalled" if self._stale >= most else None

    def extend(self, budget: int) -> None:
        """Raise the budget, for a caller that decides for itself when to stop."""
        self.settings = dataclasses.replace(self.settings, budget=budget)
        self.plan(budget)

    def plan(self, n_evals: int) -> None:
        """Expect the run to end after so many evaluations."""
        self.planned = min(max(n_evals, self.ledger.spent + 1), self.settings.budget)
        if self.algorithm:
            self.algorithm.task.budget = self.planned
            if self.is_asynchronous:
                self.algorithm.task.size = self._planned_size()

    def _planned_size(self) -> int:
        size = self.settings.size
        return (
            min(size, size_for(self.settings.algorithm, self.planned))
            if self.shrinks_size
            else size
        )

    def ask(self, n: int | None, most: int = limits.BUDGET) -> Ints:
        """The ids of n new points or, if n is None, of the rest of a generation; at most `most`."""
        ledger, first = self.ledger, self.ledger.history.count
        most = min(n or most, most, self.settings.budget - ledger.spent)
        while not self.end_reason():
            before = ledger.history.count
            if before - first >= (most if n else 1) or (not len(self._X) and not self._propose()):
                break
            ids = ledger.open(self._X, most - (before - first), self._U)
            self._X, self._U = self._X[len(ids) :], self._U[len(ids) :]
            self._generation.append(ids)
            self._stale = self._stale + 1 if ledger.history.count == before else 0
        return np.arange(first, ledger.history.count)

    def _propose(self) -> bool:
        """Get the next generation. False if the algorithm must wait for results."""
        ledger, space = self.ledger, self.ledger.problem.space
        if not self.is_asynchronous and ledger.n_finished < ledger.history.count:
            return False
        self._catch_up()
        known = no_ids()
        if self.algorithm is None or not ledger.n_answered:  # failures alone teach nothing
            self.algorithm, known = self._start()
        else:
            self._tell(self.algorithm, ledger.unheard() if self.is_asynchronous else self._ready())
        if ledger.n_answered:
            ledger.mark_heard()
        self._generation = []
        if self.is_asynchronous and self._stale >= _STALE_BEFORE_RANDOM:
            self._X = self._unseen_points(self.algorithm.task.rng)
            self._U = space.encode(self._X)
            if self._repair and len(self._U):
                self._hold(self._U)
            return not self._is_exhausted
        self.algorithm.task.spent = ledger.spent
        try:
            self._hold(_checked(self.algorithm, self.algorithm.ask(), space.width))
        except JacobianError:
            if ledger.journal:  # or a mended function would be answered from the wrong derivatives
                ledger.journal.rebase(ledger.history.count, None)
            raise
        known = known[: len(self._X)]
        self._X[: len(known)] = ledger.history.X[known]
        return True

    def _catch_up(self) -> None:
        self.ledger.penalise_failures()
        if self._n_retractions < self.ledger.n_retractions:
            self.algorithm = self.evidence = None
            self._n_retractions = self.ledger.n_retractions

    def _hold(self, U: Floats) -> None:
        """Keep points to hand out, moved onto the constraints that can be met beforehand."""
        if self._repair:
            U, is_met = self._repair(U)
            U = U[is_met] if self.is_asynchronous else U  # the others need every point's value
        self._U, self._X = U, self.ledger.problem.space.decode(U)

    def _start(self) -> tuple[Algorithm, Ints]:
        """A fresh algorithm, and the known points that are to open its first generation."""
        ledger, settings = self.ledger, self.settings
        history = ledger.history
        rng = np.random.default_rng([settings.seed, history.count])
        algorithm = copy.deepcopy(settings.algorithm)
        lag = None if isinstance(settings.tolerance, Mapping) else settings.tolerance
        algorithm.task = Task(history.space, history, rng, self._planned_size(), self.planned, lag)
        algorithm.task.n_obj, algorithm.task.repair = ledger.problem.n_obj, self._repair
        algorithm.task.evidence, algorithm.task.spent = self.evidence, ledger.spent
        algorithm.task.batch_size = settings.batch_size
        algorithm.start()
        if not ledger.n_answered:
            return algorithm, no_ids()
        if self.is_asynchronous:
            self._tell(algorithm, ledger.unheard())
            return algorithm, no_ids()
        return algorithm, algorithm.task.best(ledger.unheard(), settings.size)

    def _tell(self, algorithm: Algorithm, ids: Ints) -> None:
        if len(ids):
            algorithm.task.n_obj = self.ledger.history.F.shape[1]
            algorithm.check(algorithm.task.n_obj)
            if not algorithm.task.allowances:
                algorithm.task.allowances = self.settings.allowances(self.ledger.problem)
            algorithm.task.spent = self.ledger.spent
            algorithm.tell(ids)

    def check_objectives(self) -> None:
        """Refuse what only their number shows to be wrong, once that is known."""
        if n_obj := self.ledger.problem.n_obj:
            self.settings.algorithm.check(n_obj)
            self.settings.allowances(self.ledger.problem)

    @property
    def may_refuse(self) -> bool:
        """Whether the first result may show that."""
        if self.ledger.problem.n_obj:
            return False
        has_limits = type(self.settings.algorithm).check is not Algorithm.check
        return has_limits or isinstance(self.settings.tolerance, Mapping)

    def _ready(self) -> Ints:
        """The current generation in its own order, up to the first point that is still awaited."""
        ids = np.concatenate([no_ids(), *self._generation])
        if self.ledger.n_finished == self.ledger.history.count:
            return ids
        return ids[np.cumsum(np.isnan(self.ledger.history.violation[ids])) == 0]

    def _unseen_points(self, rng: np.random.Generator) -> Floats:
        history = self.ledger.history
        space = history.space
        if space.n_points > max(4 * history.count, _MOST_LISTED * bool(self._repair)):
            return space.decode(space.sample(16, rng))
        if self._allowed is None:
            every = space.every_point()
            allowed = self._repair.allowed(every) if self._repair else every
            self._allowed = allowed if len(allowed) else every
        X = self._allowed[history.ids(self._allowed) < 0]
        self._is_exhausted = not len(X)
        return rng.permutation(X)[: max(16, len(X) // 10)]

    def solutions(self) -> Ints:
        return self.answer()[0]

    def answer(self) -> tuple[Ints, Evidence | None]:
        """The best points so far, and what backs them. Asking does not change the run's course."""
        ledger = self.ledger
        if not ledger.n_answered:
            return no_ids(), None
        if self.kept and self.kept.finished == ledger.n_finished:
            return self.kept.solutions, self.kept.evidence
        self._catch_up()
        if self.algorithm is None:
            algorithm, known = self._start()
            return algorithm.solutions() if self.is_asynchronous else known, algorithm._evidence()
        ids = ledger.unheard() if self.is_asynchronous else self._ready()
        algorithm = self.algorithm
        if len(ids):
            shared = (ledger.history, ledger.history.space, self._repair)
            algorithm = copy.deepcopy(algorithm, {id(part): part for part in shared})
            self._tell(algorithm, ids)
        elif ledger.n_finished == len(ledger.unheard()):  # the algorithm has heard nothing yet
            return algorithm.task.best(ledger.unheard(), self.settings.size), None
        chosen = np.asarray(algorithm.solutions(), dtype=np.int64)
        if len(chosen) > self.settings.size:
            raise ValueError(
                f"{algorithm.label()} returned {len(chosen)} solutions, "
                f"but size is {self.settings.size}"
            )
        return distinct(chosen), algorithm._evidence()

    def result(self, stop_reason: str) -> Result:
        """The solutions, which are also kept in the journal."""
        ledger, (ids, evidence) = self.ledger, self.answer()
        if ledger.journal:
            self._n_saved = ledger.n_finished
            ledger.journal.end(Ending(ledger.n_finished, ids, stop_reason, evidence))
            if self.end_reason() and not len(ledger.pending()):
                ledger.journal.drop_vectors()
        return ledger.result(ids, evidence, stop_reason, self.settings.to_json())

    @property
    def has_news(self) -> bool:
        """Whether there are results that the recorded answer does not know."""
        n_known = self.kept.finished if self.kept else 0
        return self.ledger.n_finished not in (self._n_saved, n_known)

    def save_evidence(self) -> None:
        """For a later release, whose search may not retrace this one."""
        evidence = self.algorithm._evidence() if self.algorithm else None
        if self.ledger.journal and evidence and self._n_saved != self.ledger.n_finished:
            self.ledger.journal.learn(evidence)

    def snapshot(self, stop_reason: str) -> Result:
        return self.ledger.result(*self.answer(), stop_reason, self.settings.to_json())


def _checked(algorithm: Algorithm, proposed: Floats, width: int) -> Floats:
    U = np.asarray(proposed, dtype=np.float64)
    if U.ndim != 2 or U.shape[1] != width or not len(U):
        raise ValueError(f"{algorithm.label()}.ask must return shape (n, {width}), got {U.shape}")
    if not (U.min() >= 0 and U.max() <= 1):
        raise ValueError(f"{algorithm.label()}.ask must return points in the unit box [0, 1]")
    return U
