"""The search for all optima of one objective in real variables. See docs/one-objective.md."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.errands import Errands, Purpose
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.optima.archive import Archive
from mmoim.algorithms.mmoim_plus.optima.crew import Crew
from mmoim.algorithms.mmoim_plus.optima.descent import Descent, Origin
from mmoim.algorithms.mmoim_plus.optima.homing import are_homing
from mmoim.algorithms.mmoim_plus.optima.idle import IdleVariables
from mmoim.algorithms.mmoim_plus.optima.levels import FAILED, Levels
from mmoim.algorithms.mmoim_plus.optima.samples import Samples
from mmoim.algorithms.mmoim_plus.optima.starts import Starts
from mmoim.algorithms.mmoim_plus.optima.stride import Stride
from mmoim.algorithms.mmoim_plus.optima.valleys import Valleys, every_other
from mmoim.common.arrays import Floats, Ints, no_ids

_GENERATIONS_PER_VARIABLE, _LARGEST_GENERATION = 300, 128
_SAMPLE_SHARE, _HOP_SHARE, _VALLEY_SHARE = 0.1, 0.4, 0.75
"""Of each generation; and the most of the evaluations so far."""
_DRY_SPELL = 8
"""Descents stay plain until so many times the cost of one has brought no new optimum."""
_COST_PER_VARIABLE = 60  # of a descent, until one has ended
_SAME, _SAME_PER_STEP = 1e-6, 0.02
_NEARLY_THERE, _MAY_YET_GAIN = 0.1, 10  # of its first step; times its spread


class OptimaSearch:
    """Descents find the optima one by one, and strides trace the valleys among them."""

    def __init__(self, task: Task, design: Design) -> None:
        self._task, self._front, self._errands = task, Front(task, design), Errands(task, design)
        self._levels = levels = Levels(task, self._front)
        self._archive = archive = Archive(levels)
        self._samples = Samples(task, levels, archive, self._errands)
        self._starts, self._valleys = Starts(task, levels, archive), Valleys(task, levels, archive)
        self._idle = IdleVariables(task, levels, self._errands)
        self._crew = Crew(levels, self._errands)
        self._leads: list[Descent] = []
        self._spent = dict.fromkeys(Origin, 0)
        self._cost = float(_COST_PER_VARIABLE * len(task.space.free))
        self._last_news = 0
        self._has_news = self._has_asked = False

    def ask(self) -> Floats:
        task, errands, crew = self._task, self._errands, self._crew
        if not self._has_news:  # points that were known already are never told
            self.tell(no_ids())
        generation = self._generation_size()
        if not self._has_asked:
            self._samples.send(8 * min(max(task.budget // 100, 1), 16))
        self._has_news, self._has_asked = False, True
        n_samples = int(_SAMPLE_SHARE * generation + task.rng.random())
        bests = np.array([d.strategy.best for d in crew.under_way()], dtype=np.int64)
        # Near the end, what is left of the budget goes to the descents that are under way.
        n_more = max((task.budget - task.spent) // self._cost, 1) - len(bests)
        room = generation - errands.n_queued - n_samples
        while room > 0:
            if crew.ready:
                descent: Descent | None = crew.ready.popleft()
            else:
                descent = self._launch(bests[bests >= 0]) if (n_more := n_more - 1) >= 0 else None
            if descent is None:
                break
            self._spent[descent.origin] += crew.send(descent)
            room -= descent.strategy.n_trials
        if n_more >= 0 or not errands.n_queued:
            self._samples.send(max(n_samples + max(room, 0), 1))
        return errands.depart()

    def _generation_size(self) -> int:
        """A multiple of 8, to fill a pool of workers, that leaves a descent enough generations."""
        size = self._task.budget / (_GENERATIONS_PER_VARIABLE * len(self._task.space.free))
        return 8 * min(max(round(size / 8), 2), _LARGEST_GENERATION // 8)

    def _launch(self, under_way: Ints) -> Descent | None:
        task, spent = self._task, self._spent
        if self._leads:
            return self._leads.pop()
        if stride := self._valleys.take(spent[Origin.VALLEY] < _VALLEY_SHARE * task.spent):
            return stride
        is_dry = task.spent - self._last_news > _DRY_SPELL * self._cost
        may_hop = is_dry and spent[Origin.HOP] < _HOP_SHARE * task.spent
        if may_hop and task.rng.random() < 0.5 and (hop := self._starts.hop()):
            return hop
        may_scout = is_dry and spent[Origin.SCOUT] < spent[Origin.SAMPLE]
        if may_scout and (scout := self._starts.scout()):
            return scout
        start = self._samples.take(under_way)
        return self._starts.at_a_sample(*start, tries_harder=is_dry) if start else None

    def tell(self, ids: Ints) -> None:
        self._has_news, n_before = True, self._errands.n_returned
        valid = ids[np.isfinite(self._task.history.violation[ids])]
        for at in range(0, len(valid), _LARGEST_GENERATION * 4):
            self._levels.update(valid[at : at + _LARGEST_GENERATION * 4])
        ended = self._errands.collect(valid)
        if len(valid) > 2 * (self._errands.n_returned - n_before):  # most come from outside the run
            self._samples.adopt(valid)
            self._leads += self._starts.leads(valid)
        self._samples.hear(*ended[Purpose.SAMPLE])
        self._idle.hear(*ended[Purpose.PROBE])
        if heard := self._crew.hear(*ended[Purpose.TRIAL]):
            homing = are_homing(heard, self._levels, self._archive).tolist()
            for descent, is_homing in zip(heard, homing, strict=True):
                descent.is_known |= is_homing
                self._review(descent)

    def _review(self, descent: Descent) -> None:
        """Let a descent go on, or enter its end."""
        archive, point, height = self._archive, descent.strategy.best, descent.strategy.height
        if not descent.has_ended:
            self._crew.ready.append(descent)
            return
        if isinstance(descent, Stride):
            if (lead := self._valleys.hear(descent)) is not None:
                self._leads.append(self._starts.at(lead, Origin.SAMPLE, descent.first_step))
            return
        if descent.origin is Origin.HOP:
            self._starts.hear_of_a_hop(descent)
        if descent.is_known or height >= FAILED:
            return
        rival, apart = archive.nearest_as_good(point, height)
        same = _SAME + _SAME_PER_STEP * descent.first_step
        is_wanted = height <= self._levels.wanted
        if is_wanted and same < apart < np.inf and not descent.is_parted:
            descent.look_for_a_hill(rival)
            self._crew.ready.append(descent)
            return
        if archive.add(point, height, same) and is_wanted:
            if descent.origin in (Origin.SAMPLE, Origin.SCOUT):
                self._last_news = self._task.spent
            self._cost += (descent.n_spent - self._cost) / 2
            self._valleys.test(descent, apart if apart > same else np.inf)
            if height <= self._levels.best + self._levels.slack:
                self._idle.test(point, height)

    def solutions(self) -> Ints:
        task, levels, wanted = self._task, self._levels, self._archive.wanted()
        is_member = np.isin(wanted, self._valleys.members)
        lone = np.append(wanted[~is_member], self._unfinished())
        room = max(task.size - len(lone), task.size // 2, 1)
        ids = np.concatenate([lone, every_other(levels, wanted[is_member], room)])
        if not len(ids) or levels.heights(ids).min() > levels.best + levels.slack:
            ids = np.append(ids, self._front.ids[:1])
        return ids[np.argsort(levels.heights(ids), kind="stable")][: task.size]

    def _has_bettered_its_parent(self, hop: Descent) -> bool:
        return bool(hop.strategy.height < self._levels.heights(np.array([hop.parent]))[0])

    def _unfinished(self) -> Ints:
        """The best points of the descents that seem about to end in a best optimum, and leads."""
        levels, is_early = self._levels, not self._archive.is_best.any()
        hopeful = [
            descent
            for descent in (*self._crew.under_way(), *self._leads)
            for strategy in [descent.strategy]
            if descent.origin is not Origin.VALLEY and strategy.height <= levels.wanted
            if descent.origin is not Origin.HOP or self._has_bettered_its_parent(descent)
            if descent.origin is Origin.LEAD
            or (
                strategy.height - levels.best <= _MAY_YET_GAIN * strategy.spread
                and (is_early or strategy.step < _NEARLY_THERE * descent.first_step)
            )
        ]
        if not hopeful:
            return no_ids()
        return np.array([descent.strategy.best for descent in hopeful])[
            ~are_homing(hopeful, levels, self._archive)
        ]
