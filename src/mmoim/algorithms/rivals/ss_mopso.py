"""SS-MOPSO (Qu et al. 2020), as the program in circulation behaves."""

from dataclasses import dataclass

import numpy as np

from mmoim.algorithms.rivals.swarm import Swarm
from mmoim.common.arrays import Floats, Ints
from mmoim.common.validation import number
from mmoim.kernels.niches import species_seeds
from mmoim.kernels.ranking import front_ranks


@dataclass(kw_only=True)
class SSMOPSO(Swarm):
    """A swarm that splits into species around its best particles.

    Args:
        radius: The radius of a species, as a share of the variables' ranges.
    """

    name = "ss-mopso"

    radius: float = 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        self.radius = number("radius", self.radius, 0)

    def start(self) -> None:
        self.launch(personal_capacity=40)

    def ask(self) -> Floats:
        if not len(self.positions):
            return self.task.sample(self.task.size)
        history = self.task.history
        order = np.argsort(front_ranks(history.F[self.positions]), kind="stable")
        seeds = species_seeds(history.U[self.positions], order, self.radius)
        return self.fly(slice(None), self.positions[seeds])

    def tell(self, ids: Ints) -> None:
        self.remember(np.arange(len(ids)), ids)

    def solutions(self) -> Ints:
        return self.task.best(self.personal.pooled(), self.task.size, first_front=True)
