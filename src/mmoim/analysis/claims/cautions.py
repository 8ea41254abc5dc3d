"""Reasons to doubt a result, each with what to do. docs/results.md lists them."""

from collections.abc import Iterable, Iterator

import numpy as np

from mmoim.analysis.claims.completeness import doubts
from mmoim.analysis.claims.limits import costly_bounds
from mmoim.analysis.claims.noise import noise_cautions
from mmoim.analysis.convergence import gain_since
from mmoim.analysis.prediction import has_models, predicts_badly
from mmoim.analysis.record import Record
from mmoim.analysis.sets import ParetoSet
from mmoim.analysis.survey import survey_of
from mmoim.benchmarks import find_benchmark
from mmoim.common.words import count
from mmoim.problem.constraints import margins_of

_LATELY, _STILL_IMPROVING, _STILL_FALLING = 0.25, 0.01, 1e-6
"""The front is still improving if, in this last share of the run, it gained so much lag.
The second figure is for a front that is one point."""
_POINTS_PER_SET, _MOST_STRAYS = 8, 0.25
_HARDLY_EVER = 0.03
_MORE_BUDGET = "Run it with a larger budget"


def find_cautions(record: Record, sets: list[ParetoSet]) -> list[str]:
    if record.is_predicted:
        return ["These designs are predicted. Evaluate one before you rely on it."]
    cautions = [*noise_cautions(record), *_rarely_met(record)]
    if has_models(record) and predicts_badly(record):
        cause = "rugged" if record.problem.noisy else "rugged, or noisy (see noisy=True)"
        cautions.append(
            f"The model predicts this function badly, so it may be {cause}. The search "
            "leaned on model-free moves, and the predicted sets are not to be trusted. "
            f"{_MORE_BUDGET}, or narrower bounds."
        )
    if not len(record.X) or not record.feasible:
        return cautions
    if record.stop_reason not in ("given", "exhausted"):
        cautions += [*_still_improving(record), *doubts(record, sets)]
    if record.problem.space.is_walked:
        if survey_of(record).is_full and record.nondominated.all():
            cautions.append("The best designs fill `size`, so there may be more. Raise it.")
    elif record.stop_reason != "exhausted":
        cautions += _too_few_points(record, sets)
    # A benchmark's bounds are part of its definition.
    if find_benchmark(record.problem) is None:
        cautions += costly_bounds(record, sets)
    return [*cautions, *_tails(record)]


def _still_improving(record: Record) -> Iterator[str]:
    is_point = survey_of(record).front.is_point
    what, least = ("best value", _STILL_FALLING) if is_point else ("front", _STILL_IMPROVING)
    if record.problem.noisy:  # a luckier draw is no gain
        return
    if gain_since(record, int((1 - _LATELY) * len(record.evaluations.X))) > least:
        yield f"The {what} was still improving when the run ended. {_MORE_BUDGET}."


def _too_few_points(record: Record, sets: list[ParetoSet]) -> Iterator[str]:
    n, in_sets = len(record.X), sum(map(len, sets))
    survey = survey_of(record)
    if survey.front.is_point or survey.has_lone_designs:
        is_short = survey.is_full and 2 * len(sets) > n  # some lone designs found no room
    else:
        is_short = in_sets < _POINTS_PER_SET * max(len(sets), 1) or in_sets < (1 - _MOST_STRAYS) * n
    if survey.is_noisy and not (is_short or survey.front.is_point or survey.has_lone_designs):
        is_short = min(map(len, sets), default=0) < _POINTS_PER_SET  # it may be a mere piece
    if is_short:
        cure = "Run it with a larger size and budget" if survey.is_full else _MORE_BUDGET
        yield (
            f"There are too few points to count the sets: {in_sets:,} in {count(len(sets), 'set')}"
            f". {'Give more solutions' if record.stop_reason == 'given' else cure}."
        )


def _rarely_met(record: Record) -> Iterator[str]:
    constraints, G = record.problem.constraints, record.evaluations.G
    is_met = np.isfinite(G) & ~(margins_of(constraints, G) > 0).any(axis=2)
    n_met, n_known = is_met.sum(axis=0), np.isfinite(G).sum(axis=0)
    cure = "Check its limit, narrow the bounds, or give a design that meets it as `initial`."
    for j in (rare := np.flatnonzero(n_met < _HARDLY_EVER * n_known)):
        yield (
            f"The constraint {constraints[j].name!r} was met by only {n_met[j]:,} of "
            f"{n_known[j]:,} evaluations, so sets may be missing. {cure}"
        )
    n_feasible, n_answers = is_met.all(axis=1).sum(), np.isfinite(G).any(axis=1).sum()
    if not len(rare) and n_feasible < _HARDLY_EVER * n_answers:
        yield (
            f"The constraints were met together by only {n_feasible:,} of {n_answers:,} "
            "evaluations, so sets may be missing. Check whether they contradict each other, or "
            "give a feasible design as `initial`."
        )


def _tails(record: Record) -> Iterable[str]:
    front, best = survey_of(record).front, record.F[record.nondominated]
    scaled = front.scaled(best)
    for m, (name, direction) in enumerate(record.problem.objectives.items()):
        if not front.is_point and scaled[:, m].max() > 1 + 1e-9:
            start = best[np.where(scaled[:, m] <= 1 + 1e-9, scaled[:, m], -1).argmax(), m]
            limit = "at_most" if direction == "min" else "at_least"
            yield (
                f"The front has an extreme tail: {name} runs from {start:.3g} to "
                f"{best[scaled[:, m].argmax(), m]:.3g} for next to no gain elsewhere. A limit "
                f"would remove it, such as Constraint({name!r}, {limit}={start:.3g})."
            )
