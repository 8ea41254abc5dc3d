"""What all parts of the analysis start from. It is worked out once for each record."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from mmoim.algorithms.effects import FREE_EFFECT, are_free
from mmoim.algorithms.evidence import Finding
from mmoim.algorithms.mmoim_plus.levels import EQUAL
from mmoim.algorithms.mmoim_plus.noisy.surface import RESOLUTION
from mmoim.analysis.front import BestFront
from mmoim.analysis.importance import effects
from mmoim.analysis.landscape import beside, landscape_of, solutions_of, traces_of
from mmoim.analysis.prediction import has_models, modelled_effects
from mmoim.analysis.record import Record
from mmoim.common.arrays import Bools, Floats

NOISE_LAG = 0.003
"""The most by which two sets may differ in lag, and still be equally good."""
_ROUNDING, _OVER_ITS_NEIGHBOURS, _NEIGHBOURS = 1e-14, 10, 6
_AS_SURE = 100
_SOLVERS_BIAS = 1e-8  # of a value: an ODE solver's error is smooth, so no noise shows it
_AS_GOOD_IN_NOISE = 4  # standard errors of a difference, which allows for many comparisons
_SAME_DESIGN = 1e-7  # whatever varies within this distance is noise
_ON_A_LIMIT = 1e-4  # an optimum so near an infeasible point is only known about so well


class Survey:
    def __init__(self, record: Record) -> None:
        if not len(record.X):
            raise ValueError("this result has no solutions")
        self.space, self.front = record.problem.space, BestFront(record)
        self.solutions = solutions_of(record, self.front)
        self.landscape = landscape_of(record, self.front, self.solutions)
        sizes = (abs(record.F) / self.front.scale).max(axis=1)
        bias = min(_SOLVERS_BIAS * sizes[self.solutions.lags.argmin()], EQUAL)
        self._unseen_error = _ROUNDING * sizes.max() + bias
        self.is_full = len(record.X) >= record.settings.get("size", np.inf)
        """Whether the solutions fill `size`, so that others may have been thinned out."""
        self.findings = _findings(record)
        """What the search knows of each solution, if it is an optimum in its archive."""
        self.is_noisy, self._errors = record.problem.noisy, record.F_error
        self.is_by_evidence = 2 * self.findings.count(None) < len(self.findings)
        self._idle = record._evidence.idle if record._evidence else None
        self.is_idle = np.isin(self.space.names, self._idle or ())
        """The variables that the search moved across their ranges, to next to no effect."""
        is_traced = not (self.front.is_point or self.is_noisy)
        self.traces = traces_of(record, self.front, self.solutions) if is_traced else []
        pairs = np.ravel(record._evidence.level_pairs if record._evidence else ()).astype(np.int64)
        self.level_pairs = beside(record, self.solutions, pairs)
        """As in `Evidence`, one design after the other."""
        self._modelled = modelled_effects(record) if has_models(record) else None

    @cached_property
    def effects(self) -> Floats:
        """Per variable, how far the objectives move when it crosses its range."""
        if self.is_noisy and self._modelled is None:  # noise would look like an effect, or hide one
            return np.full(len(self.space.names), np.inf)
        if self.space.is_combinatorial.all():
            return np.full(len(self.space.names), np.inf)
        found = effects(self.space, self.solutions, self.landscape, self._modelled)
        return np.where(self.space.is_combinatorial, np.inf, found)

    @property
    def is_free(self) -> Bools:
        """Which variables seem not to matter. If none seems to, none is singled out."""
        if self.space.is_walked:  # each of its designs is returned
            return np.zeros(len(self.space.names), dtype=bool)
        if self.front.is_point and self._idle is not None:
            return self.is_idle & ~self.is_idle.all()
        # An optimum is wanted to its last digits, so there even a small effect counts.
        most = float(np.median(self.imprecisions)) if self.front.is_point else FREE_EFFECT
        is_free = are_free(self.effects, most)
        return is_free & ~is_free.all()

    @cached_property
    def imprecisions(self) -> Floats:
        """Where the front is a point: how much of each solution's lag may be mere error.

        A descent that ended there has measured it.
        """
        if self.is_noisy:
            errors = _AS_GOOD_IN_NOISE * (self._errors / self.front.scale).max(axis=1)
            return np.asarray(np.hypot(errors, errors[self.solutions.lags.argmin()]) + RESOLUTION)
        errors = np.array([one.error if one else np.nan for one in self.findings])
        if len(self.front.scale) == 1:  # with several objectives, errors are lags already
            errors /= self.front.scale[0]
        # A descent that ended far less sure than the best has stalled, and shows no equality.
        best = np.nan_to_num(errors[self.solutions.lags.argmin()], nan=np.inf)
        errors = np.minimum(errors, max(_AS_SURE * best, EQUAL))
        if np.isnan(errors).any():  # among ends, one that is unfinished gets no benefit of doubt
            guessed = 0.0 if self.is_by_evidence else self._guessed_imprecisions()
            errors = np.where(np.isnan(errors), guessed, errors)
        return np.asarray(np.minimum(errors + self._unseen_error, NOISE_LAG))

    def _guessed_imprecisions(self) -> Floats:
        """Some times what the evaluations nearest to a solution differ by, or their noise."""
        landscape, solutions = self.landscape, self.solutions
        rows = np.flatnonzero(landscape.is_feasible)
        if len(rows) <= _NEIGHBOURS:
            return np.full(len(solutions.U), NOISE_LAG)
        tree = KDTree(landscape.U[rows], balanced_tree=False)
        near = rows[tree.query(solutions.U, k=range(2, _NEIGHBOURS + 2), eps=1)[1]]
        differences = np.median(abs(landscape.lags[near] - solutions.lags[:, np.newaxis]), axis=1)
        copies = tree.query_ball_point(solutions.U, _SAME_DESIGN)
        noise = [np.ptp(landscape.lags[rows[own]]) if own else 0 for own in copies]
        errors = np.maximum(_OVER_ITS_NEIGHBOURS * differences, noise) + _ROUNDING
        if len(misses := landscape.U[~landscape.is_feasible]):
            gaps = KDTree(misses).query(solutions.U, distance_upper_bound=_ON_A_LIMIT)[0]
            errors += _ON_A_LIMIT * np.isfinite(gaps)
        return np.asarray(errors)

    @property
    def has_lone_designs(self) -> bool:
        """Whether the front is a row of separate points, with nothing between them."""
        return self.space.n_points < np.inf or self.has_steps

    @property
    def has_steps(self) -> bool:
        """Whether one of two objectives is a count, so that the front is a row of lone points."""
        return self.counted is not None

    @cached_property
    def counted(self) -> int | None:
        """Which objective that is."""
        ranks = self.landscape.ranks[self.landscape.is_feasible]
        n_values = [len(np.unique(column)) for column in ranks.T]
        is_count = 0 < min(n_values) <= min(len(self.solutions.U), len(ranks) / 4)
        return int(np.argmin(n_values)) if is_count and ranks.shape[1] == 2 else None


def _findings(record: Record) -> list[Finding | None]:
    optima = record._evidence.optima if record._evidence else ()
    X = record.evaluations.X
    by_design = {
        X[i].tobytes(): one for one in optima for i in (one.point, *one.knots, *one.filling)
    }
    return [by_design.get(x.tobytes()) for x in record.X]


# Kept beside the records, so that a pickled result does not carry it.
_SURVEYS: WeakKeyDictionary[Record, Survey] = WeakKeyDictionary()


def survey_of(record: Record) -> Survey:
    if record not in _SURVEYS:
        _SURVEYS[record] = Survey(record)
    return _SURVEYS[record]
