"""Following Pareto sets and valleys by predictor and corrector (Hillermeier 2001)."""

import dataclasses
import math
from collections.abc import Callable, Sequence

import numpy as np

from mmoim.algorithms.evidence import Finding
from mmoim.algorithms.mmoim_plus.archive import Optimum
from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Origin
from mmoim.algorithms.mmoim_plus.descents.hills import is_parted
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.jobs import Job, Ticket
from mmoim.algorithms.mmoim_plus.tracing.correctors import correct, first_knots
from mmoim.algorithms.mmoim_plus.tracing.filling import Filling
from mmoim.algorithms.mmoim_plus.tracing.predictors import (
    LONGEST_IN_A_VALLEY,
    Step,
    judge,
    next_step,
)
from mmoim.algorithms.mmoim_plus.tracing.trace import Knot, Trace
from mmoim.common.arrays import Bools, Floats, Ints, no_ids
from mmoim.kernels.distances import nearest_among, nearest_gaps

_BETWEEN = 0.45  # not the middle, which on a lattice is another optimum
_EXACT = 0.15  # the miss that is borne, as a share of the spacing of the answer
_ON_NEW_GROUND, _ON_GAPS, _ON_TESTS = 0.5, 0.2, 0.15  # the most of the evaluations so far
_NEARBY, _NEAREST_POINTS = 0.1, 12
_MOST_KNOTS, _FULL_BY = 1000, 0.85  # per trace; the share of the budget by which valleys are full


class Tracer:
    """The traces, and the jobs that begin, extend, refine and fill them.

    `offer` is told of each point that has been put onto a Pareto set.
    """

    def __init__(self, context: Context, offer: Callable[[Ints], None]) -> None:
        self._context, self._task, self._levels = context, context.task, context.levels
        self.traces: list[Trace] = []
        self._offer, self._filling = offer, Filling(context, offer)
        self._spent = {"new ground": 0, "gaps": 0, "tests": 0}
        self.level_pairs: list[Sequence[int]] = []
        self._n_stepping = 0
        self._retested: set[Optimum] = set()
        self._untested: list[Descent] = []
        self._testing: list[int] = []
        self._wanted: tuple[int, list[Trace]] = (-1, [])

    def wanted(self) -> list[Trace]:
        if self._wanted[0] != self._task.spent:
            self._wanted = self._task.spent, [trace for trace in self.traces if trace.is_wanted]
        return self._wanted[1]

    @property
    def unsettled(self) -> list[int]:
        """The optima that may yet prove to lie on a known trace."""
        return [*self._testing, *(descent.point for descent in self._untested)]

    def forget_jobs(self) -> None:
        self._filling.is_busy, self._testing, self._n_stepping = False, [], 0
        for trace in self.traces:
            trace.tried, trace.n_under_way, trace.is_open = [], 0, True

    def covering(self, point: int, besides: Trace | None = None) -> Trace | None:
        """Of the traces that come nearest to a point, one that passes through it."""
        archive, place = self._context.archive, self._levels.places(np.array([point]))
        if not self.traces:
            return None
        places = archive.places
        if matching := self._task.space.matching:
            places, place = matching.signatures(places), matching.signatures(place)
        rows = np.square(places - place).sum(axis=1).argsort()[:_NEAREST_POINTS]
        near = {archive.owners[row] for row in rows.tolist()}
        others = (t for t in self.traces if t is not besides and t.optimum in near)
        return next((trace for trace in others if trace.covers(point)), None)

    def expect(self, descent: Descent) -> None:
        """A set may lead on from the new optimum in which a descent has ended."""
        if self._context.is_ample or self._levels.is_point:
            self._untested.append(descent)

    @property
    def is_busy(self) -> bool:
        """Whether the traces are still growing, so that more of the front may yet be explained."""
        return bool(self._testing) or any(t.is_open or t.n_under_way for t in self.wanted())

    def _next_test(self) -> Descent | None:
        """An optimum waits while a trace is growing nearby, which may be about to reach it."""
        levels, task = self._levels, self._task
        if not self._untested or (
            not levels.is_point and self._spent["tests"] > _ON_TESTS * task.spent
        ):
            return None
        is_late = levels.is_point and bool(self.traces)  # a valley is joined by a test of its own
        growing = [t.ids for t in self.wanted() if t.is_open or t.n_under_way]
        ids = np.concatenate([np.array(self._testing, dtype=np.int64), *growing])
        for descent in self._untested[::-1]:
            place = levels.places(np.array([descent.point]))
            if (
                len(ids)
                and levels.nearest(place, levels.places(ids))[1][0] < _NEARBY
                and not is_late
            ):
                continue
            self._untested.remove(descent)
            optimum = descent.end
            assert optimum
            if levels.height(optimum.point) > levels.wanted or optimum.is_settled:
                continue
            if not (trace := self.covering(optimum.point)):
                return descent
            self._context.archive.merge(optimum, trace.optimum)
        return None

    def _test(self, descent: Descent, ticket: Ticket) -> Job[None]:
        optimum = descent.end
        assert optimum
        self._testing.append(point := optimum.point)
        if valley := (yield from self._valley_through(point, None)):
            valley.knots.append(dataclasses.replace(valley.knots[-1], point=point))
        if known := valley or (yield from self._thick_set_through(point)):
            self._testing.remove(point)
            if not optimum.is_settled:  # two descents to one optimum each ask for a test
                self._context.archive.merge(optimum, known.optimum.latest)
            return
        trace = yield from first_knots(self._context, descent, optimum)
        self._testing.remove(point)
        if trace and not optimum.is_settled:
            self._adopt(trace)
            self._merge(trace, trace.knots[0].point, trace.knots[1].point)
        self._spent["new ground" if trace else "tests"] += ticket.n_spent

    def _valley_through(self, point: int, besides: Trace | None) -> Job[Trace | None]:
        """A valley with a knot within a step of a point, if the way between them is level."""
        levels, history = self._levels, self._task.history
        valleys = [t for t in self.wanted() if t.goal and t is not besides and t in self.traces]
        if not valleys:
            return None
        place = levels.places(np.array([point]))
        found = [levels.nearest(place, levels.places(valley.ids)) for valley in valleys]
        nearest = int(np.argmin([gaps[0] for _, gaps in found]))
        valley, (row,), (gap,) = valleys[nearest], *found[nearest]
        knot, floor = valley.knots[row], levels.height(valley.optimum.point)
        is_as_low = abs(levels.height(point) - floor) <= 2 * valley.thickness + levels.slack
        origin = history.U[knot.point]
        way = levels.facing(point, origin) - origin
        is_alike = not levels.seen(way)[~self._task.space.is_real].any()
        if gap > 2 * LONGEST_IN_A_VALLEY or not (is_as_low and is_alike):
            return None
        start = origin + _BETWEEN * way
        between = yield from correct(valley, knot, start, start, _BETWEEN * gap)
        if (
            not between
            or math.dist(*levels.seen(np.array([start, history.U[between.point]]))) > gap / 4
        ):
            return None
        self._add(valley, Knot(between.point, knot.reach, gap / 2, 0.0, between.hessian))
        return self._latest(valley)

    def _thick_set_through(self, point: int) -> Job[Trace | None]:
        """A trace that offers the same trade-off further off, with no hill on the way.

        The set then has more dimensions than the front, as where only a sum of variables matters.
        """
        levels, own = self._levels, np.array([point])
        twins = []
        for trace in (trace for trace in self.wanted() if not trace.goal):
            ids = np.append(trace.ids, trace.filling)
            at, known = (trace.coordinates(trace.targets(some)) for some in (own, ids))
            (row,), (apart,) = nearest_among(at, known)
            if apart < _NEARBY / 2:
                (gap,) = levels.nearest(levels.places(own), levels.places(ids[[row]]))[1]
                twins.append((gap, ids[row], trace))
        if not twins:
            return None
        gap, twin, trace = min(twins, key=lambda one: one[0])
        assert isinstance(levels, Front)
        # Over a fold, the way to a twin stays on the front, but not at this trade-off.
        goal, error = levels.goal_at(self._task.history.F[point]), 3 * levels.slack
        if gap < _NEARBY or (yield from is_parted(self._context, point, twin, error, goal)):
            return None
        self.level_pairs.append((point, int(twin)))
        return trace

    def _adopt(self, trace: Trace) -> None:
        trace.optimum.is_traced = True
        self.traces.append(trace)
        self._wanted = (-1, [])
        self._context.archive.add(trace.optimum, trace.ids[1:])
        self._offer(trace.ids)

    def recall(self, optimum: Optimum, finding: Finding) -> None:
        """Take up a trace of an earlier search."""
        ids = np.array(finding.knots, dtype=np.int64)
        gaps = nearest_gaps(self._levels.places(ids)).tolist()
        pairs = zip(finding.knots, gaps, strict=True)
        knots = [Knot(point, gap, gap, 0.0, pulls=finding.pulls) for point, gap in pairs]
        goal = self._levels.goal_from(optimum.point) if finding.thickness else None
        filling = np.array(finding.filling, dtype=np.int64)
        self._adopt(trace := Trace(self._context, optimum, knots, goal, finding.thickness, filling))
        trace.at_a_kink = finding.thickness
        self._offer(filling)

    def next_job(self, *, is_exploring: bool) -> tuple[Job[None], Ticket] | None:
        """While the search `is_exploring`, sets are only outlined."""
        task, ticket = self._task, Ticket()
        traces = sorted(self.wanted(), key=lambda trace: len(trace.knots) + trace.n_under_way)
        if job := self._filling.next_job([t for t in traces if not t.goal], is_exploring):
            return job, ticket
        if descent := self._next_test():
            return self._test(descent, ticket), ticket
        # A set's ends come before the exactness of its middle. A valley may have no end.
        is_unfinished = not self._levels.is_point and (self._testing or self._n_stepping)
        for kind, share in (("new ground", _ON_NEW_GROUND), ("gaps", _ON_GAPS)):
            if (is_gap := kind == "gaps") and (is_exploring or is_unfinished):
                break
            if not is_exploring and (not is_gap or self._levels.is_point):
                share *= 2
            for trace in traces if self._spent[kind] <= share * task.spent else ():
                is_due = trace.is_rough and not trace.is_open if is_gap else trace.is_open
                if is_due and (step := self._step(trace, is_gap=is_gap)):
                    return self._paid(step, trace, kind, ticket), ticket
        return None

    def _paid(self, step: Job[None], trace: Trace, kind: str, ticket: Ticket) -> Job[None]:
        trace.n_under_way += 1
        self._n_stepping += kind != "gaps"
        yield from step
        self._n_stepping -= kind != "gaps"
        trace.n_under_way -= 1
        self._spent[kind] += ticket.n_spent

    def _step(self, trace: Trace, *, is_gap: bool) -> Job[None] | None:
        task, n_knots = self._task, len(trace.knots)
        most = min(2 * task.size, _MOST_KNOTS)
        if trace.goal and is_gap and n_knots + trace.n_under_way >= most * task.progress / _FULL_BY:
            return None
        exact = 0.0 if trace.goal else _EXACT * self._filling.spacing(self.wanted())
        if n_knots < 2 * most and (step := next_step(trace, is_gap=is_gap, exact=exact)):
            return self._take(trace, step, exact)
        # Nothing is left, unless a step that is under way shows more.
        trace.is_open, trace.is_rough = False, trace.is_rough and not is_gap
        return None

    def _take(self, trace: Trace, step: Step, exact: float) -> Job[None]:
        start, origin = (
            trace.predict(step.aim[np.newaxis])[0][0],
            self._task.history.U[step.base.point],
        )
        step = step._replace(
            length=max(step.length, math.hypot(*self._levels.seen(start - origin)))
        )
        corrector = yield from correct(trace, step.base, start, step.aim, step.length, exact)
        trace.is_open, trace.is_rough = trace.is_open or not step.other, True
        if not (knot := judge(trace, step, corrector)):
            return
        self._add(trace, knot)
        self._merge(trace, step.base.point, knot.point)
        if trace.goal and not step.other:
            met = yield from self._valley_through(knot.point, trace)
            if met and met is not (own := self._latest(trace)):
                self._join(own, met, own.knots)

    def _latest(self, trace: Trace) -> Trace:
        """It may have been joined to another while a job was under way."""
        return next(one for one in self.traces if one.optimum is trace.optimum.latest)

    def _add(self, trace: Trace, knot: Knot) -> None:
        if (latest := self._latest(trace)) is not trace and not (
            self.are_as_traced(np.array([knot.point]), [latest]).all()
        ):
            return
        latest.knots.append(knot)
        self._context.archive.add(trace.optimum.latest, np.array([knot.point]))
        self._offer(np.array([knot.point]))
        if trace.goal:  # an optimum that seemed to stand alone may be part of it after all
            archive, place = self._context.archive, self._levels.places(np.array([knot.point]))
            is_near = archive.is_wanted & (
                np.linalg.norm(archive.places - place, axis=1) < knot.reach
            )
            for optimum in (archive.owners[row] for row in np.flatnonzero(is_near)):
                if not (
                    optimum.is_traced
                    or optimum in self._retested
                    or optimum.point in self.unsettled
                ):
                    self._retested.add(optimum)
                    self.expect(
                        descent := self._context.descent_at(optimum.point, Origin.LEAD, knot.step)
                    )
                    descent.end = optimum

    def _merge(self, trace: Trace, first: int, second: int) -> None:
        """Sets may touch, so two are one only if they share a whole step."""
        if trace not in self.traces or trace.goal:
            return
        other = self.covering(second, besides=trace)
        if not (other and other.covers(first)):
            return
        knots = [knot for knot in trace.knots if not other.covers(knot.point)]
        if not self.are_as_traced(np.array([first, second]), [other]).all():
            knots, trace.filling = [], no_ids()  # a relabelled copy would tear the manifold
        self._join(trace, other, knots)

    def are_as_traced(self, ids: Ints, traces: list[Trace] | None = None) -> Bools:
        """Which points have their interchangeable items in the order of the nearest knot."""
        U = self._task.history.U[ids]
        return np.asarray((self.as_traced(U, traces) == U).all(axis=1))

    def as_traced(self, U: Floats, traces: list[Trace] | None = None) -> Floats:
        matching, history = self._task.space.matching, self._task.history
        if not (matching and (sets := [t.ids for t in traces or self.wanted() if not t.goal])):
            return U
        return matching.nearest(U, history.U[np.concatenate(sets)])[1]

    def _join(self, trace: Trace, other: Trace, knots: list[Knot]) -> None:
        self.traces.remove(trace)
        other.knots += knots
        other.filling = np.concatenate([other.filling, trace.filling])
        other.thickness, other.is_open = max(other.thickness, trace.thickness), True
        self._wanted = (-1, [])
        self._context.archive.merge(trace.optimum, other.optimum)

    def finding(self, optimum: Optimum) -> Finding:
        known = Finding(
            optimum.point,
            optimum.error,
            optimum.hits,
            optimum.visits,
            is_rough=optimum.is_rough,
            is_tried=optimum.is_tried,
            standard_errors=optimum.standard_errors,
            pulls=optimum.pulls,
        )
        if not (trace := next((t for t in self.traces if t.optimum is optimum), None)):
            return known
        return dataclasses.replace(
            known,
            knots=trace.ids.tolist(),
            filling=trace.filling.tolist(),
            thickness=trace.thickness,
            pulls=optimum.pulls if trace.goal else trace.pulls,
        )
