"""The points that await a result, and what each of them is for."""

from enum import IntEnum

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.steering import Steering
from mmoim.common.arrays import Floats, Ints, where

LOST = -1
"""Stands for the id of a point that was not evaluated."""

# A point that so many later ones have overtaken is not waited for.
_MOST_OVERTAKEN = 256
_PURPOSE, _TAG, _CORRECTIONS, _SERIAL = range(4)  # the rows of the notes


class Purpose(IntEnum):
    SAMPLE = 0
    TRIAL = 1
    PROBE = 2
    CLONE = 3


_PURPOSES = tuple(Purpose)


class Errands:
    """Moves points onto the constraints as they leave, and matches results to their senders."""

    def __init__(self, task: Task, design: Design) -> None:
        self._task, self._design = task, design
        self._steering = Steering(task, design)
        self._queue: list[tuple[Floats, Ints]] = []
        self._U, self._notes = np.empty((0, task.space.width)), np.empty((4, 0), dtype=np.int64)
        self.n_queued = self.n_returned = self._n_sent = 0

    def send(self, U: Floats, purpose: Purpose, tags: Ints) -> None:
        """Add points to the next generation. Their tags come back with their ids."""
        notes = np.zeros((4, len(U)), dtype=np.int64)
        notes[_PURPOSE], notes[_TAG] = int(purpose), tags
        self._enqueue(U, notes)

    def _enqueue(self, U: Floats, notes: Ints) -> None:
        self._queue.append((U, notes))
        self.n_queued += len(U)

    def depart(self) -> Floats:
        """The next generation."""
        points, all_notes = zip(*self._queue, strict=True)
        U, notes = np.concatenate(points), np.concatenate(all_notes, axis=1)
        self._queue, self.n_queued = [], 0
        notes[_SERIAL] = np.arange(self._n_sent, self._n_sent + len(U))
        self._n_sent += len(U)
        repair = self._task.repair
        if self._steering.is_ready:
            U = self._steering.steer(repair(U)[0] if repair else U)
        if repair:
            U, is_met = repair(U)
            notes[_SERIAL, ~is_met] = -_MOST_OVERTAKEN - 1  # the run will not evaluate these
        self._U = np.concatenate([self._U, U])
        self._notes = np.concatenate([self._notes, notes], axis=1)
        return U

    def collect(self, news: Ints) -> dict[Purpose, tuple[Ints, Ints]]:
        """The ids and tags of the errands that have ended, now that `news` have been evaluated."""
        history, notes = self._task.history, self._notes
        self._steering.hear(news)
        ids = history.find(self._U) if len(self._U) else notes[_TAG]
        is_done = (ids >= 0) & ~np.isnan(history.violation[ids])
        has_ended = is_done | (notes[_SERIAL] < self.n_returned - _MOST_OVERTAKEN)
        ended, awaited = where(has_ended), where(~has_ended)
        self._U, self._notes = self._U.take(awaited, axis=0), notes.take(awaited, axis=1)
        ids[~is_done] = LOST
        ids, notes = ids[ended], notes.take(ended, axis=1)
        self.n_returned += len(ids)
        if self._steering.is_ready:
            is_resent = self._steering.misses_an_equality(ids) & (ids != LOST)
            is_resent &= notes[_CORRECTIONS] < self._design.corrections
            notes[_CORRECTIONS] += 1
            self._enqueue(history.U[ids[is_resent]], notes[:, is_resent])
            ids, notes = ids[~is_resent], notes[:, ~is_resent]
        purposes, tags = notes[_PURPOSE], notes[_TAG]
        return {p: (ids[ours], tags[ours]) for p in _PURPOSES for ours in [purposes == int(p)]}
