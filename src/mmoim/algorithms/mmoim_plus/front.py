"""The best front so far, and how a point stands against it and against its neighbours."""

import bisect

import numpy as np

from mmoim.algorithms.history import History
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.common.arrays import Bools, Floats, Ints, extent, no_ids
from mmoim.kernels.lag import basin_depth, dominated_by, lag_behind, nearest_dominator
from mmoim.kernels.subsets import thin

_CAPACITY = 1000
_TRACE = 1e-9
_INFEASIBLE = 1e100  # times its violation, an infeasible point's lag: behind any feasible one


class Front:
    def __init__(self, history: History, design: Design, tolerance: float) -> None:
        self._history, self._design, self._tolerance = history, design, tolerance
        self.ids = self.recent = no_ids()
        self._scale = np.ones(1)
        self._far = design.radius * (len(history.space.free) / 2) ** 0.5
        self._count = 0
        self._past: list[tuple[int, Ints]] = []

    def update(self, ids: Ints) -> None:
        ids = ids[self._history.violation[ids] == 0]
        if not len(ids):
            return
        self.recent = np.concatenate([self.recent, ids])[-self._design.memory :]
        if not len(self.ids):
            self._scale = extent(self._history.F[ids])
        F = self.scaled(np.concatenate([self.ids, ids]))
        old, new = F[: len(self.ids)], F[len(self.ids) :]
        is_best = ~dominated_by(new, F)
        self.ids = np.concatenate([self.ids[~dominated_by(old, new[is_best])], ids[is_best]])
        if len(self.ids) > 1.5 * _CAPACITY:
            self.ids = self.ids[thin(self.scaled(self.ids), np.zeros(len(self.ids)), _CAPACITY)]
        F = self._history.F.take(self.ids, axis=0)
        self._scale = np.ptp(F.T.copy(), axis=1)
        if not self._scale.all():  # a front that is flat in an objective has no extent to go by
            self._scale = np.where(
                self._scale > 0, self._scale, extent(self._history.F[self.recent])
            )
        self._values = self.scaled(self.ids)
        self._count += len(ids)
        if not self._past or self._count > 1.05 * self._past[-1][0]:
            self._past.append((self._count, self.ids[:: len(self.ids) // 30 + 1]))

    def band(self, since: float) -> float:
        """The tolerance or, if larger, what the front has gained since a share of the evaluations.

        A set that trails by less than the best one has lately gained may yet be its equal.
        """
        if not self._past:
            return self._tolerance
        then = bisect.bisect(self._past, since * self._count, key=lambda snapshot: snapshot[0])
        return max(self._tolerance, float(self.lag(self._past[max(then - 1, 0)][1]).mean()))

    def scaled(self, ids: Ints) -> Floats:
        """Objectives in units of the front's extent.

        Each has a trace of the others, so that winning by a rounding error saves no poor point.
        """
        F = self._history.F.take(ids, axis=0) / self._scale
        return F + _TRACE * np.einsum("nm->n", F)[:, np.newaxis]

    def lag(self, ids: Ints, *, roughly: bool = False) -> Floats:
        """How far behind the front each point lies, as a share of its extent."""
        lags = self._history.violation[ids] * _INFEASIBLE
        if len(self.ids):
            stride = len(self.ids) // 100 + 1 if roughly else 1
            lags += lag_behind(self.scaled(ids), np.ascontiguousarray(self._values[::stride]))
        return lags

    def wanted(self, ids: Ints, lags: Floats, band: float, witnesses: Ints) -> Bools:
        """Which points are within the band, and locally optimal among the witnesses."""
        history, design = self._history, self._design
        wanted = lags <= band
        doubtful = wanted & (lags > 0)
        ids, witnesses = ids[doubtful], witnesses[history.violation[witnesses] == 0]
        distance, nearer = nearest_dominator(*self._points(ids), *self._points(witnesses)).T
        # Sets that are nearly as good may lie close together. One that is still catching up must
        # be far from anything better, on the scale that distances have in so many variables.
        n_free, lags = len(history.space.free), lags[doubtful]
        near = np.minimum(design.radius, 5 * lags)
        is_alone = distance >= np.where(lags > self._tolerance, self._far, near)
        wanted[doubtful] = is_alone & (nearer >= design.neighbours + n_free)
        return wanted

    def is_prominent(self, ids: Ints, lags: Floats, witnesses: Ints) -> Bools:
        """Which points lie in a basin of some depth beside their lag.

        A dent in a plateau, or the foot of a slope at a bound, is locally optimal but no design.
        """
        space, n_obj = self._history.space, self._history.F.shape[1]
        # A discrete choice needs no basin, and a set with as many dimensions as the space has none.
        if not space.is_continuous or space.width < n_obj:
            return np.ones(len(ids), dtype=bool)
        depths = basin_depth(*self._points(ids), *self._points(witnesses), self._far)
        return depths >= self._design.prominence * lags

    def _points(self, ids: Ints) -> tuple[Floats, Floats]:
        return self._history.U.take(ids, axis=0), self.scaled(ids)
