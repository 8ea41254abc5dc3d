"""A descent in the real variables: smooth where it can be, and an evolution strategy elsewhere."""

import math
import os
import statistics

import numpy as np

from mmoim.algorithms.mmoim_plus.jobs import LOST, Job
from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Origin, Outcome
from mmoim.algorithms.mmoim_plus.descents.hills import is_parted
from mmoim.algorithms.mmoim_plus.levels import FAILED, rounding
from mmoim.algorithms.mmoim_plus.descents.stopping import (
    along_a_valley,
    has_settled,
    is_aiming_home,
    is_drifting_home,
)
from mmoim.algorithms.mmoim_plus.descents.subproblem import Subproblem
from mmoim.common.arrays import Floats
from mmoim.kernels.distances import nearest_among
from mmoim.numerics.descent import Ending, SmoothDescent
from mmoim.numerics.evolution import EvolutionStrategy
from mmoim.numerics.function import EPSILON
from mmoim.numerics.least_squares import LevenbergMarquardt
from mmoim.numerics.sqp import SQP

P = lambda k, v: float(os.environ.get(k, v))
_HOPELESS_SMOOTH, _HOPELESS_RUGGED = P("HOPE", 1e-3), 0.3
"""Gains, as shares of the gap to the wanted; the second is per variable."""
_ITERATIONS_PER_VARIABLE = 100
_MERE_ROUNDING = 1e-12  # relative noise; more may be ruggedness that an evolution strategy can pass
_NARROWING = P(
    "NARROW", 1e-3
)  # whenever that has cut its step to this share, smooth steps get a try
_NOISE_FLOOR = 0.01  # it ends if its trials differ no less, with its step cut to this share
_SHORTEST_STEP = 1e-16
_CLOSE_TO_THE_BEST, _CAREFUL = 0.01, 4  # within this share of the unit, it has more patience
_REPULSION, _REPELLED_UNTIL = 0.9, 0.4  # of its start's distance from an optimum; of its first step


def descend_in_reals(context: Context, descent: Descent) -> Job[Outcome]:
    strategy = _strategy(context, descent, descent.effort) if descent.effort else None
    if strategy and descent.origin is Origin.REPELLED:
        if not (yield from _keep_away(context, descent, strategy)):
            return Outcome.KNOWN
    while True:
        if strategy:
            outcome = yield from _evolve(context, descent, strategy)
            if outcome is not Outcome.NARROW:
                return outcome
        if (outcome := (yield from _smoothly(context, descent))) is not Outcome.RUGGED:
            return outcome
        strategy = strategy or _strategy(context, descent, 1)


def smooth_method(context: Context, descent: Descent) -> Job[SmoothDescent | None]:
    """Levenberg-Marquardt or SQP at a descent's point; None if that cannot be evaluated."""
    task, is_new = context.task, descent.point == LOST
    start = descent.start if is_new else task.history.U[descent.point].copy()
    function = Subproblem(task, descent.chart, start)
    point = yield from function.begin(descent.point)
    descent.offer(point.tag, context.levels.height(point.tag))
    if np.isnan(point.values).all():
        return None
    noise = statistics.median_low(context.noises or [EPSILON])
    reach = descent.step * len(point.x) ** 0.5
    if function.n_residuals:
        return LevenbergMarquardt(function, point, reach, task.rng, noise)
    method = SQP(function, point, reach, task.rng, noise)
    method.hessian = descent.hessian
    return method


def _smoothly(context: Context, descent: Descent) -> Job[Outcome]:
    levels, is_at_its_start = context.levels, descent.gain == np.inf
    if not (method := (yield from smooth_method(context, descent))):
        return Outcome.FAILED
    if is_at_its_start and descent.origin not in (Origin.LEAD, Origin.VALLEY):
        context.n_smooth += 1
        if context.n_smooth.bit_count() == 1:  # ever more rarely
            yield from method.measure_noise()
            context.noises.append(method.worst_noise)
    outcome = settled = ending = None
    n = len(method.point.x)
    for _ in range(_ITERATIONS_PER_VARIABLE * (n + 2)):
        before = method.point
        if ending := (yield from method.iterate()):
            break
        if (point := method.point) is before:
            continue
        descent.offer(point.tag, levels.height(point.tag))
        descent.gain, descent.step = method.gain, math.dist(point.x, before.x) / n**0.5
        if is_aiming_home(
            context,
            descent,
            point.x,
            method.aim,
            point.values[0] + method.gain * (not method.is_feasible),
        ):
            return Outcome.KNOWN
        if outcome := along_a_valley(context, descent, context.task.history.U[point.tag]):
            break
        # One small gain may be a model that has yet to learn.
        settled, earlier = has_settled(context, descent, point.values[0], _HOPELESS_SMOOTH), settled
        if outcome := settled and earlier and settled:
            break
    if ending is not Ending.INFEASIBLE and outcome is not Outcome.ASTRAY:
        yield from method.become_feasible()
    descent.offer(method.point.tag, levels.height(method.point.tag))
    descent.gain, descent.noise = abs(method.gain), method.floor
    descent.hessian = method.hessian if isinstance(method, SQP) else None
    if ending in (Ending.FLAT, Ending.INFEASIBLE):
        descent.step = max(descent.step, descent.first_step * (is_at_its_start or 0))
    if (
        outcome := along_a_valley(context, descent, context.task.history.U[descent.point])
        or outcome
    ):
        if method.is_feasible or outcome is Outcome.ASTRAY:
            return outcome
    is_exact = method.worst_noise <= _MERE_ROUNDING
    if ending is Ending.CONVERGED and is_exact and method.is_feasible:
        return Outcome.CONVERGED
    descent.step = max(descent.step, _SHORTEST_STEP / _NARROWING**2)
    return Outcome.RUGGED


def _strategy(context: Context, descent: Descent, effort: float) -> EvolutionStrategy:
    start = descent.start if descent.point == LOST else context.task.history.U[descent.point]
    strategy = EvolutionStrategy(
        descent.chart.from_unit(start[np.newaxis].copy())[0], descent.step, effort
    )
    strategy.value = descent.height
    return strategy


def _generation(
    context: Context, descent: Descent, strategy: EvolutionStrategy, U: Floats, **options: bool
) -> Job[None]:
    levels, chart = context.levels, descent.chart
    ids = yield from context.steered(U)
    heights = levels.heights(ids)
    U = np.where((ids == LOST)[:, np.newaxis], U, context.task.history.U.take(ids, axis=0))
    is_close = descent.height - levels.best <= _CLOSE_TO_THE_BEST * levels.unit
    patience = _CAREFUL if is_close else 1
    strategy.learn(chart.from_unit(U, strategy.mean), heights, patience=patience, **options)
    descent.offer(int(ids[heights.argmin()]), float(heights.min()))
    descent.gain, descent.step, descent.noise = strategy.spread, strategy.step, 0.0


def _trials(context: Context, descent: Descent, strategy: EvolutionStrategy) -> Floats:
    anchor = descent.start if descent.point == LOST else context.task.history.U[descent.point]
    return descent.chart.to_unit(strategy.draw(context.task.rng), anchor)


def _evolve(context: Context, descent: Descent, strategy: EvolutionStrategy) -> Job[Outcome]:
    narrow, marked_step, marked_spread = _NARROWING * strategy.step, strategy.step, np.inf
    while strategy.step >= narrow:
        yield from _generation(context, descent, strategy, _trials(context, descent, strategy))
        if descent.height >= FAILED:
            return Outcome.FAILED
        if outcome := along_a_valley(context, descent, context.task.history.U[descent.point]):
            return outcome
        if is_drifting_home(context, descent):
            return Outcome.KNOWN
        if strategy.spread < marked_spread / 2 or strategy.step > marked_step:
            marked_step, marked_spread = strategy.step, strategy.spread
        is_over = strategy.step < max(_SHORTEST_STEP, _NOISE_FLOOR * marked_step)
        if is_over or strategy.spread <= rounding(descent.height):
            return Outcome.CONVERGED
        share = _HOPELESS_RUGGED / len(strategy.mean)
        if outcome := has_settled(context, descent, descent.height, share):
            return outcome
    return Outcome.NARROW


def _keep_away(context: Context, descent: Descent, strategy: EvolutionStrategy) -> Job[bool]:
    """Evolve outside the funnels of the best optima. True if a hill then parts it from them."""
    levels, archive = context.levels, context.archive
    ids, places = archive.ids[archive.is_best], archive.places[archive.is_best]
    radius = _REPULSION * nearest_among(levels.seen(descent.start[np.newaxis]), places)[1][0]
    while strategy.step >= _REPELLED_UNTIL * descent.first_step:
        U = _trials(context, descent, strategy)
        for _ in range(2):  # a push away from one optimum may end near another
            seen = levels.seen(U)
            nearest, apart = nearest_among(seen, places)
            stretch = np.maximum(radius / np.maximum(apart, _SHORTEST_STEP) - 1, 0)
            U = (U + stretch[:, np.newaxis] * (seen - places[nearest])).clip(0, 1)
        yield from _generation(context, descent, strategy, U, were_moved=True)
        share = _HOPELESS_RUGGED / len(strategy.mean)
        if descent.height >= FAILED or has_settled(context, descent, descent.height, share):
            break
    if descent.height >= FAILED:
        return True
    nearest = nearest_among(levels.places(np.array([descent.point])), places)[0][0]
    return (yield from is_parted(context, descent.point, int(ids[nearest])))
