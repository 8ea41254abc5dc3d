"""An Optuna sampler, and our analysis for any Optuna study."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mmoim.algorithms import DEFAULT, Algorithm, get_algorithm
from mmoim.arrays import Floats
from mmoim.errors import import_extra
from mmoim.problem import Problem
from mmoim.result import Result
from mmoim.run.initial import Initial, enter
from mmoim.run.search import Search
from mmoim.run.settings import resolve_settings
from mmoim.validation import suggests_keywords, whole_number
from mmoim.variables import Categorical, Integer, Real, Variable

import_extra("optuna", "optuna")

from optuna import Study  # noqa: E402
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution  # noqa: E402
from optuna.samplers import BaseSampler, RandomSampler  # noqa: E402
from optuna.samplers._base import _process_constraints_after_trial  # noqa: E402
from optuna.study import StudyDirection  # noqa: E402
from optuna.trial import FrozenTrial, TrialState  # noqa: E402

__all__ = ["MMOIMSampler", "study_result"]

_UNUSED = "(unused)"


class MMOIMSampler(BaseSampler):
    """Samples with MMOIM+ (or MMOIM) the parameters that all completed trials share.

    Others, such as conditional ones, are sampled at random. The sampler stores nothing: on a
    reloaded study it starts from all the trials so far.

    Args:
        n_trials: About how many trials are planned. It paces the search, and is no limit.
        size, tolerance, seed: As in `mmoim.minimize`.
        constraints_func: Gives a trial's constraints, feasible at <= 0. Those set with
            `trial.set_constraint` count too.
    """

    @suggests_keywords
    def __init__(
        self,
        algorithm: str | Algorithm = DEFAULT,
        *,
        n_trials: int = 2000,
        size: int | None = None,
        tolerance: float | None = None,
        seed: int | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        algorithm = get_algorithm(algorithm)
        if not {"asynchronous", "constraints", "discrete"} <= algorithm.features:
            raise ValueError(
                f"{algorithm.label()} cannot serve as a sampler. Use mmoim-plus or mmoim"
            )
        self._given = {"algorithm": algorithm, "budget": whole_number("n_trials", n_trials)}
        self._given |= {"size": size, "tolerance": tolerance, "seed": seed}
        resolve_settings(Problem(None, [(0, 1)]), self._given)  # complain now, not in a trial
        self._constraints_func = constraints_func
        self._random = RandomSampler(None if seed is None else seed % 2**32)
        self._shared_space = _SharedSpace()
        self._study_name = ""
        self._link: _Link | None = None
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        with self._lock:
            if study.study_name != self._study_name:
                self._study_name, self._link = study.study_name, None
                self._shared_space = _SharedSpace()
            return {name: d for name, d in self._shared_space.of(study).items() if not d.single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            if self._link is None or self._link.distributions != search_space:
                self._link = _Link(study, search_space, self._given)
            self._link.hear(study)
            return self._link.propose(trial.number)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._constraints_func is not None:
            _process_constraints_after_trial(self._constraints_func, study, trial, state)


class _Cursor:
    """Yields each trial of a study once, when it has finished."""

    def __init__(self) -> None:
        self._unfinished: list[int] = []
        self._n_seen = 0

    def newly_finished(self, study: Study) -> list[FrozenTrial]:
        trials = study.get_trials(deepcopy=False)
        places = [*self._unfinished, *range(self._n_seen, len(trials))]
        self._unfinished = [i for i in places if not trials[i].state.is_finished()]
        self._n_seen = len(trials)
        return [trials[i] for i in places if trials[i].state.is_finished()]


class _SharedSpace:
    """The parameters of all completed trials. Unlike Optuna's, it survives a change of range."""

    def __init__(self) -> None:
        self._cursor = _Cursor()
        self._shared: dict[str, Any] | None = None

    def of(self, study: Study) -> dict[str, Any]:
        for trial in self._cursor.newly_finished(study):
            if trial.state == TrialState.COMPLETE:
                theirs = trial.distributions
                ours = dict(sorted(theirs.items())) if self._shared is None else self._shared
                spans = {name: _spanning(ours[name], theirs.get(name)) for name in ours}
                self._shared = {name: span for name, span in spans.items() if span is not None}
        return self._shared or {}


def _spanning(a: Any, b: Any) -> Any:
    """A distribution that holds both, or None."""
    if a == b:
        return a
    if type(a) is not type(b) or isinstance(a, CategoricalDistribution) or _step(a) or _step(b):
        return None
    return type(a)(min(a.low, b.low), max(a.high, b.high), a.log and b.log)


class _Link:
    """Keeps a search in step with the trials of a study, over one search space."""

    def __init__(
        self, study: Study, distributions: Mapping[str, Any], given: Mapping[str, Any]
    ) -> None:
        self.distributions = dict(distributions)
        variables = {f"x{j}": _variable(d) for j, d in enumerate(distributions.values())}
        problem = Problem(
            variables=variables, objectives=_objectives(study), constraints=["violation"]
        )
        self._search = Search(problem, resolve_settings(problem, given))
        self._asked: dict[int, tuple[int, dict[str, Any]]] = {}
        self._cursor = _Cursor()

    def propose(self, trial_number: int) -> dict[str, Any]:
        search = self._search
        if search.end_reason() == "budget":
            search.extend(2 * search.settings.budget)
        ids = search.ask(1)
        history = search.ledger.history
        # Once every point of a small space has been tried, they are tried again in turn.
        codes = history.X[ids[0] if len(ids) else trial_number % history.count].tolist()
        params = {
            name: _value(d, code)
            for (name, d), code in zip(self.distributions.items(), codes, strict=True)
        }
        if len(ids):
            self._asked[trial_number] = int(ids[0]), params
        return dict(params)

    def hear(self, study: Study) -> None:
        ledger, outside = self._search.ledger, []
        for trial in self._cursor.newly_finished(study):
            asked, params = self._asked.pop(trial.number, (None, {}))
            is_complete = trial.state == TrialState.COMPLETE
            is_ours = asked is not None and all(trial.params.get(k) == v for k, v in params.items())
            if asked is not None and np.isnan(ledger.history.violation[asked]):
                if is_ours and is_complete:
                    ledger.record(np.array([asked]), np.array([_outputs(trial)]))
                else:
                    ledger.fail({asked: trial.state.name})
            if (
                is_complete
                and not is_ours
                and all(
                    _spanning(d, trial.distributions.get(n)) == d
                    for n, d in self.distributions.items()
                )
            ):
                outside.append(trial)
        if outside:
            X = np.array(
                [
                    [_code(d, t.params[name]) for name, d in self.distributions.items()]
                    for t in outside
                ]
            )
            outputs = np.array(list(map(_outputs, outside)))
            usable = np.isfinite(outputs).all(axis=1)
            space = ledger.problem.space
            enter(ledger, Initial(X[usable].clip(space.lower, space.upper) + 0.0, outputs[usable]))


def _outputs(trial: FrozenTrial) -> list[float]:
    return [*trial.values, sum(max(value, 0.0) for value in trial.constraints.values())]


def _objectives(study: Study, names: Sequence[str] | None = None) -> dict[str, str]:
    ways = ["max" if way == StudyDirection.MAXIMIZE else "min" for way in study.directions]
    return dict(zip(names or [f"f{m + 1}" for m in range(len(ways))], ways, strict=True))


def _step(distribution: Any) -> float | None:
    """The step of a grid that is searched by its index."""
    is_plain = isinstance(distribution, IntDistribution) and distribution.step == 1
    return None if is_plain else distribution.step


def _variable(distribution: Any) -> Variable:
    if isinstance(distribution, CategoricalDistribution):
        return Categorical(range(len(distribution.choices)))
    if step := _step(distribution):
        return Integer(0, round((distribution.high - distribution.low) / step))
    kind = Integer if isinstance(distribution, IntDistribution) else Real
    return kind(distribution.low, distribution.high, distribution.log)


def _value(distribution: Any, code: float) -> Any:
    if not isinstance(distribution, CategoricalDistribution) and (step := _step(distribution)):
        code = min(distribution.low + code * step, distribution.high)
    return distribution.to_external_repr(code)


def _code(distribution: Any, value: Any) -> float:
    if not isinstance(distribution, CategoricalDistribution) and (step := _step(distribution)):
        return round((value - distribution.low) / step)
    return distribution.to_internal_repr(value)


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
            unused(name): way for name, way in _objectives(study, study.metric_names).items()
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
