"""The best front so far, and how a point stands against it and against its neighbours."""

import numpy as np

from mmoim.algorithms.history import History
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.arrays import Bools, Floats, Ints, extent, no_ids
from mmoim.kernels.lag import dominated_by, lag_behind, nearest_dominator
from mmoim.kernels.subsets import thin

_CAPACITY = 1000
_INFEASIBLE = 1e100  # times its violation, an infeasible point's lag: behind any feasible one


class Front:
    def __init__(self, history: History, design: Design) -> None:
        self._history, self._design = history, design
        self.ids = self.recent = no_ids()
        self._scale = np.ones(1)

    def update(self, ids: Ints) -> None:
        ids = ids[self._history.violation[ids] == 0]
        if not len(ids):
            return
        self.recent = np.concatenate([self.recent, ids])[-self._design.memory :]
        F = self._history.F.take(np.concatenate([self.ids, ids]), axis=0)
        old, new = F[: len(self.ids)], F[len(self.ids) :]
        is_best = ~dominated_by(new, F)
        self.ids = np.concatenate([self.ids[~dominated_by(old, new[is_best])], ids[is_best]])
        if len(self.ids) > 1.5 * _CAPACITY:
            self.ids = self.ids[thin(self.scaled(self.ids), np.zeros(len(self.ids)), _CAPACITY)]
        F = self._history.F.take(self.ids, axis=0)
        self._scale = np.ptp(F.T.copy(), axis=1)
        if not self._scale.all():  # a front that is flat in an objective has no extent to go by
            self._scale = np.where(self._scale > 0, self._scale, extent(self._history.F[self.recent]))
        self._values = F / self._scale

    def scaled(self, ids: Ints) -> Floats:
        """Objectives in units of the front's extent."""
        return self._history.F.take(ids, axis=0) / self._scale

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
        points = (A.take(rows, axis=0) for rows in (ids, witnesses) for A in (history.U, history.F))
        distance, nearer = nearest_dominator(*points).T
        wanted[doubtful] = (nearer >= design.neighbours + len(history.space.free)) & (
            distance >= np.minimum(design.radius, 5 * lags[doubtful])
        )
        return wanted
