"""DE-RLFR (Li et al. 2019). No program is known; docs/algorithms.md lists the gaps filled here."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mmoim.algorithms.rivals.generational import Generational
from mmoim.common.arrays import Floats, Ints, no_ids
from mmoim.common.validation import number
from mmoim.kernels.crowding import special_crowding_distance
from mmoim.kernels.ranking import front_ranks
from mmoim.kernels.variation import redraw_outside

REWARD = 10


@dataclass(kw_only=True)
class DERLFR(Generational):
    """Differential evolution that learns, by Q-learning, which mutation suits which rank.

    A generation's actions are drawn together, so that it can be evaluated as one batch.
    """

    name = "de-rlfr"

    scale: float = 0.5
    crossover_rate: float = 0.9
    learning_rate: float = 0.1
    discount: float = 0.5
    temperature: float = 1.0

    def __post_init__(self) -> None:
        number("scale", self.scale, 0)
        number("temperature", self.temperature, 1e-6)
        for name in ("crossover_rate", "learning_rate", "discount"):
            number(name, getattr(self, name), 0, 1)

    def check(self, n_obj: int) -> None:
        if n_obj != 2:
            raise ValueError(
                f"de-rlfr is defined for two objectives only; this problem has {n_obj}"
            )

    def start(self) -> None:
        super().start()
        self.q = self.task.rng.uniform(0, 10, (3, 3, 3))  # grade in f1, grade in f2, action
        self.actions = no_ids()

    def _grades(self, ids: Ints) -> Ints:
        """The third of the population, 0 to 2, into which each objective falls."""
        F = self.task.history.F
        cuts = np.quantile(F[self.population], [1 / 3, 2 / 3], axis=0, method="inverted_cdf")
        return (F[ids] > cuts[:, np.newaxis]).sum(axis=0)

    def breed(self) -> Floats:
        rng, U = self.task.rng, self.task.history.U[self.population]
        n, width = U.shape
        grades = self._grades(self.population)
        # The largest value after Gumbel noise is a draw from the softmax.
        values = self.q[grades[:, 0], grades[:, 1]] / self.temperature
        self.actions = (values + rng.gumbel(size=values.shape)).argmax(axis=1)
        if n < 3:  # too few for a difference
            return self.task.sample(n)
        a, b, c = U[_distinct_triples(n, rng)]
        best = U[self._nearest_nondominated()]
        mutants = np.choose(
            self.actions[:, np.newaxis],
            [
                a + self.scale * (b - c),
                best + self.scale * (a - b),
                U + self.scale * (best - U + a - b),
            ],
        )
        crossed = rng.random((n, width)) < self.crossover_rate
        crossed[np.arange(n), rng.integers(width, size=n)] = True
        return redraw_outside(np.where(crossed, mutants, U), rng)

    def _nearest_nondominated(self) -> Ints:
        X = self.task.raw(self.population)
        front = np.flatnonzero(front_ranks(self.task.history.F[self.population]) == 0)
        nearest = front[KDTree(X[front]).query(X, k=[1, min(2, len(front))])[1]]
        return np.where(nearest[:, 0] == np.arange(len(X)), nearest[:, 1], nearest[:, 0])

    def tell(self, ids: Ints) -> None:
        if len(self.population):
            before, after = self._grades(self.population[: len(ids)]), self._grades(ids)
            gain = before - after
            is_hopeless = (gain == 0).all(axis=1) & (before[:, 0] == 2) & (before[:, 1] > 0)
            rewards = REWARD * (((gain == 0) | (gain == 1)).all(axis=1) & ~is_hopeless)
            steps = np.column_stack([before, self.actions[: len(ids)], rewards, after])
            q = self.q.tolist()
            for i, j, action, reward, k, m in steps.tolist():
                target = reward + self.discount * max(q[k][m])
                q[i][j][action] += self.learning_rate * (target - q[i][j][action])
            self.q = np.array(q)
        super().tell(ids)

    def select(self, ids: Ints) -> Ints:
        """By retaining factor, which is 1 for all non-dominated points; SCD breaks that tie."""
        U, F = self.task.history.U[ids], self.task.history.F[ids]
        on_front = front_ranks(F) == 0
        places = F.argsort(axis=0).argsort(axis=0) / max(len(ids) - 1, 1)
        to_front = KDTree(places[on_front]).query(places)[0]
        below_line = (1 - places.sum(axis=1)) / np.sqrt(2)
        is_last = ~on_front & (below_line <= 0)
        badness = to_front / np.where(below_line > 0, below_line, 1)
        badness[on_front] = -self._break_ties(U[on_front], F[on_front])
        return ids[np.lexsort((badness, is_last))[: self.task.size]]

    def _break_ties(self, U: Floats, F: Floats) -> Floats:
        return special_crowding_distance(U, F)

    def solutions(self) -> Ints:
        return self.task.best(self.population, self.task.size, first_front=True)


def _distinct_triples(n: int, rng: np.random.Generator) -> Ints:
    first = rng.integers(n, size=n)
    to_second, to_third = rng.integers(1, n, size=n), rng.integers(1, n - 1, size=n)
    return np.array([first, first + to_second, first + to_third + (to_third >= to_second)]) % n
