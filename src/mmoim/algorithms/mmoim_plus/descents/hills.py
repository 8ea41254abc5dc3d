"""The hill-valley test (Ursem 1999): does the way from a point to a lower one lead uphill?"""

import numpy as np

from mmoim.algorithms.mmoim_plus.descents.context import Context
from mmoim.algorithms.mmoim_plus.jobs import Job, evaluated
from mmoim.algorithms.mmoim_plus.levels import FAILED, Goal, rounding

# How far along the way the probes lie. The middle is avoided: on a lattice, it is another optimum.
_FROM_A_START = np.array([[0.15], [0.42], [0.7]])
_FROM_AN_END = np.array([[0.02], [0.3], [0.62]])


def is_parted(
    context: Context, point: int, other: int, error: float | None = None, goal: Goal | None = None
) -> Job[bool]:
    """`error` is that of the two heights, if both points are ends of descents.

    With a `goal`, leaving its trade-off is a hill too. One failed probe may be an accident, and so
    only failures all the way are a hill.
    """
    levels, U = context.levels, context.task.history.U
    ends = sorted((point, other), key=lambda end: levels.height(end, goal), reverse=True)
    start, shares = U[ends[0]], _FROM_A_START if error is None else _FROM_AN_END
    way = start + shares * (levels.facing(ends[1], start) - start)
    probes = yield from (context.steered(way) if error is None else evaluated(way))
    heights = levels.heights(np.array([ends[0], *probes, ends[1]]), goal, is_lenient=True)
    heights = heights[heights < FAILED]
    return len(heights) <= 2 or bool(np.diff(heights).max() > rounding(heights[0]) + (error or 0))
