"""The spline of a set around one of its knots: designs and objectives, by their trade-off.

A *point* is a design in the lanes' coordinates, followed by its objectives. Its *place* is its
objectives in the front's units, less their mean. A spline is sum(w_i |p - p_i|^3) + a + b'p
(Duchon 1977), through the nearest knots of one family. The knot's tangents count only where those
say nothing.
"""

from typing import Any, NamedTuple

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import inner, kernel
from mmoim.kernels.lanes.algebra import add, assign, squared_gap, zeros
from mmoim.kernels.lanes.state import PERIODIC, Frame, record_type

KNOT = record_type(
    [(name, np.int64) for name in ("family", "tries", "slack", "partner")]
    + [(name, np.float64) for name in ("radius", "roughness")]
    + [("is_inner", np.bool_), ("is_doubted", np.bool_)]
)
"""A knot proposes starts within its `radius`, and has made so many `tries`. It `is_inner` once it
looks between its neighbours. At a set's end, the objective `slack` is not traded. It may be of one
set with its `partner`. Both are otherwise -1. The link with its parent `is_doubted` if it landed
far from its start. Between knots that are h apart, a spline misses by about roughness * h^3."""

_NEIGHBOURS, _MOST_DIMENSIONS = 6, 3  # per dimension of the front
_EXACT, _DOUBTFUL = 1e-4, 100.0  # the variances of knots and of tangents


class Knots(NamedTuple):
    info: Any
    points: Floats
    ways: Floats


class Spline(NamedTuple):
    """Its first `n_near` centres are those of the knots `near`. Places are over its `size`."""

    knot: int
    near: Ints
    n_near: int
    size: float
    centres: Floats
    weights: Floats


@inner
def place_of(change: Floats, units: Floats, out: Floats) -> None:
    mean = 0.0
    for c in range(len(units)):
        mean += change[c] / units[c] / len(units)
    for c in range(len(units)):
        out[c] = change[c] / units[c] - mean


@inner
def way_between(frame: Frame, start: Floats, end: Floats, out: Floats) -> None:
    for j in range(len(out)):
        out[j] = end[j] - start[j]
        if j < len(frame.kinds) and frame.kinds[j] == PERIODIC:
            out[j] -= np.rint(out[j])


@inner
def gap_between(frame: Frame, n_real: int, a: Floats, b: Floats, most: float) -> float:
    """Between the designs of two points."""
    return np.sqrt(
        squared_gap(frame.kinds, frame.matters, n_real, a[: len(frame.kinds)], b, most**2)
    )


@inner
def _cubed_gap(a: Floats, b: Floats) -> float:
    total = 0.0
    for c in range(len(a)):
        total += (a[c] - b[c]) ** 2
    return total * np.sqrt(total)


@inner
def _solve(A: Floats, B: Floats) -> None:
    """By Gauss and Jordan, in place."""
    for k in range(len(A)):
        pivot = k
        for i in range(k, len(A)):
            pivot = i if abs(A[i, k]) > abs(A[pivot, k]) else pivot
        if pivot != k:  # adding the row does as well as swapping it
            sign = 1.0 if A[pivot, k] * A[k, k] >= 0 else -1.0
            add(A[k], sign, A[pivot])
            add(B[k], sign, B[pivot])
        for i in range(len(A)):
            factor = -A[i, k] / A[k, k] * (i != k)
            add(A[i], factor, A[k])
            add(B[i], factor, B[k])
    for k in range(len(A)):
        for j in range(B.shape[1]):
            B[k, j] /= A[k, k]


@inner
def fit(knots: Knots, k: int, frame: Frame, n_real: int, units: Floats) -> Spline:
    m, points, count = len(units), knots.points, 0
    most = _NEIGHBOURS * min(m - 1, _MOST_DIMENSIONS) + 1
    near, gaps = np.empty(most + 1, np.int64), np.empty(most + 1)
    for i in range(len(points)):
        if knots.info[i].family == knots.info[k].family:
            at = count
            gap = gap_between(
                frame, n_real, points[k], points[i], gaps[at - 1] if at == most else np.inf
            )
            while at and gaps[at - 1] > gap:
                near[at], gaps[at], at = near[at - 1], gaps[at - 1], at - 1
            near[at], gaps[at], count = i, gap, min(count + 1, most)
    q, size = count + m, 1e-300
    centres, weights = np.empty((q, m)), zeros(q + m + 1, points.shape[1])
    for i in range(q):
        if i < count:
            way_between(frame, points[k], points[near[i]], weights[i])
        else:
            add(weights[i], gaps[count - 1] or knots.info[k].radius, knots.ways[k, i - count])
        place_of(weights[i, -m:], units, centres[i])
        for c in range(m):
            size = max(size, abs(centres[i, c]))
    A = zeros(q + m + 1, q + m + 1)
    for i in range(q):
        A[i, -1] = A[-1, i] = 1.0
        for c in range(m):
            centres[i, c] /= size
            A[i, q + c] = A[q + c, i] = centres[i, c]
            A[q + c, q + c] = -1e-9
        for j in range(i):
            A[i, j] = A[j, i] = _cubed_gap(centres[i], centres[j])
        A[i, i] = _EXACT if i < count else _DOUBTFUL
    _solve(A, weights)
    return Spline(k, near, count, size, centres, weights)


@inner
def evaluate(spline: Spline, knots: Knots, place: Floats, out: Floats) -> None:
    """The point at a place, which is seen from the spline's knot and is over its size."""
    assign(out, knots.points[spline.knot])
    add(out, 1.0, spline.weights[-1])
    for i in range(len(spline.centres)):
        add(out, _cubed_gap(place, spline.centres[i]), spline.weights[i])
    for c in range(len(place)):
        add(out, place[c], spline.weights[len(spline.centres) + c])


@kernel
def predict(
    knots: Knots, rows: Ints, frame: Frame, n_real: int, units: Floats, F: Floats, shares: Floats
) -> Floats:
    """Points on the splines of some knots, which should be in order.

    With `F`, they have the places of those objectives. Otherwise each row of `shares` has pairs of
    a chance that picks a neighbour, and the share of the way to go towards it.
    """
    m, points = len(units), np.empty((len(rows), knots.points.shape[1]))
    place, at = np.empty(m), 0
    while at < len(rows):
        spline = fit(knots, rows[at], frame, n_real, units)
        while at < len(rows) and rows[at] == spline.knot:
            for c in range(m):
                place[c] = (
                    (F[at, c] - knots.points[spline.knot, c - m]) / spline.size if len(F) else 0.0
                )
            place_of(place, units, place)
            for k in range(0, shares.shape[1], 2):
                add(
                    place,
                    shares[at, k + 1],
                    spline.centres[int(spline.n_near ** shares[at, k]) % spline.n_near],
                )
            evaluate(spline, knots, place, points[at])
            at += 1
    return points
