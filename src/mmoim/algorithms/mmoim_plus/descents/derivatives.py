"""The jobs that want a Jacobian for its own sake: to check the user's, and for standard errors."""

import numpy as np

from mmoim.algorithms.mmoim_plus.archive import Optimum
from mmoim.algorithms.mmoim_plus.descents.context import Context, Descent, Origin
from mmoim.algorithms.mmoim_plus.descents.reals import smooth_method
from mmoim.algorithms.mmoim_plus.descents.subproblem import Subproblem
from mmoim.algorithms.mmoim_plus.jobs import Job
from mmoim.algorithms.mmoim_plus.levels import Goal
from mmoim.common.errors import JacobianError
from mmoim.numerics.checking import compare_with_differences
from mmoim.numerics.least_squares import LevenbergMarquardt

_PLACES, _TRIES = 2, 6  # an entry is wrong if it is so at two places: one might be a kink


def check_jacobian(context: Context, complaints: list[ValueError]) -> Job[None]:
    task, chart, suspects, n_places = context.task, context.chart, None, 0
    for _ in range(_TRIES if task.history.has_jacobians and len(chart.variables) else 0):
        start = task.sample(1)[0]
        descent = Descent(origin=Origin.UNIFORM, chart=chart, start=start, first_step=1.0)
        descent.goal = Goal(np.eye(n_obj := task.history.F.shape[1]), np.zeros(n_obj))
        method = yield from smooth_method(context, descent)
        if not method or (given := method.point.jacobian) is None:
            continue
        found, is_wrong = yield from compare_with_differences(method)
        if isinstance(method, LevenbergMarquardt):  # that row is made from the others
            is_wrong[0] = False
        if suspects is not None and suspects.shape == is_wrong.shape:
            is_wrong &= suspects
        suspects, n_places = is_wrong, n_places + 1
        if not is_wrong.any():
            return
        if n_places == _PLACES:
            row, column = np.argwhere(is_wrong)[0]
            x = task.history.X[method.point.tag]
            scale = chart.scales(method.point.x, x)[column]
            assert isinstance(method.function, Subproblem)
            name, sign = method.function.describe(row)
            complaints.append(
                JacobianError(
                    f"jac does not match the function: the derivative of {name} with respect to "
                    f"{task.space.names[chart.variables[column]]} is given as "
                    f"{sign * given[row, column] / scale:.6g}, but differences give "
                    f"{sign * found[row, column] / scale:.6g}, at {task.space.named(x)!s:.300}. "
                    f"{is_wrong.sum()} of its entries are wrong. Mend jac, or leave it out"
                )
            )
            return


def standard_errors(context: Context, optimum: Optimum) -> Job[dict[str, float]]:
    """Empty unless the objective is a sum of squares."""
    if not (context.task.history.n_residuals and len(context.chart.variables)):
        return {}
    descent = context.descent_at(optimum.point, Origin.LEAD, 1.0)
    method = yield from smooth_method(context, descent)
    if not isinstance(method, LevenbergMarquardt):
        return {}
    errors = yield from method.standard_errors(list(context.task.history.masked or ()))
    errors *= descent.chart.scales(method.point.x, context.task.history.X[optimum.point])
    names = [context.task.space.names[j] for j in descent.chart.variables]
    return dict(zip(names, errors.tolist(), strict=True))
