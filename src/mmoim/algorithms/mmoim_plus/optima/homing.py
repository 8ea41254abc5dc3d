"""Giving up the descents that are heading for an optimum that is known."""

import numpy as np

from mmoim.algorithms.mmoim_plus.optima.archive import Archive
from mmoim.algorithms.mmoim_plus.optima.descent import Descent, Origin
from mmoim.algorithms.mmoim_plus.optima.levels import Levels, nearest_lower
from mmoim.common.arrays import Bools, Floats
from mmoim.kernels.distances import nearest_among

_HOMING, _HOMING_ON_A_LESSER, _LOOSELY = 0.2, 0.02, 3
"""A descent is given up when it has cut its distance to a lower end to this share, and its step to
a few times that."""
_IN_REACH = 10  # steps; with shorter ones, it is settling somewhere else
_SLIDING = 0.4  # of a hop's distance to a best optimum


def are_homing(descents: list[Descent], levels: Levels, archive: Archive) -> Bools:
    """Which have come most of the way to a lower end, or to a lower one of themselves."""
    at = levels.places(np.array([descent.strategy.best for descent in descents]))
    heights = np.array([descent.strategy.height for descent in descents])
    goals = np.vstack([levels.places(archive.ids), at])
    floors = np.concatenate([np.nextafter(archive.heights - levels.slack, -np.inf), heights])
    nearest, apart = nearest_lower(at, heights, goals, floors)
    is_best = np.append(archive.is_best, np.zeros(len(at), dtype=bool))[nearest]

    starts = levels.seen(np.array([descent.start for descent in descents]))
    steps = np.array([(descent.first_step, descent.strategy.step) for descent in descents])
    first_step, step = np.sqrt(at.shape[1]) * steps.T
    near = np.maximum(np.linalg.norm(starts - goals[nearest], axis=1), first_step)
    near *= np.where(is_best, _HOMING, _HOMING_ON_A_LESSER)
    has_arrived = (apart < np.minimum(near, _IN_REACH * step)) & (step < _LOOSELY * near)

    # A hop may yet better a near miss, and a stride has a rule of its own.
    origins = np.array([descent.origin for descent in descents])
    is_near_miss = ~is_best & (floors[nearest] <= levels.wanted)
    is_exempt = (origins == Origin.VALLEY) | ((origins == Origin.HOP) & is_near_miss)
    is_homing = has_arrived & ~is_exempt
    may_slide = (origins == Origin.HOP) & (heights > levels.best + levels.slack)
    if may_slide.any() and len(optima := archive.ids[archive.is_best]):
        is_homing |= may_slide & _are_sliding(starts, at, levels.places(optima))
    return np.asarray(is_homing)


def _are_sliding(starts: Floats, at: Floats, optima: Floats) -> Bools:
    """Down the funnel of a best optimum, whose ripples would hold a wide descent for long."""
    nearest, apart = nearest_among(at, optima)
    return np.asarray(apart < _SLIDING * np.linalg.norm(starts - optima[nearest], axis=1))
