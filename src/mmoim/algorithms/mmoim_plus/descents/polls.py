"""Coordinate searches (Kolda, Lewis and Torczon 2003): exact if discrete, or else rough."""

import numpy as np

from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Outcome
from mmoim.algorithms.mmoim_plus.jobs import LOST, Job, evaluated
from mmoim.algorithms.mmoim_plus.levels import FAILED
from mmoim.common.arrays import Floats, Ints, distinct, no_ids
from mmoim.numerics.evolution import LONGEST_STEP
from mmoim.problem.space import Space

_PAIRS_PER_VARIABLE = 4
_AFTER_A_GAIN, _AFTER_A_LOSS = 2.5, -0.5  # the factors of a step
_HOPELESS, _SETTLED, _FAR_BEHIND, _NEAR = 0.6, 0.02, 0.15, 0.003
"""A rough search ends when its trials differ by a share of its gap, per variable: the first if the
gap is over the third, in units. Within the last, one round without progress is enough."""
_PROGRESS, _IDLE_ROUNDS = 0.9, 6


def poll_roughly(context: Context, descent: Descent) -> Job[Outcome]:
    """Each variable has a step of its own, and the good ones are taken together.

    Long steps along the axes pass over ripples and plateaus, and each round costs one gradient.
    """
    task, levels, space = context.task, context.levels, context.task.space
    n, centre, n_idle, last_spread = len(space.free), descent.start, 0, np.inf
    steps = descent.first_step * task.rng.uniform(0.5, 1.5, n) * task.rng.choice([-1, 1], n)
    milestone = best = descent.point
    while True:
        U = space.shift(np.tile(centre, (n + 1, 1)), steps * np.eye(n + 1, n, -1), task.rng)
        ids = yield from context.steered(U)
        ids = np.append(np.where(ids == LOST, best, ids), [milestone, best])
        heights = levels.heights(ids)
        floor = levels.best if levels.leader != LOST else 0.0
        row = len(ids) - 1 - int(heights[::-1].argmin())
        best, gap, spread = (
            int(ids[row]),
            heights[row] - floor,
            heights[: n + 1].max() - heights[row],
        )
        n_idle += 1
        if not gap >= _PROGRESS * (heights[-2] - floor):
            milestone, n_idle = best, 0
        is_better, U = heights[1 : n + 1] < heights[0], task.history.U[ids[: n + 1]]
        steps = (steps * np.where(is_better, _AFTER_A_GAIN, _AFTER_A_LOSS)).clip(
            -LONGEST_STEP, LONGEST_STEP
        )
        centre = (U[0] + (U[1:] - U[0])[is_better].sum(axis=0)).clip(0, 1)
        if heights[: n + 1].min() > heights[row]:
            centre = task.history.U[best].copy()
        share = _HOPELESS if gap > _FAR_BEHIND * levels.unit else _SETTLED
        is_settled, last_spread = max(spread, last_spread) <= share * gap / n, spread
        if is_settled or n_idle > _IDLE_ROUNDS or (n_idle and gap <= _NEAR * levels.unit):
            break
    descent.goal, descent.value = levels.goal_from(best), np.inf
    context.offer(descent, best)
    descent.gain, descent.step = spread / levels.rate(descent.goal), float(abs(steps).mean())
    return Outcome.HOPELESS if descent.height > levels.wanted else Outcome.NARROW


def poll(context: Context, descent: Descent, stride: float) -> Job[Ints]:
    """Move to better neighbours while there are any. Returns the last ones, none of them better.

    `stride` is the first step of an integer, as a share of its range.
    """
    task, levels = context.task, context.levels
    space, history = task.space, task.history
    if descent.point == LOST:
        (point,) = (yield from evaluated(descent.start[np.newaxis])).tolist()
        context.offer(descent, point)
    while descent.value < FAILED:
        u, before = history.U[descent.point].copy(), descent.value
        U, variables = space.neighbours(u, stride)
        is_shortest = np.array_equal(U, space.neighbours(u, 0)[0]) if stride else True
        rows, ids = yield from _until_a_gain(context, descent, U)
        U, variables, heights = U[rows], variables[rows], levels.heights(ids, descent.goal)
        if (heights < before).any():
            U = _together(space, u, U, variables, heights, before)
        elif is_shortest:
            U = _in_pairs(context, u, U, variables, heights)
        else:
            stride /= 4
            continue
        if len(U):
            ids = np.concatenate([ids, (yield from context.steered(U))])
            heights = levels.heights(ids, descent.goal)
        context.offer(descent, int(ids[heights.argmin()]), float(heights.min()))
        if descent.value == before:
            return distinct(ids[(ids != LOST) & (ids != descent.point)])
        stride = min(max(2 * stride, space.finest_step), 0.5)
    return np.array([descent.point])[:0]


def _until_a_gain(context: Context, descent: Descent, U: Floats) -> Job[tuple[Ints, Ints]]:
    """The rows that were tried, and their ids. An order has too many neighbours to try them all."""
    space, rows, ids = context.task.space, np.arange(len(U)), no_ids()
    if not space.combinatorial:
        return rows, (yield from evaluated(U))
    rows = context.task.rng.permutation(rows)
    while (
        len(ids) < len(U) and not (context.levels.heights(ids, descent.goal) < descent.value).any()
    ):
        ids = np.append(ids, (yield from evaluated(U[rows[len(ids) :][: len(space.free)]])))
    return rows[: len(ids)], ids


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
