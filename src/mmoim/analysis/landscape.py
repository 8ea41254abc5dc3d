"""What a run's evaluations show of the function, measured against its best front."""

from dataclasses import dataclass

import numpy as np

from mmoim.analysis.front import BestFront
from mmoim.analysis.record import Record
from mmoim.common.arrays import Bools, Floats, Ints

# Of a long run, the latest evaluations and some unbroken stretches of the earlier ones are enough.
_LATEST, _STRETCHES, _PER_STRETCH = 6000, 14, 1000
_LATEST_FOR_A_POINT = 500_000  # each optimum is surveyed once, at its own time
_FEWEST_TRACED, _AS_GOOD = 3, 0.003  # points, and a lag


@dataclass(frozen=True)
class Points:
    """Designs in the unit box, with their objectives and lags in `BestFront.ranked` units."""

    U: Floats
    ranks: Floats
    lags: Floats

    def take(self, rows: Ints) -> "Points":
        return Points(self.U[rows], self.ranks[rows], self.lags[rows])

    def and_also(self, more: "Points") -> "Points":
        pairs = ((self.U, more.U), (self.ranks, more.ranks), (self.lags, more.lags))
        return Points(*map(np.concatenate, pairs))


@dataclass(frozen=True)
class Landscape(Points):
    """Evaluations. One without objectives has ranks of 0 and a lag of 1.

    Attributes:
        rows: Where they are among all the evaluations.
        misses: Each one's violation over a typical one, up to 1; 1 for a failure.
    """

    rows: Ints
    misses: Floats

    @property
    def heights(self) -> Floats:
        """How bad each point is, by its objectives or its constraints."""
        return self.lags + self.misses

    @property
    def is_feasible(self) -> Bools:
        return np.asarray(self.misses == 0)


def solutions_of(record: Record, front: BestFront) -> Points:
    ranks = front.ranked(record.F)
    lags = np.where(record.nondominated, 0.0, front.ranked_lags(ranks))
    space = record.problem.space
    U = space.encode(record.X)
    return Points(space.matching.without_seams(U) if space.matching else U, ranks, lags)


def beside(record: Record, solutions: Points, rows: Ints) -> Floats:
    """Evaluations in the unit box, with any interchangeable items as in the nearest solution."""
    space = record.problem.space
    U = space.encode(record.evaluations.X[rows])
    return space.matching.nearest(U, solutions.U)[1] if space.matching else U


def traces_of(record: Record, front: BestFront, solutions: Points) -> list[Points]:
    """The points of each Pareto set that the search has traced, as far as they are wanted."""
    evaluations, traces = record.evaluations, []
    most_lag = front.lags(record.F).max() + _AS_GOOD
    evidence = record._evidence
    for finding in evidence.optima if evidence and not evidence.level_pairs else ():
        if not finding.knots or finding.thickness:
            continue
        rows = np.array([*finding.knots, *finding.filling])
        if len(rows := rows[front.lags(evaluations.F[rows]) <= most_lag]) >= _FEWEST_TRACED:
            ranks = front.ranked(evaluations.F[rows])
            traces.append(Points(beside(record, solutions, rows), ranks, front.ranked_lags(ranks)))
    return traces


def landscape_of(record: Record, front: BestFront, solutions: Points) -> Landscape:
    evaluations, space = record.evaluations, record.problem.space
    is_whole = front.is_point and not (space.is_walked or space.matching)
    rows = _surveyed(len(evaluations.X), _LATEST_FOR_A_POINT if is_whole else _LATEST)
    F = evaluations.F[rows]
    has_values = np.isfinite(F).all(axis=1)
    ranks, lags = np.zeros_like(F), np.ones(len(F))
    ranks[has_values] = front.ranked(F[has_values])
    lags[has_values] = front.ranked_lags(ranks[has_values])
    violation = record.problem.violation(evaluations.G[rows])
    is_violated = np.isfinite(violation) & (violation > 0)
    # Misses of an equality are everywhere, and so small that they must not look like hills.
    typical = np.quantile(violation[is_violated], 0.75) if is_violated.any() else 1.0
    misses = np.where(has_values, np.fmin(violation / typical, 1.0), 1.0)
    return Landscape(beside(record, solutions, rows), ranks, lags, rows, misses)


def _surveyed(count: int, n_latest: int) -> Ints:
    if count <= n_latest + _STRETCHES * _PER_STRETCH:
        return np.arange(count)
    starts = np.linspace(0, count - n_latest, _STRETCHES, endpoint=False).astype(np.int64)
    stretches = starts[:, np.newaxis] + np.arange(_PER_STRETCH)
    return np.concatenate([stretches.ravel(), np.arange(count - n_latest, count)])
