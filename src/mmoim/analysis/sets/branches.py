"""The sets of a front that has an extent: a Reeb graph of the good designs, cut at its forks.

Good points are thinned to evenly spaced *landmarks*, and the front is cut into small cells. The
landmarks of a cell that short steps link, with no hill between, form a *piece*. Pieces are then
joined, the closest first, unless the result would offer some trade-offs twice.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from mmoim.analysis.landscape import Points
from mmoim.analysis.sets.terrain import MIDDLE, Terrain, components, groups, next_door
from mmoim.common.arrays import Bools, Floats, Ints, diagonal, middle, thinned
from mmoim.kernels.distances import nearest_among, nearest_gaps
from mmoim.kernels.subsets import thin

_HILL, _SLIGHT_HILL = 0.03, 0.004
"""By how much the lag must rise to part two designs that are close, and two that are not."""
_SHORT_STEP = 2.5
"""In spacings of the landmarks. It is also the width of a cell."""
_FEW_STEPS = 4
_ASTRIDE = 0.04
"""Trade-offs within this share of a cell's width are one, even with a border between them."""
_STEEPER = 2.0
"""A leap is in proportion if the design changes at most so many times as fast as along the set."""
_OFFERED_TWICE = 0.25
"""The share of a piece's trade-offs that another may offer too, for the two to be joined."""
_HOLE, _HOLE_IN_PROPORTION = 0.2, 0.7
"""Beside the lengths of two pieces, a gap that is taken for a mere hole in the sampling."""

# These bound the cost, and hardly affect the answer.
_FEWEST_LANDMARKS, _MOST_LANDMARKS, _LANDMARK_SHARE, _MOST_THINNED = 100, 1000, 0.75, 2500
_RESOLUTION, _MOST_STRETCH = 1e-3, 20  # beside the extent of all the points
_SURVEYED, _NEIGHBOURS, _PARTNERS, _TRIES = 300, 6, 8, 3


def find_branches(terrain: Terrain, good: Points, n_solutions: int, *, is_thick: bool) -> Ints:
    """A label for each good point. The solutions come first, and are preferred as landmarks."""
    places = terrain.places(good.U)
    # Seen along the diagonal, a local set's points have the trade-offs of the front before them.
    trade_offs = (good.ranks - good.ranks.mean(axis=1, keepdims=True)) / np.sqrt(2)
    trade_offs *= _stretch(places, trade_offs)
    joint = np.hstack([places, trade_offs])
    chosen = _landmarks(joint, good.lags + (np.arange(len(joint)) >= n_solutions))
    if len(chosen) < 2:
        return np.zeros(len(joint), dtype=np.int64)
    pieces = _Pieces(terrain, places[chosen], trade_offs[chosen], good.lags[chosen])
    return pieces.joined(is_thick)[KDTree(joint[chosen]).query(joint)[1]]


def _stretch(places: Floats, trade_offs: Floats) -> float:
    """The typical distance between neighbouring designs, per distance on the front."""
    places, first = np.unique(places, axis=0, return_index=True)
    some, count = thinned(np.arange(len(places)), _SURVEYED), min(_NEIGHBOURS + 1, len(places))
    apart, near = KDTree(places).query(places[some], k=range(min(2, count), count + 1))
    moves = middle(np.linalg.norm(trade_offs[first[near]] - trade_offs[first[some], None], axis=2))
    most = _MOST_STRETCH * diagonal(places)
    return middle(apart) / moves if moves * most > middle(apart) else most


def _landmarks(joint: Floats, badness: Floats) -> Ints:
    count = int(np.clip(_LANDMARK_SHARE * len(joint), _FEWEST_LANDMARKS, _MOST_LANDMARKS))
    rows = thinned(np.arange(len(joint)), _MOST_THINNED)
    if len(rows) < len(joint):  # the stride may have skipped a small set
        gaps = KDTree(joint[rows]).query(joint)[0]
        rows = np.union1d(rows, np.argsort(-gaps, kind="stable")[:_SURVEYED])
    return rows[thin(joint[rows], badness[rows], count, _RESOLUTION * diagonal(joint) or 1.0)]


class _Pieces:
    """Landmarks, labelled by piece. A piece is passed around as the rows of its landmarks."""

    def __init__(self, terrain: Terrain, places: Floats, trade_offs: Floats, lags: Floats) -> None:
        self._terrain, self._places, self._trade_offs = terrain, places, trade_offs
        self._lags, n = lags, len(lags)
        joint = np.hstack([places, trade_offs])
        self._distances = cdist(joint, joint)
        step = _SHORT_STEP * middle(nearest_gaps(joint))
        self._same_trade_off = _ASTRIDE * step
        # Where landmarks are sparse, a step is short beside the distance to the third neighbour.
        self._steps = np.maximum(2 * KDTree(joint).query(joint, k=[min(4, n)])[0][:, 0], step)
        centres = trade_offs[thin(trade_offs, np.zeros(n), n, step)]
        self._cells = nearest_among(trade_offs, centres)[0]
        a, b, lengths = next_door(joint)
        is_short = (lengths <= self._short_step(a, b)) & (self._cells[a] == self._cells[b])
        a, b = a[is_short], b[is_short]
        is_linked = self._is_open_throughout(a, b)
        self._labels = components(n, a[is_linked], b[is_linked])
        self._slopes = np.array([self._slope(rows) for rows in groups(self._labels)])[self._labels]

    def joined(self, is_thick: bool) -> Ints:
        """Sets that are known to be thick are sheets, whose pieces lie side by side."""
        for belong_together in (*[self._runs_along] * is_thick, self._continues, self._runs_along):
            while self._join(belong_together):
                pass
        return self._labels

    def _join(self, belong_together: Callable[[Ints, Ints], bool]) -> bool:
        """Offer each piece its nearest others, the closest pair first. Whether any were joined."""
        labels, pieces = self._labels, groups(self._labels)
        members, refused = {int(labels[rows[0]]): rows for rows in pieces}, set()
        for p, q in self._near_pairs(pieces):
            first, second = int(labels[pieces[p][0]]), int(labels[pieces[q][0]])
            if first == second or (first, second) in refused:
                continue
            if belong_together(*sorted((members[first], members[second]), key=len)):
                labels[members[second]] = first
                members[first] = np.concatenate([members[first], members.pop(second)])
            else:
                refused |= {(first, second), (second, first)}
        return len(members) < len(pieces)

    def _near_pairs(self, pieces: list[Ints]) -> list[tuple[int, int]]:
        order, starts = np.concatenate(pieces), np.cumsum([0, *map(len, pieces[:-1])])
        gaps = np.minimum.reduceat(self._distances[order], starts)
        gaps = np.minimum.reduceat(gaps.T[order], starts)
        partners = np.argsort(gaps, axis=1, kind="stable")[:, 1 : _PARTNERS + 1].tolist()
        pairs = {(min(p, q), max(p, q)) for p, row in enumerate(partners) for q in row}
        return sorted(pairs, key=lambda pair: (gaps[pair], pair))

    def _continues(self, small: Ints, large: Ints) -> bool:
        """Whether the small piece takes up the front where the large one leaves it."""
        a, b = (rows[:_TRIES] for rows in self._closest(small, large))
        gap, near = (
            np.linalg.norm(self._places[a[0]] - self._places[b[0]]),
            self._short_step(a, b)[0],
        )
        lengths = diagonal(self._places[small]) + diagonal(self._places[large])
        if (
            gap > max(_HOLE_IN_PROPORTION * lengths, 2 * near)
            or not self._terrain.share_categories(self._places[a[0]], self._places[b[0]])
            or self._offered_twice(small, large) > _OFFERED_TWICE * len(small)
        ):
            return False
        if gap <= np.clip(_HOLE / 2 * lengths, near, _FEW_STEPS * near):  # such as at a sharp bend
            return True
        is_open = self._is_open(a, b, _HILL if gap <= 2 * near else _SLIGHT_HILL).any()
        if is_open and gap <= max(_HOLE * lengths, 2 * near):
            return True
        # The straight way across a hole in a winding set leads over a hill too. But the front then
        # has no gap there.
        if not (is_open or gap <= 2 * near or self._others_offer(a[0], b[0])):
            return False
        slope = max(self._slope_at(a[0], small), self._slope_at(b[0], large))
        return bool(self._in_proportion(a, b, slope)[0])

    def _others_offer(self, a: int, b: int) -> bool:
        """Whether a third piece has the trade-off halfway between those of two landmarks."""
        ends, labels = self._trade_offs[[a, b]], self._labels
        is_stretch = np.bincount(labels)[labels] > 1  # a lone point may be the end of either
        others = self._trade_offs[is_stretch & (labels != labels[a]) & (labels != labels[b])]
        apart = np.linalg.norm(others - ends.mean(axis=0), axis=1).min(initial=np.inf)
        return bool(apart <= max(MIDDLE * diagonal(ends), self._steps[a]))

    def _offered_twice(self, small: Ints, large: Ints) -> int:
        """How many landmarks of the small piece have a distant twin in the large one."""
        is_held = np.bincount(self._cells[large], minlength=len(self._cells)) > 0
        trade_offs = self._trade_offs[small]
        nearest, apart = nearest_among(trade_offs, self._trade_offs[large])
        shared = is_held[self._cells[small]] | (apart <= self._same_trade_off)
        if not shared.any():
            return 0
        a, b, apart = small[shared], large[nearest[shared]], apart[shared]
        is_distant = ~self._in_proportion(a, b, np.maximum(self._slopes[a], self._slopes[b]))
        return int((is_distant & (apart <= _STEEPER * nearest_gaps(trade_offs)[shared])).sum())

    def _runs_along(self, small: Ints, large: Ints) -> bool:
        """Whether the small piece touches the large one in most of its cells, as in a sheet."""
        a, b = self._closest(small, large)
        # Where hills would show, their absence is worth something.
        steps = self._short_step(a, b) * (2 if self._terrain.shows_hills else 1)
        a, b = (rows[self._distances[a, b] <= steps] for rows in (a, b))
        touching = np.unique(self._cells[a[self._is_open_throughout(a, b)]])
        return 2 * len(touching) > len(np.unique(self._cells[small]))

    def _closest(self, small: Ints, large: Ints) -> tuple[Ints, Ints]:
        """Each landmark of the small piece with its nearest in the large one; the closest first."""
        distances = self._distances[small[:, np.newaxis], large]
        order = np.argsort(distances.min(axis=1), kind="stable")
        return small[order], large[distances.argmin(axis=1)[order]]

    def _short_step(self, a: Ints, b: Ints) -> Floats:
        return np.asarray(np.minimum(self._steps[a], self._steps[b]))

    def _slope(self, rows: Ints) -> float:
        """How fast the design changes with the trade-off; at least 1, which is typical."""
        on_the_front = diagonal(self._trade_offs[rows]) if len(rows) > 2 else 0
        return max(diagonal(self._places[rows]) / on_the_front, 1) if on_the_front else 1

    def _slope_at(self, end: int, piece: Ints) -> float:
        nearest = np.argsort(self._distances[end, piece], kind="stable")[:_NEIGHBOURS]
        return self._slope(piece[nearest])

    def _in_proportion(self, a: Ints, b: Ints, slopes: Floats | float) -> Bools:
        in_design = ((self._places[a] - self._places[b]) ** 2).sum(axis=1)
        on_the_front = ((self._trade_offs[a] - self._trade_offs[b]) ** 2).sum(axis=1)
        return np.asarray(in_design <= (_STEEPER * slopes) ** 2 * on_the_front)

    def _is_open_throughout(self, a: Ints, b: Ints) -> Bools:
        """Whether each way is open, also by any landmark on it: halfway may lie on a third set."""
        is_open, start, end = self._is_open(a, b), self._places[a], self._places[b]
        between, apart = nearest_among((start + end) / 2, self._places)
        parts = (np.linalg.norm(self._places[between] - one, axis=1) for one in (start, end))
        lengths = np.linalg.norm(start - end, axis=1)
        is_inside = (apart < MIDDLE * lengths) & (np.maximum(*parts) < lengths)
        rows = np.flatnonzero(is_open & is_inside)
        if len(rows):
            halves = self._is_open_throughout(
                np.append(a[rows], b[rows]), np.tile(between[rows], 2)
            )
            is_open[rows] = halves.reshape(2, -1).all(axis=0)
        return is_open

    def _is_open(self, a: Ints, b: Ints, hill: float = _HILL) -> Bools:
        """Whether neither a category nor a known hill parts two landmarks."""
        terrain, ends = self._terrain, (self._places[a], self._places[b])
        level = np.maximum(self._lags[a], self._lags[b]) + hill
        return np.asarray(
            terrain.share_categories(*ends) & (terrain.height_between(*ends) <= level)
        )
