"""Following valleys of equal values, by descents from predicted starts (Allgower and Georg 1990).

Such a *step* starts between two equal ends, or beyond one. If it ends at their value and near its
start, all are *knots* of one valley. If it ends at that value elsewhere, the way there is bisected.
"""

import heapq
from typing import NamedTuple

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.lanes.archive import ROW, Archive
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning
from mmoim.common.arrays import Floats, Ints, where

_BETWEEN = 0.45  # the very middle may be a ridge, or on a lattice another optimum
_FILLED_AT_ONCE = 4
_CLEAR = 1e4  # times an end's error
_PROGRESS = 0.85  # a bisection leaves at most this share of a gap


class Step(NamedTuple):
    """From a row of the archive, by an offset.

    Attributes:
        other: The row that the offset leads towards, or -1.
        is_guess: The offset is a random one, so that the step is expected to miss.
        for_row: If this step fails, that row has no link with its nearest equal; or -1.
        is_filling: The two rows are known to be of one valley.
    """

    row: int
    offset: Floats
    other: int = -1
    is_guess: bool = False
    for_row: int = -1
    is_filling: bool = False

    @property
    def length(self) -> float:
        return float(np.sqrt(self.offset @ self.offset))


class Valleys:
    def __init__(self, task: Task, chart: Chart, archive: Archive, tuning: Tuning) -> None:
        self._task, self._chart, self._archive, self._tuning = task, chart, archive, tuning
        self.waiting: list[Step] = []
        self._passed: set[tuple[int, int, bool]] = set()
        self.links: list[tuple[float, int, int]] = []  # a heap, with the longest first
        self._n_optima, self._tried = 0, set[tuple[int, int, int]]()

    @property
    def _crowding(self) -> float:
        """The wanted knots, as a multiple of the answer's size."""
        archive = self._archive
        return np.count_nonzero(archive.rows["is_knot"] & archive.is_wanted) / self._task.size

    @property
    def _longest_link(self) -> float:
        """It grows, or a valley of many dimensions would take knots without end."""
        return self._tuning.longest_link * max(self._crowding, 1)

    def _thickness(self, row: int) -> float:
        first = self._archive.rows[self._archive.rows["optimum"][row]]
        return float(10 * first["error"] + first["thickness"])

    def band(self, row: int) -> tuple[float, float]:
        """The least and the greatest merit of a knot in this row's valley."""
        merit = float(self._archive.merits[self._archive.rows["optimum"][row]])
        return merit - 2 * self._thickness(row), merit + self._thickness(row)

    def _equals(self, row: int, z: Floats) -> tuple[Ints, Floats]:
        """The exact ends and knots of a row's value, and their distances from z; nearest first."""
        archive, rows = self._archive, self._archive.rows
        most = 2 * self._thickness(row) + 10 * rows["error"] + rows["thickness"]
        equals = where((abs(archive.merits - archive.merits[row]) <= most) & ~rows["is_rough"])
        gaps = self._chart.gaps(z, archive.places[equals])
        order = gaps.argsort(kind="stable")[: np.count_nonzero(gaps < np.inf)]
        return equals[order], gaps[order]

    def knot_beside(self, row: int) -> int:
        """One so near to a new end that this adds nothing to its valley; else -1."""
        if not (is_knot := self._archive.rows["is_knot"]).any():
            return -1
        equals, gaps = self._equals(row, self._archive.places[row])
        near = equals[is_knot[equals] & (gaps < self._longest_link / 4)]
        return int(near[0]) if len(near) else -1

    def examine(self, row: int) -> None:
        """Hear of a new optimum. A valley gives one at every descent, so ever fewer are tried."""
        rows = self._archive.rows
        self._n_optima += 1
        if (
            rows["is_knot"].any()
            and rows["is_knot"][self._equals(row, self._archive.places[row])[0]].any()
        ):
            self._link(row)
        elif self._n_optima.bit_count() == 1:
            self._guess(row)

    def _guess(self, row: int) -> None:
        chart, z, length = self._chart, self._archive.places[row], self._tuning.shortest_link
        way = np.zeros(len(z))
        way[: chart.n_real] = self._task.rng.standard_normal(chart.n_real)
        way *= chart.frame.matters
        way *= np.where(chart.clipped(z + length * way) == z, -1, 1)  # inwards, from a bound
        if way.any():
            self.waiting.append(Step(row, way * length / np.linalg.norm(way), is_guess=True))

    def _link(self, row: int, n_others: int = 2) -> None:
        """Try the ways to the nearest other optima. Meanwhile it may be part of the first."""
        rows = self._archive.rows
        equals = self._equals(row, self._archive.places[row])[0]
        rows["thickness"][rows["optimum"][row]] = rows["thickness"][equals].max()
        equals = equals[rows["optimum"][equals] != rows["optimum"][row]]
        others = equals[np.sort(np.unique(rows["optimum"][equals], return_index=True)[1])]
        for other in others[1:n_others].tolist():
            self._bisect(row, other)
        is_doubted = len(others) > 0 and self._bisect(row, int(others[0]), for_row=row)
        rows["is_doubted"][rows["optimum"][row]] = is_doubted

    def _bisect(self, row: int, other: int, for_row: int = -1) -> bool:
        if is_new := (key := (min(row, other), max(row, other), for_row)) not in self._tried:
            self._tried.add(key)
            way = self._chart.ways(*self._archive.places[[row, other]])
            self.waiting.append(Step(row, _BETWEEN * way, other, for_row=for_row))
        return is_new

    def take(self, n: int) -> tuple[list[Step], Floats]:
        """Steps that still lead somewhere new, and their starts. The latest come first."""
        archive, optima = self._archive, self._archive.rows["optimum"]
        taken, starts = list[Step](), list[Floats]()
        if not self.waiting:
            self._fill(n)
        while self.waiting and len(taken) < n:
            step = self.waiting.pop()
            z = self._chart.clipped(archive.places[step.row] + step.offset)
            if not archive.is_wanted[step.row]:
                continue
            if step.other >= 0 and optima[step.other] == optima[step.row] and not step.is_filling:
                continue
            if step.other < 0 and not step.is_guess:
                equals, gaps = self._equals(step.row, z)
                if len(in_the_way := equals[gaps < 0.6 * step.length]):
                    self._pass(step, int(in_the_way[0]))
                    continue
            taken.append(step)
            starts.append(z)
        return taken, np.reshape(starts, (len(taken), len(self._chart.variables)))

    def _pass(self, step: Step, other: int) -> None:
        """A known end is in a step's way. Link with it, and go on beyond it."""
        optima, places = self._archive.rows["optimum"], self._archive.places
        if optima[other] != optima[step.row]:
            self._bisect(step.row, other)
        axis = int(abs(step.offset).argmax())
        key = (other, axis, step.offset[axis] > 0)
        if other == step.row and step.length > self._tuning.shortest_link:  # at a bound
            self.waiting.append(step._replace(offset=step.offset / 3))
        elif (
            self._chart.ways(places[step.row], places[other]) @ step.offset > 0
            and key not in self._passed
        ):
            self._passed.add(key)
            self.waiting.append(Step(other, step.offset))

    def _fill(self, n: int) -> None:
        """Halve the longest links of the best valleys, until they could fill the answer."""
        archive, lacking = self._archive, round((1 - self._crowding) * self._task.size)
        self.links = self.links if lacking > 0 else []
        for _ in range(min(n, lacking, len(self.links), _FILLED_AT_ONCE)):
            _, row, other = heapq.heappop(self.links)
            way = self._chart.ways(*archive.places[[row, other]])
            if archive.is_best[archive.rows["optimum"][row]]:
                self.waiting.append(Step(row, _BETWEEN * way, other, is_filling=True))

    def lengthens(self, guess: Step, rise: float) -> bool:
        """Make a guess again, further away, if the rise at its start was lost in the noise."""
        is_lost = rise <= _CLEAR * self._archive.rows["error"][guess.row]
        if is_short := is_lost and guess.length < self._tuning.longest_link:
            self.waiting.append(guess._replace(offset=5 * guess.offset))
        return bool(is_short)

    def hear(self, step: Step, start: Floats, end: Floats, point: int, merit: float) -> None:
        archive, chart, length = self._archive, self._chart, step.length
        anchors = [step.row, step.other][: 1 + (step.other >= 0)]
        gaps = chart.gaps(end, archive.places[anchors])
        has_moved = gaps.min() > 0.1 * length / chart.n_real**0.5
        has_moved &= step.other < 0 or gaps.max() < _PROGRESS * length / _BETWEEN
        if not (has_moved and merit <= self.band(step.row)[1]):
            self._give_up(step)
            return
        row = self._row_at(end, point, merit, step)
        is_near = chart.gaps(end, start[np.newaxis])[0] <= self._tuning.miss * length
        for anchor, gap in zip(anchors, gaps.tolist(), strict=True):
            if is_near and not step.is_guess and gap <= 1.3 * self._longest_link:
                self._tie(anchor, row, is_outwards=step.other < 0)
            elif anchor != row:
                self._bisect(anchor, row, step.for_row)

    def _row_at(self, end: Floats, point: int, merit: float, step: Step) -> int:
        archive, (equals, gaps) = self._archive, self._equals(step.row, end)
        if gaps[0] < 0.01 * step.length:
            return int(equals[0])
        new, first = np.zeros(1, ROW), archive.rows[archive.rows["optimum"][step.row]]
        new["point"], new["error"], new["thickness"] = point, first["error"], first["thickness"]
        new["is_doubted"] = True
        return int(archive.add(new, end[np.newaxis], np.array([merit]))[0])

    def _give_up(self, step: Step) -> None:
        rows = self._archive.rows
        if step.other < 0:  # the valley bends, or ends
            if not step.is_guess and step.length > self._tuning.shortest_link:
                self.waiting.append(step._replace(offset=step.offset / 3))
            return
        if step.for_row >= 0 and rows["is_doubted"][first := rows["optimum"][step.for_row]]:
            rows["is_doubted"][first] = False
            if not rows["is_knot"][first]:  # it may lie in a valley of its own
                self._guess(first)

    def _tie(self, anchor: int, row: int, *, is_outwards: bool) -> None:
        """Two rows are of one valley. It is followed on from any that is at its end."""
        archive, rows = self._archive, self._archive.rows
        equals = self._equals(anchor, archive.places[anchor])[0]
        is_first_valley, was_knot = not rows["is_knot"][equals].any(), rows["is_knot"][anchor]
        kept, merged = sorted(
            rows["optimum"][[anchor, row]], key=lambda k: (rows["is_doubted"][k], k)
        )
        have_both_ends = kept != merged and rows["visits"][[kept, merged]].all()
        archive.merge(merged, kept)
        if have_both_ends and rows["is_doubted"][kept]:
            self._link(row, 1)
        rows["is_knot"][[anchor, row]] = True
        way = self._chart.ways(*archive.places[[anchor, row]])
        if (length := float(np.linalg.norm(way))) > self._tuning.shortest_link:
            heapq.heappush(self.links, (-length, anchor, row))
        way *= min(3, self._longest_link / (length + 1e-300))
        if self._crowding < 2:
            self.waiting += [Step(row, way)] * is_outwards + [Step(anchor, -way)] * (not was_knot)
        if is_first_valley:  # the other ends of this value may be of it too
            for other in equals[
                (rows["optimum"][equals] != kept) & (rows["visits"][equals] > 0)
            ].tolist():
                self._link(other, 1)
