"""Which solutions belong together, judged with the help of the other good evaluations."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mmoim.analysis.landscape import Points
from mmoim.analysis.sets.branches import find_branches
from mmoim.analysis.sets.ladders import find_ladders
from mmoim.analysis.sets.lattices import part_twins
from mmoim.analysis.sets.terrain import CLEARLY_WORSE, Terrain, components, fall_to_floor, groups
from mmoim.analysis.sets.traces import follow_traces
from mmoim.analysis.sets.valleys import find_valleys
from mmoim.analysis.survey import Survey
from mmoim.common.arrays import Floats, Ints, thinned

_AS_GOOD = 0.004
"""An evaluation that lags by so little more than the solutions around it lies on their set."""
_FULL_EFFECT = 0.5
"""A variable with a smaller effect counts for less in distances."""
_MOST_GOOD = 6000
_THERE = 1e-6  # a lag, and a squared distance, from an optimum


@dataclass(frozen=True)
class Group:
    rows: Ints
    """Of the solutions."""
    found_after: int
    """The number of the first evaluation that lies on it, or 0 if that is unknown."""
    is_behind: bool = False
    """It holds designs that are clearly worse than others."""


def group(survey: Survey) -> list[Group]:
    solutions, landscape, is_point = survey.solutions, survey.landscape, survey.front.is_point
    if survey.is_by_evidence and survey.is_noisy:
        return [Group(one.rows, 0) for one in _by_evidence(survey)]
    if is_point and survey.space.is_continuous and survey.is_by_evidence:
        return _by_evidence(survey)
    rows, slack = np.arange(len(solutions.U)), _AS_GOOD
    if is_point:
        slack = float(np.median(survey.imprecisions))
        terrain = Terrain(survey.space, np.where(survey.is_free, 0.0, 1.0), landscape)
    else:
        weights = np.minimum(survey.effects / _FULL_EFFECT, 1) * ~survey.is_free
        terrain = Terrain(survey.space, weights, landscape)
        rows = rows[fall_to_floor(terrain.places(solutions.U), solutions) <= CLEARLY_WORSE]
        solutions = solutions.take(rows)
    good, owners, is_other = _as_good(terrain, solutions, slack)
    if is_point:
        labels = find_valleys(terrain, solutions, survey.imprecisions)
        if survey.is_by_evidence and survey.space.is_real.any():
            labels = _parted_by_evidence(survey, labels)
        theirs = labels[owners]
    elif (ladders := find_ladders(survey, terrain, rows)) is not None:
        labels, theirs = ladders, ladders[owners]
    else:
        if terrain.moves_in_steps(solutions) or survey.has_steps:
            is_other = is_other[:0]  # they pile up at the solutions, and would hide the spacing
        every = _branches(
            survey, terrain, solutions.and_also(landscape.take(good[is_other])), len(rows)
        )
        labels, theirs = every[: len(rows)], every[owners]
        theirs[is_other] = every[len(rows) :]
        labels = _none_alone_on_a_trace(survey, rows, labels, terrain.places(solutions.U))
    firsts = dict(zip(theirs[::-1].tolist(), landscape.rows[good[::-1]].tolist(), strict=True))
    parted, space = labels, survey.space
    if space.n_points < np.inf:
        levels = space.levels(space.decode(solutions.U))[:, ~survey.is_free]
        parted = part_twins(labels, levels, solutions.ranks)
    return [Group(rows[part], firsts.get(labels[part[0]], -1) + 1) for part in groups(parted)]


def _branches(survey: Survey, terrain: Terrain, good: Points, n_solutions: int) -> Ints:
    def again(rows: Ints) -> Ints:
        return find_branches(
            terrain, good.take(rows), int((rows < n_solutions).sum()), is_thick=False
        )

    labels = find_branches(terrain, good, n_solutions, is_thick=len(survey.level_pairs) > 0)
    if len(survey.level_pairs):
        nearest = KDTree(terrain.places(good.U)).query(terrain.places(survey.level_pairs))[1]
        return components(labels.max() + 1, *labels[nearest].reshape(-1, 2).T)[labels]
    if not (traces := survey.traces):
        return labels
    return follow_traces(terrain, traces, good, labels, again)


def _none_alone_on_a_trace(survey: Survey, rows: Ints, labels: Ints, places: Floats) -> Ints:
    """Geometry can cut off a set's last point, but the search has traced the way there."""
    labels, is_alone = labels.copy(), np.bincount(labels)[labels] == 1
    traces = np.array([one.point if (one := survey.findings[row]) else -1 for row in rows])
    for i in np.flatnonzero(is_alone & (traces >= 0)):
        if len(mates := np.flatnonzero((traces == traces[i]) & ~is_alone)):
            labels[i] = labels[mates[np.linalg.norm(places[mates] - places[i], axis=1).argmin()]]
    return labels


def _by_evidence(survey: Survey) -> list[Group]:
    """The search has told these apart itself. A descent that it left unfinished stands alone."""
    rows_of: dict[int, list[int]] = {}
    for row, finding in enumerate(survey.findings):
        rows_of.setdefault(finding.point if finding else -1 - row, []).append(row)
    firsts = _first_arrivals(survey)
    return [
        Group(np.array(rows), int(firsts[rows].min(initial=max(point, -1))) + 1)
        for point, rows in rows_of.items()
    ]


def _parted_by_evidence(survey: Survey, labels: Ints) -> Ints:
    """Geometry joins what the search has told apart only if it is equal, and on other levels."""
    solutions, space, parts = survey.solutions, survey.space, _by_evidence(survey)
    firsts, own = np.array([part.rows[0] for part in parts]), np.empty_like(labels)
    for k, part in enumerate(parts):
        own[part.rows] = k
    levels = np.unique(
        space.decode(solutions.U[firsts])[:, space.discrete], axis=0, return_inverse=True
    )[1]
    near, lags, errors = labels[firsts], solutions.lags[firsts], survey.imprecisions[firsts]
    is_joined = (near == near[:, np.newaxis]) & (levels != levels[:, np.newaxis])
    is_joined &= abs(lags - lags[:, np.newaxis]) <= errors + errors[:, np.newaxis]
    return components(len(parts), *np.nonzero(is_joined))[own]


def _first_arrivals(survey: Survey) -> Ints:
    """Per solution, the first evaluation at it. A later visitor may only have bettered a digit."""
    solutions, landscape = survey.solutions, survey.landscape
    firsts = np.full(len(solutions.U), np.iinfo(np.int64).max)
    rows = np.flatnonzero(landscape.is_feasible & (landscape.lags <= solutions.lags.max() + _THERE))
    apart, owners = KDTree(solutions.U).query(landscape.U[rows])
    is_there = (apart**2 <= _THERE) & (landscape.lags[rows] <= solutions.lags[owners] + _THERE)
    np.minimum.at(firsts, owners[is_there], landscape.rows[rows[is_there]])
    return firsts


def _as_good(terrain: Terrain, solutions: Points, slack: float) -> tuple[Ints, Ints, Ints]:
    """The evaluations that are as good as the solutions near them, and the nearest of those.

    The last array picks out those that are no solutions themselves.
    """
    landscape, lags = terrain.landscape, solutions.lags
    rows = np.flatnonzero(landscape.is_feasible & (landscape.lags <= lags.max() + slack))
    rows, tree = thinned(rows, _MOST_GOOD), KDTree(terrain.places(solutions.U))
    apart, near = tree.query(terrain.evaluated[rows], k=range(1, min(len(lags), 3) + 1))
    is_good = landscape.lags[rows] <= np.median(lags[near], axis=1) + slack
    return rows[is_good], near[is_good, 0], np.flatnonzero(apart[is_good, 0] > 0)
