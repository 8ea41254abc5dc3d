"""The pool: locally optimal points, evenly spread over every set.

Each member has a *reach*: only a better point within that distance can remove it. The reach is
unlimited until a hill is found between the member and a better point. It is then half their
distance, and new members nearby inherit it.
"""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.hills import Hills
from mmoim.common.arrays import Bools, Floats, Ints, middle, no_ids
from mmoim.kernels.distances import nearest_among, nearest_few
from mmoim.kernels.lag import nearest_dominator
from mmoim.kernels.subsets import thin

LEAST_POOL, _MOST_POOL = 60, 500
NEGLIGIBLE_LAG = 1e-11
_RESOLUTION = 1e-4  # where the front is a point, designs closer than this are one
_NEAR = 5  # spacings within which a full pool takes a better point to be in the same basin
_OFFERS_BETWEEN_SURVEYS = 4
_SURVEYED = 50
_CATEGORY_APART = 0.99  # other categories, at distance 1, are other basins without a probe
_MOST_OUTSIDERS = 5000
_NEIGHBOURS_OF_AN_OPTIMUM = 12
# A member's promise grows with the square of its distance from the others, in spacings.
_LEAST_NOVELTY, _MOST_NOVELTY = 0.7, 3.0


class Pool:
    """Members by id, each with its lag, reach and promise.

    Attributes:
        promise: Large for a member that has just opened new ground. Cloning wears it down.
        band: The largest lag that is admitted.
        spacing: The typical distance between neighbouring members.
        stretch: The typical distance between designs, per unit of distance on the front.
    """

    def __init__(self, task: Task, front: Front, hills: Hills, design: Design) -> None:
        self._task = task
        self._history, self._front, self._hills, self._design = task.history, front, hills, design
        self._capacity = min(max(task.size, LEAST_POOL), _MOST_POOL)
        self._unlimited = np.inf if task.space.is_continuous else _CATEGORY_APART
        self.ids = no_ids()
        self.lags = self.promise = self._reaches = np.empty(0)
        self.band = self.spacing = self.stretch = 0.0
        self._n_offers = 0

    def reaches(self, U: Floats) -> tuple[Floats, Floats]:
        """The reach that each point would inherit, and its distance from the nearest member."""
        if not len(self.ids):
            return np.full(len(U), self._unlimited), np.zeros(len(U))
        nearest, gaps = nearest_among(U, self._history.U.take(self.ids, axis=0))
        reaches = self._reaches[nearest]
        return np.where(gaps < reaches, reaches, self._unlimited), gaps

    def offer(self, newcomers: Ints, optima: Ints) -> None:
        """Consider new points, and the optima in which descents have ended."""
        front, n_old = self._front, len(self.ids)
        if not len(front.ids):
            return
        self.band = max(front.band(self._design.pool_patience), self._design.floor * (not front.is_point))
        # The optima come first among the new points, and no point comes twice.
        ids = np.array(list(dict.fromkeys([*self.ids.tolist(), *optima.tolist()])), dtype=np.int64)
        n_proven = len(ids)
        is_repeated = (newcomers[:, np.newaxis] == ids[ids >= newcomers.min(initial=2**62)]).any(axis=1)
        ids = np.concatenate([ids, newcomers[~is_repeated]])
        lags = front.lag(ids)
        rows = np.flatnonzero(lags <= self.band)
        old = rows[: np.searchsorted(rows, n_old)]
        ids, lags, U = ids[rows], lags[rows], self._history.U.take(ids[rows], axis=0)
        reaches, gaps = self.reaches(U[len(old) :])
        reaches = np.concatenate([self._reaches[old], reaches])
        # Per row, how far a better point must be for a hill to be looked for; inf if never.
        is_full = n_old >= self._capacity and not front.is_point
        doubted_from = np.where(rows < n_proven, 0.0, np.inf)
        doubted_from[: len(old)] = _NEAR * self.spacing * is_full
        if front.is_point:  # a newcomer well away from the others may lie on a curved valley
            doubted_from[len(old) :][gaps > max(self.spacing / 4, _RESOLUTION)] = 0.0
        kept = ~self._beaten(ids, lags, reaches, doubted_from, len(old), np.searchsorted(rows, n_proven))
        novelty = np.minimum(gaps / (self.spacing or 1.0), _MOST_NOVELTY)
        promise = np.concatenate([self.promise[old], np.maximum(novelty - _LEAST_NOVELTY, 0) ** 2])
        kept[kept] = self._evenly(ids[kept], lags[kept])
        self.ids, self.lags = ids[kept], lags[kept]
        self._reaches, self.promise = reaches[kept], promise[kept]

    def _beaten(
        self, ids: Ints, lags: Floats, reaches: Floats, doubted_from: Floats, n_old: int, n_proven: int
    ) -> Bools:
        """Which points a better one beats within their reach. Hills may bring some of them back."""
        front, is_beaten = self._front, np.zeros(len(ids), dtype=bool)
        rows = np.flatnonzero(lags > NEGLIGIBLE_LAG)
        witnesses = np.concatenate([ids, front.recent[-self._design.witnesses :][: self._design.witnesses]])
        U, F = self._history.U.take(witnesses, axis=0), front.compared(witnesses)
        old, new = rows[: np.searchsorted(rows, n_old)], rows[np.searchsorted(rows, n_old) :]
        # Members have already faced each other, and the earlier evaluations.
        for part, others in ((old, slice(n_old, len(ids))), (new, slice(None))):
            if not len(part) or not len(U[others]):
                continue
            rivals, apart = nearest_dominator(U[part], F[part], U[others], F[others])
            is_beaten[part] = apart < reaches[part]
            is_doubted = is_beaten[part] & (apart > doubted_from[part])
            if is_doubted.any():
                part, rivals = part[is_doubted], witnesses[others][rivals[is_doubted]]
                is_optimum = (part >= n_old) & (part < n_proven)
                self._hills.doubt(apart[is_doubted] + is_optimum + (part < n_proven), ids[part], rivals)
        return is_beaten

    def _evenly(self, ids: Ints, lags: Floats) -> Bools:
        """Which points stay, if the worse of the closest pair goes until the rest fit."""
        front, U = self._front, self._history.U.take(ids, axis=0)
        F = front.scaled(ids)
        self._n_offers += 1
        if len(ids) > 1 and (len(ids) < LEAST_POOL or not self._n_offers % _OFFERS_BETWEEN_SURVEYS):
            self._survey()
        places = np.hstack([U, self._design.pool_weight * self.stretch * F])
        return thin(places, lags, self._capacity, _RESOLUTION if front.is_point else self._design.gap * self.stretch / max(len(self.ids), self._design.gapn) * max(1 - self._task.progress / self._design.gapend, 0))

    def _survey(self) -> None:
        """Measure the spacing and the stretch on some of the members."""
        if len(self.ids) < 2:
            return
        U, F = self._history.U.take(self.ids, axis=0), self._front.scaled(self.ids)
        some = slice(None, None, len(U) // _SURVEYED + 1)
        near = nearest_few(U[some].copy(), U, min(4, len(U)))[:, 1:]
        in_u, in_f = (np.sqrt(((A[near] - A[some, np.newaxis]) ** 2).sum(axis=2)) for A in (U, F))
        self.spacing = middle(in_u[:, 0])
        self.stretch = 0.0 if self._front.is_point else middle(in_u) / (middle(in_f) or np.inf)

    def restore(self, points: Ints, rivals: Ints) -> None:
        """Take back points that a hill parts from their rivals, and shield the members nearby."""
        U = self._history.U
        for point, rival in zip(points.tolist(), rivals.tolist(), strict=True):
            if point not in self.ids:
                reach = float(np.linalg.norm(U[point] - U[rival])) / 2
                is_near = np.linalg.norm(U[self.ids] - U[point], axis=1) < reach
                self._reaches = np.append(np.where(is_near, self._reaches.clip(max=reach), self._reaches), reach)
                self.ids = np.append(self.ids, point)
                self.lags = np.append(self.lags, self._front.lag(self.ids[-1:]))
                self.promise = np.append(self.promise, (_MOST_NOVELTY - _LEAST_NOVELTY) ** 2)

    def adopt(self, outsiders: Ints) -> None:
        """Find the optima among points that were evaluated elsewhere, with no probe to spend.

        A point that lags less than all its nearest neighbours is taken to have a basin.
        """
        front, ids = self._front, outsiders[self._history.violation[outsiders] == 0]
        ids = ids[:: len(ids) // _MOST_OUTSIDERS + 1]
        count = _NEIGHBOURS_OF_AN_OPTIMUM + 1
        if len(ids) <= count:
            return
        U, F, lags = self._history.U[ids], front.compared(ids), front.lag(ids)
        rows = np.flatnonzero((lags > 0) & (lags <= front.band(self._design.pool_patience)))
        rows = rows[lags[rows] <= lags[nearest_few(U[rows], U, count)].min(axis=1)]
        rows = rows[np.argsort(lags[rows], kind="stable")[: self._capacity]]
        rivals, apart = nearest_dominator(U[rows], F[rows], U, F)
        self.restore(ids[rows[apart < np.inf]], ids[rivals[apart < np.inf]])
