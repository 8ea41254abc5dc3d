"""The sets of a front that is one point: lone optima, and connected valleys of them.

Optima are usually isolated, so two are joined only on evidence: an equally good point between.
"""

import numpy as np
from scipy.spatial import KDTree

from mmoim.analysis.landscape import Points
from mmoim.analysis.sets.terrain import (
    CLEARLY_WORSE,
    MIDDLE,
    Terrain,
    components,
    groups,
    next_door,
)
from mmoim.common.arrays import Bools, Floats, Ints, diagonal, middle
from mmoim.kernels.distances import nearest_gaps

_CLOSE = 0.02
"""Designs that are closer, with no hill known between them, are taken for the same optimum."""
_SAME, _LONGEST_LINK = 1e-4, 3  # the second in distances to the nearest other solution
_HOLE, _SMALL_GAP = 5, 0.3
"""A gap in a valley is a hole if it is within so many spacings, and this share of its length."""
_FEWEST_IN_A_VALLEY, _STRAIGHT_ON, _AMID = 3, 0.7, 2


def find_valleys(terrain: Terrain, solutions: Points, imprecisions: Floats) -> Ints:
    """A label for each solution. Lags that differ by its imprecision are equal to its own."""
    places = terrain.places(solutions.U)
    places, first, inverse = np.unique(
        (places / _SAME).round() * _SAME, axis=0, return_index=True, return_inverse=True
    )
    a, b, lengths = next_door(places)
    ends, heights = first[np.array([a, b])], terrain.landscape.heights
    # One rough solution must not make a low hill look level.
    slack = np.maximum(imprecisions[ends].min(axis=0), np.median(imprecisions))
    level = solutions.lags[ends].max(axis=0) + slack
    good = np.flatnonzero(heights <= level.max(initial=0))
    is_level = terrain.height_between(places[a], places[b]) <= level
    is_linked = (lengths <= _CLOSE) & is_level
    is_linked |= lengths <= 2 * _SAME * np.sqrt(places.shape[1])
    if len(good):
        halfway = (places[a] + places[b]) / 2
        apart, nearest = KDTree(terrain.evaluated[good]).query(halfway)
        # Halfway along a long slanting line between two valleys, either of them is near.
        is_short = lengths <= _LONGEST_LINK * nearest_gaps(places)[[a, b]].max(axis=0)
        # A valley may bend round a hill, but a far worse design behind one is not part of it.
        is_level &= terrain.height_between(places[a], halfway) <= level
        is_level &= terrain.height_between(halfway, places[b]) <= level
        is_short &= is_level | (np.ptp(solutions.lags[ends], axis=0) <= CLEARLY_WORSE)
        is_linked |= is_short & (apart < MIDDLE * lengths) & (heights[good[nearest]] <= level)
    is_linked &= terrain.share_categories(places[a], places[b])
    is_linked &= _is_no_bridge(
        ends, np.where(is_linked, lengths, np.inf), solutions.lags, imprecisions
    )
    labels = components(len(places), a[is_linked], b[is_linked])
    while len(holes := _holes(terrain, places, labels)):
        labels = components(labels.max() + 1, *labels[holes].T)[labels]
    return labels[inverse.ravel()]


def _is_no_bridge(ends: Ints, lengths: Floats, lags: Floats, imprecisions: Floats) -> Bools:
    """Which pairs may be linked. A solution up a slope joins only its nearest better one."""
    worse = np.where(lags[ends[0]] > lags[ends[1]], *ends)
    is_equal = np.ptp(lags[ends], axis=0) <= imprecisions[ends].max(axis=0)
    order = np.lexsort((lengths, is_equal))
    is_equal[order[np.unique(worse[order], return_index=True)[1]]] = True
    return np.asarray(is_equal)


def _holes(terrain: Terrain, places: Floats, labels: Ints) -> Ints:
    """(n, 2): a point of a valley, and the nearest point outside it if only a hole parts them."""
    pairs: list[tuple[int, int]] = []
    for rows in groups(labels):
        others = np.flatnonzero(labels != labels[rows[0]])
        if len(rows) >= _FEWEST_IN_A_VALLEY and len(others):
            valley = places[rows]
            (gaps, further), (nearest, second) = (
                found.T for found in KDTree(valley).query(places[others], k=2)
            )
            spacing = middle(nearest_gaps(valley))
            is_hole = gaps <= min(
                _HOLE * spacing, max(_SMALL_GAP * diagonal(valley), _AMID * spacing)
            )
            # A point that lies beside the valley, not past an end of it, belongs to another.
            last_steps = np.linalg.norm(valley[nearest] - valley[second], axis=1)
            is_hole &= (further - gaps >= _STRAIGHT_ON * last_steps) | (gaps <= _AMID * spacing)
            is_hole &= terrain.share_categories(places[others], valley[nearest])
            by_gap = np.argsort(gaps, kind="stable")  # of each other set, only the closest counts
            closest = by_gap[np.unique(labels[others[by_gap]], return_index=True)[1]]
            is_hole &= np.isin(np.arange(len(others)), closest)
            pairs += zip(rows[nearest[is_hole]], others[is_hole], strict=True)
    return np.array(pairs, dtype=np.int64)
