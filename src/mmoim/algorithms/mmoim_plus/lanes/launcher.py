"""Keeping the lanes full: which descents begin, and with what method and first step."""

import math

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.lanes.allocator import INDEPENDENT, RUGGED, Allocator, Source
from mmoim.algorithms.mmoim_plus.lanes.archive import Archive
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.ends import RESUMED, Ends, Lead
from mmoim.algorithms.mmoim_plus.lanes.jacobians import JacobianTest
from mmoim.algorithms.mmoim_plus.lanes.pool import Pool
from mmoim.algorithms.mmoim_plus.lanes.starts import Places, Starts
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning
from mmoim.algorithms.mmoim_plus.levels import Levels, nearest_lower
from mmoim.common.arrays import Floats, Ints, where
from mmoim.kernels.lanes import state
from mmoim.kernels.lanes.state import Record

_SCREENED = (Source.SCREENED, Source.SCREENED_RUGGED)
_REMOTE = (Source.REMOTE, Source.REMOTE_RUGGED)
_MIXED = (Source.MIXED, Source.MIXED_RUGGED)
_GATED = (*_SCREENED, *_MIXED)  # from as far as a remote start, every way leads down
_MOST_SAMPLES = 200  # that are ordered beyond the need
_NOISE_READINGS = 64  # descents that look for noise, until one has reported


class Launcher:
    def __init__(
        self,
        task: Task,
        chart: Chart,
        levels: Levels,
        archive: Archive,
        pool: Pool,
        starts: Starts,
        ends: Ends,
        tuning: Tuning,
    ) -> None:
        self._task, self._chart, self._levels, self._archive = task, chart, levels, archive
        self._pool, self._starts, self._ends, self._tuning = pool, starts, ends, tuning
        self._allocator = Allocator(task, archive, tuning, chart.n_real)
        self._noises, self._n_smooth = list[float](), 0
        self._has_checked, self._takes_lesser = False, True

    def advance(self) -> None:
        """All lanes whose points are back, and at once any that their ends call for."""
        levels, archive = self._levels, self._archive
        thorough = levels.wanted if self._takes_lesser else levels.best + levels.slack
        if self._pool.advance(archive, thorough):
            self._harvest()
            self._pool.advance(archive, thorough)

    def _harvest(self) -> None:
        archive, task, ends = self._archive, self._task, self._ends
        if len(ended := ends.harvest()):
            self._allocator.settle(ended)
            self._starts.wear_out(
                ended[(ended["source"] == Source.HOP) & (ended["ending"] == state.KNOWN)]
            )
        n_lesser = (archive.is_wanted & archive.is_first & ~archive.is_best).sum()
        self._takes_lesser = bool(
            n_lesser < self._tuning.lesser or task.tolerance or task.allowances
        )
        if leads := ends.leads:
            ends.leads = []
            self._follow(Source.LEAD, leads)
        ends.trace(self._allocator)

    def refill(self, room: int, width: int, n_samples_out: int) -> None:
        """Start descents, or order the samples to choose them from, for a round of that width."""
        task, pool = self._task, self._pool
        self._harvest()
        if self._ends.takes_over(room):
            self.advance()
            return
        if task.history.has_jacobians and self._chart.n_real and not self._has_checked:
            self._has_checked = True
            self._ends.check_the_jacobian(JacobianTest())
        info = pool.lanes.info
        if len(noises := info["first_noise"][info["first_noise"] > 0]):
            self._noises += noises.tolist()
            info["first_noise"], pool.noise = 0, sorted(self._noises)[(len(self._noises) - 1) // 2]
        running = info[(info["state"] != state.FREE) & (info["source"] >= 0)]
        each = 1 if task.history.has_jacobians else len(task.space.free) + 1
        least = math.ceil(room / each) if len(running) < 4 * width else 1
        n_evals = min(self._tuning.lookahead * width, task.spent / 10)
        counts = self._allocator.share_out(running, self._offers(), n_evals, least)
        for source in where(counts > 0).tolist():
            self._start(Source(source), int(counts[source]), n_samples_out)
        self.advance()

    def _offers(self) -> Floats:
        """How many starts each source has."""
        starts, offers = self._starts, np.zeros(len(Source))
        offers[: Source.DECADES if len(self._archive.rows) else Source.REMOTE] = np.inf
        if not self._chart.n_real:
            offers[RUGGED] = 0
        offers[Source.DECADES] = np.inf if len(starts.wide) else 0
        offers[Source.HOP] = 0 if self._allocator.is_system else len(starts.hop_origins)
        offers[Source.NEIGHBOUR] = len(self._ends.neighbours)
        offers[Source.POLISH] = len(self._unpolished())
        return offers

    def _unpolished(self) -> Ints:
        """The rough ends that have come to be wanted, the best first."""
        rows, merits = self._archive.rows, self._archive.merits
        own = where(rows["is_rough"] & ~rows["is_polished"] & (merits <= self._levels.wanted))
        return own[merits[own].argsort(kind="stable")]

    def _start(self, source: Source, n: int, n_samples_out: int) -> None:
        starts, rows = self._starts, self._archive.rows
        if source in INDEPENDENT:
            self._launch(source, starts.uniform(n))
        elif source in _SCREENED:
            self._screen(source, n, n_samples_out)
        elif source in _REMOTE:
            self._launch(source, starts.remote(n))
        elif source in _MIXED:
            self._launch(source, starts.mixed(n))
        elif source is Source.DECADES:
            places, scales = starts.in_decades(n)
            self._launch(source, places, scales=scales)
        elif source is Source.HOP:
            self._launch(source, *starts.hops(n))
        elif source is Source.POLISH:
            chosen = self._unpolished()[:n]
            rows["is_polished"][chosen] = True
            self._follow(source, [Lead(rows["point"][row], RESUMED, row) for row in chosen])
        else:
            self._follow(source, self._ends.neighbours[:n])
            del self._ends.neighbours[:n]

    def _screen(self, source: Source, n: int, n_samples_out: int) -> None:
        starts = self._starts
        batch = max(min(self._task.spent / 20, _MOST_SAMPLES), self._tuning.samples * n)
        if starts.n_screened < n and starts.n_unscreened >= batch / 2:
            starts.screen()
        if starts.n_screened:
            self._launch(source, starts.screened(n))
        if starts.n_screened < n:
            more = max(int(batch - starts.n_unscreened - starts.n_owed - n_samples_out), 0)
            starts.n_owed += more
            self._allocator.charge(source, max(more, 1))

    def _follow(self, source: Source, leads: list[Lead]) -> None:
        ids, rooms, parents = map(np.array, zip(*leads, strict=True))
        self._launch(source, Places(self._task.history.U[ids], rooms), parents)

    def _launch(
        self,
        source: Source,
        places: Places,
        parents: Ints | None = None,
        scales: Floats | None = None,
    ) -> None:
        task, tuning, n_real, rooms = self._task, self._tuning, self._chart.n_real, places.rooms
        info, Z = self._pool.blank(len(rooms)), self._chart.from_unit(places.U)
        info["source"], info["parent"] = source, -1 if parents is None else parents
        info["may_home"] = task.rng.random(len(info)) > tuning.unaided
        info["is_thorough"] = source >= Source.POLISH
        steps = np.where(
            (rooms > 0) & (source not in _REMOTE), tuning.step * rooms + 1e-9, tuning.first_step
        )
        info["stride"], info["radius"] = steps * (source < Source.NEIGHBOUR), steps * n_real**0.5
        if source in RUGGED and n_real and not self._allocator.is_system:
            self._set_up_evolution(source, info, rooms)
        else:
            self._set_up_smooth_steps(source, info)
        scales = np.ones((1, n_real)) if scales is None else scales
        lanes = self._pool.launch(info, Z, scales, is_urgent=source is Source.LEAD)
        self._ends.aim(lanes, places.U)
        # A system's steps follow no slope, so they may reach a new root where there is no hill.
        is_gated = source in _GATED and task.space.is_continuous and not self._allocator.is_system
        if is_gated and len((archive := self._archive).rows):
            merits = np.full(len(info), state.FAILED) if places.merits is None else places.merits
            known = self._levels.places(archive.rows["point"])
            homes, gaps = nearest_lower(self._levels.seen(places.U), merits, known, archive.merits)
            own = where(gaps < np.inf)
            ways = self._chart.ways(Z[own], archive.places[homes[own]])
            self._pool.gate(lanes[own], homes[own], ways)

    def _set_up_evolution(self, source: Source, info: Record, rooms: Floats) -> None:
        task, tuning, root = self._task, self._tuning, self._chart.n_real**0.5
        chances = task.rng.random((3, len(info)))
        # Later descents take more trials per round, since the easy optima are known by then.
        most = 1 + (tuning.effort - 1) * task.progress
        info["method"], info["may_slide"] = (
            state.EVOLVE,
            source in (Source.HOP, Source.REMOTE_RUGGED),
        )
        info["effort"] = (most * 2 ** (chances[1] * (source is Source.HOP))) ** chances[0]
        if source not in (Source.HOP, Source.SCREENED_RUGGED):
            info["stride"] = np.where(rooms > 0, rooms, 0.3) / (1.5 + 6.5 * chances[1])
            info["radius"] = info["stride"] * root
        if source is Source.REMOTE_RUGGED:
            info["taboo"] = tuning.taboo * rooms * root
            info["hands_over"] = self._allocator.ruggedness < chances[2]

    def _set_up_smooth_steps(self, source: Source, info: Record) -> None:
        history, tuning = self._task.history, self._tuning
        numbers = self._n_smooth + 1 + np.arange(len(info))
        is_unknown = (
            not (self._noises or history.has_jacobians) and self._n_smooth < _NOISE_READINGS
        )
        info["wants_noise"] = (numbers & (numbers - 1) == 0) | is_unknown  # ever more rarely
        self._n_smooth += len(info)
        if history.n_residuals and source < Source.HOP:
            info["radius"] *= tuning.boldness ** self._task.rng.random(len(info))
            if self._allocator.is_system:
                info["is_balanced"], info["caution"] = (
                    source in RUGGED,
                    tuning.caution * (source not in RUGGED),
                )
