"""The pool and its cloning, for the parts of Pareto sets that cannot be traced."""

import numpy as np

from mmoim.algorithms.mmoim_plus.cloning.choice import choose
from mmoim.algorithms.mmoim_plus.cloning.moves import Moves
from mmoim.algorithms.mmoim_plus.cloning.pool import LEAST_POOL, PROMINENCE, Pool
from mmoim.algorithms.mmoim_plus.descents.context import Context
from mmoim.algorithms.mmoim_plus.descents.hills import is_parted
from mmoim.algorithms.mmoim_plus.front import BAND, Front
from mmoim.algorithms.mmoim_plus.jobs import LOST, Job
from mmoim.algorithms.mmoim_plus.tracing import Tracer
from mmoim.common.arrays import Ints, distinct, no_ids, thinned, without

_LEAST_SHARE, _MOST_SHARE = 0.02, 0.35  # of a generation, while descents still start
_PROBE_SHARE = 0.15  # of the clones
_OPEN_BY = 0.2  # after this share of the budget, a front of one point is suspect
_LEAST_PARENTS, _OFFERED_AT_ONCE, _HEARD_PER_SOLUTION = 4, 512, 100
_EXPLAINED = 2  # spacings from a traced point
_LATEST_OPTIMA = 300


class Cloning:
    """It gets the larger a share of the budget, the more of the pool no trace explains."""

    def __init__(self, context: Context, front: Front, tracer: Tracer) -> None:
        self._context, self._task, self._front, self._tracer = context, context.task, front, tracer
        self.pool = Pool(context.task, front)
        self._moves = Moves(context.task, front, self.pool)
        self._next_best = self._traced = self.unexplained = no_ids()
        self._heard: list[Ints] = [no_ids()]
        self._newcomers: list[Ints] = []
        self._optima: list[Ints] = []
        self._results: list[tuple[Ints, Ints]] = []
        self._owed = self._owed_to_probes = 0.0

    def offer_optima(self, ids: Ints) -> None:
        self._optima.append(ids)

    def offer_traced(self, ids: Ints) -> None:
        self._traced = np.concatenate([self._traced, ids])
        self._newcomers.append(ids)

    def hear(self, newcomers: Ints, *, are_outsiders: bool = False) -> None:
        if are_outsiders:
            self.pool.adopt(newcomers)
        self._newcomers.append(newcomers)

    def update(self, *, at_once: bool = False) -> None:
        """Let the pool see what has come. Few points can wait, since each look has its price."""
        if not (at_once or self._results or sum(map(len, self._newcomers)) > LEAST_POOL):
            return
        pool, optima = self.pool, np.concatenate([no_ids(), *self._optima])
        ids = distinct(np.concatenate([optima, *self._newcomers]))
        self._heard.append(ids)
        for at in range(0, len(ids), _OFFERED_AT_ONCE):
            pool.offer(ids[at : at + _OFFERED_AT_ONCE], optima if not at else no_ids())
        for clones, moves in self._results:
            self._moves.hear(clones, moves)
        self._newcomers, self._optima, self._results = [], [], []
        self._keep_the_next_best(ids)
        self.unexplained = pool.ids
        if len(self._traced) and len(pool.ids):
            others = without(pool.ids, self._traced)
            places = map(self._front.places, (others, thinned(self._traced, 1000)))
            apart = self._front.nearest(*places)[1]
            self.unexplained = others[apart > _EXPLAINED * pool.spacing]

    def _keep_the_next_best(self, newcomers: Ints) -> None:
        """They fill a pool that is too small to breed from."""
        front, room = self._front, max(LEAST_POOL - len(self.pool.ids), 0)
        ids = distinct(np.append(self._next_best, newcomers)) if room else no_ids()
        ids = np.sort(without(ids, self.pool.ids))
        self._next_best = ids[np.argsort(front.heights(ids), kind="stable")[:room]]

    @property
    def need(self) -> float:
        """From 0 to 1."""
        if self._front.is_point:
            return 0.5
        return min(3 * len(self.unexplained) / max(len(self.pool.ids), 1), 1)

    def jobs(self, generation: int, need: float, *, is_alone: bool) -> list[Job[None]]:
        """Its part of the next generation, or all of it."""
        share = _LEAST_SHARE + (_MOST_SHARE - _LEAST_SHARE) * need
        self._owed = (
            max(self._owed, 0) + generation if is_alone else self._owed + generation * share
        )
        parents = np.concatenate([self.pool.ids, self._next_best])
        if len(parents) < _LEAST_PARENTS or (self._owed < 8 and not is_alone):
            return []
        n, self._owed = min(int(self._owed), generation), 0.0
        self._owed_to_probes = min(self._owed_to_probes, 3) + _PROBE_SHARE * n
        doubts = self.pool.take_doubts(int(self._owed_to_probes // 3))
        self._owed_to_probes -= 3 * len(doubts)
        clones = self._clone(max(n - 3 * len(doubts), 1), parents)
        return [*(self._appeal(*doubt) for doubt in doubts), clones]

    def _clone(self, n: int, parents: Ints) -> Job[None]:
        task, optima = self._task, self._context.archive.optima[-_LATEST_OPTIMA:]
        ends = np.array([optimum.point for optimum in optima], dtype=np.int64)
        if self._front.is_point and self._front.leader != LOST and task.progress > _OPEN_BY:
            # On a concave front every descent can end in one corner, and other values lead out.
            ends = np.concatenate([ends, self._front.sample[: len(ends) + 1]])
        U, moves = self._moves.clones(n, parents, ends)
        ids = yield from self._context.steered(self._tracer.as_traced(U), self._charge)
        self._results.append((ids, moves))

    def _charge(self, n_sent_again: int) -> None:
        self._owed -= n_sent_again

    def _appeal(self, point: int, rival: int) -> Job[None]:
        front = self._front
        # The front has gaps, so the lags of two trade-offs differ by a little even on a plateau.
        gains = np.diff(front.scaled(np.array([rival, point])), axis=0)
        error = PROMINENCE * front.height(point) + min(np.ptp(gains) / 2, BAND[0])
        if (yield from is_parted(self._context, point, rival, error)):
            self.pool.restore(np.array([point]), np.array([rival]))

    def solutions(self, traced: Ints) -> Ints:
        task = self._task
        waiting = np.concatenate([*self._heard, *self._newcomers, *self._optima])
        heard = distinct(
            np.concatenate([waiting[-_HEARD_PER_SOLUTION * max(task.size, 100) :], traced])
        )
        heard = without(heard, without(self._traced, traced))
        return choose(task, self._front, self.pool, heard, traced, self._tracer)
