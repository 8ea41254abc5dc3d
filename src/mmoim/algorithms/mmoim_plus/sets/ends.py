"""With several objectives: ends become knots, and clones and the filling get their shares."""

import dataclasses
from collections import defaultdict
from typing import Any

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.evidence import Evidence, Finding
from mmoim.algorithms.mmoim_plus.front import BAND, Front
from mmoim.algorithms.mmoim_plus.lanes.allocator import Allocator, Source
from mmoim.algorithms.mmoim_plus.lanes.archive import Archive
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.ends import Ends, Lead
from mmoim.algorithms.mmoim_plus.lanes.pool import Pool
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning
from mmoim.algorithms.mmoim_plus.levels import DEFAULT_TOLERANCE, LOST
from mmoim.algorithms.mmoim_plus.sets.atlas import Atlas, Model
from mmoim.algorithms.mmoim_plus.sets.checks import NEARBY, Checks, LevelTest, LinkTest
from mmoim.algorithms.mmoim_plus.sets.choice import choose
from mmoim.algorithms.mmoim_plus.sets.cloning import Brood, Cloning
from mmoim.algorithms.mmoim_plus.sets.filling import Fill, Filling
from mmoim.algorithms.mmoim_plus.sets.scarcity import breadth, scarcity
from mmoim.algorithms.mmoim_plus.sets.tracing import Tracer
from mmoim.common.arrays import Bools, Floats, Ints, distinct, no_ids, where, without
from mmoim.kernels.lanes import state
from mmoim.kernels.lanes.state import Record

_LATEST_ENDS = 300
_BROOD = 32  # fewer clones wait for more, since each brood has its price


class SetEnds(Ends):
    def __init__(
        self, task: Task, chart: Chart, front: Front, archive: Archive, pool: Pool, tuning: Tuning
    ) -> None:
        super().__init__(task, chart, front, archive, pool, tuning)
        self._front, self._atlas = front, (atlas := Atlas(task, chart, front, archive, tuning))
        self._tracer = Tracer(task, chart, front, atlas, pool, tuning)
        self._checks = Checks(task, chart, front, archive, atlas)
        self._filling = Filling(task, chart, front, archive, atlas, pool, tuning)
        self._cloning, self._round_width = Cloning(task, front), 0
        self._owed_to_clones = self._need = self._ruggedness = 0.0
        self._followed: set[int] = set()  # points
        self._extremes: list[int] = []
        self._sideways: list[int] = []  # rows

    def aim(self, lanes: Ints, U: Floats) -> None:
        self._tracer.aim(lanes, U)

    def trace(self, allocator: Allocator) -> None:
        population, self._ruggedness = self._cloning.population, allocator.ruggedness
        self._tracer.grow(self._round_width, population.spacing * population.is_grown)

    def _enter(self, rows: Ints, ended: Record, hits: Ints) -> Bools:
        front, is_new, is_corrector = self._front, np.zeros(len(rows), bool), ended["precision"] > 0
        self._tracer.settle(ended[is_corrector])
        has_ended = (ended["ending"] != state.KNOWN) & (ended["best"] >= 0)
        is_exact = has_ended & (ended["ending"] == state.CONVERGED) & (front.leader != LOST)
        if len(exact := where(is_exact)):
            points, ways = self._tracer.landings(rows[exact], ended[exact])
            is_feasible, lags = np.isfinite(points[:, -1]), np.full(len(exact), np.inf)
            lags[is_feasible] = front.lags(points[is_feasible, len(self._chart.variables) :])
            is_exact[exact] = is_feasible & (is_corrector[exact] | (lags <= front.wanted))
            for k, point, way, lag in zip(exact.tolist(), points, ways, lags.tolist(), strict=True):
                if (
                    is_exact[k]
                    and not self._atlas.is_full
                    and not self._is_relabelled(int(rows[k]), int(hits[k]), point, way)
                ):
                    is_new[k] = self._enter_knot(int(rows[k]), int(hits[k]), point, way, lag)
        is_free = has_ended & (ended["source"] != Source.PREDICTED)
        if is_free.any():
            self._cloning.offer(ended["best"][is_free], are_optima=True)
        if len(rough := where(is_free & ~is_exact)):
            ended["ending"][rough] = state.HOPELESS
            new = self._rows_for(ended[rough], hits[rough])
            new["is_rough"], new["is_polished"] = True, ended["source"][rough] >= Source.NEIGHBOUR
            self._archive.add(
                new, self._pool.lanes.lowest[rows[rough]], front.heights(new["point"].copy())
            )
        return is_new

    def _is_relabelled(self, i: int, hits: int, point: Floats, ways: Floats) -> bool:
        """Such an end would tear the splines, so a corrector goes on from its proper labelling."""
        chart, lane, width = self._chart, self._pool.lanes.info[i], len(self._chart.variables)
        if not self._task.space.matching or lane["precision"] or not ways.any():
            return False
        self._atlas.refresh()
        if np.array_equal(
            U := chart.to_unit(point[np.newaxis, :width]), twin := self._atlas.aligned(U)
        ):
            return False
        start, stride = (
            np.append(chart.from_unit(twin), point[width:]),
            self._tracer.first_radius(lane),
        )
        self._tracer.correct(start[np.newaxis], np.array([-1]), np.array([stride]), lane["source"])
        self._archive.n_starts -= hits
        return True

    def _enter_knot(self, i: int, hits: int, point: Floats, ways: Floats, lag: float) -> bool:
        """True if a descent from afar has founded a family."""
        atlas, archive, lanes, m = self._atlas, self._archive, self._pool.lanes, len(ways)
        lane, z, has_ways = lanes.info[i], point[:-m], bool(ways.any())
        parent = int(lane["parent"]) if lane["source"] == Source.PREDICTED else -1
        if parent >= 0 and archive.merits[parent] == np.inf:  # its family was a copy
            return False
        shares = lanes.multipliers[i, -m:]
        slack = int(shares.argmin()) if parent >= 0 and shares.min() < 1e-9 else -1
        radius = self._tracer.first_radius(lane) * has_ways
        row = atlas.enter(point, ways, radius, slack, parent, lane["stride"])
        if row < len(archive.merits):
            if parent < 0:
                archive.visit(np.array([row]), np.array([hits]))
            elif slack >= 0 and has_ways:  # a set's very end
                atlas.move(row, point)
                self._filling.unlanded.append(row)
            return False
        new, family = self._rows_for(lanes.info[i : i + 1], hits), int(atlas.info["family"][row])
        new["error"] = DEFAULT_TOLERANCE * (not self._front.is_point)
        new["is_knot"], new["visits"] = True, parent < 0
        archive.add(new, z[np.newaxis], np.array([lag]))
        archive.attach(row, family)
        if has_ways:
            J = lanes.jacobian[i]
            known = lanes.matrix[i], lanes.curvature[i], lanes.units[i], J[1:-m]
            atlas.models[row] = Model(*map(np.copy, known))
            archive.pulls[row] = self._pulls(i, lanes.multipliers[i, 1:] @ J[1:] * lane["worth"], z)
            self._filling.unlanded.append(row)
        if atlas.info["is_doubted"][row]:
            self._checks.doubted.append((row, parent))
        if (is_founder := family == row and parent < 0) and lag <= DEFAULT_TOLERANCE:
            if lane["merit"] < state.INFEASIBLE:
                self._try_idle_variables(self.idle.test_for(row))
            self._send(self._checks.of_a_founder(row))
        elif self._task.space.matching:
            atlas.drop_if_a_copy(row)
        return is_founder

    def _send(self, test: Fill | Brood | LevelTest | LinkTest | None) -> int:
        if test is None:
            return 0
        Z = (
            self._chart.from_unit(self._atlas.aligned(test.U))
            if isinstance(test, Brood)
            else test.Z
        )
        self.probe(test, Z)
        return len(Z)

    def _hear_of(self, test: Any, ids: Ints) -> None:
        if isinstance(test, Fill):
            good, again = self._filling.hear(test, ids)
            self._cloning.offer(good)
            self._send(again)
        elif isinstance(test, Brood):
            self._owed_to_clones -= self._send(self._cloning.hear(test, ids))
        else:
            self._checks.hear(test, ids)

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
        """The wanted knots that are linked to others, and their filling."""
        atlas, filling = self._atlas, self._filling
        atlas.refresh()
        families = atlas.info["family"][atlas.wanted]
        linked = atlas.wanted[np.bincount(families)[families] > 1]
        is_wanted = self._archive.merits[filling.owners] <= self._front.wanted
        return np.append(self._archive.rows["point"][linked], filling.ids[is_wanted])

    def begin_round(self, width: int) -> None:
        tuning, scarce, self._round_width = self._tuning, scarcity(self._task, self._tuning), width
        self._atlas.refresh()
        self._filling.plan_if_due(width, 1 - 0.75 * scarce)
        room = (
            width
            - self._send(self._checks.of_links())
            - self._send(self._filling.take(width * 3 // 4))
        )
        share = tuning.least_clones + tuning.most_clones * max(self._need, scarce / 3)
        self._owed_to_clones = owed = min(self._owed_to_clones + share * width, width)
        if room > 0 and (owed >= min(width / 4, _BROOD) or not len(self._cloning.population.ids)):
            self._owed_to_clones -= self._clone(max(min(int(owed), room), 1))

    def takes_over(self, room: int) -> bool:
        """It does once a new descent could not end, or is of less use than clones."""
        task, n_rounds = self._task, (self._chart.n_real + 10) / 3
        last = self._tuning.late * self._need * task.budget + n_rounds * self._round_width
        is_late = task.budget - task.spent < min(last, task.budget / 2) and not self._front.is_point
        return is_late and bool(self._send(self._filling.take(room)) or self._clone(room))

    def _clone(self, n: int) -> int:
        cloning, rows = self._cloning, self._archive.rows
        cloning.update(self._traced())
        self._need = self._need_for_clones()
        is_early = self._tracer.n_running and breadth(self._task, self._tuning) < 1
        if len(self.neighbours) < 2 and not is_early and len(self._atlas.wanted):
            members = self._task.rng.permutation(cloning.unexplained).tolist()
            self._followed.update(points := [i for i in members if i not in self._followed][:4])
            self.neighbours += [Lead(point, cloning.population.spacing) for point in points]
        if len(self.neighbours) < 2:
            self._go_sideways()
        return self._send(cloning.breed(n, rows["point"][rows["visits"] > 0][-_LATEST_ENDS:]))

    def _need_for_clones(self) -> float:
        """From 0 to 1, by the members that no set explains, and the descents that end behind."""
        if self._front.leader == LOST or self._checks.level_pairs or not self._chart.n_real:
            return 1.0
        cloning, tuning = self._cloning, self._tuning
        need = tuning.unexplained * min(
            3 * len(cloning.unexplained) / max(len(cloning.population.ids), 1), 1
        )
        if self._tracer.n_running or not len(self._archive.merits):  # it is too early to tell
            need *= 0.1 + 0.9 * breadth(self._task, tuning)
        return max(need, self._ruggedness**3, self._front.is_point / 2)

    def _go_sideways(self) -> None:
        """Twice from a new end of the front, or from a lesser end beside which few have gone on."""
        archive, lags, front = self._archive, self._archive.merits, self._front
        for point in (
            front.ids[front.values.argmin(axis=0)].tolist() if len(self._atlas.wanted) else ()
        ):
            F = front.scaled(np.array([point, *self._extremes]))
            if (abs(F[1:] - F[0]).max(axis=1) > BAND[0]).all() and not self._tracer.n_running:
                self._extremes.append(point)
                self.neighbours += [Lead(point, 0.0, int(self._atlas.wanted[0]))] * 2
        is_lesser = (lags > self._front.wanted) & (lags < self._tuning.sideways_lag)
        rows = where(
            is_lesser & (archive.rows["visits"] > 0) & (archive.rows["source"] != Source.NEIGHBOUR)
        )
        for row in rows[lags[rows].argsort(kind="stable")].tolist():
            if (point := int(archive.rows["point"][row])) not in self._followed:
                self._followed.add(point)
                if (
                    self._chart.gaps(archive.places[row], archive.places[self._sideways]) < NEARBY
                ).sum() < 2:
                    self._sideways.append(row)
                    self.neighbours += [Lead(point, 0.0, row)] * 2
                    return

    def recall(self, earlier: Evidence) -> None:
        super().recall(earlier)
        self._atlas.restore()
        self._checks.level_pairs = [(first, second) for first, second in earlier.level_pairs]
        for one in earlier.optima:
            self._filling.restore(one)
        self._cloning.offer(
            np.array([one.point for one in earlier.optima], dtype=np.int64), are_optima=True
        )

    def forget_lanes(self) -> None:
        super().forget_lanes()
        self._tracer.n_running = 0

    def solutions(self) -> Ints:
        task, cloning, traced = self._task, self._cloning, self._traced()
        if self._front.leader == LOST:
            return no_ids()
        traced = traced[task.history.violation[traced] == 0]
        heard = without(
            distinct(np.append(cloning.heard, traced)), without(self._filling.outdated, traced)
        )
        return choose(task, self._front, cloning.population, heard, traced, self._atlas.aligned)

    def evidence(self) -> Evidence:
        archive, nothing = self._archive, np.zeros(len(self._archive.merits), np.int64)
        rows = where(archive.is_first & (archive.merits < np.inf)).tolist()
        found = list(map(self._as_a_set, rows, archive.findings(nothing, nothing)))
        sample, pairs = self._front.sample.tolist(), self._checks.level_pairs
        return Evidence(0, sample, found, (), archive.n_starts, self.idle.names, pairs)

    def _as_a_set(self, row: int, finding: Finding) -> Finding:
        """With its filling, and the mean of its knots' pulls."""
        knots = np.array(finding.knots, dtype=np.int64)
        if len(knots) < 2 or np.ptp(self._front.scaled(knots), axis=0).min() < DEFAULT_TOLERANCE:
            return dataclasses.replace(finding, knots=(), thickness=0.0)
        archive, filling, pulls = self._archive, self._filling, defaultdict[str, float](float)
        is_own = archive.rows["optimum"] == row
        for knot in where(is_own).tolist():
            for name, pull in archive.pulls.get(knot, {}).items():
                pulls[name] += pull / len(finding.knots)
        ids = filling.ids[is_own[filling.owners]].tolist()
        return dataclasses.replace(finding, filling=ids, thickness=0.0, pulls=dict(pulls))
