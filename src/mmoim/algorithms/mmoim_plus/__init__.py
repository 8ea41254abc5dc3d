"""MMOIM+. docs/mmoim-plus.md explains it, and shows what each part is worth."""

from dataclasses import dataclass

from mmoim.algorithms.base import Algorithm
from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.mmoim_plus.search import Search
from mmoim.common.arrays import Floats, Ints


@dataclass
class MMOIMPlus(Algorithm):
    """Descents find the basins, and the function itself tells them apart.

    It traces Pareto sets or, with one objective, refines each optimum.
    """

    name = "mmoim-plus"
    features = frozenset({"constraints", "discrete", "asynchronous", "tolerance"})

    def start(self) -> None:
        self._search = Search(self.task)

    def ask(self) -> Floats:
        return self._search.ask()

    def tell(self, ids: Ints) -> None:
        self._search.tell(ids)

    def solutions(self) -> Ints:
        return self._search.solutions()

    def _evidence(self) -> Evidence | None:
        return self._search.evidence()
