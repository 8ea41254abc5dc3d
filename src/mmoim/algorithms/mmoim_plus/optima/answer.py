"""The answer: optima, samples of valleys, and what backs them."""

import dataclasses

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.evidence import Finding
from mmoim.algorithms.mmoim_plus.lanes.allocator import INDEPENDENT, Source
from mmoim.algorithms.mmoim_plus.lanes.archive import Archive
from mmoim.algorithms.mmoim_plus.levels import Levels
from mmoim.common.arrays import Ints, distinct, no_ids, where
from mmoim.kernels.distances import nearest_among
from mmoim.kernels.lanes import state
from mmoim.kernels.lanes.state import Record
from mmoim.kernels.subsets import thin

_SAME, _APART = 1e-3, 0.15
"""A doubted end stands alone if it is this far from an optimum; per variable, from a valley."""
_NEARLY_THERE = 1e-6  # a step


class Answer:
    """`unfinished` are the leads, and the descents that seem about to end in a new best optimum."""

    def __init__(
        self, task: Task, levels: Levels, archive: Archive, lanes: Record, leads: list[int]
    ) -> None:
        self._task, self._levels, self._archive, self._lanes = task, levels, archive, lanes
        self._sure = self._settled()
        is_running = (
            (lanes["state"] == state.RUNNING) & (lanes["best"] >= 0) & (lanes["leash"] == 0)
        )
        is_near = (lanes["merit"] - levels.best <= lanes["gain"] / 3 + levels.slack) & (
            lanes["gain"] < np.inf
        )
        is_near &= (lanes["length"] <= _NEARLY_THERE) | (not archive.is_best.any())
        # Where a valley is known, that is where most descents are bound.
        is_near &= (lanes["method"] != state.POLL) & ~archive.rows["is_knot"][archive.is_best].any()
        is_lead = (
            (lanes["source"] == Source.LEAD)
            & (lanes["parent"] < 0)
            & (lanes["state"] == state.RUNNING)
        )
        is_hopeful = is_running & (lanes["merit"] <= levels.wanted) & (is_near | is_lead)
        hopeful = np.append(lanes["best"][is_hopeful], np.array(leads, dtype=np.int64))
        hopeful = hopeful[levels.heights(hopeful) <= levels.wanted]
        self.unfinished: list[int] = []
        for point in distinct(hopeful[levels.heights(hopeful).argsort(kind="stable")]).tolist():
            if (
                self._home(point) < 0
                and self._gap(point, np.array(self.unfinished, dtype=np.int64))[1] > _SAME
            ):
                self.unfinished.append(point)

    def _settled(self) -> Ints:
        """The wanted rows, but for optima that are doubted and lie near others."""
        archive, levels, rows = self._archive, self._levels, self._archive.rows
        is_unchecked = rows["is_doubted"] & ~rows["is_knot"] & ~archive.is_best
        own = where(archive.is_wanted & ~is_unchecked)
        optima, merits, places = (
            rows["optimum"][own],
            archive.merits[own],
            levels.places(rows["point"][own]),
        )
        is_open, is_kept = rows["is_doubted"][optima], np.ones(len(own), dtype=bool)
        if not is_open.any():
            return own
        is_knot, reaches = rows["is_knot"][own], np.full(len(own), _SAME)
        if is_knot.any():
            gaps = nearest_among(merits[:, np.newaxis], merits[is_knot, np.newaxis])[1]
            reaches[gaps <= levels.slack] = _APART * places.shape[1] ** 0.5
        gaps, is_new = np.full(len(own), np.inf), ~is_open
        while is_open.any():  # the nearest first, which may bring others within reach
            if is_new.any():
                gaps[is_open] = np.minimum(
                    gaps[is_open], levels.nearest(places[is_open], places[is_new])[1]
                )
            shares = np.where(is_open, gaps / reaches, np.inf)
            at = (
                shares.argmin()
                if shares.min() < 1
                else np.bincount(optima[is_open]).argmax() == optima
            )
            is_new = optima == optima[at].flat[0]
            is_kept[is_new], is_open[is_new] = shares.min() >= 1, False
        return own[is_kept]

    def _gap(self, point: int, others: Ints) -> tuple[int, float]:
        if not len(others):
            return -1, np.inf
        (at,), (gap,) = self._levels.nearest(
            self._levels.places(np.array([point])), self._levels.places(others)
        )
        return int(at), float(gap)

    def _home(self, point: int) -> int:
        """The row of the optimum or valley that a point is taken to belong to, or -1."""
        rows = self._archive.rows
        for own, most in ((self._sure, _SAME), (self._sure[rows["is_knot"][self._sure]], _APART)):
            at, gap = self._gap(point, rows["point"][own])
            if gap < most * self._task.space.is_real.any() or gap == 0:
                return int(rows["optimum"][own[at]])
        return -1

    def solutions(self) -> Ints:
        """The best comes first."""
        task, levels, rows = self._task, self._levels, self._archive.rows[self._sure]
        if levels.leader < 0:
            return no_ids()
        lone = np.append(rows["point"][~rows["is_knot"]], np.array(self.unfinished, dtype=np.int64))
        knots, is_first = (
            rows["point"][rows["is_knot"]],
            (rows["optimum"] == self._sure)[rows["is_knot"]],
        )
        if task.space.n_points <= 4 * task.history.count:  # it may run out before descents end
            equals = where(levels.heights(np.arange(task.history.count)) <= levels.best)
            every = np.append(lone, equals)
            lone = every[np.sort(np.unique(levels.places(every), axis=0, return_index=True)[1])]
        room = max(task.size - len(lone), task.size // 2, 1)
        ids = distinct(
            np.append(lone, knots[thin(levels.places(knots), (~is_first).astype(float), room, 0.0)])
        )
        if levels.heights(ids).min(initial=np.inf) > levels.best:
            # A step of differences may be a hair better than its end, and takes its place.
            at, gap = self._gap(levels.leader, ids)
            ids = np.append(np.delete(ids, [at] * (gap < _SAME)), levels.leader)
        return ids[levels.heights(ids).argsort(kind="stable")][: task.size]

    def findings(self) -> tuple[list[Finding], int]:
        """With the number of independent starts. Lanes that have just ended count too."""
        archive, lanes, leader = self._archive, self._lanes, self._levels.leader
        ended = lanes[
            (lanes["state"] == state.ENDED)
            & (lanes["method"] != state.PROBE)
            & (lanes["ending"] != state.BROKEN)
        ]
        known = ended[ended["ending"] == state.KNOWN]
        homes, n = archive.rows["optimum"][known["home"]], len(archive.rows)
        hits = np.bincount(homes[known["source"] <= INDEPENDENT[-1]], minlength=n)
        found = archive.findings(hits, np.bincount(homes, minlength=n))
        home = self._home(leader) if leader >= 0 else -1
        if home >= 0 and leader not in archive.rows["point"][self._sure]:
            point = archive.rows["point"][home]
            found = [
                dataclasses.replace(one, filling=[leader]) if one.point == point else one
                for one in found
            ]
        return found, archive.n_starts + int((ended["source"] <= INDEPENDENT[-1]).sum())
