"""The sets of designs with orders or subsets: those that small moves link."""

import numpy as np

from mmoim.algorithms.links import links
from mmoim.analysis.record import Record
from mmoim.analysis.sets.grouping import Group, group
from mmoim.analysis.sets.terrain import components, groups
from mmoim.analysis.survey import survey_of
from mmoim.common.arrays import Ints


def variants(record: Record) -> Ints:
    """A number for each solution. Those of one set are different designs if their numbers are."""
    space = record.problem.space
    if not space.combinatorial:
        return np.zeros(len(record.X), dtype=np.int64)
    X = record.X[:, space.is_combinatorial | space.is_walked]
    return np.asarray(np.unique(X, axis=0, return_inverse=True)[1].ravel())


def linked_groups(record: Record) -> list[Group]:
    """With real variables, each order has its own Pareto sets, and only lone optima are linked."""
    survey, space, n = survey_of(record), record.problem.space, len(record.X)
    if space.is_walked:
        is_best, found = record.nondominated, []
    else:
        is_best, own = survey.solutions.lags <= survey.imprecisions, variants(record)
        found = [one.rows[part] for one in group(survey) for part in groups(own[one.rows])]
    if space.is_walked or survey.front.is_point:
        a, b = links(space, record.X)
        a, b = a[is_best[a] == is_best[b]], b[is_best[a] == is_best[b]]
        a = np.concatenate([a, *(rows[:-1] for rows in found)])
        b = np.concatenate([b, *(rows[1:] for rows in found)])
        found = groups(components(n, a, b))
    if not space.is_walked:
        return [Group(rows, 0) for rows in found]
    numbers = _evaluation_numbers(record)
    return [Group(rows, int(numbers[rows].min()), not is_best[rows[0]]) for rows in found]


def _evaluation_numbers(record: Record) -> Ints:
    F, X = record.evaluations.F[:, 0], record.evaluations.X
    known = {X[i].tobytes(): i + 1 for i in np.flatnonzero(np.isin(F, record.F[:, 0])).tolist()}
    return np.array([known.get(x.tobytes(), 0) for x in record.X])
