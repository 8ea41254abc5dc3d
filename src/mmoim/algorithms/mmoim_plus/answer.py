"""The answer where the best trade-off is one point: optima, and samples of valleys."""

import math

import numpy as np

from mmoim.algorithms.mmoim_plus.archive import Optimum
from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Origin
from mmoim.algorithms.mmoim_plus.jobs import LOST
from mmoim.algorithms.mmoim_plus.tracing.trace import Trace
from mmoim.common.arrays import Ints, distinct, no_ids
from mmoim.kernels.subsets import thin

_SAME = 1e-3
_NEARLY_THERE, _APART = 1e-6, 0.2  # a step; a share of the way that it has come, or of the box


def optima_and_valleys(context: Context, valleys: list[Trace], unsettled: list[int]) -> Ints:
    """The best comes first. An `unsettled` optimum beside a valley is taken to be part of it."""
    task, levels, archive = context.task, context.levels, context.archive
    members = np.concatenate([no_ids(), *(valley.ids for valley in valleys)])
    rows = np.flatnonzero(archive.is_wanted).tolist()
    owners = (archive.owners[row] for row in rows)
    hopeful = [descent.point for descent in unfinished(context)]
    lone = [one.point for one in owners if not (one.is_traced or one.is_rough)] + hopeful
    if len(members) and len(doubted := np.array([*unsettled, *hopeful], dtype=np.int64)):
        gaps = levels.nearest(levels.places(doubted), levels.places(members))[1]
        lone = [point for point in lone if point not in doubted[gaps < _APART]]
    room = max(task.size - len(lone), task.size // 2, 1)
    roots = np.isin(members, [valley.optimum.point for valley in valleys])
    members = members[thin(levels.places(members), (~roots).astype(np.float64), room, 0.0)]
    ids = distinct(np.append(np.array(lone, dtype=np.int64), members))
    if levels.heights(ids).min(initial=np.inf) > levels.height(levels.leader):
        # A step of differences may be a hair better than the end beside it, and takes its place.
        gaps = levels.nearest(levels.places(ids), levels.places(np.array([levels.leader])))[1]
        ids = np.append(ids[(gaps >= _SAME) | (gaps > gaps.min(initial=np.inf))], levels.leader)
    return ids[np.argsort(levels.heights(ids), kind="stable")][: task.size]


def home_of_the_leader(context: Context) -> Optimum | None:
    """The optimum or valley that the best point belongs to, without being in the archive."""
    levels, archive = context.levels, context.archive
    if not levels.is_point or levels.leader == LOST or levels.leader in archive.ids:
        return None
    near = archive.nearest(context.task.history.U[levels.leader], levels.wanted)
    reach = _APART if near.optimum and near.optimum.is_traced else _SAME
    return near.optimum if near.distance < reach else None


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
            and (is_early or descent.step <= _NEARLY_THERE)
        )
    ]
    kept: list[Descent] = []
    for descent in sorted(hopeful, key=lambda one: one.height):
        u = context.where(descent)
        others = (context.task.space.aligned(context.where(other), u) for other in kept)
        gaps = [math.hypot(*levels.seen(other - u)) for other in others]
        apart = min([archive.nearest(u, descent.height).distance, *gaps])
        is_known = min(apart, archive.nearest(u, levels.wanted).distance) < _SAME
        if apart > _APART * math.dist(u, descent.start) and not is_known:
            kept.append(descent)
    return kept
