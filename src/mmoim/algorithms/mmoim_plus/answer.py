"""The answer where the best trade-off is one point: optima, and samples of valleys."""

import math

import numpy as np

from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Origin
from mmoim.algorithms.mmoim_plus.levels import Levels
from mmoim.algorithms.mmoim_plus.tracing.trace import Trace
from mmoim.common.arrays import Ints, distinct, no_ids
from mmoim.kernels.distances import nearest_few
from mmoim.kernels.subsets import thin

_NEARLY_THERE, _APART = 0.1, 0.2  # of its first step; of the way that it has come
_ONE_SIDED = 0.9


def optima_and_valleys(context: Context, valleys: list[Trace]) -> Ints:
    """The best comes first."""
    task, levels, archive = context.task, context.levels, context.archive
    members = np.concatenate([no_ids(), *(valley.ids for valley in valleys)])
    rows = np.flatnonzero(archive.is_wanted).tolist()
    lone = [int(archive.ids[row]) for row in rows if not archive.owners[row].is_traced]
    lone += [descent.point for descent in unfinished(context)]
    room = max(task.size - len(lone), task.size // 2, 1)
    ids = distinct(np.append(np.array(lone, dtype=np.int64), every_other(levels, members, room)))
    errors = {optimum.point: optimum.error for optimum in archive.optima}
    floors = levels.heights(ids) - [errors.get(point, 0.0) for point in ids.tolist()]
    if floors.min(initial=np.inf) > levels.best + levels.slack:
        ids = np.append(ids, levels.leader)
    return ids[np.argsort(levels.heights(ids), kind="stable")][: task.size]


def unfinished(context: Context) -> list[Descent]:
    """The descents that seem about to end in a best optimum that is new, and the leads."""
    levels, archive, is_early = context.levels, context.archive, not context.archive.is_best.any()
    hopeful = [
        descent
        for descent in (*context.under_way, *context.leads)
        if descent.height <= levels.wanted
        if not descent.parent or descent.height < levels.height(descent.parent.point)
        if descent.origin is Origin.LEAD
        or (
            descent.height - levels.best <= descent.error / 3 < np.inf
            and (is_early or descent.step < _NEARLY_THERE * descent.first_step)
        )
    ]
    kept: list[Descent] = []
    for descent in sorted(hopeful, key=lambda one: one.height):
        u = context.where(descent)
        gaps = [math.hypot(*levels.seen(context.where(other) - u)) for other in kept]
        if min([archive.nearest(u, descent.height).distance, *gaps]) > _APART * math.dist(
            u, descent.start
        ):
            kept.append(descent)
    return kept


def every_other(levels: Levels, members: Ints, most: int) -> Ints:
    """Some points of valleys. The rest lie between them, and show the analysis that they join."""
    if not len(members):
        return members
    heights, places = levels.heights(members), levels.places(members)
    near = nearest_few(places, places, min(3, len(members)))
    # The best comes first, and then those with all their neighbours on one side: the ends.
    offsets = places[near[:, 1:]] - places[:, np.newaxis]
    lengths = np.linalg.norm(offsets, axis=2).sum(axis=1)
    is_end = np.linalg.norm(offsets.sum(axis=1), axis=1) > _ONE_SIDED * lengths
    is_other = np.arange(len(members)) != heights.argmin()
    is_kept = np.zeros(len(members), dtype=bool)
    is_free = ~is_kept
    for row in np.lexsort((-lengths, ~is_end, is_other)):
        if is_free[row] and not is_kept[near[row, 1:2]].any():
            is_kept[row], is_free[near[row]] = True, False
    return members[is_kept][thin(places[is_kept], 1.0 * is_other[is_kept], most, 0.0)]
