"""Where descents have ended, and the valleys that were followed from there."""

from collections.abc import Mapping

import numpy as np

from mmoim.algorithms.evidence import Finding
from mmoim.algorithms.mmoim_plus.levels import Levels
from mmoim.common.arrays import Bools, Floats, Ints, where
from mmoim.kernels.lanes.state import Record

_MOST_ROUGH = 1000
ROW = np.dtype(
    [(name, np.int64) for name in ("point", "optimum", "hits", "visits", "source", "found_at")]
    + [(name, np.float64) for name in ("error", "thickness", "wear")]
    + [
        (name, np.bool_)
        for name in ("is_rough", "is_knot", "is_tried", "is_doubted", "is_polished")
    ]
)
"""`optimum` is the row that stands for all of one optimum or valley. `is_doubted` marks an end that
may yet prove to be another's, and `is_polished` a rough one from which a descent has gone on.
`wear` is how often hopping from it has failed. The others are as in `Finding`."""


class Archive:
    """Rows with `places` in the lanes' coordinates, and `merits`, which are inf if withdrawn."""

    def __init__(self, levels: Levels, width: int) -> None:
        self._levels, self.n_starts = levels, 0
        self._rows, self._places, self._merits = (
            np.zeros(16, ROW),
            np.zeros((16, width)),
            np.zeros(16),
        )
        self._resize(0)
        self.standard_errors: dict[int, Mapping[str, float]] = {}
        self.pulls: dict[int, Mapping[str, float]] = {}

    def _resize(self, count: int) -> None:
        if count > len(self._rows):
            self._rows = np.resize(self._rows, 2 * count)
            self._merits = np.resize(self._merits, 2 * count)
            self._places = np.resize(self._places, (2 * count, self._places.shape[1]))
        self._count = count

    @property
    def rows(self) -> Record:
        return self._rows[: self._count]

    @property
    def places(self) -> Floats:
        return self._places[: self._count]

    @property
    def merits(self) -> Floats:
        return self._merits[: self._count]

    @property
    def is_wanted(self) -> Bools:
        """Which are exact, and good enough to be returned."""
        return (self.merits <= self._levels.wanted) & ~self.rows["is_rough"]

    @property
    def is_best(self) -> Bools:
        levels = self._levels
        floors = self.merits - np.minimum(self.rows["error"], levels.wanted - levels.best)
        return (floors <= levels.best + levels.slack) & ~self.rows["is_rough"]

    @property
    def is_first(self) -> Bools:
        """Which stand for their optima."""
        return self.rows["optimum"] == np.arange(self._count)

    def add(self, new: Record, places: Floats, merits: Floats) -> Ints:
        """Rough rows take the places of the worst, once there are too many."""
        rows = self._count + np.arange(len(new))
        if new["is_rough"].all() and len(
            rough := where(self.rows["is_rough"] & ~self.rows["is_polished"])
        ) >= _MOST_ROUGH + len(new):
            rows = rough[self.merits[rough].argpartition(-len(new))[-len(new) :]]
        else:
            self._resize(self._count + len(new))
        new["optimum"] = rows
        self._rows[rows], self._places[rows], self._merits[rows] = new, places, merits
        return rows

    def visit(self, rows: Ints, hits: Ints) -> None:
        optima = self._rows["optimum"][rows]
        np.add.at(self._rows["visits"], optima, 1)
        np.add.at(self._rows["hits"], optima, hits)

    def merge(self, row: int, into: int) -> None:
        """Two optima have proved to be one."""
        rows = self.rows
        old, new = rows["optimum"][row], rows["optimum"][into]
        if old != new:
            rows["optimum"][rows["optimum"] == old] = new
            for name in ("hits", "visits", "is_tried"):
                rows[name][new] += rows[name][old]

    def attach(self, row: int, to: int) -> None:
        """A new row is part of a known optimum. That is `merge`, without a look at all rows."""
        if (first := self._rows["optimum"][to]) != row:
            self._rows["optimum"][row] = first
            for name in ("hits", "visits"):
                self._rows[name][first] += self._rows[name][row]

    def withdraw(self, row: int, into: int) -> None:
        """An end was none, or the same as another."""
        self.merge(row, into)
        self.merits[row] = np.inf

    def move(self, row: int, to: int) -> None:
        """Give an optimum the better point of another row."""
        for name in ("point", "error"):
            self.rows[name][row] = self.rows[name][to]
        self.places[row], self.merits[row] = self.places[to], self.merits[to]
        for known in (self.standard_errors, self.pulls):
            known[row] = known.get(to, {})

    def restore(self, finding: Finding, points: Ints, places: Floats) -> int:
        """With its point first, and then its knots. Returns the row that stands for it."""
        new = np.zeros(len(points), ROW)
        new["point"], new["error"], new["is_rough"] = points, finding.error, finding.is_rough
        new["is_knot"] = len(finding.knots) > 0
        new["thickness"] = max(finding.thickness - 10 * finding.error, 0)
        for name in ("hits", "visits", "is_tried"):
            new[name][0] = getattr(finding, name)
        rows = self.add(new, places, self._levels.heights(points))
        self.rows["optimum"][rows] = first = int(rows[0])
        self.standard_errors[first], self.pulls[first] = finding.standard_errors, finding.pulls
        return first

    def findings(self, more_hits: Ints, more_visits: Ints) -> list[Finding]:
        rows, knots = self.rows, dict[int, list[int]]()
        for point, optimum in rows[["point", "optimum"]][
            rows["is_knot"] & (self.merits < np.inf)
        ].tolist():
            knots.setdefault(optimum, []).append(point)
        kept = where(self.is_first & (self.merits < np.inf))
        names = ["point", "error", "hits", "visits", "is_rough", "is_tried", "thickness"]
        return [
            Finding(
                point,
                error,
                hits + int(more_hits[row]),
                visits + int(more_visits[row]),
                knots.get(row, ()),
                thickness=(10 * error + thickness + 1e-300) * (row in knots),
                is_rough=is_rough,
                is_tried=is_tried,
                standard_errors=self.standard_errors.get(row, {}),
                pulls=self.pulls.get(row, {}),
            )
            for row, (point, error, hits, visits, is_rough, is_tried, thickness) in zip(
                kept.tolist(), rows[names][kept].tolist(), strict=True
            )
        ]
