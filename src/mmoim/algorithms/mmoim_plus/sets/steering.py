"""Following constraints through their recorded values, without calling them."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.repair import as_ranges
from mmoim.common.arrays import Bools, Floats, Ints, no_ids
from mmoim.kernels.distances import nearest_few
from mmoim.kernels.projection import project

_MEMORY = 1000
_LEAST_POINTS = 4
_MOST_NEIGHBOURS = 64
_EQUALITY_WIDTH = 0.01  # a range is an equality if it is so narrow, beside the typical miss
_STEERED_SHARE = 0.75  # of the points that would break an inequality
_RIDGE = 1e-6
_LEAST_CLEARANCE = 1e-6


class Steering:
    """Moves a point onto the limits that a linear model of its nearest recorded points predicts."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._ids = no_ids()
        self._n_heard = self._n_fitted = 0
        self.is_ready = self._knows_feasible = False

    def hear(self, ids: Ints) -> None:
        margins = self._task.history.margins
        if not margins.size:
            return
        self._knows_feasible |= bool((self._task.history.violation[ids] == 0).any())
        ids = ids[np.isfinite(margins[ids]).any(axis=(1, 2))]
        self._ids = np.concatenate([self._ids, ids])[-_MEMORY:]
        self._n_heard += len(ids)
        if max(2 * self._n_fitted, _LEAST_POINTS) <= self._n_heard and self._n_fitted < _MEMORY:
            self._fit_overall()

    def _fit_overall(self) -> None:
        """Slopes for the directions in which a point's neighbours do not differ."""
        history = self._task.history
        values, low, _ = as_ranges(history.margins[self._ids])
        values, U, self._low = np.nan_to_num(values), history.U[self._ids], low.max(axis=0)
        self._slopes = np.linalg.lstsq(U - U.mean(axis=0), values - values.mean(axis=0), 1e-8)[0]
        if not self.is_ready:
            self._is_equality = -self._low < _EQUALITY_WIDTH * np.median(abs(values), axis=0)
        self._n_fitted, self.is_ready = self._n_heard, True

    def misses_an_equality(self, ids: Ints) -> Bools:
        margins = self._task.history.margins[ids][:, self._is_equality]
        return np.asarray((margins > 0).any(axis=(1, 2)))

    def steer(self, U: Floats) -> Floats:
        """Each entry of a constraint must lie in [low, 0]; an equality aims at the middle."""
        with np.errstate(all="ignore"):
            predicted, slopes, error = self._predict(U)
            excess = np.maximum(predicted, self._low - predicted)
            # Some points go unsteered, since a feasible region may lie past an infeasible one.
            is_steered = self._task.rng.random((len(U), 1)) < _STEERED_SHARE
            # Far from it, a linear model of a rugged constraint would only scatter the points.
            is_steered &= self._knows_feasible
            is_followed = self._is_equality | (is_steered & (excess > error))
            rows = (is_followed & (excess > 0)).any(axis=1)
            clearance = np.minimum(error / 2 + _LEAST_CLEARANCE * abs(excess), -self._low / 2)
            clearance = np.where(self._is_equality, -self._low / 2, clearance)
            offset = np.einsum("nkd,nd->nk", slopes, U) - predicted
            is_held = (is_followed | (excess < 0)) & np.isfinite(offset + clearance)
            low = np.where(is_held, self._low + clearance + offset, -np.inf)
            high = np.where(is_held, offset - clearance, np.inf)
        U = U.copy()
        U[rows] = self._projected(U[rows], slopes[rows], np.stack([low, high], axis=1)[rows])
        return U

    def _predict(self, U: Floats) -> tuple[Floats, Floats, Floats]:
        """Each entry's value (n, K) and slopes (n, K, width), and the value's likely error."""
        history, width = self._task.history, U.shape[1]
        count = min(3 * width // 2 + 5, _MOST_NEIGHBOURS, len(self._ids))
        near = self._ids[nearest_few(U, history.U[self._ids], count)]
        places, values = history.U[near], as_ranges(history.margins[near])[0]
        # Seen from the nearest point, as rises per distance: far points then count for less.
        offsets, rises = places[:, 1:] - places[:, :1], np.nan_to_num(values[:, 1:] - values[:, :1])
        lengths = np.maximum(np.linalg.norm(offsets, axis=2, keepdims=True), 1e-100)
        offsets, rises = offsets / lengths, rises / lengths
        across = offsets.transpose(0, 2, 1)
        gram = offsets @ across + _RIDGE * np.eye(count - 1)
        slopes = self._slopes + across @ np.linalg.solve(gram, rises - offsets @ self._slopes)
        misfit = ((rises - offsets @ slopes) ** 2).sum(axis=1) / max(count - 1 - width, 1)
        away = U - places[:, 0]
        error = np.sqrt(width * misfit * (away**2).sum(axis=1, keepdims=True))
        predicted = values[:, 0] + np.einsum("nd,ndk->nk", away, slopes)
        return predicted, np.nan_to_num(slopes).transpose(0, 2, 1).copy(), error

    def _projected(self, U: Floats, slopes: Floats, limits: Floats) -> Floats:
        """Real variables do the moving, if there are any."""
        is_real, moved = self._task.space.is_real, U.copy()
        scales = np.tile(1.0 * (is_real | ~is_real.any()), (len(U), 1))
        box = np.array([np.zeros(len(is_real)), np.ones(len(is_real))])
        project(moved, scales, box, slopes, limits, np.zeros_like(is_real))
        return np.where(np.isfinite(moved), moved, U)
