"""The sites of a noisy search: designs that descend on the surface, and spread along its sets."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.levels import nearest_lower
from mmoim.algorithms.mmoim_plus.noisy.steps import take_steps
from mmoim.algorithms.mmoim_plus.noisy.surface import SURE, Surface
from mmoim.common.arrays import Bools, Floats, Ints, no_ids, without
from mmoim.kernels.distances import nearest_among, nearest_few
from mmoim.kernels.subsets import thin
from mmoim.numerics.regression import Fits

_IN_THE_RUNNING = 0.5  # a site that is behind by no more than this much noise is kept
_HOPELESS = 0.2  # a gain, as a share of the gap
_ROUNDS, _ROUNDS_PER_VARIABLE = 12, 2  # the most that a descent takes
_NEIGHBOURS = 3
_SAME_OPTIMUM = 0.5  # of a neighbourhood's radius


class Sites:
    """A *member* is known to be about as good as the best. The others are still descending.

    Attributes:
        U: Where each is to be sampled next.
        fits, is_member: Of the same sites, before their last step.
        hits, n_starts: As in `Evidence`.
    """

    def __init__(self, task: Task) -> None:
        self._task, self.U = task, np.empty((0, task.space.width))
        self.hits, self._ages, self._started = no_ids(), no_ids(), no_ids()
        self.is_member = np.empty(0, dtype=bool)
        self.fits: Fits | None = None
        self._n_uniform = 0
        self._units: Floats | None = None

    @property
    def n_starts(self) -> int:
        return self._n_uniform - int(self.hits[~self.is_member].sum())

    def add(self, U: Floats, *, are_uniform: bool = False, are_starts: bool = True) -> None:
        """Those that are no starts stay only if they prove to be members at once."""
        self.U = np.vstack([self.U, U])
        self.hits = np.append(self.hits, np.full(len(U), int(are_uniform)))
        self._ages = np.append(self._ages, np.full(len(U), 0 if are_starts else 2**30))
        self._n_uniform += len(U) * are_uniform

    def add_between_members(self, count: int, rng: np.random.Generator) -> None:
        """Or a little beyond, on the line to a near one."""
        U, space = self.U[self.is_member], self._task.space
        if len(U) > 1 and count:
            firsts = U[rng.integers(len(U), size=count)]
            near = nearest_few(firsts, U, min(_NEIGHBOURS + 1, len(U)))
            ways = U[near[np.arange(count), rng.integers(1, near.shape[1], count)]] - firsts
            between = (firsts + rng.uniform(-1, 1, (count, 1)) * ways).clip(0, 1)
            self.add(space.encode(space.decode(between)), are_starts=False)

    def start_at_isolated(self, surface: Surface, samples: Ints, count: int) -> None:
        """At the samples that are furthest from a better one, or from a member (Preuss 2010)."""
        rows = np.flatnonzero(np.isin(surface.ids, samples))
        U, Y, ids = self._task.history.U[surface.ids[rows]], surface.Y[rows], surface.ids[rows]
        scaled = (Y[:, : surface.n_obj] - surface.origin) / surface.units
        heights = scaled.sum(axis=1) + surface.penalties(Y[:, surface.n_obj :])
        members = self.U[: len(self.is_member)][self.is_member]
        lower = np.append(heights, np.full(len(members), heights.min(initial=0) - 1))
        apart = nearest_lower(U, heights, np.vstack([U, members]), lower)[1]
        chosen = without(ids[np.argsort(-apart, kind="stable")], self._started)[:count]
        self._started = np.append(self._started, chosen)
        self.add(self._task.history.U[chosen])

    def review(self, surface: Surface, most: int, rng: np.random.Generator) -> None:
        """Fit each site, let go of those that are not needed, and move the others."""
        surface.set_floors(self.U, self._units)
        fits = surface.fit(self.U)
        is_known = surface.is_known(fits) & ~surface.fails_at(self.U)
        surface.find_the_front(fits.take(is_known) if is_known.any() else fits)
        self._units, steps = surface.units, take_steps(self._task, surface, fits, rng)
        band = surface.tolerance + _IN_THE_RUNNING * surface.as_lags(fits.noises)
        gaps = surface.least_lags(fits) - band
        is_member = is_known & (gaps <= 0)
        is_hopeful = ~is_known | steps.is_cut_short | (steps.gains > _HOPELESS * gaps)
        self._ages = np.where(is_member, 0, self._ages + 1)
        is_kept = is_hopeful & (self._ages < _ROUNDS + _ROUNDS_PER_VARIABLE * self.U.shape[1])
        is_kept[is_member] = self._spread(surface, fits.take(is_member), most)
        is_kept[gaps.argmin()] |= not is_kept.any()
        self._hand_on_hits(is_member & ~is_kept, is_member & is_kept)
        self.U, self.fits, self.is_member = steps.U[is_kept], fits.take(is_kept), is_member[is_kept]
        self.hits, self._ages = self.hits[is_kept], self._ages[is_kept]

    def _spread(self, surface: Surface, fits: Fits, most: int) -> Bools:
        """Which members stay: an even sample of the sets, or one for each optimum."""
        if not len(fits.radii):
            return np.zeros(0, dtype=bool)
        if not surface.is_point:
            return thin(fits.centres, surface.least_lags(fits), most, 1e-9)
        doubts = (fits.values + SURE * fits.errors)[:, : surface.n_obj]
        is_kept = np.zeros(len(doubts), dtype=bool)
        for row in np.argsort((doubts / surface.units).sum(axis=1), kind="stable"):
            apart = np.linalg.norm(fits.centres[is_kept] - fits.centres[row], axis=1)
            near = _SAME_OPTIMUM * (fits.radii * fits.has_slopes)[is_kept].clip(max=fits.radii[row])
            is_kept[row] = (apart > near).all() and is_kept.sum() < most
        return is_kept

    def _hand_on_hits(self, leaving: Bools, staying: Bools) -> None:
        if leaving.any():
            heirs = np.flatnonzero(staying)[nearest_among(self.U[leaving], self.U[staying])[0]]
            np.add.at(self.hits, heirs, self.hits[leaving])
