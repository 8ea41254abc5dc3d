"""One set's descents to a target, and the margin that errors ask for."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.solo import SoloDescent
from mmoim.algorithms.repair import Repair, can_be_met_beforehand
from mmoim.common.arrays import Bools, Floats
from mmoim.problem import Problem
from mmoim.run.deciding.errors import Errors
from mmoim.storage.decisions import Paid

T = TypeVar("T")
Steps = Generator[Any, Any, T]
"""A computation that yields designs, is sent what was `Paid` for them, and then returns a T."""

DEVIATIONS = 3
_RESTARTS, _AUGMENTATION = 2, 1e-6
_LONGEST_STEP = 0.05  # of a range: a longer one may leap a hill, into another set
_REQUESTS, _PER_VARIABLE = 80, 12
_MARGIN_ROUNDS, _SETTLED = 6, 0.01  # the second is a change of a margin, as a share of it
_AT_THE_TARGET = 1e-9


class Design(NamedTuple):
    x: Floats
    paid: Paid


@dataclass(frozen=True)
class Aim:
    """`values` are minimised objectives, and NaN for those that are to be as good as can be."""

    values: Floats
    units: Floats

    @property
    def is_limit(self) -> Bools:
        """If all are named, they are approached together instead."""
        return ~np.isnan(self.values) & np.isnan(self.values).any()


class Subproblem:
    """The goals and constraints of a descent in the real variables, and what it has `seen`.

    `margins` is how far each entry of the constraints is to stay from each of its limits.
    """

    def __init__(self, problem: Problem, aim: Aim, start: Design, margins: Floats) -> None:
        assert start.paid.outputs is not None and start.paid.margins is not None
        self._problem, self._aim, self.chart = problem, aim, Chart(problem.space)
        is_repairable = any(map(can_be_met_beforehand, problem.constraints))
        self.repair = Repair(problem) if is_repairable else None
        self.margins, self._is_known = margins, np.isfinite(start.paid.margins)
        own = start.paid.outputs[: len(aim.units)] * problem.signs
        self._anchors = np.where(np.isnan(aim.values), own, aim.values)
        self.n_goals = int((~aim.is_limit).sum())
        self.n_constraints = int(self._is_known.sum() + aim.is_limit.sum())
        self.seen = [start]

    def values(self, paid: Paid) -> Floats:
        if paid.outputs is None or paid.margins is None or paid.margins.shape != self.margins.shape:
            return np.full(self.n_goals + self.n_constraints, np.nan)
        aim = self._aim
        scaled = (paid.outputs[: len(aim.units)] * self._problem.signs) / aim.units
        limits = (scaled - self._anchors / aim.units)[aim.is_limit]
        scaled = scaled[~aim.is_limit]
        # A lone objective keeps its level, since its noise goes with that.
        if len(scaled) > 1:
            scaled = scaled - (self._anchors / aim.units)[~aim.is_limit]
            scaled += _AUGMENTATION * scaled.sum()
        return np.concatenate([scaled, (paid.margins + self.margins)[self._is_known], limits])

    def standing(self, design: Design) -> tuple[float, float, float]:
        """By how much it breaks the constraints, and misses the target; and how good it is."""
        values = np.nan_to_num(self.values(design.paid), nan=np.inf)
        own, broken, missed = np.split(values, np.cumsum([self.n_goals, self._is_known.sum()]))
        return broken.clip(0).sum(), (missed - _AT_THE_TARGET).clip(0).sum(), own.max()

    @property
    def best(self) -> Design:
        return min(self.seen, key=self.standing)

    def place_of(self, design: Design) -> Floats:
        return self.chart.from_unit(self._problem.space.encode(design.x[np.newaxis]))[0]

    def observe(self, Z: Floats, start: Design) -> Steps[tuple[Floats, Floats]]:
        """The points as they were evaluated, and their values."""
        space, U = self._problem.space, self.chart.to_unit(Z)
        X = space.decode(self.repair(U)[0] if self.repair else U)
        X = np.where(np.isin(range(X.shape[1]), self.chart.reals), X, start.x)
        X[(self.place_of(start) == Z).all(axis=1)] = start.x  # which is on record
        paid = yield X
        self.seen += map(Design, X, paid)
        return self.chart.from_unit(space.encode(X), Z), np.array(list(map(self.values, paid)))


def descend(function: Subproblem) -> Steps[bool]:
    """From the best design that it has seen, and afresh after a stall. True if it converged."""
    n = function.chart.n_real
    for _ in range(_RESTARTS if n else 0):
        start, sizes = function.best, (function.n_goals, function.n_constraints)
        descent = SoloDescent(
            function.chart,
            function.place_of(start),
            *sizes,
            _LONGEST_STEP,
            is_repaired=bool(function.repair),
        )
        for _ in range(_REQUESTS + _PER_VARIABLE * n):
            if not len(Z := descent.request):
                break
            descent.tell(*(yield from function.observe(Z, start)))
        if descent.has_converged and not any(function.standing(function.best)[:2]):
            return True
    return not n


def needed_margins(errors: Errors, design: Design) -> Steps[Floats]:
    """For each limit: its mean change and some deviations, from a deviation each way."""
    assert design.paid.margins is not None
    (means, deviations), nominal = errors.moments(design.x), design.paid.margins
    X = np.tile(design.x, (2 * len(means) + 1, 1))
    X[:, errors.columns] += means + np.vstack(
        [0 * means, np.diag(deviations), -np.diag(deviations)]
    )
    found = [
        one.margins if np.shape(one.margins) == nominal.shape else np.nan * nominal
        for one in (yield X)
    ]
    centre = np.where(np.isnan(found[0]), nominal, found[0])
    ahead, behind = np.split(np.array(found[1:]) - centre, 2)
    # A side that the model refuses is taken to mirror the other.
    slopes = np.where(
        np.isnan(ahead), -behind, np.where(np.isnan(behind), ahead, (ahead - behind) / 2)
    )
    shift = centre - nominal + np.nansum(ahead + behind, axis=0) / 2
    margins = np.nan_to_num(shift + DEVIATIONS * np.sqrt(np.nansum(slopes**2, axis=0))).clip(0)
    is_too_narrow = (nominal + margins).sum(axis=1, keepdims=True) > 0  # as an equality is
    return np.where(is_too_narrow, 0.0, margins)


def keep_margins(
    problem: Problem, aim: Aim, design: Design, errors: Errors, tried: list[Subproblem]
) -> Steps[None]:
    """Margins depend on the design, so they are found anew until they stay. `tried` is added to."""
    before: Floats | None = None
    for _ in range(_MARGIN_ROUNDS):
        margins = yield from needed_margins(errors, design)
        if before is not None and (abs(margins - before) <= _SETTLED * before).all():
            return
        tried.append(function := Subproblem(problem, aim, design, before := margins))
        yield from descend(function)
        design = function.best
