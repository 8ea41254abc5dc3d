"""Which of the ends in the search's archive lie on which set."""

from collections import Counter

import numpy as np
from scipy.spatial import KDTree

from mmoim.algorithms.evidence import Finding
from mmoim.analysis.landscape import beside
from mmoim.analysis.record import Record
from mmoim.analysis.survey import survey_of
from mmoim.common.arrays import Ints
from mmoim.kernels.distances import nearest_gaps

_BESIDE, _LEAST_REACH = 3, 0.02  # spacings of a set's solutions, and a distance
_AS_GOOD = 0.01  # a lag


def ends_by_set(record: Record, sets: list[Ints]) -> list[tuple[Finding, ...]]:
    """An end lies on the set that holds most of its points, or else on one that it is beside."""
    survey, optima = survey_of(record), record._evidence.optima if record._evidence else ()
    votes = Counter(
        (known.point, number)
        for number, rows in enumerate(sets)
        for known in filter(None, (survey.findings[row] for row in rows.tolist()))
    )
    owners = dict(pair for pair, _ in reversed(votes.most_common()))
    others = [one.point for one in optima if one.point not in owners]
    is_exact = survey.space.is_walked or (survey.front.is_point and survey.space.is_continuous)
    if others and sets and not is_exact:
        owners |= _beside(record, sets, np.array(others))
    ends: list[list[Finding]] = [[] for _ in sets]
    for one in optima:
        if one.point in owners:
            ends[owners[one.point]].append(one)
    return list(map(tuple, ends))


def _beside(record: Record, sets: list[Ints], points: Ints) -> dict[int, int]:
    survey, evaluations = survey_of(record), record.evaluations
    is_feasible = record.problem.violation(evaluations.G[points]) == 0
    if not len(points := points[is_feasible & np.isfinite(evaluations.F[points]).all(axis=1)]):
        return {}
    rows, matters = np.concatenate(sets), ~survey.is_free[survey.space.owners]
    numbers = np.repeat(np.arange(len(sets)), list(map(len, sets)))
    places = survey.solutions.U * matters
    apart, nearest = KDTree(places[rows]).query(beside(record, survey.solutions, points) * matters)
    spacings = np.array([nearest_gaps(places[own]).max() if len(own) > 1 else 0 for own in sets])
    lags = survey.front.lags(evaluations.F[points]) - survey.front.lags(record.F[rows[nearest]])
    is_on = apart <= np.maximum(_BESIDE * spacings[numbers[nearest]], _LEAST_REACH)
    is_on &= lags <= (survey.imprecisions.max() if survey.front.is_point else _AS_GOOD)
    return dict(zip(points[is_on].tolist(), numbers[nearest[is_on]].tolist(), strict=True))
