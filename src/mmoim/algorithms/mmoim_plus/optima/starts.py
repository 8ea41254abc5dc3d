"""How descents begin: at a sample, at a lead from outside the run, far away, or by a hop."""

from typing import NamedTuple

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.optima.archive import Archive
from mmoim.algorithms.mmoim_plus.optima.descent import Descent, Origin
from mmoim.algorithms.mmoim_plus.optima.levels import Levels, nearest_lower
from mmoim.algorithms.mmoim_plus.optima.scout import Scout
from mmoim.algorithms.mmoim_plus.optima.strategy import Strategy
from mmoim.common.arrays import Ints, thinned
from mmoim.kernels.distances import nearest_among, nearest_few

_STEP, _LEAST_STEP = 0.3, 1e-9  # the first, as a share of the room that a start has
_MOST_EFFORT = 5
_MOST_SCOUTED = 30  # a scout starts at the most remote of up to so many random points
_STEPS_AWAY = (1.5, 8)  # from the nearest optimum
_HOP_GREED, _WEAR, _MOST_ROOM = 3, 0.3, 0.5
_WORN_OUT, _WASTED_HOP = 12, 6  # one that ends in another known optimum counts as so many
_MOST_OUTSIDERS, _CELL, _NEIGHBOURS_PER_VARIABLE = 5000, 1e-4, 6


class _Hop(NamedTuple):
    least: float
    most: float
    """Its first step lies between these shares of the usual one."""
    more_effort: float
    wear: float


_LONG_HOP = _Hop(least=0.3, most=1, more_effort=3, wear=1)
_SHORT_HOP = _Hop(least=0.03, most=0.3, more_effort=1, wear=0.3)


class Starts:
    def __init__(self, task: Task, levels: Levels, archive: Archive) -> None:
        self._task, self._levels, self._archive = task, levels, archive

    def _effort(self, more: float = 1.0) -> float:
        """Later descents take more trials per round, since the easy optima are known by then."""
        most = more * (1 + (_MOST_EFFORT - 1) * self._task.progress)
        return float(most ** self._task.rng.random())

    def at(self, point: int, origin: Origin, room: float, effort: float = 1) -> Descent:
        task, step = self._task, _STEP * room + _LEAST_STEP
        strategy = Strategy(task, task.history.U[point], step, effort)
        strategy.begin_at(point, float(self._levels.heights(np.array([point]))[0]))
        return Descent(task, self._levels, origin, strategy)

    def at_a_sample(self, point: int, room: float, *, tries_harder: bool) -> Descent:
        """It goes ahead only if a hill parts it from the nearest end that is as good."""
        descent = self.at(point, Origin.SAMPLE, room, self._effort() if tries_harder else 1)
        rival, apart = self._archive.nearest_as_good(point, descent.strategy.height)
        if apart < np.inf:
            descent.look_for_a_hill(rival)
        return descent

    def scout(self) -> Scout | None:
        """From a place that is far from every best optimum, however bad it may be."""
        task, levels = self._task, self._levels
        if not len(optima := self._archive.ids[self._archive.is_best]):
            return None
        U = task.sample(round(_MOST_SCOUTED ** task.rng.random()))
        apart = nearest_among(levels.seen(U), levels.places(optima))[1]
        step = apart.max() / np.sqrt(U.shape[1]) / task.rng.uniform(*_STEPS_AWAY) + _LEAST_STEP
        return Scout(task, levels, Strategy(task, U[apart.argmax()], step, self._effort()), optima)

    def hop(self) -> Descent | None:
        """A descent from the lesser end that is furthest from a better one.

        That end may lie in a mere ripple on the slope of a deeper basin, which a long hop averages
        over, or just beside a narrow one, which only a short hop can find.
        """
        archive, levels, task = self._archive, self._levels, self._task
        if not len(rows := np.flatnonzero(~archive.is_best & (archive.hops < _WORN_OUT))):
            return None
        places, heights = levels.places(archive.ids), archive.heights
        apart = nearest_lower(places[rows], heights[rows], places, heights)[1]
        rooms = np.minimum(apart / np.sqrt(places.shape[1]), _MOST_ROOM)
        ranks = np.argsort(np.argsort(heights[rows], kind="stable")) / len(rows)
        i = (rooms / (1 + _WEAR * archive.hops[rows]) / (1 + _HOP_GREED * ranks)).argmax()
        hop = _LONG_HOP if task.rng.random() < 0.5 else _SHORT_HOP
        archive.hops[rows[i]] += hop.wear
        parent, step = int(archive.ids[rows[i]]), _STEP * rooms[i] + _LEAST_STEP
        step *= hop.most * (hop.least / hop.most) ** task.rng.random()
        strategy = Strategy(task, task.history.U[parent], step, self._effort(hop.more_effort))
        return Descent(task, levels, Origin.HOP, strategy, parent)

    def hear_of_a_hop(self, hop: Descent) -> None:
        away = self._task.history.U[hop.strategy.best] - hop.start
        if hop.is_known and np.linalg.norm(away) > hop.first_step:
            self._archive.hops[self._archive.ids == hop.parent] += _WASTED_HOP

    def leads(self, outsiders: Ints) -> list[Descent]:
        """From the wanted points that are lower than all their neighbours; the best comes last."""
        levels = self._levels
        ids = outsiders[np.argsort(levels.heights(outsiders), kind="stable")]
        # The trials of a descent crowd at its end, where the best can stand for all.
        cells = (levels.places(ids) / _CELL).round()
        ids = ids[np.sort(np.unique(cells, axis=0, return_index=True)[1])]
        ids = np.concatenate(
            [ids[:_MOST_OUTSIDERS], thinned(ids[_MOST_OUTSIDERS:], _MOST_OUTSIDERS)]
        )
        places = levels.places(ids)
        n_wanted, width = int((levels.heights(ids) <= levels.wanted).sum()), places.shape[1]
        near = nearest_few(
            places[:n_wanted], places, min(_NEIGHBOURS_PER_VARIABLE * width + 1, len(ids))
        )
        rows = np.flatnonzero(near.min(axis=1) == np.arange(n_wanted))[: self._task.size][::-1]
        rooms = np.linalg.norm(places[near[rows, -1]] - places[rows], axis=1) / np.sqrt(width)
        return [
            self.at(int(ids[row]), Origin.LEAD, room) for row, room in zip(rows, rooms, strict=True)
        ]
