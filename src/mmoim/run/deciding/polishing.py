"""One set's descents to a target, and the margin that errors ask for."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mmoim.algorithms.repair import Repair, can_be_met_beforehand
from mmoim.common.arrays import Bools, Floats
from mmoim.numerics.descent import Ending
from mmoim.numerics.function import Observed, Steps
from mmoim.numerics.sqp import SQP
from mmoim.problem import Problem
from mmoim.run.deciding.chart import Chart
from mmoim.run.deciding.errors import Errors
from mmoim.storage.decisions import Paid

DEVIATIONS = 3
_FIRST_STEP, _RESTARTS, _AUGMENTATION = 0.02, 2, 1e-6
_LONGEST_STEP = 0.05  # of a range: a longer one may leap a hill, into another set
_ITERATIONS, _PER_VARIABLE = 40, 6
_MARGIN_ROUNDS, _SETTLED = 6, 0.01  # the second is a change of a margin, as a share of it
_BEYOND_THE_REPAIR, _AT_THE_TARGET = 1e-9, 1e-9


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
    """The `Function` of a descent in the real variables. Its steps yield designs, and get `Paid`.

    `margins` is how far each entry of the constraints is to stay from each of its limits.
    """

    def __init__(self, problem: Problem, aim: Aim, start: Design, margins: Floats) -> None:
        assert start.paid.outputs is not None and start.paid.margins is not None
        self._problem, self._aim, self.chart = problem, aim, Chart(problem.space)
        self.lower, self.upper, self.sizes = self.chart.lower, self.chart.upper, self.chart.sizes
        is_repairable = any(map(can_be_met_beforehand, problem.constraints))
        self._repair = Repair(problem) if is_repairable else None
        self.clearance = _BEYOND_THE_REPAIR * is_repairable
        self._anchor = problem.space.encode(start.x[np.newaxis])[0]
        self.margins, self._is_known = margins, np.isfinite(start.paid.margins)
        own = start.paid.outputs[: len(aim.units)] * problem.signs
        self._anchors = np.where(np.isnan(aim.values), own, aim.values)
        self.offsets = np.zeros(int((~aim.is_limit).sum()))
        self.n_constraints = int(self._is_known.sum() + aim.is_limit.sum())
        self.seen = [start]

    def values(self, paid: Paid) -> Floats:
        if paid.outputs is None or paid.margins is None or paid.margins.shape != self.margins.shape:
            return np.full(len(self.offsets) + self.n_constraints, np.nan)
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
        own, broken, missed = np.split(values, np.cumsum([len(self.offsets), self._is_known.sum()]))
        return broken.clip(0).sum(), (missed - _AT_THE_TARGET).clip(0).sum(), own.max()

    @property
    def best(self) -> Design:
        return min(self.seen, key=self.standing)

    def observe(self, Z: Floats) -> Steps[Observed]:
        space, U = self._problem.space, self.chart.to_unit(Z, self._anchor)
        X = space.decode(self._repair(U)[0] if self._repair else U)
        paid = yield X
        self.seen += map(Design, X, paid)
        values = np.array(list(map(self.values, paid)))
        return Observed(self.chart.from_unit(space.encode(X), Z), values, np.zeros(len(X), int))

    def keep_near(self, z: Floats) -> None:
        self.lower = np.maximum(self.chart.lower, z - _LONGEST_STEP)
        self.upper = np.minimum(self.chart.upper, z + _LONGEST_STEP)

    def start(self, design: Design) -> Observed:
        Z = self.chart.from_unit(self._problem.space.encode(design.x[np.newaxis]))
        return Observed(Z, self.values(design.paid)[np.newaxis], np.zeros(1, int))


def descend(function: Subproblem) -> Steps[bool]:
    """From the best design that it has seen, and afresh after a stall. True if it converged."""
    n, rng = len(function.chart.variables), np.random.default_rng(0)
    for _ in range(_RESTARTS if n else 0):
        method, ending = (
            SQP(function, function.start(function.best).point(0), _FIRST_STEP, rng),
            None,
        )
        function.keep_near(method.point.x)
        yield from method.measure_noise()
        for _ in range(_ITERATIONS + _PER_VARIABLE * n):
            ending = yield from method.iterate()
            function.keep_near(method.point.x)
            if ending:
                break
        yield from method.become_feasible()
        if ending is Ending.CONVERGED and method.is_feasible:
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
