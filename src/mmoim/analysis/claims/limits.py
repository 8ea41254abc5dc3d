"""Which bounds and constraints hold a design, and what a wider bound would gain."""

from collections.abc import Iterator

import numpy as np

from mmoim.algorithms.mmoim_plus.scales import FIRST_SAMPLE
from mmoim.analysis.record import Record
from mmoim.analysis.sets import ParetoSet
from mmoim.analysis.survey import survey_of
from mmoim.common.arrays import Floats
from mmoim.common.words import listed
from mmoim.problem.constraints import margins_of

_AT_A_BOUND, _AT_A_LIMIT = 1e-3, 2e-3  # of a variable's range, and of a random design's margin
_WIDENING, _MUCH = 0.1, 0.05  # of a variable's range; of the front, or of the best value
_NEXT_TO_0 = 1e-4  # of the objective's unit


def held_by(record: Record, X: Floats, G: Floats) -> list[dict[str, float]]:
    """For each design, {variable or constraint: the limit on which it rests}."""
    space, constraints = record.problem.space, record.problem.constraints
    is_ranged = ~(space.categorical | space.periodic | survey_of(record).is_idle)
    is_ranged &= space.upper - space.lower > space.discrete  # a switch is always at an end
    near = _AT_A_BOUND * space.scales(X) * ~space.discrete
    held: list[dict[str, float]] = [{} for _ in X]
    for ends in (space.lower, space.upper):
        for i, j in np.argwhere((abs(X - ends) <= near) & is_ranged).tolist():
            held[i][space.names[j]] = float(ends[j])
    ordinary = abs(margins_of(constraints, record.evaluations.G[:FIRST_SAMPLE]))
    margins = margins_of(constraints, G)
    for k, constraint in enumerate(constraints):
        for side, limit in enumerate((constraint.at_least, constraint.at_most)):
            known = ordinary[:, k, side][np.isfinite(ordinary[:, k, side])]
            unit = min(np.median(known), abs(limit or np.inf)) if len(known) else 0
            is_held = (margins[:, k, side] >= -_AT_A_LIMIT * unit) | (constraint.equals is not None)
            for i in np.flatnonzero(is_held).tolist():
                held[i][constraint.name] = limit or constraint.equals or 0.0
    return held


def limits_in_words(held: dict[str, float]) -> str:
    return ", ".join(f"{name} = {limit:g}" for name, limit in held.items())


def costly_bounds(record: Record, sets: list[ParetoSet]) -> Iterator[str]:
    """From the multipliers with which descents ended, so the gain is right to first order."""
    space, front = record.problem.space, survey_of(record).front
    is_single, much = len(front.scale) == 1, _MUCH
    if is_single:
        best, unit = abs(record.F[record.nondominated]).max(), front.scale[0]
        much *= np.clip(best or unit, _NEXT_TO_0 * unit, unit)
    gains = {s.number: _gains(record, s) for s in sets if s.is_global}
    gains = {number: own for number, own in gains.items() if max(own.values(), default=0) > much}
    if not gains:
        return
    bounds = sorted({bound for own in gains.values() for bound in own if own[bound] > much})
    places = listed(f"{space.names[j]} = {end:g}" for j, end in bounds)
    most = max(max(own.values()) for own in gains.values())
    gain = f"{most:.2g}" if is_single else f"{min(most, 1):.0%} of the front's extent"
    numbers = list(map(str, gains))
    subject = f"Set {numbers[0]} is" if len(numbers) == 1 else f"Sets {listed(numbers)} are"
    yield (
        f"{subject} cut off by a bound, at {places}. By the slope there, a tenth more range would "
        f"gain up to {gain}. If designs beyond are possible, widen the bounds."
    )


def _gains(record: Record, pareto_set: ParetoSet) -> dict[tuple[int, float], float]:
    """{(variable, bound): gain}. A bound is not widened past 0, which is seldom a choice."""
    space, gains = record.problem.space, {}
    ends = [end for end in pareto_set._ends if end.knots] or pareto_set._ends
    for name in {name for end in ends for name in end.pulls}:
        j, pull = space.names.index(name), sum(end.pulls.get(name, 0) for end in ends) / len(ends)
        corner = space.lower if pull > 0 else space.upper
        way = _WIDENING * space.scales(corner[np.newaxis])[0, j]
        way = min(way, abs(corner[j])) if pull * corner[j] >= 0 else way
        gains[j, float(corner[j])] = abs(pull) * way
    return gains
