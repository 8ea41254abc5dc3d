"""Asking the function whether a hill lies between a point and the better one that beats it."""

from typing import NamedTuple

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.errands import LOST, Errands, Purpose
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.common.arrays import Floats, Ints, no_ids

# How far along the way the probes lie. The middle is avoided: on a lattice, it is another optimum.
_PLACES = (0.3, 0.6, 0.85)
_MOST_WAITING = 100


class Doubt(NamedTuple):
    urgency: float
    point: int
    rival: int
    n_probes: int = 0


def _ends(doubts: list[Doubt]) -> Ints:
    return np.array([[d.point for d in doubts], [d.rival for d in doubts]])


class Hills:
    """Walks from each doubted point towards its rival, for as long as the way goes uphill."""

    def __init__(self, task: Task, front: Front, errands: Errands, design: Design) -> None:
        self._history, self._front, self._errands = task.history, front, errands
        self._prominence = design.prominence
        self._waiting: list[Doubt] = []
        self._probed: dict[int, Doubt] = {}
        self._n_probes = 0

    def doubt(self, urgencies: Floats, points: Ints, rivals: Ints) -> None:
        self._waiting += map(Doubt, urgencies.tolist(), points.tolist(), rivals.tolist())
        self._waiting = sorted(self._waiting, reverse=True)[:_MOST_WAITING]

    def propose(self, most: int) -> None:
        doubts, self._waiting = self._waiting[:most], self._waiting[most:]
        if not doubts:
            return
        U, tags = self._history.U, range(self._n_probes, self._n_probes + len(doubts))
        self._n_probes = tags.stop
        self._probed.update(zip(tags, doubts, strict=True))
        points, rivals = U.take(_ends(doubts), axis=0)
        places = np.array([[_PLACES[d.n_probes]] for d in doubts])
        self._errands.send(points + places * (rivals - points), Purpose.PROBE, np.array(tags))

    def hear(self, probes: Ints, tags: Ints) -> tuple[Ints, Ints]:
        """The points that have proved to lie in a basin of their own, and their rivals."""
        if not len(probes):
            return no_ids(), no_ids()
        front, doubts = self._front, [self._probed.pop(tag) for tag in tags.tolist()]
        points, rivals = _ends(doubts)
        lags, probe_lags = front.lag(np.concatenate([points, probes])).reshape(2, -1)
        rises = front.scaled(probes) - front.scaled(points)
        heights = np.minimum(probe_lags - lags, rises.max(axis=1))
        is_hill = (probes == LOST) | (self._history.violation[probes] > 0)
        is_hill |= heights > self._prominence * lags
        goes_on = ~is_hill & ((rises.sum(axis=1) > 0) | (probes == points))
        self._waiting[:0] = [
            Doubt(np.inf, d.point, d.rival, d.n_probes + 1)
            for d, is_open in zip(doubts, goes_on.tolist(), strict=True)
            if is_open and d.n_probes + 1 < len(_PLACES)
        ]
        return points[is_hill], rivals[is_hill]
