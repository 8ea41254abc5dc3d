"""Where descents have ended. An optimum that is known costs nothing more."""

import numpy as np

from mmoim.algorithms.mmoim_plus.optima.levels import Levels, nearest_lower
from mmoim.common.arrays import Bools, Ints, no_ids

_MOST_UNWANTED = 1000


class Archive:
    """The ends of descents, each with its height and how much hopping from it has failed."""

    def __init__(self, levels: Levels) -> None:
        self._levels = levels
        self.ids, self.heights, self.hops = no_ids(), np.empty(0), np.empty(0)

    @property
    def is_wanted(self) -> Bools:
        return self.heights <= self._levels.wanted

    @property
    def is_best(self) -> Bools:
        return self.heights <= self._levels.best + self._levels.slack

    def nearest_as_good(self, point: int, height: float) -> tuple[int, float]:
        """The id of the nearest end that is no higher, and its distance; inf if there is none."""
        if not len(self.ids):
            return -1, np.inf
        levels, limit = self._levels, np.nextafter([height + self._levels.slack], np.inf)
        place, others = levels.places(np.array([point])), levels.places(self.ids)
        nearest, apart = nearest_lower(place, limit, others, self.heights)
        return int(self.ids[nearest[0]]), float(apart[0])

    def add(self, point: int, height: float, same_within: float = 0.0) -> bool:
        """Take an end in place of worse ones nearby. False if one of those is as good."""
        places = self._levels.places(np.append(self.ids, point))
        is_same = np.linalg.norm(places[:-1] - places[-1], axis=1) <= same_within
        if (self.heights[is_same] <= height).any():
            return False
        is_kept, unwanted = ~is_same, np.flatnonzero(~self.is_wanted)
        if len(unwanted) >= _MOST_UNWANTED:
            is_kept[unwanted[self.heights[unwanted].argmax()]] = False
        self._keep(is_kept)
        self.ids, self.heights = np.append(self.ids, point), np.append(self.heights, height)
        self.hops = np.append(self.hops, 0)
        return True

    def remove(self, point: int) -> None:
        self._keep(self.ids != point)

    def _keep(self, is_kept: Bools) -> None:
        self.ids, self.heights, self.hops = (
            self.ids[is_kept],
            self.heights[is_kept],
            self.hops[is_kept],
        )

    def wanted(self) -> Ints:
        """Those within the tolerance, the best first."""
        order = np.argsort(self.heights, kind="stable")
        return self.ids[order[self.is_wanted[order]]]
