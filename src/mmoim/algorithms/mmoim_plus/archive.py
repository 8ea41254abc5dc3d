"""Where descents have ended, and what has been traced from there."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mmoim.algorithms.mmoim_plus.jobs import LOST
from mmoim.algorithms.mmoim_plus.levels import Levels
from mmoim.common.arrays import Bools, Floats, Ints, diagonal, no_ids, where

_MOST_UNWANTED = 1000


@dataclass(eq=False)
class Optimum:
    """A `Finding` as the search works on it.

    Attributes:
        wear: How much hopping from it has failed.
        is_traced: It stands for a whole Pareto set or valley.
        is_rough, is_tried: As in `Finding`.
        successor: The optimum that it has proved to be part of.
    """

    point: int
    error: float
    hits: int = 0
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    pulls: Mapping[str, float] = field(default_factory=dict)
    visits: int = 0
    wear: float = 0.0
    is_traced: bool = False
    is_rough: bool = False
    is_tried: bool = False
    successor: "Optimum | None" = None

    @property
    def is_settled(self) -> bool:
        """Whether it has a trace of its own, or lies on another's."""
        return self.is_traced or self.successor is not None

    @property
    def latest(self) -> "Optimum":
        return self.successor.latest if self.successor else self


class Nearest(NamedTuple):
    optimum: Optimum | None = None
    point: int = LOST
    height: float = np.inf
    distance: float = np.inf


class Archive:
    """Rows of points, each with its optimum. `n_starts` is that of `Evidence`."""

    def __init__(self, levels: Levels) -> None:
        self._levels = levels
        self.owners: list[Optimum] = []
        self.ids, self.n_starts = no_ids(), 0
        self._places, self._matters = levels.places(self.ids), levels.matters
        self._heights, self._n_changes = np.empty(0), -1

    @property
    def optima(self) -> list[Optimum]:
        return list(dict.fromkeys(self.owners))

    @property
    def heights(self) -> Floats:
        if self._n_changes != self._levels.n_changes:
            self._heights, self._n_changes = self._levels.heights(self.ids), self._levels.n_changes
        return self._heights

    @property
    def places(self) -> Floats:
        if self._matters is not self._levels.matters:
            self._places, self._matters = self._levels.places(self.ids), self._levels.matters
        return self._places

    @property
    def is_wanted(self) -> Bools:
        return self.heights <= self._levels.wanted

    @property
    def is_best(self) -> Bools:
        return self.heights <= self._levels.best + self._levels.slack

    def nearest(self, u: Floats, up_to: float) -> Nearest:
        """Of the points that are no higher than a limit."""
        if not len(rows := where(self.heights <= up_to + self._levels.slack)):
            return Nearest()
        (at,), (gap,) = self._levels.nearest(self._levels.seen(u[np.newaxis]), self.places[rows])
        row = rows[at]
        return Nearest(self.owners[row], int(self.ids[row]), float(self._heights[row]), float(gap))

    def size_of(self, optimum: Optimum) -> float:
        return diagonal(self.places[[owner is optimum for owner in self.owners]])

    def add(self, optimum: Optimum, points: Ints | None = None) -> None:
        """An optimum with its own point, or more points of its set."""
        if (~self.is_wanted).sum() >= _MOST_UNWANTED:
            self.remove(self.owners[self.heights.argmax()])
        points = np.array([optimum.point]) if points is None else points
        self._heights = np.append(self.heights, self._levels.heights(points))
        self._places = np.vstack([self.places, self._levels.places(points)])
        self.ids = np.append(self.ids, points)
        self.owners += [optimum] * len(points)

    def remove(self, optimum: Optimum) -> None:
        is_kept = np.array([owner is not optimum for owner in self.owners], dtype=bool)
        self._heights, self._places = self.heights[is_kept], self.places[is_kept]
        self.ids = self.ids[is_kept]
        self.owners = [owner for owner in self.owners if owner is not optimum]

    def improve(self, optimum: Optimum, point: int, error: float) -> None:
        """Give a lone optimum a better point."""
        self.remove(optimum)
        optimum.point, optimum.error = point, error
        self.add(optimum)

    def merge(self, optimum: Optimum, into: Optimum) -> None:
        self.owners = [into if owner is optimum else owner for owner in self.owners]
        into.visits, into.is_tried = into.visits + optimum.visits, into.is_tried or optimum.is_tried
        into.hits, optimum.hits, optimum.successor = into.hits + optimum.hits, 0, into
