"""Evaluations that ask something of an optimum, or of the function, and are part of no descent."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.lanes.archive import Archive
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.levels import EQUAL, Levels, rounding
from mmoim.common.arrays import Bools, Floats, Ints, where
from mmoim.kernels.lanes.state import FAILED

# The middle of the way is avoided: on a lattice, it is another optimum.
ON_THE_WAY = np.array([[0.02], [0.3], [0.62]])
_UP_THE_DECADES = np.array([0.003, 0.03, 0.1, 0.2, 0.3, 0.4, 0.55, 0.7, 0.85])  # shares of a range
_A_RIPPLE = 1e-5  # between ends so close, a solver's error makes hills that no line of points shows
_CHANGES = (12, 48)  # of each variable: enough for the analysis to measure its importance too
_MOST_SHARE = 0.05  # of the budget


class Results(NamedTuple):
    """What came of a probe's points. `jacobian` is the user's at the first."""

    ids: Ints
    Z: Floats
    values: Floats
    jacobian: Floats


@dataclass
class HillTest:
    """Does the way from a new end to its nearest equal lead uphill (Ursem 1999)?

    Far down a logarithmic scale a variable has next to no slope, even at no optimum. So such
    variables are raised too, by growing steps.
    """

    row: int
    other: int
    n_raised: int = 0

    def points(self, chart: Chart, archive: Archive, task: Task, home: Floats) -> Floats:
        space, z = task.space, archive.places[self.row]
        x = task.history.X[archive.rows["point"][self.row]]
        flat = where((space.logarithmic & (100 * x < space.upper))[chart.reals])
        raised = z + np.eye(len(z))[flat, np.newaxis] * _UP_THE_DECADES[:, np.newaxis]
        self.n_raised = len(flat)
        way = z + ON_THE_WAY * chart.ways(z, home) if self.other >= 0 else np.empty((0, len(z)))
        return chart.clipped(np.vstack([way, raised.reshape(-1, len(z))]))

    def lower_point(self, ids: Ints, levels: Levels, archive: Archive) -> int:
        """One that a raised variable reaches before the value rises; else -1."""
        ids = ids[len(ids) - self.n_raised * len(_UP_THE_DECADES) :].reshape(
            -1, len(_UP_THE_DECADES)
        )
        merits, own = levels.heights(ids.ravel()).reshape(ids.shape), archive.merits[self.row]
        error = archive.rows["error"][self.row] + rounding(own)
        merits[(merits > own + error).cumsum(axis=1) > 0] = np.inf
        return int(ids.flat[merits.argmin()]) if merits.min(initial=np.inf) < own - error else -1

    def is_parted(self, ids: Ints, levels: Levels, archive: Archive) -> bool:
        ends = archive.merits[[self.row, self.other]]
        merits = levels.heights(ids[: len(ON_THE_WAY)], is_lenient=True)
        error = archive.rows["error"][[self.row, self.other]].min()
        if abs(np.diff(archive.places[[self.row, self.other]], axis=0)).max() < _A_RIPPLE:
            error += EQUAL * abs(ends[0])
        return self.other < 0 or has_a_hill(np.array([ends[0], *merits, ends[1]]), error)


def has_a_hill(way: Floats, error: float) -> bool:
    """Whether these merits rise anywhere, from the higher end to the lower (Ursem 1999).

    One failed probe may be an accident, and so only failures all the way are a hill.
    """
    way = way[way < FAILED][:: 1 if way[0] >= way[-1] else -1]
    return len(way) <= 2 or not np.diff(way).max() <= error + rounding(way[0])


@dataclass
class IdleTest:
    """Random values of some variables at an optimum: each on its own, or all `together`."""

    row: int
    variables: Ints
    together: bool = False


@dataclass
class IdleVariables:
    """Those that change nothing, along which every descent ends somewhere else."""

    task: Task
    levels: Levels
    archive: Archive
    is_idle: Bools = field(init=False)
    first: int = -1
    """The row at which all were moved."""
    is_known: bool = False
    n_sent: int = 0

    def __post_init__(self) -> None:
        self.is_idle = np.zeros(len(self.task.space.names), dtype=bool)

    @property
    def names(self) -> list[str] | None:
        return [self.task.space.names[j] for j in where(self.is_idle)] if self.is_known else None

    def test_for(self, row: int) -> IdleTest | None:
        """All variables at a new best value; at its equals, the idle ones."""
        space, task = self.task.space, self.task
        if self.first >= 0 and self.archive.is_best[self.archive.rows["optimum"][self.first]]:
            is_due = self.is_idle.any() and self.n_sent <= _MOST_SHARE * task.budget
            return IdleTest(row, where(self.is_idle), together=True) if is_due else None
        tried = space.free[~space.is_combinatorial[space.free]]
        cost = max(self.n_sent * task.budget / max(task.spent, 1), self._changes() * len(tried))
        if len(space.free) < 2 or not len(tried) or cost > _MOST_SHARE * task.budget:
            return None
        self.first = row
        return IdleTest(row, tried)

    def _changes(self) -> int:
        return int(
            np.clip(_MOST_SHARE / 3 * self.task.budget / len(self.task.space.free), *_CHANGES)
        )

    def points(self, test: IdleTest) -> Floats:
        """In the unit box."""
        task = self.task
        moved = test.variables.repeat(self._changes())[:, np.newaxis]
        moved = np.tile(test.variables, (_CHANGES[0], 1)) if test.together else moved
        self.n_sent += len(moved)
        is_moved = (task.space.owners == moved[..., np.newaxis]).any(axis=1)
        return np.where(
            is_moved, task.sample(len(moved)), task.history.U[self.archive.rows["point"][test.row]]
        )

    def hear(self, test: IdleTest, ids: Ints) -> IdleTest | None:
        """Returns a further test, if the idle variables together were not so here."""
        rows = self.archive.rows
        are_idle = self.levels.are_idle(
            rows["point"][test.row], ids.reshape(1 if test.together else len(test.variables), -1)
        )
        if test.together and not are_idle[0]:
            return IdleTest(test.row, test.variables)
        if test.row == self.first:
            self.is_idle[:], self.is_known = False, True
        self.is_idle[test.variables] = are_idle
        rows["is_tried"][rows["optimum"][test.row]] = True
        self.levels.set_free(self.is_idle[self.task.space.owners])
        return None
