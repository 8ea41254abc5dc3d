"""The neighbours of a design, in the order of their promise.

Each feature of an order or a subset is given an effect on the objectives, which Kaczmarz's method
(1937) learns from the moves so far. Where effects add up, as the legs of a tour do, few moves need
trying. Where they do not, the misses are large, and every move is tried.
"""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.levels import LOST
from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.problem.combinatorial import Combinatorial
from mmoim.problem.moves import SIGNS, moves_from, n_features

_MISS_LEFT = 0.99  # of the largest recent miss, after each lesson


class Effects:
    """Those of one variable's features, and by how much their sums have lately been wrong."""

    def __init__(self, variable: Combinatorial, n_obj: int) -> None:
        self.of_features = np.zeros((n_features(variable), n_obj))
        self.miss, self._n_unlearnt = np.zeros(n_obj), n_features(variable)

    @property
    def is_ready(self) -> bool:
        return self._n_unlearnt <= 0

    def learn(self, features: Ints, changes: Floats) -> None:
        """Each row of features is gained and lost by a move, as by `SIGNS`."""
        misses = changes - SIGNS @ self.of_features[features]
        self.miss = np.maximum(_MISS_LEFT * self.miss, abs(misses).max(axis=0))
        self._n_unlearnt -= len(features)
        # Each move's projection, averaged over those that share a feature (Censor et al. 2008).
        shares = SIGNS * (features > 0) / np.maximum((features > 0).sum(axis=1, keepdims=True), 1)
        shares /= np.bincount(features.ravel())[features]
        np.add.at(self.of_features, features, shares[..., np.newaxis] * misses[:, np.newaxis])


class Neighbours:
    """Those of one point, by number: each variable's moves, and then the steps of the others."""

    def __init__(self, task: Task, effects: list[Effects], point: int) -> None:
        space, history, rng = task.space, task.history, task.rng
        self._task, self._effects, self._point, self._x = task, effects, point, history.X[point]
        self._columns = [space.slices[name] for name in space.combinatorial]
        self._moves = [
            moves_from(variable, self._x[own], rng)
            for variable, own in zip(space.combinatorial.values(), self._columns, strict=True)
        ]
        self._steps = np.empty((0, len(self._x)))
        if not space.is_combinatorial[space.free].all():
            strides = (0.0, space.finest_step ** rng.random())
            self._steps = space.decode(
                np.vstack([space.steps(history.U[point], s)[0] for s in strides])
            )
        self._firsts = np.cumsum([0, *(len(moves.slots) for moves in self._moves)])

    def __len__(self) -> int:
        return int(self._firsts[-1]) + len(self._steps)

    def hopes(self, goal: Floats | None) -> tuple[Floats, Bools]:
        """The change that each is expected to bring, and whether it may be as good as the point.

        Without a goal, which weighs the objectives, it need only be so in one objective.
        """
        changes, may_match = [], []
        is_feasible = self._task.history.violation[self._point] == 0
        for moves, effects in zip(self._moves, self._effects, strict=True):
            weights = np.eye(len(effects.miss)) if goal is None else goal[:, np.newaxis]
            sums = [
                own[moves.slots] @ SIGNS
                for own in (effects.of_features[moves.features] @ weights).T
            ]
            misses = (effects.miss @ weights)[:, np.newaxis] + np.finfo(float).tiny
            changes.append((sums / misses).min(axis=0) * is_feasible)
            may_match.append((changes[-1] <= 1) | (not effects.is_ready))
        others = np.zeros(len(self._steps))
        return np.concatenate([*changes, others]), np.concatenate([*may_match, others == 0])

    def _parts(self, numbers: Ints) -> list[tuple[Ints, Ints]]:
        """For each variable and then for the steps: which of some numbers, and their own rows."""
        owners = self._firsts.searchsorted(numbers, "right") - 1
        return [
            (places, numbers[places] - first)
            for k, first in enumerate(self._firsts)
            for places in [np.flatnonzero(owners == k)]
        ]

    def make(self, numbers: Ints) -> Floats:
        """In the unit box."""
        X, (*parts, steps) = np.tile(self._x, (len(numbers), 1)), self._parts(numbers)
        for (places, rows), moves, own in zip(parts, self._moves, self._columns, strict=True):
            X[places, own] = moves.make(rows)
        X[steps[0]] = self._steps[steps[1]]
        return self._task.space.encode(X)

    def hear(self, numbers: Ints, ids: Ints) -> None:
        history, both = self._task.history, np.append(ids, self._point)
        has_values = (history.violation[both] < np.inf) & (history.lacks_objectives[both] == 0)
        is_known = has_values[:-1] & has_values[-1] & (ids != LOST)
        changes, parts = (
            history.F[ids[is_known]] - history.F[self._point],
            self._parts(numbers[is_known]),
        )
        for (places, rows), moves, effects in zip(parts, self._moves, self._effects, strict=False):
            if len(rows):
                effects.learn(moves.features[moves.slots[rows]], changes[places])
