"""The search's round: advance the lanes, fill the free ones, and send out so many points."""

import dataclasses
from typing import NamedTuple

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.lanes.archive import Archive
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.ends import Ends, Lead
from mmoim.algorithms.mmoim_plus.lanes.launcher import Launcher
from mmoim.algorithms.mmoim_plus.lanes.pool import Pool
from mmoim.algorithms.mmoim_plus.lanes.starts import Starts
from mmoim.algorithms.mmoim_plus.lanes.tuning import BATCH, Tuning
from mmoim.algorithms.mmoim_plus.levels import Values
from mmoim.algorithms.mmoim_plus.optima.ends import OptimumEnds
from mmoim.algorithms.mmoim_plus.scales import FIRST_SAMPLE
from mmoim.algorithms.mmoim_plus.sets.ends import SetEnds
from mmoim.common.arrays import Bools, Floats, Ints, no_ids, thinned
from mmoim.kernels.hashing import first_occurrences

_FIRST_ROUND = 24  # enough to show a function that always fails
_UNIFORM, _SAMPLE = -1, -2  # in place of a slot
_MOST_PASSES = 200  # over lanes whose points are all known already
_MOST_REPEATS = 20  # known points for each new one; with more, the space is all but exhausted
_MOST_ADOPTED = 500  # as samples


class _Out(NamedTuple):
    """Points that are out, with their slots and, for samples, the widths of their boxes."""

    X: Floats
    slots: Ints
    widths: Floats

    def followed_by(self, more: "_Out") -> "_Out":
        slots, widths = np.append(self.slots, more.slots), np.append(self.widths, more.widths)
        return _Out(np.vstack([self.X, more.X]), slots, widths)

    def only(self, is_kept: Bools) -> "_Out":
        return _Out(self.X[is_kept], self.slots[is_kept], self.widths[is_kept])


class Search:
    def __init__(self, task: Task, tuning: Tuning | None = None) -> None:
        self._task, self._tuning = task, tuning or Tuning()
        self._out = self._nothing = _Out(
            np.empty((0, len(task.space.names))), no_ids(), np.empty(0)
        )
        self._n_uniform = self._n_heard = self._n_repeats = 0
        self._has_answers = self._is_dry = False
        self._assemble()

    def _assemble(self) -> None:
        """The parts, for the number of objectives. That may show only in the first results."""
        task, tuning, self._n_obj = self._task, self._tuning, self._task.n_obj
        self._out.slots[self._out.slots >= 0] = _SAMPLE
        self._levels, self._chart = levels, chart = (
            Values(task) if task.n_obj == 1 else Front(task),
            Chart(task.space),
        )
        self._archive = archive = Archive(levels, len(chart.variables))
        self._pool = Pool(task, chart, levels, tuning)
        self._starts = Starts(task, chart, levels, archive, tuning)
        self._ends: Ends = (
            SetEnds(task, chart, levels, archive, self._pool, tuning)
            if isinstance(levels, Front)
            else OptimumEnds(task, chart, levels, archive, self._pool, tuning)
        )
        self._launcher = Launcher(
            task, chart, levels, archive, self._pool, self._starts, self._ends, tuning
        )

    @property
    def _least_width(self) -> int:
        task, tuning = self._task, self._tuning
        return task.batch_size or (tuning.workers if task.budget >= tuning.wide_budget else BATCH)

    @property
    def _first_sample(self) -> int:
        return min(FIRST_SAMPLE, self._task.budget // (10 if self._n_obj == 1 else 5))

    def _width(self) -> int:
        """Early rounds are narrow since a run may be stopped, and late ones so that lanes end."""
        task, tuning, least = self._task, self._tuning, self._least_width
        if task.batch_size or not self._has_answers:
            return task.batch_size or max(least, _FIRST_ROUND)
        if task.n_obj != 1:
            rounds = tuning.rounds + tuning.rounds_per_variable * self._chart.n_real
            width = min(task.budget / rounds, task.spent / 2, tuning.widest_for_sets)
            return least * max(round(width / least), 1)
        width = min(
            tuning.width * min(task.budget, 8 * task.spent, 3 * (task.budget - task.spent)) ** 0.5,
            tuning.widest,
        )
        if self._archive.rows["is_rough"].all():  # all else builds on the first exact end
            return least
        if task.budget < tuning.wide_budget:
            width = task.budget / 200
        if task.history.has_jacobians:  # each point is then a descent of its own
            width = min(width, task.budget / (20 * self._chart.n_real + 200))
        return least * max(round(width / least), 1)

    def ask(self) -> Floats:
        if complaint := self._ends.complaint:
            self._ends.complaint = None
            raise complaint
        with np.errstate(all="ignore"):
            self._drop_the_lost()
            width, parts = 1 if self._is_dry else self._width(), list[Floats]()
            self._n_repeats = 0
            if self._has_answers and self._n_uniform >= self._first_sample:
                self._ends.begin_round(width)
            for _ in range(_MOST_PASSES):
                room = width - sum(map(len, parts))
                if room <= 0 or self._n_repeats > width + _MOST_REPEATS * (width - room):
                    break
                parts += self._next_points(room, bool(parts))
            self._is_dry = not parts
            return np.vstack(parts) if parts else self._task.sample(1)

    def _next_points(self, room: int, is_short: bool) -> list[Floats]:
        pool, first = self._pool, self._first_sample
        if not self._has_answers or self._n_uniform < first:
            count = room if self._n_uniform >= first else min(room, first - self._n_uniform)
            self._n_uniform += count
            return self._send(
                self._starts.uniform(count).U, np.full(count, _UNIFORM), np.ones(count)
            )
        if (n_owed := self._starts.n_owed) and (is_short or n_owed >= room or not len(self._out.X)):
            count = min(n_owed, room)
            U, widths, _ = self._starts.owed(count)
            return self._send(U, np.full(count, _SAMPLE), widths)
        slots, Z = pool.depart(room)
        if not len(slots):
            self._launcher.refill(room, self._width(), int((self._out.slots < 0).sum()))
            return []
        return self._send(self._chart.to_unit(Z), slots, np.zeros(len(slots)))

    def _send(self, U: Floats, slots: Ints, widths: Floats) -> list[Floats]:
        """The new points among these. The others are answered at once."""
        task, history, is_met = self._task, self._task.history, None
        if task.repair:
            U, is_met = task.repair(U)
        ids = history.ids(X := task.space.decode(U))
        if (
            history.has_vectors
            and (is_known := (ids >= 0) & (slots >= 0)).any()
            and self._chart.n_real
        ):
            # Residuals and Jacobians are not kept, so a known point gives way to one beside it.
            nudges = 1e-14 * task.rng.random(U.shape) * np.outer(is_known, task.space.is_real)
            U = U + np.where(U < 0.5, nudges, -nudges) * np.where(
                task.space.periodic[task.space.owners], 100, 1
            )
            ids = history.ids(X := task.space.decode(U))
        sent, is_new, n_asked = _Out(X, slots, widths), ids < 0, len(U)
        if is_met is not None:
            is_new &= is_met
            ids[~is_met] = -1
        if not is_new.all():
            is_out = is_new | (
                (ids >= 0) & np.isnan(history.violation[ids] if history.count else 0.0)
            )
            if (is_back := ~is_out & (slots >= 0)).any():
                self._pool.deliver(slots[is_back], ids[is_back], is_paid=False)
                self._launcher.advance()
            U, sent, is_new = U[is_out], sent.only(is_out), is_new[is_out]
        n_before = len(self._out.X)
        self._out = self._out.followed_by(sent) if n_before else sent
        keys = np.ascontiguousarray(task.space.keys(self._out.X)).view(np.uint64)
        is_new &= first_occurrences(keys)[n_before:]
        self._n_repeats += n_asked - int(np.count_nonzero(is_new))
        return [U if is_new.all() else U[is_new]] if is_new.any() else []

    def _drop_the_lost(self) -> None:
        """A point that the run has not taken by now never will be."""
        X, slots, _ = self._out
        if len(slots) and (is_lost := self._task.history.ids(X) < 0).any():
            self._out = self._out.only(~is_lost)
            if len(lost := slots[is_lost & (slots >= 0)]):
                self._pool.deliver(lost, np.full(len(lost), -1), is_paid=False)
                self._launcher.advance()

    def tell(self, ids: Ints) -> None:
        if self._task.n_obj != self._n_obj:
            self._assemble()
        task, history, levels = self._task, self._task.history, self._levels
        with np.errstate(all="ignore"):
            self._n_heard = max(self._n_heard, int(ids.max(initial=-1)) + 1)
            if len(valid := ids[history.violation[ids] < np.inf]):
                levels.update(valid)
                self._has_answers = True
                if self._pool.reshape(valid):
                    self._out.slots[self._out.slots >= 0] = _SAMPLE
                    self._ends.forget_lanes()
            X, slots, widths = self._out
            own = history.ids(X)
            is_back = (own >= 0) & ~np.isnan(history.violation[own])
            if is_back.all():
                self._out = self._nothing
            else:
                self._out = self._out.only(~is_back)
                own, slots, widths = own[is_back], slots[is_back], widths[is_back]
            outsiders = no_ids()
            if len(own) < len(ids) or task.evidence:
                self._adopt(outsiders := np.setdiff1d(valid, own))
            samples = own[slots < 0]
            self._ends.hear(valid, samples[history.violation[samples] < np.inf], outsiders)
            if slots.min(initial=0) < 0:
                is_sample = slots < 0
                levels.calibrate(own[is_sample & ((slots == _UNIFORM) | (widths == 1))])
                self._starts.hear(own[is_sample], np.where(widths > 0, widths, 1)[is_sample])
                own, slots = own[~is_sample], slots[~is_sample]
            if len(slots):
                self._pool.deliver(slots, own, is_paid=True)
                self._launcher.advance()

    def _adopt(self, outsiders: Ints) -> None:
        """Points that it did not ask for, and what an earlier search has learnt of them."""
        task, starts, earlier = self._task, self._starts, self._task.evidence
        if earlier:
            task.evidence, self._n_uniform = None, len(earlier.sample)
            self._levels.calibrate(np.array(earlier.sample, dtype=np.int64))
            self._ends.recall(earlier)
        if len(outsiders):
            starts.hear(some := thinned(outsiders, _MOST_ADOPTED), np.ones(len(some)))
        outsiders = outsiders[outsiders >= (earlier.n_points if earlier else 0)]
        if len(outsiders) and self._levels.is_point:
            ids, rooms = starts.leads(outsiders)
            self._ends.leads += map(Lead, ids.tolist(), rooms.tolist())

    def solutions(self) -> Ints:
        with np.errstate(all="ignore"):
            return self._ends.solutions()

    def evidence(self) -> Evidence:
        return dataclasses.replace(self._ends.evidence(), n_points=self._n_heard)
