"""Jobs, and the scheduler that makes generations of their requests.

A job is a generator: it yields a `Request`, is sent the `Reply`, and so reads like its textbook.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.levels import LOST
from mmoim.algorithms.mmoim_plus.sets.steering import Steering
from mmoim.common.arrays import Floats, Ints, no_ids, where, without
from mmoim.problem.outputs import Vectors

BATCH = 8
"""A generation is a multiple of this, to fill a pool of workers."""

_MOST_OVERTAKEN = 256  # a point that so many later ones have overtaken is not waited for
_CORRECTIONS = 4  # how often a steered point that missed an equality is sent again


class Request(NamedTuple):
    """Points of the unit box.

    If `is_steered`, they may be moved towards the constraints. If `is_private`, they are only steps
    on a job's way, and no candidates for the answer.
    """

    U: Floats
    is_steered: bool = False
    is_private: bool = False


class Reply(NamedTuple):
    """`vectors` holds those that came with the points, by id. A point that was known has none."""

    ids: Ints
    vectors: dict[int, Vectors]


T = TypeVar("T")
Job = Generator[Request, Reply, T]


@dataclass(eq=False)
class Ticket:
    """What the scheduler knows of a job."""

    height: float = -np.inf
    is_urgent: bool = False
    n_spent: int = 0

    @property
    def priority(self) -> tuple[bool, float, int]:
        """Of equals, the one that is furthest on goes first, or new jobs would starve it."""
        return self.is_urgent, -self.height, self.n_spent


@dataclass(eq=False)
class _Round:
    """One request of a job, from its making until all its points are back."""

    job: Job[None]
    ticket: Ticket
    request: Request
    first_serial: int = 0
    n_back: int = 0
    reply: Reply = field(init=False)


class Scheduler:
    """Hands out the jobs' points, and matches results to their senders."""

    def __init__(self, task: Task, steering: Steering) -> None:
        self._task, self._steering = task, steering
        self._ready: list[_Round] = []
        self._out: list[_Round] = []
        self._unsent = self._awaited = np.empty((0, task.space.width))
        self._are_steered, self._serials = np.empty(0, dtype=bool), no_ids()
        self._refused, self._is_told = no_ids(), np.empty(0, dtype=bool)
        self._n_sent = self._n_back = 0

    def __getstate__(self) -> dict[str, Any]:
        """A generator cannot be copied, so a copy has no jobs."""
        return vars(Scheduler(self._task, self._steering)) | {"_is_told": self._is_told}

    @property
    def n_awaited(self) -> int:
        return len(self._serials)

    @property
    def all_told(self) -> Ints:
        return np.flatnonzero(self._is_told)

    def told(self, U: Floats) -> Ints:
        """The ids of the points whose results have been collected, and else LOST."""
        ids = self._task.history.find(U)
        return np.where(self._is_told[ids.clip(max=len(self._is_told) - 1)], ids, LOST)

    def start(self, job: Job[None], ticket: Ticket | None = None) -> None:
        self._resume(job, ticket or Ticket(), None)

    def _resume(self, job: Job[None], ticket: Ticket, reply: Reply | None) -> None:
        try:
            request = next(job) if reply is None else job.send(reply)
        except StopIteration:
            return
        ticket.n_spent += len(request.U)
        self._ready.append(_Round(job, ticket, request))

    def depart(self, size: int, start_a_job: Callable[[int], bool]) -> Floats:
        """The next `size` points. While some are missing, `start_a_job` is told how many.

        It may decline once there is a batch. The generation is then smaller.
        """
        self._ready.sort(key=lambda one: one.ticket.priority)
        parts, flags, count = [self._unsent], [self._are_steered], len(self._unsent)
        while count < size:
            if not self._ready:
                if not start_a_job(size - count):
                    size = count - count % BATCH
                continue
            one = self._ready.pop()
            U, is_steered, _ = one.request
            one.first_serial, one.reply = self._n_sent + count, Reply(np.full(len(U), LOST), {})
            self._out.append(one)
            parts.append(U)
            flags.append(np.full(len(U), is_steered))
            count += len(U)
        U, are_steered = np.concatenate(parts), np.concatenate(flags)
        self._unsent, self._are_steered = U[size:], are_steered[size:]
        U, rows, repair = U[:size], where(are_steered[:size]), self._task.repair
        if len(rows) and self._steering.is_ready:
            U[rows] = self._steering.steer(repair(U[rows])[0] if repair else U[rows])
        serials, self._n_sent = self._n_sent + np.arange(size), self._n_sent + size
        if repair:
            U, is_met = repair(U)
            self._refused = np.append(self._refused, serials[~is_met])  # the run leaves these out
        self._awaited = np.concatenate([self._awaited, U])
        self._serials = np.concatenate([self._serials, serials])
        return U

    def collect(self, news: Ints) -> tuple[Ints, Ints]:
        """Let the jobs go on whose points are all back.

        Returns the `news` that none asked for, and those that are private.
        """
        history = self._task.history
        if len(self._is_told) <= history.count:
            self._is_told = np.append(self._is_told, np.zeros(history.count + 1, dtype=bool))
        self._is_told[news] = True
        if not len(self._serials):
            return news, no_ids()
        ids = self.told(self._awaited)
        is_back = (ids != LOST) | (self._serials < self._n_back - _MOST_OVERTAKEN)
        if len(self._refused):
            is_back |= np.isin(self._serials, self._refused)
            self._refused = no_ids()
        ids, serials = ids[is_back], self._serials[is_back]
        self._awaited, self._serials = self._awaited[~is_back], self._serials[~is_back]
        self._n_back += len(ids)
        rounds, self._out, private = self._out, [], [no_ids()]
        cuts = [*serials.searchsorted([one.first_serial for one in rounds]).tolist(), len(ids)]
        for one, first, last in zip(rounds, cuts, cuts[1:], strict=False):
            own = ids[first:last]
            one.reply.ids[serials[first:last] - one.first_serial] = own
            one.n_back += last - first
            if one.request.is_private:
                private.append(own)
            if vectors := history.vectors:
                one.reply.vectors.update({i: vectors[i] for i in own.tolist() if i in vectors})
            if one.n_back < len(one.reply.ids):
                self._out.append(one)
            else:
                self._resume(one.job, one.ticket, one.reply)
        hidden = np.concatenate(private)
        return without(news, ids[ids != LOST]), hidden[hidden != LOST]


def evaluated(U: Floats, *, is_private: bool = False) -> Job[Ints]:
    """The ids of some points."""
    return (yield Request(U, is_private=is_private)).ids


def steered(
    U: Floats, task: Task, steering: Steering, charge: Callable[[int], None] | None = None
) -> Job[Ints]:
    """The same for points that may be moved, and are sent again while they miss an equality.

    `charge` is told how many are.
    """
    ids = (yield Request(U, is_steered=True)).ids
    for _ in range(_CORRECTIONS if steering.is_ready else 0):
        if not len(rows := where(steering.misses_an_equality(ids) & (ids != LOST))):
            break
        if charge:
            charge(len(rows))
        ids[rows] = (yield Request(task.history.U[ids[rows]], is_steered=True)).ids
    return ids
