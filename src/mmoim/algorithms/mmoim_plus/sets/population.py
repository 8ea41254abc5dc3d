"""The population: locally optimal points, evenly spread over every set.

Each member has a *reach*: only a better point within that distance can remove it. The reach is
unlimited until a hill is found between the member and a better point. It is then half their
distance, and new members nearby inherit it.
"""

from dataclasses import dataclass

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.front import BAND, TAIL_END, Front
from mmoim.common.arrays import Bools, Floats, Ints, distinct, middle, no_ids, where, without
from mmoim.kernels.distances import nearest_among, nearest_few
from mmoim.kernels.lag import nearest_dominator
from mmoim.kernels.subsets import thin

LEAST_POPULATION, _MOST_POPULATION = 60, 500
NEGLIGIBLE_LAG = 1e-11
PROMINENCE = 0.15
"""A hill, or the basin of a local set, must be at least this high, as a share of the lag."""
EARLY, _EARLY_GAP = 0.7, 2.0
"""Up to this share of the budget, members keep apart: at first by so many fronts per member."""
_MOST_DOUBTS = 100
_PATIENT_SINCE = 0.15  # the population admits what the front has gained since this share of the run
_REACH_PER_GAP = 2.5
_CATEGORY_APART = 0.99  # other categories, at distance 1, are other basins without a probe
_NEAR = 5  # spacings within which a full population takes a better point to be in the same basin
_RESOLUTION = 1e-4  # where the front is a point, designs closer than this are one
_COPIES = 2e-5  # and anywhere, those closer than this share of the distance between the furthest
_FRONT_WEIGHT = 0.5
_A_HAIR = 1e-3  # of lag
_TWINS = 0.01  # trade-offs closer than this share of the front per member are one
_OFFERS_BETWEEN_SURVEYS, _SURVEYED = 5, 50
_MOST_OUTSIDERS, _NEIGHBOURS_OF_AN_OPTIMUM = 5000, 12
# A member's promise grows with the square of its distance from the others, in spacings.
_LEAST_NOVELTY, _MOST_NOVELTY = 0.7, 3.0


@dataclass(frozen=True)
class _Field:
    """All that compete: the members, then descents' optima, then other newcomers."""

    ids: Ints
    lags: Floats
    reaches: Floats
    gaps: Floats
    """From the nearest member; 0 for a member."""
    n_members: int
    n_proven: int
    """Members and optima."""


class Population:
    """Members by id, each with its lag, reach and promise.

    Attributes:
        promise: Large for a member that has just opened new ground. Cloning wears it down.
        band: The largest lag that is admitted.
        spacing: The typical distance between neighbouring members.
    """

    def __init__(self, task: Task, front: Front) -> None:
        self._task, self._history = task, task.history
        self._front = front
        self._doubts: list[tuple[float, int, int]] = []
        self.capacity = min(max(task.size, LEAST_POPULATION), _MOST_POPULATION)
        self._unlimited = np.inf if task.space.is_continuous else _CATEGORY_APART
        self.ids = no_ids()
        self.lags = self.promise = self._reaches = np.empty(0)
        self.band = self.spacing = 0.0
        self._stretch = 0.0  # the typical distance between designs, per distance on the front
        self._n_offers = 0

    @property
    def is_grown(self) -> bool:
        """Whether there are enough members to outline some sets."""
        return len(self.ids) >= LEAST_POPULATION and not self._front.is_point

    def places(self, U: Floats, F: Floats) -> Floats:
        """Coordinates in which points are close if both their designs and trade-offs are."""
        return np.concatenate([U, _FRONT_WEIGHT * self._stretch * np.minimum(F, TAIL_END)], axis=1)

    def reaches(self, U: Floats) -> tuple[Floats, Floats]:
        """The reach that each point would inherit, and its distance from the nearest member."""
        if not len(self.ids):
            return np.full(len(U), self._unlimited), np.zeros(len(U))
        nearest, gaps = nearest_among(U, self._front.places(self.ids))
        reaches = np.maximum(self._reaches[nearest], _REACH_PER_GAP * gaps)
        return np.minimum(reaches, self._unlimited), gaps

    def offer(self, newcomers: Ints, optima: Ints) -> None:
        """Consider new points, and the optima in which descents have ended."""
        if not len(self._front.ids):
            return
        self._n_offers += 1
        if not self.is_grown or not self._n_offers % _OFFERS_BETWEEN_SURVEYS:
            self._survey()
            self.band = self._band()
        field, promise = self._field(newcomers, optima)
        rows = where(~self._beaten(field))
        rows = rows[self._spread_evenly(field.ids[rows], field.lags[rows])]
        self.ids, self.lags = field.ids[rows], field.lags[rows]
        self._reaches, self.promise = field.reaches[rows], promise[rows]

    def _band(self) -> float:
        front, (least, most) = self._front, BAND
        gain = front.gain(_PATIENT_SINCE)
        if front.is_point:
            return max(front.tolerance, min(gain, most))
        return max(front.tolerance, least, min(gain, most) if self.is_grown else gain)

    def _survey(self) -> None:
        """Measure the spacing and the stretch on some of the members."""
        if len(self.ids) < 2:
            return
        U, F = self._front.places(self.ids), self._front.scaled(self.ids)
        some = slice(None, None, len(U) // _SURVEYED + 1)
        near = nearest_few(U[some].copy(), U, min(4, len(U)))[:, 1:]
        in_u, in_f = (np.sqrt(((A[near] - A[some, np.newaxis]) ** 2).sum(axis=2)) for A in (U, F))
        self.spacing = middle(in_u[:, 0])
        # Where designs are isolated, the nearest may be twins, which show no way along a set.
        is_along = (in_f > _TWINS / len(U)) & (not self._front.is_point)
        self._stretch = middle(in_u[is_along]) / middle(in_f[is_along]) if is_along.any() else 0.0

    def _field(self, newcomers: Ints, optima: Ints) -> tuple[_Field, Floats]:
        """Those within the band, and the promise of each."""
        proven = np.concatenate([self.ids, without(distinct(optima), self.ids)])
        ids = np.concatenate([proven, without(newcomers, proven)])
        lags = self._front.heights(ids)
        rows = where(lags <= self.band)
        n_members, n_proven = rows.searchsorted([len(self.ids), len(proven)]).tolist()
        members = rows[:n_members]
        reaches, gaps = self.reaches(self._front.places(ids[rows[n_members:]]))
        novelty = np.minimum(gaps / (self.spacing or 1.0), _MOST_NOVELTY)
        promise = np.concatenate(
            [self.promise[members], np.maximum(novelty - _LEAST_NOVELTY, 0) ** 2]
        )
        reaches = np.concatenate([self._reaches[members], reaches])
        gaps = np.concatenate([np.zeros(n_members), gaps])
        return _Field(ids[rows], lags[rows], reaches, gaps, n_members, n_proven), promise

    def _beaten(self, field: _Field) -> Bools:
        """Which points a better one beats within their reach. A hill may bring some back."""
        front, is_beaten = self._front, np.zeros(len(field.ids), dtype=bool)
        recent = front.recent
        witnesses = np.concatenate([field.ids, recent])
        U, F = self._front.places(witnesses), front.compared(witnesses)
        rows = where(field.lags > NEGLIGIBLE_LAG)
        first_other = rows.searchsorted(field.n_members)
        # Members have already faced each other, and the earlier evaluations.
        for part, rivals in (
            (rows[:first_other], slice(field.n_members, len(field.ids))),
            (rows[first_other:], slice(None)),
        ):
            if len(part) and len(U[rivals]):
                own = U.take(part, axis=0), F.take(part, axis=0)
                nearest, apart = nearest_dominator(*own, U[rivals], F[rivals])
                is_beaten[part] = lost = apart < field.reaches[part]
                self._appeal(field, part[lost], witnesses[rivals][nearest[lost]], apart[lost])
        return is_beaten

    def _appeal(self, field: _Field, rows: Ints, rivals: Ints, apart: Floats) -> None:
        """Look for a hill where a loss might cost a whole set; for optima first."""
        is_proven = rows < field.n_proven
        is_optimum, is_doubted = is_proven & (rows >= field.n_members), is_proven
        if not self.is_grown:  # a lone design that loses to its twin has no neighbour to stand in
            is_doubted = is_proven | ((apart > self.spacing / 2) & (field.lags[rows] < _A_HAIR))
        elif len(self.ids) >= self.capacity:
            is_doubted = is_optimum | (is_proven & (apart > _NEAR * self.spacing))
        if len(doubted := where(is_doubted)):
            urgencies = apart + is_proven + is_optimum
            parts = (urgencies[doubted], field.ids[rows[doubted]], rivals[doubted])
            self._doubts += zip(*(part.tolist() for part in parts), strict=True)
            self._doubts = sorted(self._doubts, reverse=True)[:_MOST_DOUBTS]

    def take_doubts(self, count: int) -> list[tuple[int, int]]:
        """The most urgent pairs of a point that was beaten and its rival."""
        taken, self._doubts = self._doubts[:count], self._doubts[count:]
        return [(point, rival) for _, point, rival in taken]

    def _spread_evenly(self, ids: Ints, lags: Floats) -> Bools:
        """Which points stay, if the worse of the closest pair goes until the rest fit.

        Early on, a least gap keeps a population that is not full from filling up with one clump.
        """
        least_gap = _RESOLUTION
        if not self._front.is_point:
            earliness = max(1 - self._task.progress / EARLY, 0)
            least_gap = self._stretch / max(len(self.ids), LEAST_POPULATION // 2)
            least_gap *= _EARLY_GAP * earliness
        places = self.places(self._front.places(ids), self._front.scaled(ids))
        return thin(places, lags, self.capacity, max(least_gap, same_within(places)))

    def restore(self, points: Ints, rivals: Ints) -> None:
        """Take back points that a hill parts from their rivals, and shield the members nearby."""
        for point, rival in zip(points.tolist(), rivals.tolist(), strict=True):
            if point not in self.ids:
                self.ids = np.append(self.ids, point)
                U = self._front.places(np.append(rival, self.ids))
                apart = np.sqrt(((U - U[-1]) ** 2).sum(axis=1))
                reach, reaches = apart[0] / 2, np.append(self._reaches, np.inf)
                is_near = apart[1:] <= reach
                self._reaches = np.where(is_near, np.minimum(reaches, reach), reaches)
        if len(restored := self.ids[len(self.lags) :]):
            self.lags = np.concatenate([self.lags, self._front.heights(restored)])
            promise = np.full(len(restored), (_MOST_NOVELTY - _LEAST_NOVELTY) ** 2)
            self.promise = np.concatenate([self.promise, promise])

    def adopt(self, outsiders: Ints) -> None:
        """Find the optima among points that were evaluated elsewhere, with no probe to spend.

        A point that lags less than all its nearest neighbours is taken to have a basin.
        """
        front, ids = self._front, outsiders[self._history.violation[outsiders] == 0]
        ids = ids[:: len(ids) // _MOST_OUTSIDERS + 1].copy()
        count = _NEIGHBOURS_OF_AN_OPTIMUM + 1
        if len(ids) <= count:
            return
        U, F, lags = front.places(ids), front.compared(ids), front.heights(ids)
        rows = np.flatnonzero((lags > 0) & (lags <= self._band()))
        rows = rows[lags[rows] <= lags[nearest_few(U[rows], U, count)].min(axis=1)]
        rows = rows[np.argsort(lags[rows], kind="stable")[: self.capacity]]
        rivals, apart = nearest_dominator(U[rows], F[rows], U, F)
        self.restore(ids[rows[apart < np.inf]], ids[rivals[apart < np.inf]])


def same_within(places: Floats) -> float:
    """The distance within which some points are mere copies of each other."""
    return _COPIES * float(abs(places - places[:1]).max(initial=0))
