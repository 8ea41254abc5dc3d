"""The population and its cloning, for the parts of Pareto sets that cannot be traced."""

from typing import NamedTuple

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.front import BAND, Front
from mmoim.algorithms.mmoim_plus.lanes.probes import ON_THE_WAY, has_a_hill
from mmoim.algorithms.mmoim_plus.levels import LOST
from mmoim.algorithms.mmoim_plus.sets.moves import Moves
from mmoim.algorithms.mmoim_plus.sets.population import LEAST_POPULATION, PROMINENCE, Population
from mmoim.algorithms.mmoim_plus.sets.steering import Steering
from mmoim.common.arrays import Floats, Ints, distinct, no_ids, thinned, where, without

_PROBE_SHARE = 0.15  # of the clones
_OPEN_BY = 0.2  # after this share of the budget, a front of one point is suspect
_LEAST_PARENTS, _OFFERED_AT_ONCE, _HEARD_PER_SOLUTION = 4, 512, 100
_EXPLAINED = 2  # spacings from a traced point
_CORRECTIONS = 4  # how often a clone that missed an equality is sent again


class Brood(NamedTuple):
    """Hill tests between the `pairs` of a beaten member and its rival, and then clones."""

    U: Floats
    pairs: Ints
    moves: Ints
    n_corrections: int = 0


class Cloning:
    """`unexplained` are the members that are far from all traced points."""

    def __init__(self, task: Task, front: Front) -> None:
        self._task, self._front = task, front
        self.population, self.steering = Population(task, front), Steering(task)
        self._moves = Moves(task, front, self.population)
        self._next_best = self.unexplained = self._heard = no_ids()
        self._newcomers: list[Ints] = []
        self._optima: list[Ints] = []
        self._results: list[tuple[Ints, Ints]] = []
        self._owed_to_probes = 0.0

    def offer(self, ids: Ints, *, are_optima: bool = False) -> None:
        (self._optima if are_optima else self._newcomers).append(ids)

    @property
    def heard(self) -> Ints:
        """The latest points that have been offered."""
        waiting = np.concatenate([self._heard, *self._newcomers, *self._optima])
        return waiting[-_HEARD_PER_SOLUTION * max(self._task.size, 100) :]

    def update(self, traced: Ints) -> None:
        """Let the population see what has come."""
        population, optima = self.population, np.concatenate([no_ids(), *self._optima])
        ids, self._heard = distinct(np.concatenate([optima, *self._newcomers])), self.heard
        for at in range(0, len(ids), _OFFERED_AT_ONCE):
            population.offer(ids[at : at + _OFFERED_AT_ONCE], optima if not at else no_ids())
        for clones, moves in self._results:
            self._moves.hear(clones, moves)
        self._newcomers, self._optima, self._results = [], [], []
        self._keep_the_next_best(ids)
        self.unexplained = population.ids
        if len(traced) and len(others := without(population.ids, traced)):
            apart = self._front.nearest(*map(self._front.places, (others, thinned(traced, 1000))))[
                1
            ]
            self.unexplained = others[apart > _EXPLAINED * population.spacing]
        elif len(traced):
            self.unexplained = no_ids()

    def _keep_the_next_best(self, newcomers: Ints) -> None:
        """They fill a population that is too small to breed from."""
        front, room = self._front, max(LEAST_POPULATION - len(self.population.ids), 0)
        ids = distinct(np.append(self._next_best, newcomers)) if room else no_ids()
        ids = np.sort(without(ids, self.population.ids))
        self._next_best = ids[np.argsort(front.heights(ids), kind="stable")[:room]]

    def breed(self, n: int, ends: Ints) -> Brood | None:
        """About n points. `ends` are those of descents, whose differences some moves take."""
        task, front = self._task, self._front
        parents = np.concatenate([self.population.ids, self._next_best])
        if len(parents) < _LEAST_PARENTS:
            return None
        self._owed_to_probes = min(self._owed_to_probes, 3) + _PROBE_SHARE * n
        pairs = np.array(
            self.population.take_doubts(int(self._owed_to_probes // 3)), dtype=np.int64
        ).reshape(-1, 2)
        self._owed_to_probes -= 3 * len(pairs)
        if front.is_point and front.leader != LOST and task.progress > _OPEN_BY:
            # On a concave front every descent can end in one corner, and other values lead out.
            ends = np.concatenate([ends, front.sample[: len(ends) + 1]])
        U, moves = self._moves.clones(max(n - 3 * len(pairs), 1), parents, ends)
        ways = [
            (u := task.history.U[point]) + ON_THE_WAY * (front.facing(rival, u) - u)
            for point, rival in pairs.tolist()
        ]
        return Brood(np.vstack([*ways, self._steered(U)]), pairs, moves)

    def _steered(self, U: Floats) -> Floats:
        if not self.steering.is_ready:
            return U
        return self.steering.steer(self._task.repair(U)[0] if self._task.repair else U)

    def hear(self, brood: Brood, ids: Ints) -> Brood | None:
        """Returns the clones that have missed an equality, to be sent again."""
        history, n_probes = self._task.history, len(ON_THE_WAY) * len(brood.pairs)
        self.offer(ids[ids != LOST])
        if n_probes:
            self._judge(brood.pairs, ids[:n_probes].reshape(len(brood.pairs), -1))
        ids, moves = ids[n_probes:], brood.moves
        is_again = np.zeros(len(ids), dtype=bool)
        if self.steering.is_ready and brood.n_corrections < _CORRECTIONS:
            is_again = self.steering.misses_an_equality(ids) & (ids != LOST)
        self._results.append((ids[~is_again], moves[~is_again]))
        if not len(rows := where(is_again)):
            return None
        return Brood(
            self._steered(history.U[ids[rows]]),
            brood.pairs[:0],
            moves[rows],
            brood.n_corrections + 1,
        )

    def _judge(self, pairs: Ints, probes: Ints) -> None:
        """Members come back if a hill parts them from their rivals."""
        front, ids = self._front, np.column_stack([pairs[:, 0], probes, pairs[:, 1]])
        lags = front.heights(ids.ravel(), is_lenient=True).reshape(ids.shape)
        # The front has gaps, so the lags of two trade-offs differ by a little even on a plateau.
        gains = front.scaled(pairs[:, 0].copy()) - front.scaled(pairs[:, 1].copy())
        errors = PROMINENCE * lags[:, 0] + np.minimum(np.ptp(gains, axis=1) / 2, BAND[0])
        is_parted = np.array([has_a_hill(*one) for one in zip(lags, errors, strict=True)])
        self.population.restore(*pairs[is_parted].T)
