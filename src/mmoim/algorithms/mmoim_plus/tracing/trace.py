"""A Pareto set or valley as far as it is known: its knots, and the manifold through them."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mmoim.algorithms.mmoim_plus.archive import Optimum
from mmoim.algorithms.mmoim_plus.descents.context import Context
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.levels import Goal
from mmoim.common.arrays import Floats, Ints, no_ids
from mmoim.kernels.distances import nearest_few
from mmoim.numerics.interpolation import Spline

TRIES = 4
_MODELLED = 200  # the most knots in one spline


@dataclass(eq=False)
class Knot:
    """A point that a corrector has put onto the set.

    Attributes:
        reach: How long a step from it may be.
        step, miss: Over a gap as long as the first, the manifold is wrong by about the second.
        hessian, slopes, units, pulls: As in `Descent`.
        tries: How many more steps from it may fail.
    """

    point: int
    reach: float
    step: float
    miss: float
    hessian: Floats | None = None
    slopes: Floats | None = None
    units: Floats | None = None
    pulls: Mapping[str, float] = field(default_factory=dict)
    tries: int = TRIES


@dataclass(eq=False)
class Trace:
    """Its points have *coordinates*: in a valley their designs, and else their trade-offs.

    Attributes:
        goal: That of a valley, along which its value stays; None for a Pareto set.
        thickness: By how much a knot of a valley may be above its floor.
        at_a_kink: The same, where that floor is too sharp to reach; else 0.
        tried: What has been aimed at and is not to be again: objectives, or designs in a valley.
        trust: How often a Hessian has served a corrector, less how often it misled, as at a kink.
        is_open, is_rough: It may have new ground; or gaps over which its manifold is not exact.
    """

    context: Context
    optimum: Optimum
    knots: list[Knot]
    goal: Goal | None = None
    thickness: float = 0.0
    filling: Ints = field(default_factory=no_ids)
    tried: list[Floats] = field(default_factory=list)
    n_under_way: int = 0
    is_open: bool = True
    is_rough: bool = True
    trust: int = 0
    at_a_kink: float = 0.0
    _spline: tuple[tuple[int, int], Spline] | None = None

    @property
    def ids(self) -> Ints:
        return np.array([knot.point for knot in self.knots])

    @property
    def is_wanted(self) -> bool:
        levels = self.context.levels
        is_of_its_kind = (self.goal is not None) <= levels.is_point
        return is_of_its_kind and bool(levels.heights(self.ids).min() <= levels.wanted)

    @property
    def pulls(self) -> dict[str, float]:
        totals: dict[str, float] = defaultdict(float)
        for knot in self.knots:
            for name, pull in knot.pulls.items():
                totals[name] += pull / len(self.knots)
        return dict(totals)

    def forget(self, aim: Floats) -> None:
        self.tried = [one for one in self.tried if one is not aim]

    def targets(self, ids: Ints) -> Floats:
        """What a corrector would aim at, to reach these points."""
        history = self.context.task.history
        return (history.U if self.goal else history.F).take(ids, axis=0)

    def coordinates(self, targets: Floats) -> Floats:
        front = self.context.levels
        if self.goal or not isinstance(front, Front):
            return front.seen(targets)
        scaled = (targets - self.context.task.history.F[self.optimum.point]) / front.units
        return np.asarray(scaled - scaled.mean(axis=1, keepdims=True))

    def predict(self, targets: Floats) -> tuple[Floats, Floats]:
        """The designs and the objectives that the manifold has at some targets."""
        if self.goal:
            return targets.clip(0, 1), targets
        history, ids, key = (
            self.context.task.history,
            self.ids,
            (len(self.knots), self.context.levels.n_changes),
        )
        coordinates = self.coordinates(targets)
        if self._spline is None or self._spline[0] != key or len(ids) > _MODELLED:
            knots = self.coordinates(self.targets(ids))
            if len(ids) > _MODELLED and len(targets) == 1:
                rows = nearest_few(coordinates, knots, _MODELLED // 4)[0]
                ids, knots = ids[rows], knots[rows]
            self._spline = key, Spline(knots, np.hstack([history.U[ids], history.F[ids]]))
        U, F = np.split(self._spline[1](coordinates), [history.U.shape[1]], axis=1)
        return np.where(self.context.task.space.is_real, U.clip(0, 1), history.U[ids[0]]), F

    def partners(self, coordinates: Floats, rows: Ints, most: int, count: int = 1) -> Ints:
        """For some knots, others among the `most` nearest; the very nearest most often."""
        near = nearest_few(coordinates[rows], coordinates, min(most + 1, len(coordinates)))
        ranks = near.shape[1] ** self.context.task.rng.random((len(rows), count))
        return np.take_along_axis(near, ranks.astype(np.int64), axis=1)

    def covers(self, point: int) -> bool:
        """Whether a point lies on the manifold, between the knots or hardly beyond them."""
        levels, ids, own = self.context.levels, self.ids, np.array([point])
        places, place = levels.places(ids), levels.places(own)
        if matching := self.context.task.space.matching:
            place = matching.nearest(place, places)[1]
        if (
            self.goal
            or len(ids) < 3
            or (places[0] != place[0])[~self.context.task.space.is_real].any()
        ):
            return False
        gaps = np.linalg.norm(places - place, axis=1)
        step = self.knots[gaps.argmin()].step
        if gaps.min() > max(knot.step for knot in self.knots):
            return False
        knots, at = (self.coordinates(self.targets(some)) for some in (ids, own))
        near = knots[nearest_few(at, knots, min(2 * knots.shape[1], len(ids)))[0]] - at
        is_inside = ((near @ near[0]).min() <= 0) or gaps.min() < 0.25 * step
        miss = np.linalg.norm(levels.seen(self.predict(self.targets(own))[0]) - place)
        return bool(is_inside and miss < 0.1 * step)
