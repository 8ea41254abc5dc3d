"""With one objective: an end becomes a row of the archive, and raises some questions."""

from typing import Any

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.mmoim_plus.lanes.allocator import Allocator, Source
from mmoim.algorithms.mmoim_plus.lanes.archive import Archive
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.ends import Ends, Lead
from mmoim.algorithms.mmoim_plus.lanes.pool import Pool
from mmoim.algorithms.mmoim_plus.lanes.probes import HillTest, IdleTest
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning
from mmoim.algorithms.mmoim_plus.levels import EQUAL, Values, rounding
from mmoim.algorithms.mmoim_plus.optima.answer import Answer
from mmoim.algorithms.mmoim_plus.optima.valleys import Step, Valleys
from mmoim.common.arrays import Bools, Floats, Ints, where
from mmoim.kernels.lanes import state
from mmoim.kernels.lanes.state import Record
from mmoim.numerics.least_squares import standard_errors

_SAME = 1e-9
_THICKNESS = 1e-9  # of a valley, as a share of the rise beside it
_AT_A_KINK = 1e-9  # how far from one a smooth descent may end


class OptimumEnds(Ends):
    """A new optimum is tested for a hill, then for idle variables, and then for a valley."""

    def __init__(
        self, task: Task, chart: Chart, levels: Values, archive: Archive, pool: Pool, tuning: Tuning
    ) -> None:
        super().__init__(task, chart, levels, archive, pool, tuning)
        self.valleys = Valleys(task, chart, archive, tuning)
        self._steps: dict[int, Step] = {}  # along valleys, by lane
        self._after_idle: list[int] = []
        self._queued: set[int] = set()  # points that have been neighbours
        self._isolated: set[int] = set()  # rows

    def forget_lanes(self) -> None:
        super().forget_lanes()
        self._steps, self._after_idle = {}, []
        self._archive.rows["is_doubted"] = False

    def _look_for_a_hill(self, test: HillTest, home: Floats) -> None:
        if len(Z := test.points(self._chart, self._archive, self._task, home)):
            self.probe(test, Z)
        else:
            self._examine(test.row)

    def trace(self, allocator: Allocator) -> None:
        valleys, archive = self.valleys, self._archive
        if not (valleys.waiting or valleys.links):
            return
        steps, Z = valleys.take(allocator.valley_steps(len(self._steps)))
        if not steps:
            return
        info = self._pool.blank(len(steps))
        info["source"], info["parent"] = Source.PREDICTED, [step.row for step in steps]
        info["radius"] = [step.length for step in steps]
        info["leash"] = 1.5 * info["radius"]
        info["goal"] = [valleys.band(step.row)[1] for step in steps]
        info["target"] = archive.merits[archive.rows["optimum"][info["parent"]]]
        rows = self._pool.launch(info, Z, np.ones((1, self._chart.n_real)), is_urgent=True)
        self._steps.update(zip(rows.tolist(), steps, strict=True))

    def _enter(self, rows: Ints, ended: Record, hits: Ints) -> Bools:
        ending, is_free = ended["ending"], ended["leash"] == 0
        has_gone_on = (ended["source"] >= Source.NEIGHBOUR) & (ended["parent"] >= 0)
        for lane in ended[(ending == state.KNOWN) & has_gone_on]:
            self._supersede(lane, int(lane["home"]))
        for k in where((ending == state.KNOWN) & (ended["method"] != state.GATE)).tolist():
            self._keep_better_digits(int(rows[k]))
        if (is_rough := is_free & (ending == state.HOPELESS)).any():
            self._enter_rough(rows[is_rough], hits[is_rough])
        is_new = np.zeros(len(rows), dtype=bool)
        for k in where(~is_free | (ending == state.CONVERGED)).tolist():
            if is_free[k]:
                is_new[k] = self._enter_exact(int(rows[k]), int(hits[k]))
            else:
                self._hear_of_a_step(int(rows[k]))
        return is_new

    def _keep_better_digits(self, i: int) -> None:
        """Those of a lane that was ended at a known optimum when it had just passed it."""
        archive, lane, z = self._archive, self._pool.lanes.info[i], self._pool.lanes.lowest[i]
        if (
            lane["merit"] < archive.merits[row := lane["home"]]
            and not archive.rows["is_knot"][row]
            and self._chart.gaps(z, archive.places[[row]])[0] < _SAME
        ):
            archive.rows["point"][row], archive.merits[row] = lane["best"], lane["merit"]
            archive.places[row] = z

    def _enter_rough(self, rows: Ints, hits: Ints) -> None:
        lanes, archive = self._pool.lanes, self._archive
        ended = lanes.info[rows]
        is_kept = (ended["best"] >= 0) & (ended["source"] != Source.NEIGHBOUR)
        if not self._task.space.is_continuous:
            is_kept &= ~np.isin(ended["best"], archive.rows["point"])
        new = self._rows_for(ended, hits)
        new["is_rough"], new["is_polished"] = True, ended["source"] == Source.POLISH
        # Iterates may lie just outside the constraints. They are judged as if they did not.
        is_outside = (ended["value"] < ended["merit"]) & (ended["point"] >= 0)
        new["point"] = np.where(is_outside, ended["point"], ended["best"])
        places = np.where(is_outside[:, np.newaxis], lanes.x[rows], lanes.lowest[rows])
        if is_kept.any():
            archive.add(
                new[is_kept], places[is_kept], np.minimum(ended["value"], ended["merit"])[is_kept]
            )

    def _supersede(self, lane: Record, row: int) -> None:
        """The end from which a lane went on was none, if the lane has done better."""
        archive, parent = self._archive, int(lane["parent"])
        if parent < 0 or lane["source"] < Source.NEIGHBOUR or archive.merits[parent] == np.inf:
            return
        rows = archive.rows
        family = rows["optimum"] == rows["optimum"][parent]
        gain = archive.merits[parent] - archive.merits[row] - rounding(archive.merits[row])
        if family[row] or not (lane["source"] == Source.POLISH or gain > rows["error"][parent]):
            return
        if lane["source"] == Source.NEIGHBOUR:  # it stays, for later descents to end at
            rows["is_rough"][family] = rows["is_polished"][family] = True
            return
        if lane["source"] == Source.POLISH:
            rows["source"][row] = rows["source"][parent]
        archive.withdraw(parent, row)
        archive.merits[family] = np.inf

    def _enter_exact(self, i: int, hits: int) -> bool:
        """An exact end. True unless it is plainly a known one."""
        lanes, archive, levels, chart = self._pool.lanes, self._archive, self._levels, self._chart
        lane, z = lanes.info[i], lanes.lowest[i]
        if lane["merit"] >= state.INFEASIBLE:
            self._enter_rough(np.array([i]), np.array([hits]))
            return False
        other, gap, home = self._nearest(z, int(lane["best"]))
        new = self._rows_for(lanes.info[i : i + 1], hits)
        # On a rugged function, a descent may end in the finest ripple, however sure its method is.
        kinked = _AT_A_KINK * abs(lanes.jacobian[i, 0]).max(initial=0)
        least = (
            EQUAL * levels.unit
            if lane["is_rugged"] or lane["effort"]
            else min(kinked, EQUAL * levels.unit / 10)
        )
        new["error"], new["is_doubted"] = max(new["error"][0], least * (chart.n_real > 0)), True
        is_same = gap <= _SAME + min(10 * lane["length"], 1e-6)
        if is_same and lane["merit"] >= archive.merits[other]:
            archive.visit(np.array([other]), np.array([hits]))
            self._supersede(lane, other)
            return False
        (row,) = archive.add(new, z[np.newaxis], np.array([lane["merit"]])).tolist()
        self._supersede(lane, row)
        is_full_rank = self._describe(i, row)
        if (same := other if is_same else self.valleys.knot_beside(row)) >= 0:
            self._join(row, same)
            return False
        if is_full_rank:
            self._isolated.add(row)
        self._look_for_a_hill(HillTest(row, other if gap < np.inf else -1), home)
        return True

    def _nearest(self, z: Floats, point: int) -> tuple[int, float, Floats]:
        """The nearest wanted row, its distance, and its place with any items matched to these."""
        archive, chart, matching = self._archive, self._chart, self._task.space.matching
        if not len(rows := where(archive.is_wanted)):
            return -1, np.inf, z
        places = archive.places[rows]
        if matching:
            U = self._task.history.U
            rows = rows[self._levels.nearest(U[[point]], U[archive.rows["point"][rows]])[0]]
            places = chart.from_unit(
                self._levels.facing(archive.rows["point"][rows[0]], U[point])[np.newaxis]
            )
        at = (gaps := chart.gaps(z, places)).argmin()
        return int(rows[at]), float(gaps[at]), places[at].copy()

    def _join(self, row: int, other: int) -> None:
        """An end is part of a known optimum, and gives a lone one its point if that is better."""
        archive = self._archive
        first = int(archive.rows["optimum"][other])
        if archive.merits[row] < archive.merits[first] and not archive.rows["is_knot"][first]:
            archive.move(first, row)
        archive.withdraw(row, other)

    def _describe(self, i: int, row: int) -> bool:
        """Note the bounds' multipliers and a fit's errors. True if its rank rules out a valley."""
        lanes, chart, history = self._pool.lanes, self._chart, self._task.history
        lane, n, J = lanes.info[i], chart.n_real, lanes.jacobian[i]
        if (
            not n
            or lane["point"] < 0
            or (lane["effort"] and lane["method"] == state.EVOLVE and not J.any())
        ):
            return False
        first, x = len(J) - history.n_residuals, lanes.lowest[i, :n]
        scales, residuals = chart.scales(history.X[[lane["best"]]])[0], lanes.values[i, first:]
        slopes = 2 * residuals @ J[first:] if history.n_residuals else J[0]
        slopes = slopes + lanes.multipliers[i, 1:first] @ J[1:first]
        if pulls := self._pulls(i, slopes, x):
            self._archive.pulls[row] = pulls
        if not history.n_residuals or not np.isfinite(residuals).all():
            return False
        kept = np.delete(np.arange(len(residuals)), list(history.masked or ()))
        doubts = np.nan_to_num(lanes.doubt[i], posinf=0) if lane["is_central"] else np.zeros(n)
        if not lane["is_given"]:  # forward differences keep half of the digits
            doubts = np.maximum(
                doubts,
                lane["noise"] ** (2 / 3 if lane["is_central"] else 1 / 2)
                * np.linalg.norm(J[first:], axis=0),
            )
        errors = standard_errors(J[first + kept], residuals[kept], doubts)
        self._archive.standard_errors[row] = chart.by_name(errors * scales)
        if lane["is_stale"]:  # Broyden's updates say nothing of the rank, so other ends must
            return not self._archive.rows["is_knot"].any()
        # With a spare row, errors are finite if the rank is full.
        J, safety = np.vstack([J[first + kept], np.zeros(n)]), 1 if lane["is_central"] else 10
        return bool(np.isfinite(standard_errors(J, np.ones(len(J)), safety * doubts)).all())

    def _hear_of(self, test: Any, ids: Ints) -> None:
        archive, levels = self._archive, self._levels
        if archive.merits[test.row] == np.inf:
            return
        if test.other >= 0 and archive.merits[test.other] == np.inf:
            test.other = int(archive.rows["optimum"][test.other])
        if (lower := test.lower_point(ids, levels, archive)) >= 0:
            self.leads.append(Lead(lower, 0.0, test.row))
            archive.rows["is_rough"][test.row] = archive.rows["is_polished"][test.row] = True
        elif test.other == test.row or test.is_parted(ids, levels, archive):
            self._examine(test.row)
        elif (
            archive.rows["is_knot"][test.other]
            and archive.merits[test.row] <= self.valleys.band(test.other)[1]
        ):
            archive.merge(test.row, test.other)
            archive.rows["is_knot"][test.row] = True
        else:
            self._join(test.row, test.other)

    def _examine(self, row: int) -> None:
        """What the answer is to say of a new optimum."""
        archive = self._archive
        archive.rows["is_doubted"][row] = False
        if not archive.is_wanted[row]:
            return
        if archive.is_best[row]:
            self._try_idle_variables(self.idle.test_for(row))
        self._after_idle.append(row)
        if not any(isinstance(test, IdleTest) and not test.together for test, _ in self._tests):
            self._spread()

    def _after_idleness(self, test: IdleTest) -> None:
        archive, chart = self._archive, self._chart
        if (
            self.idle.is_idle[chart.variables].any() and not test.together
        ):  # ends that differ only in those are one
            rows = where(archive.is_wanted & archive.is_first)
            for k, row in enumerate(rows.tolist()):
                gaps = chart.gaps(archive.places[row], archive.places[rows[:k]])
                gaps[archive.merits[rows[:k]] == np.inf] = np.inf
                if gaps.min(initial=np.inf) < np.inf:
                    self._look_for_a_hill(
                        HillTest(row, other := int(rows[gaps.argmin()])), archive.places[other]
                    )
                    archive.rows["is_doubted"][row] = True
            self._after_idle = rows[:1].tolist()
        self._spread()

    def _spread(self) -> None:
        """From new optima, along any valley and to their discrete neighbours."""
        rows, self._after_idle = self._after_idle, []
        for row in rows:
            if self._archive.merits[row] == np.inf or self._archive.rows["is_knot"][row]:
                continue
            if self._chart.n_real and row not in self._isolated:
                self.valleys.examine(row)
            if not self._task.space.is_continuous:
                self._queue_neighbours(row)

    def _queue_neighbours(self, row: int) -> None:
        """Those that are equal are other designs. The next best may be, with other real values."""
        task, archive, levels = self._task, self._archive, self._levels
        u = task.history.U[archive.rows["point"][row]]
        U = task.space.neighbours(u, 0)[0]
        ids = task.history.find(U[levels.seen(U - u).any(axis=1)])
        ids = ids[(ids >= 0) & ~np.isnan(task.history.violation[ids])]
        merits = levels.heights(ids)
        order = merits.argsort(kind="stable")
        n_equal = (
            merits
            <= archive.merits[row] + archive.rows["error"][row] + rounding(archive.merits[row])
        ).sum()
        n_refits = min(
            self._tuning.refits * (self._chart.n_real > 0), (merits < state.FAILED).sum()
        )
        room = max(2 * task.size - len(self.neighbours) - int(archive.is_wanted.sum()), 0)
        self._queued.add(int(archive.rows["point"][row]))
        for point in ids[order[: min(max(n_equal, n_refits), room)]].tolist():
            if point not in self._queued:
                self._queued.add(point)
                self.neighbours.append(Lead(point, 0.0, row))

    def _hear_of_a_step(self, i: int) -> None:
        lanes, step, archive = self._pool.lanes, self._steps.pop(i), self._archive
        lane = lanes.info[i]
        if archive.merits[step.row] == np.inf:
            return
        rise = lane["first_merit"] - archive.merits[step.row]
        if step.is_guess and 0 <= rise < state.INFEASIBLE:
            archive.rows["thickness"][step.row] = _THICKNESS * rise
        if lane["merit"] < self.valleys.band(step.row)[0]:
            self.leads.append(Lead(int(lane["best"]), step.length, step.row))
        elif not (step.is_guess and self.valleys.lengthens(step, rise)):
            self.valleys.hear(
                step, lanes.start[i], lanes.lowest[i].copy(), int(lane["best"]), lane["merit"]
            )

    def _answer(self) -> Answer:
        leads = [lead.point for lead in self.leads if lead.parent < 0]
        return Answer(self._task, self._levels, self._archive, self._pool.lanes.info, leads)

    def solutions(self) -> Ints:
        return self._answer().solutions()

    def evidence(self) -> Evidence:
        answer, sample = self._answer(), self._levels.sample.tolist()
        optima, n_starts = answer.findings()
        return Evidence(0, sample, optima, answer.unfinished, n_starts, self.idle.names)
