"""A whole run of MMOIM+ on the models, whose evaluations cost next to nothing."""

import dataclasses

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.history import History
from mmoim.algorithms.mmoim_gp.surrogate import Surrogate
from mmoim.algorithms.mmoim_plus.search import Search
from mmoim.common.arrays import Floats, Ints

_GENERATIONS = 20
_CAUTION = 0.5  # standard deviations that are kept from a limit, when there is no optimism


def search_models(
    task: Task, surrogate: Surrogate, known: Floats, optimism: float, *, brisk: bool = True
) -> tuple[History, Ints]:
    """The points that were tried, and the ids of the solutions.

    `task` has the terms of this search, which starts from the points `known`.
    """
    history, space = History(task.space, task.budget), task.space
    history.F = np.empty((0, len(surrogate.objectives)))
    task = dataclasses.replace(
        task, history=history, spent=0, n_obj=history.F.shape[1], evidence=None
    )
    # Few, large rounds, since each call of the models has a price of its own.
    task.batch_size = task.budget // _GENERATIONS if brisk else None
    search = Search(task)
    for turn in range(3 * _GENERATIONS if brisk else task.budget // 8):
        U = search.ask() if turn else np.vstack([task.sample(task.budget // _GENERATIONS), known])
        first = history.count
        if task.repair:
            U, is_met = task.repair(U)
            U = U[is_met]
        history.add(space.decode(U), task.budget - first, U)
        task.spent = history.count
        if len(ids := np.arange(first, history.count)):
            _predict_into(history, ids, surrogate, optimism)
            search.tell(ids)
        if history.count >= min(task.budget, space.n_points):
            break
    return history, search.solutions()


def _predict_into(history: History, ids: Ints, surrogate: Surrogate, optimism: float) -> None:
    U = history.U[ids]
    history.F[ids] = np.column_stack([model.hoped(U, optimism) for model in surrogate.objectives])
    margins = surrogate.margins(U, optimism / 2 - _CAUTION)
    history.violation[ids] = np.nansum(margins.clip(min=0), axis=(1, 2))
    if margins.size:
        if not history.margins.size:
            history.margins = np.full((len(history.X), *margins.shape[1:]), np.nan)
        history.margins[ids] = margins
