"""Which designs to pay for."""

import numpy as np
from scipy.spatial.distance import cdist

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_gp.outlook import NEAR, Outlook
from mmoim.common.arrays import Floats
from mmoim.kernels.subsets import thin

_SLACK = 0.005  # a design so far behind the front still has about an even chance of being on it
_FOR_THE_FRONT_EVERY, _LIKELY = 4, 0.3
_PARENTS, _SHORTEST_STEP, _LONGEST_STEP = 12, 0.003, 0.2
_SINGLE = 0.5  # of the steps, those in one variable only


class Picker:
    """Takes designs one by one, as if each of those before it, and each awaited one, were good."""

    def __init__(
        self, task: Task, outlook: Outlook, optima: Floats, others: Floats, doubt: float
    ) -> None:
        """The candidates are the models' `optima`, and some `others`."""
        self._task, self._outlook, history = task, outlook, task.history
        candidates = np.vstack([optima, others])
        rows = np.flatnonzero(history.find(candidates) < 0)
        self._U = candidates = candidates[rows]
        self._chances, self._values, _ = outlook.chances(
            candidates, _SLACK, doubt, rows < len(optima)
        )
        self._places = candidates * outlook.weights
        reached = history.U[outlook.ids[outlook.lags <= max(NEAR, outlook.tolerance)]]
        awaited = history.U[np.flatnonzero(np.isnan(history.violation[: history.count]))]
        self._gaps = self._distances(np.vstack([reached, awaited])).min(axis=1, initial=1)
        self._gains = self._gains_over(outlook.front)
        if len(awaited):
            hoped = outlook.chances(awaited, _SLACK)[1]
            self._gains = np.minimum(self._gains, self._gains_over(hoped))
        self._n_taken = history.count

    def _distances(self, U: Floats) -> Floats:
        return np.asarray(cdist(self._places, U * self._outlook.weights))

    def _gains_over(self, front: Floats) -> Floats:
        """By how much each candidate would move a front forward."""
        return (front[:, np.newaxis] - self._values).max(axis=2).min(axis=0)

    def take(self, n: int) -> Floats:
        """Mostly those that are likely optimal, and far from any that is; some for the front."""
        rows = []
        for _ in range(min(n, len(self._U))):
            self._n_taken += 1
            worth = self._chances * self._gaps + 1e-12 * self._gaps
            gains = self._gains * (self._chances > _LIKELY)
            if not self._n_taken % _FOR_THE_FRONT_EVERY and gains.max() > 0:
                worth = gains
            rows.append(row := int(worth.argmax()))
            self._gaps = np.minimum(self._gaps, self._distances(self._U[[row]])[:, 0])
            self._gains = np.minimum(self._gains, self._gains_over(self._values[[row]]))
        return self._U[rows]


def model_free_steps(task: Task, outlook: Outlook, n: int) -> Floats:
    """Random steps of any length, from good evaluations that lie well apart."""
    history, rng, space = task.history, task.rng, task.space
    lags = outlook.lags_as_evaluated()
    best = np.argsort(lags, kind="stable")[: 3 * _PARENTS]
    if not len(best):
        return task.sample(n)
    U = history.U[outlook.ids[best]]
    parents = U[thin(U, lags[best], _PARENTS, 0.0)]
    parents = parents[rng.integers(len(parents), size=n)]
    lengths = _SHORTEST_STEP * (_LONGEST_STEP / _SHORTEST_STEP) ** rng.random((n, 1))
    steps = lengths * rng.standard_normal((n, len(space.free)))
    is_chosen = np.arange(len(space.free)) == rng.integers(len(space.free), size=(n, 1))
    is_joined = (rng.random((n, 1)) >= _SINGLE) & ~space.discrete[space.free]
    return space.shift(parents, steps * (is_chosen | is_joined), rng)
