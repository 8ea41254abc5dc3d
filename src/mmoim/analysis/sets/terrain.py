"""Distances between designs that leave out what does not matter, and the hills between them."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from mmoim.analysis.landscape import Landscape, Points
from mmoim.common.arrays import Bools, Floats, Ints, diagonal
from mmoim.problem.space import Space

CLEARLY_WORSE = 0.05
"""A solution that lags by so much more than the floor of its own valley belongs to no set."""
MIDDLE = 0.35
"""A point lies between two others if it is within this share of their distance from halfway."""

_NEIGHBOURS = 10
_SLOPE_NEIGHBOURS, _SLOPE_REACH = 30, 4
_HIGH, _MANY = 0.1, 300
_A_STRETCH = 0.2  # of the front


class Terrain:
    """Turns designs into *places*: points of the unit box with a weight on each variable."""

    def __init__(self, space: Space, weights: Floats, landscape: Landscape) -> None:
        by_column = weights[space.owners]
        self._is_used = (by_column > 0) | (not by_column.any())
        self._weights = by_column[self._is_used]
        self._is_category = space.categorical[space.owners][self._is_used]
        self._is_discrete = ~space.is_real[self._is_used]
        self._circles = np.flatnonzero(space.periodic[space.owners][self._is_used]).reshape(-1, 2)
        self.landscape, self.evaluated = landscape, self.places(landscape.U)
        self._tree, self._heights = KDTree(self.evaluated, balanced_tree=False), landscape.heights
        stepped = np.flatnonzero(self._is_discrete & ~self._is_category)
        self._steps = {column: np.unique(self.evaluated[:, column]) for column in stepped}

        self.shows_hills = bool(np.sum(self._heights > _HIGH) >= _MANY)
        """Whether there are enough poor evaluations for a hill to be seen."""

    def places(self, U: Floats) -> Floats:
        return np.ascontiguousarray(U[:, self._is_used] * self._weights)

    def share_categories(self, a: Floats, b: Floats) -> Bools:
        return np.asarray((a == b)[..., self._is_category].all(axis=-1))

    def moves_in_steps(self, solutions: Points) -> bool:
        """Whether it takes a change in a discrete variable to get along the front."""
        if not (self._is_discrete & ~self._is_category).any():
            return False
        levels = self.places(solutions.U)[:, self._is_discrete]
        alike = np.unique(levels, axis=0, return_inverse=True)[1].ravel()
        spans = np.array([diagonal(solutions.ranks[rows]) for rows in groups(alike)])
        return bool(np.median(spans[alike]) < _A_STRETCH)

    def height_between(self, a: Floats, b: Floats, unknown: float = 0.0) -> Floats:
        """That of the evaluation nearest to halfway between each pair, if one lies between."""
        apart, nearest = self._tree.query(self._halfway(a, b), eps=0.5)
        is_between = apart < MIDDLE * np.linalg.norm(a - b, axis=-1)
        return np.where(is_between, self._heights[nearest], unknown)

    def _halfway(self, a: Floats, b: Floats) -> Floats:
        """No design lies between two steps of a variable, or inside a periodic one's circle."""
        halfway = (a + b) / 2
        for column, steps in self._steps.items():
            borders = (steps[1:] + steps[:-1]) / 2
            halfway[..., column] = steps[borders.searchsorted(halfway[..., column])]
        for x, y in self._circles:
            centre = self._weights[x] / 2
            start, end = (p[..., x] - centre + 1j * (p[..., y] - centre) for p in (a, b))
            turned = start * np.exp(0.5j * np.angle(end * start.conj()))
            halfway[..., x], halfway[..., y] = centre + turned.real, centre + turned.imag
        return halfway


def next_door(places: Floats) -> tuple[Ints, Ints, Floats]:
    """The pairs of near neighbours that have no third point between them, and their distances."""
    tree = KDTree(places)
    near = tree.query(places, k=range(1, min(_NEIGHBOURS + 1, len(places)) + 1))[1]
    pairs = np.column_stack([np.arange(len(places)).repeat(near.shape[1]), near.ravel()])
    a, b = np.divmod(np.unique(np.sort(pairs, axis=1) @ [len(places), 1]), len(places))
    a, b = a[a != b], b[a != b]
    lengths = np.linalg.norm(places[a] - places[b], axis=1)
    is_open = tree.query((places[a] + places[b]) / 2)[0] >= MIDDLE * lengths
    return a[is_open], b[is_open], lengths[is_open]


def components(n: int, a: Ints, b: Ints) -> Ints:
    """A label from 0 up for each of n points, the same for all that some links join."""
    links = coo_array((np.ones(len(a)), (a, b)), shape=(n, n))
    return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)


def groups(labels: Ints) -> list[Ints]:
    """The rows of each label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def fall_to_floor(places: Floats, points: Points) -> Floats:
    """How much lag each point loses by stepping to a dominating neighbour for as long as it can."""
    count = min(_SLOPE_NEIGHBOURS + 1, len(places))
    apart, near = KDTree(places).query(places, k=range(1, count + 1))
    is_better = (points.ranks[near] <= points.ranks[:, np.newaxis]).all(axis=2)
    # The last neighbours of a point in a small set belong to other sets.
    is_better &= apart <= _SLOPE_REACH * apart[:, [min(3, count - 1)]]
    rows = np.arange(len(places))
    lags = np.where(is_better, points.lags[near], np.inf)
    floor = np.where(lags.min(axis=1) < points.lags, near[rows, lags.argmin(axis=1)], rows)
    while not np.array_equal(floor, floor[floor]):
        floor = floor[floor]
    return points.lags - points.lags[floor]
