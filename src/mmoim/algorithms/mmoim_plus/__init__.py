"""MMOIM+. docs/mmoim-plus.md explains it, and shows what each part is worth."""

from dataclasses import dataclass

from mmoim.algorithms.base import Algorithm
from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.mmoim_plus.noisy import NoisySearch
from mmoim.algorithms.mmoim_plus.search import Search
from mmoim.algorithms.mmoim_plus.walks import Walk
from mmoim.common.arrays import Floats, Ints


@dataclass
class MMOIMPlus(Algorithm):
    """Descents find the sets or optima, correctors follow them, and clones cover the rest."""

    name = "mmoim-plus"
    features = frozenset(
        {"constraints", "discrete", "combinatorial", "interchangeable", "noisy"}
        | {"asynchronous", "tolerance", "allowances"}
    )

    def start(self) -> None:
        task = self.task
        kind = Walk if task.space.is_walked else NoisySearch if task.history.is_noisy else Search
        self._search: Search | NoisySearch | Walk = kind(task)

    def ask(self) -> Floats:
        return self._search.ask()

    def tell(self, ids: Ints) -> None:
        self._search.tell(ids)

    def solutions(self) -> Ints:
        return self._search.solutions()

    def _evidence(self) -> Evidence | None:
        return self._search.evidence()
