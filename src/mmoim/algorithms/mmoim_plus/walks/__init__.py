"""The search of a finite space with orders or subsets, in which there are moves but no slopes.

It is an iterated local search (Lourenço, Martin and Stützle 2003), beside a flood from the best
designs outwards. With several objectives that is Pareto local search (Paquete et al. 2004).
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.evidence import Evidence, Finding
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.lanes.tuning import BATCH
from mmoim.algorithms.mmoim_plus.levels import LOST, Values
from mmoim.algorithms.mmoim_plus.walks.answer import best_designs
from mmoim.algorithms.mmoim_plus.walks.neighbours import Effects, Neighbours
from mmoim.common.arrays import Floats, Ints, distinct, no_ids, where
from mmoim.kernels.lanes.state import FAILED
from mmoim.problem.moves import kicked

_SHARES = {"start": 0.25, "kick": 0.25, "flood": 0.5}
_FIRST_GENERATION, _LARGEST_GENERATION, _GENERATIONS_SO_FAR = 24, 128, 64
_GENERATIONS_PER_VARIABLE = 50
_GROWTH = 3  # of the number of neighbours that are tried at once, while none is better
_AT_RANDOM = 4  # one more for so many, so that effects which look bad are checked too
_REMEMBERED = 1000  # ends of descents, and designs that wait for the flood


@dataclass(eq=False)
class _Walker:
    """A descent, one design's part of the flood, or a sample; and the points that it waits for.

    Attributes:
        goal: The weights of the objectives, in a descent.
        untried, tried: Numbers of its point's `neighbours`. It tries `n_at_once` more next.
        U, ids: Its request, and the results. Of the rows that it awaits, some are still `unsent`.
    """

    kind: str
    goal: Floats | None = None
    is_independent: bool = False
    point: int = LOST
    height: float = -np.inf
    neighbours: Neighbours | None = None
    n_at_once: int = 0
    n_spent: int = 0
    untried: Ints = field(default_factory=no_ids)
    tried: Ints = field(default_factory=no_ids)
    U: Floats = field(default_factory=lambda: np.empty((0, 0)))
    ids: Ints = field(default_factory=no_ids)
    awaited: Ints = field(default_factory=no_ids)
    unsent: Ints = field(default_factory=no_ids)


class Walk:
    def __init__(self, task: Task) -> None:
        self._task, self._levels = task, Values(task) if task.n_obj == 1 else Front(task)
        self._walkers: list[_Walker] = []
        self._effects: list[Effects] = []
        self._spent = dict.fromkeys([*_SHARES, "sample"], 0)
        self._hits, self._visits, self._n_starts = Counter[int](), Counter[int](), 0
        self._ends = self._dry = no_ids()
        self._newcomers: list[Ints] = []
        self._is_told = np.zeros(1, dtype=bool)

    def ask(self) -> Floats:
        size, parts = _FIRST_GENERATION, list[Floats]()
        if self._effects:
            size = min(self._task.spent // _GENERATIONS_SO_FAR, _LARGEST_GENERATION, self._ample)
        room = max(size - size % BATCH, BATCH)
        with np.errstate(all="ignore"):
            self._collect(are_all_taken=True)
            # The one that is furthest on goes first, or new ones would starve it.
            waiting = sorted(self._walkers, key=lambda one: one.n_spent)
            while room:
                walker = waiting.pop() if waiting else self._new_walker(room)
                rows, walker.unsent = walker.unsent[:room], walker.unsent[room:]
                parts.append(walker.U[rows])
                room -= len(rows)
        return np.vstack(parts)

    @property
    def _ample(self) -> int:
        """The largest generation with which the budget still allows long descents."""
        return self._task.budget // (_GENERATIONS_PER_VARIABLE * len(self._task.space.free))

    @property
    def _next_kind(self) -> str:
        return min(_SHARES, key=lambda kind: self._spent[kind] / _SHARES[kind])

    def _new_walker(self, room: int) -> _Walker:
        if not (self._effects and (walker := self._begin(self._next_kind))):
            walker = _Walker("sample", U=self._task.sample(min(room, BATCH)))
            walker.awaited = walker.unsent = np.arange(len(walker.U))
            walker.U = self._task.repair(walker.U)[0] if self._task.repair else walker.U
            walker.ids = np.full(len(walker.U), LOST)
        self._walkers.append(walker)
        return walker

    def _begin(self, kind: str) -> _Walker | None:
        """None if it has ended without a new point."""
        self._spent[kind] += 1  # or one that finds nothing new would keep its turn
        walker = _Walker(kind)
        if kind == "flood":
            walker.point = self._lowest_dry()
            U = self._scan(walker) if walker.point != LOST else None
        else:
            walker.goal, walker.is_independent = (
                self._goal(),
                kind == "start" or not len(self._ends),
            )
            U = self._task.sample(1) if walker.is_independent else self._kicked(walker.goal)
        return walker if self._go_on(walker, U) else None

    def _go_on(self, walker: _Walker, U: Floats | None) -> bool:
        """Until it ends, or asks for a new point that meets the cheap constraints."""
        while U is not None:
            repair = self._task.repair
            walker.U, is_met = repair(U) if repair else (U, np.ones(len(U), dtype=bool))
            walker.ids = np.where(is_met, self._told(self._task.history.find(walker.U)), LOST)
            walker.awaited = walker.unsent = where(is_met & (walker.ids == LOST))
            if count := len(walker.awaited):
                self._spent[walker.kind] += count
                walker.n_spent += count
                return True
            U = self._hear(walker)
        return False

    def _told(self, ids: Ints) -> Ints:
        return np.where(self._is_told[ids.clip(max=len(self._is_told) - 1)], ids, LOST)

    def _collect(self, *, are_all_taken: bool) -> None:
        """Let the walkers go on whose points are back. One that the run has not taken never is."""
        out = [walker for walker in self._walkers if not len(walker.unsent)]
        if not out:
            return
        found = self._task.history.find(np.vstack([walker.U[walker.awaited] for walker in out]))
        for walker, ids in zip(
            out, np.split(found, np.cumsum([len(w.awaited) for w in out])), strict=False
        ):
            walker.ids[walker.awaited] = told = self._told(ids)
            walker.awaited = walker.awaited[(told == LOST) & ((ids != LOST) | (not are_all_taken))]
            if not (len(walker.awaited) or self._go_on(walker, self._hear(walker))):
                self._walkers.remove(walker)

    def _hear(self, walker: _Walker) -> Floats | None:
        """Its next request, if it has one."""
        levels, ids = self._levels, walker.ids
        if walker.kind == "sample":
            levels.calibrate(ids)
            return None
        if walker.neighbours:
            walker.neighbours.hear(walker.tried, ids)
        if walker.goal is not None:
            heights = levels.heights(ids, walker.goal)
            if walker.point == LOST or heights.min() < walker.height:
                walker.point, walker.height = int(ids[heights.argmin()]), float(heights.min())
                if walker.height == FAILED:
                    return None
                is_known_end = len(walker.goal) == 1 and self._visits[walker.point]
                return self._end(walker) if is_known_end else self._scan(walker)
        return self._next_neighbours(walker)

    def _end(self, walker: _Walker) -> Floats | None:
        if walker.goal is not None:
            self._n_starts += walker.is_independent
            self._hits[walker.point] += walker.is_independent
            self._visits[walker.point] += 1
            if self._visits[walker.point] == 1:
                self._ends = self._lowest(np.append(self._ends, walker.point))
        return None

    def _goal(self) -> Floats:
        """A random weighted sum. The flood finds the trade-offs that none of those has."""
        if not isinstance(self._levels, Front):
            return np.ones(1)
        units = self._levels.axes()[1]
        return self._task.rng.dirichlet(np.ones(len(units))) / units

    def _lowest(self, ids: Ints, goal: Floats | None = None) -> Ints:
        """The lowest first, and equals in a random order."""
        ids = self._task.rng.permutation(ids)
        return ids[self._levels.heights(ids, goal).argsort(kind="stable")[:_REMEMBERED]]

    def _kicked(self, goal: Floats) -> Floats:
        """From one of the ends, and most often from the best."""
        space, rng, ends = self._task.space, self._task.rng, self._lowest(self._ends, goal)
        X = self._task.history.X[ends[[int(len(ends) ** rng.random() ** 2) - 1]]]
        name = list(space.combinatorial)[rng.integers(len(space.combinatorial))]
        own = space.slices[name]
        X[0, own] = kicked(space.combinatorial[name], X[0, own], rng)
        return space.hop(space.encode(X), 1 / len(space.free), rng)

    def _lowest_dry(self) -> int:
        """Take the best design whose neighbours the flood has not reached."""
        ids, self._newcomers = self._lowest(np.concatenate([self._dry, *self._newcomers])), []
        self._dry = ids[1:]
        return int(ids[0]) if len(ids) else LOST

    def _scan(self, walker: _Walker) -> Floats | None:
        """Begin to try those neighbours of its point that may be as good, the likeliest first."""
        walker.neighbours = Neighbours(self._task, self._effects, walker.point)
        changes, may_match = walker.neighbours.hopes(walker.goal)
        walker.n_at_once = n = max(
            BATCH, min(len(self._task.space.free) // 2, self._ample // BATCH)
        )
        may_match[changes.argpartition(n)[:n] if n < len(changes) else slice(None)] = True
        numbers = self._task.rng.permutation(np.flatnonzero(may_match))
        walker.untried = numbers[changes[numbers].argsort(kind="stable")]
        return self._next_neighbours(walker)

    def _next_neighbours(self, walker: _Walker) -> Floats | None:
        n, neighbours = walker.n_at_once, walker.neighbours
        if not (neighbours and len(walker.untried)):
            return self._end(walker)
        if walker.goal is None and n > _LARGEST_GENERATION and self._next_kind != walker.kind:
            self._newcomers.append(np.array([walker.point]))  # so large a flood goes on at its turn
            return None
        others = self._task.rng.integers(len(neighbours), size=n // _AT_RANDOM)
        walker.tried = distinct(np.append(walker.untried[:n], others))
        walker.untried, walker.n_at_once = walker.untried[n:], _GROWTH * n
        return neighbours.make(walker.tried)

    def tell(self, ids: Ints) -> None:
        task = self._task
        if len(self._is_told) <= task.history.count:
            self._is_told = np.append(self._is_told, np.zeros(task.history.count + 1, dtype=bool))
        self._is_told[ids] = True
        valid = ids[np.isfinite(task.history.violation[ids])]
        if len(valid):
            self._levels.update(valid)
        self._newcomers.append(valid)
        n_obj = task.history.F.shape[1]
        if len(valid) and not (self._effects and len(self._effects[0].miss) == n_obj):
            self._effects[:] = [Effects(one, n_obj) for one in task.space.combinatorial.values()]
        with np.errstate(all="ignore"):
            self._collect(are_all_taken=False)
        if earlier := task.evidence:
            task.evidence, self._n_starts = None, earlier.n_starts
            self._levels.calibrate(np.array(earlier.sample, dtype=np.int64))
            for one in earlier.optima:
                self._hits[one.point], self._visits[one.point] = one.hits, one.visits
            self._ends = np.array(list(self._visits), dtype=np.int64)

    def solutions(self) -> Ints:
        told = where(self._is_told)
        feasible = told[self._task.history.violation[told] == 0]
        return best_designs(self._task, self._levels, feasible) if len(feasible) else no_ids()

    def evidence(self) -> Evidence:
        return Evidence(
            n_points=int(where(self._is_told).max(initial=-1)) + 1,
            sample=self._levels.sample.tolist(),
            optima=[Finding(i, 0.0, self._hits[i], self._visits[i]) for i in self._ends.tolist()],
            n_starts=self._n_starts,
        )
