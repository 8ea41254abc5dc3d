"""The final choice: the few evaluated points that best stand for all the good ones."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.pool import NEGLIGIBLE_LAG, Pool
from mmoim.common.arrays import Bools, Floats, Ints, middle
from mmoim.kernels.distances import count_within, nearest_among, nearest_few
from mmoim.kernels.lag import basin_depth, nearest_dominator
from mmoim.kernels.medoids import improve_medoids
from mmoim.kernels.subsets import thin

_CANDIDATES_PER_SOLUTION = 12
_MOST_CANDIDATES = 5000
_MOST_DISTANCES = 3 * 10**8
_CROWD, _SURVEYED = 10, 64
_MOST_WEIGHT = 3.0
_TIGHT_BUDGET = 10  # evaluations per solution


def choose(task: Task, front: Front, pool: Pool, heard: Ints, design: Design) -> Ints:
    heard = heard[task.history.violation[heard] == 0]
    band = front.band(design.final_patience)
    if front.is_point:  # whatever else is within the band lies on the slope of a member
        good = pool.ids[front.lag(pool.ids) <= band]
        good = good if len(good) else front.ids[:1]
    else:
        good = _candidates(task, front, pool, heard, band, design)
    if len(good) > task.size and (len(heard) >= 5 * task.size or task.space.n_points < np.inf or not design.leads):
        return _representatives(task, front, good, design)
    if len(heard) >= _TIGHT_BUDGET * task.size or task.space.n_points < np.inf:
        return np.sort(good)
    # So few evaluations cannot tell where the sets are not: the best of the rest are leads.
    others = np.setdiff1d(heard, good)
    lags = front.lag(others)
    best = np.argsort(lags, kind="stable")[: max(2 * task.size - len(good), task.size)]
    ids, lags = np.concatenate([good, others[best]]), np.concatenate([0.0 * good, lags[best]])
    return np.sort(ids[thin(task.history.U[ids], lags, task.size, 0.0)])


def _candidates(
    task: Task, front: Front, pool: Pool, heard: Ints, band: float, design: Design
) -> Ints:
    """The pool, and the latest other points that would be admitted if there were room."""
    U = task.history.U
    count = min(design.candidates * max(task.size, 100), max(_MOST_CANDIDATES, 2 * task.size))
    latest = heard[front.lag(heard) <= band][-2 * count :]
    ends = front.ids[front.scaled(front.ids).argmin(axis=0)]
    ids = np.unique(np.concatenate([pool.ids, ends, latest if len(latest) > count else np.concatenate([latest, front.ids])]))
    lags = front.lag(ids)
    ids, lags = ids[lags <= band], lags[lags <= band]
    places, F = U.take(ids, axis=0), front.compared(ids)
    reaches, rows = pool.reaches(places)[0], np.flatnonzero(lags > NEGLIGIBLE_LAG)
    is_good = np.ones(len(ids), dtype=bool)
    is_good[rows] = nearest_dominator(places[rows], F[rows], places, F)[1] >= reaches[rows]
    rows = np.flatnonzero(is_good & (lags > design.tolerance))
    is_good[rows] = _is_prominent(task, front, ids[rows], reaches[rows], heard, design)
    ids = ids[is_good]
    is_kept = np.isin(ids, pool.ids) | np.isin(ids, ends)
    is_kept[-count:] = True
    return ids[is_kept]


def _is_prominent(
    task: Task, front: Front, ids: Ints, reaches: Floats, heard: Ints, design: Design
) -> Bools:
    """Which points lie in a basin of some depth beside their lag.

    A dent in a plateau, or the foot of a slope at a bound, is locally optimal but no design.
    """
    U, space = task.history.U, task.space
    # A discrete choice needs no basin, and a set with as many dimensions as the space has none.
    if not space.is_continuous or space.width < task.history.F.shape[1]:
        return np.ones(len(ids), dtype=bool)
    survey = heard[:: len(heard) // _MOST_CANDIDATES + 1].copy()
    depths = basin_depth(U[ids], front.scaled(ids), U[survey], front.scaled(survey), 2 * reaches)
    return depths >= design.prominence * front.lag(ids)


def _representatives(task: Task, front: Front, ids: Ints, design: Design) -> Ints:
    """The subset with the least IGDX and IGDF, were the candidates the true reference."""
    U, F, size = task.history.U.take(ids, axis=0), front.scaled(ids), task.size
    weights = np.array([_room(U), _room(F)])
    rng = np.random.default_rng(0)
    # Drawn by their room, the first medoids are already spread about evenly.
    chosen = np.argsort(rng.exponential(size=len(ids)) / weights[0])[: max(size, 2)]
    trials = np.tile(rng.permutation(len(ids)), design.swap_passes)[: _MOST_DISTANCES // len(ids)]
    improve_medoids(U, F, weights, chosen, trials, design.front_weight * (not front.is_point))
    return np.sort(ids[chosen[:size]])


def _room(points: Floats) -> Floats:
    """The share of the space that each point stands for, which undoes uneven sampling."""
    some = points[:: len(points) // _SURVEYED + 1].copy()
    crowd_edges = points[nearest_few(some, points, min(_CROWD, len(points)))[:, -1]]
    room = 1 / count_within(points, middle(np.linalg.norm(crowd_edges - some, axis=1)))
    return np.minimum(room, _MOST_WEIGHT * middle(room))
