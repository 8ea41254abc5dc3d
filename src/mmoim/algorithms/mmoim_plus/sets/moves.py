"""Which points are cloned, and by which move each clone becomes a new point."""

import itertools
from collections import defaultdict

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.front import TAIL_END, Front
from mmoim.algorithms.mmoim_plus.levels import DEFAULT_TOLERANCE
from mmoim.algorithms.mmoim_plus.sets.population import EARLY, Population
from mmoim.common.arrays import Floats, Ints, middle, no_ids, where
from mmoim.kernels.breeding import N_CHANCES, Move, breed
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
# Of so many front points, so many are parents; their share is whole at this distance from members.
_FRONT_SURVEYED, _FRONT_PARENTS, _WIDE_HOLE = 100, 16, 0.1
_PROPOSALS_PER_SURVEY = 6
_POLISHED_PER_SOLUTION = 15
_STILL_SINCE = 0.5
# Samples of the manifold: the share at the parent's own trade-off, the deviation of the others, and
# the most noise, both in units of the neighbours' own.
_AT_THE_PARENT, _SHIFT, _NOISE = 0.5, 0.8, 1.5
_MANIFOLD_SHARE, _POLISHING_SHARE = 0.3, 0.8
"""Of the clones of a full population, those that sample it; and the same at the end of a run."""
_SWAP_SHARE, _FRONT_SHARE = 0.15, 0.6  # per clone; the second at most, for front points as parents
_CURIOSITY = 10.0  # how much more often a member that opened new ground is cloned


class Moves:
    def __init__(self, task: Task, front: Front, population: Population) -> None:
        self._task, self._front, self._population = task, front, population
        self._like_pairs = _like_pairs(task.space)
        self._success = np.ones(len(Move))
        self._leaders, self._leaders_share, self._n_proposals = no_ids(), 0.0, 0

    def clones(self, n: int, parents: Ints, optima: Ints) -> tuple[Floats, Ints]:
        """About n clones of `parents`, which begin with the members, and the move of each."""
        task, rng, population = self._task, self._task.rng, self._population
        if not self._n_proposals % _PROPOSALS_PER_SURVEY:
            self._leaders, self._leaders_share = self._survey_front(parents)
        self._n_proposals += 1
        parents = np.concatenate([parents, self._leaders])
        U = task.history.U.take(parents, axis=0)
        seen, parts = self._front.seen(U), []
        spacing = (
            population.spacing
            if population.is_grown
            else max(population.spacing, middle(nearest_gaps(seen)))
        )
        rows = self._choose(n, seen, spacing)
        is_polishing, n_learnt = self._is_polishing(), 0
        if task.space.n_points == np.inf and not self._front.is_point:
            share = _POLISHING_SHARE if is_polishing else _MANIFOLD_SHARE
            n_learnt = rng.binomial(n, share * min(len(population.ids) / population.capacity, 1))
        if n_learnt and is_polishing:  # evenly and without noise, for the final choice
            members = rng.integers(len(population.ids), size=n_learnt)
            parts.append(self._on_the_manifold(members, parents, 0.0))
        elif n_learnt:
            parts.append(self._on_the_manifold(rows[:n_learnt], parents, _NOISE))
        rows = rows[n_learnt:]
        moves = _drawn(self._success + _LEAST_SHARE * self._success.mean() + 1e-9, len(rows), rng)
        if len(rows):
            chances = rng.random((len(rows), N_CHANCES + U.shape[1]))
            ends = task.history.U.take(optima, axis=0) if len(optima) > 1 else U
            normal = rng.standard_normal((len(rows), U.shape[1]))
            parts.append(breed(U, seen, rows, moves, spacing, ends, chances, normal))
        U = task.space.hop(np.concatenate(parts), 0.5 / len(task.space.free), rng)
        if len(self._like_pairs) and len(population.ids):
            U = np.concatenate([U, self._swapped(rng.binomial(n, _SWAP_SHARE))])
        made_by = np.full(len(U), _NO_MOVE)
        made_by[n_learnt:n] = moves
        return U, made_by

    def _swapped(self, n: int) -> Floats:
        """Members with the values of two like discrete variables exchanged.

        Parts from one stock list can often change places, and no small step leads there.
        """
        rng, rows = self._task.rng, np.arange(n)
        U = self._task.history.U[rng.choice(self._population.ids, n)]
        first, second = rng.choice(self._like_pairs, n).T
        U[rows, first], U[rows, second] = U[rows, second], U[rows, first]
        return U

    def _is_polishing(self) -> bool:
        """Whether the run is near its end, with a front that stands still."""
        task = self._task
        return (
            task.progress >= EARLY
            and task.budget - task.spent <= _POLISHED_PER_SOLUTION * max(task.size, 100)
            and self._front.gain(_STILL_SINCE) <= DEFAULT_TOLERANCE
        )

    def _survey_front(self, parents: Ints) -> tuple[Ints, float]:
        """The front's extremes, and its points that are furthest from any parent; and their share.

        The population is even among designs, so it can neglect parts of the front.
        """
        front, rng = self._front, self._task.rng
        if not self._population.is_grown:
            return no_ids(), 0.0
        some = rng.integers(len(front.ids), size=_FRONT_SURVEYED)
        holes = nearest_among(
            *(np.minimum(F, TAIL_END) for F in (front.values[some], front.scaled(parents)))
        )[1]
        widest = np.argsort(-holes, kind="stable")[:_FRONT_PARENTS]
        extremes = [*front.values.argmin(axis=0), *front.values.argmax(axis=0)]
        candidates = {*front.ids[[*some[widest], *extremes]].tolist()}
        leaders = np.array(sorted(candidates - {*parents.tolist()}), dtype=np.int64)
        return leaders, _FRONT_SHARE * min(holes[widest].mean() / _WIDE_HOLE, 1)

    def _choose(self, n: int, U: Floats, spacing: float) -> Ints:
        """Rows of the parents, favouring those that are sparse and new."""
        population, rng = self._population, self._task.rng
        weights, members = np.full(len(U), _LEAST_WEIGHT), slice(len(population.ids))
        weights[members] = 1 + _CURIOSITY * population.promise
        # Small radii find the gaps and ends of a set, and large ones the sets with few members.
        radius = _SMALLEST_CROWD * (_LARGEST_CROWD / _SMALLEST_CROWD) ** rng.random()
        weights /= count_within(U, radius * spacing)
        if n_leaders := len(self._leaders):
            weights[-n_leaders:] = self._leaders_share * weights[:-n_leaders].sum() / n_leaders
        rows = _drawn(weights, n, rng)
        population.promise *= _PROMISE_LEFT ** np.bincount(rows, minlength=len(U))[members]
        return rows

    def _on_the_manifold(self, rows: Ints, parents: Ints, noise: float) -> Floats:
        """Points of a curved model of each row's neighbours, as a function of their trade-off.

        At the parent's own trade-off, the better of the two dominates the other, however small the
        difference. That is what makes the sets precise.
        """
        front, rng, n = self._front, self._task.rng, len(rows)
        U, F = self._task.history.U.take(parents, axis=0), front.scaled(parents)
        shifts = _SHIFT * rng.standard_normal((n, min(max(F.shape[1] - 1, 1), U.shape[1])))
        shifts[rng.random(n) < _AT_THE_PARENT] = 0
        residuals = np.zeros((n, most_neighbours(shifts.shape[1])))
        if noise:
            residuals = noise * rng.random((n, 1)) * rng.standard_normal(residuals.shape)
        seen = front.seen(U)
        places, coordinates = self._population.places(seen, F), F
        return sample_along_sets(U, places, coordinates, rows, rng.random(n), shifts, residuals)

    def hear(self, ids: Ints, moves: Ints) -> None:
        """Favour the moves whose clones have just become members, above all on new ground."""
        population, moved = self._population, where(moves != _NO_MOVE)
        if len(moved) and len(population.ids):
            order = population.ids.argsort()
            rows = order[
                population.ids.searchsorted(ids[moved], sorter=order).clip(max=len(order) - 1)
            ]
            earned = (population.ids[rows] == ids[moved]) * (
                _CREDIT_FOR_ENTERING + population.promise[rows]
            )
            tries, wins = (np.bincount(moves[moved], w, len(self._success)) for w in (None, earned))
            news = wins / np.maximum(tries, 1) - self._success
            self._success += (1 - _SUCCESS_LEFT**tries) * news


def _like_pairs(space: Space) -> Ints:
    """The pairs of columns whose discrete variables have the same values, and are no switches."""
    kinds, n_columns = list(space.variables.values()), np.bincount(space.owners)
    alike = defaultdict(list)
    for column, j in enumerate(space.owners.tolist()):
        is_number = space.discrete[j] and not space.is_combinatorial[j]
        if is_number and n_columns[j] == 1 and space.upper[j] - space.lower[j] != 1:
            alike[repr(kinds[j])].append(column)
    pairs = [pair for columns in alike.values() for pair in itertools.combinations(columns, 2)]
    return np.array(pairs, dtype=np.int64)


def _drawn(weights: Floats, n: int, rng: np.random.Generator) -> Ints:
    ends = weights.cumsum()
    return counts_below(ends, rng.random(n) * ends[-1]).view(np.int64)
