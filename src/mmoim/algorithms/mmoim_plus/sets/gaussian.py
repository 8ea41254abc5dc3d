"""The Gaussian steps of one descent: a small evolution strategy that learns a valley's shape."""

import numpy as np

from mmoim.algorithms.mmoim_plus.generations import (
    LONGEST_STEP,
    n_gaussian_trials,
    parent_weights,
    size_and_shape,
)
from mmoim.algorithms.mmoim_plus.sets.leaps import Leap
from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.evolution import adapt, draw


class Gaussian:
    """Each column of `steps` is an axis of its shape. A `leap` replaces one of the next trials."""

    def __init__(self, mean: Floats, steps: Floats) -> None:
        self.restart(mean, steps)
        self.n_trials = n_gaussian_trials(len(mean))
        self._weights = parent_weights(self.n_trials)
        self.leap: Leap | None = None

    def restart(self, mean: Floats, steps: Floats) -> None:
        size, self.shape = size_and_shape(steps)
        self._mean, self.step = mean.copy(), min(size, LONGEST_STEP)
        self._path, self._n_failures = np.zeros(len(mean)), 0

    def propose(self, rng: np.random.Generator) -> Floats:
        self._normal = rng.standard_normal((self.n_trials, len(self._mean)))
        trials = draw(self._mean, self.step, self.shape, self._normal)
        if self.leap:
            trials[-1] = self.leap.target
        return trials

    def learn(self, trials: Floats, order: Ints, best: Floats, has_improved: bool) -> None:
        """`trials` are as evaluated, `order` ranks them, and `best` is the descent's best point."""
        if self.leap:  # which was not drawn, and so says nothing of the shape
            order, self.leap = order[order != len(trials) - 1], None
        parents = order[: len(self._weights)]
        factor = adapt(self.shape, self._path, self._normal[parents], self._weights)
        self._mean = self._weights @ trials[parents]
        self.step = min(self.step * factor, LONGEST_STEP)
        self._n_failures = 0 if has_improved else self._n_failures + 1
        if self._n_failures > 1 + len(best) // 2:  # it has drifted out of a narrow basin
            self._mean, self.step, self._n_failures = best.copy(), self.step / 2, 0
            self._path[:] = 0
