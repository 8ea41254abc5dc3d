"""The lanes of a run: filling them, sending their points out, and bringing the results back."""

import logging

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.lanes.allocator import Source
from mmoim.algorithms.mmoim_plus.lanes.archive import Archive
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning
from mmoim.algorithms.mmoim_plus.levels import Levels
from mmoim.common.arrays import Floats, Ints, no_ids, where
from mmoim.kernels.lanes import state
from mmoim.kernels.lanes.advancing import conclude, deliver, depart
from mmoim.kernels.lanes.evolving import evolve
from mmoim.kernels.lanes.goals import score
from mmoim.kernels.lanes.polling import poll
from mmoim.kernels.lanes.slopes import NOISE_POINTS
from mmoim.kernels.lanes.smooth import advance_smoothly
from mmoim.kernels.lanes.state import EPSILON, FAILED, Lanes, new_lanes

LOG = logging.getLogger("mmoim")
_UNSTARTED = 2**60  # a ticket behind those of all running lanes
_LEAST_REQUEST = 64
_ON_THE_WAY = np.array([[0], [0.15], [0.42], [0.7]])
_BLANK = np.zeros(1, state.LANE)
_BLANK["state"], _BLANK["worth"] = state.NEW, 1.0
_BLANK["merit"], _BLANK["value"], _BLANK["goal"] = np.inf, np.inf, -np.inf
_BLANK["point"] = _BLANK["best"] = _BLANK["home"] = _BLANK["parent"] = -1


def longest_request(n_real: int) -> int:
    return max(2 * n_real + 1 + NOISE_POINTS, _LEAST_REQUEST)


def blank_lanes(count: int, n_real: int, noise: float) -> state.Record:
    """Lanes that take smooth steps, or else discrete ones."""
    info = _BLANK.repeat(count)
    info["method"], info["noise"] = state.SMOOTH if n_real else state.POLL, noise
    return info


class Pool:
    """A *slot* is one point of one lane's request.

    Attributes:
        margins: The columns of the history's margins that are the lanes' constraints.
        noise: The relative noise that a new lane takes its function to have.
    """

    def __init__(self, task: Task, chart: Chart, levels: Levels, tuning: Tuning) -> None:
        self._task, self._history, self._chart, self._levels = task, task.history, chart, levels
        self._tuning, self.standings = tuning.as_record(), np.zeros(2, state.STANDING)
        self._n_goals, self._enough = (
            (task.n_obj or 2) * isinstance(levels, Front),
            tuning.settled / 3,
        )
        self.longest = longest_request(chart.n_real)
        self.margins, self.noise, self._n_launched = no_ids(), EPSILON, 0
        self._form, self._methods = (0, 0, False), 0  # a bit for each that has been used
        self.lanes = self._new_lanes(0)

    def _new_lanes(self, count: int) -> Lanes:
        chart, n_values = self._chart, 1 + sum(self._form[:2]) + self._n_goals
        return new_lanes(
            count, len(chart.variables), chart.n_real, n_values, self._n_goals, self.longest
        )

    def reshape(self, ids: Ints) -> bool:
        """Fit the rows of values to what these results have. True if all lanes were dropped."""
        history = self._history
        if history.margins.size:
            is_known = np.isfinite(history.margins[ids]).any(axis=0).ravel()
            is_known[self.margins] = True
            self.margins = where(is_known)
        form = len(self.margins), history.n_residuals, history.has_jacobians
        if form == self._form:
            return False
        self._form = form
        self.lanes = self._new_lanes(0)
        return True

    def _free(self, count: int) -> Ints:
        free = where(self.lanes.info["state"] == state.FREE)
        if len(free) >= count:
            return free[:count]
        old, n_old = self.lanes, len(self.lanes.info)
        self.lanes = self._new_lanes(max(2 * n_old, n_old + count - len(free)))
        for new, kept in zip(self.lanes, old, strict=True):
            new[:n_old] = kept
        return self._free(count)

    def launch(self, info: state.Record, Z: Floats, scales: Floats, is_urgent: bool) -> Ints:
        """`info` is as from `blank`."""
        rows, lanes = self._free(len(Z)), self.lanes
        info["number"] = self._n_launched + 1 + np.arange(len(Z))
        info["ticket"] = 0 if is_urgent else _UNSTARTED + info["number"]
        info["first_radius"], self._n_launched = info["radius"], self._n_launched + len(Z)
        for method in set(info["method"].tolist()):
            self._methods |= 1 << method
        lanes.info[rows], lanes.scale[rows], lanes.curvature[rows] = info, scales, 0.0
        lanes.x[rows] = lanes.start[rows] = lanes.lowest[rows] = Z
        if LOG.isEnabledFor(logging.INFO):
            space = self._task.space
            for lane, x in zip(info, space.decode(self._chart.to_unit(Z)), strict=True):
                kind = Source(lane["source"]).name.lower().replace("_", ", ")
                LOG.info("descent %d starts at %s (%s)", lane["number"], space.named(x), kind)
        return rows

    def aim(self, rows: Ints, anchors: Floats, units: Floats, mixes: Floats) -> None:
        """Give lanes the goals that are all met at those objectives."""
        lanes, scaled, mix = self.lanes, anchors / units, mixes[:, np.newaxis]
        lanes.units[rows], lanes.info["mix"][rows] = units, mixes
        lanes.clearances[rows, -len(units) :] = -(
            scaled + mix * scaled.mean(axis=1, keepdims=True)
        ) / (1 + mix)

    def gate(self, rows: Ints, homes: Ints, ways: Floats) -> None:
        """Let new lanes begin only if the way to those rows of the archive leads uphill."""
        lanes, info = self.lanes, self.lanes.info[rows]
        info["after_gate"], info["home"], info["count"] = info["method"], homes, len(_ON_THE_WAY)
        info["method"], info["state"] = state.GATE, state.RUNNING
        lanes.info[rows] = info
        lanes.asked[rows, : len(_ON_THE_WAY)] = (
            lanes.x[rows, np.newaxis] + _ON_THE_WAY * ways[:, np.newaxis]
        )

    def blank(self, count: int) -> state.Record:
        return blank_lanes(count, self._chart.n_real, self.noise)

    def probe(self, Z: Floats) -> Ints:
        """Lanes that only evaluate these points, ahead of all others."""
        rows = self._free(-(-len(Z) // self.longest))
        info = self.blank(len(rows))
        info["state"], info["method"], info["source"] = state.RUNNING, state.PROBE, -1
        for k, i in enumerate(rows.tolist()):
            part = Z[k * self.longest :][: self.longest]
            self.lanes.asked[i, : len(part)], info["count"][k] = part, len(part)
        self.lanes.info[rows] = info
        return rows

    def advance(self, archive: Archive, thorough: float) -> int:
        places, merits, rows = archive.places, archive.merits, archive.rows
        families = np.where(rows["is_knot"], rows["optimum"], -1)
        levels, task, ticket = self._levels, self._task, self.standings["ticket"][0]
        best, wanted = levels.best, levels.wanted
        if levels.leader < 0:  # the first feasible descent is the best
            best = wanted = thorough = state.INFEASIBLE / 2
        n_constraints, n_residuals, has_jacobians = self._form
        self.standings[0] = self.standings[1] = (
            *(
                best,
                levels.slack,
                wanted,
                thorough,
                levels.unit,
                self._enough * (not levels.is_point),
            ),
            *(self._chart.n_real, n_constraints, n_residuals, self._n_goals, ticket),
            *(has_jacobians, task.repair is not None),
        )
        shared, n_urgent = (self.lanes, self._chart.frame, self.standings, self._tuning), 0
        methods = self._methods
        while True:
            if methods & 1 << state.SMOOTH:
                advance_smoothly(*shared)
            if methods & 1 << state.EVOLVE:
                evolve(*shared, places, merits, task.rng)
            if methods & 1 << state.POLL:
                poll(*shared[:2], self._tuning, task.rng)
            n_ended, methods = conclude(*shared, places, merits, families)
            n_urgent, self._methods = n_urgent + n_ended, self._methods | methods
            if not methods:
                return n_urgent

    def depart(self, most: int) -> tuple[Ints, Floats]:
        """The slots that have waited longest, and their points."""
        info, asked, slots = self.lanes.info, self.lanes.asked, np.empty(most, np.int64)
        slots = slots[: depart(info, info["ticket"].argsort(kind="stable"), self.longest, slots)]
        return slots, asked.reshape(len(asked) * self.longest, asked.shape[2]).take(slots, axis=0)

    def deliver(self, slots: Ints, ids: Ints, *, is_paid: bool) -> None:
        """An id of -1 stands for a point that could not be evaluated."""
        history, lanes, (n_constraints, n_residuals, has_jacobians) = (
            self._history,
            self.lanes,
            self._form,
        )
        merits, answers = self._levels.heights(ids), np.empty((len(ids), lanes.values.shape[1]))
        answers[:, 0] = history.F[ids, 0] if history.F.size else np.nan
        if n_constraints:
            margins = history.margins.reshape(len(history.margins), -1)
            answers[:, 1 : 1 + n_constraints] = margins[ids][:, self.margins]
        if n_residuals:
            nothing = np.full(n_residuals, np.nan)
            found = (history.vectors.get(i, (None,))[0] for i in ids.tolist())
            answers[:, -n_residuals:] = [nothing if one is None else one for one in found]
            answers[np.isnan(answers[:, -1]), 0] = np.nan
        if n_goals := self._n_goals:
            answers[:, -n_goals:] = history.F.take(ids, axis=0) if history.F.size else np.nan
        if merits.max() >= state.INFEASIBLE:
            is_explained = (answers[:, 1 : 1 + n_constraints] > 0).any(axis=1)
            is_unexplained = (history.violation[ids] > 0) & ~is_explained
            answers[is_unexplained | (history.lacks_objectives[ids] > 0), 0] = np.nan
            answers[merits >= FAILED] = np.nan
            ids = np.where(merits >= FAILED, -1, ids)
        if isinstance(front := self._levels, Front):
            is_known = front.leader >= 0 and merits.max() >= state.INFEASIBLE
            lags = (
                front.lags(np.nan_to_num(answers[:, -n_goals:]))
                if is_known
                else merits * (merits < state.INFEASIBLE)
            )
            score(
                lanes.info,
                lanes.units,
                lanes.clearances,
                self.longest,
                slots,
                answers,
                merits,
                lags,
                front.axes()[1],
            )
        seen = np.empty((0, 0))
        if self._task.repair or not self._chart.is_identity:
            asked = lanes.asked.reshape(len(lanes.asked) * self.longest, lanes.x.shape[1])[slots]
            seen = np.ascontiguousarray(self._chart.from_unit(history.U[ids], asked))
        deliver(lanes, slots, ids, seen, answers, merits, is_paid)
        if has_jacobians and self._chart.n_real and (is_first := slots % self.longest == 0).any():
            self._deliver_jacobians(slots[is_first] // self.longest, ids[is_first])

    def _deliver_jacobians(self, rows: Ints, ids: Ints) -> None:
        """The user's, in the lanes' coordinates and order. One that lacks anything is NaN."""
        history, (_, n_residuals, _) = self._history, self._form
        n_own = n_residuals or self._n_goals or 1
        nothing = np.full((n_own + history.margins.shape[1], history.X.shape[1]), np.nan)
        found = (history.vectors.get(i, (None, None))[1] for i in ids.tolist())
        given = np.array(
            [one if one is not None and one.shape == nothing.shape else nothing for one in found]
        )
        given = given[..., self._chart.reals] * self._chart.scales(history.X[ids])[:, np.newaxis]
        entries, is_above = np.divmod(self.margins, 2)
        of_margins = given[:, n_own + entries] * (2 * is_above - 1)[:, np.newaxis]
        first, last = given[:, :1] * (0 if n_residuals else 1), given[:, :n_residuals]
        if self._n_goals:  # a probe has no goals, and keeps the objectives
            info = self.lanes.info[rows]
            units = np.where(
                (info["method"] == state.PROBE)[:, np.newaxis], 1, self.lanes.units[rows]
            )
            last, mix = given[:, :n_own] / units[..., np.newaxis], info["mix"].reshape(-1, 1, 1)
            first = last.mean(axis=1, keepdims=True)
            last = (last + mix * first) / (1 + mix)
        jacobians = np.concatenate([first, of_margins, last], axis=1)
        jacobians[~np.isfinite(jacobians).all(axis=(1, 2))] = np.nan
        self.lanes.given[rows] = jacobians
