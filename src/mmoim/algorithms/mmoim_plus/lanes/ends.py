"""What becomes of a lane that has ended, whatever the number of objectives."""

import logging
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.mmoim_plus.lanes.allocator import INDEPENDENT, Allocator
from mmoim.algorithms.mmoim_plus.lanes.archive import ROW, Archive
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.jacobians import JacobianTest
from mmoim.algorithms.mmoim_plus.lanes.pool import LOG, Pool
from mmoim.algorithms.mmoim_plus.lanes.probes import IdleTest, IdleVariables, Results
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning
from mmoim.algorithms.mmoim_plus.levels import Levels
from mmoim.common.arrays import Bools, Floats, Ints, where
from mmoim.common.errors import JacobianError
from mmoim.kernels.lanes import state
from mmoim.kernels.lanes.state import Record

RESUMED = 1e-3
"""The room of a descent that goes on from an earlier end."""


class Lead(NamedTuple):
    """A point from which a descent should go on, its room, and the row that it may better."""

    point: int
    room: float
    parent: int = -1


class Ends(ABC):
    """It enters ends into the archive, sends out the probes that they call for, and has the answer.

    Attributes:
        leads: These are followed at once.
        neighbours: Leads that wait for their share of the budget.
        complaint: What is wrong with the user's Jacobian.
    """

    def __init__(
        self, task: Task, chart: Chart, levels: Levels, archive: Archive, pool: Pool, tuning: Tuning
    ) -> None:
        self._task, self._chart, self._levels, self._archive = task, chart, levels, archive
        self._pool, self._tuning = pool, tuning
        self.idle = IdleVariables(task, levels, archive)
        self.leads: list[Lead] = []
        self.neighbours: list[Lead] = []
        self.complaint: JacobianError | None = None
        self._tests: list[tuple[Any, Ints]] = []

    @abstractmethod
    def _enter(self, rows: Ints, ended: Record, hits: Ints) -> Bools:
        """Lanes that have ended, and how many independent starts each is. Which ends are new."""

    @abstractmethod
    def _hear_of(self, test: Any, ids: Ints) -> None:
        """The results of a probe of its own."""

    @abstractmethod
    def trace(self, allocator: Allocator) -> None:
        """Start descents where sets or valleys are predicted to go on."""

    @abstractmethod
    def solutions(self) -> Ints: ...

    @abstractmethod
    def evidence(self) -> Evidence:
        """But for the number of points."""

    def aim(self, lanes: Ints, U: Floats) -> None:  # noqa: B027
        """Give new lanes what they are to minimise, if that is not simply the objective."""

    def begin_round(self, width: int) -> None:  # noqa: B027
        """Send out the points that go ahead of the descents'."""

    def takes_over(self, room: int) -> bool:
        """Whether it has filled some of a round that would otherwise go to new descents."""
        return False

    def hear(self, valid: Ints, samples: Ints, outsiders: Ints) -> None:  # noqa: B027
        """Of all new points that did not fail, and of those among them that are no lane's."""

    def _after_idleness(self, test: IdleTest) -> None:  # noqa: B027
        """Go on, now that the idle variables are known."""

    def recall(self, earlier: Evidence) -> None:
        """Take up what an earlier search had learnt."""
        archive, idle, space = self._archive, self.idle, self._task.space
        archive.n_starts, idle.is_known = earlier.n_starts, earlier.idle is not None
        idle.is_idle = np.isin(space.names, earlier.idle or ())
        self._levels.set_free(idle.is_idle[space.owners])
        self._chart.frame.matters[:] = ~idle.is_idle[self._chart.variables]
        for one in earlier.optima:
            points = np.array(list(dict.fromkeys([one.point, *one.knots])))
            first = archive.restore(
                one, points, self._chart.from_unit(self._task.history.U[points])
            )
            idle.first = first if one.is_tried and archive.is_best[first] else idle.first
        self.leads += [Lead(point, RESUMED) for point in earlier.unfinished]

    def forget_lanes(self) -> None:
        self._tests = []

    def probe(self, test: Any, Z: Floats) -> None:
        self._tests.append((test, self._pool.probe(Z)))

    def check_the_jacobian(self, test: JacobianTest) -> None:
        self.probe(test, test.points(self._task, self._chart))

    def _try_idle_variables(self, test: IdleTest | None) -> None:
        if test:
            self.probe(test, self._chart.from_unit(self.idle.points(test)))

    def harvest(self) -> Record:
        """Enter what has ended, and free those lanes. Returns them, but for the probes."""
        self._hear_tests()
        info = self._pool.lanes.info
        rows = where((info["state"] == state.ENDED) & (info["method"] != state.PROBE))
        ended = info[rows]
        if not len(rows):
            return ended
        hits = (ended["source"] <= INDEPENDENT[-1]).astype(np.int64)
        self._archive.n_starts += int(hits @ (ended["ending"] != state.BROKEN))
        if (is_known := ended["ending"] == state.KNOWN).any():
            self._archive.visit(ended["home"][is_known], hits[is_known])
        is_new = self._enter(rows, ended, hits)
        if LOG.isEnabledFor(logging.INFO):
            for lane, is_news in zip(ended, is_new, strict=True):
                self._log(lane, is_news)
        self._pool.lanes.info["state"][rows] = state.FREE
        return ended

    def _log(self, lane: Record, is_new: bool) -> None:
        history, point, place = self._task.history, lane["best"], ""
        if point >= 0:
            values = (
                f"minimised values {history.F[point]}"
                if not history.violation[point]
                else "infeasible"
            )
            design = self._task.space.named(history.X[point])
            place = f" {'New' if is_new else 'At'}: {design}, {values}"
        text = "descent %d ends after %d points: %s.%s"
        LOG.info(text, lane["number"], lane["n_spent"], state.ENDINGS[lane["ending"]], place)

    def _rows_for(self, ended: Record, hits: Any) -> Record:
        new = np.zeros(len(ended), ROW)
        new["point"], new["error"] = ended["best"], abs(ended["error"])
        new["hits"], new["visits"] = hits, 1
        new["source"], new["found_at"] = ended["source"], self._task.spent
        return new

    def _pulls(self, i: int, slopes: Floats, x: Floats) -> dict[str, float]:
        """The multipliers of the bounds that hold a lane's end, from its Lagrangian's slopes."""
        chart, n = self._chart, self._chart.n_real
        is_held = np.where(
            slopes > 0, x[:n] <= chart.frame.lower[:n], x[:n] >= chart.frame.upper[:n]
        )
        if not is_held.any():
            return {}
        scales = chart.scales(self._task.history.X[[self._pool.lanes.info["best"][i]]])[0]
        return chart.by_name(slopes / scales, where(is_held & (slopes != 0) & np.isfinite(slopes)))

    def _hear_tests(self) -> None:
        tests, self._tests = self._tests, []
        for test, rows in tests:
            lanes, longest = self._pool.lanes, self._pool.longest
            if (lanes.info["state"][rows] != state.ENDED).any():
                self._tests.append((test, rows))
                continue
            count = int(lanes.info["count"][rows].sum())
            ids = lanes.ids[rows].ravel()[:count]
            lanes.info["state"][rows] = state.FREE
            if isinstance(test, IdleTest):
                self._hear_of_idleness(test, ids)
            elif isinstance(test, JacobianTest):
                at = rows[np.arange(count) // longest], np.arange(count) % longest
                results = Results(
                    ids, lanes.seen[at], lanes.answers[at], lanes.given[rows[0]].copy()
                )
                self._hear_of_the_jacobian(test, results)
            else:
                self._hear_of(test, ids)

    def _hear_of_the_jacobian(self, test: JacobianTest, results: Results) -> None:
        verdict = test.hear(results, self._task, self._chart, self._pool.margins)
        if isinstance(verdict, JacobianTest):
            self.check_the_jacobian(verdict)
        else:
            self.complaint = verdict

    def _hear_of_idleness(self, test: IdleTest, ids: Ints) -> None:
        if again := self.idle.hear(test, ids):
            self._try_idle_variables(again)
            return
        is_idle = self.idle.is_idle[self._chart.variables]
        self._chart.frame.matters[:] = ~is_idle | is_idle.all()
        self._after_idleness(test)
