"""The descents that are under way, and the trials that each awaits."""

import itertools
from collections import deque

import numpy as np

from mmoim.algorithms.mmoim_plus.errands import Errands, Purpose
from mmoim.algorithms.mmoim_plus.optima.descent import Descent
from mmoim.algorithms.mmoim_plus.optima.levels import Levels
from mmoim.common.arrays import Ints

_TAGS_PER_ROUND = 4096


class Crew:
    """`ready` holds the descents whose trials are all back."""

    def __init__(self, levels: Levels, errands: Errands) -> None:
        self._levels, self._errands = levels, errands
        self.ready: deque[Descent] = deque()
        self._out: dict[int, tuple[Descent, Ints]] = {}  # by the number of the round
        self._n_awaited: dict[int, int] = {}
        self._n_rounds = 0

    def under_way(self) -> list[Descent]:
        return [*self.ready, *(descent for descent, _ in self._out.values())]

    def send(self, descent: Descent) -> int:
        """Send its next round. Returns how many trials that has."""
        trials, number = descent.propose(), self._n_rounds
        self._errands.send(trials, Purpose.TRIAL, np.arange(len(trials)) + _TAGS_PER_ROUND * number)
        self._out[number] = descent, np.empty(len(trials), dtype=np.int64)
        self._n_awaited[number], self._n_rounds = len(trials), number + 1
        return len(trials)

    def hear(self, ids: Ints, tags: Ints) -> list[Descent]:
        """Advance the descents whose trials are all back, and return them."""
        numbers, places = np.divmod(tags, _TAGS_PER_ROUND)
        cuts = np.flatnonzero(np.diff(numbers, prepend=-1, append=-1)).tolist()
        complete = []
        for first, last in itertools.pairwise(cuts):
            number = int(numbers[first])
            self._out[number][1][places[first:last]] = ids[first:last]
            self._n_awaited[number] -= last - first
            if not self._n_awaited[number]:
                del self._n_awaited[number]
                complete.append(self._out.pop(number))
        if complete:
            heights, at = self._levels.heights(np.concatenate([own for _, own in complete])), 0
            for descent, own in complete:
                descent.hear(own, heights[at : at + len(own)])
                at += len(own)
        return [descent for descent, _ in complete]
