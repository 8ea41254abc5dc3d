"""A descent in the integers and categories: a coordinate search (Kolda, Lewis and Torczon 2003)."""

import numpy as np

from mmoim.algorithms.mmoim_plus.jobs import LOST, Job, evaluated
from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent
from mmoim.algorithms.mmoim_plus.levels import FAILED
from mmoim.common.arrays import Floats, Ints, distinct
from mmoim.problem.space import Space

_PAIRS_PER_VARIABLE = 4


def poll(context: Context, descent: Descent, stride: float) -> Job[Ints]:
    """Move to better neighbours while there are any. Returns the last ones, none of them better.

    `stride` is the first step of an integer, as a share of its range.
    """
    task, levels = context.task, context.levels
    space, history = task.space, task.history
    if descent.point == LOST:
        (point,) = (yield from evaluated(descent.start[np.newaxis])).tolist()
        descent.offer(point, levels.height(point))
    while descent.height < FAILED:
        u, before = history.U[descent.point].copy(), descent.height
        U, variables = space.neighbours(u, stride)
        ids = yield from evaluated(U)
        heights = levels.heights(ids)
        is_shortest = np.array_equal(U, space.neighbours(u, 0)[0]) if stride else True
        if (heights < before).any():
            U = _together(space, u, U, variables, heights, before)
        elif is_shortest:
            U = _in_pairs(context, u, U, variables, heights)
        else:
            stride /= 4
            continue
        if len(U):
            ids = np.concatenate([ids, (yield from context.steered(U))])
            heights = levels.heights(ids)
        descent.offer(int(ids[heights.argmin()]), float(heights.min()))
        if descent.height == before:
            return distinct(ids[(ids != LOST) & (ids != descent.point)])
        stride = min(max(2 * stride, space.finest_step), 0.5)
    return np.array([descent.point])[:0]


def _together(
    space: Space, u: Floats, U: Floats, variables: Ints, heights: Floats, before: float
) -> Floats:
    """The best changes at once: two of them, four, and so on up to all."""
    order = heights.argsort(kind="stable")[: int((heights < before).sum())]
    order = order[np.sort(np.unique(variables[order], return_index=True)[1])]
    counts = {min(2**power, len(order)) for power in range(1, len(order).bit_length() + 1)} - {1}
    return (u + (U[order] - u).cumsum(axis=0))[[n - 1 for n in sorted(counts)]].clip(0, 1)


def _in_pairs(context: Context, u: Floats, U: Floats, variables: Ints, heights: Floats) -> Floats:
    """Two changes at once, which a constraint or a narrow valley may call for; all, if few."""
    first, second = np.nonzero(variables[:, np.newaxis] < variables)
    most = _PAIRS_PER_VARIABLE * len(U)
    rows = context.task.rng.permutation(len(first))[:most]
    return (U[first[rows]] + U[second[rows]] - u).clip(0, 1)
