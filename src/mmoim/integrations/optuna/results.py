"""The trials of a study as a Result."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from mmoim.common.arrays import Floats
from mmoim.common.validation import unknown
from mmoim.integrations.optuna.translation import objectives_of, variable_of
from mmoim.problem import Problem
from mmoim.problem.variables import (
    ON_THE_GRID,
    Categorical,
    ConditionalInteger,
    ConditionalReal,
    Integer,
    Real,
    Variable,
)
from mmoim.result import Result
from mmoim.run.search import Search
from mmoim.run.settings import resolve_settings

_UNUSED, _JUST_BELOW = "(unused)", 1e-12


def study_result(
    study: Study,
    *,
    size: int | None = None,
    tolerance: float | Mapping[str, float | str] | None = None,
    periodic: Collection[str] | None = None,
) -> Result:
    """The best trials of any study as a `Result`, with its sets, alternatives, plots and report.

    Where a trial lacks a conditional parameter, a number is None and a category is "(unused)". In
    `X`, such a number lies just below its range. `periodic` is by default that of our sampler.
    """
    trials = [trial for trial in study.get_trials(deepcopy=False) if trial.state.is_finished()]
    names = list(dict.fromkeys(name for trial in trials for name in trial.params))
    if not names or not any(trial.state == TrialState.COMPLETE for trial in trials):
        raise ValueError("the study has no completed trial with parameters")
    periodic = getattr(study.sampler, "periodic", ()) if periodic is None else periodic
    periodic = [periodic] if isinstance(periodic, str) else periodic
    if stray := set(periodic) - set(names):
        raise ValueError(unknown("parameter", stray.pop(), names))
    # A trial that broke off says nothing about which parameters are conditional.
    shared = set.intersection(*(set(t.params) for t in trials if t.state == TrialState.COMPLETE))
    columns = {name: _column(name, trials, name in shared, name in periodic) for name in names}
    constraints = list(dict.fromkeys(key for trial in trials for key in trial.constraints))
    taken = set(names)

    def unused(name: str) -> str:
        while name in taken:
            name += "_"
        taken.add(name)
        return name

    problem = Problem(
        variables={name: variable for name, (variable, _) in columns.items()},
        objectives={
            unused(name): way for name, way in objectives_of(study, study.metric_names).items()
        },
        constraints=[unused(f"g{int(key) + 1}" if key.isdecimal() else key) for key in constraints],
        name=study.study_name,
    )
    search = Search(
        problem,
        resolve_settings(
            problem, {"budget": len(trials), "size": size, "tolerance": tolerance, "seed": 0}
        ),
    )
    X = problem.space.snapped(np.column_stack([codes for _, codes in columns.values()]))
    ids = search.ledger.open(X, len(X))
    # Of trials with the same parameters, the first completed one counts.
    order = np.argsort([trial.state != TrialState.COMPLETE for trial in trials], kind="stable")
    firsts = order[np.unique(ids[order], return_index=True)[1]].tolist()
    done = [i for i in firsts if trials[i].state == TrialState.COMPLETE]
    outputs = [
        [*trials[i].values, *(trials[i].constraints.get(key, 0.0) for key in constraints)]
        for i in done
    ]
    search.ledger.record(ids[done], np.array(outputs))
    search.ledger.fail({int(ids[i]): trials[i].state.name for i in sorted({*firsts} - {*done})})
    settings = {
        **search.settings.to_json(),
        "algorithm": type(study.sampler).__name__,
        "seed": None,
    }
    return search.ledger.result(*search.answer(), "budget", settings)


def _column(
    name: str, trials: list[FrozenTrial], is_shared: bool, is_periodic: bool
) -> tuple[Variable, Floats]:
    """A variable that spans all the distributions of a parameter, and each trial's code for it."""
    kinds: list[Any] = [trial.distributions[name] for trial in trials if name in trial.params]
    if any(isinstance(kind, CategoricalDistribution) for kind in kinds):
        given = [trial.params.get(name, _UNUSED) for trial in trials]
        choices = {str(value): value for value in given}
        places = {text: place for place, text in enumerate(choices)}
        return Categorical(choices.values()), np.array(
            [places[str(value)] for value in given], dtype=float
        )
    values = np.array([trial.params.get(name, np.nan) for trial in trials], dtype=float)
    low = min(np.nanmin(values), *(kind.low for kind in kinds))
    high = max(np.nanmax(values), *(kind.high for kind in kinds))
    is_whole = all(isinstance(kind, IntDistribution) for kind in kinds)
    log = all(kind.log for kind in kinds) and low > 0
    variable: Variable
    if not is_shared and is_whole:
        variable = ConditionalInteger(low - 1, high, log and low > 1)
    elif not is_shared:
        variable = ConditionalReal(low - _JUST_BELOW * (abs(low) or high or 1), high, log)
    elif (is_periodic or not is_whole) and _fits(kinds, values, low, high):
        variable = variable_of(kinds[0], periodic=is_periodic)
    else:
        variable = (
            Integer(low, high, log) if is_whole else Real(low, high, log, periodic=is_periodic)
        )
    return variable, np.nan_to_num(values, nan=variable.low)


def _fits(kinds: list[Any], values: Floats, low: float, high: float) -> bool:
    """Whether there is one distribution, which holds all the values. Enqueued ones may not fit."""
    first = kinds[0]
    if any(kind != first for kind in kinds) or (first.low, first.high) != (low, high):
        return False
    levels = (values[~np.isnan(values)] - low) / (first.step or np.inf)
    return bool((abs(levels - levels.round()) <= ON_THE_GRID).all())
