"""MMO-CLRPSO (Zhang et al. 2019), and MMO-ClusteringPSO, which is reconstructed from it."""

from dataclasses import dataclass

import numpy as np

from mmoim.algorithms.rivals.swarm import Archives, Swarm
from mmoim.common.arrays import Floats, Ints, distinct
from mmoim.common.validation import flag
from mmoim.kernels.archives import follow_leaders
from mmoim.kernels.niches import greedy_clusters

CLUSTER_SIZE = 10
CLUSTER_CAPACITY = 100
RING_CAPACITY = 300


@dataclass(kw_only=True)
class MMOCLRPSO(Swarm):
    """Fixed clusters of ten particles, each with a leader, joined in a ring.

    Within a cluster the particles take turns, so a batch is one particle of every cluster.

    Args:
        ring: Whether the clusters exchange archives and their leaders search.
        as_intended: Mend four apparent slips of the authors' program; see docs/algorithms.md.
    """

    name = "mmo-clrpso"

    ring: bool = True
    as_intended: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        flag("ring", self.ring)
        flag("as_intended", self.as_intended)

    def start(self) -> None:
        self.launch(personal_capacity=5)
        self.turn = 0

    def ask(self) -> Floats:
        if not len(self.positions):
            return self.task.sample(self.task.size)
        if self.turn == len(self.turns):
            return self._leader_trials()
        particles = self.turns[self.turn]
        return self.fly(particles, self.leaders[: len(particles)])

    def tell(self, ids: Ints) -> None:
        if not len(self.positions):
            self._form_clusters(ids)
            return
        if self.turn == len(self.turns):
            self._judge_leader_trials(ids)
        else:
            self._follow(self.turns[self.turn][: len(ids)], ids)
        self.turn = (self.turn + 1) % (len(self.turns) + self.ring)

    def _front(self, parts: list[Ints], count: int) -> Ints:
        return self.task.best(distinct(np.concatenate(parts)), count, first_front=True)

    def _form_clusters(self, ids: Ints) -> None:
        self.remember(np.arange(len(ids)), ids)
        X = self.task.raw(ids)
        by_first_variable = np.argsort(X[:, 0], kind="stable")
        arranged = greedy_clusters(X, by_first_variable, CLUSTER_SIZE, 1 if self.as_intended else 2)
        self.turns: list[Ints] = [
            arranged[i::CLUSTER_SIZE].copy() for i in range(min(CLUSTER_SIZE, len(ids)))
        ]
        clusters = np.split(arranged, range(CLUSTER_SIZE, len(ids), CLUSTER_SIZE))
        self.best = Archives(len(clusters), CLUSTER_CAPACITY + CLUSTER_SIZE)
        self.ring_best = Archives(len(clusters), RING_CAPACITY)
        for k, members in enumerate(clusters):
            self.best[k] = self.ring_best[k] = self._front([ids[members]], CLUSTER_CAPACITY)
        self.leaders: Ints = self.best.heads.copy()
        self.leader_velocities: Floats = self.velocities[
            [np.argmax(ids == i) for i in self.leaders]
        ]

    def _follow(self, particles: Ints, ids: Ints) -> None:
        self.remember(particles, ids, first_front=True)
        history, own = self.task.history, self.personal
        changes = follow_leaders(
            history.U,
            history.F,
            ids,
            own.members[particles],
            own.counts[particles],
            self.leaders,
            self.best.members,
            self.best.counts,
            CLUSTER_CAPACITY,
        )
        changed = np.flatnonzero(changes >= (1 if self.as_intended else 2))
        self.leader_velocities[changed] = self.velocities[particles[changed]]

    def _leader_trials(self) -> Floats:
        best, n = self.best, len(self.leaders)
        for k in range(n):
            best[k] = self.task.best(best[k], CLUSTER_CAPACITY)
        for k in range(n):
            own = best[k] if self.as_intended or k in (0, n - 1) else self.ring_best[k]
            self.ring_best[k] = self._front([best[k - 1], best[(k + 1) % n], own], RING_CAPACITY)
        old = self.leader_velocities
        self.trial_velocities = self.accelerated(
            old, self.leaders, best.heads, self.ring_best.heads
        )
        return self.moved(self.leaders, self.trial_velocities if self.as_intended else old)

    def _judge_leader_trials(self, ids: Ints) -> None:
        for k, trial in enumerate(ids):
            front = self._front(
                [np.array([trial, self.leaders[k]]), self.best[k]], CLUSTER_CAPACITY + 2
            )
            if trial in front:
                self.best[k], self.leaders[k] = front, front[0]
                self.leader_velocities[k] = self.trial_velocities[k]

    def solutions(self) -> Ints:
        return self._front([self.best.pooled()], self.task.size)


@dataclass(kw_only=True)
class MMOClusteringPSO(MMOCLRPSO):
    """A reconstruction of the CEC 2019 winner, whose report and program were not available.

    It is taken to be MMO-CLRPSO without the ring.
    """

    name = "mmo-clustering-pso"

    ring: bool = False
