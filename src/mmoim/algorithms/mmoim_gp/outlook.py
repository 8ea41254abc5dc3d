"""What the models make of the evaluations: the front, and each design's chance to reach it."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr, stdtr

from mmoim.algorithms.allowances import Allowances
from mmoim.algorithms.history import History
from mmoim.algorithms.mmoim_gp.surrogate import Surrogate
from mmoim.algorithms.mmoim_plus.scales import (
    FIRST_SAMPLE,
    flat_objectives,
    typical_gaps,
    without_tails,
)
from mmoim.common.arrays import Bools, Floats, Ints, thinned
from mmoim.kernels.lag import dominated_by, lag_behind

NEAR = 0.03
"""An evaluated design that lags by no more has reached a set."""
_MOST_FRONT_POINTS, _PROBED, _FULL_EFFECT, _LEAST_WEIGHT = 100, 20, 0.3, 1e-3
_LEAST_CHECKED, _POOR_ERROR, _OVER_THE_NOISE = 15, 0.05, 1.5
_TAILS = 4  # Student's degrees of freedom: a model is wrong more often than it thinks
_LEVEL, _RIVALS, _STEPS_TO_A_RIVAL = 1e-4, 5, 9


class Outlook:
    """In the units of the front that the models expect.

    Attributes:
        ids, values, lags: The feasible evaluations, with their noise smoothed away.
        effects: Per column of U, how far the objectives move when it crosses its range.
        tolerance: The greatest lag that is wanted.
        weights: How much each column counts in distances.
    """

    def __init__(
        self, history: History, surrogate: Surrogate, promised: Floats, wanted: Allowances | float
    ) -> None:
        """`promised` are designs that the models call optimal. They show the front's extent."""
        self._history, self._surrogate = history, surrogate
        is_feasible = history.violation[surrogate.ids] == 0
        if history.is_noisy:
            is_feasible = ~(surrogate.margins(history.U[surrogate.ids], 0) > 0).any(axis=(1, 2))
        self.ids = surrogate.ids[is_feasible]
        F = self._means(history.U[self.ids if len(self.ids) else surrogate.ids])
        best = F[~dominated_by(F, F)]
        whole = np.vstack([best, np.add(*surrogate.predict(promised))])
        whole = whole[~dominated_by(whole, whole)]
        self._origin = whole.min(axis=0)
        typical = typical_gaps(history.F[surrogate.ids[:FIRST_SAMPLE]], self._origin)
        extent = whole[without_tails(whole, typical)].max(axis=0) - self._origin
        is_flat = flat_objectives(extent, typical, len(whole))
        self.is_point, self.unit = bool(is_flat.all()), np.where(is_flat, typical, extent)
        self.tolerance = (
            wanted.as_lag(best, self.unit) if isinstance(wanted, Allowances) else wanted
        )
        self.values, self.front = self.scaled(F)[: len(self.ids)], self.scaled(best)
        self.lags = lag_behind(self.values, self.front)
        self._aim = thinned(self.scaled(whole[np.argsort(whole[:, 0])]), _MOST_FRONT_POINTS)
        self.effects = effects = self._effects()
        self.weights = np.clip(effects / min(_FULL_EFFECT, effects.max() or 1), _LEAST_WEIGHT, 1)

    def _means(self, U: Floats) -> Floats:
        return np.column_stack([model.hoped(U, 0) for model in self._surrogate.objectives])

    def scaled(self, F: Floats) -> Floats:
        return (F - self._origin) / self.unit

    def _effects(self) -> Floats:
        surrogate, width = self._surrogate, self._history.space.width
        ids = self.ids[np.argsort(self.lags)] if len(self.ids) else surrogate.ids
        U = np.resize(self._history.U[ids[:_PROBED]], (_PROBED, width))
        moved = np.where(np.eye(width)[:, None], np.random.default_rng(0).random(U.shape), U)
        points = np.vstack([U, *moved])
        values = np.column_stack([self.scaled(self._means(points)), surrogate.safety(points) > 0])
        values = values.reshape(width + 1, len(U), -1)
        changes = abs(values[1:] - values[0]).max(axis=2).clip(max=1).sum(axis=1)
        return np.asarray(changes / abs(moved - U).sum(axis=(1, 2)))

    def chances(
        self, U: Floats, slack: float, doubt: float = 1.0, are_optima: Bools | bool = True
    ) -> tuple[Floats, Floats, Floats]:
        """That each design is feasible and within `slack` of the front; its values and deviations.

        `doubt` multiplies the models' deviations. Errors in the objectives mostly go together, so
        the objective that falls shortest decides. The tolerance is for optima, not their slopes.
        """
        F, deviations = self._surrogate.predict(U)
        values, deviations = self.scaled(F), deviations / self.unit
        wanted = np.maximum(slack, self.tolerance * are_optima).reshape(-1, 1, 1)
        leads = (self._aim + wanted - values[:, np.newaxis]) / (
            doubt * deviations[:, np.newaxis] + slack
        )
        chances = stdtr(_TAILS, leads.min(axis=2).max(axis=1)) if len(self.ids) else np.ones(len(U))
        return chances * ndtr(self._surrogate.safety(U)), values, deviations

    def believed(self, rows: Ints) -> Floats:
        """The objectives of some of `ids`: as evaluated, unless they are declared to be noisy."""
        history, ids = self._history, self.ids[rows]
        return self._means(history.U[ids]) if history.is_noisy else history.F[ids]

    def lags_as_evaluated(self) -> Floats:
        """Those of the feasible evaluations, without more smoothing than noise calls for."""
        values = self.scaled(self.believed(np.arange(len(self.ids))))
        return (
            lag_behind(values, values[~dominated_by(values, values)]) if len(values) else self.lags
        )

    def predicts_badly(self) -> bool:
        """Whether the evaluations that look best, when each is left out, are predicted far off."""
        surrogate = self._surrogate
        F = self.scaled(self._history.F[surrogate.ids])
        guessed = self.scaled(np.column_stack([model.left_out() for model in surrogate.objectives]))
        best = np.argsort(lag_behind(guessed, self.front), kind="stable")
        best = best[: max(len(best) // 4, _LEAST_CHECKED)]
        noise = np.zeros_like(F)
        if self._history.is_noisy:
            noise = np.column_stack([model.noise() for model in surrogate.objectives]) / self.unit
        misses, allowed = (np.sqrt((A[best] ** 2).mean(axis=1)) for A in (F - guessed, noise))
        return bool(np.median(misses - _OVER_THE_NOISE * allowed) > _POOR_ERROR)

    def best_rows(self, band: float) -> Ints:
        """Of `ids`: those within `band` of the front that lie on no slope down to a better one."""
        lags = self.lags_as_evaluated() if self.predicts_badly() else self.lags
        rows = np.flatnonzero(lags <= band)
        if not len(rows):
            return rows
        U, values = self._history.U[self.ids[rows]], self.values[rows]
        # Where the front is a point, only the floor of a basin is an answer.
        ahead = _LEVEL if self.is_point else NEAR
        is_beaten = (values <= values[:, np.newaxis] - ahead).all(axis=2)
        # Near a ridge, the nearest better design may lie on its other side.
        rivals = np.where(is_beaten, cdist(U, U), np.inf).argsort(axis=1)[:, :_RIVALS]
        own, nth = np.nonzero(np.take_along_axis(is_beaten, rivals, axis=1))
        if not len(own):
            return rows
        way = np.linspace(U[own], U[rivals[own, nth]], _STEPS_TO_A_RIVAL)[1:-1]
        heights = lag_behind(self.scaled(self._means(way.reshape(-1, U.shape[1]))), self.front)
        is_downhill = heights.reshape(-1, len(own)).max(axis=0) <= self.lags[rows[own]] + _LEVEL
        return np.delete(rows, own[is_downhill])
