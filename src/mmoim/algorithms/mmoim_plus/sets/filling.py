"""Filling the traced sets: even samples of their splines, each checked by its own values."""

from typing import NamedTuple

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.evidence import Finding
from mmoim.algorithms.mmoim_plus.front import ON_THE_FRONT, Front
from mmoim.algorithms.mmoim_plus.lanes.archive import Archive
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.pool import Pool
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning
from mmoim.algorithms.mmoim_plus.sets.atlas import Atlas
from mmoim.common.arrays import Bools, Floats, Ints, no_ids, where
from mmoim.kernels.distances import nearest_among
from mmoim.kernels.projection import project
from mmoim.kernels.subsets import farthest_first

_MOST, _CANDIDATES = 5000, 4  # the second for each point of the whole filling
_PER_KNOT = 20  # at most, or a small piece would take what is meant for all sets
_OUTLINE, _LAST_CALL = 0.03, 0.25  # at most, shares of the evaluations so far and of the budget
_GROWTH = 1.5  # of the evaluations, between two plans
_PROJECTIONS, _INSIDE = 4, 0.2  # the second as a share of the violation
_THICKNESS = 3 * ON_THE_FRONT  # by how much a point may be worse than its spline foresaw


class Fill(NamedTuple):
    """Points of some `knots`' splines. A *landing* is where a knot itself is thought to be."""

    Z: Floats
    knots: Ints
    is_landing: Bools
    n_moves: int = 0

    def only(self, rows: Ints | Bools | slice) -> "Fill":
        return Fill(self.Z[rows], self.knots[rows], self.is_landing[rows], self.n_moves)


class Filling:
    """`ids` are the points that proved good, each with its knot among the `owners`.

    The `outdated` ones did once, but a spline with more knots no longer passes through them.
    """

    def __init__(
        self,
        task: Task,
        chart: Chart,
        front: Front,
        archive: Archive,
        atlas: Atlas,
        pool: Pool,
        tuning: Tuning,
    ) -> None:
        self._task, self._chart, self._front, self._archive = task, chart, front, archive
        self._atlas, self._pool, self._tuning, self._width = (
            atlas,
            pool,
            tuning,
            len(chart.variables),
        )
        self.ids = self.owners = self.outdated = no_ids()
        self.unlanded: list[int] = []
        self._planned = Fill(np.empty((0, self._width)), no_ids(), np.zeros(0, dtype=bool))
        self._planned_at, self._spacing = 0, 0.0

    def restore(self, finding: Finding) -> None:
        """That of a set which an earlier search has traced."""
        rows, U = self._archive.rows, self._task.history.U
        if finding.knots and len(ids := np.array(finding.filling, dtype=np.int64)):
            knots = where(rows["is_knot"] & np.isin(rows["point"], finding.knots))
            owners = knots[nearest_among(U[ids], U[rows["point"][knots]])[0]]
            self.ids, self.owners = np.append(self.ids, ids), np.append(self.owners, owners)

    def plan_if_due(self, width: int, share: float) -> None:
        """Later knots outdate a filling, so until the last call it only outlines the sets."""
        task = self._task
        full = int(min(share * self._tuning.filling * task.size, _MOST))
        last_call = task.budget - min(1.5 * full + 2 * width, _LAST_CALL * task.budget)
        if task.spent >= last_call > self._planned_at:
            self.plan(full)
        elif task.spent > _GROWTH * self._planned_at:
            self.plan(int(min(task.size, _OUTLINE * task.spent)))

    def plan(self, total: int) -> None:
        """The widest gaps of all sets get points, until there are so many and none stands out."""
        atlas, chart, rows = self._atlas, self._chart, self._atlas.wanted
        self._planned_at, self._planned = self._task.spent, self._planned.only(slice(0))
        if len(rows) < 2 or not (sizes := atlas.sizes(rows)).any() or not total:
            return
        total = min(total, _PER_KNOT * int(np.count_nonzero(sizes)))
        self._spacing = atlas.spacing(sizes)
        self._drop_the_outdated()
        points, owners = atlas.sample(rows, sizes, _CANDIDATES * total)
        is_wanted = self._front.lags(points[:, self._width :]) <= self._front.wanted
        Z, owners = chart.clipped(points[is_wanted, : self._width]), owners[is_wanted]
        known = np.append(self._archive.rows["point"][rows], self.ids[np.isin(self.owners, rows)])
        places = self._front.seen(chart.to_unit(Z))
        first = nearest_among(places, self._front.places(known))[1]
        order, gaps = farthest_first(places, first, min(total, len(Z)))
        wide = self._spacing * (self._task.size / total) ** (1 / atlas.dimension)
        order = order[(gaps > 0) & ((gaps > wide) | (np.arange(len(gaps)) < total - len(known)))]
        self._planned = Fill(Z[order], owners[order], np.zeros(len(order), dtype=bool))

    def _drop_the_outdated(self) -> None:
        if len(self.ids):
            history, chart = self._task.history, self._chart
            Z = self._atlas.at(self.owners, history.F[self.ids])[:, : self._width]
            misses = self._front.seen(chart.to_unit(chart.clipped(Z))) - self._front.places(
                self.ids
            )
            is_kept = np.linalg.norm(misses, axis=1) < self._spacing / 5
            self.outdated = np.append(self.outdated, self.ids[~is_kept])
            self.ids, self.owners = self.ids[is_kept], self.owners[is_kept]

    def take(self, most: int) -> Fill | None:
        """The new knots' landings, and at most so many of the planned points."""
        knots, self.unlanded = np.array(self.unlanded, dtype=np.int64), []
        if not len(knots) + min(most, len(self._planned.Z)):
            return None
        some, self._planned = self._planned.only(slice(most)), self._planned.only(slice(most, None))
        Z, knots = np.vstack([self._archive.places[knots], some.Z]), np.append(knots, some.knots)
        return Fill(Z, knots, np.arange(len(Z)) < len(Z) - len(some.Z))

    def hear(self, fill: Fill, ids: Ints) -> tuple[Ints, Fill | None]:
        """The points that are as good as foreseen, and those that are to be sent again."""
        history, atlas = self._task.history, self._atlas
        violation = np.where(ids >= 0, history.violation[ids], np.inf)
        again = None
        if violation.any():
            is_outside = (violation > 0) & (violation < np.inf) & (fill.n_moves < _PROJECTIONS)
            again = self._moved_inside(fill.only(is_outside), ids[is_outside])
            fill, ids = fill.only(violation == 0), ids[violation == 0]
        F = history.F[ids]
        excess = ((F - atlas.at(fill.knots, F)[:, self._width :]) / self._front.units).mean(axis=1)
        is_good = abs(excess) <= _THICKNESS * atlas.dimension**2
        if len(rough := fill.knots[~is_good & ~fill.is_landing]):  # more knots are needed there
            info = atlas.knots.info
            info["roughness"][rough] = np.maximum(
                info["roughness"][rough], self._spacing / 4 / info["radius"][rough] ** 3
            )
        self._archive.rows["point"][fill.knots[is_good & fill.is_landing]] = ids[
            is_good & fill.is_landing
        ]
        is_filling = is_good & ~fill.is_landing
        self.ids, self.owners = (
            np.append(self.ids, ids[is_filling]),
            np.append(self.owners, fill.knots[is_filling]),
        )
        return ids[is_good], again

    def _moved_inside(self, fill: Fill, ids: Ints) -> Fill | None:
        """By the slopes of the constraints at their knots. An equality is met in its middle."""
        models, history, n, frame = (
            self._atlas.models,
            self._task.history,
            self._chart.n_real,
            self._chart.frame,
        )
        columns = self._pool.margins
        rows = where(
            np.array(
                [
                    k in models and len(models[k].slopes) == len(columns)
                    for k in fill.knots.tolist()
                ],
                dtype=bool,
            )
        )
        if not len(rows) * len(columns):
            return None
        fill, margins = fill.only(rows), history.margins[ids[rows]]
        Z = self._chart.from_unit(history.U[ids[rows]], fill.Z).copy()
        A, x = np.array([models[k].slopes for k in fill.knots.tolist()]), Z[:, :n].copy()
        widths, margins = (
            -margins.sum(axis=2)[:, columns // 2],
            margins.reshape(len(Z), -1)[:, columns],
        )
        lengths = np.linalg.norm(A, axis=2) + 1e-300
        depths = _INSIDE * np.fmax.reduce(margins / lengths, axis=1, keepdims=True) * lengths
        high = np.einsum("nkd,nd->nk", A, x) - margins - np.fmin(depths, widths / 2)
        limits = np.stack([np.full_like(high, -np.inf), np.nan_to_num(high, nan=np.inf)], axis=1)
        project(
            x,
            np.ones_like(x),
            np.array([frame.lower[:n], frame.upper[:n]]),
            A,
            limits,
            np.zeros(n, dtype=bool),
        )
        is_moved, Z[:, :n] = np.isfinite(x).all(axis=1) & (x != Z[:, :n]).any(axis=1), x
        return (
            Fill(Z, fill.knots, fill.is_landing, fill.n_moves + 1).only(is_moved)
            if is_moved.any()
            else None
        )
