"""The rules that end a descent before its method has run out of steps."""

import math

import numpy as np

from mmoim.algorithms.mmoim_plus.archive import Nearest
from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Origin, Outcome
from mmoim.algorithms.mmoim_plus.jobs import LOST
from mmoim.common.arrays import Floats
from mmoim.numerics.evolution import INFEASIBLE

_SETTLED, _EXACT = 1e-9, 1e-12
"""A wanted descent goes on until it gains these shares of its gap to the best, or of the unit."""
_FINE_STEP = 1e-8
_ON_A_SET = 1e-3  # a descent onto a Pareto set ends as if it were hopeless with this gap
_HOMING_SMOOTH, _AIMED, _ARRIVED, _ARRIVED_AT_A_SET = 0.1, 0.4, 1e-3, 0.03
"""A smooth descent is given up when it has cut its distance to a lower end to the first share and
its model would cut that to the second; or else at the last two."""
_FROM_AFAR = 10  # times a set's size: no more of the way counts, or wide bounds would blur the sets
_HOMING, _HOMING_ON_A_LESSER, _LOOSELY = 0.2, 0.02, 3
"""An evolution strategy is given up at these shares, if its step is down to a few times that."""
_IN_REACH = 10  # steps; with shorter ones, it is settling somewhere else
_SLIDING = 0.4  # of a hop's distance to a best optimum


def has_settled(context: Context, descent: Descent, share: float) -> Outcome | None:
    """A descent is hopeless if its gain is no more than a `share` of its gap to the wanted."""
    levels = context.levels
    if descent.value >= INFEASIBLE:
        return Outcome.HOPELESS if descent.gain <= share * descent.value else None
    rate = levels.rate(descent.goal)
    gap = (
        descent.height - levels.wanted
        if descent.rival is None
        else (descent.value - descent.rival) * rate
    )
    if 0 < gap < np.inf and descent.gain * rate <= share * gap:
        return Outcome.HOPELESS
    # Generous bounds inflate the unit, so the design must be precise too.
    exact = _EXACT * levels.unit * (1 if descent.step <= _FINE_STEP else _EXACT)
    behind = descent.height - levels.best if levels.leader != LOST else 0
    enough = max(_SETTLED * behind, exact if context.wants_last_digits else _ON_A_SET * share)
    return Outcome.CONVERGED if descent.gain * rate <= enough else None


def is_aiming_home(context: Context, descent: Descent, z: Floats, aim: Floats) -> bool:
    """Whether a smooth descent is most of the way to a lower end, and its model points there."""
    chart, anchor, matters = descent.chart, context.where(descent), context.levels.matters
    near = context.archive.nearest(chart.to_unit(aim[np.newaxis], anchor)[0], descent.height)
    if near.optimum is None or (near.height >= INFEASIBLE and descent.gain < np.inf):
        return False
    if context.levels.is_point and _may_be_two(context, near):
        return False
    home, start = context.levels.facing(near.point, anchor), descent.start
    if not chart.is_identity:
        if ((home - anchor) * matters)[~context.task.space.is_real].any():
            return False
        (home, start), matters = (
            chart.from_unit(np.array([home, start]), z),
            chart.of_columns(matters),
        )
    way, left, miss = (math.hypot(*((x - home) * matters)) for x in (start, z, aim))
    arrived = _ARRIVED_AT_A_SET if near.optimum.is_traced else _ARRIVED
    if left < _HOMING_SMOOTH * way and near.optimum.is_traced and not context.levels.is_point:
        way = min(way, _FROM_AFAR * context.archive.size_of(near.optimum))
    if left < arrived * way or (left < _HOMING_SMOOTH * way and miss < _AIMED * left):
        descent.end = near.optimum
    return descent.end is not None


def _may_be_two(context: Context, near: Nearest) -> bool:
    """From afar, close optima look like one. So ever more rarely, a visitor goes all the way."""
    assert near.optimum
    visits, is_wanted = near.optimum.visits, near.height <= context.levels.wanted
    return is_wanted and not near.optimum.is_traced and visits > 2 and visits.bit_count() == 1


def is_drifting_home(context: Context, descent: Descent) -> bool:
    """Whether an evolution strategy is most of the way to a lower end, or to a lower descent."""
    levels, archive, U = context.levels, context.archive, context.task.history.U
    u, start, is_hop = U[descent.point], levels.seen(descent.start), descent.origin is Origin.HOP
    if is_hop and descent.height > levels.best + levels.slack:
        # Down the funnel of a best optimum, whose ripples would hold a wide descent for long.
        near = archive.nearest(u, levels.best)
        if near.distance < _SLIDING * math.dist(start, levels.seen(levels.facing(near.point, u))):
            descent.end = near.optimum
            return True
    near = archive.nearest(u, descent.height)
    lower = [other for other in context.under_way if other.height < descent.height]
    if lower and descent.origin is not Origin.UNIFORM:  # whose end is to be counted
        places = levels.places(np.array([other.point for other in lower]))
        (row,), (gap,) = levels.nearest(levels.seen(u[np.newaxis]), places)
        if gap < near.distance:
            near = Nearest(None, lower[row].point, lower[row].height, gap)
    is_best = near.optimum is not None and near.height <= levels.best + levels.slack
    if near.point == LOST or (is_hop and not is_best and near.height <= levels.wanted):
        return False  # a hop may yet better a near miss
    first_step, step = (len(u) ** 0.5 * length for length in (descent.first_step, descent.step))
    close = max(math.dist(start, levels.seen(levels.facing(near.point, u))), first_step)
    close *= _HOMING if is_best else _HOMING_ON_A_LESSER
    if has_arrived := near.distance < min(close, _IN_REACH * step) and step < _LOOSELY * close:
        descent.end = near.optimum
    return has_arrived
