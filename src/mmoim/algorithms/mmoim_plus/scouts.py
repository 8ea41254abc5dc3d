"""Scouts: independent pattern searches that descend from fresh samples into unknown basins.

A scout answers to no rival, so an easy set cannot crowd out a hard one before it is reached.
"""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.common.arrays import Floats, Ints, no_ids
from mmoim.kernels.lag import nearest_dominator

_FIRST_STEP, _LONGEST_STEP = 0.1, 0.3
_GROW, _TURN = 3.0, -0.5
_PROGRESS = 0.95
_REMEMBERED = 400


class Scouts:
    def __init__(self, task: Task, front: Front, design: Design) -> None:
        self._task, self._front, self._design = task, front, design
        self._n_free = len(task.space.free)
        self._samples = self._visited = no_ids()
        self._drawn = np.empty((0, task.space.width))
        self._team = np.zeros(
            0,
            dtype=[
                ("at", np.int64),
                ("lap_start", np.int64),  # where it was before its last turn through the variables
                ("milestone", np.int64),  # where it last made real progress
                ("idle", np.int64),  # trials since then
                ("turn", np.int64),  # the variable to try; one past the last is the pattern move
                ("is_waiting", bool),
                ("steps", float, (self._n_free,)),
                ("trial", float, (task.space.width,)),
            ],
        )

    def sample(self, n: int) -> Floats:
        """Random points, from which scouts may later start."""
        self._drawn = self._task.sample(n)
        return self._drawn

    def propose(self, n: int, pool: Ints) -> Floats:
        """About n points: each scout's next trial, and fresh samples."""
        places = n - max(n // 5, 1)
        if places - len(self._team) > places // 4 and len(self._samples):
            self._launch(places - len(self._team), pool)
        team, U = self._team, self._task.history.U
        ready = np.flatnonzero(~team["is_waiting"])
        at, turn = U[team["at"][ready]], team["turn"][ready, np.newaxis]
        steps = team["steps"][ready] * (np.arange(self._n_free) == turn)
        onward = np.clip(2 * at - U[team["lap_start"][ready]], 0, 1)
        trials = np.where(
            turn == self._n_free, onward, self._task.space.shift(at, steps, self._task.rng)
        )
        team["trial"][ready], team["is_waiting"] = trials, True
        return np.concatenate([trials, self.sample(max(n - len(ready), 1))])

    def _launch(self, count: int, pool: Ints) -> None:
        rng, U = self._task.rng, self._task.history.U
        samples = self._samples[::-1]
        if self._design.picks_starts:
            known = np.concatenate([samples, self._visited, self._team["at"], pool])
            places, lags = U[known], self._front.lag(known, roughly=True).reshape(-1, 1)
            apart = nearest_dominator(places[: len(samples)], lags[: len(samples)], places, lags)
            samples = samples[np.argsort(-apart[:, 0], kind="stable")]
        starts = samples[:count]
        self._samples = self._samples[~np.isin(self._samples, starts)]
        self._visit(starts)
        new = np.zeros(len(starts), dtype=self._team.dtype)
        new["at"] = new["lap_start"] = new["milestone"] = starts
        new["turn"] = rng.integers(self._n_free, size=len(new))
        shape = new["steps"].shape
        new["steps"] = _FIRST_STEP * rng.choice([-1, 1], shape) * rng.uniform(0.5, 1.5, shape)
        self._team = np.concatenate([self._team, new])

    def hear(self, pool: Ints, pool_lags: Floats) -> None:
        """Move each scout whose trial lowered its lag, and retire those that are done."""
        history, team = self._task.history, self._team
        drawn = history.find(self._drawn)
        drawn = drawn[(drawn >= 0) & np.isfinite(history.violation[drawn])]
        self._samples = np.concatenate([self._samples, drawn])[-_REMEMBERED:]
        self._drawn = self._drawn[:0]
        trials = history.find(team["trial"].copy())
        heard = team["is_waiting"] & (trials >= 0) & ~np.isnan(history.violation[trials])
        if not heard.any():
            return
        trials = np.where(heard, trials, team["at"])
        points = np.concatenate([team["at"], trials, team["milestone"]])
        before, after, milestone = self._front.lag(points).reshape(3, -1)
        is_better, lags = after < before, np.minimum(before, after)

        stepped = np.flatnonzero(heard & (team["turn"] < self._n_free))
        step = (stepped, team["turn"][stepped])
        factor = np.where(is_better[stepped], _GROW, _TURN)
        team["steps"][step] = np.clip(team["steps"][step] * factor, -_LONGEST_STEP, _LONGEST_STEP)
        lapped = heard & (team["turn"] == self._n_free)
        team["lap_start"][lapped] = team["at"][lapped]
        team["at"][is_better] = trials[is_better]
        team["turn"] = (team["turn"] + heard) % (self._n_free + self._design.pattern_moves)
        team["is_waiting"] &= ~heard
        progressed = lags < _PROGRESS * milestone
        team["milestone"][progressed] = team["at"][progressed]
        team["idle"] = np.where(progressed, 0, team["idle"] + heard)
        self._retire(lags, pool, pool_lags)

    def _retire(self, lags: Floats, pool: Ints, pool_lags: Floats) -> None:
        team, lap = self._team, self._n_free + 1
        places = self._task.history.U[np.concatenate([team["at"], pool])]
        standing = np.concatenate([lags, pool_lags]).reshape(-1, 1)
        apart = nearest_dominator(places[: len(team)], standing[: len(team)], places, standing)
        has_company = apart[:, 0] ** 2 < (team["steps"] ** 2).mean(axis=1)
        has_arrived = (lags <= self._design.tolerance) & (team["idle"] >= lap)
        done = has_company | has_arrived | (team["idle"] > 3 * lap + 4)
        self._visit(team["at"][done])
        self._team = team[~done]

    def _visit(self, ids: Ints) -> None:
        self._visited = np.concatenate([self._visited, ids])[-_REMEMBERED:]
