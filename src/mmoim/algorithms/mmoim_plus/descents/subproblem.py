"""The run's function as a smooth descent sees it: real coordinates in, a row of values out."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.descents.chart import Chart
from mmoim.algorithms.mmoim_plus.jobs import LOST, Job, Reply, Request
from mmoim.algorithms.mmoim_plus.levels import Goal
from mmoim.common.arrays import Bools, Floats, no_ids, where
from mmoim.numerics.function import EPSILON, Observed, Point
from mmoim.problem.outputs import Vectors

_BEYOND_THE_REPAIR = 1e-9  # which keeps a tenth of this from the constraints that it meets
_NUDGE = 20  # roundings


class Subproblem:
    """A goal in the real variables, with the others as they are at a start.

    Its constraints are the margins that are known at the start, and it has residuals if that has.
    """

    def __init__(self, task: Task, chart: Chart, goal: Goal, start: Floats) -> None:
        self._task, self._history, self._chart, self._anchor = task, task.history, chart, start
        self.lower, self.upper, self.sizes = chart.lower, chart.upper, chart.sizes
        self._weights, self.offsets = goal
        self.clearance = _BEYOND_THE_REPAIR if task.repair else 0.0
        self._margins, self.n_constraints, self.n_residuals = no_ids(), 0, 0

    def begin(self, known: int) -> Job[Point]:
        """The start, which has the id `known` unless that is LOST."""
        history, Z = self._history, self._chart.from_unit(self._anchor[np.newaxis])
        reply = Reply(np.array([known]), {})
        if known == LOST:
            reply = yield Request(self._anchor[np.newaxis], is_private=True)
        if history.has_vectors:
            reply = yield from self._with_vectors(Z, reply)
        if (point := int(reply.ids[0])) != LOST:
            self._anchor = history.U[point].copy()
            self._margins = where(np.isfinite(history.margins[point]).ravel())
            self.n_constraints = len(self._margins)
        if point in reply.vectors and (residuals := reply.vectors[point].residuals) is not None:
            self.n_residuals = len(residuals)
        return self._read(Z, reply).point(0)

    def observe(self, X: Floats) -> Job[Observed]:
        reply = yield Request(self._chart.to_unit(X, self._anchor), is_private=True)
        if self.n_residuals:
            reply = yield from self._with_vectors(X, reply)
        return self._read(X, reply)

    def describe(self, row: int) -> tuple[str, int]:
        """What a row of values is to the user, and the sign that it has there."""
        n_obj = len(self.offsets)
        if row < n_obj:
            return f"{'the objective' if n_obj == 1 else f'objective {row + 1}'} (as minimised)", 1
        if row >= n_obj + self.n_constraints:
            return f"residual {row - self.n_constraints}", 1
        entry, is_above = divmod(int(self._margins[row - n_obj]), 2)
        return f"constraint {entry + 1}", 2 * is_above - 1

    def slopes_of_entries(self, jacobian: Floats) -> Floats:
        """From the Jacobian of these values: a row for each entry of the user's constraints."""
        slopes = np.zeros((self._history.margins.shape[1], jacobian.shape[1]))
        entries, is_above = np.divmod(self._margins, 2)
        slopes[entries] = jacobian[len(self.offsets) :] * (2 * is_above - 1)[:, np.newaxis]
        return slopes

    def _with_vectors(self, Z: Floats, reply: Reply) -> Job[Reply]:
        """Vectors are not kept, so a point that was known already gives way to one beside it."""
        ids, vectors = reply
        rows = where(self._is_valued(reply) & [i not in vectors for i in ids.tolist()])
        if len(rows):
            nudges = (
                _NUDGE * EPSILON * (1 + self.sizes(Z[0])) * self._task.rng.random(Z[rows].shape)
            )
            beside = Z[rows] + np.where(Z[rows] + nudges < self.upper, nudges, -nudges)
            ids[rows], more = yield Request(
                self._chart.to_unit(beside, self._anchor), is_private=True
            )
            vectors.update(more)
        return reply

    def _is_valued(self, reply: Reply) -> Bools:
        history, ids = self._history, reply.ids
        is_answered = (ids != LOST) & (history.violation[ids] < np.inf)
        return np.asarray(is_answered & (history.lacks_objectives[ids] == 0))

    def _read(self, Z: Floats, reply: Reply) -> Observed:
        history, (ids, vectors), first = (
            self._history,
            reply,
            len(self.offsets) + self.n_constraints,
        )
        objectives, constraints = slice(len(self.offsets)), slice(len(self.offsets), first)
        values = np.empty((len(ids), first + self.n_residuals))
        values[:, objectives] = (
            history.F.take(ids, axis=0) @ self._weights if history.F.size else np.nan
        )
        violation, U = history.violation[ids], history.U.take(ids, axis=0)
        if self.n_constraints:
            values[:, constraints] = history.margins[ids].reshape(len(ids), -1)[:, self._margins]
        jacobians: list[Floats | None] = []
        if self.n_residuals:
            for row, i in enumerate(ids.tolist()):
                residuals = vectors[i].residuals if i in vectors else None
                values[row, first:] = np.nan if residuals is None else residuals
            values[np.isnan(values[:, first]), 0] = np.nan
        is_failed = (ids == LOST) | (violation == np.inf)
        if not self._task.space.is_continuous:  # a repair may have moved the other variables
            is_failed |= (self._anchor != U)[:, ~self._task.space.is_real].any(axis=1)
        if violation.any() or is_failed.any():
            is_unexplained = (violation > 0) & ~(values[:, constraints] > 0).any(axis=1)
            values[is_unexplained | ~self._is_valued(reply), objectives] = values[is_failed] = (
                np.nan
            )
        X = self._chart.from_unit(U, Z)
        if vectors and len(ids) == 1 and int(ids[0]) in vectors:
            jacobians = [self._jacobian(X[0], int(ids[0]), vectors[int(ids[0])])]
        return Observed(np.where(is_failed[:, np.newaxis], Z, X), values, ids, jacobians)

    def _jacobian(self, z: Floats, point: int, vectors: Vectors) -> Floats | None:
        """The user's, in these coordinates. None unless it has every row."""
        history, (residuals, given, _) = self._history, vectors
        n_own = self.n_residuals or len(self.offsets)
        if given is None or len(given) != n_own + history.margins.shape[1]:
            return None
        given = given[:, self._chart.variables] * self._chart.scales(z, history.X[point])
        entries, is_above = np.divmod(self._margins, 2)
        of_margins = given[n_own + entries] * (2 * is_above - 1)[:, np.newaxis]
        own = given[:n_own]
        rows = (
            [self._weights.T @ own, of_margins]
            if residuals is None
            else [2 * residuals @ own, of_margins, own]
        )
        jacobian = np.vstack(rows)
        return jacobian if np.isfinite(jacobian).all() else None
