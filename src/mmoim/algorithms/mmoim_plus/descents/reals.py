"""A descent in the real variables: smooth where it can be, and an evolution strategy elsewhere."""

import math
import statistics

import numpy as np

from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Origin, Outcome
from mmoim.algorithms.mmoim_plus.descents.hills import is_parted
from mmoim.algorithms.mmoim_plus.descents.stopping import (
    has_settled,
    is_aiming_home,
    is_drifting_home,
)
from mmoim.algorithms.mmoim_plus.descents.subproblem import Subproblem
from mmoim.algorithms.mmoim_plus.jobs import LOST, Job, evaluated
from mmoim.algorithms.mmoim_plus.levels import EQUAL, FAILED, rounding
from mmoim.common.arrays import Floats
from mmoim.kernels.distances import nearest_among
from mmoim.numerics.descent import Ending, SmoothDescent
from mmoim.numerics.evolution import INFEASIBLE, EvolutionStrategy
from mmoim.numerics.function import EPSILON
from mmoim.numerics.least_squares import LevenbergMarquardt
from mmoim.numerics.sqp import SQP

_HOPELESS_SMOOTH, _HOPELESS_RUGGED = 1e-3, 0.3
"""Gains, as shares of the gap to the wanted; the second is per variable."""
_ITERATIONS_PER_VARIABLE = 100
_PATIENCE, _RELIEF = 6, 0.9  # in so many iterations, the violation must fall to this share
_MERE_ROUNDING = 1e-12  # relative noise; more may be ruggedness that an evolution strategy can pass
_NARROWING = 1e-3  # whenever that cuts its step to this share, smooth steps get a try
_NOISE_FLOOR = 0.01  # it ends if its trials differ no less, with its step cut to this share
_SHORTEST_STEP = 1e-16
_CLOSE_TO_THE_BEST, _CAREFUL = 0.01, 4  # within this share of the unit, it has more patience
_REPULSION, _REPELLED_UNTIL = 0.9, 0.4  # of its start's distance from an optimum; of its first step
_AT_A_KINK = 1e-9  # how far from one a smooth descent may end
_MEASURED_ON_SETS = 3
_ALONG_A_SET = 0.01  # the first step
_UP_THE_DECADES = (0.001, 0.01, *np.linspace(0.1, 1, 10))  # shares of a logarithmic range


def descend_in_reals(context: Context, descent: Descent) -> Job[Outcome]:
    outcome = yield from _settle(context, descent)
    while outcome is Outcome.CONVERGED and (yield from _leave_the_flats(context, descent)):
        descent.step, descent.hessian = descent.first_step, None
        outcome = yield from _settle(context, descent)
    return outcome


def _leave_the_flats(context: Context, descent: Descent) -> Job[bool]:
    """A variable that is nearly 0 has next to no slope in its logarithm, even at no optimum.

    So it is raised by growing steps until the value rises. True if that has found a lower point.
    """
    chart, levels = descent.chart, context.levels
    if descent.rule or descent.height > levels.wanted:
        return False
    anchor, value = context.where(descent).copy(), descent.value
    z, error = chart.from_unit(anchor[np.newaxis]), descent.error + rounding(value)
    rising = chart.flattened(context.task.history.X[descent.point])
    for step in _UP_THE_DECADES:
        if not len(rising):
            break
        ids = yield from evaluated(chart.to_unit(z + step * np.eye(z.size)[rising], anchor))
        values = levels.heights(ids, descent.goal)
        if values.min() < value - error:
            context.offer(descent, int(ids[values.argmin()]))
        rising = rising[values <= descent.value + error]
    return descent.value < value


def _settle(context: Context, descent: Descent) -> Job[Outcome]:
    strategy = _strategy(context, descent, descent.effort) if descent.effort else None
    is_repelled = descent.origin is Origin.REPELLED
    if strategy and is_repelled and not (yield from _keep_away(context, descent, strategy)):
        return Outcome.KNOWN
    while True:
        if strategy:
            outcome = yield from _evolve(context, descent, strategy)
            if outcome is not Outcome.NARROW:
                return outcome
        if (outcome := (yield from descend_smoothly(context, descent))) is not Outcome.RUGGED:
            return outcome
        descent.is_rugged |= strategy is not None
        strategy = strategy or _strategy(context, descent, 1)


def smooth_method(context: Context, descent: Descent) -> Job[SmoothDescent | None]:
    """Levenberg-Marquardt or SQP at a descent's point; None if that cannot be evaluated."""
    task = context.task
    assert descent.goal
    function = Subproblem(task, descent.chart, descent.goal, context.where(descent).copy())
    point = yield from function.begin(descent.point)
    context.offer(descent, point.tag)
    if np.isnan(point.values).all():
        return None
    noises = context.noises_on_sets if descent.origin is Origin.PREDICTED else []
    noise = statistics.median_low(noises or context.noises or [EPSILON])
    reach = descent.step * len(point.x) ** 0.5
    if function.n_residuals:
        return LevenbergMarquardt(function, point, reach, task.rng, noise)
    method = SQP(function, point, reach, task.rng, noise)
    method.hessian = descent.hessian
    return method


def descend_smoothly(context: Context, descent: Descent) -> Job[Outcome]:
    is_at_its_start = descent.gain == np.inf
    if not (method := (yield from smooth_method(context, descent))):
        return Outcome.FAILED
    if descent.rule and (outcome := descent.rule(descent)):
        return outcome
    if is_at_its_start and descent.origin not in (Origin.LEAD, Origin.PREDICTED):
        context.n_smooth += 1
        if context.n_smooth.bit_count() == 1:  # ever more rarely
            yield from method.measure_noise()
            context.noises.append(method.worst_noise)
    end = yield from _iterate(context, descent, method)
    if end in (Outcome.KNOWN, Outcome.ASTRAY):
        return end
    if end is not Ending.INFEASIBLE:
        yield from method.become_feasible()
    is_on_a_set = descent.origin is Origin.PREDICTED and context.task.n_obj != 1
    is_noisy = method.worst_noise > _MERE_ROUNDING
    if is_on_a_set and is_noisy and len(context.noises_on_sets) < _MEASURED_ON_SETS:
        yield from method.measure_noise()
        context.noises_on_sets.append(method.worst_noise)
    _take_over(context, descent, method)
    if end in (Ending.FLAT, Ending.INFEASIBLE) and is_at_its_start:
        descent.step = max(descent.step, descent.first_step)
    if method.is_feasible:
        if outcome := descent.rule(descent) if descent.rule else None:
            return outcome
        if isinstance(end, Outcome):
            return end
        if end is Ending.CONVERGED and method.worst_noise <= _MERE_ROUNDING:
            return Outcome.CONVERGED
    # Noise hides the slope over shorter steps than this.
    descent.step = max(descent.step, min(method.worst_noise**0.5, descent.first_step))
    return Outcome.RUGGED


def _iterate(context: Context, descent: Descent, method: SmoothDescent) -> Job[Ending | Outcome]:
    n, settled, has_restored = len(method.point.x), None, False
    violations: list[float] = []
    for _ in range(_ITERATIONS_PER_VARIABLE * (n + 2)):
        before = method.point
        if ending := (yield from method.iterate()):
            return ending
        if (point := method.point) is before:
            continue
        descent.gain, descent.step = method.gain, math.dist(point.x, before.x) / n**0.5
        if descent.value >= INFEASIBLE and not method.is_feasible:
            violations.append(min([context.levels.height(point.tag), *violations[-1:]]))
            if len(violations) > _PATIENCE and violations[-1] > _RELIEF * violations[-_PATIENCE]:
                if has_restored:
                    return Ending.INFEASIBLE
                method.is_restoring, has_restored, violations = True, True, []
        # Iterates may lie just outside the constraints. They are judged as if they did not.
        kept = descent.point, descent.value, descent.height
        if is_outside := not method.is_feasible and method.gain < np.inf:
            descent.point, descent.value = point.tag, method.value(point)
            descent.height = context.levels.height_if_feasible(point.tag)
        else:
            context.offer(descent, point.tag)
        earlier, settled = settled, has_settled(context, descent, _HOPELESS_SMOOTH)
        if descent.rule:
            outcome = descent.rule(descent)
        else:
            outcome = (
                Outcome.KNOWN if is_aiming_home(context, descent, point.x, method.aim) else None
            )
        if is_outside:
            descent.point, descent.value, descent.height = kept
        if outcome := outcome or (earlier and settled):  # one small gain may be a poor model's
            return outcome
    return Ending.STALLED


def _take_over(context: Context, descent: Descent, method: SmoothDescent) -> None:
    context.offer(descent, method.point.tag)
    # At a kink the slope stays, and the model's gain says little.
    kinked = _AT_A_KINK * float(abs(method.jacobian[: len(method.shares)]).max())
    descent.gain = abs(method.gain)
    descent.noise = max(method.floor, min(kinked, EQUAL * context.levels.unit / 10))
    descent.pulls = _pulls(context, descent, method)
    if isinstance(method, SQP) and method.hessian is not None:
        assert isinstance(method.function, Subproblem)
        descent.hessian, descent.shares = method.hessian, method.shares
        if len(method.shares) > 1:
            descent.trade_off = method.trade_off(_ALONG_A_SET)
            descent.slopes = method.function.slopes_of_entries(method.jacobian)


def _pulls(context: Context, descent: Descent, method: SmoothDescent) -> dict[str, float]:
    chart, task, slopes = descent.chart, context.task, method.slopes_at_bounds()
    if not slopes.any():
        return {}
    slopes *= context.levels.rate(descent.goal)
    slopes /= chart.scales(method.point.x, task.history.X[method.point.tag])
    pairs = zip(chart.variables.tolist(), slopes.tolist(), strict=True)
    return {task.space.names[j]: slope for j, slope in pairs if 0 < abs(slope) < np.inf}


def _strategy(context: Context, descent: Descent, effort: float) -> EvolutionStrategy:
    mean = descent.chart.from_unit(context.where(descent)[np.newaxis].copy())[0]
    strategy = EvolutionStrategy(mean, max(descent.step, _SHORTEST_STEP / _NARROWING), effort)
    strategy.value = descent.value
    return strategy


def _trials(context: Context, descent: Descent, strategy: EvolutionStrategy) -> Floats:
    return descent.chart.to_unit(strategy.draw(context.task.rng), context.where(descent))


def _generation(
    context: Context, descent: Descent, strategy: EvolutionStrategy, U: Floats, *, moved: bool
) -> Job[None]:
    levels = context.levels
    ids = yield from context.steered(U)
    values = levels.heights(ids, descent.goal)
    U = np.where((ids == LOST)[:, np.newaxis], U, context.task.history.U.take(ids, axis=0))
    is_close = levels.is_point and descent.height - levels.best <= _CLOSE_TO_THE_BEST * levels.unit
    trials = descent.chart.from_unit(U, strategy.mean)
    strategy.learn(trials, values, patience=_CAREFUL if is_close else 1, were_moved=moved)
    context.offer(descent, int(ids[values.argmin()]), float(values.min()))
    descent.gain, descent.step, descent.noise = strategy.spread, strategy.step, 0.0


def _evolve(context: Context, descent: Descent, strategy: EvolutionStrategy) -> Job[Outcome]:
    narrow, marked_step, marked_spread = _NARROWING * strategy.step, strategy.step, np.inf
    while strategy.step >= narrow:
        trials = _trials(context, descent, strategy)
        yield from _generation(context, descent, strategy, trials, moved=False)
        if descent.value >= FAILED:
            return Outcome.FAILED
        if descent.rule and (outcome := descent.rule(descent)):
            return outcome
        if not descent.rule and is_drifting_home(context, descent):
            return Outcome.KNOWN
        if strategy.spread < marked_spread / 2 or strategy.step > marked_step:
            marked_step, marked_spread = strategy.step, strategy.spread
        is_over = strategy.step < max(_SHORTEST_STEP, _NOISE_FLOOR * marked_step)
        if is_over or strategy.spread <= rounding(descent.value):
            return Outcome.CONVERGED
        if outcome := has_settled(context, descent, _HOPELESS_RUGGED / len(strategy.mean)):
            return outcome
    return Outcome.NARROW


def _keep_away(context: Context, descent: Descent, strategy: EvolutionStrategy) -> Job[bool]:
    """Evolve outside the funnels of the best optima. True if a hill then parts it from them."""
    levels, archive = context.levels, context.archive
    ids, places = archive.ids[archive.is_best], archive.places[archive.is_best]
    if not len(ids):
        return True
    radius = _REPULSION * nearest_among(levels.seen(descent.start[np.newaxis]), places)[1][0]
    while strategy.step >= _REPELLED_UNTIL * descent.first_step:
        U = _trials(context, descent, strategy)
        for _ in range(2):  # a push away from one optimum may end near another
            seen = levels.seen(U)
            nearest, apart = nearest_among(seen, places)
            stretch = np.maximum(radius / np.maximum(apart, _SHORTEST_STEP) - 1, 0)
            U = (U + stretch[:, np.newaxis] * (seen - places[nearest])).clip(0, 1)
        yield from _generation(context, descent, strategy, U, moved=True)
        if descent.value >= FAILED:
            return True
        if has_settled(context, descent, _HOPELESS_RUGGED / len(strategy.mean)):
            break
    nearest = nearest_among(levels.places(np.array([descent.point])), places)[0][0]
    return (yield from is_parted(context, descent.point, int(ids[nearest])))
