"""The rules that end a descent before its method has run out of steps."""

import math
import os

import numpy as np

from mmoim.algorithms.mmoim_plus.jobs import LOST
from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Origin, Outcome
from mmoim.algorithms.mmoim_plus.levels import rounding
from mmoim.common.arrays import Floats
from mmoim.kernels.distances import nearest_among
from mmoim.numerics.evolution import INFEASIBLE

P = lambda k, v: float(os.environ.get(k, v))
_SETTLED, _EXACT = 1e-9, 1e-12
"""A wanted descent goes on until it gains these shares of its gap to the best, or of the unit."""
_FINE_STEP = 1e-8
_AIMED, _ARRIVED = P("AIMED", 0.4), 1e-3
_HOMING_SMOOTH = P("HS", 0.1)
_HOMING, _HOMING_ON_A_LESSER, _LOOSELY = 0.2, 0.02, 3
"""A descent is given up when it has cut its distance to a lower end to this share, and its step to
a few times that."""
_IN_REACH = 10  # steps; with shorter ones, it is settling somewhere else
_SLIDING = 0.4  # of a hop's distance to a best optimum


def has_settled(context: Context, descent: Descent, height: float, share: float) -> Outcome | None:
    """A descent is hopeless if its gain is no more than a `share` of its gap to the wanted."""
    levels = context.levels
    wanted = levels.wanted if descent.rival is None else descent.rival
    if height > wanted and (wanted > -np.inf or height >= INFEASIBLE):
        gap = height - wanted if wanted > -np.inf else height
        return Outcome.HOPELESS if descent.gain <= share * gap else None
    # Generous bounds inflate the unit, so the design must be precise too.
    exact = _EXACT * levels.unit * (1 if descent.step <= _FINE_STEP else _EXACT)
    behind = height - levels.best if levels.leader != LOST else 0
    return Outcome.CONVERGED if descent.gain <= max(_SETTLED * behind, exact) else None


def along_a_valley(context: Context, descent: Descent, u: Floats) -> Outcome | None:
    """Whether a step along a valley has come down to its floor, or has strayed."""
    parent = descent.parent
    if descent.origin is not Origin.VALLEY or parent is None:
        return None
    if math.hypot(*context.levels.seen(u - descent.start)) > descent.leash:
        return Outcome.ASTRAY
    if descent.allowance is None and descent.gain < INFEASIBLE:
        descent.allowance = descent.precision * descent.gain
    allowance = (descent.allowance or 0) + parent.error + 10 * rounding(parent.height)
    return Outcome.LEVEL if descent.height <= parent.height + allowance else None


def is_aiming_home(
    context: Context, descent: Descent, z: Floats, aim: Floats, value: float
) -> bool:
    """Whether a smooth descent is most of the way to a lower optimum, and its model points there."""
    chart, U = descent.chart, context.task.history.U
    anchor = U[descent.point]
    goal = context.archive.nearest(chart.to_unit(aim[np.newaxis], anchor)[0], value)[0]
    if goal is None or (descent.origin is Origin.VALLEY and goal is not descent.parent):
        return False
    matters = context.levels.matters
    if chart.is_identity:
        home, start = U[goal.point], descent.start
    else:
        if ((U[goal.point] - anchor) * matters)[~context.task.space.is_real].any():
            return False
        home, start = chart.from_unit(np.array([U[goal.point], descent.start]), z)
        matters = chart.of_columns(matters)
    way, left, miss = (math.hypot(*((x - home) * matters)) for x in (start, z, aim))
    if left < _ARRIVED * way or (left < _HOMING_SMOOTH * way and miss < _AIMED * left):
        descent.end = goal
    return descent.end is not None


def is_drifting_home(context: Context, descent: Descent) -> bool:
    """Whether an evolution strategy is most of the way to a lower end, or to a lower descent."""
    levels, archive = context.levels, context.archive
    if descent.origin is Origin.VALLEY or descent.point == LOST:
        return False
    u, start = context.task.history.U[descent.point], levels.seen(descent.start)
    at, is_hop = levels.seen(u), descent.origin is Origin.HOP
    if is_hop and descent.height > levels.best + levels.slack and archive.is_best.any():
        # Down the funnel of a best optimum, whose ripples would hold a wide descent for long.
        best, apart = archive.nearest(u, levels.best)
        if best and apart < _SLIDING * math.dist(start, levels.places(np.array([best.point]))[0]):
            descent.end = best
            return True
    goal, apart = archive.nearest(u, descent.height)
    point, height = (goal.point, goal.height) if goal else (LOST, np.inf)
    if descent.origin is not Origin.UNIFORM and (
        lower := [d for d in context.under_way if d.height < descent.height]
    ):
        places = levels.places(np.array([d.point for d in lower]))
        row, gap = (found[0] for found in nearest_among(at[np.newaxis], places))
        if gap < apart:
            goal, point, height, apart = None, lower[row].point, lower[row].height, gap
    is_best = goal is not None and height <= levels.best + levels.slack
    if point == LOST or (is_hop and not is_best and height <= levels.wanted):
        return False  # a hop may yet better a near miss
    first_step, step = (len(u) ** 0.5 * length for length in (descent.first_step, descent.step))
    near = max(math.dist(start, levels.seen(context.task.history.U[point])), first_step)
    near *= _HOMING if is_best else _HOMING_ON_A_LESSER
    if has_arrived := apart < min(near, _IN_REACH * step) and step < _LOOSELY * near:
        descent.end = goal
    return has_arrived
