"""The search of a finite space with orders or subsets, in which there are moves but no slopes.

It is an iterated local search (Lourenço, Martin and Stützle 2003), beside a flood from the best
designs outwards. With several objectives that is Pareto local search (Paquete et al. 2004).
"""

from collections import Counter

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.evidence import Evidence, Finding
from mmoim.algorithms.mmoim_plus.front import Front
from mmoim.algorithms.mmoim_plus.levels import FAILED, THE_OBJECTIVE, Goal, Values
from mmoim.algorithms.mmoim_plus.sets.steering import Steering
from mmoim.algorithms.mmoim_plus.walks.answer import best_designs
from mmoim.algorithms.mmoim_plus.walks.jobs import BATCH, LOST, Job, Scheduler, Ticket, evaluated
from mmoim.algorithms.mmoim_plus.walks.neighbours import Effects, Neighbours
from mmoim.common.arrays import Floats, Ints, distinct, no_ids
from mmoim.problem.moves import kicked

_SHARES = {"start": 0.25, "kick": 0.25, "flood": 0.5}
_FIRST_GENERATION, _LARGEST_GENERATION, _GENERATIONS_SO_FAR = 24, 128, 64
_GENERATIONS_PER_VARIABLE = 50
_GROWTH = 3  # of the number of neighbours that are tried at once, while none is better
_AT_RANDOM = 4  # one more for so many, so that effects which look bad are checked too
_REMEMBERED = 1000  # ends of descents, and designs that wait for the flood


class Walk:
    def __init__(self, task: Task) -> None:
        self._task, self._levels = task, Values(task) if task.n_obj == 1 else Front(task)
        self._scheduler = Scheduler(task, Steering(task))
        self._effects: list[Effects] = []
        self._spent = dict.fromkeys(_SHARES, 0)
        self._hits, self._visits, self._n_starts = Counter[int](), Counter[int](), 0
        self._ends = self._dry = no_ids()
        self._newcomers: list[Ints] = []
        self._has_news = False

    def ask(self) -> Floats:
        if not self._has_news:  # points that were known already are never told
            self.tell(no_ids())
        self._has_news, size = False, _FIRST_GENERATION
        if self._effects:
            size = min(self._task.spent // _GENERATIONS_SO_FAR, _LARGEST_GENERATION, self._ample)
        with np.errstate(all="ignore"):
            return self._scheduler.depart(max(size - size % BATCH, BATCH), self._start_a_job)

    @property
    def _ample(self) -> int:
        """The largest generation with which the budget still allows long descents."""
        return self._task.budget // (_GENERATIONS_PER_VARIABLE * len(self._task.space.free))

    @property
    def _next_kind(self) -> str:
        return min(_SHARES, key=lambda kind: self._spent[kind] / _SHARES[kind])

    def _start_a_job(self, room: int) -> bool:
        ticket = Ticket()
        if self._effects:
            self._scheduler.start(self._job(kind := self._next_kind), ticket)
            self._spent[kind] += 1  # or one that finds nothing new would keep its turn
        if not ticket.n_spent:
            self._scheduler.start(self._sample(min(room, BATCH)))
        return True

    def _sample(self, n: int) -> Job[None]:
        self._levels.calibrate((yield from evaluated(self._task.sample(n))))

    def _job(self, kind: str) -> Job[None]:
        if kind == "flood":
            if (point := self._lowest_dry()) != LOST:
                yield from self._scan(point, kind)
            return
        goal, is_kicked = self._goal(), kind == "kick" and len(self._ends) > 0
        start = self._kicked(goal) if is_kicked else self._task.sample(1)
        (point,) = (yield from self._evaluated(start, kind)).tolist()
        if (height := self._levels.height(point, goal)) == FAILED:
            return
        while not (goal is THE_OBJECTIVE and self._visits[point]):  # which is a known end
            if not (better := (yield from self._scan(point, kind, goal, height))):
                break
            point, height = better
        self._n_starts += not is_kicked
        self._hits[point] += not is_kicked
        self._visits[point] += 1
        if self._visits[point] == 1:
            self._ends = self._lowest(np.append(self._ends, point))

    def _goal(self) -> Goal:
        """A random weighted sum. The flood finds the trade-offs that none of those has."""
        if (usual := self._levels.goal_from(LOST)) is THE_OBJECTIVE:
            return usual
        weights = usual.weights.sum(axis=1) * self._task.rng.dirichlet(np.ones(len(usual.weights)))
        return Goal(weights[:, np.newaxis], np.zeros(1))

    def _lowest(self, ids: Ints, goal: Goal | None = None) -> Ints:
        """The lowest first, and equals in a random order."""
        ids = self._task.rng.permutation(ids)
        return ids[self._levels.heights(ids, goal).argsort(kind="stable")[:_REMEMBERED]]

    def _kicked(self, goal: Goal) -> Floats:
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

    def _scan(
        self, point: int, kind: str, goal: Goal | None = None, height: float = -np.inf
    ) -> Job[tuple[int, float] | None]:
        """Try the neighbours that may be as good. Stop at one that is below a height for a goal."""
        levels, rng = self._levels, self._task.rng
        neighbours = Neighbours(self._task, self._effects, point)
        changes, may_match = neighbours.hopes(goal)
        n = max(BATCH, min(len(self._task.space.free) // 2, self._ample // BATCH))
        may_match[changes.argpartition(n)[:n] if n < len(changes) else slice(None)] = True
        numbers = rng.permutation(np.flatnonzero(may_match))
        numbers = numbers[changes[numbers].argsort(kind="stable")]
        while len(numbers):
            if goal is None and n > _LARGEST_GENERATION and self._next_kind != kind:
                self._newcomers.append(np.array([point]))  # so large a flood goes on at its turn
                break
            others = rng.integers(len(neighbours), size=n // _AT_RANDOM)
            some, numbers, n = np.append(numbers[:n], others), numbers[n:], _GROWTH * n
            ids = yield from self._evaluated(neighbours.make(some := distinct(some)), kind)
            neighbours.hear(some, ids)
            if goal is not None and (heights := levels.heights(ids, goal)).min() < height:
                return int(ids[heights.argmin()]), float(heights.min())
        return None

    def _evaluated(self, U: Floats, kind: str) -> Job[Ints]:
        """What is known, or breaks a cheap constraint, takes no place in a generation."""
        U, is_met = self._task.repair(U) if self._task.repair else (U, np.ones(len(U), dtype=bool))
        ids = np.where(is_met, self._scheduler.told(U), LOST)
        if len(rows := np.flatnonzero(is_met & (ids == LOST))):
            self._spent[kind] += len(rows)
            ids[rows] = yield from evaluated(U[rows])
        return ids

    def tell(self, ids: Ints) -> None:
        task, self._has_news = self._task, True
        valid = ids[np.isfinite(task.history.violation[ids])]
        for at in range(0, len(valid), _REMEMBERED):
            self._levels.update(valid[at : at + _REMEMBERED])
        self._newcomers.append(valid)
        n_obj = task.history.F.shape[1]
        if len(valid) and not (self._effects and len(self._effects[0].miss) == n_obj):
            self._effects[:] = [Effects(one, n_obj) for one in task.space.combinatorial.values()]
        with np.errstate(all="ignore"):
            self._scheduler.collect(ids)
        if earlier := task.evidence:
            task.evidence, self._n_starts = None, earlier.n_starts
            self._levels.calibrate(np.array(earlier.sample, dtype=np.int64))
            for one in earlier.optima:
                self._hits[one.point], self._visits[one.point] = one.hits, one.visits
            self._ends = np.array(list(self._visits), dtype=np.int64)

    def solutions(self) -> Ints:
        told = self._scheduler.all_told
        feasible = told[self._task.history.violation[told] == 0]
        return best_designs(self._task, self._levels, feasible) if len(feasible) else no_ids()

    def evidence(self) -> Evidence:
        return Evidence(
            n_points=int(self._scheduler.all_told.max(initial=-1)) + 1,
            sample=self._levels.sample.tolist(),
            optima=[Finding(i, 0.0, self._hits[i], self._visits[i]) for i in self._ends.tolist()],
            n_starts=self._n_starts,
        )
