"""The Gaussian steps of a descent, which learn the direction and width of a valley."""

import math

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.evolution import adapt, draw

LONGEST_STEP = 0.3


def n_gaussian_trials(width: int) -> int:
    return 4 + int(3 * math.log(width))


class Gaussian:
    """A small evolution strategy that starts at `mean`, with a step for each variable."""

    def __init__(self, mean: Floats, steps: Floats) -> None:
        self._mean, self.step = mean.copy(), math.sqrt((steps**2).mean())
        self._shape, self._path = np.diag(abs(steps) / self.step), np.zeros(len(mean))
        self.n_trials = n_gaussian_trials(len(mean))
        weights = math.log((self.n_trials + 1) / 2) - np.log(np.arange(1, self.n_trials // 2 + 1))
        self._weights = weights / weights.sum()
        self._n_failures = 0

    def propose(self, rng: np.random.Generator) -> Floats:
        self._normal = rng.standard_normal((self.n_trials, len(self._mean)))
        return draw(self._mean, self.step, self._shape, self._normal)

    def learn(self, trials: Floats, order: Ints, best: Floats, has_improved: bool) -> None:
        """`trials` are as evaluated, `order` ranks them, and `best` is the descent's best point."""
        parents = order[: len(self._weights)]
        factor = adapt(self._shape, self._path, self._normal[parents], self._weights)
        self._mean, self.step = self._weights @ trials[parents], min(self.step * factor, LONGEST_STEP)
        self._n_failures = 0 if has_improved else self._n_failures + 1
        if self._n_failures > 1 + len(best) // 2:  # it has drifted out of a narrow basin
            self._mean, self.step, self._n_failures = best.copy(), self.step / 2, 0
            self._path[:] = 0
