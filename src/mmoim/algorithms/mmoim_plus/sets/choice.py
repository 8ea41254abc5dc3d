"""The final choice: the few evaluated points that best stand for all the good ones."""

from collections.abc import Callable

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.front import BAND, ON_THE_FRONT, TAIL_END, Front
from mmoim.algorithms.mmoim_plus.levels import DEFAULT_TOLERANCE
from mmoim.algorithms.mmoim_plus.sets.population import (
    NEGLIGIBLE_LAG,
    PROMINENCE,
    Population,
    same_within,
)
from mmoim.common.arrays import Bools, Floats, Ints, first_in_each_cell, middle, where, without
from mmoim.kernels.distances import count_within, nearest_among, nearest_few, nearest_gaps
from mmoim.kernels.lag import basin_depth, dominated_by, nearest_dominator
from mmoim.kernels.medoids import improve_medoids
from mmoim.kernels.subsets import thin

_CANDIDATES_PER_SOLUTION = 15
_MOST_CANDIDATES = 5000
_MOST_DISTANCES = 3 * 10**8
_CROWD, _SURVEYED = 8, 64
_MOST_ROOM_IN_A_SET, _MOST_ROOM_ON_THE_FRONT = 3.0, 10.0
_DOMINATED_WEIGHT = 0.3
_FRINGE_WIDTH = 4  # in radii of a crowd
_FRONT_WEIGHT = 0.15  # how much an even front counts beside even sets
_FRINGE_GAIN = 0.4  # a point counts less if so much of a neighbour's mean gain covers each loss
_ALONE = 0.05
_PATIENT_SINCE = 0.5
# With a smaller budget per solution, leads fill the result and, the smaller, the more compete.
_TIGHT_BUDGET = 10


def choose(
    task: Task,
    front: Front,
    population: Population,
    heard: Ints,
    traced: Ints,
    aligned: Callable[[Floats], Floats],
) -> Ints:
    """However few are wanted, one is from the best front."""
    ids = _spread(task, front, population, heard, traced, aligned)
    if len(ids) and (lags := front.heights(ids)).min() > ON_THE_FRONT:
        nearest = nearest_among(front.scaled(ids[[lags.argmax()]]), front.values)[0]
        ids = np.sort(np.append(np.delete(ids, lags.argmax()), front.ids[nearest]))
    return _with_extremes(front, ids) if len(ids) > len(front.units) and not front.is_point else ids


def _with_extremes(front: Front, ids: Ints) -> Ints:
    """The best point in each objective takes the place of the solution that stands for it."""
    places, extremes = front.places(ids), np.unique(front.ids[front.values.argmin(axis=0)])
    rows, gaps = nearest_among(front.places(extremes), places)
    is_near = gaps <= middle(nearest_gaps(places))
    ids = ids.copy()
    ids[rows[is_near]] = extremes[is_near]
    return np.unique(ids)


def _spread(
    task: Task,
    front: Front,
    population: Population,
    heard: Ints,
    traced: Ints,
    aligned: Callable[[Floats], Floats],
) -> Ints:
    heard = heard[task.history.violation[heard] == 0]
    band = max(front.tolerance, min(front.gain(_PATIENT_SINCE), BAND[1]))
    good = _candidates(task, front, population, heard, band)
    good = front.allowed(np.union1d(good, _worthwhile(task, front, traced, heard, band)))
    if (
        front.has_labels
        and (is_alike := (aligned(U := task.history.U[good]) == U).all(axis=1)).any()
    ):
        good = good[is_alike]  # so that each set has its items in one order
    if not population.is_grown:  # the designs may be isolated, and each refined many times over
        lags = front.heights(heard)
        others = front.allowed(heard[lags.argsort(kind="stable")[: (lags <= ON_THE_FRONT).sum()]])
        while len(others := others[front.nearest(*map(front.places, (others, good)))[1] > _ALONE]):
            good = np.append(
                good, others[0]
            )  # the population may have lost it by a hair to its twin
        U, F = front.places(good), front.compared(good)
        good = good[nearest_dominator(U, F, U, F)[1] > _ALONE]
        places = population.places(front.places(good), front.scaled(good))
        good = good[thin(places, front.heights(good), len(good), same_within(places))]
    per_solution = np.inf if task.space.n_points < np.inf else task.budget / task.size
    good = np.append(good, _leads(task, front, good, per_solution))
    return _representatives(task, front, good) if len(good) > task.size else np.sort(good)


def _leads(task: Task, front: Front, good: Ints, per_solution: float) -> Ints:
    """Few evaluations cannot tell where the sets are not, so the best of the rest come in too."""
    if per_solution >= _TIGHT_BUDGET or front.is_point:
        return good[:0]
    ids = front.allowed(without(where(task.history.violation[: task.history.count] == 0), good))
    ids = ids[front.heights(ids).argsort(kind="stable")]
    # The trials of a descent crowd at its end, where the best can stand for all.
    cells = first_in_each_cell(front.places(np.append(good, ids)), _ALONE)
    ids = ids[cells[cells >= len(good)] - len(good)]
    return ids[
        : int(max(task.size - len(good), 2 * task.size * (1 - per_solution / _TIGHT_BUDGET)))
    ]


def _candidates(task: Task, front: Front, population: Population, heard: Ints, band: float) -> Ints:
    """The members, the front, and the latest other points that would be members, given room."""
    count = min(
        _CANDIDATES_PER_SOLUTION * max(task.size, 100), max(_MOST_CANDIDATES, 2 * task.size)
    )
    ids = np.concatenate([heard, population.ids])
    lags = front.heights(ids)
    rows = np.flatnonzero(lags <= band)[-2 * count :]
    ids, first = np.unique(ids[rows], return_index=True)
    U, F, lags = front.places(ids), front.compared(ids), lags[rows[first]]
    rows, is_good = np.flatnonzero(lags > NEGLIGIBLE_LAG), np.ones(len(ids), dtype=bool)
    reaches = population.reaches(U[rows])[0]
    is_good[rows] = nearest_dominator(U[rows], F[rows], U, F)[1] >= reaches
    is_local = is_good[rows] & (lags[rows] > DEFAULT_TOLERANCE)
    rows, reaches = rows[is_local], reaches[is_local]
    is_good[rows] = _is_prominent(task, front, ids[rows], reaches, heard)
    ids = ids[is_good]
    return np.unique(np.concatenate([ids[-count:], ids[np.isin(ids, population.ids)], front.ids]))


def _worthwhile(task: Task, front: Front, traced: Ints, heard: Ints, band: float) -> Ints:
    """The traced points that are on the front, or lie in a real basin of their own."""
    lags = front.heights(traced)
    local = traced[(lags > DEFAULT_TOLERANCE) & (lags <= band)]
    better = np.concatenate([traced, front.ids])
    clearly = front.scaled(better) + DEFAULT_TOLERANCE / 2
    apart = nearest_dominator(
        front.places(local), front.scaled(local), front.places(better), clearly
    )[1]
    is_prominent = _is_prominent(task, front, local, apart / 2, heard)
    return np.concatenate([traced[lags <= min(band, DEFAULT_TOLERANCE)], local[is_prominent]])


def _is_prominent(task: Task, front: Front, ids: Ints, reaches: Floats, heard: Ints) -> Bools:
    """Which points lie in a basin of some depth beside their lag.

    A dent in a plateau, or the foot of a slope at a bound, is locally optimal but no design.
    """
    U, space = front.places, task.space
    # A discrete choice needs no basin, and a set with as many dimensions as the space has none.
    if not len(ids) or not space.is_continuous or space.width < task.history.F.shape[1]:
        return np.ones(len(ids), dtype=bool)
    survey = heard[:: len(heard) // _MOST_CANDIDATES + 1].copy()
    depths = basin_depth(U(ids), front.scaled(ids), U(survey), front.scaled(survey), 2 * reaches)
    return depths >= PROMINENCE * front.heights(ids)


def _representatives(task: Task, front: Front, ids: Ints) -> Ints:
    """The subset with the least IGDX and IGDF, were the candidates the true reference."""
    U, F, size = front.places(ids), np.minimum(front.scaled(ids), TAIL_END), task.size
    lags, compared = front.heights(ids), front.compared(ids)
    radius = _crowd_radius(U)
    weights = np.array([_room(U, radius, _MOST_ROOM_IN_A_SET), np.zeros(len(ids))])
    # Just past the edge of a set, only lucky points are undominated.
    weights[0, dominated_by(compared, compared) & (lags < DEFAULT_TOLERANCE)] *= _DOMINATED_WEIGHT
    if not front.is_point:
        if F.shape[1] > 2:
            is_fringe = _is_fringe(U, F, _FRINGE_WIDTH * radius, _FRINGE_GAIN)
            weights[0, is_fringe] *= _DOMINATED_WEIGHT
        is_best = lags <= ON_THE_FRONT
        best = F[is_best]
        weights[1, is_best] = _room(best, _crowd_radius(best), _MOST_ROOM_ON_THE_FRONT)
    rng = np.random.default_rng(0)
    # Drawn by their room, the first medoids are already spread about evenly.
    chosen = np.argsort(rng.exponential(size=len(ids)) / weights[0])[: max(size, 2)]
    trials = rng.permutation(len(ids))[: _MOST_DISTANCES // len(ids)]
    improve_medoids(U, F, weights, chosen, trials, _FRONT_WEIGHT)
    return np.sort(ids[chosen[:size]])


def _is_fringe(U: Floats, F: Floats, width: float, least_gain: float) -> Bools:
    """Which points a neighbour all but dominates, away from the bounds.

    With three objectives or more, only a sliver of a set dominates a point that is just past its
    edge, and samples miss that sliver. Where a set ends at a bound, no point can be past it.
    """
    lenient = F + least_gain * F.mean(axis=1, keepdims=True)
    is_inside = np.minimum(U, 1 - U).min(axis=1) > width
    return is_inside & (nearest_dominator(U, lenient, U, lenient)[1] < width)


def _crowd_radius(points: Floats) -> float:
    """The typical distance within which a point has a few neighbours."""
    some = points[:: len(points) // _SURVEYED + 1].copy()
    crowd_edges = points[nearest_few(some, points, min(_CROWD, len(points)))[:, -1]]
    return middle(np.linalg.norm(crowd_edges - some, axis=1))


def _room(points: Floats, radius: float, most: float) -> Floats:
    """The share of the space that each point stands for, which undoes uneven sampling.

    It is at most `most` times the median, so that a stray stands for little.
    """
    room = 1 / count_within(points, radius)
    return np.minimum(room, most * middle(room))
