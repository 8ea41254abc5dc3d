"""The descents that put a predicted point onto a set, and the first steps from a new optimum."""

import dataclasses
import math

import numpy as np

from mmoim.algorithms.mmoim_plus.archive import Optimum
from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Origin, Outcome
from mmoim.algorithms.mmoim_plus.descents.reals import descend_in_reals, descend_smoothly
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.jobs import LOST, Job, evaluated
from mmoim.algorithms.mmoim_plus.levels import rounding
from mmoim.algorithms.mmoim_plus.tracing.trace import Knot, Trace
from mmoim.common.arrays import Floats
from mmoim.numerics.evolution import INFEASIBLE

_FIRST_STEP, _SHORTEST_STEP, _LONGEST_FIRST_STEP = 0.004, 1e-6, 0.15
_CORRECTOR_STEP, _LEASH, _ARRIVED = 0.5, 2, 0.1  # as shares of a predictor step
_LEFT_OVER, _BETWEEN = 0.03, 0.45  # of a first step: what must be left, and the second's place
_TO_A_CORNER = 30  # first steps
_OVER_THE_NOISE = 30
_STIFFEST = 100  # of the median curvature
_SAG = 0.3  # of the trade-off over a first step: how much worse its middle may be
_NEARER, _AT_A_KINK = 0.1, 1e-3  # of a first step, to tell a kink by; of the rise over that step


def correct(
    trace: Trace, base: Knot, start: Floats, aim: Floats, length: float, enough: float = 0
) -> Job[Descent | None]:
    """The descent that has reached the set from a start; None if it has not."""
    context, levels = trace.context, trace.context.levels
    descent = Descent(
        origin=Origin.PREDICTED,
        chart=context.chart,
        start=start,
        first_step=_CORRECTOR_STEP * max(length, _SHORTEST_STEP) / len(start) ** 0.5,
        hessian=base.hessian,
    )
    if trace.goal:
        afresh = dataclasses.replace(descent, hessian=None)
        if trace.trust < 0 or base.hessian is None:
            return (yield from _onto_a_valley(trace, afresh, length))
        if trace.optimum.is_traced or len(trace.knots) > 1:
            # Nothing curves along a valley, so a descent would slide. This holds it to the normal.
            origin = context.chart.from_unit(context.task.history.U[[base.point]])
            way = (context.chart.from_unit(start[np.newaxis], origin) - origin)[0]
            stiffness = base.hessian.diagonal().mean() / (way @ way or 1.0)
            descent.hessian = base.hessian + stiffness * np.outer(way, way)
        if end := (yield from _onto_a_valley(trace, descent, length)):
            trace.trust += 1
        elif end := (yield from _onto_a_valley(trace, afresh, length)):
            trace.trust -= 1
        return end
    assert isinstance(levels, Front)
    descent.goal, descent.units = levels.goal_at(aim), levels.units
    arrivals: list[bool] = []
    if base.hessian is not None and base.units is not None:  # the front may have grown since
        descent.hessian = _softened(base.hessian) * (base.units / levels.units).mean()

    def rule(descent: Descent) -> Outcome | None:
        # The base is only as exact as its own step asked for, however short this one is.
        leash = _LEASH * max(length, base.step)
        if math.hypot(*levels.seen(context.where(descent) - start)) > leash:
            return Outcome.ASTRAY
        gone = math.hypot(*levels.seen(context.where(descent) - context.task.history.U[base.point]))
        has_arrived = descent.step * len(start) ** 0.5 < max(
            _ARRIVED * min(length, max(gone, length / 10)), enough
        )
        # One short step may be that of a poor model.
        arrivals.append(has_arrived and descent.gain < np.inf)
        return Outcome.CONVERGED if arrivals[-2:] == [True, True] else None

    descent.rule = rule
    outcome = yield from descend_smoothly(context, descent)
    # At a kink, or in noise, smooth steps end in a stall. The predictor's miss will judge the end.
    has_ended = outcome not in (Outcome.ASTRAY, Outcome.FAILED) and descent.value < INFEASIBLE
    return descent if has_ended else None


def _softened(hessian: Floats) -> Floats:
    """Where the Lagrangian is not convex, BFGS can blow up some curvatures.

    Handed from knot to knot, they would keep each corrector's steps so short that it seems done.
    """
    curvatures, axes = np.linalg.eigh(hessian)
    return np.asarray(axes * curvatures.clip(max=_STIFFEST * np.median(curvatures)) @ axes.T)


def _onto_a_valley(trace: Trace, descent: Descent, length: float) -> Job[Descent | None]:
    context, levels, optimum = trace.context, trace.context.levels, trace.optimum
    descent.goal = trace.goal
    descent.rival = floor = levels.height(optimum.point, trace.goal)

    def allowance() -> float:
        """No more than the errors of both ends, or a long, flat bowl would pass for a valley."""
        errors = optimum.error + _OVER_THE_NOISE * descent.noise + 10 * rounding(floor) + 1e-300
        return max(errors, trace.at_a_kink)

    def rule(descent: Descent) -> Outcome | None:
        u = context.where(descent)
        is_back = (
            math.hypot(*levels.seen(u - context.task.history.U[optimum.point]))
            < _LEFT_OVER * length
        )
        if (is_back and len(trace.knots) < 3) or math.hypot(
            *levels.seen(u - descent.start)
        ) > _LEASH * length:
            return Outcome.ASTRAY
        # Until it has settled, a descent may be passing the floor on its way down.
        left = 0 if descent.value == floor or trace.at_a_kink else descent.gain
        return Outcome.CONVERGED if max(descent.value - floor, left) <= allowance() else None

    descent.rule = rule
    yield from descend_in_reals(context, descent)
    if descent.point == LOST or rule(descent) is not Outcome.CONVERGED:
        return None
    if descent.value < floor - allowance():  # what it started from was no optimum
        if optimum.is_traced:
            step = descent.first_step
            context.leads.append(context.descent_at(descent.point, Origin.UNFINISHED, step))
        else:
            context.descend_again(optimum, descent.point, descent.first_step)
        return None
    trace.thickness = max(trace.thickness, allowance())
    return descent


def first_knots(context: Context, descent: Descent, optimum: Optimum) -> Job[Trace | None]:
    """A trace with some knots around the end of a descent, if a set leads on from there."""
    levels = context.levels
    if not len(context.chart.variables):
        return None
    if isinstance(levels, Front) and (
        trace := (yield from _along_a_set(context, levels, descent, optimum))
    ):
        return trace
    if not levels.is_point:
        return None
    context.has_lone_optima = True
    if descent.is_rough:
        context.descend_again(optimum, optimum.point, descent.step)
        return None
    return (yield from _along_a_valley(context, descent, optimum))


def _gap(context: Context, first: int, second: int) -> float:
    return math.dist(*context.levels.places(np.array([first, second])))


def _along_a_set(
    context: Context, front: Front, end: Descent, optimum: Optimum
) -> Job[Trace | None]:
    """Shift the trade-off towards each objective in turn, and let the corrector's model predict."""
    goal = front.goal_at(context.task.history.F[optimum.point])
    here, units = (
        context.descent_at(optimum.point, Origin.PREDICTED, _FIRST_STEP, goal),
        front.units,
    )
    if end.hessian is not None and end.goal and end.chart is context.chart:
        here.hessian = end.hessian * front.rate(end.goal)
    # One step, for the slopes of all the objectives.
    here.rule = lambda descent: Outcome.CONVERGED if descent.gain < np.inf else None
    yield from descend_smoothly(context, here)
    if not here.trade_off:
        return None
    shifts = here.trade_off * len(units) * np.diag(units)
    root = Knot(optimum.point, _FIRST_STEP, _FIRST_STEP, 0.0, here.hessian, here.slopes, units)
    trace, root.pulls = Trace(context, optimum, [root]), here.pulls
    for shift in shifts:
        knot = yield from _shifted(trace, root, shift, _LONGEST_FIRST_STEP)
        if knot:
            root.reach, root.step, root.miss = knot.step, knot.step, knot.miss
        # A surface may run out in a sliver towards a corner, which steps along it would not find.
        if knot and len(shifts) > 2:
            yield from _shifted(trace, knot, _TO_A_CORNER * shift, 2 * _LONGEST_FIRST_STEP)
    return trace if len(trace.knots) > 1 else None


def _shifted(trace: Trace, base: Knot, shift: Floats, longest: float) -> Job[Knot | None]:
    """Add the knot whose objectives are shifted from a base's, if the set leads that way."""
    context, history = trace.context, trace.context.task.history
    start, before = history.U[base.point].copy(), history.F[base.point].copy()
    descent = yield from correct(trace, base, start, before - shift, longest / _LEASH)
    if not descent or (gap := _gap(context, descent.point, base.point)) < _SHORTEST_STEP:
        return None
    gains = before - history.F[descent.point]
    if gains @ shift <= _LEFT_OVER**2 * shift @ shift or gains.min() >= 0:  # that is no trade-off
        return None
    is_at_an_end = descent.shares is not None and descent.shares.max() == 1
    if is_at_an_end and (yield from _has_jumped(context, base.point, descent.point)):
        return (yield from _shifted(trace, base, shift / 10, longest))
    trace.knots.append(
        Knot(descent.point, 2 * gap, gap, gap / 10, descent.hessian, descent.slopes, descent.units)
    )
    if is_at_an_end:
        trace.knots[-1].tries = 1
    else:
        trace.knots[-1].pulls = descent.pulls
    return trace.knots[-1]


def _has_jumped(context: Context, first: int, second: int) -> Job[bool]:
    """Whether the design between two ends is far worse than the trade-off between theirs.

    With wide bounds, a first step can be longer than its set, and end on another.
    """
    front, history, ends = context.levels, context.task.history, [first, second]
    assert isinstance(front, Front)
    shares = np.array([[1 - _BETWEEN, _BETWEEN]])
    between = yield from evaluated(shares @ history.U[ends], is_private=True)
    goal = front.goal_at((shares @ history.F[ends])[0])
    excess = front.heights(between, goal, is_lenient=True)[0]
    return bool(excess > _SAG * abs(np.diff(history.F[ends], axis=0) / front.units).max())


def _along_a_valley(context: Context, end: Descent, optimum: Optimum) -> Job[Trace | None]:
    """Step aside and descend. An end elsewhere may be another optimum, so try between too."""
    levels, chart, at = context.levels, context.chart, context.task.history.U[optimum.point].copy()
    gaps = np.linalg.norm(context.archive.places - levels.seen(at), axis=1)
    length = min(_FIRST_STEP, gaps[gaps > 0].min(initial=np.inf) / 3)
    z = chart.from_unit(at[np.newaxis])
    way = context.task.rng.standard_normal(z.shape) * chart.of_columns(levels.matters)
    if length < _SHORTEST_STEP or not way.any():
        return None
    floor = levels.height(optimum.point, end.goal)
    # In noise, a bowl must rise well above the error before it can be told from a valley.
    while True:
        way *= length / np.linalg.norm(way)
        ahead = np.where((z + way < chart.lower) | (z + way > chart.upper), z - way, z + way)
        start = chart.to_unit(ahead, at)[0]
        rise = levels.heights((yield from evaluated(start[np.newaxis])), end.goal)[0] - floor
        if abs(rise) <= rounding(floor) or abs(rise) * _LEFT_OVER**2 > optimum.error:
            break
        if (length := 4 * length) > _LONGEST_FIRST_STEP / 2:
            return None
    root = Knot(optimum.point, length, length, 0.0, end.hessian if end.chart is chart else None)
    trace = Trace(context, optimum, [root], end.goal)
    if not (far := (yield from correct(trace, root, start, start, length))):
        return None
    gap, start = _gap(context, far.point, optimum.point), at + _BETWEEN * (context.where(far) - at)
    between = yield from correct(trace, root, start, start, _BETWEEN * gap)
    if not between or math.dist(levels.seen(start), levels.seen(context.where(between))) > gap / 8:
        context.leads.append(context.descent_at(far.point, Origin.UNFINISHED, far.first_step))
        return None
    trace.knots += [Knot(one.point, length, gap, 0.0, one.hessian) for one in (between, far)]
    # The floor of a kink is costly to reach. Now that it is known to be level, near is enough.
    nearer = yield from evaluated(chart.to_unit(z + (ahead - z) * _NEARER, at))
    if levels.heights(nearer, end.goal)[0] - floor > _NEARER**1.5 * rise > 0 and rise < INFEASIBLE:
        trace.at_a_kink = _AT_A_KINK * rise
    return trace
