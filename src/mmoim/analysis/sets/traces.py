"""Correcting the sets that geometry suggests by what the search has traced.

Where sets lie closer together than the solutions along them, near neighbours mislead. But a trace
is a path of optimal designs, and two that run side by side with hills between are two sets.
"""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from mmoim.analysis.landscape import Points
from mmoim.analysis.sets.terrain import Terrain
from mmoim.common.arrays import Floats, Ints, diagonal, middle, thinned
from mmoim.kernels.distances import nearest_among
from mmoim.numerics.interpolation import Spline

_FEWEST, _COMPARED, _MODELLED = 2, 20, 60  # points of a trace
_EVENLY_APART, _ON_IT = 0.75, 0.45  # of the typical distance between two traces
_A_STRETCH, _EXACT = 0.15, 0.005  # of the front; of a trace, by which it may be wrong
_HILL, _HILLY = 0.03, 0.25  # a lag, and a share of the places between
_BETWEEN = np.array([0.3, 0.45, 0.62])[:, np.newaxis, np.newaxis]


def _trade_offs(points: Points) -> Floats:
    return np.asarray(points.ranks - points.ranks.mean(axis=1, keepdims=True))


class _Trace:
    def __init__(self, terrain: Terrain, points: Points) -> None:
        self.points = points = points.take(thinned(np.arange(len(points.U)), _MODELLED))
        self.places, self.trade_offs = terrain.places(points.U), _trade_offs(points)
        self.place_at = Spline(self.trade_offs, self.places)


def follow_traces(
    terrain: Terrain, paths: list[Points], good: Points, labels: Ints, again: Callable[[Ints], Ints]
) -> Ints:
    """New labels for the good points. `again` labels those of a false group that no trace takes."""
    paths = sorted(paths, key=lambda path: -len(path.U))
    traces, places = [_Trace(terrain, path) for path in paths], terrain.places(good.U)
    tree = KDTree(places)
    held = [
        np.bincount(labels[tree.query(t.places)[1]], minlength=labels.max() + 1) for t in traces
    ]
    is_held = np.array(held) >= _FEWEST
    gaps: dict[int, float] = {}
    for i, j in itertools.combinations(range(len(traces)), 2):
        if (is_held[i] & is_held[j]).any() and (gap := _apart(terrain, traces[i], traces[j])):
            gaps[i] = min(gap, gaps.get(i, np.inf))
            gaps[j] = min(gap, gaps.get(j, np.inf))
    if not gaps:
        return labels
    rows = np.flatnonzero(is_held[list(gaps)].sum(axis=0)[labels])
    first, labels, at = labels.max() + 1, labels.copy(), _trade_offs(good)
    for number, trace in enumerate(traces):
        misses = np.linalg.norm(trace.place_at(at[rows]) - places[rows], axis=1)
        misses = np.minimum(misses, nearest_among(places[rows], terrain.places(paths[number].U))[1])
        is_on = misses <= _ON_IT * min(gaps.values())
        labels[rows[is_on]], rows = first + number, rows[~is_on]
    if len(rows):
        labels[rows] = first + len(traces) + again(rows)
    return labels


def _apart(terrain: Terrain, large: _Trace, small: _Trace) -> float:
    """The distance between two traces that run side by side, with no level ground between; or 0."""
    low, high = large.trade_offs.min(axis=0), large.trade_offs.max(axis=0)
    is_shared = ((low <= small.trade_offs) & (small.trade_offs <= high)).all(axis=1)
    if 2 * is_shared.sum() < len(is_shared) or diagonal(small.trade_offs[is_shared]) < _A_STRETCH:
        return 0.0
    rows = thinned(np.flatnonzero(is_shared), _COMPARED)
    a, b = small.places[rows], large.place_at(small.trade_offs[rows])
    gap = middle(np.linalg.norm(a - b, axis=1))
    least = nearest_among(small.places, large.places)[1].min()
    if least <= max(_EVENLY_APART * gap, _EXACT * diagonal(large.places)):
        return 0.0  # sets that touch are left to geometry
    around = (a + (_BETWEEN + side * _BETWEEN.min()) * (b - a) for side in (-1, 1))
    heights = terrain.height_between(next(around), next(around), np.inf)
    is_hill = heights > max(small.points.lags.max(), large.points.lags.max()) + _HILL
    return gap if is_hill.mean() > _HILLY else 0.0
