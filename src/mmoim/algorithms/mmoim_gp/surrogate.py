"""Models of a run's objectives, its constraints, and where it fails."""

from dataclasses import dataclass

import numpy as np

from mmoim.algorithms.history import History
from mmoim.algorithms.mmoim_gp.process import Process, Shape, likeliest_shape
from mmoim.algorithms.mmoim_plus.scales import ordinary_ranges
from mmoim.algorithms.repair import as_ranges
from mmoim.common.arrays import Bools, Floats, Ints, thinned

FEWEST_POINTS, MOST_POINTS = 4, 1000
_SAMPLE_SHARE, _MOST_SAMPLED = 0.2, 150
_MOST_FOR_A_SHAPE, _GROWTH_BETWEEN_FITS, _FITS_PER_RESTART = 250, 1.15, 1
_MOST_CONSTRAINTS, _MOST_PENALISED = 12, 0.9
_HEAVY_TAIL = 15  # values span orders of magnitude if the largest is so many times the median
_WARP_FROM = 0.1  # the quantile below which their logarithm turns into a straight line
_FAR_OUT = 10  # values beyond so many times the usual ones are cut off


def n_sampled(budget: int, n_variables: int) -> int:
    """How many points of a run fill the space, before any model is trusted."""
    return max(
        min(int(_SAMPLE_SHARE * budget), _MOST_SAMPLED),
        min(n_variables + 2, budget // 2),
        FEWEST_POINTS,
    )


@dataclass(frozen=True)
class Warp:
    """Values as the model sees them: as they are, or their logs if they span many decades."""

    origin: float
    unit: float
    is_log: bool
    ceiling: float = np.inf

    @staticmethod
    def of(values: Floats, sample: Floats, origin: float) -> "Warp":
        """`sample` is the part of the values that was not aimed at good designs."""
        gaps, everywhere = (np.unique(abs(part - origin)) for part in (sample, values))
        gaps = gaps[gaps > 0] if (gaps > 0).sum() > 3 else everywhere[everywhere > 0]
        if not len(gaps):
            return Warp(origin, 1.0, False)
        usual = float(np.median(gaps))
        if everywhere[-1] / _HEAVY_TAIL <= usual:
            return Warp(origin, usual, False)
        unit = float(np.quantile(gaps, _WARP_FROM, method="lower"))
        return Warp(origin, unit, True, float(np.arcsinh(min(_FAR_OUT * usual / unit, 1e3))))

    def forward(self, values: Floats) -> Floats:
        scaled = (values - self.origin) / self.unit
        return np.arcsinh(scaled).clip(-self.ceiling, self.ceiling) if self.is_log else scaled

    def back(self, warped: Floats) -> Floats:
        return self.origin + self.unit * (np.sinh(warped.clip(-50, 50)) if self.is_log else warped)


class Model:
    """Of one quantity. Its shape is fitted again whenever its points have grown by a fifth."""

    def __init__(self) -> None:
        self._shape: Shape | None = None
        self._n_fitted = self._n_fits = 0

    def fit(self, U: Floats, values: Floats, n_sampled: int, origin: float, n_known: int) -> None:
        self.warp = Warp.of(values, values[:n_sampled], origin)
        y = self.warp.forward(values)
        if self._shape is None or n_known >= _GROWTH_BETWEEN_FITS * self._n_fitted:
            starts = [self._shape] if self._shape else []
            if not self._n_fits % _FITS_PER_RESTART:
                starts.append(Shape.usual(U.shape[1]))
            some = np.random.default_rng(0).permutation(len(U))[:_MOST_FOR_A_SHAPE]
            self._shape = likeliest_shape(U[some], y[some], starts)
            self._n_fitted, self._n_fits = n_known, self._n_fits + 1
        self.process, self._y = Process(U, y, self._shape), y

    def hoped(self, U: Floats, optimism: float) -> Floats:
        """The value that lies so many standard deviations below the mean."""
        if not optimism:
            return self.warp.back(self.process.mean(U))
        mean, deviation = self.process.predict(U)
        return self.warp.back(mean - optimism * deviation)

    def predict(self, U: Floats) -> tuple[Floats, Floats]:
        """The likeliest value, and how far one standard deviation lies below it."""
        mean, deviation = self.process.predict(U)
        value = self.warp.back(mean)
        return value, np.maximum(value - self.warp.back(mean - deviation), 1e-300)

    def noise(self) -> Floats:
        """The standard deviation of one evaluation, at each of its points."""
        process, mean = self.process, self._y - self.process.left_out_errors()
        deviation = np.sqrt(process.variance * process.shape.nugget)
        return (self.warp.back(mean + deviation) - self.warp.back(mean - deviation)) / 2

    def left_out(self) -> Floats:
        """Each of its points' value, as the others predict it."""
        return self.warp.back(self._y - self.process.left_out_errors())


class Surrogate:
    """The models of one run.

    Attributes:
        ids: The points that the objectives' models were fitted to.
        limits: {entry of the constraints: its model}. Its value must lie in [floors[entry], 0].
        failures: A model that is above 0 where evaluations fail, if any has.
    """

    def __init__(self, history: History, n_sampled: int) -> None:
        self._history, self._n_sampled = history, n_sampled
        self.objectives: list[Model] = []
        self.limits: dict[int, Model] = {}
        self.failures: Model | None = None

    def fit(self, finished: Ints, *, every_limit: bool = False) -> None:
        """Some of the points must be no failures."""
        history, ids = self._history, _most_useful(self._history, finished)
        is_valued = np.isfinite(history.violation[ids]) & (history.lacks_objectives[ids] == 0)
        has_failed = np.isinf(history.violation[ids])
        if is_valued.any():  # a cliff would ruin a model, so it is learnt as a region that fails
            has_failed[is_valued] = self._is_penalised(ids[is_valued])
            is_valued &= ~has_failed
        # Until some have objectives, all have the same stand-ins, and only the limits guide.
        self.ids = ids[is_valued if is_valued.any() else np.isfinite(history.violation[ids])]
        if len(self.objectives) != history.F.shape[1]:
            self.objectives = [Model() for _ in history.F.T]
        for model, column in zip(self.objectives, history.F[self.ids].T, strict=True):
            self._fit(model, self.ids, column, column.min(), len(finished))
        self._fit_limits(ids, len(finished), every_limit)
        if has_failed.any():
            self.failures = self.failures or Model()
            self._fit(self.failures, ids, 2.0 * has_failed - 1, 0.0, len(finished))

    def _is_penalised(self, ids: Ints) -> Bools:
        F = self._history.F[ids]
        sample, best = F[: max((ids < self._n_sampled).sum(), FEWEST_POINTS)], F.min(axis=0)
        ordinary = ordinary_ranges(sample, best)
        has_jump = (sample - best).max(axis=0) > _FAR_OUT * ordinary
        is_past = (has_jump & (F - best > _FAR_OUT * ordinary)).any(axis=1)
        return np.asarray(is_past & (is_past.mean() < _MOST_PENALISED))

    def _fit_limits(self, ids: Ints, n_known: int, every_limit: bool) -> None:
        margins = self._history.margins
        if not margins.size:
            return
        values, low, _ = as_ranges(margins[ids])
        self.floors = low.max(axis=0)
        breaches = (margins[ids] > 0).any(axis=2).sum(axis=0) + every_limit
        worst = np.argsort(-breaches, kind="stable")[: None if every_limit else _MOST_CONSTRAINTS]
        is_known = np.isfinite(values)
        entries = [k for k in sorted(worst.tolist()) if breaches[k] and is_known[:, k].any()]
        self.limits = {k: self.limits.get(k) or Model() for k in entries}
        for k, model in self.limits.items():
            self._fit(model, ids[is_known[:, k]], values[is_known[:, k], k], 0.0, n_known)

    def _fit(self, model: Model, ids: Ints, values: Floats, origin: float, n_known: int) -> None:
        n_sampled = int((ids < self._n_sampled).sum())
        model.fit(self._history.U[ids], values, n_sampled, origin, n_known)

    def predict(self, U: Floats) -> tuple[Floats, Floats]:
        """The objectives (n, M), and their standard deviations."""
        F, deviations = zip(*(model.predict(U) for model in self.objectives), strict=True)
        return np.column_stack(F), np.column_stack(deviations)

    def margins(self, U: Floats, optimism: float) -> Floats:
        """(n, entries, 2) as in `History`, in the models' own units. An equality gets no hope."""
        pairs = [(model, self.floors[k]) for k, model in self.limits.items()]
        pairs += [(self.failures, -np.inf)] if self.failures else []
        margins = np.full((len(U), len(pairs), 2), np.nan)
        for k, (model, floor) in enumerate(pairs):
            is_range = np.isfinite(floor)
            hope = 0 if is_range else min(optimism, 0) if model is self.failures else optimism
            values = model.hoped(U, hope)
            margins[:, k, 1] = values / model.warp.unit
            margins[:, k, 0] = (floor - values) / model.warp.unit if is_range else np.nan
        return margins

    def safety(self, U: Floats) -> Floats:
        """By how many standard deviations each point meets the inequality that it meets least."""
        models = [model for k, model in self.limits.items() if np.isinf(self.floors[k])]
        predictions = (model.predict(U) for model in [*models, *filter(None, [self.failures])])
        return np.min([np.full(len(U), np.inf), *(-mean / sd for mean, sd in predictions)], axis=0)


def _most_useful(history: History, ids: Ints) -> Ints:
    """Of too many points: the best by the sum of their ranks, and some others."""
    if len(ids) <= MOST_POINTS:
        return ids
    ranks = history.F[ids].argsort(axis=0).argsort(axis=0).sum(axis=1)
    order = ids[np.lexsort((ranks, history.violation[ids]))]
    half = MOST_POINTS // 2
    return np.sort(np.concatenate([order[:half], thinned(np.sort(order[half:]), half)]))
