"""The goals of descents, and the correctors that spread over a set (Hillermeier 2001)."""

import math

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.front import BAND, LEAST_GAIN, Front
from mmoim.algorithms.mmoim_plus.lanes.allocator import Source
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.pool import Pool
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning
from mmoim.algorithms.mmoim_plus.levels import LOST
from mmoim.algorithms.mmoim_plus.sets.atlas import Atlas
from mmoim.algorithms.mmoim_plus.sets.scarcity import scarcity
from mmoim.common.arrays import Floats, Ints, where
from mmoim.kernels.lanes import state
from mmoim.kernels.lanes.state import Record
from mmoim.kernels.lanes.tangents import tangents

_NEAR_MIX = BAND[1]  # a descent with this mix stays about at its trade-off
_BEYOND = 2  # extents of the front


class Tracer:
    """`n_running` counts the correctors."""

    def __init__(
        self, task: Task, chart: Chart, front: Front, atlas: Atlas, pool: Pool, tuning: Tuning
    ) -> None:
        self._task, self._chart, self._front, self._atlas = task, chart, front, atlas
        self._pool, self._tuning, self._width = pool, tuning, len(chart.variables)
        self.n_running = self._n_spent = self._refined_at = 0

    def aim(self, lanes: Ints, U: Floats) -> None:
        """At a start's own trade-off or, from far behind, at the one on its way to the ideal."""
        task, front, tuning, info = self._task, self._front, self._tuning, self._pool.lanes.info
        (origin, units), ids = front.axes(), task.history.find(U)
        scaled, mixes = task.rng.random((len(U), len(units))), np.full(len(U), tuning.mix)
        is_known = (ids >= 0) & (task.history.violation[ids] == 0)
        if front.leader != LOST and len(own := where(is_known)):
            scaled[own] = front.scaled(ids[own])
            mixes[own[(front.heights(ids[own]) <= front.wanted) & (not front.is_point)]] = _NEAR_MIX
        scaled /= np.maximum(scaled.max(axis=1, keepdims=True), 1)
        # The front may go on past its ends. And a set that lags may be the best at one of its.
        is_sideways = (info["source"][lanes] == Source.NEIGHBOUR) & (info["parent"][lanes] >= 0)
        scaled[is_sideways] = _BEYOND * task.rng.dirichlet(
            np.full(len(units), 0.3), is_sideways.sum()
        )
        mixes[is_sideways] = _NEAR_MIX
        info["coarseness"][lanes] = 1 + tuning.coarser * scarcity(task, tuning)
        self._pool.aim(lanes, origin + units * scaled, units, mixes)

    def first_radius(self, lane: Record) -> float:
        tuning = self._tuning
        longest = tuning.first_stride * (1 + tuning.longer * scarcity(self._task, tuning))
        return float(min(longest, lane["extent"] / 2))

    def grow(self, width: int, spacing: float) -> None:
        """Start correctors, for rounds of that width. Knots need be no closer than solutions."""
        atlas, task, tuning = self._atlas, self._task, self._tuning
        atlas.refresh()
        if not len(atlas.wanted) or atlas.is_full:
            return
        scarce = scarcity(task, tuning)
        is_late = task.progress > tuning.refining + scarce / 2
        if is_late and not len(atlas.open) and task.spent > self._refined_at:
            self._refined_at = task.spent
            atlas.refine()
        each = 1 if task.history.has_jacobians else self._chart.n_real + 1
        count = math.ceil((1 + task.progress) / 2 * width / each) - self.n_running
        is_paid_for = self._n_spent < tuning.tracing * (1 - 0.9 * scarce) * task.spent
        if count > 0 and is_paid_for and len(atlas.open):
            points, parents = atlas.propose(count, 2 * spacing)
            ways = self._chart.ways(
                atlas.knots.points[parents, : self._width], points[:, : self._width]
            )
            self.correct(points, parents, np.linalg.norm(ways, axis=1), Source.PREDICTED)

    def correct(self, points: Floats, parents: Ints, strides: Floats, source: int) -> None:
        """Start descents that are to end near these points, at their trade-offs."""
        if not len(points):
            return
        chart, pool, units = self._chart, self._pool, self._front.units
        info, (Z, F) = pool.blank(len(points)), np.hsplit(points, [self._width])
        info["source"], info["parent"], info["coarseness"] = source, parents, 1
        info["stride"] = info["radius"] = strides
        info["precision"] = self._tuning.correction * strides
        lanes = pool.launch(info, chart.clipped(Z), np.ones((1, chart.n_real)), is_urgent=True)
        pool.aim(lanes, F, units, np.full(len(Z), LEAST_GAIN / 5))
        pool.lanes.matrix[lanes], self.n_running = 0.0, self.n_running + len(lanes)
        for i, parent in zip(lanes.tolist(), parents.tolist(), strict=True):
            if model := self._atlas.models.get(parent):
                growth = (units / model.units).sum() / len(units)
                pool.lanes.matrix[i] = model.matrix * growth
                pool.lanes.curvature[i] = model.curvature / growth

    def settle(self, correctors: Record) -> None:
        self.n_running -= len(correctors)
        self._n_spent += int(correctors["n_spent"].sum())

    def landings(self, rows: Ints, ended: Record) -> tuple[Floats, Floats]:
        """Where some lanes' models have their ends, and the tangents there.

        One without a model has its best point, with NaN for an objective if that is infeasible.
        """
        lanes, F = self._pool.lanes, self._task.history.F[ended["best"]]
        points = np.hstack([lanes.lowest[rows], F])
        points[ended["merit"] >= state.INFEASIBLE, -1] = np.nan
        ways = np.zeros((len(rows), F.shape[1], points.shape[1]))
        has_model = (ended["method"] == state.SMOOTH) | (ended["effort"] == 0)
        has_model &= (
            ~ended["is_restoring"]
            & (self._chart.n_real > 0)
            & (not self._front.is_point or ended["n_precise"] > 0)
        )
        if len(own := where(has_model)):
            modelled, tangent = points[own], ways[own]
            tangents(lanes, rows[own], self._chart.frame, modelled, tangent)
            is_finite = np.isfinite(modelled.sum(axis=1) + tangent.sum(axis=(1, 2)))
            points[own[is_finite]], ways[own[is_finite]] = modelled[is_finite], tangent[is_finite]
        return points, ways
