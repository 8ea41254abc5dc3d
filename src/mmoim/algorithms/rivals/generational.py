"""What the evolutionary rivals share: a population, and the usual way to breed from it."""

from abc import abstractmethod

import numpy as np

from mmoim.algorithms.base import Algorithm
from mmoim.common.arrays import Floats, Ints, no_ids
from mmoim.kernels.variation import cross, mutate


class Generational(Algorithm):
    """Starts from a random population; then breeds children and selects from all."""

    def start(self) -> None:
        self.population = no_ids()

    def ask(self) -> Floats:
        return self.breed() if len(self.population) else self.task.sample(self.task.size)

    def tell(self, ids: Ints) -> None:
        self.population = self.select(np.concatenate([self.population, ids]))

    def solutions(self) -> Ints:
        return self.population

    @abstractmethod
    def breed(self) -> Floats:
        """The children of the population."""

    @abstractmethod
    def select(self, ids: Ints) -> Ints:
        """The next population, from the old one followed by its children."""


def tournaments(scores: Floats, count: int, rng: np.random.Generator) -> Ints:
    """The winners of binary tournaments; the larger score wins."""
    first, second = rng.integers(len(scores), size=(2, count))
    return np.where(scores[first] >= scores[second], first, second)


def sbx_and_mutation(parents: Floats, rng: np.random.Generator) -> Floats:
    """PlatEMO's variation: the first half of the parents mates with the second."""
    pairs, width = len(parents) // 2, parents.shape[1]
    children = cross(
        parents[:pairs], parents[pairs : 2 * pairs], 0.5, rng.random((3, pairs, width))
    )
    mutate(children, 1 / width, rng.random((2, *children.shape)), False)
    return children
