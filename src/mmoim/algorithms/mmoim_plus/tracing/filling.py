"""Filling traced Pareto sets: even samples of their manifolds, each checked by its own values."""

from collections.abc import Callable

import numpy as np

from mmoim.algorithms.mmoim_plus.descents.context import Context
from mmoim.algorithms.mmoim_plus.front import ON_THE_FRONT, Front
from mmoim.algorithms.mmoim_plus.jobs import LOST, Job, evaluated
from mmoim.algorithms.mmoim_plus.tracing.trace import Trace
from mmoim.common.arrays import Floats, Ints, diagonal, where
from mmoim.kernels.distances import nearest_among
from mmoim.kernels.subsets import farthest_first
from mmoim.numerics.qp import Limits, least_violation

_PER_SOLUTION, _SHARE = 4, 0.15  # the filling grows to the first, with this share of the budget
_MOST, _OUTLINE = 5000, 3  # the second per knot
_CANDIDATES = 4  # per point that a set may get
_GROWTH_BETWEEN_FILLS = 1.3
_PROJECTIONS, _INSIDE = 4, 0.2  # the second as a share of the violation
_THICKNESS = 3 * ON_THE_FRONT  # by how much a point may be worse than the manifold foresaw
_AT_ONCE = 256
_MOST_DIMENSIONS = 3


class Filling:
    def __init__(self, context: Context, offer: Callable[[Ints], None]) -> None:
        self._context, self._task, self._offer = context, context.task, offer
        self._last, self._n_spent, self.is_busy = 0, 0, False
        self._filled_with: dict[Trace, int] = {}  # how many knots each had then

    @property
    def _dimension(self) -> int:
        return min(
            (self._task.n_obj or 2) - 1, len(self._context.chart.variables), _MOST_DIMENSIONS
        )

    def spacing(self, traces: list[Trace]) -> float:
        """About that of the answer, if it were spread over these."""
        sizes = [diagonal(self._context.levels.places(t.ids)) for t in traces]
        k = self._dimension
        return float((np.power(sizes, k).sum() / self._task.size) ** (1 / k))

    def next_job(self, traces: list[Trace], is_exploring: bool) -> Job[None] | None:
        """When a set is first whole, as the run goes on, and for a last time near its end."""
        task, left = self._task, self._task.budget - self._task.spent
        if self.is_busy or not traces or self._n_spent > 2 * _SHARE * task.spent + task.size:
            return None
        # It is whole, and has grown by half since it was filled.
        is_new = any(
            len(t.knots) > 1.5 * self._filled_with.get(t, 0) and not (t.is_open or t.n_under_way)
            for t in traces
        )
        last_call = min(_SHARE * task.budget, (_PER_SOLUTION + 2) * task.size)
        is_last = left < last_call <= task.budget - self._last
        if not (
            is_new
            or is_last
            or (task.spent > _GROWTH_BETWEEN_FILLS * self._last and not is_exploring)
        ):
            return None
        self._last, self.is_busy = task.spent, True
        # Later knots outdate a filling, so until the last there is just enough for an answer.
        most = np.inf if is_last else 0 if is_exploring else task.size
        return self._fill(traces, min(_SHARE * task.spent, most))

    def _fill(self, traces: list[Trace], count: float) -> Job[None]:
        """The widest gaps of all sets get points, until there are enough and none stands out."""
        task, levels = self._task, self._context.levels
        assert isinstance(levels, Front)
        n_knots = sum(len(trace.knots) for trace in traces)
        total = int(min(max(count, _OUTLINE * n_knots), _PER_SOLUTION * task.size, _MOST))
        plans, spacing = [], self.spacing(traces)
        for trace in traces:
            if self._filled_with.get(trace) != len(trace.knots):
                self._drop_the_outdated(trace, spacing)
            self._filled_with[trace] = len(trace.knots)
            count = int(np.ceil(1.5 * total * (self.spacing([trace]) / spacing) ** self._dimension))
            U, F = trace.predict(self._samples(trace, _CANDIDATES * count))
            U = U[levels.lags(F) <= levels.wanted]
            places, known = levels.seen(U), levels.places(np.append(trace.ids, trace.filling))
            rows, gaps = farthest_first(places, nearest_among(places, known)[1], min(count, len(U)))
            plans.append((U[rows], gaps))
        gaps = np.sort(np.concatenate([gaps for _, gaps in plans]))[::-1]
        n_more = total - n_knots - sum(len(trace.filling) for trace in traces)
        wide = spacing * (task.size / total) ** (1 / self._dimension)
        least = gaps[: max(n_more, 0)].min(initial=wide)
        parts = [U[(gaps >= least) & (gaps > 0)] for U, gaps in plans]
        U, owners = np.vstack(parts), np.repeat(np.arange(len(traces)), list(map(len, parts)))
        # The widest gaps come first, in case the budget ends among them.
        order = np.argsort(
            -np.concatenate(
                [gaps[: len(part)] for part, (_, gaps) in zip(parts, plans, strict=True)]
            )
        )
        for at in range(0, len(order), _AT_ONCE):
            rows = order[at : at + _AT_ONCE]
            ids = yield from evaluated(U[rows], is_private=True)
            self._n_spent += len(rows)
            yield from self._project(ids, [traces[owner] for owner in owners[rows]])
            for owner, trace in enumerate(traces):
                self._check(trace, ids[owners[rows] == owner], spacing)
        self.is_busy = False

    def _samples(self, trace: Trace, count: int) -> Floats:
        """Targets in random simplices of neighbouring knots, more of them in the larger ones."""
        rng, ids, k = self._task.rng, trace.ids, self._dimension
        targets, places = trace.targets(ids), self._context.levels.places(ids)
        rows = np.arange(len(ids)).repeat(8 * k)
        # On a curve, whatever lies between two knots is on it too.
        corners = trace.partners(trace.coordinates(targets), rows, 6 * k if k > 1 else 16, k)
        sizes = np.linalg.norm(places[corners] - places[rows, np.newaxis], axis=2).prod(axis=1)
        chosen = rng.choice(len(rows), count, p=(sizes + 1e-300) / (sizes + 1e-300).sum())
        corners = np.column_stack([rows, corners])[chosen]
        return np.asarray(
            np.einsum("nc,ncm->nm", rng.dirichlet(np.ones(k + 1), count), targets[corners])
        )

    def _drop_the_outdated(self, trace: Trace, spacing: float) -> None:
        """Those that a manifold with more knots no longer passes through."""
        if len(ids := trace.filling):
            levels = self._context.levels
            misses = levels.seen(trace.predict(trace.targets(ids))[0]) - levels.places(ids)
            trace.filling = ids[np.linalg.norm(misses, axis=1) < 0.2 * spacing]

    def _project(self, ids: Ints, traces: list[Trace]) -> Job[None]:
        """Move the infeasible ones inside, by the slopes of the constraints at the nearest knot."""
        history, chart, levels = self._task.history, self._context.chart, self._context.levels
        for _ in range(_PROJECTIONS):
            rows, moved = [], []
            for row in where((ids != LOST) & (history.violation[ids] > 0)).tolist():
                trace, margins = traces[row], history.margins[ids[row]]
                near = nearest_among(levels.places(ids[[row]]), levels.places(trace.ids))[0][0]
                slopes = trace.knots[near].slopes
                if slopes is not None and (margins > 0).any():
                    u = history.U[ids[row]]
                    z = chart.from_unit(u[np.newaxis])
                    rows.append(row)
                    step = _step_inside(margins, slopes, chart.lower - z[0], chart.upper - z[0])
                    moved.append(chart.to_unit(z + step, u)[0])
            if not rows:
                return
            ids[rows] = yield from evaluated(np.array(moved), is_private=True)
            self._n_spent += len(rows)

    def _check(self, trace: Trace, ids: Ints, spacing: float) -> None:
        """Keep those that are as good as foreseen. Beside the others, more knots are needed."""
        history, front = self._task.history, self._context.levels
        assert isinstance(front, Front)
        if not len(ids := ids[(ids != LOST) & (history.violation[ids] == 0)]):
            return
        excess = ((history.F[ids] - trace.predict(history.F[ids])[1]) / front.units).mean(axis=1)
        is_good = abs(excess) <= _THICKNESS * self._dimension**2
        for row in nearest_among(front.places(ids[~is_good]), front.places(trace.ids))[0].tolist():
            knot, trace.is_rough = trace.knots[row], True
            knot.miss = max(knot.miss, spacing / 4)
        if len(trace.filling) < _OUTLINE * len(trace.knots):  # for descents to recognise it by
            self._context.archive.add(
                trace.optimum.latest, ids[is_good][: _OUTLINE * len(trace.knots)]
            )
        trace.filling = np.append(trace.filling, ids[is_good])
        self._offer(ids[is_good])


def _step_inside(margins: Floats, slopes: Floats, low: Floats, high: Floats) -> Floats:
    """`margins` and `slopes` have a row for each entry. An equality is met in its middle."""
    lengths = np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
    depth = _INSIDE * np.nanmax(margins / lengths) * lengths
    clearances = np.fmin(depth, -margins.sum(axis=1, keepdims=True) / 2)
    is_known = np.isfinite(margins)
    A = np.stack([-slopes, slopes], axis=1)[is_known]
    return least_violation(Limits(A, -(margins + clearances)[is_known], low, high), 1.0)
