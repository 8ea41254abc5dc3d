"""The matrix adaptation evolution strategy (Beyer and Sendhoff 2017), for rugged functions."""

import functools
import math

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.kernels.evolution import adapt

LONGEST_STEP = 0.3
INFEASIBLE = 1e70
"""Values from here up rank points, but are not those of the objective."""
_LONGEST_DRAW = 4  # standard deviations
_SHRINK_WHEN_ADRIFT, _LONGER_AFTER_A_GAIN = 0.4, 1.3


def n_gaussian_trials(width: int) -> int:
    return 4 + int(3 * math.log(width))


@functools.cache
def parent_weights(n_trials: int) -> Floats:
    """For the better half of the trials, the best first."""
    weights = math.log((n_trials + 1) / 2) - np.log(np.arange(1, n_trials // 2 + 1))
    return np.asarray(weights / weights.sum())


class EvolutionStrategy:
    """Gaussian trials around a mean, whose step and shape it learns.

    It returns to its best point when it has drifted off, so that it stays in a narrow basin.

    Attributes:
        best, value: The best point so far.
        spread: By how much a typical trial of the last two rounds was worse than that.
    """

    def __init__(self, mean: Floats, step: float, effort: float = 1.0) -> None:
        """`effort` multiplies the number of trials per round, which averages over ripples."""
        width = len(mean)
        self.mean, self.step, self.shape = mean, min(step, LONGEST_STEP), np.eye(width)
        self.n_trials = round(effort * n_gaussian_trials(max(width, 2)))
        self.best, self.value, self.spread, self._last_spread = mean, np.inf, np.inf, np.inf
        self._n_failures, self._patience = 0, round((1 + width / 2) * effort)
        self._path, self._longest = np.zeros(width), LONGEST_STEP

    def draw(self, rng: np.random.Generator) -> Floats:
        self._normal = rng.standard_normal((self.n_trials, len(self.mean)))
        return self.mean + self._normal @ (self.step * self.shape.T)

    def learn(
        self, trials: Floats, values: Floats, *, patience: float = 1, were_moved: bool = False
    ) -> None:
        """`trials` are as evaluated. `patience` multiplies the idle rounds that it bears."""
        weights, order = parent_weights(len(values)), values.argsort(kind="stable")
        parents = order[: len(weights)]
        self._n_failures += 1
        if values[order[0]] < self.value:
            self.best, self.value, self._n_failures = trials[order[0]], values[order[0]], 0
            self._longest = min(self._longest * _LONGER_AFTER_A_GAIN, LONGEST_STEP)
        # Trials that are infeasible, or held at the best point by bounds, show nothing of a slope.
        ranked = values[order[(trials != self.best).any(axis=1)[order]]]
        n_alike = len(ranked) if self.value >= INFEASIBLE else ranked.searchsorted(INFEASIBLE)
        spread = ranked[n_alike // 2] - self.value if len(ranked) else np.inf
        is_cornered = len(ranked) < len(values) - (not self._n_failures)
        self.spread, self._last_spread = max(spread, self._last_spread), spread
        draws = self._draws_of(trials[parents]) if were_moved else self._normal[parents]
        factor = adapt(self.shape, self._path, draws, weights)
        self.mean, self.step = weights @ trials[parents], min(self.step * factor, self._longest)
        if is_cornered or self._n_failures > patience * self._patience:
            self.mean, self._path = self.best, np.zeros(len(self.mean))
            # Or the slope around a narrow basin would lengthen the step again.
            self.step = self._longest = self.step * _SHRINK_WHEN_ADRIFT
            self._n_failures = int(patience * self._patience) // 2

    def _draws_of(self, trials: Floats) -> Floats:
        """Those that would give these trials. Draws into a wall would keep the step long."""
        draws = np.linalg.lstsq(self.shape, (trials - self.mean).T / self.step, rcond=None)[0]
        return np.ascontiguousarray(draws.T.clip(-_LONGEST_DRAW, _LONGEST_DRAW), dtype=np.float64)
