"""The evolution strategy of one descent. It leaps to the bottom of a basin that proves smooth."""

import contextlib

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.bowl import (
    MOST_COLUMNS,
    Bowl,
    fit_bowl,
    fit_bowl_within_limits,
    in_coordinates,
    n_needed,
)
from mmoim.algorithms.mmoim_plus.errands import LOST
from mmoim.algorithms.mmoim_plus.generations import (
    LONGEST_STEP,
    n_gaussian_trials,
    parent_weights,
    size_and_shape,
)
from mmoim.algorithms.mmoim_plus.optima.levels import INFEASIBLE
from mmoim.common.arrays import Floats, Ints, no_ids
from mmoim.kernels.evolution import adapt, draw

_LONGEST_WAIT = 8  # between fits, in multiples of the trials that one needs
_LONGEST_DRAW = 4  # standard deviations
_SHRINK_WHEN_ADRIFT, _LONGER_AFTER_A_GAIN, _CAREFUL = 0.4, 1.3, 4


class Strategy:
    """Gaussian trials around a mean, whose step and shape it learns.

    Attributes:
        best, height: The best point so far; -1 and inf at first.
        spread: By how much a typical trial of the last two rounds was worse than that.
        is_careful: It bears more rounds without a gain before it cuts its step.
        is_hemmed_in: Its trials may be moved before they are evaluated.
        is_smooth: Its latest leap was by a quadratic of the heights themselves.
    """

    def __init__(self, task: Task, mean: Floats, step: float, effort: float = 1.0) -> None:
        """`effort` multiplies the number of trials per round, which averages over ripples."""
        self._task, self.mean, width = task, mean.copy(), len(mean)
        self.step, self.shape, self._path = min(step, LONGEST_STEP), np.eye(width), np.zeros(width)
        self.n_trials = round(effort * n_gaussian_trials(max(width, 2)))
        self.best, self.height, self.spread, self._last_spread = -1, np.inf, np.inf, np.inf
        self._n_failures, self._patience = 0, round((1 + width / 2) * effort)
        self._n_fitted = n_needed(width) if width <= MOST_COLUMNS else 0
        self._latest, self._reach = no_ids(), 0.0
        self._n_unfitted, self._wait = 0, 1
        self.is_careful = self.is_hemmed_in = self.is_smooth = False
        self._longest = LONGEST_STEP
        self._bowl: Bowl | None = None

    def begin_at(self, point: int, height: float) -> None:
        self.best, self.height = point, height

    def propose(self) -> Floats:
        if self._bowl:
            leap = self._task.history.U[self.best] + self._reach * self.shape @ self._bowl.bottom
            return leap.clip(0, 1)[np.newaxis]
        self._normal = self._task.rng.standard_normal((self.n_trials, len(self.mean)))
        return draw(self.mean, self.step, self.shape, self._normal)

    def hear(self, ids: Ints, heights: Floats) -> None:
        if self._bowl:
            self._land(self._bowl, int(ids[0]), float(heights[0]))
            return
        U, weights = self._task.history.U, parent_weights(len(ids))
        order = heights.argsort(kind="stable")
        parents = order[: len(weights)]
        self._n_failures += 1
        if heights[order[0]] < self.height:
            self.best, self.height, self._n_failures = int(ids[order[0]]), heights[order[0]], 0
            self._longest = min(self._longest * _LONGER_AFTER_A_GAIN, LONGEST_STEP)
        # Trials that are infeasible, or held at the best point by bounds, show nothing of a slope.
        ranked = heights[order[ids[order] != self.best]]
        n_alike = len(ranked) if self.height >= INFEASIBLE else ranked.searchsorted(INFEASIBLE)
        spread = ranked[n_alike // 2] - self.height if len(ranked) else np.inf
        is_cornered = len(ranked) < len(ids) - (not self._n_failures)
        self.spread, self._last_spread = max(spread, self._last_spread), spread
        draws = self._draws_of(U[ids[parents]]) if self.is_hemmed_in else self._normal[parents]
        factor = adapt(self.shape, self._path, draws, weights)
        self.mean, self.step = weights @ U[ids[parents]], min(self.step * factor, self._longest)
        patience = self._patience * (_CAREFUL if self.is_careful else 1)
        if is_cornered or self._n_failures > patience:  # it has lost a narrow basin
            self._recentre()
            # Or the slope around that basin would lengthen the step again.
            self.step = self._longest = self.step * _SHRINK_WHEN_ADRIFT
            self._n_failures = patience // 2
        elif self._n_fitted:
            self._try_to_fit(ids)

    def _draws_of(self, U: Floats) -> Floats:
        """Those that would give these trials. Draws into a wall would keep the step long."""
        draws = np.linalg.lstsq(self.shape, (U - self.mean).T / self.step, rcond=None)[0]
        return np.ascontiguousarray(draws.T.clip(-_LONGEST_DRAW, _LONGEST_DRAW), dtype=np.float64)

    def _recentre(self) -> None:
        self.mean = self._task.history.U[self.best].copy()
        self._path[:] = 0

    def _try_to_fit(self, ids: Ints) -> None:
        self._n_unfitted += len(ids)
        if (n_to_go := self._wait * self._n_fitted - self._n_unfitted) < self._n_fitted:
            self._latest = np.concatenate([self._latest, ids[ids != LOST]])
        if n_to_go <= 0:
            with contextlib.suppress(np.linalg.LinAlgError):
                self._bowl = self._fitted_bowl(self._latest)
            self._latest, self._n_unfitted = no_ids(), 0
            self._wait = min(2 * self._wait, _LONGEST_WAIT)

    def _fitted_bowl(self, ids: Ints) -> Bowl | None:
        history = self._task.history
        violation = history.violation[ids]
        ids = ids[np.isfinite(violation) & (history.lacks_objectives[ids] == 0)]
        if len(ids) < self._n_fitted - 1:
            return None
        if not (seen := in_coordinates(history.U[ids] - history.U[self.best], self.shape)):
            return None
        Z, self._reach = seen
        if not violation.any():
            return fit_bowl(Z, history.F[ids, 0])
        margins = history.margins[ids].reshape(len(ids), -1)
        margins = margins[:, np.isfinite(margins).all(axis=0)]
        return fit_bowl_within_limits(Z, history.F[ids, 0], margins)

    def _land(self, bowl: Bowl, point: int, height: float) -> None:
        """Take a leap that gained and, if the bowl foresaw its value, the bowl's shape too."""
        self._bowl, self.is_smooth = None, bowl.power == 1
        steps = bowl.next_shape(height) if height < INFEASIBLE else None
        if height < self.height:
            self.best, self.height, self._n_failures, self._wait = point, height, 0, 1
        elif steps is None or abs(bowl.bottom).max() > 1:  # else the best point is the bottom
            return
        self._recentre()
        if steps is not None:
            size, self.shape = size_and_shape(self.shape @ steps)
            self.step = min(self._reach * size, LONGEST_STEP)
            self._longest = max(self._longest, self.step)
