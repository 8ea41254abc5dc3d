"""The trials of a study as a Result."""

from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from mmoim.common.arrays import Floats
from mmoim.integrations.optuna.translation import objectives_of
from mmoim.problem import Problem
from mmoim.problem.variables import Categorical, Integer, Real, Variable
from mmoim.result import Result
from mmoim.run.search import Search
from mmoim.run.settings import resolve_settings

_UNUSED = "(unused)"


def study_result(
    study: Study, *, size: int | None = None, tolerance: float | None = None
) -> Result:
    """The best trials of any study as a `Result`, with its sets, alternatives, plots and report.

    Where a trial lacks a conditional parameter, a number stands at its lower bound and a category
    is "(unused)".
    """
    trials = [trial for trial in study.get_trials(deepcopy=False) if trial.state.is_finished()]
    names = list(dict.fromkeys(name for trial in trials for name in trial.params))
    if not names or not any(trial.state == TrialState.COMPLETE for trial in trials):
        raise ValueError("the study has no completed trial with parameters")
    columns = {name: _column(name, trials) for name in names}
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
    X = np.column_stack([codes for _, codes in columns.values()]) + 0.0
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
    return search.ledger.result(search.solutions(), "budget", settings)


def _column(name: str, trials: list[FrozenTrial]) -> tuple[Variable, Floats]:
    """A variable that spans all the distributions of a parameter, and each trial's code for it."""
    kinds: list[Any] = [trial.distributions[name] for trial in trials if name in trial.params]
    if any(isinstance(kind, CategoricalDistribution) for kind in kinds):
        values = [trial.params.get(name, _UNUSED) for trial in trials]
        choices = {str(value): value for value in values}
        places = {text: place for place, text in enumerate(choices)}
        return Categorical(choices.values()), np.array(
            [places[str(value)] for value in values], dtype=float
        )
    low = min(kind.low for kind in kinds)
    codes = np.array([trial.params.get(name, low) for trial in trials], dtype=float)
    low, high = min(low, codes.min()), max(codes.max(), *(kind.high for kind in kinds))
    is_whole = all(isinstance(kind, IntDistribution) for kind in kinds)
    return (Integer if is_whole else Real)(
        low, high, all(kind.log for kind in kinds) and low > 0
    ), codes
