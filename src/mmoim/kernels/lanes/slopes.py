"""Derivatives by differences, and the noise that sets their steps (Moré and Wild 2011, 2012)."""

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.kernels.compiler import ZERO, inner
from mmoim.kernels.lanes.algebra import add, assign, factorise, substitute, zeros
from mmoim.kernels.lanes.state import EPSILON, Frame, Lanes, Record

NOISE_POINTS = 7
_MOST_NOISE = 1e-3  # relative; more is ruggedness
_WIDEST_SPACING = 0.02


@inner
def size_of(origins: Floats, x: Floats, j: int) -> float:
    """Rounding moves a coordinate by about EPSILON times this."""
    return abs(x[j] + origins[j]) + abs(origins[j])


@inner
def magnitude(origins: Floats, x: Floats, value: float, slopes: Floats) -> float:
    """That of the terms which a value is made of, and which its noise is a share of."""
    total = abs(value)
    for j in range(len(slopes)):
        total += abs(slopes[j]) * size_of(origins, x, j)
    return total


@inner
def ask_differences(lanes: Lanes, i: int, frame: Frame) -> None:
    """Add them to the request, for the variables whose slopes are unknown."""
    lane = lanes.info[i]
    centre = lanes.asked[i, 0] if lane.count else lanes.x[i]
    for j in range(lanes.doubt.shape[1]):
        if not lane.n_tries:
            lanes.doubt[i, j] = np.inf
        if lanes.doubt[i, j] < np.inf:
            continue
        step = lanes.spacing[i, j]
        if lane.is_central:
            step = np.sign(step) * min(abs(step) * lane.noise ** (-1 / 6), 0.02)
        is_tight = centre[j] - abs(step) < frame.lower[j] or centre[j] + abs(step) > frame.upper[j]
        if (
            not frame.lower[j]
            <= centre[j] + (1 + lane.is_central * is_tight) * step
            <= frame.upper[j]
        ):
            step = -step
        for side in range(1 + lane.is_central):
            assign(lanes.asked[i, lane.count], centre)
            lanes.asked[i, lane.count, j] += (2 * step if is_tight else -step) if side else step
            lane.count += 1


@inner
def read_differences(lanes: Lanes, i: int, first: int) -> bool:
    """Fill in the Jacobian. False if some variable is to be tried again, the other way."""
    lane, x, values, J = lanes.info[i], lanes.x[i], lanes.values[i], lanes.jacobian[i]
    answers, seen, n, k = lanes.answers[i], lanes.seen[i], J.shape[1], first
    is_valid, is_moved = np.empty(lane.count, np.bool_), False
    for slot in range(first, lane.count):
        is_valid[slot], off, along = lanes.ids[i, slot] >= 0, 0.0, 0.0
        for row in range(len(values)):
            is_valid[slot] &= abs(answers[slot, row]) < np.inf or not abs(values[row]) < np.inf
        for j in range(len(x)):
            off = max(off, abs(seen[slot, j] - lanes.asked[i, slot, j]))
            along = max(along, abs(seen[slot, j] - x[j]))
            is_valid[slot] &= j < n or seen[slot, j] == x[j]
        is_moved |= is_valid[slot] and off > 0.1 * along
    if is_moved and lane.count - first >= n > 1:
        _fit(lanes, i, first, is_valid)
        return True
    is_whole = True
    for j in range(n):
        if lanes.doubt[i, j] < np.inf:
            continue
        one, other, k = k, k + lane.is_central, k + 1 + lane.is_central
        a, b = (seen[one, j] - x[j]) * is_valid[one], (seen[other, j] - x[j]) * is_valid[other]
        if a == 0:
            one, a = other, b
        if a == 0:
            lanes.spacing[i, j] *= -0.7
            is_whole = False
            continue
        squares, first_goal = 0.0, len(values) - lanes.units.shape[1]
        lanes.curvature[i, j] *= not (b != 0 and b != a)
        for row in range(len(values)):
            slope = (answers[one, row] - values[row]) / a
            if b != 0 and b != a:  # the slope of the parabola through all three
                bend = ((answers[other, row] - values[row]) / b - slope) / (b - a)
                slope -= bend * a
                squares += (bend * lanes.spacing[i, j]) ** 2 if row and bend == bend else 0.0
                if row >= first_goal and abs(bend) < np.inf:
                    lanes.curvature[i, j] += bend / (len(values) - first_goal)
            elif row >= first_goal:
                slope -= lanes.curvature[i, j] * a
            J[row, j] = slope if abs(slope) < np.inf else 0.0
        lanes.doubt[i, j] = min(np.sqrt(squares), 1e300)
    return is_whole


@inner
def _fit(lanes: Lanes, i: int, first: int, is_valid: Floats) -> None:
    """Constraints have moved points off their axes. A way that none went has no slope."""
    J, n = lanes.jacobian[i], lanes.jacobian.shape[2]
    normal, sums, offset = zeros(n, n), zeros(len(J), n), np.empty(n)
    for slot in range(first, lanes.info[i].count):
        if is_valid[slot]:
            for j in range(n):
                offset[j] = (lanes.seen[i, slot, j] - lanes.x[i, j]) / abs(lanes.spacing[i, j])
            for j in range(n):
                add(normal[j], offset[j], offset)
            for row in range(len(J)):
                rise = lanes.answers[i, slot, row] - lanes.values[i, row]
                add(sums[row], rise if rise == rise else 0.0, offset)
    ridge = 1e-300
    for j in range(n):
        ridge = max(ridge, 1e-7 * normal[j, j])
    for j in range(n):
        normal[j, j] += ridge
    factorise(normal, normal, ZERO, n)
    for row in range(len(J)):
        substitute(normal, n, sums[row])
        for j in range(n):
            J[row, j], lanes.doubt[i, j] = sums[row, j] / abs(lanes.spacing[i, j]), 0.0


@inner
def space_differences(lanes: Lanes, i: int, frame: Frame, standing: Record) -> None:
    """Steps that balance the objective's noise against its curvature."""
    lane, J, x = lanes.info[i], lanes.jacobian[i], lanes.x[i]
    first, size = len(J) - standing.n_residuals, 0.0
    for row in range(first, len(J)):
        size += magnitude(frame.origins, x, lanes.values[i, row], J[row]) ** 2
    for j in range(J.shape[1]):
        slope = 0.0
        for row in range(first, len(J)):
            slope += J[row, j] ** 2
        ideal = (
            np.sqrt(lane.noise * size / slope)
            if size
            else 2 * np.sqrt(lane.floor * min(lanes.matrix[i, j, j], 3 * lane.flatness))
        )
        if first > 1 or not lane.n_steps:  # the objective's curvature says too little
            ideal = (
                max(ideal, 0.03 * lane.noise**0.5 * lanes.scale[i, j]) if lane.n_steps else 1e300
            )
        longest = min((30 if lane.n_steps else lanes.scale[i, j]) * lane.noise**0.5, 0.03)
        step = max(
            min(ideal, longest) if ideal == ideal else longest,
            min(100 * lane.noise * size_of(frame.origins, x, j), 0.03),
            1e-30,
        )
        # On a constraint that moves points, only steps of both signs show the slope away from it.
        is_turned = standing.is_repaired and (j * 7 + lane.n_steps * (j + 1) // 2) % 3 == 0
        lanes.spacing[i, j] = step * np.sign(lanes.spacing[i, j]) * (-1 if is_turned else 1)


@inner
def ask_noise(lanes: Lanes, i: int, frame: Frame, is_first: bool) -> None:
    """Points at equal spacings along a line."""
    lane, x, shortest = lanes.info[i], lanes.x[i], EPSILON**0.5
    if is_first:
        for j in range(lanes.spacing.shape[1]):
            shortest = min(shortest, abs(lanes.spacing[i, j]) / lanes.scale[i, j])
        lane.spacing, lane.assumed_noise = 30 * max(shortest, 1e-12), lane.noise
        lane.n_measured += not lane.wants_noise
    for slot in range(NOISE_POINTS):
        assign(lanes.asked[i, slot], x)
        for j in range(lanes.spacing.shape[1]):
            way = lane.spacing * lanes.scale[i, j] * (0.4 + (0.618 * (j + lane.n_spent)) % 0.6)
            way *= -1 if x[j] + NOISE_POINTS * way > frame.upper[j] else 1
            lanes.asked[i, slot, j] += (slot + 1) * way
    lane.count = NOISE_POINTS


@inner
def read_noise(lanes: Lanes, i: int, frame: Frame, standing: Record, is_first: bool) -> bool:
    """Set the lane's relative noise. False if values repeat, so that the line must be longer."""
    lane, values, column = lanes.info[i], lanes.values[i], np.empty(NOISE_POINTS + 1)
    first, worst, squares, sizes = len(values) - standing.n_residuals, EPSILON, 0.0, 1e-300
    n_still, is_still = 0, False
    for row in range(int(standing.n_residuals + standing.n_goals > 0), len(values)):
        column[0] = values[row]
        for slot in range(NOISE_POINTS):
            column[slot + 1] = lanes.answers[i, slot, row]
        noise = _noise_of(column)
        size = magnitude(frame.origins, lanes.x[i], values[row], lanes.jacobian[i, row])
        if row >= first:
            squares, sizes, n_still = (
                squares + max(noise, 0) ** 2,
                sizes + size**2,
                n_still + (noise < 0),
            )
        elif noise > 0:
            worst = max(worst, noise / size)
        is_still |= row < first and noise < 0
    worst = max(worst, np.sqrt(squares / sizes), EPSILON if is_first else lane.noise)
    lane.noise = min(worst, _MOST_NOISE) if worst == worst else EPSILON
    lane.spacing *= 10
    return lane.spacing > _WIDEST_SPACING or not (is_still or 2 * n_still > standing.n_residuals)


@inner
def _noise_of(column: Floats) -> float:
    """The deviation; -1 if all values are equal. The column is overwritten.

    A difference of order k loses the smooth part, and multiplies the variance by (2k choose k).
    """
    least, factor, digit, n_repeats = np.inf, 1.0, np.inf, 0
    for order in range(1, 5):
        factor, total, count = factor * (4 - 2 / order), 0.0, 0
        for k in range(len(column) - order):
            column[k] = column[k + 1] - column[k]
            if abs(column[k]) < np.inf:
                total, count = total + column[k] ** 2, count + 1
            if order == 1 and column[k] == 0:
                n_repeats += 1
            elif order == 1 and abs(column[k]) < digit:
                digit = abs(column[k])
        if order > 1 and count:
            least = min(least, np.sqrt(total / count / factor))
    if n_repeats:  # values with few digits jump by their last
        return 0.3 * digit if digit < np.inf else -1.0
    return least if least < np.inf else 0.0
