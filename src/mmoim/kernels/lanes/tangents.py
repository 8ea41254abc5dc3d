"""What a smooth descent knows of the Pareto set at its end."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import NO, inner, kernel
from mmoim.kernels.lanes.algebra import add, assign, dot, solve_qp, zeros
from mmoim.kernels.lanes.models import weigh_goals
from mmoim.kernels.lanes.state import Frame, Lanes


@inner
def _objectives(goals: Floats, mix: float, units: Floats) -> None:
    """From the goals, in place."""
    mean = 0.0
    for c in range(len(units)):
        mean += goals[c] / len(units)
    for c in range(len(units)):
        goals[c] = ((1 + mix) * goals[c] - mix * mean) * units[c]


@kernel
def tangents(lanes: Lanes, rows: Ints, frame: Frame, ends: Floats, ways: Floats) -> None:
    """For each lane, the design and objectives that its next step would reach; and how those move
    if each objective in turn is to be lower. The longest of these ways has a length of 1."""
    width, n, m = lanes.x.shape[1], lanes.step.shape[1], lanes.units.shape[1]
    for at, i in enumerate(rows):
        lane, J, step, end = lanes.info[i], lanes.jacobian[i], lanes.step[i], ends[at]
        first, values, multipliers = len(J) - m, np.empty(len(J)), np.empty(len(J))
        box, moves, nothing = np.empty((2, n)), zeros(m + 1, n), np.empty(n)
        assign(end[:width], lanes.x[i])
        for j in range(n):
            end[j], nothing[j] = min(max(end[j] + step[j], frame.lower[j]), frame.upper[j]), 0.0
            box[0, j], box[1, j] = frame.lower[j] - end[j], frame.upper[j] - end[j]
        for row in range(1, len(J)):
            values[row] = lanes.values[i, row] + dot(step, J[row])
        assign(end[width:], values[first:])
        _objectives(end[width:], lane.mix, lanes.units[i])
        stiffness, extent = weigh_goals(lanes.matrix[i], J[first:])
        conflict, longest = 0.0, 1e-300
        for j in range(n * m):
            conflict += (J[first + j // n, j % n] - J[first, j % n]) ** 2
        for c in range(m + 1):
            for row in range(first, len(J)):
                values[row] = (row - first == c - 1) * 1e-3 * min(extent, 1.0) * np.sqrt(conflict)
            solve_qp(
                lanes.matrix[i],
                NO,
                nothing,
                J[1:],
                values[1:],
                box,
                1e-13,
                m,
                stiffness,
                moves[c],
                multipliers,
            )
            add(moves[c], -1.0 * (c > 0), moves[0])
            longest = max(longest, np.sqrt(dot(moves[c], moves[c])) * (c > 0))
        for c in range(m * (1e-100 < longest < np.inf)):
            add(ways[at, c, :n], 1 / longest, moves[c + 1])
            for row in range(m):
                ways[at, c, width + row] = dot(moves[c + 1], J[first + row]) / longest
            _objectives(ways[at, c, width:], lane.mix, lanes.units[i])
