"""Where a trace steps next, and what the step's miss says about the one after."""

import math
from typing import NamedTuple

import numpy as np

from mmoim.algorithms.mmoim_plus.descents.context import Descent
from mmoim.algorithms.mmoim_plus.tracing.trace import TRIES, Knot, Trace
from mmoim.common.arrays import Bools, Floats
from mmoim.kernels.distances import nearest_among

LONGEST_IN_A_VALLEY = 0.08
_BEND, _JUMP = 0.3, 0.6
"""The predictor's miss, as a share of its step: the aim, and the most that is taken."""
_GROWTH, _LONGEST_STEP = 3, 0.15
_LEAST_STEP = 0.08  # of the set so far, unless that fails
_STANDING_STILL = 0.1  # of a step
_CANDIDATES, _NEWEST, _NEIGHBOURS, _SIDEWAYS = 48, 8, 3, 0.1  # neighbours per objective
_AHEAD = 0.7  # the cosine within which a known point shows that a direction leads nowhere new
_NEW_GROUND = 0.6  # how far a target must be from all that is known, as a share of its step


class Step(NamedTuple):
    """From a knot to a target: halfway to an `other` knot, or else onto new ground."""

    base: Knot
    other: Knot | None
    aim: Floats
    length: float


def next_step(trace: Trace, *, is_gap: bool, exact: float) -> Step | None:
    """Away from a neighbour, or halfway to one where the manifold is not `exact` to so much."""
    task, levels, rng = trace.context.task, trace.context.levels, trace.context.task.rng
    ids, knots, is_valley = trace.ids, trace.knots, trace.goal is not None
    has_tries = [knot.tries > -is_gap * TRIES // 2 for knot in knots]
    if not len(able := np.flatnonzero(has_tries & (levels.heights(ids) <= levels.wanted))):
        return None
    targets, places = trace.targets(ids), levels.places(ids)
    at, some = trace.coordinates(targets), rng.integers(len(able), size=_CANDIDATES)
    rows = np.concatenate([able[-_NEWEST:].repeat(2), able[some]])
    n_near = _NEIGHBOURS * max(task.n_obj or 0, 2) * (3 if is_gap else 1) - 2
    partners = trace.partners(at, rows, n_near)[:, 0]
    lengths = np.linalg.norm(places[rows] - places[partners], axis=1) + 1e-300
    reaches, steps, misses = np.array([(k.reach, k.step, k.miss) for k in knots])[rows].T
    factors = np.full(len(rows), -0.5) if is_gap else np.minimum(reaches / lengths, 2 * _GROWTH)
    ways = (targets[rows] - targets[partners]) * factors[:, np.newaxis]
    if is_valley and not is_gap and rng.random() < _SIDEWAYS:  # it may have more dimensions
        aside = levels.seen(rng.standard_normal(ways.shape)) / ways.shape[1] ** 0.5 / 2
        ways += aside * task.space.is_real * (lengths * factors)[:, np.newaxis]
    aims = (targets[rows] + ways).clip(0, 1) if is_valley else targets[rows] + ways
    aimed, known = map(trace.coordinates, (aims, np.vstack([targets, *trace.tried])))
    meant, needs = np.linalg.norm(aimed - at[rows], axis=1), lengths * abs(factors)
    is_new = nearest_among(aimed, known)[1] > _NEW_GROUND * meant
    if is_valley:
        is_new, needs = is_new & (meant > _STANDING_STILL * needs), meant
    elif is_gap:
        needs = misses * (lengths / steps) ** 3 - exact
    else:
        is_new &= _has_nothing_ahead(at[rows], aimed, known)
    if (needs := np.where(is_new, needs, 0))[i := needs.argmax()] <= 0:
        return None
    trace.tried.append(aim := aims[i])
    other = knots[partners[i]] if is_gap else None
    return Step(knots[rows[i]], other, aim, lengths[i] * abs(factors[i]))


def _has_nothing_ahead(bases: Floats, aims: Floats, known: Floats) -> Bools:
    """Which steps lead away from all the known points."""
    ways, offsets = aims - bases, known - bases[:, np.newaxis]
    along = np.einsum("nd,nkd->nk", ways, offsets)
    lengths = np.linalg.norm(ways, axis=1, keepdims=True) * np.linalg.norm(offsets, axis=2)
    return np.asarray((along <= _AHEAD * lengths).all(axis=1))


def judge(trace: Trace, step: Step, corrector: Descent | None) -> Knot | None:
    """The new knot; or none, if the corrector failed, jumped to another set or came back."""
    levels, (base, other, aim, length) = trace.context.levels, step
    miss = gone = np.inf
    if corrector:
        own = np.array([corrector.point])
        expected = corrector.start if trace.goal else trace.predict(trace.targets(own))[0][0]
        place, origin = levels.places(np.append(own, base.point))
        way, error = place - origin, place - levels.seen(expected)
        gone = math.hypot(*way)
        if not trace.goal and gone:  # a miss along the set does no harm
            error -= way * (way @ error) / gone**2
        miss = math.hypot(*error)
    # The base itself is only as exact as its own step asked for.
    if not corrector or miss > _JUMP * max(length, 0 if trace.goal else base.step / 2):
        base.tries -= 1
        if not other:
            base.reach = min(base.reach, length) / _GROWTH
            trace.forget(aim)
        return None
    if gone < _STANDING_STILL * length:  # the set ends here
        base.tries -= TRIES // 2
        return None
    least, most = 0.0, LONGEST_IN_A_VALLEY
    if not trace.goal:
        least = _LEAST_STEP * math.hypot(*np.ptp(levels.places(trace.ids), axis=0))
        most = _LONGEST_STEP
    growth = min(max(_BEND * gone / max(miss, 1e-300), 1 / 2), _GROWTH)
    # Between two knots, a spline misses far less than it did beyond one.
    knot = Knot(corrector.point, min(max(growth * gone, least), most), gone, miss / 8)
    knot.hessian, knot.slopes, knot.units = corrector.hessian, corrector.slopes, corrector.units
    # At a set's end, one objective alone pulls, and a wider bound would only lengthen the set.
    is_at_an_end = corrector.shares is not None and not corrector.shares.all()
    knot.pulls = {} if is_at_an_end else corrector.pulls
    if other:
        knot.reach = base.reach
        for one in (knot, base, other):
            one.step, one.miss = 2 * length, miss
    if is_at_an_end and not trace.goal:
        knot.tries = 1
    else:
        trace.forget(aim)
    return knot
