"""Which points are cloned, and by which move each clone becomes a new point."""

import itertools
from collections import defaultdict

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.design import Design
from mmoim.algorithms.mmoim_plus.errands import Errands, Purpose
from mmoim.algorithms.mmoim_plus.front import TAIL_END, Front
from mmoim.algorithms.mmoim_plus.sets.pool import Pool
from mmoim.common.arrays import Floats, Ints, middle, no_ids, where
from mmoim.kernels.breeding import N_CHANCES, breed
from mmoim.kernels.distances import count_within, nearest_among, nearest_gaps
from mmoim.kernels.manifold import most_neighbours, sample_along_sets
from mmoim.kernels.sorting import counts_below
from mmoim.problem.space import Space

_SMALLEST_CROWD, _LARGEST_CROWD = 1.5, 100  # radii, in spacings
_PROMISE_LEFT = 0.85  # after each cloning
_LEAST_WEIGHT = 0.02
_SUCCESS_LEFT = 0.98  # of a move's record, after each use
_LEAST_SHARE = 0.2  # of the mean, for a move without success
_CREDIT_FOR_ENTERING = 0.1  # beside the promise of the new member
_NO_MOVE = -1
# Of so many front points, so many are parents; their share is whole at this distance from the pool.
_FRONT_SURVEYED, _FRONT_PARENTS, _WIDE_HOLE = 100, 16, 0.1
_PROPOSALS_PER_SURVEY = 6
_POLISHED_PER_SOLUTION = 15
_STILL_SINCE = 0.5
# Samples of the manifold: the share at the parent's own trade-off, the deviation of the others, and
# the most noise, both in units of the neighbours' own.
_AT_THE_PARENT, _SHIFT, _NOISE = 0.5, 0.8, 1.5
_SCREENED = 16  # samples of a valley, per one that is evaluated


class Cloner:
    def __init__(
        self, task: Task, front: Front, pool: Pool, errands: Errands, design: Design
    ) -> None:
        self._task, self._front, self._pool = task, front, pool
        self._errands, self._design = errands, design
        self._first_weights = np.array(design.moves, dtype=np.float64)
        self._like_pairs = _like_pairs(task.space)
        self._success = np.ones(len(design.moves))
        self._leaders, self._leaders_share, self._n_proposals = no_ids(), 0.0, 0

    def propose(self, n: int, parents: Ints, landmarks: Ints) -> None:
        """Send n clones of `parents`, which begin with the pool. Landmarks are local optima."""
        task, rng, design, pool = self._task, self._task.rng, self._design, self._pool
        if not self._n_proposals % _PROPOSALS_PER_SURVEY:
            self._leaders, self._leaders_share = self._survey_front(parents)
        self._n_proposals += 1
        if len(self._like_pairs) and len(pool.ids):
            self._swap(rng.binomial(n, design.swap_share))
        parents = np.concatenate([parents, self._leaders])
        U = task.history.U.take(parents, axis=0)
        seen = self._front.seen(U)
        spacing = pool.spacing if pool.is_grown else max(pool.spacing, middle(nearest_gaps(seen)))
        rows = self._choose(n, seen, spacing)
        is_polishing, n_learnt = self._is_polishing(), 0
        if len(pool.ids) and task.space.n_points == np.inf:
            share = design.polishing_share if is_polishing else design.manifold_share
            fill = min(len(pool.ids) / pool.capacity, 1)
            n_learnt = rng.binomial(n, share * (1 if self._front.is_point else fill))
        if n_learnt:
            if self._front.is_point:
                children = self._along_valleys(n_learnt)
            elif is_polishing:  # evenly and without noise, for the final choice is among these
                members = rng.integers(len(pool.ids), size=n_learnt)
                children = self._on_the_manifold(members, parents, 0.0)
            else:
                children = self._on_the_manifold(rows[:n_learnt], parents, _NOISE)
            self._send(children, np.full(n_learnt, _NO_MOVE))
        if len(rows := rows[n_learnt:]):
            records = self._success + _LEAST_SHARE * self._success.mean() + 1e-9
            moves = _drawn(self._first_weights * records, len(rows), rng)
            chances = rng.random((len(rows), N_CHANCES + U.shape[1]))
            optima = task.history.U.take(landmarks, axis=0) if len(landmarks) > 1 else U
            normal = rng.standard_normal((len(rows), U.shape[1]))
            self._send(breed(U, seen, rows, moves, spacing, optima, chances, normal), moves)

    def _swap(self, n: int) -> None:
        """Send members with the values of two like discrete variables exchanged.

        Parts from one stock list can often change places, and no small step leads there.
        """
        rng, rows = self._task.rng, np.arange(n)
        U = self._task.history.U[rng.choice(self._pool.ids, n)]
        first, second = rng.choice(self._like_pairs, n).T
        U[rows, first], U[rows, second] = U[rows, second], U[rows, first]
        self._errands.send(U, Purpose.CLONE, np.full(n, _NO_MOVE))

    def _is_polishing(self) -> bool:
        """Whether the run is near its end, with a front that stands still."""
        task, design = self._task, self._design
        return (
            task.progress >= design.scouting_ends
            and task.budget - task.spent <= _POLISHED_PER_SOLUTION * max(task.size, 100)
            and self._front.gain(_STILL_SINCE) <= design.tolerance
        )

    def _survey_front(self, parents: Ints) -> tuple[Ints, float]:
        """The front's extremes, and its points that are furthest from any parent; and their share.

        The pool is even among designs, so it can neglect parts of the front.
        """
        front, rng = self._front, self._task.rng
        if not (self._pool.is_grown and self._design.front_share):
            return no_ids(), 0.0
        some = rng.integers(len(front.ids), size=_FRONT_SURVEYED)
        holes = nearest_among(
            *(np.minimum(F, TAIL_END) for F in (front.values[some], front.scaled(parents)))
        )[1]
        widest = np.argsort(-holes, kind="stable")[:_FRONT_PARENTS]
        extremes = [*front.values.argmin(axis=0), *front.values.argmax(axis=0)]
        candidates = {*front.ids[[*some[widest], *extremes]].tolist()}
        leaders = np.array(sorted(candidates - {*parents.tolist()}), dtype=np.int64)
        return leaders, self._design.front_share * min(holes[widest].mean() / _WIDE_HOLE, 1)

    def _choose(self, n: int, U: Floats, spacing: float) -> Ints:
        """Rows of the parents, favouring those that are sparse and new."""
        design, pool, rng = self._design, self._pool, self._task.rng
        weights, members = np.full(len(U), _LEAST_WEIGHT), slice(len(pool.ids))
        weights[members] = 1 + design.curiosity * pool.promise
        if design.favours_sparse:
            # Small radii find the gaps and ends of a set, and large ones the sets with few members.
            radius = _SMALLEST_CROWD * (_LARGEST_CROWD / _SMALLEST_CROWD) ** rng.random()
            weights /= count_within(U, radius * spacing)
        if n_leaders := len(self._leaders):
            weights[-n_leaders:] = self._leaders_share * weights[:-n_leaders].sum() / n_leaders
        rows = _drawn(weights, n, rng)
        pool.promise *= _PROMISE_LEFT ** np.bincount(rows, minlength=len(U))[members]
        return rows

    def _along_valleys(self, n: int) -> Floats:
        """Of several times as many samples of the pool's manifold, the furthest from the pool.

        No trade-off pulls the points of a valley apart, so its gaps and ends must be aimed at.
        """
        members, rng = self._pool.ids, self._task.rng
        U = self._on_the_manifold(rng.integers(len(members), size=_SCREENED * n), members, 0.0)
        gaps = nearest_among(self._front.seen(U), self._front.designs(members))[1]
        return U[np.argsort(-gaps, kind="stable")[:n]]

    def _on_the_manifold(self, rows: Ints, parents: Ints, noise: float) -> Floats:
        """Points of a curved model of each row's neighbours, as a function of their trade-off.

        At the parent's own trade-off, the better of the two dominates the other, however small the
        difference. That is what makes the sets precise.
        """
        front, rng, n = self._front, self._task.rng, len(rows)
        U, F = self._task.history.U.take(parents, axis=0), front.scaled(parents)
        shifts = _SHIFT * rng.standard_normal((n, min(max(F.shape[1] - 1, 1), U.shape[1])))
        if not front.is_point:
            shifts[rng.random(n) < _AT_THE_PARENT] = 0
        residuals = np.zeros((n, most_neighbours(shifts.shape[1])))
        if noise:
            residuals = noise * rng.random((n, 1)) * rng.standard_normal(residuals.shape)
        seen = front.seen(U)
        places, coordinates = self._pool.places(seen, F), seen if front.is_point else F
        return sample_along_sets(U, places, coordinates, rows, rng.random(n), shifts, residuals)

    def _send(self, U: Floats, moves: Ints) -> None:
        space = self._task.space
        U = space.hop(U, 0.5 / len(space.free), self._task.rng)
        self._errands.send(U, Purpose.CLONE, moves)

    def hear(self, ids: Ints, moves: Ints, first_new_id: int) -> None:
        """Favour the moves whose clones have just entered the pool, above all on new ground."""
        pool, moved = self._pool, where(moves != _NO_MOVE)
        if self._design.adapts_moves and len(moved):
            # One for each id from the first new one on, and a last one for all the older ids.
            credits = np.zeros(self._task.history.count - first_new_id + 1)
            new = where(pool.ids >= first_new_id)
            credits[pool.ids[new] - first_new_id] = _CREDIT_FOR_ENTERING + pool.promise[new]
            earned = credits[np.maximum(ids[moved] - first_new_id, -1)]
            tries, wins = (np.bincount(moves[moved], w, len(self._success)) for w in (None, earned))
            news = wins / np.maximum(tries, 1) - self._success
            self._success += (1 - _SUCCESS_LEFT**tries) * news


def _like_pairs(space: Space) -> Ints:
    """The pairs of columns whose discrete variables have the same values, and are no switches."""
    kinds, n_columns = list(space.variables.values()), np.bincount(space.owners)
    alike = defaultdict(list)
    for column, j in enumerate(space.owners.tolist()):
        if space.discrete[j] and n_columns[j] == 1 and space.upper[j] - space.lower[j] != 1:
            alike[repr(kinds[j])].append(column)
    pairs = [pair for columns in alike.values() for pair in itertools.combinations(columns, 2)]
    return np.array(pairs, dtype=np.int64)


def _drawn(weights: Floats, n: int, rng: np.random.Generator) -> Ints:
    ends = weights.cumsum()
    return counts_below(ends, rng.random(n) * ends[-1]).view(np.int64)
