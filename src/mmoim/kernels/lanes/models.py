"""The quadratic model of a smooth descent, and its step.

    minimise g'd + d'Bd / 2   with   c + A d <= 0,   x + d in the box,   |d| <= radius

B comes from BFGS (SQP; Han 1977, Powell 1978) or, for a sum of squares, is 2 J'J with the damping
that keeps the step within the radius (Levenberg-Marquardt; Moré 1978).
"""

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.kernels.compiler import NO, ONE, ZERO, inner
from mmoim.kernels.lanes.algebra import (
    add,
    assign,
    dot,
    factorise,
    length_of,
    precondition,
    set_diagonal,
    solve_qp,
    substitute,
    zeros,
)
from mmoim.kernels.lanes.slopes import magnitude, size_of
from mmoim.kernels.lanes.state import EPSILON, Frame, Lanes, Record

_CLEAR_FALL = 1e4  # times the noise
_BEYOND_THE_REPAIR = 1e-9  # which keeps a tenth of this from the constraints that it meets


@inner
def merit_of(values: Floats, weights: Floats, clearances: Floats, n_constraints: int) -> float:
    """The objective, and a penalty on each broken constraint; inf if something is missing."""
    total = values[0] if weights[0] else 0.0
    for row in range(1, len(values)):
        if weights[row] and row > n_constraints:
            total += (weights[row] * values[row]) ** 2
        elif weights[row] and not values[row] + clearances[row] <= 0:
            total += weights[row] * (values[row] + clearances[row])
    return total if total == total else np.inf


@inner
def lagrangian_slope(J: Floats, multipliers: Floats, out: Floats) -> None:
    for j in range(len(out)):
        out[j] = 0.0
    for row in range(len(J)):
        if multipliers[row]:
            add(out, multipliers[row], J[row])


@inner
def weigh_goals(H: Floats, slopes: Floats) -> tuple[float, float]:
    """A stiffness for `solve_qp`, and how far apart the model has the goals' own minima."""
    images, most, extent = np.empty(slopes.shape), 1e-300, 0.0
    for c in range(len(slopes)):
        precondition(H, NO, slopes[c], images[c])
        most, squares = max(most, dot(slopes[c], images[c])), 0.0
        for j in range(len(H)):
            squares += (images[c, j] - images[0, j]) ** 2
        extent = max(extent, np.sqrt(squares))
    return 100 * most, extent


@inner
def _steepening(first: float, last: float) -> float:
    """By how much a step has steepened a function that is a quadratic on another scale.

    `first` and `last` are the slopes at the step's ends, over the mean slope. If exp(k f) is a
    convex quadratic, x = k (f_last - f_first) solves 2 (e^x - 1) / x = first + last e^x, and the
    answer is e^-x (after Spedicato 1976). So a logarithm or a root costs BFGS little.
    """
    sign, before = 1.0 if (2 - first - last) * (1 - last) < 0 else -1.0, 2 - first - last
    for k in range(1, 21):
        x = sign * k / 10
        misfit = 2 * np.expm1(x) / x - first - last * np.exp(x)
        if misfit * before <= 0 and last * np.exp(x) < first:
            return float(np.exp(sign / 10 * misfit / (misfit - before) - x))
        before = misfit
    return 1.0


@inner
def update_inverse(lanes: Lanes, i: int) -> None:
    """BFGS, scaled up where the last step was too short (Al-Baali 1998)."""
    H, s, n = lanes.matrix[i], lanes.step[i], lanes.step.shape[1]
    y, Hy = np.empty(n), np.empty(n)
    lagrangian_slope(lanes.jacobian[i], lanes.multipliers[i], y)
    fall, factor = lanes.info[i].fall, 1.0
    if fall > _CLEAR_FALL * lanes.info[i].floor and not lanes.info[i].precision:
        factor = _steepening(-dot(lanes.slope[i], s) / fall, -dot(y, s) / fall)
    add(y, -factor, lanes.slope[i])
    for j in range(n):
        add(H[j], 1 / factor - 1, H[j])
    sy = dot(s, y)
    is_convex = sy > 1e-8 * np.sqrt(dot(s, s) * dot(y, y))
    if is_convex and lanes.info[i].n_steps == 1 and not lanes.info[i].precision:
        set_diagonal(H, length_of(s, lanes.scale[i]) ** 2 / sy, lanes.scale[i], 2.0)
    if is_convex:
        lanes.info[i].flatness = sy / dot(y, y)
    precondition(H, NO, y, Hy)
    yHy = dot(y, Hy)
    is_free = lanes.info[i].length > 0.99 * lanes.info[i].damping  # the radius did not cut the step
    growth = min(max(sy / yHy, 1.0), 5.0) if is_convex else 1.0 + 2 * is_free
    for j in range(n):
        for k in range(n):
            H[j, k] *= growth
            if is_convex:
                crossed = growth * (Hy[j] * s[k] + s[j] * Hy[k])
                H[j, k] += ((1 + growth * yHy / sy) * s[j] * s[k] - crossed) / sy


@inner
def _damped_factor(
    lane: Record,
    squares: float,
    J: Floats,
    weights: Floats,
    scale: Floats,
    gradient: Floats,
    L: Floats,
) -> None:
    """That of 2 J'J + damping / scale^2, by Hebden's iteration on the damping."""
    n = len(L)
    normal, diagonal, d, e = zeros(n, n), np.empty(n), np.empty(n), np.empty(n)
    for row in range(len(J)):
        for j in range(n):
            if J[row, j]:
                add(normal[j, : j + 1], 2 * weights[row] ** 2 * J[row, j], J[row])
    # Along a way whose slope is below the error of the differences, no long step is taken.
    floor = min(lane.noise * (10 if lane.is_central or lane.is_given else 1000), 1e-6)
    floor = 1e-5 if lane.leash else floor  # nor any along a valley
    largest, mean = 1e-300, 1e-300
    for j in range(n):
        mean += normal[j, j] / n
    for j in range(n):
        if lane.caution:  # Marquardt's scaling
            scale[j] = (mean / (normal[j, j] + 1e-4 * mean)) ** 0.5
        diagonal[j] = normal[j, j] * (1 + floor)
        largest = max(largest, normal[j, j] * scale[j] ** 2)
    lane.damping = min(lane.caution * squares, mean)  # Fan and Yuan 2005
    for _ in range(8):
        for j in range(n):
            normal[j, j] = diagonal[j] + (lane.damping + 1e-32 * largest) / scale[j] ** 2
        factorise(normal, L, ZERO, n)
        assign(d, gradient)
        substitute(L, n, d)
        length = length_of(d, scale)
        if not length > 1.2 * lane.radius:
            break
        for j in range(n):
            e[j] = d[j] = d[j] / scale[j] ** 2
        substitute(L, n, e)
        lane.damping += (length / lane.radius - 1) * length**2 / dot(d, e)


@inner
def plan_step(lanes: Lanes, i: int, frame: Frame, standing: Record) -> None:
    """Set the lane's step, and the weights of its merit.

    A step that is bent starts from the values which would give those at the last trial.
    """
    lane, J, x, d = lanes.info[i], lanes.jacobian[i], lanes.x[i], lanes.step[i]
    n, first, weights, scale = len(d), 1 + standing.n_constraints, lanes.weights[i], lanes.scale[i]
    multipliers, is_fit, values = lanes.multipliers[i], standing.n_residuals > 0, np.empty(len(J))
    box, work = np.empty((2, n)), zeros(3, n)
    gradient, straight = work[0], work[1]
    assign(straight, d)
    for j in range(n):
        box[0, j], box[1, j] = frame.lower[j] - x[j], frame.upper[j] - x[j]
        for side in range(2 * is_fit):
            # On a bound, a parameter often switches others off. So a step from afar stops short.
            box[side, j] *= 0.9 if abs(box[side, j]) > 1e-3 * scale[j] else 1.0
        work[2, j] = _BEYOND_THE_REPAIR * standing.is_repaired * (1 + size_of(frame.origins, x, j))
        work[2, j] += lane.clearance * lane.noise * size_of(frame.origins, x, j)
    for row in range(len(J)):
        values[row] = (
            lanes.answers[i, 0, row] - dot(d, J[row]) if lane.is_bent else lanes.values[i, row]
        )
        if 0 < row < first:
            lanes.clearances[i, row] = 0.0
            for j in range(n):
                lanes.clearances[i, row] += abs(J[row, j]) * work[2, j]
        values[row] += lanes.clearances[i, row]
    n_goals, stiffness, largest = standing.n_goals, 0.0, -np.inf
    for row in range(len(J) - n_goals, len(J)):
        largest = max(largest, values[row])
    for row in range(len(J) - n_goals, len(J)):
        values[row] -= largest
    was_restoring, lane.is_restoring = lane.is_restoring, not abs(lanes.values[i, 0]) < np.inf
    if not lane.is_restoring:
        weights[0], multipliers[0] = not is_fit, not (is_fit or n_goals)
        add(gradient, multipliers[0], J[0])
        if n_goals:
            stiffness, lane.extent = weigh_goals(lanes.matrix[i], J[first:])
        for row in range(first, len(J) - n_goals):
            if not lane.is_bent:  # in balance, each equation is in its own units
                length = np.sqrt(dot(J[row], J[row])) + 1e-3 * abs(values[row]) + 1e-300
                weights[row] = 1 / length if lane.is_balanced else 1.0
            add(gradient, 2 * weights[row] ** 2 * values[row], J[row])
        if is_fit and not lane.is_bent:
            _damped_factor(
                lane, values[0], J[first:], weights[first:], scale, gradient, lanes.matrix[i]
            )
    matrix, softness = lanes.matrix[i], 1e-13
    for _ in range(2):
        if lane.is_restoring:  # the shortest step that lowers the violation
            matrix, gradient, softness, n_goals = np.empty((n, n)), zeros(ONE, n)[0], 1e-3, ZERO
            set_diagonal(matrix, 1.0, scale, 2.0)
        is_factor, was_hard = is_fit and not lane.is_restoring, not lane.is_restoring
        solve_qp(
            matrix,
            is_factor,
            gradient,
            J[1 : first + n_goals],
            values[1 : first + n_goals],
            box,
            softness,
            n_goals,
            stiffness,
            d,
            multipliers[1:],
        )
        for row in range(1, first):
            length = np.sqrt(dot(J[row], J[row]))
            lane.is_restoring |= values[row] + dot(d, J[row]) > 1e-3 * max(
                values[row], 1e-4 * length
            )
            if not was_hard:
                weights[row], multipliers[row] = 1 / length if length > 0 else 0.0, 0.0
            elif not lane.is_bent:
                before = 0.0 if was_restoring else weights[row]
                weights[row] = max(2 * multipliers[row], (before + multipliers[row]) / 2)
        if not (was_hard and lane.is_restoring):
            break
    for row in range(len(J) * lane.is_restoring):
        weights[row] *= 0 < row < first
    length = length_of(d, scale)
    share = min(1.0, 1.2 * lane.radius / length) if length > 0 else 1.0
    for j in range(n):
        d[j] *= share
        straight[j] -= d[j]
    lane.damping = lane.damping if is_fit else length
    if lane.is_bent:
        lane.bend = (
            length_of(straight, scale) / lane.length if was_restoring == lane.is_restoring else 1.0
        )
    else:
        lane.length = share * length


@inner
def appraise(lanes: Lanes, i: int, frame: Frame, standing: Record) -> None:
    """Set the merit `before` the step, the gain that is `foreseen`, and the noise's `floor`.

    `rate` turns those into the objective's units, in which the clearances cost `kept`.
    """
    lane, J, values, weights = lanes.info[i], lanes.jacobian[i], lanes.values[i], lanes.weights[i]
    if lane.is_bent:
        return
    expected, floor, squares, lane.kept = np.empty(len(J)), 0.0, 0.0, 0.0
    for row in range(len(J)):
        # Only the objective's change, or a small gain would be lost in a large value.
        expected[row] = dot(lanes.step[i], J[row]) + (values[row] if row else 0.0)
        is_goal = row >= len(J) - standing.n_goals and not lane.is_restoring
        if not (weights[row] or is_goal):
            continue
        noise = lane.noise * magnitude(frame.origins, lanes.x[i], values[row], J[row])
        if is_goal:
            change = dot(lanes.step[i], J[row]) + (
                values[row] + lanes.clearances[i, row] - values[0]
            )
            expected[0] = max(change, expected[0] if row > 1 + standing.n_constraints else -np.inf)
            floor += lanes.multipliers[i, row] * noise
        elif row > standing.n_constraints:
            squares += (weights[row] ** 2 * (2 * abs(values[row]) + noise) * noise) ** 2
        elif not row or (lane.is_restoring and values[row] > 0):
            floor += weights[row] * noise
        else:
            floor += lanes.multipliers[i, row] * noise
            lane.kept += lanes.multipliers[i, row] * lanes.clearances[i, row]
    lane.before = merit_of(values, weights, lanes.clearances[i], standing.n_constraints)
    lane.foreseen = lane.before - (values[0] if weights[0] else 0.0)
    lane.foreseen -= merit_of(expected, weights, lanes.clearances[i], standing.n_constraints)
    lane.floor = floor + np.sqrt(squares) + EPSILON * abs(lane.before)
    is_weighted = lane.is_balanced and lane.before > 0 and not lane.is_restoring
    lane.rate = values[0] / lane.before if is_weighted else 1.0
