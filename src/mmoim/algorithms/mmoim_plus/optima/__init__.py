"""The search for all optima of one objective. See docs/one-objective.md."""

import logging
import math
from typing import Any

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.mmoim_plus.descents.chart import Chart
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.jobs import LOST, Job, Scheduler, Ticket
from mmoim.algorithms.mmoim_plus.archive import Archive, Optimum
from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Origin, Outcome
from mmoim.algorithms.mmoim_plus.descents.derivatives import check_jacobian, standard_errors
from mmoim.algorithms.mmoim_plus.descents.descent import descend, enter
from mmoim.algorithms.mmoim_plus.optima.idle import IdleVariables
from mmoim.algorithms.mmoim_plus.levels import Levels
from mmoim.algorithms.mmoim_plus.starts.samples import Samples
from mmoim.algorithms.mmoim_plus.starts.shares import Shares
from mmoim.algorithms.mmoim_plus.starts import Starts
from mmoim.algorithms.mmoim_plus.optima.valleys import Valleys, every_other
from mmoim.algorithms.mmoim_plus.steering import Steering
from mmoim.common.arrays import Floats, Ints, no_ids

_LOG = logging.getLogger("mmoim")
_GENERATIONS_PER_VARIABLE, _LARGEST_GENERATION, _GENERATIONS_SO_FAR = 300, 128, 32
_SAMPLE_SHARE, _VALLEY_SHARE = 0.1, 0.75  # of the evaluations so far; the second at most
_NEARLY_THERE = 0.1  # of its first step
_RESUMED = 1e-3  # the first step of a descent that an earlier search left unfinished
_LEAST_TOLERANCE = 1e-9  # equal optima differ in their last digits


class OptimaSearch:
    """Descents find the optima one by one, and the valleys among them are traced."""

    def __init__(self, task: Task, design: Design) -> None:
        tolerance = design.tolerance if task.tolerance is None else task.tolerance
        self._task, self._levels = task, Levels(task, max(tolerance, _LEAST_TOLERANCE))
        self._archive, steering = Archive(self._levels), Steering(task, design)
        self._context = context = Context(
            task, self._levels, self._archive, steering, Chart(task.space)
        )
        self._scheduler, self._samples = Scheduler(task, steering), Samples(context)
        self._starts, self._valleys = Starts(context, self._samples), Valleys(context)
        self._shares, self._idle = Shares(context, self._starts.origins()), IdleVariables(context)
        self._n_sampled = self._n_in_valleys = self._n_tracing = 0
        self._has_news = self._has_started = self._has_heard = False
        self._stranded: list[Descent] = []
        self._is_a_copy, self._n_heard = False, 0
        self._complaints: list[ValueError] = []

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy has no jobs. Those of its descents that are promising start again."""
        vars(self).update(state)
        self._stranded, self._n_tracing = [*self._stranded, *self._context.under_way], 0
        self._context.under_way, self._is_a_copy = [], True

    def ask(self) -> Floats:
        if not self._has_news:  # points that were known already are never told
            self.tell(no_ids())
        if self._complaints:
            raise self._complaints.pop()
        self._has_news, size, context = False, self._generation_size(), self._context
        for descent in self._stranded:
            if descent.height <= self._levels.wanted:
                context.leads.append(context.descent_at(descent.point, Origin.LEAD, descent.step))
        self._stranded, self._is_a_copy = [], False
        if (owed := int(_SAMPLE_SHARE * self._task.spent) - self._n_sampled) >= 8:
            self._sample(min(owed, size))

        def start_a_job(room: int) -> bool:
            if not (has_started := self._start_a_job(room)) and room == size:
                self._sample(room)
            return has_started or room == size

        with np.errstate(all="ignore"):
            return self._scheduler.depart(size, start_a_job)

    def _generation_size(self) -> int:
        """A multiple of 8, to fill a pool of workers. It is small until some descents have ended."""
        task, n = self._task, len(self._task.space.free)
        size = min(task.budget / (_GENERATIONS_PER_VARIABLE * n), task.spent / _GENERATIONS_SO_FAR)
        gradient = 1 if task.history.has_jacobians else n
        return 8 * min(max(round(size / 8), math.ceil(gradient / 8)), _LARGEST_GENERATION // 8)

    def _sample(self, n: int) -> bool:
        self._n_sampled += n
        self._scheduler.start(self._samples.draw(n))
        return True

    def _start_a_job(self, room: int) -> bool:
        task, context, shares = self._task, self._context, self._shares
        if not self._has_heard:  # which shows the units, and what the function returns
            return self._sample(room)
        if not self._has_started and task.history.has_vectors:
            self._scheduler.start(check_jacobian(context, self._complaints))
        self._has_started = True
        if context.leads:
            return self._launch(context.leads.pop())
        if self._n_in_valleys < _VALLEY_SHARE * task.spent:
            if job := self._valleys.extension(self._n_tracing):
                ticket = Ticket()
                self._scheduler.start(self._tracing(job, ticket), ticket)
                return True
        # Near the end, what is left of the budget goes to the descents that are under way.
        left = task.budget - task.spent
        left -= sum(
            max(shares.cost(d.origin) - d.n_spent, d.n_spent / 4) for d in context.under_way
        )
        passed: list[Origin] = []
        for origin in shares.in_turn():
            if context.under_way and shares.cost(origin) > left:
                continue
            if descent := self._starts.take(origin):
                for other in passed:
                    shares.pass_over(other, origin)
                return self._launch(descent)
            if origin in (Origin.SCREENED, Origin.RUGGED):
                shares.charge(origin, room)
                return self._sample(room)
            passed.append(origin)
        return False

    def _tracing(self, job: Job[None], ticket: Ticket) -> Job[None]:
        self._n_tracing += 1
        yield from job
        self._n_tracing -= 1
        self._n_in_valleys += ticket.n_spent

    def _launch(self, descent: Descent) -> bool:
        self._scheduler.start(self._descend(descent), descent)
        return True

    def _descend(self, descent: Descent) -> Job[None]:
        context, shares, origin = self._context, self._shares, descent.origin
        number = context.n_descents = context.n_descents + 1
        if _LOG.isEnabledFor(logging.INFO):
            _LOG.info("descent %d starts %s: %s", number, origin.value, self._named(descent.start))
        shares.charge(origin, advance := shares.cost(origin))
        context.under_way.append(descent)
        outcome = yield from descend(context, descent)
        is_new = yield from enter(context, descent, outcome)
        context.under_way.remove(descent)
        if _LOG.isEnabledFor(logging.INFO):
            self._log_the_end(number, descent, outcome, is_new)
        shares.charge(origin, descent.n_spent - advance)
        shares.settle(origin, descent.n_spent, descent.end if is_new else None)
        if origin is Origin.HOP and not is_new:
            self._starts.hear_of_a_hop(descent)
        if origin is Origin.UNIFORM and descent.end:
            self._archive.n_starts += 1
            descent.end.hits += 1
        if is_new and descent.end and descent.height <= self._levels.wanted:
            yield from self._examine(descent.end)

    def _examine(self, optimum: Optimum) -> Job[None]:
        """What the answer says of a new optimum."""
        levels = self._levels
        if optimum.height - optimum.error <= levels.best:
            levels.allow_for(min(optimum.error, levels.wanted - levels.best))
        optimum.standard_errors = yield from standard_errors(self._context, optimum)
        if optimum.height <= levels.best + levels.slack:
            yield from self._idle.test(optimum)
        if optimum.height <= levels.wanted and not optimum.in_a_valley:
            yield from self._valleys.test(optimum)

    def _named(self, u: Floats) -> dict[str, Any]:
        return self._task.space.named(self._task.space.decode(u[np.newaxis])[0])

    def _log_the_end(self, number: int, descent: Descent, outcome: Outcome, is_new: bool) -> None:
        history, place = self._task.history, ""
        if descent.point != LOST:
            is_feasible = history.violation[descent.point] == 0
            value = f"height {descent.height:.10g}" if is_feasible else "infeasible"
            place = f" {'New: ' * is_new}{self._named(history.U[descent.point])}, {value}"
        text = "descent %d ends after %d points: %s.%s"
        _LOG.info(text, number, descent.n_spent, outcome.value, place)

    def tell(self, ids: Ints) -> None:
        self._has_news, context = True, self._context
        valid = ids[np.isfinite(self._task.history.violation[ids])]
        self._levels.update(valid)
        context.steering.hear(valid)
        with np.errstate(all="ignore"):
            outsiders = self._scheduler.collect(valid)
        self._has_heard |= len(outsiders) < len(valid)
        self._n_heard = max(self._n_heard, int(ids.max(initial=-1)) + 1)
        if len(outsiders):
            self._samples.adopt(outsiders)
        if earlier := self._task.evidence:
            self._task.evidence = None
            self._recall(earlier)
            outsiders = outsiders[outsiders >= earlier.n_points]
        if len(outsiders) and not self._is_a_copy:
            context.leads += self._starts.leads(outsiders)

    def _recall(self, earlier: Evidence) -> None:
        """Go on from what an earlier search has learnt."""
        levels, context = self._levels, self._context
        levels.calibrate(np.array(earlier.sample, dtype=np.int64))
        self._archive.n_starts = earlier.n_starts
        for one in earlier.optima:
            optimum = Optimum(one.point, levels.height(one.point), one.error, one.hits)
            optimum.standard_errors = one.standard_errors
            self._archive.add(optimum)
            if one.in_a_valley:
                self._valleys.join(optimum)
        context.leads += [context.descent_at(i, Origin.LEAD, _RESUMED) for i in earlier.unfinished]

    def solutions(self) -> Ints:
        task, levels, wanted = self._task, self._levels, self._archive.wanted()
        lone = [one.point for one in wanted if not one.in_a_valley]
        lone += [descent.point for descent in self._unfinished()]
        members = np.array([one.point for one in wanted if one.in_a_valley], dtype=np.int64)
        room = max(task.size - len(lone), task.size // 2, 1)
        ids = np.concatenate([np.array(lone, dtype=np.int64), every_other(levels, members, room)])
        is_beaten = not len(ids) or levels.heights(ids).min() > levels.best + levels.slack
        if is_beaten and levels.leader != LOST:
            ids = np.append(ids, levels.leader)
        return ids[np.argsort(levels.heights(ids), kind="stable")][: task.size]

    def _unfinished(self) -> list[Descent]:
        """The descents that seem about to end in a best optimum that is new, and the leads."""
        levels, context, is_early = self._levels, self._context, not self._archive.is_best.any()
        hopeful = [
            descent
            for descent in (*context.under_way, *self._stranded, *context.leads)
            if descent.height <= levels.wanted
            if not descent.parent or descent.height < descent.parent.height
            if descent.origin is Origin.LEAD
            or (
                descent.height - levels.best <= descent.error / 3 < np.inf
                and (is_early or descent.step < _NEARLY_THERE * descent.first_step)
            )
        ]
        kept: list[Descent] = []
        for descent in sorted(hopeful, key=lambda one: one.height):
            u = self._task.history.U[descent.point]
            gaps = [math.hypot(*levels.seen(self._task.history.U[d.point] - u)) for d in kept]
            apart = min([self._archive.nearest(u, descent.height)[1], *gaps])
            if apart > 0.2 * math.dist(u, descent.start):
                kept.append(descent)
        return kept

    def evidence(self) -> Evidence:
        optima = [optimum.finding() for optimum in self._archive.optima]
        return Evidence(
            n_points=self._n_heard,
            sample=self._levels.sample.tolist(),
            optima=optima,
            unfinished=[descent.point for descent in self._unfinished()],
            n_starts=self._archive.n_starts,
        )
