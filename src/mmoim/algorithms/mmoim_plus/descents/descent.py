"""A whole descent: from a start, through the real and the discrete variables, into the archive."""

import dataclasses

import numpy as np

from mmoim.algorithms.mmoim_plus.jobs import LOST, Job
from mmoim.algorithms.mmoim_plus.archive import Optimum
from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Origin, Outcome
from mmoim.algorithms.mmoim_plus.descents.hills import is_parted
from mmoim.algorithms.mmoim_plus.levels import FAILED, rounding
from mmoim.algorithms.mmoim_plus.descents.polls import poll
from mmoim.algorithms.mmoim_plus.descents.reals import descend_in_reals
from mmoim.common.arrays import Ints

_SAME, _SAME_PER_STEP = 1e-9, 0.02  # the second for rough ends, as a share of the first step
_REFITS = 4


def descend(context: Context, descent: Descent) -> Job[Outcome]:
    """A screened start goes ahead only if a hill parts it from the nearest end that is as good."""
    task, has_reals = context.task, len(descent.chart.variables) > 0
    if descent.origin in (Origin.SCREENED, Origin.RUGGED):
        rival = context.archive.nearest(descent.start, descent.height)[0]
        if rival and not (yield from is_parted(context, descent.point, rival.point)):
            return Outcome.KNOWN
    if task.space.is_continuous:
        return (yield from descend_in_reals(context, descent))
    outcome, stride = Outcome.CONVERGED, descent.first_step
    while True:
        if has_reals:
            outcome = yield from descend_in_reals(context, descent)
            if outcome in (Outcome.KNOWN, Outcome.FAILED):
                return outcome
        else:
            descent.gain = 0.0
        before = descent.point
        neighbours = yield from poll(context, descent, stride)
        if descent.height >= FAILED:
            return Outcome.FAILED
        has_moved, stride, descent.effort = has_reals and descent.point != before, 0.0, 0.0
        if not has_moved and not (has_reals and (yield from _refit(context, descent, neighbours))):
            _spread_over_a_plateau(context, descent, neighbours)
            return outcome
        descent.step = descent.first_step


def _refit(context: Context, descent: Descent, neighbours: Ints) -> Job[bool]:
    """A neighbour may be worse only since the real variables were chosen for this point."""
    heights = context.levels.heights(neighbours)
    order = heights.argsort(kind="stable")
    is_changed = abs(heights - descent.height) > rounding(descent.height)
    for row in order[(is_changed & (heights < FAILED))[order]][:_REFITS]:
        trial = context.descent_at(int(neighbours[row]), Origin.LEAD, descent.first_step)
        trial = dataclasses.replace(trial, rival=descent.height, hessian=descent.hessian)
        outcome = yield from descend_in_reals(context, trial)
        if trial.end and trial.end.height < descent.height - descent.error:
            descent.offer(trial.end.point, trial.end.height)
            return True
        if trial.height < descent.height - descent.error:
            descent.offer(trial.point, trial.height)
            return True
        if outcome is not Outcome.KNOWN and trial.height <= descent.height + descent.error:
            _spread_over_a_plateau(context, descent, np.array([trial.point]))
    return False


def _spread_over_a_plateau(context: Context, descent: Descent, neighbours: Ints) -> None:
    """The equals of a wanted end are other designs, and each may have equals of its own."""
    levels, archive = context.levels, context.archive
    room = 2 * context.task.size - len(context.leads) - int(archive.is_wanted.sum())
    if descent.height > levels.wanted or room <= 0:
        return
    limit = descent.height + descent.error + rounding(descent.height)
    known = {*archive.ids.tolist(), *(d.point for d in (*context.leads, *context.under_way))}
    for point in neighbours[levels.heights(neighbours) <= limit][:room].tolist():
        if point not in known and levels.places(np.array([point, descent.point])).std(axis=0).any():
            context.leads.append(context.descent_at(point, Origin.LEAD, _SAME))


def enter(context: Context, descent: Descent, outcome: Outcome) -> Job[bool]:
    """Set a descent's `end`, from the archive or as a new entry. True if it is new."""
    levels, archive, space = context.levels, context.archive, context.task.space
    if outcome in (Outcome.KNOWN, Outcome.FAILED) or descent.point == LOST:
        return False
    u, is_wanted = context.task.history.U[descent.point], descent.height <= levels.wanted
    is_rough = not (is_wanted and descent.noise) and len(descent.chart.variables) > 0
    same, tested = _SAME + is_rough * _SAME_PER_STEP * descent.first_step, []
    while True:  # others may end while this one waits for its probes
        rival, apart = archive.nearest(u, levels.wanted if is_wanted else np.inf)
        if rival is None or rival in tested:
            break
        tested.append(rival)
        offsets = levels.seen(context.task.history.U[rival.point] - u)
        if offsets[~space.is_real].any():
            break
        error = min(descent.error, rival.error)
        if apart <= same or (
            is_wanted and not (yield from is_parted(context, descent.point, rival.point, error))
        ):
            descent.end = rival
            if descent.height < rival.height and not rival.in_a_valley:
                is_news = descent.height < rival.height - rival.error - levels.slack
                archive.improve(rival, descent.point, descent.height, descent.error)
                return is_news
            return False
    descent.end = Optimum(descent.point, descent.height, descent.error)
    descent.end.hessian = descent.hessian if is_wanted and descent.chart is context.chart else None
    archive.add(descent.end)
    return True
