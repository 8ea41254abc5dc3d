"""The one search of MMOIM+: which job goes next, and who hears of each result."""

import logging
import math
from dataclasses import replace
from typing import Any

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.mmoim_plus.answer import home_of_the_leader, optima_and_valleys, unfinished
from mmoim.algorithms.mmoim_plus.archive import Archive, Optimum
from mmoim.algorithms.mmoim_plus.cloning import Cloning
from mmoim.algorithms.mmoim_plus.descents.chart import Chart
from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Origin, Outcome
from mmoim.algorithms.mmoim_plus.descents.derivatives import check_jacobian, standard_errors
from mmoim.algorithms.mmoim_plus.descents.descent import descend, enter
from mmoim.algorithms.mmoim_plus.descents.idle import IdleVariables
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.jobs import BATCH, LOST, Job, Scheduler
from mmoim.algorithms.mmoim_plus.levels import Values
from mmoim.algorithms.mmoim_plus.scales import FIRST_SAMPLE
from mmoim.algorithms.mmoim_plus.starts import Starts
from mmoim.algorithms.mmoim_plus.starts.samples import Samples
from mmoim.algorithms.mmoim_plus.starts.shares import Shares
from mmoim.algorithms.mmoim_plus.steering import Steering
from mmoim.algorithms.mmoim_plus.tracing import Tracer
from mmoim.common.arrays import Floats, Ints, no_ids, without

_LOG = logging.getLogger("mmoim")
_GENERATIONS_PER_VARIABLE, _FEWER_FOR_SETS = 300, 4
_LARGEST_GENERATION, _GENERATIONS_SO_FAR = 128, 64
_FIRST_GENERATION = 24  # enough to show a function that always fails
_SAMPLE_SHARE = 0.1  # of each generation; with traced sets, once new ones are rare
_CLONES_ONLY = 0.3  # the last share of the budget, if no trace explains the pool
_EXPLORING = 0.75  # up to this share of the budget, new sets come before exact ones
_OVERBOOKED = 1.2  # descents often ask for single points, so more run than there is room for
_UNSETTLED = 0.15  # the need for clones that is normal while traces are growing
_RESUMED = 1e-3  # the first step of a descent that an earlier search left unfinished
_HEARD_AT_ONCE = 512


class Search:
    """Descents find the sets, the tracer follows them, and clones cover what it cannot."""

    def __init__(self, task: Task) -> None:
        self._task, self._levels = task, Values(task) if task.n_obj == 1 else Front(task)
        self._archive, steering = Archive(self._levels), Steering(task)
        self._context = context = Context(
            task, self._levels, self._archive, steering, Chart(task.space)
        )
        self._scheduler, self._samples = Scheduler(task, steering), Samples(context)
        self._starts, self._tracer = Starts(context, self._samples), Tracer(context, self._offer)
        self._cloning = None
        if isinstance(self._levels, Front):
            self._cloning = Cloning(context, self._levels, self._tracer)
        self._shares, self._idle = Shares(context, self._starts.origins()), IdleVariables(context)
        self._owed_to_samples, self._n_heard = 0.0, 0
        self._has_news = self._has_heard = self._has_checked = self._is_a_copy = False
        self._ruggedness = 0.0
        """The share of recent descents that ended in an optimum which is not wanted."""
        self._reviewed = LOST, 0.0
        self._complaints: list[ValueError] = []

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy has no jobs. If it goes on, its promising descents start again."""
        vars(self).update(state)
        self._is_a_copy = True

    def _offer(self, traced: Ints) -> None:
        if self._cloning:
            self._cloning.offer_traced(traced)

    def ask(self) -> Floats:
        if not self._has_news:  # points that were known already are never told
            self.tell(no_ids())
        if self._complaints:
            raise self._complaints.pop()
        if self._is_a_copy:
            self._take_up_again()
        self._has_news, size = False, self._generation_size()

        def start_a_job(room: int) -> bool:
            if self._start_a_job(room):
                return True
            missing = BATCH - (size - room)
            return missing > 0 and (self._clone(missing, True) or self._sample(missing))

        with np.errstate(all="ignore"):
            if self._has_heard:
                self._clone(size, False)
                self._trace()
                if self._shares.owes_a_start and not self._is_left_to_clones:
                    self._start_an_independent_descent()
            is_sampling = self._levels.is_point or self._shares.is_dry or not self._context.is_ample
            if is_sampling and self._has_heard and not self._is_left_to_clones:
                self._owed_to_samples += _SAMPLE_SHARE * size
            if self._owed_to_samples >= BATCH:
                self._sample(int(self._owed_to_samples))
            return self._scheduler.depart(size, start_a_job)

    def _take_up_again(self) -> None:
        context, self._is_a_copy = self._context, False
        lost = [descent for descent in context.under_way if descent.height <= self._levels.wanted]
        context.leads += [context.descent_at(d.point, Origin.LEAD, d.step) for d in lost]
        context.under_way, self._idle.waiting = [], []
        self._tracer.forget_jobs()

    @property
    def _gradient_size(self) -> int:
        return 1 if self._task.history.has_jacobians else len(self._task.space.free)

    def _generation_size(self) -> int:
        """It is small at first, and while a trace grows: that gets one point of each."""
        task, n = self._task, len(self._task.space.free)
        if not self._has_heard:
            return _FIRST_GENERATION
        size = task.budget / (_GENERATIONS_PER_VARIABLE * n)
        if task.n_obj != 1 and not self._tracer.is_busy:
            size *= _FEWER_FOR_SETS
        size = min(size, task.spent / _GENERATIONS_SO_FAR)
        n_batches = max(round(size / BATCH), math.ceil(self._gradient_size / BATCH))
        return min(BATCH * n_batches, _LARGEST_GENERATION)

    @property
    def _need(self) -> float:
        """For clones, from 0 to 1. It shows only once descents and traces have had their turn."""
        if not self._cloning:
            return 0.0
        is_early = self._tracer.is_busy or not len(self._archive.ids)
        need = self._cloning.need * (_UNSETTLED if is_early else 1)
        is_traceable = self._context.is_ample and not self._tracer.level_pairs
        is_traceable &= self._levels.leader != LOST
        return max(need, self._ruggedness, self._shares.is_dry / 2) if is_traceable else 1.0

    @property
    def _is_left_to_clones(self) -> bool:
        return not self._levels.is_point and self._task.progress > 1 - _CLONES_ONLY * self._need

    def _sample(self, n: int) -> bool:
        self._owed_to_samples -= min(n, max(self._owed_to_samples, 0))
        self._scheduler.start(self._samples.draw(n, self._charge_samples))
        return True

    def _charge_samples(self, n_sent_again: int) -> None:
        """Under equalities each takes several evaluations, which would starve the other jobs."""
        self._owed_to_samples -= n_sent_again

    def _clone(self, generation: int, is_alone: bool) -> bool:
        jobs = (
            self._cloning.jobs(generation, self._need, is_alone=is_alone) if self._cloning else []
        )
        for job in jobs:
            self._scheduler.start(job)
        return bool(jobs)

    def _start_a_job(self, room: int) -> bool:
        context = self._context
        # The first sample shows the units, and what the function returns. Clones need a larger one.
        first = 0 if context.is_ample else min(FIRST_SAMPLE, _SAMPLE_SHARE * self._task.budget)
        if not self._has_heard or self._task.spent < first:
            return self._sample(room)
        if not self._has_checked:
            self._has_checked = True
            self._scheduler.start(check_jacobian(context, self._complaints))
            return True
        if context.leads:
            return self._launch(context.leads.pop())
        if self._trace():
            return True
        if self._is_left_to_clones and self._clone(room, True):
            return True
        # A descent begins with single points, but will soon want room for its gradients.
        places = _OVERBOOKED * (self._generation_size() + self._scheduler.n_awaited)
        if len(context.under_way) * self._gradient_size < places:
            return self._start_a_descent(room)
        return len(self._levels.sample) < FIRST_SAMPLE and self._sample(room)

    def _trace(self) -> bool:
        is_exploring = not self._shares.is_dry and self._task.progress < _EXPLORING
        if job := self._tracer.next_job(is_exploring=is_exploring):
            self._scheduler.start(*job)
        return job is not None

    def _start_a_descent(self, room: int) -> bool:
        """Near the end, what is left of the budget goes to the descents that are under way."""
        task, shares, under_way = self._task, self._shares, self._context.under_way
        left = float(task.budget - task.spent)
        left -= sum(max(shares.cost(d.origin) - d.n_spent, d.n_spent / 4) for d in under_way)
        passed: list[Origin] = []
        for origin in shares.in_turn():
            if under_way and shares.cost(origin) > left:
                continue
            if descent := self._starts.take(origin, self._unexplained_clones):
                for other in passed:
                    shares.pass_over(other, origin)
                return self._launch(descent)
            if origin in (Origin.SCREENED, Origin.RUGGED, Origin.POLLED):
                shares.charge(origin, room)
                return self._sample(room)
            passed.append(origin)
        return self._clone(room, True)

    def _start_an_independent_descent(self) -> None:
        is_affordable = self._shares.cost(Origin.UNIFORM) < self._task.budget - self._task.spent
        if is_affordable and (descent := self._starts.take(Origin.UNIFORM, no_ids())):
            descent.is_urgent = True
            self._launch(descent)

    @property
    def _unexplained_clones(self) -> Ints:
        """While traces are growing, a few such clones are normal."""
        is_due = self._cloning and self._cloning.need > 2 * _UNSETTLED and not self._tracer.is_busy
        return self._cloning.unexplained if self._cloning and is_due else no_ids()

    def _launch(self, descent: Descent) -> bool:
        self._scheduler.start(self._descend(descent), descent)
        return True

    def _descend(self, descent: Descent) -> Job[None]:
        context, shares, origin, is_news = self._context, self._shares, descent.origin, False
        number = context.n_descents = context.n_descents + 1
        if _LOG.isEnabledFor(logging.INFO):
            _LOG.info("descent %d starts %s: %s", number, origin.value, self._named(descent.start))
        context.under_way.append(descent)
        outcome = yield from descend(context, descent)
        descent.is_rough = not context.wants_last_digits
        if (
            outcome not in (Outcome.EXPLAINED, Outcome.KNOWN, Outcome.FAILED)
            and descent.point != LOST
        ):
            if trace := self._tracer.covering(descent.point):
                descent.end = trace.optimum
            else:
                is_news = yield from enter(context, descent)
            if self._cloning and not trace:
                self._cloning.offer_optima(np.array([descent.point]))
        context.under_way.remove(descent)
        if _LOG.isEnabledFor(logging.INFO):
            self._log_the_end(number, descent, outcome, is_news)
        if descent.end:
            is_lesser = self._levels.height(descent.end.point) > self._levels.wanted
            self._ruggedness += (is_lesser - self._ruggedness) / 8
        if origin is Origin.HOP and not is_news:
            self._starts.hear_of_a_hop(descent)
        if descent.end:
            self._archive.n_starts += descent.hits
            descent.end.latest.hits += descent.hits
            descent.end.latest.visits += 1
        shares.settle(
            origin,
            descent.n_spent,
            descent.end if is_news else None,
            has_run=outcome is not Outcome.EXPLAINED,
        )
        if is_news and descent.end:
            descent.height = -np.inf  # so that it is served early
            yield from self._examine(descent, descent.end)

    def _examine(self, descent: Descent, optimum: Optimum) -> Job[None]:
        """What the answer is to say of a new optimum."""
        levels, point = self._levels, optimum.point
        if levels.height(point) > levels.wanted:
            return
        optimum.standard_errors = yield from standard_errors(self._context, optimum)
        if levels.height(point) <= levels.best + levels.slack:
            yield from self._idle.test(optimum)
        if levels.height(point) <= levels.wanted and not optimum.is_traced:
            self._tracer.expect(descent)

    def _named(self, u: Floats) -> dict[str, Any]:
        return self._task.space.named(self._task.space.decode(u[np.newaxis])[0])

    def _log_the_end(self, number: int, descent: Descent, outcome: Outcome, is_news: bool) -> None:
        history, place = self._task.history, ""
        if descent.point != LOST and history.violation[descent.point] < np.inf:
            is_feasible = history.violation[descent.point] == 0
            values = f"minimised values {history.F[descent.point]}" if is_feasible else "infeasible"
            design = self._named(self._context.where(descent))
            place = f" {'New' if is_news else 'At'}: {design}, {values}"
        text = "descent %d ends after %d points: %s.%s"
        _LOG.info(text, number, descent.n_spent, outcome.value, place)

    def tell(self, ids: Ints) -> None:
        self._has_news, context = True, self._context
        valid = ids[np.isfinite(self._task.history.violation[ids])]
        self._n_heard = max(self._n_heard, int(ids.max(initial=-1)) + 1)
        for at in range(0, len(valid), _HEARD_AT_ONCE):
            self._levels.update(valid[at : at + _HEARD_AT_ONCE])
        context.steering.hear(valid)
        with np.errstate(all="ignore"):
            outsiders, unoffered = self._scheduler.collect(ids)
            self._has_heard |= len(outsiders) < len(ids)
            outsiders = outsiders[np.isfinite(self._task.history.violation[outsiders])]
            are_outsiders = len(outsiders) > len(valid) / 2 and not self._is_a_copy
            if self._levels.is_point:
                self._review_the_archive()
            if earlier := self._task.evidence:
                self._task.evidence = None
                self._recall(earlier)
            if self._cloning:
                self._cloning.hear(without(valid, unoffered), are_outsiders=are_outsiders)
                self._cloning.update(at_once=bool(len(outsiders)))
            if len(outsiders) and not self._is_a_copy:
                self._samples.adopt(outsiders)
                outsiders = outsiders[outsiders >= (earlier.n_points if earlier else 0)]
                if len(outsiders) and self._levels.is_point:
                    context.leads += self._starts.leads(outsiders)

    def _review_the_archive(self) -> None:
        """What is wanted changes, as the first sample grows."""
        context, levels, archive = self._context, self._levels, self._archive
        if self._reviewed == (levels.leader, levels.wanted) or levels.leader == LOST:
            return
        self._reviewed = levels.leader, levels.wanted
        for optimum in [archive.owners[row] for row in np.flatnonzero(archive.is_wanted)]:
            if optimum.is_rough and not self._is_a_copy:
                context.descend_again(optimum, optimum.point, _RESUMED)

    def _recall(self, earlier: Evidence) -> None:
        """Go on from what an earlier search has learnt."""
        context = self._context
        self._levels.calibrate(np.array(earlier.sample, dtype=np.int64))
        self._archive.n_starts = earlier.n_starts
        self._idle.recall(earlier)
        self._tracer.level_pairs = list(earlier.level_pairs)
        for one in earlier.optima:
            known = one.hits, one.standard_errors, one.pulls, one.visits
            optimum = Optimum(one.point, one.error, *known)
            optimum.is_rough, optimum.is_tried = one.is_rough, one.is_tried
            self._archive.add(optimum)
            if one.knots:
                self._tracer.recall(optimum, one)
        context.leads += [context.descent_at(i, Origin.LEAD, _RESUMED) for i in earlier.unfinished]

    def solutions(self) -> Ints:
        traces = self._tracer.wanted()
        if self._levels.leader == LOST:
            return no_ids()
        if not self._cloning or self._levels.is_point:
            return optima_and_valleys(
                self._context, [trace for trace in traces if trace.goal], self._tracer.unsettled
            )
        parts = (part for trace in traces for part in (trace.ids, trace.filling))
        return self._cloning.solutions(np.concatenate([no_ids(), *parts]))

    def evidence(self) -> Evidence:
        hopeful = unfinished(self._context) if self._levels.is_point else []
        home = home_of_the_leader(self._context)
        optima = [self._tracer.finding(optimum) for optimum in self._archive.optima]
        return Evidence(
            n_points=self._n_heard,
            sample=self._levels.sample.tolist(),
            optima=[
                replace(one, filling=[*one.filling, self._levels.leader])
                if home and one.point == home.point
                else one
                for one in optima
            ],
            unfinished=[descent.point for descent in hopeful],
            n_starts=self._archive.n_starts,
            idle=self._idle.names,
            level_pairs=list(self._tracer.level_pairs),
        )
