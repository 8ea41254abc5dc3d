"""The sets of MMOIM-GP's models. They come from the evaluations, so a loaded run has them."""

from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mmoim.algorithms import MMOIMGP, Task
from mmoim.algorithms.allowances import Allowances
from mmoim.algorithms.history import History
from mmoim.algorithms.mmoim_gp import MOST_EVALUATIONS
from mmoim.algorithms.mmoim_gp.inner import search_models
from mmoim.algorithms.mmoim_gp.outlook import NEAR, Outlook
from mmoim.algorithms.mmoim_gp.surrogate import FEWEST_POINTS, Surrogate, n_sampled
from mmoim.algorithms.repair import Repair
from mmoim.analysis.record import Evaluations, Record
from mmoim.common.arrays import Floats
from mmoim.problem.constraints import margins_of

_BUDGET, _SIZE, _TOLERANCE = 12_000, 500, 0.1
_LIKELY = 0.4
"""A design is predicted if it has such a chance of being near the front."""
_MODELS: WeakKeyDictionary[Record, tuple[History, Surrogate, Outlook]] = WeakKeyDictionary()


def has_models(record: Record) -> bool:
    return (
        record.settings.get("algorithm") == MMOIMGP.name
        and not record.is_predicted
        and record.n_evals <= MOST_EVALUATIONS
        and len(record.X) > 0
        and np.isfinite(record.evaluations.F).all(axis=1).sum() >= FEWEST_POINTS
    )


def predicts_badly(record: Record) -> bool:
    return _models(record)[2].predicts_badly()


def modelled_effects(record: Record) -> Floats:
    """Per column of the unit box. So few evaluations show them only through a model."""
    return _models(record)[2].effects


def modelled_values(record: Record) -> tuple[Floats, Floats]:
    """The outputs of the solutions without their noise, and the errors of the objectives."""
    surrogate, U = _models(record)[1], record.problem.space.encode(record.X)
    F, errors = surrogate.predict(U)
    return np.hstack([F * record.problem.signs, _quantities(record, surrogate, U)]), errors


def predict(record: Record) -> dict[str, Any]:
    """The fields of a record of the models' solutions. Their uncertainty is among its extras."""
    history, surrogate, outlook = _models(record)
    problem, tolerance, rng = record.problem, outlook.tolerance, np.random.default_rng(0)
    task = Task(problem.space, history, rng, _SIZE, _BUDGET, max(_TOLERANCE, tolerance))
    if any(constraint.linear for constraint in problem.constraints):
        task.repair = Repair(problem)
    tried, ids = search_models(task, surrogate, history.U[surrogate.ids], 0, brisk=False)
    ids = ids[tried.violation[ids] == 0]
    chances, _, deviations = outlook.chances(tried.U[ids], NEAR / 2)
    is_likely = chances >= _LIKELY
    if isinstance(wanted := _wanted(record), Allowances):
        is_likely &= wanted.admit(tried.F[ids], tried.F[ids[is_likely]], outlook.unit)
    ids, deviations = ids[is_likely], (deviations * outlook.unit)[is_likely]
    rows = slice(tried.count)
    X, F, G = (
        tried.X[rows],
        tried.F[rows] * problem.signs,
        _quantities(record, surrogate, tried.U[rows]),
    )
    names = [f"{name} uncertainty" for name in problem.objectives]
    return {
        "problem": problem,
        "X": X[ids],
        "F": F[ids],
        "G": G[ids],
        "n_evals": 0,
        "n_failed": 0,
        "stop_reason": "predicted",
        "settings": record.settings,
        "_errors": deviations if problem.noisy else None,
        "evaluations": Evaluations(X, F, G, {}),
        "extras": dict(zip(names, deviations.T.tolist(), strict=True))
        | {"predicted": [True] * len(ids)},
    }


def _models(record: Record) -> tuple[History, Surrogate, Outlook]:
    if record not in _MODELS:
        history, surrogate = _fitted(record)
        outlook = Outlook(history, surrogate, history.U[:0], _wanted(record))
        _MODELS[record] = history, surrogate, outlook
    return _MODELS[record]


def _wanted(record: Record) -> Allowances | float:
    tolerance = record.settings.get("tolerance") or 0
    if isinstance(tolerance, Mapping):
        return Allowances.named(tolerance, list(record.problem.objectives))
    return float(tolerance)


def _fitted(record: Record) -> tuple[History, Surrogate]:
    problem, known = record.problem, record.evaluations
    history, ids = History(problem.space, is_noisy=problem.noisy), np.arange(len(known.X))
    history.F = np.empty((0, known.F.shape[1]))
    history.add(known.X, len(ids))
    history.F[ids], history.margins = (
        known.F * problem.signs,
        margins_of(problem.constraints, known.G),
    )
    history.violation[ids] = np.nansum(history.margins.clip(min=0), axis=(1, 2))
    history.violation[list(known.errors)] = np.inf
    history.lacks_objectives[ids] = ~np.isfinite(known.F).all(axis=1)
    history.F[np.flatnonzero(history.lacks_objectives)] = np.nanmax(history.F[ids], axis=0)
    surrogate = Surrogate(history, n_sampled(record.settings["budget"], len(problem.space.free)))
    surrogate.fit(ids, every_limit=True)
    return history, surrogate


def _quantities(record: Record, surrogate: Surrogate, U: Floats) -> Floats:
    """Each constraint's quantity. Its model is of the margin to one of its limits."""
    G = np.zeros((len(U), len(record.problem.constraints)))
    for k, constraint in enumerate(record.problem.constraints):
        low, high = constraint.allowed
        margin = surrogate.limits[k].hoped(U, 0) if k in surrogate.limits else 0.0
        G[:, k] = high + margin if np.isfinite(high) else low - margin
    return G
