"""How the kinds of start share the budget: by stride scheduling, with weights that follow yield."""

from enum import IntEnum

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.lanes.archive import Archive
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning
from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.kernels.lanes import state
from mmoim.kernels.lanes.state import Record


class Source(IntEnum):
    """Why a lane began. Rugged ones are evolution strategies or, for a system, are in balance."""

    UNIFORM = 0
    UNIFORM_RUGGED = 1
    SCREENED = 2
    SCREENED_RUGGED = 3
    REMOTE = 4
    REMOTE_RUGGED = 5
    MIXED = 6
    MIXED_RUGGED = 7
    DECADES = 8
    HOP = 9
    NEIGHBOUR = 10
    POLISH = 11
    PREDICTED = 12
    LEAD = 13


INDEPENDENT = [Source.UNIFORM, Source.UNIFORM_RUGGED]
RUGGED = [source for source in Source if source.name.endswith("RUGGED")] + [Source.HOP]
_UPKEEP = [Source.POLISH, Source.NEIGHBOUR]
_REMEMBERED = 20


class Allocator:
    """`costs` are those of each kind's recent descents or, until one has ended, a guess."""

    def __init__(self, task: Task, archive: Archive, tuning: Tuning, n_real: int) -> None:
        self._task, self._archive, self._tuning, self._n_real = task, archive, tuning, n_real
        self._clocks, self._totals, self._counts = np.zeros((3, len(Source)))
        self._weights, self._rugged_cost = np.ones(len(Source)), 100 * n_real + 3 * n_real**2 + 1
        self._n_smooth, self._n_lesser, self._in_valleys = 8.0, 0.0, 0

    @property
    def is_system(self) -> bool:
        """Its residuals are no more than its real variables, so it may well have roots."""
        return 0 < self._task.history.n_residuals <= self._n_real

    @property
    def ruggedness(self) -> float:
        """The share of the latest smooth descents that ended in lesser minima."""
        return float(self._n_lesser / self._n_smooth)

    @property
    def costs(self) -> Floats:
        n, history = len(self._task.space.free), self._task.history
        guesses = np.full(len(Source), (n + 10.0) * (1 if history.has_jacobians else n + 1))
        if not self.is_system:
            guesses[RUGGED] = self._rugged_cost
        return (self._totals + guesses / 4) / (self._counts + 1 / 4)

    def charge(self, source: int, n_evals: float) -> None:
        self._clocks[source] += n_evals / self._weights[source]

    def valley_steps(self, n_running: int) -> int:
        """How many may start at once. Each waits for the last, so they do not wait for a turn."""
        task = self._task
        allowed = self._tuning.valleys * min(2 * task.spent, task.budget) - self._in_valleys
        return int(allowed / self.costs[Source.PREDICTED]) - n_running

    def settle(self, ended: Record) -> None:
        """Hear of lanes that have ended."""
        sources, spent = ended["source"], ended["n_spent"]
        counts, totals = (np.bincount(sources, weights, len(Source)) for weights in (None, spent))
        kept = (1 - 1 / _REMEMBERED) ** counts
        self._counts, self._totals = kept * self._counts + counts, kept * self._totals + totals
        self._clocks += (totals + counts) / self._weights
        self._in_valleys += totals[Source.PREDICTED]
        is_smooth = (sources < Source.HOP) & (sources % 2 == 0) & (ended["method"] != state.GATE)
        is_lesser = ended["ending"] == state.HOPELESS
        is_lesser |= (ended["ending"] == state.KNOWN) & ~np.append(self._archive.is_best, False)[
            ended["home"]
        ]
        kept_share = (1 - 1 / _REMEMBERED) ** is_smooth.sum()
        self._n_smooth = kept_share * self._n_smooth + is_smooth.sum()
        self._n_lesser = kept_share * self._n_lesser + (is_smooth & is_lesser).sum()

    def _weigh(self, is_open: Bools) -> None:
        """A find counts while it is among the best, and fades as the run goes on."""
        archive, tuning, task = self._archive, self._tuning, self._task
        finds = archive.rows[archive.is_best & archive.is_first & ~archive.rows["is_doubted"]][
            -_REMEMBERED * 2 :
        ]
        fading = (finds["found_at"] / max(task.spent, 1)) ** 2
        ruggedness = self.ruggedness
        weights = np.full(len(Source), 1 - 0.9 * ruggedness)
        weights[RUGGED] = 0.03 + tuning.rugged * ruggedness**2
        weights[[Source.SCREENED, Source.SCREENED_RUGGED, Source.HOP]] *= tuning.favoured
        # In many variables, samples show little of the basins, and the far side is the best guess.
        blindness = max(1 - tuning.surveyed / len(task.space.free), 0) * (1 - ruggedness)
        weights[Source.REMOTE] *= 1 + tuning.far * blindness
        weights[[Source.SCREENED, Source.MIXED]] *= 1 - 0.9 * blindness
        if task.n_obj != 1:  # clones serve rugged ground, and their mixtures need descents
            weights[Source.SCREENED] *= 1 + tuning.favoured * (1 - blindness) ** 2
            weights[Source.MIXED] *= 1 + tuning.favoured * ruggedness
            weights[RUGGED] /= 2
        weights[Source.REMOTE_RUGGED] += task.progress
        weights[Source.MIXED_RUGGED] /= 2
        weights[RUGGED] *= min(task.spent / (tuning.delay * self._rugged_cost), 1) ** 2 + 1e-3
        if self.is_system:
            weights[:] = tuning.system
        elif task.history.has_vectors:  # which promise a smooth function
            weights[RUGGED] /= 10
        weights += tuning.finds * np.bincount(finds["source"], fading, len(Source))
        weights[_UPKEEP] = 0
        weights[_UPKEEP] = weights @ is_open * tuning.upkeep / (1 - tuning.upkeep)
        weights[Source.POLISH] /= 5 if self.is_system else 1  # a minimum that is no root
        own = weights[INDEPENDENT] @ is_open[INDEPENDENT]
        least = (weights @ is_open - own) * tuning.independent / (1 - tuning.independent)
        weights[INDEPENDENT] *= max(least / own, 1)
        self._weights = weights

    def share_out(self, running: Record, offers: Floats, n_evals: float, least: int) -> Ints:
        """How many starts each kind is to make, of those that it `offers`, for so many evaluations.

        There are `least` or more. Beyond that, the budget must be able to finish them all.
        """
        is_open, costs = offers > 0, self.costs
        self._weigh(is_open)
        booked = np.maximum(costs[running["source"]], 1.25 * running["n_spent"])
        left = self._task.budget - self._task.spent - (booked - running["n_spent"]).sum()
        clocks = self._clocks + np.bincount(running["source"], booked, len(Source)) / self._weights
        # One that has had nothing to offer has saved nothing up.
        self._clocks += np.where(is_open, 0, (clocks[is_open].min() - clocks).clip(0))
        turns = np.arange(1, max(least, min(int(n_evals / costs[is_open].min()), 256)) + 2)
        finishes = clocks[:, np.newaxis] + np.outer(costs / self._weights, turns - 0.5)
        is_too_costly = (costs > left) & (costs > 2 * costs[is_open].min())
        finishes[
            (turns > offers[:, np.newaxis])
            | (is_too_costly & (costs > costs[Source.UNIFORM]))[:, np.newaxis]
        ] = np.inf
        order = finishes.argsort(axis=None, kind="stable")[: len(turns)]
        sources = order[np.isfinite(finishes.flat[order])] // len(turns)
        totals = costs[sources].cumsum()
        count = min(totals.searchsorted(n_evals) + 1, totals.searchsorted(left))
        return np.bincount(sources[: max(count, least)], minlength=len(Source))
