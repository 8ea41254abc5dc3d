"""What the particle swarms share: their archives and their move."""

from dataclasses import dataclass

import numpy as np

from mmoim.algorithms.base import Algorithm
from mmoim.common.arrays import Floats, Ints, no_ids
from mmoim.common.validation import number
from mmoim.kernels.archives import append_and_sort

SPEED_LIMIT = 0.5


class Archives:
    """One list of ids per owner, best first, with a spare place for an arrival."""

    def __init__(self, owners: int, capacity: int) -> None:
        self.members = np.zeros((owners, capacity + 1), dtype=np.int64)
        self.counts = np.zeros(owners, dtype=np.int64)

    @property
    def heads(self) -> Ints:
        return self.members[:, 0]

    def __getitem__(self, owner: int) -> Ints:
        return self.members[owner, : self.counts[owner]]

    def __setitem__(self, owner: int, ids: Ints) -> None:
        self.members[owner, : len(ids)], self.counts[owner] = ids, len(ids)

    def pooled(self) -> Ints:
        return self.members[np.arange(self.members.shape[1]) < self.counts[:, np.newaxis]]


@dataclass(kw_only=True)
class Swarm(Algorithm):
    """Particles with a position (an id), a velocity and a personal archive."""

    inertia: float = 0.7298
    acceleration: float = 2.05

    def __post_init__(self) -> None:
        number("inertia", self.inertia, 0)
        number("acceleration", self.acceleration, 0)

    def launch(self, personal_capacity: int) -> None:
        task = self.task
        self.positions = no_ids()
        self.velocities = task.rng.uniform(-SPEED_LIMIT, SPEED_LIMIT, (task.size, task.space.width))
        self.personal = Archives(task.size, personal_capacity)

    def remember(self, particles: Ints, ids: Ints, *, first_front: bool = False) -> None:
        """Record that some particles have reached new points."""
        if not len(self.positions):
            self.positions = ids.copy()
        self.positions[particles] = ids
        history, personal = self.task.history, self.personal
        append_and_sort(
            history.U, history.F, personal.members, personal.counts, particles, ids, first_front
        )

    def accelerated(self, velocities: Floats, at: Ints, own_best: Ints, leaders: Ints) -> Floats:
        U = self.task.history.U
        pulls = self.acceleration * self.task.rng.random((2, *velocities.shape))
        velocities = self.inertia * velocities + pulls[0] * (U[own_best] - U[at])
        return np.clip(velocities + pulls[1] * (U[leaders] - U[at]), -SPEED_LIMIT, SPEED_LIMIT)

    def moved(self, at: Ints, velocities: Floats) -> Floats:
        """The new points. One that leaves the box is redrawn in the quarter where it left."""
        U = self.task.history.U[at] + velocities
        inward = 0.25 * self.task.rng.random(U.shape)
        return np.where(U < 0, inward, np.where(U > 1, 1 - inward, U))

    def fly(self, particles: Ints | slice, leaders: Ints) -> Floats:
        at, own_best = self.positions[particles], self.personal.heads[particles]
        velocities = self.accelerated(self.velocities[particles], at, own_best, leaders)
        self.velocities[particles] = velocities
        return self.moved(at, velocities)
