"""Covering a set with knots (after Henderson 2002): where correctors start, and their links."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.atlas.splines import Knots, evaluate, fit, gap_between, place_of
from mmoim.kernels.compiler import inner, kernel
from mmoim.kernels.lanes.state import Frame, Record

_EMPTY, _UNTRIED = 0.6, 0.4  # radii from a start, within which no knot or earlier start may be
_ON_A_LINE, _ON_A_BEND = 0.08, 0.3  # the misses that need no probe, as shares of a stride
_SAME = 0.1  # of a stride
_LEAST_TRADE = 1e-4  # of the front; a lone optimum has tangents too, which trade nothing
_MOST_DIRECTIONS = 12
EXHAUSTED = 1000
"""The tries of a knot that has looked all around."""


@inner
def _nearest(points: Floats, point: Floats, frame: Frame, n_real: int) -> tuple[int, float]:
    row, least = -1, np.inf
    for i in range(len(points)):
        gap = gap_between(frame, n_real, point, points[i], least)
        if gap < least:
            row, least = i, gap
    return row, least


@inner
def _miss(knots: Knots, k: int, point: Floats, frame: Frame, n_real: int, units: Floats) -> float:
    """How far a point is from the design that a knot's spline has for its trade-off."""
    m, spline = len(units), fit(knots, k, frame, n_real, units)
    place, expected = np.empty(m), np.empty(len(point))
    for c in range(m):
        place[c] = (point[c - m] - knots.points[k, c - m]) / spline.size
    place_of(place, units, place)
    evaluate(spline, knots, place, expected)
    return gap_between(frame, n_real, point, expected, np.inf)


@inner
def _allowed(knot: Record, gap: float) -> float:
    """By how much a point of its own set may miss a knot's spline, so far from it."""
    return float(min(_ON_A_BEND, _ON_A_LINE + 24 * knot.roughness * gap**2) * gap)


@kernel
def link(
    knots: Knots,
    k: int,
    parent: int,
    stride: float,
    frame: Frame,
    n_real: int,
    units: Floats,
    tunings: Record,
) -> int:
    """Give the last knot its family and radius, or return an earlier one that stands for it.

    It is the end of a corrector that started a stride from its `parent`, or of another descent.
    """
    knot, point, tuning = knots.info[k], knots.points[k], tunings[0]
    near, gap = _nearest(knots.points[:k], point, frame, n_real)
    if near < 0:
        return k
    base = parent if parent >= 0 else near
    other, gone = knots.info[base], gap_between(frame, n_real, point, knots.points[base], np.inf)
    stride = stride if parent >= 0 else min(other.radius, knot.radius or other.radius)
    if gap <= _SAME * stride:
        if parent >= 0 and knot.slack < 0 and near == parent:  # it fell back, though no end is here
            other.radius, other.tries = min(other.radius, stride / 2.5), 0
        elif parent >= 0 and near == parent:
            other.slack = knot.slack
        elif parent >= 0:
            other.partner = near
        return near
    miss = _miss(knots, base, point, frame, n_real, units)
    is_met = parent < 0 or knots.info[near].family != other.family
    if is_met and gap < 2 * tuning.longest_stride:
        off = miss if base == near else _miss(knots, near, point, frame, n_real, units)
        knot.partner = near if off < _ON_A_BEND * gap else -1
    if parent < 0:
        if (
            not other.is_doubted
            and gap < 1.5 * other.radius
            and miss < _allowed(other, min(gap, other.radius))
        ):
            knot.family, knot.radius, knot.roughness = other.family, other.radius, other.roughness
            return near if gap < other.radius / 2 else k
    elif gone < stride * (2.5 if miss < tuning.jump * stride else 1.5 if other.roughness else 2):
        # Strides do not shrink by a miss, which is often the knots' own error.
        radius = max(gone * min(max(np.sqrt(tuning.bend * gone / miss), 1.0), 2.5), stride)
        knot.family, knot.radius = other.family, min(radius, tuning.longest_stride)
        knot.is_doubted = miss > _allowed(other, stride)
        if other.is_inner and gap > _EMPTY * gone:
            knot.radius, knot.is_inner = stride, True
        # Between two knots, a spline misses far less than it does beyond one.
        knot.roughness = other.roughness = miss / 8 / max(gone, stride / 2) ** 3
    else:
        other.radius, other.tries = min(other.radius, stride / 2.5), 0
        knot.radius = min(knot.radius, stride)
    return k


@kernel
def propose(
    knots: Knots,
    order: Ints,
    frame: Frame,
    n_real: int,
    units: Floats,
    tunings: Record,
    tried: Floats,
    first: int,
    parents: Ints,
    chance: float,
) -> int:
    """Add starts to `tried`, from row `first` on, where knots have no neighbours. Returns how many.

    A knot of another family that lies about on a knot's spline becomes its `partner`.
    """
    m, count, points = len(units), 0, knots.points
    n_directions, place = min(m * (m - 1), _MOST_DIRECTIONS), np.empty(m)
    for k in order:
        if count == len(parents):
            break
        knot, spline = knots.info[k], fit(knots, k, frame, n_real, units)
        while knot.tries < n_directions and count < len(parents):
            # Evenly round a front of up to two dimensions, and about so on one of more.
            turn, knot.tries, largest = (
                knot.tries / n_directions + (m > 2) * (chance + 0.382 * k),
                knot.tries + 1,
                0,
            )
            for c in range(m):
                place[c] = (
                    np.cos(2 * np.pi * (turn - c / m) if m < 4 else 1e3 * turn * (c + 1) ** 0.5)
                    * units[c]
                )
            place_of(place, units, place)
            start = tried[first + count]
            for _ in range(4):
                evaluate(spline, knots, place, start)
                factor = min(
                    knot.radius / gap_between(frame, n_real, start, points[k], np.inf), 10.0
                )
                for c in range(m):
                    place[c] *= factor**0.8
                    largest = c if place[c] > place[largest] else largest
            evaluate(spline, knots, place, start)
            stride = gap_between(frame, n_real, start, points[k], np.inf)
            if (
                largest == knot.slack
                or place[largest] * spline.size < _LEAST_TRADE
                or not knot.radius / 3 < stride < 2 * knot.radius
            ):
                continue
            near, gap = _nearest(points, start, frame, n_real)
            own, other = knot.family, knots.info[near].family
            if gap < _EMPTY * stride and own != other:
                apart = gap_between(frame, n_real, points[near], points[k], np.inf)
                miss = _miss(knots, k, points[near], frame, n_real, units)
                knot.partner = near if miss < tunings[0].jump * apart else knot.partner
                gap = gap if miss < _allowed(knot, apart) else np.inf
            if (
                gap >= _EMPTY * stride
                and _nearest(tried[: first + count], start, frame, n_real)[1] >= _UNTRIED * stride
            ):
                parents[count], count = k, count + 1
        knot.tries += EXHAUSTED * (knot.tries == n_directions)
    return count
