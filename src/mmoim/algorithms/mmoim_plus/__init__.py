"""MMOIM+. docs/mmoim-plus.md explains it, and shows what each part is worth."""

import copy
import dataclasses
from dataclasses import dataclass
from typing import Any, Self

from mmoim.algorithms.base import Algorithm
from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.mmoim_plus.noisy import NoisySearch
from mmoim.algorithms.mmoim_plus.search import Search
from mmoim.algorithms.mmoim_plus.walks import Walk
from mmoim.common.arrays import Floats, Ints

AnySearch = Search | NoisySearch | Walk


@dataclass
class MMOIMPlus(Algorithm):
    """Descents find the sets or optima, a tracer follows them, and clones cover the rest."""

    name = "mmoim-plus"
    features = frozenset(
        {"constraints", "discrete", "combinatorial", "interchangeable", "noisy"}
        | {"asynchronous", "tolerance", "allowances"}
    )

    def start(self) -> None:
        self._first_task = dataclasses.replace(self.task, rng=copy.deepcopy(self.task.rng))
        self._calls: list[tuple[Ints | None, int, int, int]] = []
        self._live: AnySearch | None = self._new_search()

    def _new_search(self) -> AnySearch:
        if self.task.space.is_walked:
            return Walk(self.task)
        if self.task.history.is_noisy:
            return NoisySearch(self.task)
        return Search(self.task)

    def ask(self) -> Floats:
        search = self._search
        self._calls.append((None, self.task.spent, self.task.budget, self.task.size))
        return search.ask()

    def tell(self, ids: Ints) -> None:
        search = self._search
        self._calls.append((ids, self.task.spent, self.task.budget, self.task.size))
        search.tell(ids)

    def solutions(self) -> Ints:
        return self._search.solutions()

    def _evidence(self) -> Evidence | None:
        return self._search.evidence()

    @property
    def _search(self) -> AnySearch:
        """Jobs are generators, which cannot be pickled. The same calls restore them."""
        if self._live is None:
            task, first = self.task, self._first_task
            now = task.spent, task.budget, task.size
            task.rng, task.evidence = copy.deepcopy(first.rng), first.evidence
            task.spent, task.budget, task.size = first.spent, first.budget, first.size
            self._live = search = self._new_search()
            for ids, task.spent, task.budget, task.size in self._calls:
                search.ask() if ids is None else search.tell(ids)
            task.spent, task.budget, task.size = now
        return self._live

    def __getstate__(self) -> dict[str, Any]:
        """Residuals and Jacobians are not kept, so with those a copy goes on without its jobs."""
        is_repeatable = (
            isinstance(vars(self).get("_live"), Walk) and not self.task.history.has_vectors
        )
        return vars(self) | ({"_live": None} if is_repeatable else {})

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """A copy that shares the history is for a look at the answer, which needs no jobs."""
        twin, calls = object.__new__(type(self)), vars(self).get("_calls")
        memo[id(calls)] = copy.copy(calls)
        history = getattr(vars(self).get("task"), "history", None)
        is_a_look = memo.get(id(history)) is history
        vars(twin).update(copy.deepcopy(vars(self) if is_a_look else self.__getstate__(), memo))
        return twin
