"""With several objectives: ends become knots, correctors spread from them, and clones do the rest."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.mmoim_plus.front import LEAST_GAIN, ON_THE_FRONT, Front
from mmoim.algorithms.mmoim_plus.lanes.allocator import Allocator, Source
from mmoim.algorithms.mmoim_plus.lanes.archive import Archive
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.ends import Ends, Lead
from mmoim.algorithms.mmoim_plus.lanes.pool import Pool
from mmoim.algorithms.mmoim_plus.lanes.probes import ON_THE_WAY, IdleTest
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning
from mmoim.algorithms.mmoim_plus.levels import DEFAULT_TOLERANCE, LOST
from mmoim.algorithms.mmoim_plus.sets.atlas import Atlas, Model
from mmoim.algorithms.mmoim_plus.sets.choice import choose
from mmoim.algorithms.mmoim_plus.sets.cloning import Brood, Cloning
from mmoim.algorithms.mmoim_plus.sets.filling import Fill, Filling
from mmoim.common.arrays import Bools, Floats, Ints, distinct, no_ids, where, without
from mmoim.kernels.atlas.growing import EXHAUSTED
from mmoim.kernels.lanes import state
from mmoim.kernels.lanes.state import Record
from mmoim.kernels.lanes.tangents import tangents

_NEARBY = 0.1  # between designs; and half of that between trade-offs
_LATEST_ENDS = 300


class _Level(NamedTuple):
    """Is the way level from a new family's first knot to another's design for its trade-off?

    The set then has more dimensions than the front, as where only a sum of variables matters.
    """

    row: int
    twin: int


class _Links(NamedTuple):
    """Does a hill lie halfway between some knots and their parents or partners? If not, `F` does."""

    pairs: Ints
    F: Floats


class SetEnds(Ends):
    def __init__(
        self, task: Task, chart: Chart, front: Front, archive: Archive, pool: Pool, tuning: Tuning
    ) -> None:
        super().__init__(task, chart, front, archive, pool, tuning)
        self._front, self._atlas = front, Atlas(task, chart, front, archive, tuning)
        self._filling = Filling(task, chart, front, archive, self._atlas, pool, tuning)
        self._cloning, self._level_pairs = Cloning(task, front), list[tuple[int, int]]()
        self._width, self._n_correctors, self._refined_at = 0, 0, 0
        self._owed_to_clones, self._need, self._ruggedness = 0.0, 0.0, 0.0
        self._on_correctors, self._sideways = 0, list[int]()
        self._doubted: list[tuple[int, int]] = []
        self._followed: set[int] = set()

    @property
    def _lead(self) -> float:
        """From 0 to 1: how far few variables and few gradients favour clones over descents."""
        task, tuning, n = self._task, self._tuning, len(self._task.space.free)
        gradients = task.budget / (1 if task.history.has_jacobians else n + 1)
        needed = tuning.gradients * tuning.power ** (self._atlas.dimension - 1)
        return float(self._thickness / (1 + (gradients / needed) ** 3))

    @property
    def _thickness(self) -> float:
        """From 0 to 1: how easily a random step lands on a set, by the dimensions that it lacks."""
        lacking = len(self._task.space.free) + 1 - (self._task.n_obj or 2)
        return min(self._tuning.lacking / max(lacking, 1), 1) ** 2

    # Goals

    def aim(self, lanes: Ints, U: Floats) -> None:
        """At a start's own trade-off or, from far behind, at the one on its way to the ideal."""
        front, history, rng = self._front, self._task.history, self._task.rng
        origin, units = front.axes()
        scaled, mixes = rng.random((len(U), len(units))), np.full(len(U), self._tuning.mix)
        ids, info = history.find(U), self._pool.lanes.info[lanes]
        ends = rng.dirichlet(np.full(len(units), 0.3), len(U))
        if front.leader != LOST and len(own := where((ids >= 0) & (history.violation[ids] == 0))):
            scaled[own] = front.scaled(ids[own])
            is_near = (front.heights(ids[own]) <= front.wanted) & (not front.is_point)
            mixes[own[is_near]] = self._tuning.near_mix
        # A set that lags may be the best at one of its ends.
        is_sideways = (rng.random(len(U)) < self._tuning.sideways) | (
            (info["source"] == Source.NEIGHBOUR) & (info["parent"] >= 0)
        )
        scaled[is_sideways], mixes[is_sideways] = ends[is_sideways], self._tuning.near_mix
        scaled /= np.maximum(scaled.max(axis=1, keepdims=True), 1)
        self._pool.lanes.info["coarseness"][lanes] = self._tuning.precision * (
            1 + self._tuning.lead_precision * self._lead
        )
        self._pool.aim(lanes, origin + units * scaled, units, mixes)

    def _correct(self, points: Floats, parents: Ints, strides: Floats, source: Any) -> Ints:
        """Start descents that are to end near these points, at their trade-offs."""
        chart, pool, units = self._chart, self._pool, self._front.units
        info, Z = pool.blank(len(points)), chart.clipped(points[:, : len(chart.variables)])
        info["source"], info["parent"], info["was_smooth"] = source, parents, True
        info["stride"] = info["radius"] = strides
        info["precision"] = self._tuning.correction * strides
        lanes = pool.launch(info, Z, np.ones((1, chart.n_real)), is_urgent=True)
        pool.aim(lanes, points[:, len(chart.variables) :], units, np.full(len(Z), LEAST_GAIN / 5))
        for i, parent in zip(lanes.tolist(), parents.tolist(), strict=True):
            pool.lanes.matrix[i] = 0.0
            if model := self._atlas.models.get(parent):
                growth = (units / model.units).sum() / len(units)
                pool.lanes.matrix[i], pool.lanes.curvature[i] = (
                    model.matrix * growth,
                    model.curvature / growth,
                )
        self._n_correctors += len(lanes)
        return lanes

    def trace(self, allocator: Allocator) -> None:
        atlas, task, tuning, population = (
            self._atlas,
            self._task,
            self._tuning,
            self._cloning.population,
        )
        self._ruggedness = allocator.ruggedness
        atlas.refresh()
        if not len(atlas.wanted) or atlas.is_full:
            return
        if (
            not len(atlas.open)
            and task.spent > self._refined_at
            and task.progress > tuning.refining + tuning.lead_refining * self._lead
        ):
            self._refined_at = task.spent
            atlas.refine()
        if self._on_correctors >= tuning.traced * (1 - self._lead * tuning.yielding) * task.spent:
            return
        share = tuning.tracing + (tuning.tracing_late - tuning.tracing) * task.progress
        each = 1 if task.history.has_jacobians else self._chart.n_real + 1
        if (n := math.ceil(share * self._width / each) - self._n_correctors) > 0 and len(
            atlas.open
        ):
            points, parents = atlas.propose(
                n, tuning.least_stride * population.spacing * population.is_grown
            )
            if len(parents):
                ways = self._chart.ways(
                    self._archive.places[parents], points[:, : len(self._chart.variables)]
                )
                self._correct(points, parents, np.linalg.norm(ways, axis=1), Source.PREDICTED)

    # Ends

    def _enter(self, rows: Ints, ended: Record, hits: Ints) -> Bools:
        front, is_new = self._front, np.zeros(len(rows), dtype=bool)
        is_corrector = ended["precision"] > 0
        self._n_correctors -= int(is_corrector.sum())
        self._on_correctors += int(ended["n_spent"] @ is_corrector)
        has_ended = (ended["ending"] != state.KNOWN) & (ended["best"] >= 0)
        is_exact = has_ended & (ended["ending"] == state.CONVERGED) & (front.leader != LOST)
        if len(exact := where(is_exact)):
            points, ways = self._landings(rows[exact], ended[exact])
            lags = front.lags(points[:, len(self._chart.variables) :])
            is_exact[exact] = is_corrector[exact] | (lags <= front.wanted)
            for k, point, way, lag in zip(exact.tolist(), points, ways, lags.tolist(), strict=True):
                if is_exact[k] and lag < np.inf:
                    is_new[k] = self._enter_knot(int(rows[k]), int(hits[k]), point, way, lag)
            self._atlas.merge_families()
        is_free = has_ended & (ended["source"] != Source.PREDICTED)
        if is_free.any():
            self._cloning.offer(ended["best"][is_free], are_optima=True)
        if len(rough := where(is_free & ~is_exact)):
            ended["ending"][rough] = state.HOPELESS
            new = self._rows_for(ended[rough], hits[rough])
            new["is_rough"], new["is_polished"] = True, ended["source"][rough] >= Source.NEIGHBOUR
            self._archive.add(
                new, self._pool.lanes.lowest[rows[rough]], front.heights(ended["best"][rough])
            )
        return is_new

    def _landings(self, rows: Ints, ended: Record) -> tuple[Floats, Floats]:
        """Where the lanes' models have their ends, and the tangents there; else their best points."""
        lanes, F = self._pool.lanes, self._task.history.F[ended["best"]]
        points = np.hstack([lanes.lowest[rows], F])
        ways = np.zeros((len(rows), F.shape[1], points.shape[1]))
        is_smooth = (ended["method"] == state.SMOOTH) | (ended["effort"] == 0)
        if len(
            own := where(
                is_smooth & (ended["n_precise"] + ended["precision"] > 0) & ~ended["is_restoring"]
            )
        ):
            modelled, tangent = points[own], ways[own]
            tangents(lanes, rows[own], self._chart.frame, modelled, tangent)
            is_finite = np.isfinite(modelled.sum(axis=1) + tangent.sum(axis=(1, 2)))
            points[own[is_finite]], ways[own[is_finite]] = modelled[is_finite], tangent[is_finite]
        points[where(~ways.any(axis=(1, 2)) & (ended["merit"] >= state.INFEASIBLE)), -1] = np.nan
        return points, ways

    def _enter_knot(self, i: int, hits: int, point: Floats, ways: Floats, lag: float) -> bool:
        atlas, archive, chart, lanes = self._atlas, self._archive, self._chart, self._pool.lanes
        lane, z, m = lanes.info[i], point[: len(chart.variables)], len(ways)
        has_ways, is_predicted = bool(ways.any()), lane["source"] == Source.PREDICTED
        radius = (
            min(
                self._tuning.first_stride * (1 + self._tuning.lead_stride * self._lead),
                self._tuning.extent_stride * lane["extent"],
            )
            * has_ways
        )
        if self._task.space.matching and has_ways and not lane["precision"]:
            atlas.refresh()
            if not np.array_equal(U := chart.to_unit(z[np.newaxis]), twin := atlas.aligned(U)):
                # A relabelled copy would tear the splines.
                relabelled = np.hstack([chart.from_unit(twin), point[np.newaxis, -m:]])
                self._correct(relabelled, np.array([-1]), np.array([radius]), lane["source"])
                archive.n_starts -= hits
                return False
        if atlas.is_full:
            return False
        shares = lanes.multipliers[i, -m:]
        slack = int(shares.argmin()) if is_predicted and shares.min() < 1e-9 else -1
        parent = int(lane["parent"]) if is_predicted else -1
        row = atlas.enter(point, ways, radius, slack, parent, lane["stride"])
        if row < len(archive.merits):
            if not is_predicted:
                archive.visit(np.array([row]), np.array([hits]))
            elif slack >= 0 and has_ways:  # a set's very end
                atlas.move(row, point)
                self._filling.unlanded.append(row)
            return False
        new = self._rows_for(lanes.info[i : i + 1], hits)
        new["error"], new["is_knot"], new["visits"] = (
            DEFAULT_TOLERANCE * (not self._front.is_point),
            True,
            not is_predicted,
        )
        archive.add(new, z[np.newaxis], np.array([lag]))
        if has_ways:
            J = lanes.jacobian[i]
            atlas.models[row] = Model(
                lanes.matrix[i].copy(),
                lanes.curvature[i].copy(),
                lanes.units[i].copy(),
                J[1:-m].copy(),
            )
            archive.pulls[row] = self._pulls(i, lanes.multipliers[i, 1:] @ J[1:] * lane["worth"], z)
            self._filling.unlanded.append(row)
        if atlas.knots.info["is_doubted"][row]:
            self._doubted.append((row, parent))
        if not (is_founder := atlas.knots.info["family"][row] == row) or is_predicted:
            return False
        if lag <= DEFAULT_TOLERANCE and lane["merit"] < state.INFEASIBLE:
            self._try_idle_variables(self.idle.test_for(row))
        if lag <= DEFAULT_TOLERANCE:
            self._look_for_level_ground(row)
        return bool(is_founder)

    def _look_for_level_ground(self, row: int) -> None:
        atlas, chart, width = self._atlas, self._chart, len(self._chart.variables)
        point, others = atlas.knots.points[row], atlas.wanted
        changes = (atlas.knots.points[others, width:] - point[width:]) / self._front.units
        others = others[np.ptp(changes, axis=1) < _NEARBY]
        gaps = chart.gaps(point[:width], self._archive.places[others])
        if not _NEARBY < gaps.min(initial=np.inf) < np.inf or self._front.is_point:
            return
        twin = others[[gaps.argmin()]]
        way = chart.ways(point[:width], atlas.at(twin, point[np.newaxis, width:])[0, :width])
        if np.linalg.norm(way) < _NEARBY:
            return
        atlas.knots.info["tries"][row] = EXHAUSTED
        self.probe(_Level(row, int(twin[0])), chart.clipped(point[:width] + ON_THE_WAY * way))

    def _hear_of_level_ground(self, test: _Level, ids: Ints) -> None:
        knots, history, points = self._atlas.knots, self._task.history, self._archive.rows["point"]
        own = knots.points[test.row, len(self._chart.variables) :]
        # Over a fold, the way to a twin stays on the front, but not at this trade-off.
        rises = np.where(
            self._front.heights(ids, is_lenient=True) < state.INFEASIBLE,
            abs((history.F[ids] - own) / self._front.units).max(axis=1),
            np.inf,
        )
        if rises.max() > 3 * ON_THE_FRONT:
            knots.info["tries"][test.row] = 0
            return
        self._level_pairs.append((int(points[test.row]), int(points[test.twin])))
        self._archive.merge(test.row, test.twin)

    def _check_links(self) -> None:
        if pairs := self._doubted + self._atlas.take_partners():
            self._doubted, width = [], len(self._chart.variables)
            points = self._atlas.halfway(*np.array(pairs).T.copy())
            self.probe(
                _Links(np.array(pairs), points[:, width:]), self._chart.clipped(points[:, :width])
            )

    def _hear_of_links(self, test: _Links, ids: Ints) -> None:
        """A bend costs less than what the two knots trade. A hill between two sets costs more."""
        history, units = self._task.history, self._front.units
        ends = self._atlas.knots.points[test.pairs, len(self._chart.variables) :] / units
        rises = ((history.F[ids] - test.F) / units).mean(axis=1)
        is_hill = (ids != LOST) & (
            rises > self._tuning.hill * abs(ends[:, 0] - ends[:, 1]).max(axis=1) + ON_THE_FRONT
        )
        self._atlas.knots.info["is_doubted"][test.pairs[:, 0]] = False
        for row, parent in test.pairs[is_hill].tolist():
            self._atlas.sever(row, parent)
        for row, partner in test.pairs[~is_hill & (ids != LOST)].tolist():
            self._atlas.join(row, partner)

    def _hear_of(self, test: Any, ids: Ints) -> None:
        if isinstance(test, Fill):
            good, again = self._filling.hear(test, ids)
            self._cloning.offer(good)
            self._send(again)
        elif isinstance(test, _Links):
            self._hear_of_links(test, ids)
        elif isinstance(test, Brood):
            if brood := self._cloning.hear(test, ids):
                self._owed_to_clones -= len(brood.U)
                self._send(brood)
        else:
            self._hear_of_level_ground(test, ids)

    def _after_idleness(self, test: IdleTest) -> None:
        """Families that differ only in those will meet as they grow."""

    # Rounds

    def _send(self, points: Fill | Brood | None) -> int:
        if points is None:
            return 0
        Z = (
            points.Z
            if isinstance(points, Fill)
            else self._chart.from_unit(self._atlas.aligned(points.U))
        )
        self.probe(points, Z)
        return len(Z)

    def hear(self, valid: Ints, samples: Ints, outsiders: Ints) -> None:
        cloning = self._cloning
        cloning.steering.hear(valid)
        if len(samples):
            cloning.offer(samples)
        if len(outsiders):
            if len(outsiders) > len(valid) / 2:
                cloning.population.adopt(outsiders)
            cloning.offer(outsiders)
            cloning.update(self._traced())

    def _traced(self) -> Ints:
        """The knots that are linked to others, and their filling."""
        atlas, filling = self._atlas, self._filling
        atlas.refresh()
        families = atlas.knots.info["family"][atlas.wanted]
        linked = atlas.wanted[np.bincount(families)[families] > 1]
        is_wanted = self._archive.merits[filling.owners] <= self._front.wanted
        return np.append(self._archive.rows["point"][linked], filling.ids[is_wanted])

    def begin_round(self, width: int) -> None:
        tuning, self._width = self._tuning, width
        self._atlas.refresh()
        self._check_links()
        self._filling.plan_if_due(width, 1 - tuning.lead_fill * self._lead)
        room = width - self._send(self._filling.take(width * 3 // 4))
        share = max(
            tuning.least_clones + (tuning.most_clones - tuning.least_clones) * self._need,
            tuning.lead_clones * self._lead,
        )
        self._owed_to_clones = min(self._owed_to_clones + share * width, width)
        if room > 0 and (
            self._owed_to_clones >= min(width / 4, tuning.brood)
            or not len(self._cloning.population.ids)
        ):
            self._owed_to_clones -= self._clone(max(min(int(self._owed_to_clones), room), 1))

    def takes_over(self, room: int) -> bool:
        task, n = self._task, self._chart.n_real
        left = task.budget - task.spent
        is_late = (
            left
            < self._tuning.late * self._need * task.budget
            + self._tuning.ending * (n + 10) * self._width
        )
        return (
            is_late
            and task.progress > 0.5
            and not self._front.is_point
            and bool(self._send(self._filling.take(room)) or self._clone(room))
        )

    def _clone(self, n: int) -> int:
        """Clones get the larger a share of each round, the more of the population no set explains."""
        cloning, rows, tuning = self._cloning, self._archive.rows, self._tuning
        cloning.update(self._traced())
        members, unexplained = cloning.population.ids, cloning.unexplained
        need = tuning.cloning * len(unexplained) / max(len(members), 1)
        need = min(need, 1) * tuning.unexplained
        if self._n_correctors or not len(rows):  # some such members are normal while sets grow
            need = min(need, 1) * (
                tuning.unsettled + (tuning.unsettled_low - tuning.unsettled) * self._thickness
            )
        is_traceable = self._front.leader != LOST and not self._level_pairs
        self._need = (
            min(max(need, self._ruggedness**tuning.rough_clones, self._front.is_point / 2), 1)
            if is_traceable
            else 1.0
        )
        if len(self.neighbours) < 2 and not self._n_correctors and len(self._atlas.wanted):
            points = [
                point
                for point in self._task.rng.permutation(unexplained).tolist()
                if point not in self._followed
            ][:4]
            self._followed.update(points)
            self.neighbours += [Lead(point, cloning.population.spacing) for point in points]
        if len(self.neighbours) < 2:
            self._go_sideways()
        return self._send(cloning.breed(n, rows["point"][rows["visits"] > 0][-_LATEST_ENDS:]))

    def _go_sideways(self) -> None:
        """From the best lesser ends, beside which few have gone on so."""
        archive, chart = self._archive, self._chart
        rows = where(
            (archive.merits > self._front.wanted)
            & (archive.merits < self._tuning.sideways_lag)
            & (archive.rows["visits"] > 0)
            & (archive.rows["source"] != Source.NEIGHBOUR)
        )
        for row in rows[archive.merits[rows].argsort(kind="stable")].tolist():
            if (point := int(archive.rows["point"][row])) in self._followed:
                continue
            self._followed.add(point)
            if (
                chart.gaps(archive.places[row], archive.places[self._sideways]) < _NEARBY
            ).sum() < self._tuning.sideways_tries:
                self._sideways.append(row)
                self.neighbours += [Lead(point, 0.0, row)] * 2
                return

    # The answer

    def recall(self, earlier: Evidence) -> None:
        super().recall(earlier)
        atlas, filling, history = self._atlas, self._filling, self._task.history
        atlas.restore()
        self._level_pairs = [(first, second) for first, second in earlier.level_pairs]
        rows = self._archive.rows
        for one in earlier.optima:
            if one.knots and len(ids := np.array(one.filling, dtype=np.int64)):
                knots = where(rows["is_knot"] & np.isin(rows["point"], one.knots))
                nearest = self._front.nearest(history.U[ids], history.U[rows["point"][knots]])[0]
                filling.ids, filling.owners = (
                    np.append(filling.ids, ids),
                    np.append(filling.owners, knots[nearest]),
                )
        self._cloning.offer(
            np.array([one.point for one in earlier.optima], dtype=np.int64), are_optima=True
        )

    def forget_lanes(self) -> None:
        super().forget_lanes()
        self._n_correctors = 0

    def solutions(self) -> Ints:
        front, traced = self._front, self._traced()
        if front.leader == LOST:
            return no_ids()
        traced = traced[self._task.history.violation[traced] == 0]
        heard = without(
            distinct(np.append(self._cloning.heard, traced)),
            without(self._filling.outdated, traced),
        )
        return choose(
            self._task, front, self._cloning.population, heard, traced, self._atlas.aligned
        )

    def evidence(self) -> Evidence:
        archive, filling, nothing = (
            self._archive,
            self._filling,
            np.zeros(len(self._archive.merits), np.int64),
        )
        self._atlas.refresh()
        optima, found = archive.rows["optimum"], []
        rows = where(archive.is_first & (archive.merits < np.inf)).tolist()
        for row, one in zip(rows, archive.findings(nothing, nothing), strict=True):
            pulls: dict[str, float] = {}
            if one.knots:
                for knot in (knots := where(optima == row)).tolist():
                    for name, pull in archive.pulls.get(knot, {}).items():
                        pulls[name] = pulls.get(name, 0.0) + pull / len(knots)
            is_traced = len(one.knots) > 1
            ids = filling.ids[optima[filling.owners] == row].tolist() if is_traced else ()
            found.append(
                dataclasses.replace(
                    one,
                    knots=one.knots if is_traced else (),
                    filling=ids,
                    thickness=0.0,
                    pulls=pulls,
                )
            )
        sample = self._front.sample.tolist()
        return Evidence(0, sample, found, (), archive.n_starts, self.idle.names, self._level_pairs)
