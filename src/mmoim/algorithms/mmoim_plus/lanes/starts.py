"""Where descents begin."""

from typing import NamedTuple

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.lanes.archive import Archive
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning
from mmoim.algorithms.mmoim_plus.levels import Levels, nearest_lower
from mmoim.common.arrays import Floats, Ints, first_in_each_cell, no_ids, thinned, where
from mmoim.kernels.distances import nearest_few
from mmoim.kernels.lanes.state import FAILED, Record

_REMEMBERED = 1000  # samples
_BOXED, _MIXED = 0.3, 0.25  # shares of the samples
_NARROWEST = 1e-3  # of boxes around optima, as a share of the bounds
_DECADES, _WIDE = 8, 100  # below a range that starts at 0; a wide range spans this factor
_MOST_OUTSIDERS, _CELL, _NEIGHBOURS_PER_VARIABLE = 5000, 1e-4, 6
_WORN_OUT, _HOPS_COMPARED = 12, 64


class Places(NamedTuple):
    """Points of the unit box, each with the room per variable that it has, or 0 if unknown.

    Those that have been evaluated have `merits`.
    """

    U: Floats
    rooms: Floats
    merits: Floats | None = None


class Starts:
    def __init__(
        self, task: Task, chart: Chart, levels: Levels, archive: Archive, tuning: Tuning
    ) -> None:
        self._task, self._chart, self._levels, self._archive = task, chart, levels, archive
        self._tuning, self._old, self._new = tuning, no_ids(), list[tuple[Ints, Floats]]()
        self._chosen, self._rooms = no_ids(), np.empty(0)
        self._stock = Places(np.empty((0, 0)), np.empty(0))
        self.n_owed = 0
        """The samples that have been ordered, and not yet sent out."""
        space = task.space
        is_wide = (space.lower >= 0) & (_WIDE * space.lower < space.upper) & ~space.logarithmic
        self.wide = where((is_wide & ~space.periodic & ~space.discrete)[space.owners])
        """The columns of positive ranges that span decades."""

    def _optima(self) -> Floats:
        """The wanted ones or, while there are none, the best ends."""
        archive = self._archive
        rows = where(archive.is_best)
        if len(rows) < 2:
            rows = archive.merits.argsort(kind="stable")[:4]
        return self._task.history.U[archive.rows["point"][rows]]

    def reflected(self, U: Floats) -> Floats:
        """Mirrored in the constraints that are met beforehand, and not heaped up on them."""
        if not (repair := self._task.repair) or not self._chart.n_real:
            return U
        for _ in range(8):
            if np.array_equal(on_the_limits := repair(U)[0], U):
                break
            U = (2 * on_the_limits - U).clip(0, 1)
        return U

    def uniform(self, n: int) -> Places:
        return Places(self.reflected(self._task.sample(n)), np.zeros(n))

    def owed(self, n: int) -> Places:
        """Some of the samples that were ordered. All are drawn at once, which costs far less."""
        if len(self._stock.U) < n:
            self._stock = self._samples(self.n_owed)
        (U, widths, _), self.n_owed = self._stock, self.n_owed - n
        self._stock = Places(U[n:], widths[n:])
        return Places(U[:n], widths[:n])

    def _samples(self, n: int) -> Places:
        """From the whole space, from boxes of every width around optima, and mixtures of optima.

        Their rooms are the widths of those boxes.
        """
        rng, U, widths = self._task.rng, self._task.sample(n), np.ones(n)
        if len(optima := self._optima()):
            n_boxed, n_mixed = rng.binomial(n, (_BOXED, _MIXED))
            # Optima that lie close together suggest generous bounds.
            spread = max(2 * np.ptp(self._levels.seen(optima), axis=0).max(), _NARROWEST)
            narrowest = np.where(rng.random(n_boxed) < 0.25, _NARROWEST, min(spread, 1) / 4)
            widths[:n_boxed] = narrowest ** rng.random(n_boxed)
            sides, centres = (
                widths[:n_boxed, np.newaxis],
                optima[rng.integers(len(optima), size=n_boxed)],
            )
            U[:n_boxed] = (centres - sides / 2).clip(0, 1 - sides) + sides * U[:n_boxed]
            U[n - n_mixed :], widths[n - n_mixed :] = self._mixtures(optima, U[n - n_mixed :]), 1
        return Places(self.reflected(U), widths)

    def _mixtures(self, optima: Floats, uniform: Floats) -> Floats:
        """Equal optima often share values, as they do where terms can be swapped or set apart.

        So one variable becomes random, some take another optimum's values, some are swapped, or all
        go part of the way to another optimum and some become random.
        """
        rng, (n, width), owners = self._task.rng, uniform.shape, self._task.space.owners
        U, others = optima[rng.integers(len(optima), size=(2, n))]
        rows, (first, second), swapped = np.arange(n), rng.integers(width, size=(2, n)), U.copy()
        counts, strides = (
            rng.integers(1, 4, size=n),
            rng.integers(1, max(width // 2, 1) + 1, size=n),
        )
        for k in range(3):  # a term may have several variables
            at, to = (np.array([first, second]) + k * strides) % width * (k < counts)
            swapped[rows, at], swapped[rows, to] = swapped[rows, to], swapped[rows, at]
        is_first, chances = (
            owners == owners[first, np.newaxis],
            rng.random((n, owners.max() + 1))[:, owners],
        )
        crossed = np.where(is_first | (chances < 0.3), others, U)
        blend = U + rng.random((n, 1)) * (others - U) * (chances < 0.625)
        kinds = [
            np.where(is_first, uniform, U),
            crossed,
            swapped,
            np.where(chances < 0.25, uniform, blend),
        ]
        return np.choose(rng.integers(len(kinds), size=(n, 1)), kinds)

    def mixed(self, n: int) -> Places:
        return Places(self._mixtures(self._optima(), self._task.sample(n)), np.zeros(n))

    def hear(self, ids: Ints, widths: Floats) -> None:
        """Of samples."""
        self._new = [*self._new[-_REMEMBERED // 8 :], (ids, widths)]

    @property
    def n_screened(self) -> int:
        return len(self._chosen)

    @property
    def n_unscreened(self) -> int:
        return sum(len(ids) for ids, _ in self._new)

    def screen(self) -> None:
        """Choose the samples that are furthest from a better point, above all the good ones."""
        levels, archive, rng = self._levels, self._archive, self._task.rng
        ids, widths = (
            np.concatenate(part)[-_REMEMBERED // 2 :] for part in zip(*self._new, strict=True)
        )
        known = np.concatenate([ids, self._old, archive.rows["point"]])
        places, merits, n = levels.places(known), levels.heights(known), len(ids)
        merits[n:] = np.nextafter(merits[n:] - levels.slack, -np.inf)  # of equals, these win
        apart = np.minimum(nearest_lower(places[:n], merits[:n], places, merits)[1], 1e3)
        ranks = merits[:n].argsort(kind="stable").argsort() / n
        ranks[merits[:n] <= levels.wanted] = 0
        handicaps = 1 + self._tuning.greed * rng.random(n) * ranks
        # A sample from a small box is never far from its centre.
        handicaps *= np.where(rng.random(n) < _BOXED, widths, 1)
        apart[merits[:n] >= FAILED] = 0
        chosen = np.argsort(-apart / handicaps, kind="stable")[: -(-n // self._tuning.samples)]
        rooms = np.minimum(apart / np.sqrt(places.shape[1]), widths / 2)
        self._chosen, self._rooms = ids[chosen], rooms[chosen]
        self._old, self._new = np.append(self._old, ids)[-_REMEMBERED:], []

    def screened(self, n: int) -> Places:
        ids, self._chosen = self._chosen[:n], self._chosen[n:]
        rooms, self._rooms = self._rooms[:n], self._rooms[n:]
        return Places(self._task.history.U[ids], rooms, self._levels.heights(ids))

    def remote(self, n: int) -> Places:
        """In many variables every corner is far from everything, so that much is discounted."""
        task, levels, known = self._task, self._levels, self._levels.seen(self._optima())
        each = round(self._tuning.remote ** task.rng.random()) + 1
        U = task.sample(n * each)
        places = levels.seen(U)
        gaps = levels.nearest(places, known)[1]
        squares = gaps**2
        if U.shape[1] > 3:
            squares += np.square(places - known.mean(axis=0)).sum(axis=1)
            squares -= 2 * np.square(places - levels.matters / 2).sum(axis=1)
        rows = squares.reshape(n, each).argmax(axis=1) + each * np.arange(n)
        return Places(self.reflected(U[rows]), gaps[rows] / U.shape[1] ** 0.5)

    def in_decades(self, n: int) -> tuple[Places, Floats]:
        """Rates lie in any decade of their ranges, beside amplitudes that lie in the highest.

        With the share of its range by which each real coordinate should move at first.
        """
        space, rng, U = self._task.space, self._task.rng, self._task.sample(n)
        own = space.owners[self.wide]
        least = np.maximum(space.lower[own] / space.span[self.wide], 10.0**-_DECADES)
        shape = (n, len(self.wide))
        is_lowered = rng.random(shape) < rng.random((n, 1)) ** 0.5
        U[:, self.wide] = np.where(
            is_lowered, least * np.expm1(rng.random(shape) * np.log1p(1 / least)), U[:, self.wide]
        )
        scales = np.ones((n, len(space.names)))
        scales[:, own] = np.minimum(10 * (U[:, self.wide] + least), 1)
        return Places(U.clip(0, 1), np.zeros(n)), scales[:, self._chart.reals]

    @property
    def hop_origins(self) -> Ints:
        archive, rows = self._archive, self._archive.rows
        is_lesser = ~archive.is_best | (not self._task.space.is_continuous)
        return where(
            is_lesser & (rows["wear"] < _WORN_OUT) & ~rows["is_knot"] & (archive.merits < FAILED)
        )

    def hops(self, n: int) -> tuple[Places, Ints]:
        """From the lesser ends that are furthest from a better one, with their rows.

        Such an end may lie in a mere ripple on the slope of a deeper basin, which a long hop
        averages over, or just beside a narrow one, which only a short hop can find.
        """
        archive, task, rng, rows = self._archive, self._task, self._task.rng, self.hop_origins
        rows = rows[archive.merits[rows].argsort(kind="stable")]
        ranks = np.unique((rng.random(_HOPS_COMPARED + n) ** 2 * len(rows)).astype(int))
        ranks = np.arange(len(rows)) if len(rows) <= _HOPS_COMPARED else ranks
        rows, ranks = rows[ranks], ranks / len(rows)
        places = self._levels.places(archive.rows["point"])
        apart = nearest_lower(places[rows], archive.merits[rows], places, archive.merits)[1]
        rooms = np.minimum(apart / np.sqrt(places.shape[1]), 0.5)
        appeal = rooms / (1 + 0.3 * archive.rows["wear"][rows]) / (1 + 3 * ranks)
        chosen = np.argsort(-appeal, kind="stable")[:n]
        shares = 0.03 ** rng.random(len(chosen)) ** 1.5
        archive.rows["wear"][rows[chosen]] += np.maximum(shares, 0.3)
        # A near miss is a fine ripple, so the optimum lies close by.
        gaps = (archive.merits[rows] - self._levels.best) / self._levels.unit
        is_near_miss = (archive.merits[rows] <= self._levels.wanted) & task.space.is_continuous
        rooms = np.where(is_near_miss, np.minimum(rooms, gaps**0.5), rooms)
        U, rooms = task.history.U[archive.rows["point"][rows[chosen]]], rooms[chosen] * shares
        if not task.space.is_continuous:  # a few discrete variables move at random
            is_discrete = task.space.discrete[task.space.free]
            is_moved = is_discrete & (
                rng.random((len(U), len(is_discrete))) < 3 / is_discrete.sum()
            )
            steps = self._tuning.step * rooms[:, np.newaxis] * rng.standard_normal(is_moved.shape)
            U = task.space.shift(U, steps * is_moved, rng)
        return Places(U, rooms + 1e-9), rows[chosen]

    def wear_out(self, hops: Record) -> None:
        """These have ended in known optima. A best one would take further hops from there too."""
        if len(hops):
            self._archive.rows["wear"][hops["parent"][self._archive.is_best[hops["home"]]]] += (
                _WORN_OUT / 2
            )

    def leads(self, outsiders: Ints) -> tuple[Ints, Floats]:
        """The wanted points that are lower than all their neighbours, and their rooms."""
        levels = self._levels
        ids = outsiders[np.argsort(levels.heights(outsiders), kind="stable")]
        # The trials of a descent crowd at its end, where the best can stand for all.
        ids = ids[first_in_each_cell(levels.places(ids), _CELL)]
        ids = np.append(ids[:_MOST_OUTSIDERS], thinned(ids[_MOST_OUTSIDERS:], _MOST_OUTSIDERS))
        places = levels.places(ids)
        n_wanted, width = int((levels.heights(ids) <= levels.wanted).sum()), places.shape[1]
        near = nearest_few(
            places[:n_wanted], places, min(_NEIGHBOURS_PER_VARIABLE * width + 1, len(ids))
        )
        rows = where(near.min(axis=1) == np.arange(n_wanted))[: self._task.size]
        return ids[rows], np.linalg.norm(places[near[rows, -1]] - places[rows], axis=1) / np.sqrt(
            width
        )
