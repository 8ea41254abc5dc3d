"""A whole descent: from a start, through the real and the discrete variables, into the archive."""

import numpy as np

from mmoim.algorithms.mmoim_plus.archive import Optimum
from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Origin, Outcome
from mmoim.algorithms.mmoim_plus.descents.hills import is_parted
from mmoim.algorithms.mmoim_plus.descents.polls import poll, poll_roughly
from mmoim.algorithms.mmoim_plus.descents.reals import descend_in_reals
from mmoim.algorithms.mmoim_plus.jobs import LOST, Job, evaluated
from mmoim.algorithms.mmoim_plus.levels import EQUAL, FAILED, rounding
from mmoim.common.arrays import Ints

_SAME, _SAME_PER_STEP = 1e-9, 0.02  # the second for rough ends, as a share of the first step
_REFITS = 4


def descend(context: Context, descent: Descent) -> Job[Outcome]:
    """A screened start goes ahead only if a hill parts it from the nearest end that is as good."""
    task, has_reals = context.task, len(descent.chart.variables) > 0
    if descent.goal is None:
        start = LOST
        if task.n_obj != 1:
            (start,) = (yield from evaluated(descent.start[np.newaxis])).tolist()
        descent.goal = context.levels.goal_from(start)
        if start != LOST and not descent.effort:
            context.offer(descent, start)
    if descent.origin in (Origin.SCREENED, Origin.RUGGED):
        near = context.archive.nearest(descent.start, descent.height)
        if near.optimum and not (yield from is_parted(context, descent.point, near.point)):
            return Outcome.EXPLAINED
    if descent.origin is Origin.POLLED:
        outcome = yield from poll_roughly(context, descent)
        if outcome is Outcome.HOPELESS or not (context.is_ample or context.levels.is_point):
            return outcome
    if task.space.is_continuous and has_reals:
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
        if descent.value >= FAILED:
            return Outcome.FAILED
        has_moved, stride, descent.effort = has_reals and descent.point != before, 0.0, 0.0
        if not has_moved and not (has_reals and (yield from _refit(context, descent, neighbours))):
            _spread_over_a_plateau(context, descent, neighbours)
            return outcome
        descent.step = descent.first_step


def _refit(context: Context, descent: Descent, neighbours: Ints) -> Job[bool]:
    """A neighbour may be worse only since the real variables were chosen for this point."""
    values = context.levels.heights(neighbours, descent.goal)
    order = values.argsort(kind="stable")
    is_changed = abs(values - descent.value) > rounding(descent.value)
    for row in order[(is_changed & (values < FAILED))[order]][:_REFITS]:
        point = int(neighbours[row])
        trial = context.descent_at(point, Origin.LEAD, descent.first_step, descent.goal)
        trial.rival, trial.hessian = descent.value, descent.hessian
        outcome = yield from descend_in_reals(context, trial)
        if trial.end:
            context.offer(trial, trial.end.point)
        if trial.value < descent.value - descent.error:
            context.offer(descent, trial.point)
            return True
        if outcome is not Outcome.KNOWN:
            _spread_over_a_plateau(context, descent, np.array([trial.point]))
    return False


def _spread_over_a_plateau(context: Context, descent: Descent, neighbours: Ints) -> None:
    """The equals of a wanted end are other designs, and each may have equals of its own."""
    levels, archive = context.levels, context.archive
    room = 2 * context.task.size - len(context.leads) - int(archive.is_wanted.sum())
    if descent.height > levels.wanted or room <= 0:
        return
    limit = descent.value + descent.error + rounding(descent.value)
    known = {*archive.ids.tolist(), *(d.point for d in (*context.leads, *context.under_way))}
    for point in neighbours[levels.heights(neighbours, descent.goal) <= limit][:room].tolist():
        if (
            point not in known
            and np.diff(levels.places(np.array([point, descent.point])), axis=0).any()
        ):
            context.leads.append(context.descent_at(point, Origin.LEAD, _SAME, descent.goal))


def enter(context: Context, descent: Descent) -> Job[bool]:
    """Set the `end` of a descent that has settled, from the archive or anew. True if it is news."""
    levels, archive, space = context.levels, context.archive, context.task.space
    u, height = context.where(descent), levels.height(descent.point)
    is_wanted = height <= levels.wanted
    is_rough = not (is_wanted and descent.noise) and len(descent.chart.variables) > 0
    same, tested = _SAME + is_rough * _SAME_PER_STEP * descent.first_step, []
    # On a rugged function, a descent may end in the finest ripple, however sure its method is.
    own_error = max(descent.error, descent.is_rugged * EQUAL * levels.unit)
    while True:  # others may end while this one waits for its probes
        near = archive.nearest(u, levels.wanted if is_wanted else np.inf)
        if near.optimum is None or near.optimum in tested:
            break
        tested.append(near.optimum)
        if levels.seen(levels.facing(near.point, u) - u)[~space.is_real].any():
            break
        error = min(descent.error, near.optimum.error)
        if near.distance <= same or (
            is_wanted
            and levels.is_point
            and not (yield from is_parted(context, descent.point, near.point, error))
        ):
            descent.end = known = near.optimum.latest
            if known.is_traced or (height >= near.height and not (known.is_rough and is_wanted)):
                return False
            is_news = (
                known.is_rough and is_wanted
            ) or height < near.height - known.error - levels.slack
            known.is_rough, known.pulls = not is_wanted, descent.pulls
            if space.matching:
                before = context.task.history.U[known.point]
                known.standard_errors = space.matching.renamed(known.standard_errors, before, u)
            archive.improve(known, descent.point, own_error)
            return is_news
    descent.end = Optimum(descent.point, own_error, pulls=descent.pulls, is_rough=not is_wanted)
    archive.add(descent.end)
    return True
