"""Following a valley of equal values, by descents from predicted starts (Allgower and Georg 1990).

A descent that ends at the valley's value, near its start, leaves a *knot*. One that ends at that
value elsewhere only shows the way, and is made again with a shorter step.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.lanes.archive import ROW, Archive
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning
from mmoim.common.arrays import Floats, Ints, where

_RETRIES = 4
_SIDE_TRIES = 3


class Step(NamedTuple):
    """From a row of the archive, along a unit vector.

    Attributes:
        is_guess: The way is a random one, so its end cannot be a knot.
        target: A row of another optimum that it is heading for, or -1.
    """

    row: int
    way: Floats
    length: float
    is_guess: bool = False
    target: int = -1
    n_tries: int = 0


class Valleys:
    def __init__(self, task: Task, chart: Chart, archive: Archive, tuning: Tuning) -> None:
        self._task, self._chart, self._archive, self._tuning = task, chart, archive, tuning
        self.waiting: list[Step] = []
        self._n_optima, self._sides, self._aimed = 0, Counter[int](), set[tuple[int, int]]()
        self._links: list[tuple[int, int]] = []
        self._thickness: dict[int, float] = {}

    def thickness(self, row: int) -> float:
        """By how much a knot's value may differ from that of its valley."""
        optimum = int(self._archive.rows["optimum"][row])
        return 10 * float(self._archive.rows["error"][optimum]) + self._thickness.get(row, 0.0)

    def goal(self, row: int) -> float:
        return float(self._archive.merits[self._archive.rows["optimum"][row]]) + self.thickness(row)

    def _equals(self, row: int) -> Ints:
        archive, errors = self._archive, self._archive.rows["error"]
        gaps = abs(archive.merits - archive.merits[row])
        return where((gaps <= 2 * self.thickness(row) + 10 * errors) & ~archive.rows["is_rough"])

    def on_a_link(self, row: int) -> int:
        """The knot of a link that an end lies on, or -1."""
        if not self._links:
            return -1
        archive, ends = self._archive, np.array(self._links)
        ends = ends[np.isin(ends[:, 0], self._equals(row))]
        ways, links = (self._chart.ways(archive.places[ends[:, 0]], to) for to in (archive.places[row], archive.places[ends[:, 1]]))
        squares = np.square(links).sum(axis=1) + 1e-300
        along = ((ways * links).sum(axis=1) / squares).clip(0, 1)
        misses = np.square(ways - along[:, np.newaxis] * links).sum(axis=1) / squares
        is_on = misses.min(initial=np.inf) < (self._tuning.miss / 2) ** 2
        return int(ends[misses.argmin(), 0]) if is_on else -1

    def examine(self, row: int) -> bool:
        """Hear of a new optimum. True if it may be part of a valley that is known.

        A valley gives a new one at every descent. So until one is known, ever fewer are tried.
        """
        self._n_optima += 1
        if is_doubted := bool(self._archive.rows["is_knot"][self._equals(row)].any()):
            self._head_for_another(row, self._tuning.shortest_link, is_guess=True)
        elif self._n_optima.bit_count() == 1:
            self._guess(row, self._tuning.shortest_link)
        return is_doubted

    def _guess(self, row: int, length: float, across: Floats | None = None) -> None:
        way = np.zeros(len(self._chart.variables))
        way[: self._chart.n_real] = self._task.rng.standard_normal(self._chart.n_real)
        way *= self._chart.frame.matters
        if across is not None:
            way -= (way @ across) * across
        # From a bound, only the way inwards leads anywhere.
        z = self._archive.places[row]
        way *= np.where(self._chart.clipped(z + length * way) == z, -1, 1)
        if (norm := np.linalg.norm(way)) > 1e-9:
            self.waiting.append(Step(row, way / norm, length, is_guess=True))

    def _head_for_another(self, row: int, length: float, *, is_guess: bool = False) -> bool:
        """For the nearest equal end that is not known to be linked with this one."""
        archive, rows, optima = self._archive, self._equals(row), self._archive.rows["optimum"]
        rows = rows[optima[rows] != optima[row]]
        gaps = self._chart.gaps(archive.places[row], archive.places[rows])
        if gaps.min(initial=np.inf) == np.inf:
            return False
        target, gap = int(rows[gaps.argmin()]), gaps.min()
        way = self._chart.ways(archive.places[row], archive.places[target]) / (gap or 1)
        self.waiting.append(Step(row, way, min(length, 0.6 * gap), is_guess, target))
        return True

    def take(self, n: int) -> tuple[list[Step], Floats]:
        """Steps that still lead somewhere new, and their starts."""
        archive, optima, taken, starts = self._archive, self._archive.rows["optimum"], [], []
        while self.waiting and len(taken) < n:
            step = self.waiting.pop(0)
            z = self._chart.clipped(archive.places[step.row] + step.length * step.way)
            if step.target >= 0:
                is_new = optima[step.target] != optima[step.row]
            else:
                gaps = self._chart.gaps(z, archive.places[optima == optima[step.row]])
                is_new = gaps.min() > (0.1 if step.is_guess else 0.55) * step.length
            if is_new and archive.is_wanted[step.row]:
                taken.append(step)
                starts.append(z)
        return taken, np.reshape(starts, (len(taken), len(self._chart.variables)))

    def hear(self, step: Step, start: Floats, end: Floats, point: int, merit: float) -> None:
        archive, chart, tuning = self._archive, self._chart, self._tuning
        origin, is_level = archive.places[step.row], abs(merit - archive.merits[archive.rows["optimum"][step.row]]) <= self.thickness(step.row)
        way, miss = chart.ways(origin, end), np.linalg.norm(chart.ways(start, end))
        length = float(np.linalg.norm(way))
        if not is_level or length < 0.02 * step.length / chart.n_real**0.5:
            if not step.is_guess and step.n_tries < _RETRIES:  # the valley bends, or ends
                self.waiting.append(step._replace(length=step.length / 3, n_tries=step.n_tries + 2))
            elif step.target >= 0:
                self._give_up(step)
            return
        if step.is_guess or miss > tuning.miss * step.length:
            if step.n_tries < _RETRIES:
                shorter = 0.6 * (step.length if step.is_guess else min(step.length, length))
                self.waiting.append(Step(step.row, way / length, shorter, False, step.target, step.n_tries + 1))
            elif step.target >= 0:
                self._give_up(step)
            return
        new = np.zeros(1, ROW)
        new["point"], new["error"], new["is_knot"] = point, archive.rows["error"][step.row], True
        (row,) = archive.add(new, end[np.newaxis], np.array([merit])).tolist()
        archive.merge(row, step.row)
        self._thickness[row] = self._thickness.get(step.row, 0.0)
        self._links.append((step.row, row))
        longer = length * float(np.clip((tuning.miss / 2 * length / (miss + 1e-300)) ** 0.5, 0.7, 3))
        self._go_on(step, row, way / length, min(longer, tuning.longest_link))

    def _give_up(self, step: Step) -> None:
        rows = self._archive.rows
        if not rows["is_knot"][step.row]:  # it may lie in a valley of its own
            rows["is_doubted"][step.row] = False
            self._guess(step.row, self._tuning.shortest_link)

    def _go_on(self, step: Step, row: int, way: Floats, length: float) -> None:
        archive, rows = self._archive, self._archive.rows
        others = self._equals(row)
        others = others[rows["optimum"][others] != rows["optimum"][row]]
        ways = self._chart.ways(archive.places[row], archive.places[others])
        gaps, along = self._chart.gaps(archive.places[row], archive.places[others]), ways @ way
        # An end that lies on this link, or straight ahead within its length, is of this valley.
        is_met = (gaps <= step.length) & (gaps**2 - along**2 <= (self._tuning.miss * step.length) ** 2)
        for other in others[is_met].tolist():
            archive.merge(*((row, other) if rows["optimum"][other] < rows["optimum"][row] else (other, row)))
            rows["is_knot"][other], rows["is_doubted"][rows["optimum"] == rows["optimum"][row]] = True, False
            self._links.append((row, other))
        is_first, rows["is_knot"][step.row] = not rows["is_knot"][step.row], True
        if step.target >= 0 and rows["optimum"][step.target] != rows["optimum"][row]:
            target = archive.places[[step.target]]
            gap, before = (self._chart.gaps(archive.places[one], target)[0] for one in (row, step.row))
            if gap < before - step.length / 10:
                to = self._chart.ways(archive.places[row], target[0]) / gap
                is_aligned = to @ way > 1 - self._tuning.miss**2 / 2
                self.waiting.append(Step(row, to, min(length, 0.6 * gap), not is_aligned, step.target))
                return
            rows["is_doubted"][rows["optimum"] == rows["optimum"][row]] = False
        if rows["is_knot"].sum() > 2 * self._task.size and step.target < 0:
            return
        self.waiting.append(Step(row, way, length))
        if is_first:
            self.waiting.append(Step(step.row, -way, length))
        optimum = int(rows["optimum"][row])
        if is_first or (optimum, -1) not in self._aimed:
            self._aimed.add((optimum, -1))
            self._head_for_another(row, length, is_guess=True)
        if length > self._tuning.longest_link / 2 and self._sides[optimum] < _SIDE_TRIES and self._chart.n_real > 1:
            self._sides[optimum] += 1
            self._guess(row, length / 2, way)

    def note_rise(self, step: Step, rise: float) -> None:
        """A start beside the valley shows how much its values rise nearby."""
        if step.is_guess and step.row not in self._thickness and 0 <= rise < np.inf:
            self._thickness[step.row] = 1e-9 * rise
