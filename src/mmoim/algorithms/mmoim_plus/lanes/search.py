"""The search's round: advance the lanes, fill the free ones, and send out so many points."""

import logging
import math

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.mmoim_plus.lanes.allocator import INDEPENDENT, RUGGED, Allocator, Source
from mmoim.algorithms.mmoim_plus.lanes.answer import Answer
from mmoim.algorithms.mmoim_plus.lanes.archive import ROW, Archive
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.ends import LOG, Ends
from mmoim.algorithms.mmoim_plus.lanes.jacobians import JacobianTest
from mmoim.algorithms.mmoim_plus.lanes.pool import Pool
from mmoim.algorithms.mmoim_plus.lanes.starts import Places, Starts
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning
from mmoim.algorithms.mmoim_plus.levels import Values, nearest_lower
from mmoim.algorithms.mmoim_plus.scales import FIRST_SAMPLE
from mmoim.common.arrays import Floats, Ints, no_ids, thinned, where
from mmoim.kernels.hashing import first_occurrences
from mmoim.kernels.lanes import state

_FIRST_ROUND = 24  # enough to show a function that always fails
_UNIFORM, _SAMPLE = -1, -2  # in place of a slot
_MOST_PASSES = 200  # over lanes whose points are all known already
_RESUMED = 1e-3  # the room of a descent that goes on from an earlier end


class LaneSearch:
    def __init__(self, task: Task, tuning: Tuning | None = None) -> None:
        self._task, self._tuning = task, (tuning := tuning or Tuning())
        self._levels, self._chart = levels, chart = Values(task), Chart(task.space)
        self._archive = archive = Archive(levels, len(chart.variables))
        self._pool = Pool(task, chart, levels, tuning)
        self._allocator = Allocator(task, archive, tuning, chart.n_real)
        self._starts = Starts(task, chart, levels, archive, tuning)
        self._ends = Ends(task, chart, levels, archive, self._pool, tuning)
        # The points that are out, with their slots and, for samples, the widths of their boxes.
        self._out = np.empty((0, len(task.space.names))), no_ids(), np.empty(0)
        self._n_owed = self._n_uniform = self._n_heard = self._n_smooth = 0
        self._has_checked = self._has_answers = False
        self._thorough, self._noises = np.inf, list[float]()

    @property
    def _least_width(self) -> int:
        task, tuning = self._task, self._tuning
        return task.batch_size or (tuning.workers if task.budget >= tuning.wide_budget else 8)

    def _width(self) -> int:
        """Early rounds are narrow since a run may be stopped, and late ones so that lanes end."""
        task, tuning, least = self._task, self._tuning, self._least_width
        if task.batch_size or not self._has_answers:
            return task.batch_size or max(least, _FIRST_ROUND)
        width = min(tuning.width * min(task.budget, 8 * task.spent, 3 * (task.budget - task.spent)) ** 0.5, tuning.widest)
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
            width, parts = self._width(), list[Floats]()
            for _ in range(_MOST_PASSES):
                room = width - sum(map(len, parts))
                if room <= 0:
                    break
                parts += self._next_points(room, bool(parts))
            return np.vstack(parts) if parts else self._task.sample(width)

    def _next_points(self, room: int, is_short: bool) -> list[Floats]:
        task, pool = self._task, self._pool
        first = min(FIRST_SAMPLE, task.budget // 10)
        if not self._has_answers or self._n_uniform < first:
            count = room if self._n_uniform >= first else min(room, first - self._n_uniform)
            self._n_uniform += count
            return self._send(self._starts.uniform(count).U, np.full(count, _UNIFORM), np.ones(count))
        if self._n_owed > 0 and (is_short or self._n_owed >= room or len(self._out[1]) == 0):
            count = min(self._n_owed, room)
            self._n_owed -= count
            U, widths, _ = self._starts.samples(count)
            return self._send(U, np.full(count, _SAMPLE), widths)
        slots, Z = pool.depart(room)
        if not len(slots):
            self._refill(room)
            return []
        return self._send(self._chart.to_unit(Z), slots, np.zeros(len(slots)))

    def _send(self, U: Floats, slots: Ints, widths: Floats) -> list[Floats]:
        """The new points among these. The others are answered at once."""
        task, history, is_met = self._task, self._task.history, None
        if task.repair:
            U, is_met = task.repair(U)
        ids = history.ids(X := task.space.decode(U))
        if history.has_vectors and (is_known := (ids >= 0) & (slots >= 0)).any() and self._chart.n_real:
            # Residuals and Jacobians are not kept, so a known point gives way to one beside it.
            nudges = 1e-14 * task.rng.random(U.shape) * np.outer(is_known, task.space.is_real)
            U = U + np.where(U < 0.5, nudges, -nudges) * np.where(task.space.periodic[task.space.owners], 100, 1)
            ids = history.ids(X := task.space.decode(U))
        is_new = ids < 0
        if is_met is not None:
            is_new &= is_met
            ids[~is_met] = -1
        if not is_new.all():
            is_out = is_new | ((ids >= 0) & np.isnan(history.violation[ids] if history.count else 0.0))
            if (is_back := ~is_out & (slots >= 0)).any():
                self._pool.deliver(slots[is_back], ids[is_back], is_paid=False)
                self._advance()
            U, X, slots, widths, is_new = U[is_out], X[is_out], slots[is_out], widths[is_out], is_new[is_out]
        n_before = len(self._out[1])
        self._out = tuple(map(np.concatenate, zip(self._out, (X, slots, widths), strict=True))) if n_before else (X, slots, widths)
        is_new &= first_occurrences(np.ascontiguousarray(task.space.keys(self._out[0])).view(np.uint64))[n_before:]
        return [U if is_new.all() else U[is_new]] if is_new.any() else []

    def _drop_the_lost(self) -> None:
        """A point that the run has not taken by now never will be."""
        X, slots, widths = self._out
        if len(slots) and (is_lost := self._task.history.ids(X) < 0).any():
            self._out = X[~is_lost], slots[~is_lost], widths[~is_lost]
            if len(lost := slots[is_lost & (slots >= 0)]):
                self._pool.deliver(lost, np.full(len(lost), -1), is_paid=False)
                self._advance()

    def tell(self, ids: Ints) -> None:
        task, history, levels = self._task, self._task.history, self._levels
        with np.errstate(all="ignore"):
            self._n_heard = max(self._n_heard, int(ids.max(initial=-1)) + 1)
            if len(valid := ids[history.violation[ids] < np.inf]):
                levels.update(valid)
                self._has_answers = True
                if self._pool.reshape(valid):
                    self._out[1][self._out[1] >= 0] = _SAMPLE
                    self._ends.forget_lanes()
            X, slots, widths = self._out
            own = history.ids(X)
            is_back = (own >= 0) & ~np.isnan(history.violation[own])
            if is_back.all():
                self._out = X[:0], slots[:0], widths[:0]
            else:
                self._out = X[~is_back], slots[~is_back], widths[~is_back]
                own, slots, widths = own[is_back], slots[is_back], widths[is_back]
            if len(own) < len(ids) or task.evidence:
                self._adopt(np.setdiff1d(valid, own))
            if slots.min(initial=0) < 0:
                is_sample = slots < 0
                levels.calibrate(own[is_sample & ((slots == _UNIFORM) | (widths == 1))])
                self._starts.hear(own[is_sample], np.where(widths > 0, widths, 1)[is_sample])
                own, slots = own[~is_sample], slots[~is_sample]
            if len(slots):
                self._pool.deliver(slots, own, is_paid=True)
                self._advance()

    def _advance(self) -> None:
        levels, archive = self._levels, self._archive
        thorough = min(levels.wanted, self._thorough + levels.best + levels.slack)
        if self._pool.advance(archive.places, archive.merits, thorough):
            self._harvest()
            self._pool.advance(archive.places, archive.merits, thorough)

    def _harvest(self) -> None:
        archive, task = self._archive, self._task
        if len(ended := self._ends.harvest()):
            self._allocator.settle(ended)
            self._starts.wear_out(ended[(ended["source"] == Source.HOP) & (ended["ending"] == state.KNOWN)])
        n_lesser = (archive.is_wanted & archive.is_first & ~archive.is_best).sum()
        is_asked_for = task.tolerance or task.allowances
        self._thorough = np.inf if n_lesser < self._tuning.lesser or is_asked_for else 0.0
        if self._ends.leads:
            ids, rooms, parents = map(np.array, zip(*self._ends.leads, strict=True))
            self._ends.leads = []
            self._launch(Source.LEAD, Places(task.history.U[ids], rooms), parents=parents)
        if self._ends.valleys.waiting and (n := self._allocator.valley_steps(len(self._ends.steps))) > 0:
            self._follow_valleys(n)

    def _refill(self, room: int) -> None:
        """Start descents, or order the samples to choose them from."""
        task, pool, starts, archive = self._task, self._pool, self._starts, self._archive
        self._harvest()
        if task.history.has_jacobians and self._chart.n_real and not self._has_checked:
            self._has_checked = True
            self._ends.begin(JacobianTest())
        info = pool.lanes.info
        noises = info["first_noise"][info["first_noise"] > 0]
        if len(noises):
            self._noises += noises.tolist()
            info["first_noise"], pool.noise = 0, sorted(self._noises)[(len(self._noises) - 1) // 2]
        running = info[(info["state"] != state.FREE) & (info["source"] >= 0)]
        has_reals, has_ends = self._chart.n_real > 0, len(archive.rows) > 0
        offers = np.full(len(Source), np.inf)
        offers[Source.REMOTE : Source.DECADES] = np.inf if has_ends else 0
        offers[RUGGED] *= has_reals or np.nan
        offers[Source.DECADES], offers[Source.HOP] = np.inf if len(starts.wide) else 0, 0 if self._allocator.is_system else len(starts.hop_origins)
        offers[Source.NEIGHBOUR], offers[Source.POLISH] = len(self._ends.neighbours), len(self._unpolished())
        offers[Source.VALLEY :] = 0
        offers[list(self._tuning.without)] = 0
        offers, width = np.nan_to_num(offers, posinf=np.inf), self._width()
        each = 1 if task.history.has_jacobians else len(task.space.free) + 1
        least = math.ceil(room / each) if len(running) < 4 * width else 1
        n_evals = min(self._tuning.lookahead * width, task.spent / 10)
        counts = self._allocator.share_out(running, offers, n_evals, least)
        for source in where(counts > 0).tolist():
            self._start(Source(source), int(counts[source]))
        self._advance()

    def _unpolished(self) -> Ints:
        """The rough ends that have come to be wanted, the best first."""
        archive = self._archive
        rows = where(archive.rows["is_rough"] & ~archive.rows["is_polished"] & (archive.merits <= self._levels.wanted))
        return rows[archive.merits[rows].argsort(kind="stable")]

    def _start(self, source: Source, n: int) -> None:
        starts, archive, ends, U = self._starts, self._archive, self._ends, self._task.history.U
        if source in INDEPENDENT:
            self._launch(source, starts.uniform(n))
        elif source in (Source.SCREENED, Source.SCREENED_RUGGED):
            batch = max(min(self._task.spent / 20, 200), self._tuning.samples * n)
            if starts.n_screened < n and starts.n_unscreened >= batch / 2:
                starts.screen()
            if starts.n_screened:
                self._launch(source, starts.screened(n))
            if starts.n_screened < n and (more := int(batch - starts.n_unscreened - self._n_owed - (self._out[1] < 0).sum())) > 0:
                self._n_owed += more
                self._allocator.charge(source, more)
            elif not starts.n_screened:
                self._allocator.charge(source, 1)
        elif source in (Source.REMOTE, Source.REMOTE_RUGGED):
            self._launch(source, starts.remote(n))
        elif source in (Source.MIXED, Source.MIXED_RUGGED):
            self._launch(source, starts.mixed(n))
        elif source is Source.DECADES:
            places, scales = starts.in_decades(n)
            self._launch(source, places, scales=scales)
        elif source is Source.HOP:
            places, parents = starts.hops(n)
            self._launch(source, places, parents=parents)
        elif source is Source.POLISH:
            rows = self._unpolished()[:n]
            archive.rows["is_polished"][rows] = True
            self._launch(source, Places(U[archive.rows["point"][rows]], np.full(len(rows), _RESUMED)), parents=rows)
        else:
            ids, rooms, parents = map(np.array, zip(*ends.neighbours[:n], strict=True))
            del ends.neighbours[:n]
            self._launch(source, Places(U[ids], rooms), parents=parents)

    def _follow_valleys(self, n: int) -> None:
        valleys = self._ends.valleys
        steps, Z = valleys.take(n)
        info = self._pool.blank(len(steps))
        info["source"], info["parent"] = Source.VALLEY, [step.row for step in steps]
        info["leash"], info["goal"] = [1.5 * step.length for step in steps], [valleys.band(step.row)[1] for step in steps]
        info["radius"], info["target"] = 0.6 * info["leash"], self._archive.merits[self._archive.rows["optimum"][info["parent"]]]
        rows = self._pool.launch(info, Z, np.ones((1, self._chart.n_real)), True)
        self._ends.steps.update(zip(rows.tolist(), steps, strict=True))
        self._log(info, Z)

    def _launch(self, source: Source, places: Places, *, parents: Ints | None = None, scales: Floats | None = None) -> None:
        task, tuning, n_real, (U, rooms, merits) = self._task, self._tuning, self._chart.n_real, places
        info, history = self._pool.blank(n := len(U)), task.history
        chances = task.rng.random((3, n))
        steps = np.where(rooms > 0, tuning.step * rooms + 1e-9, tuning.first_step)
        is_system = self._allocator.is_system
        if source in RUGGED and n_real and not is_system:
            # Later descents take more trials per round, since the easy optima are known by then.
            info["method"], info["effort"] = state.EVOLVE, (1 + (tuning.effort - 1) * task.progress) ** chances[0]
            info["may_slide"] = source in (Source.HOP, Source.REMOTE_RUGGED) or tuning.all_slide
            if source is Source.REMOTE_RUGGED:
                info["taboo"] = tuning.taboo * rooms * n_real**0.5
                info["hands_over"] = self._allocator.ruggedness < chances[1]
            if source is Source.HOP:
                info["effort"] *= tuning.hop_effort ** (chances[0] * chances[2])
            if source is not Source.HOP and source is not Source.SCREENED_RUGGED:
                steps = np.where(rooms > 0, rooms, 0.3) / (1.5 + 6.5 * chances[2])
        else:
            if source in (Source.REMOTE, Source.REMOTE_RUGGED):
                steps = np.full(n, tuning.first_step)
            numbers = self._n_smooth + 1 + np.arange(n)  # ever more rarely
            info["wants_noise"] = (numbers & (numbers - 1) == 0) | (not self._noises and not history.has_jacobians and self._n_smooth < 64)
            self._n_smooth += n
        info["is_balanced"] = is_system and source in RUGGED
        info["caution"] = tuning.caution * (is_system and source < Source.HOP and source not in RUGGED)
        info["source"], info["parent"] = source, -1 if parents is None else parents
        info["stride"], info["radius"] = steps * (source < Source.NEIGHBOUR), steps * n_real**0.5
        if history.n_residuals and source < Source.HOP and info["method"][0] == state.SMOOTH:
            info["radius"] *= tuning.boldness ** chances[2]
        info["may_home"], info["is_thorough"] = chances[1] > tuning.unaided, source >= Source.POLISH
        Z = self._chart.from_unit(U)
        rows = self._pool.launch(info, Z, np.ones((1, n_real)) if scales is None else scales, source is Source.LEAD)
        self._log(info, Z)
        if tuning.gated >> source & 1 and task.space.is_continuous and len((archive := self._archive).rows):
            merits = np.full(n, state.FAILED) if merits is None else merits
            homes, gaps = nearest_lower(self._levels.seen(U), merits, self._levels.places(archive.rows["point"]), archive.merits)
            homes, rows, Z = (A[gaps < np.inf] for A in (homes, rows, Z))
            self._pool.gate(rows, homes, self._chart.ways(Z, archive.places[homes]))

    def _log(self, info: state.Record, Z: Floats) -> None:
        if LOG.isEnabledFor(logging.INFO):
            for lane, x in zip(info, self._task.space.decode(self._chart.to_unit(Z)), strict=True):
                kind = Source(lane["source"]).name.lower().replace("_", ", ")
                LOG.info("descent %d starts at %s (%s)", lane["number"], self._task.space.named(x), kind)

    def _adopt(self, outsiders: Ints) -> None:
        """Points that it did not ask for, and what an earlier search has learnt of them."""
        task, earlier = self._task, self._task.evidence
        if earlier:
            task.evidence = None
            self._recall(earlier)
        if len(outsiders):
            self._starts.hear(some := thinned(outsiders, 500), np.ones(len(some)))
        if len(outsiders := outsiders[outsiders >= (earlier.n_points if earlier else 0)]):
            ids, rooms = self._starts.leads(outsiders)
            self._ends.leads += zip(ids.tolist(), rooms.tolist(), [-1] * len(ids), strict=True)

    def _recall(self, earlier: Evidence) -> None:
        task, archive, ends = self._task, self._archive, self._ends
        self._levels.calibrate(np.array(earlier.sample, dtype=np.int64))
        self._n_uniform, archive.n_starts = len(earlier.sample), earlier.n_starts
        ends.idle.is_idle, ends.idle.is_known = np.isin(task.space.names, earlier.idle or ()), earlier.idle is not None
        self._levels.set_free(ends.idle.is_idle[task.space.owners])
        self._chart.frame.matters[:] = ~ends.idle.is_idle[self._chart.variables]
        for one in earlier.optima:
            points = np.array(list(dict.fromkeys([one.point, *one.knots])))
            new = np.zeros(len(points), ROW)
            new["point"], new["error"], new["is_rough"], new["is_knot"] = points, one.error, one.is_rough, len(one.knots) > 0
            new["thickness"] = max(one.thickness - 10 * one.error, 0)
            new["hits"][0], new["visits"][0], new["is_tried"][0] = one.hits, one.visits, one.is_tried
            rows = archive.add(new, self._chart.from_unit(task.history.U[points]), self._levels.heights(points))
            archive.rows["optimum"][rows] = first = int(rows[0])
            archive.standard_errors[first], archive.pulls[first] = one.standard_errors, one.pulls
            ends.idle.first = first if one.is_tried and archive.is_best[first] else ends.idle.first
        ends.leads += [(point, _RESUMED, -1) for point in earlier.unfinished]

    def _answer(self) -> Answer:
        leads = [point for point, _, _ in self._ends.leads]
        return Answer(self._task, self._levels, self._archive, self._pool.lanes.info, leads)

    def solutions(self) -> Ints:
        return self._answer().solutions()

    def evidence(self) -> Evidence:
        answer = self._answer()
        optima, n_starts = answer.findings()
        sample = self._levels.sample.tolist()
        return Evidence(self._n_heard, sample, optima, answer.unfinished, n_starts, self._ends.idle.names)
