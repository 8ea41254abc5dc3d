"""How descents begin."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mmoim.algorithms.mmoim_plus.archive import Optimum
from mmoim.algorithms.mmoim_plus.descents.chart import Chart
from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Origin
from mmoim.algorithms.mmoim_plus.front import BAND, Front
from mmoim.algorithms.mmoim_plus.levels import nearest_lower
from mmoim.algorithms.mmoim_plus.starts.samples import Samples, reflected
from mmoim.common.arrays import Floats, Ints, first_in_each_cell, no_ids, thinned
from mmoim.kernels.distances import nearest_few
from mmoim.numerics.evolution import INFEASIBLE

_STEP, _LEAST_STEP = 0.3, 1e-9  # the first, as a share of the room that a start has
_BLIND_STEP = 0.03  # where nothing is known of that room
_MOST_EFFORT = 5
_MOST_REMOTE = 30  # a repelled descent starts at the most remote of up to so many random points
_FEW_VARIABLES = 3
_STEPS_AWAY = (1.5, 8)  # from the nearest optimum
_HOP_GREED, _WEAR, _MOST_ROOM = 3, 0.3, 0.5
_WORN_OUT, _WASTED_HOP = 12, 6  # one that ends in another known optimum counts as so many
_MOST_OUTSIDERS, _CELL, _NEIGHBOURS_PER_VARIABLE = 5000, 1e-4, 6


class _Hop(NamedTuple):
    least: float
    most: float
    """Its first step lies between these shares of the usual one."""
    more_effort: float
    wear: float


_LONG_HOP = _Hop(least=0.3, most=1, more_effort=3, wear=1)
_SHORT_HOP = _Hop(least=0.03, most=0.3, more_effort=1, wear=0.3)


class Starts:
    def __init__(self, context: Context, samples: Samples) -> None:
        self._context, self._task, self._samples = context, context.task, samples
        self._decades = Chart(context.task.space, in_decades=True)
        self._clones_tried = no_ids()
        self._ends_tried: set[tuple[Optimum, int]] = set()
        self._extremes_tried: dict[int, list[int]] = defaultdict(list)

    def origins(self) -> list[Origin]:
        """Those that this space has."""
        has_reals = len(self._context.chart.variables) > 0
        return [
            Origin.SCREENED,
            Origin.UNIFORM,
            Origin.REMOTE,
            *[Origin.DECADES] * bool(self._decades.is_warped.any()),
            *[Origin.RUGGED, Origin.REPELLED] * has_reals,
            Origin.HOP,
            Origin.POLLED,
            *[Origin.CLONE, Origin.SIDEWAYS] * (has_reals and self._task.n_obj != 1),
        ]

    def take(self, origin: Origin, clones: Ints) -> Descent | None:
        """None if there is no such start at present. `clones` are those that no trace explains."""
        context = self._context
        if origin is Origin.CLONE:
            return self._at_a_clone(clones)
        if origin is Origin.SIDEWAYS:
            return self._sideways()
        if origin is Origin.UNIFORM:
            return self._blind(origin, context.chart, self._task.sample(1))
        if origin is Origin.REMOTE:
            return self._remote()
        if origin is Origin.DECADES:
            return self._blind(origin, self._decades, self._in_some_decades())
        if origin in (Origin.HOP, Origin.REPELLED):
            return self._hop() if origin is Origin.HOP else self._repelled()
        if not (start := self._samples.take()):
            return None
        descent = context.descent_at(start[0], origin, _STEP * start[1] + _LEAST_STEP)
        descent.effort = self._effort() if origin is Origin.RUGGED else 0
        return descent

    def _at_a_clone(self, clones: Ints) -> Descent | None:
        """The one that is furthest from where any descent has started or ended."""
        context = self._context
        if not len(clones) or context.levels.is_point:
            return None
        known = context.levels.places(np.append(context.archive.ids, self._clones_tried))
        places = context.levels.places(clones)
        gaps = context.levels.nearest(places, known)[1] if len(known) else np.ones(1)
        if not gaps.any():
            return None
        self._clones_tried = np.append(self._clones_tried[-_MOST_REMOTE:], clones[gaps.argmax()])
        step = _STEP * min(gaps.max(), _MOST_ROOM) / known.shape[1] ** 0.5
        return context.descent_at(int(clones[gaps.argmax()]), Origin.CLONE, step)

    def _sideways(self) -> Descent | None:
        """The front may go on past its ends. And a set that lags may be the best at one of its."""
        context, front, archive = self._context, self._context.levels, self._context.archive
        if not isinstance(front, Front) or front.is_point:
            return None
        for k, point in enumerate(front.ids[front.values.argmin(axis=0)].tolist()):
            F = front.scaled(np.array([point, *self._extremes_tried[k]]))
            if (abs(F[1:] - F[0]).max(axis=1) > BAND[0]).all():
                self._extremes_tried[k].append(point)
                return context.descent_at(point, Origin.SIDEWAYS, _BLIND_STEP, front.goal_for(k))
        rows = np.flatnonzero(~archive.is_wanted & (archive.heights < INFEASIBLE))
        rows = rows[archive.heights[rows].argsort(kind="stable")]
        for row, k in itertools.product(rows.tolist(), range(len(front.units))):
            if (archive.owners[row], k) not in self._ends_tried:
                self._ends_tried.add((archive.owners[row], k))
                point = int(archive.ids[row])
                return context.descent_at(point, Origin.SIDEWAYS, _BLIND_STEP, front.goal_for(k))
        return None

    def _blind(self, origin: Origin, chart: Chart, U: Floats) -> Descent:
        start = reflected(self._context, U)[0]
        hits = int(origin is Origin.UNIFORM)
        return Descent(origin=origin, chart=chart, start=start, first_step=_BLIND_STEP, hits=hits)

    def _remote(self) -> Descent | None:
        """In many variables every corner is far from everything, so that much is discounted."""
        task, context, archive = self._task, self._context, self._context.archive
        if not archive.is_wanted.any():
            return None
        U = task.sample(round(_MOST_REMOTE ** task.rng.random()) + 1)
        known, places = archive.places[archive.is_wanted], context.levels.seen(U)
        squares = context.levels.nearest(places, known)[1] ** 2
        if U.shape[1] > _FEW_VARIABLES:
            squares += np.square(places - known.mean(axis=0)).sum(axis=1)
            squares -= 2 * np.square(places - context.levels.matters / 2).sum(axis=1)
        return self._blind(Origin.REMOTE, context.chart, U[[squares.argmax()]])

    def _in_some_decades(self) -> Floats:
        """Rates lie in any decade of their ranges, beside amplitudes that lie in the highest."""
        task, chart = self._task, self._decades
        U = task.sample(1)
        Z = chart.from_unit(U)
        Z = np.where(
            task.rng.random(Z.shape) < task.rng.random() ** 0.5, task.rng.random(Z.shape), Z
        )
        U[:, chart.columns[chart.is_warped]] = chart.to_unit(Z, U[0])[
            :, chart.columns[chart.is_warped]
        ]
        return U

    def _effort(self, more: float = 1.0) -> float:
        """Later descents take more trials per round, since the easy optima are known by then."""
        most = more * (1 + (_MOST_EFFORT - 1) * self._task.progress)
        return float(most ** self._task.rng.random())

    def _repelled(self) -> Descent | None:
        """From a place that is far from every best optimum, however bad it may be."""
        task, context, archive = self._task, self._context, self._context.archive
        if not archive.is_best.any():
            return None
        U = task.sample(round(_MOST_REMOTE ** task.rng.random()))
        apart = context.levels.nearest(context.levels.seen(U), archive.places[archive.is_best])[1]
        step = apart.max() / np.sqrt(U.shape[1]) / task.rng.uniform(*_STEPS_AWAY) + _LEAST_STEP
        return Descent(
            origin=Origin.REPELLED,
            chart=context.chart,
            start=U[apart.argmax()],
            first_step=step,
            effort=self._effort(),
        )

    def _hop(self) -> Descent | None:
        """A descent from the lesser end that is furthest from a better one.

        That end may lie in a mere ripple on the slope of a deeper basin, which a long hop averages
        over, or just beside a narrow one, which only a short hop can find.
        """
        archive, task = self._context.archive, self._task
        wears = np.array([np.inf if one.is_traced else one.wear for one in archive.owners])
        is_lesser = ~archive.is_best | (not task.space.is_continuous)
        if not len(rows := np.flatnonzero(is_lesser & (wears < _WORN_OUT))):
            return None
        places, heights = archive.places, archive.heights
        apart = nearest_lower(places[rows], heights[rows], places, heights)[1]
        rooms = np.minimum(apart / np.sqrt(places.shape[1]), _MOST_ROOM)
        ranks = np.argsort(np.argsort(heights[rows], kind="stable")) / len(rows)
        i = (rooms / (1 + _WEAR * wears[rows]) / (1 + _HOP_GREED * ranks)).argmax()
        hop, parent = _LONG_HOP if task.rng.random() < 0.5 else _SHORT_HOP, archive.owners[rows[i]]
        parent.wear += hop.wear
        step = _STEP * rooms[i] + _LEAST_STEP
        step *= hop.most * (hop.least / hop.most) ** task.rng.random()
        return Descent(
            origin=Origin.HOP,
            chart=self._context.chart,
            start=self._kicked(task.history.U[archive.ids[rows[[i]]]], step)[0],
            first_step=step,
            effort=self._effort(hop.more_effort),
            parent=parent,
        )

    def _kicked(self, U: Floats, step: float) -> Floats:
        """With a few of its discrete variables moved at random."""
        space, rng = self._task.space, self._task.rng
        if space.is_continuous:
            return U
        is_discrete = space.discrete[space.free]
        is_moved = is_discrete & (rng.random(len(is_discrete)) < 3 / is_discrete.sum())
        return space.shift(U, step * rng.standard_normal((1, len(is_moved))) * is_moved, rng)

    def hear_of_a_hop(self, hop: Descent) -> None:
        if hop.parent and hop.end not in (None, hop.parent):
            away = self._task.history.U[hop.point] - hop.start
            hop.parent.wear += _WASTED_HOP * bool(np.linalg.norm(away) > hop.first_step)

    def leads(self, outsiders: Ints) -> list[Descent]:
        """From the wanted points that are lower than all their neighbours; the best comes last."""
        levels = self._context.levels
        ids = outsiders[np.argsort(levels.heights(outsiders), kind="stable")]
        # The trials of a descent crowd at its end, where the best can stand for all.
        ids = ids[first_in_each_cell(levels.places(ids), _CELL)]
        ids = np.concatenate(
            [ids[:_MOST_OUTSIDERS], thinned(ids[_MOST_OUTSIDERS:], _MOST_OUTSIDERS)]
        )
        places = levels.places(ids)
        n_wanted, width = int((levels.heights(ids) <= levels.wanted).sum()), places.shape[1]
        near = nearest_few(
            places[:n_wanted], places, min(_NEIGHBOURS_PER_VARIABLE * width + 1, len(ids))
        )
        rows = np.flatnonzero(near.min(axis=1) == np.arange(n_wanted))[: self._task.size][::-1]
        rooms = np.linalg.norm(places[near[rows, -1]] - places[rows], axis=1) / np.sqrt(width)
        return [
            self._context.descent_at(int(ids[row]), Origin.LEAD, _STEP * room or _BLIND_STEP)
            for row, room in zip(rows, rooms, strict=True)
        ]
