"""How far a problem and its budget favour clones over gradients. Both figures run from 0 to 1."""

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning

_PER_DIMENSION = 4  # how many times as many knots a set needs for each further one


def breadth(task: Task, tuning: Tuning) -> float:
    """How easily a random step lands on a set, by the dimensions that this lacks of the space's."""
    lacking = len(task.space.free) + 1 - (task.n_obj or 2)
    return min(tuning.lacking / max(lacking, 1), 1) ** 2


def scarcity(task: Task, tuning: Tuning) -> float:
    """The breadth, as far as the budget has too few gradients to trace the sets."""
    gradients = task.budget / (1 if task.history.has_jacobians else len(task.space.free) + 1)
    needed = tuning.gradients * _PER_DIMENSION ** min((task.n_obj or 2) - 2, 2)
    return float(breadth(task, tuning) / (1 + (gradients / needed) ** 3))
