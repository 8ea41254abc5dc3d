"""Tracing a valley of equal values: predict a point along it, and descend onto it again."""

import math

import numpy as np

from mmoim.algorithms.mmoim_plus.jobs import Job
from mmoim.algorithms.mmoim_plus.archive import Optimum
from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Origin, Outcome
from mmoim.algorithms.mmoim_plus.levels import Levels, rounding
from mmoim.algorithms.mmoim_plus.descents.reals import descend_in_reals
from mmoim.common.arrays import Floats, Ints, middle
from mmoim.kernels.distances import nearest_among, nearest_few, nearest_gaps
from mmoim.kernels.subsets import thin

_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.004, 0.08, 1e-6
_CORRECTOR_STEP, _LEASH, _LEFT_OVER = 0.15, 0.6, 0.03  # as shares of a predictor step
_PROOF, _NEAR_ENOUGH = 1e-8, 1e-6
"""How close to the floor a corrector must end, as a share of its first gain: to show that there
is a valley, and to go on along it."""
_TRIES, _SCREENED, _NEWEST, _NEIGHBOURS, _SIDEWAYS = 5, 48, 8, 4, 0.1
_BETWEEN, _HALFWAY_SHARE, _BEYOND = 0.45, 0.3, (0.3, 10)  # the last in distances to a neighbour
_MOST_MEMBERS, _FULL_BY, _REST = 1000, 0.85, 0.003  # the last two are shares of the budget
_NEW_GROUND, _ONE_SIDED = 3, 0.9  # the first in spacings


class Valleys:
    """The jobs that test whether an optimum lies in a valley, and that extend those that do."""

    def __init__(self, context: Context) -> None:
        self._context, self._task, self._levels = context, context.task, context.levels
        self._members: list[Optimum] = []
        self._tried = np.empty((0, context.task.space.width))
        self._rests_until = 0.0

    def test(self, optimum: Optimum) -> Job[None]:
        """Step aside and descend. An end elsewhere may be another optimum, so try between too."""
        context, U, chart = self._context, self._task.history.U, self._context.chart
        at = U[optimum.point].copy()
        gaps = np.linalg.norm(context.archive.places - self._levels.seen(at), axis=1)
        length = min(_FIRST_STEP, gaps[gaps > 0].min(initial=np.inf) / 3)
        z = chart.from_unit(at[np.newaxis])[0]
        way = self._task.rng.standard_normal(len(z)) * chart.of_columns(self._levels.matters)
        if length < _SHORTEST_STEP or not way.any():
            return
        way *= length / math.hypot(*way)
        start = chart.to_unit(
            np.where((z + way < chart.lower) | (z + way > chart.upper), z - way, z + way)[
                np.newaxis
            ],
            at,
        )[0]
        if not (far := (yield from self._correct(optimum, start, _PROOF, leash=3))):
            return
        if (
            math.dist(*self._levels.places(np.array([far.point, optimum.point])))
            < _LEFT_OVER * length
        ):
            return
        start = at + _BETWEEN * (self._task.history.U[far.point] - at)
        if between := (yield from self._correct(optimum, start, _PROOF, leash=_LEASH / 2)):
            self.join(optimum)
            self._add(far)
            self._add(between)
        else:
            context.leads.append(
                context.descent_at(far.point, Origin.LEAD, _CORRECTOR_STEP * length)
            )

    def join(self, optimum: Optimum) -> None:
        optimum.in_a_valley, optimum.tries = True, _TRIES
        self._members.append(optimum)

    def _add(self, member: Optimum) -> None:
        self._context.archive.add(member)
        self.join(member)

    def _correct(
        self, parent: Optimum, start: Floats, precision: float, leash: float
    ) -> Job[Optimum | None]:
        """The point at the parent's height to which a start descends, if that is not far off."""
        context, levels = self._context, self._levels
        length = math.hypot(*levels.seen(start - self._task.history.U[parent.point]))
        descent = Descent(
            origin=Origin.VALLEY,
            chart=context.chart,
            start=start,
            first_step=_CORRECTOR_STEP * max(length, _SHORTEST_STEP) / len(start) ** 0.5,
            hessian=parent.hessian,
            parent=parent,
            rival=parent.height,
            leash=leash * length,
            precision=precision,
        )
        if (yield from descend_in_reals(context, descent)) is not Outcome.LEVEL:
            return None
        error = parent.error + (descent.allowance or 0) + 10 * rounding(parent.height)
        if descent.height < parent.height - error:  # what it started from was no optimum
            if not parent.in_a_valley:
                context.archive.remove(parent)
            parent.tries = 0
            context.leads.append(context.descent_at(descent.point, Origin.LEAD, descent.first_step))
            return None
        return Optimum(descent.point, parent.height, error, hessian=descent.hessian)

    def extension(self, n_under_way: int) -> Job[None] | None:
        """New ground is always worth a step. Mere gaps are filled at the pace of the run."""
        task, levels = self._task, self._levels
        if task.spent < self._rests_until or n_under_way > 1 + len(self._members) // 4:
            return None
        self._members = members = [m for m in self._members if m.height <= levels.wanted]
        able = np.flatnonzero([member.tries > 0 for member in members])
        if not 2 <= len(members) < 2 * _MOST_MEMBERS or not len(able):
            return None
        U = task.history.U[[member.point for member in members]]
        row, start, gap = self._widest_gap(U, able)
        is_due = len(U) < min(2 * task.size, _MOST_MEMBERS) * task.progress / _FULL_BY
        if not is_due and gap < _NEW_GROUND * middle(nearest_gaps(levels.seen(U))):
            self._rests_until = task.spent + _REST * task.budget
            return None
        self._tried = np.vstack([self._tried[-_MOST_MEMBERS:], start])
        return self._extend(members[row], start)

    def _extend(self, parent: Optimum, start: Floats) -> Job[None]:
        if member := (yield from self._correct(parent, start, _NEAR_ENOUGH, _LEASH)):
            self._add(member)
        else:
            parent.tries -= 1

    def _widest_gap(self, U: Floats, able: Ints) -> tuple[int, Floats, float]:
        """Of points between and beyond neighbouring members, the furthest from all known ones."""
        levels, rng = self._levels, self._task.rng
        places, is_real = levels.seen(U), self._task.space.is_real
        rows = np.concatenate([able[-_NEWEST:], rng.choice(able, _SCREENED)])
        near = nearest_few(places[rows], places, min(_NEIGHBOURS + 1, len(U)))
        partners = near[np.arange(len(rows)), rng.integers(1, near.shape[1], len(rows))]
        factors = np.exp(rng.uniform(np.log(_BEYOND[0]), np.log(_BEYOND[1]), len(rows)))
        factors[rng.random(len(rows)) < _HALFWAY_SHARE] = -0.5
        ways = (places[rows] - places[partners]) * factors[:, np.newaxis]
        lengths = np.maximum(np.linalg.norm(ways, axis=1, keepdims=True), _SHORTEST_STEP)
        if rng.random() < _SIDEWAYS:  # the valley may have more dimensions than its members show
            ways += levels.seen(rng.standard_normal(ways.shape)) * lengths / np.sqrt(U.shape[1]) / 2
        starts = (U[rows] + is_real * ways * np.minimum(_LONGEST_STEP / lengths, 1)).clip(0, 1)
        known = np.vstack([places, levels.seen(self._tried)])
        gaps = nearest_among(levels.seen(starts), known)[1]
        return int(rows[gaps.argmax()]), starts[gaps.argmax()], float(gaps.max())


def every_other(levels: Levels, members: Ints, most: int) -> Ints:
    """Some points of valleys. The rest lie between them, and show the analysis that they join."""
    if not len(members):
        return members
    heights, places = levels.heights(members), levels.places(members)
    near = nearest_few(places, places, min(3, len(members)))
    # The best comes first, and then those with all their neighbours on one side: the ends.
    offsets = places[near[:, 1:]] - places[:, np.newaxis]
    lengths = np.linalg.norm(offsets, axis=2).sum(axis=1)
    is_end = np.linalg.norm(offsets.sum(axis=1), axis=1) > _ONE_SIDED * lengths
    is_other = np.arange(len(members)) != heights.argmin()
    is_kept = np.zeros(len(members), dtype=bool)
    is_free = ~is_kept
    for row in np.lexsort((-lengths, ~is_end, is_other)):
        if is_free[row] and not is_kept[near[row, 1:2]].any():
            is_kept[row], is_free[near[row]] = True, False
    return members[is_kept][thin(places[is_kept], 1.0 * is_other[is_kept], most, 0.0)]
