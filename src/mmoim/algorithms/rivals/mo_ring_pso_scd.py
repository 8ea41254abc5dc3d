"""MO_Ring_PSO_SCD (Yue, Qu and Liang 2018), as its authors' program behaves."""

from dataclasses import dataclass

import numpy as np

from mmoim.algorithms.rivals.swarm import Archives, Swarm
from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.archives import share_around_ring


@dataclass(kw_only=True)
class MORingPSOSCD(Swarm):
    """A swarm in which each particle follows the best point of its two neighbours on a ring."""

    name = "mo-ring-pso-scd"

    def start(self) -> None:
        self.launch(personal_capacity=5)
        self.neighbourhood = Archives(self.task.size, 15)

    def ask(self) -> Floats:
        if not len(self.positions):
            return self.task.sample(self.task.size)
        return self.fly(slice(None), self.neighbourhood.heads)

    def tell(self, ids: Ints) -> None:
        history, own, shared = self.task.history, self.personal, self.neighbourhood
        if not len(self.positions):
            shared.members[: len(ids), 0], shared.counts[: len(ids)] = ids, 1
        self.remember(np.arange(len(ids)), ids)
        share_around_ring(
            history.U, history.F, own.members, own.counts, shared.members, shared.counts
        )

    def solutions(self) -> Ints:
        return self.task.best(self.neighbourhood.pooled(), self.task.size, first_front=True)
