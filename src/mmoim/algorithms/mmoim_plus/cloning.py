"""Which points are cloned, and by which move each clone becomes a new point."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.errands import Errands, Purpose
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.pool import Pool
from mmoim.common.arrays import Floats, Ints, middle
from mmoim.kernels.breeding import N_CHANCES, Move, breed
from mmoim.kernels.distances import count_within, nearest_gaps
from mmoim.kernels.manifold import sample_along_sets

_SMALLEST_CROWD, _LARGEST_CROWD = 1.5, 30  # radii, in spacings
_PROMISE_LEFT = 0.85  # after each cloning
_SUCCESS_LEFT = 0.98  # of a move's record, after each use
_LEAST_SHARE = 0.2  # of the mean, for a move without success
_AT_THE_PARENT = 0.5


class Cloner:
    def __init__(
        self, task: Task, front: Front, pool: Pool, errands: Errands, design: Design
    ) -> None:
        self._task, self._front, self._pool = task, front, pool
        self._errands, self._design = errands, design
        self._first_weights = np.array(design.moves, dtype=np.float64)
        self._success = np.ones(len(design.moves))

    def propose(self, n: int, parents: Ints, landmarks: Ints) -> None:
        """Send n clones of `parents`, which begin with the pool. Landmarks are local optima."""
        task, rng, design, front = self._task, self._task.rng, self._design, self._front
        U = task.history.U.take(parents, axis=0)
        is_pooled = len(self._pool.ids) >= len(parents) // 2
        spacing = self._pool.spacing if is_pooled and self._pool.spacing else middle(nearest_gaps(U))
        spacing = max(spacing, design.minsp * self._pool.spacing)
        is_polishing = task.progress >= design.scouting_ends and (
            front.gain(design.final_patience) <= design.tolerance
        )
        share = design.final_manifold_share if is_polishing else design.manifold_share
        share *= min(len(self._pool.ids) / self._pool._capacity, 1) ** design.ramp
        n_learnt = rng.binomial(n, share) * bool(len(front.ids)) * (task.space.n_points == np.inf)
        rows = self._choose(n, U, spacing)
        if n_learnt:
            if is_polishing and len(self._pool.ids):  # evenly, for the final choice is among these
                rows[:n_learnt] = rng.integers(len(self._pool.ids), size=n_learnt)
            self._send(self._on_the_manifold(rows[:n_learnt], parents, U), np.full(n_learnt, -1))
        if n > n_learnt:
            rows = rows[n_learnt:]
            shares = self._first_weights * (self._success + _LEAST_SHARE * self._success.mean())
            moves = _drawn(shares + 1e-9 * self._first_weights, len(rows), rng)
            chances = rng.random((len(rows), N_CHANCES + U.shape[1]))
            optima = task.history.U.take(landmarks, axis=0) if len(landmarks) > 1 else U
            normal = rng.standard_normal((len(rows), U.shape[1]))
            self._send(breed(U, rows, moves, spacing, optima, chances, normal), moves)

    def _choose(self, n: int, U: Floats, spacing: float) -> Ints:
        """Rows of the parents: where they are sparse, where they are new, and where they are good."""
        design, pool, rng = self._design, self._pool, self._task.rng
        weights = np.full(len(U), float(design.laggard_weight))
        is_wanted = pool.lags <= max(self._front.tolerance, 2 * design.tolerance)
        weights[: len(pool.ids)][is_wanted] = 1.0
        weights[: len(pool.ids)] *= 1 + design.curiosity * pool.promise
        if design.favours_sparse:
            # Small radii find the gaps and ends of a set, and large ones the sets with few members.
            radius = _SMALLEST_CROWD * (design.crowd / _SMALLEST_CROWD) ** rng.random()
            weights /= count_within(U, radius * spacing)
        rows = _drawn(weights, n, rng)
        pool.promise *= _PROMISE_LEFT ** np.bincount(rows, minlength=len(U))[: len(pool.ids)]
        return rows

    def _on_the_manifold(self, rows: Ints, parents: Ints, U: Floats) -> Floats:
        """Points of a curved model of each row's neighbours, as a function of their trade-off.

        At the parent's own trade-off, the better of the two dominates the other, however small the
        difference. That is what makes the sets precise.
        """
        front, rng = self._front, self._task.rng
        F = front.scaled(parents)
        n_axes = min(max(F.shape[1] - 1, 1), U.shape[1])
        places = np.hstack([U, self._design.pool_weight * self._pool.stretch * F])
        shifts = self._design.jitter * rng.standard_normal((len(rows), n_axes))
        shifts[rng.random(len(rows)) < self._design.own * (not front.is_point)] = 0
        coordinates = U if front.is_point else F
        return sample_along_sets(U, places, coordinates, rows, rng.random(len(rows)), shifts, self._design.jump)

    def _send(self, U: Floats, moves: Ints) -> None:
        space = self._task.space
        U = space.hop(U, 0.5 / len(space.free), self._task.rng)
        self._errands.send(U, Purpose.CLONE, moves)

    def hear(self, ids: Ints, moves: Ints, admitted: Ints) -> None:
        """Favour the moves whose clones have just entered the pool."""
        ids, moves = ids[moves >= 0], moves[moves >= 0]
        if self._design.adapts_moves and len(moves):
            has_entered = (ids[:, np.newaxis] == admitted) @ (self._design.base + self._pool.promise[len(self._pool.ids) - len(admitted):] if (self._pool.ids[len(self._pool.ids) - len(admitted):] == admitted).all() else np.ones(len(admitted)))
            tries, wins = (np.bincount(moves, w, len(Move)) for w in (None, has_entered))
            news = wins / np.maximum(tries, 1) - self._success
            self._success += (1 - _SUCCESS_LEFT**tries) * news


def _drawn(weights: Floats, n: int, rng: np.random.Generator) -> Ints:
    ends = np.cumsum(weights)
    return np.searchsorted(ends, rng.random(n) * ends[-1])
