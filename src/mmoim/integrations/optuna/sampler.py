"""The sampler, which keeps a search in step with a study."""

import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.samplers._base import _process_constraints_after_trial
from optuna.trial import FrozenTrial, TrialState

from mmoim.algorithms import DEFAULT, Algorithm, get_algorithm
from mmoim.common.validation import suggests_keywords, whole_number
from mmoim.integrations.optuna.translation import (
    code_of,
    objectives_of,
    spanning,
    value_of,
    variable_of,
)
from mmoim.problem import Problem
from mmoim.run.initial import Initial, enter
from mmoim.run.search import Search
from mmoim.run.settings import resolve_settings


class MMOIMSampler(BaseSampler):
    """Samples with MMOIM+ (or MMOIM-GP or MMOIM) the parameters that all completed trials share.

    Others, such as conditional ones, are sampled at random. The sampler stores nothing: on a
    reloaded study it starts from all the trials so far.

    Args:
        n_trials: About how many trials are planned. It paces the search, and is no limit.
        size, tolerance, seed: As in `mmoim.minimize`.
        constraints_func: Gives a trial's constraints, feasible at <= 0. Those set with
            `trial.set_constraint` count too.
        periodic: The names of the parameters whose range wraps round, as an angle's does.
    """

    @suggests_keywords
    def __init__(
        self,
        algorithm: str | Algorithm = DEFAULT,
        *,
        n_trials: int = 2000,
        size: int | None = None,
        tolerance: float | Mapping[str, float | str] | None = None,
        seed: int | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        periodic: Collection[str] = (),
    ) -> None:
        algorithm = get_algorithm(algorithm)
        if not {"asynchronous", "constraints", "discrete"} <= algorithm.features:
            raise ValueError(
                f"{algorithm.label()} cannot serve as a sampler. Use mmoim-plus, mmoim-gp or mmoim"
            )
        self._given = {"algorithm": algorithm, "budget": whole_number("n_trials", n_trials)}
        self._given |= {"size": size, "tolerance": tolerance, "seed": seed}
        resolve_settings(Problem(None, [(0, 1)]), self._given)  # complain now, not in a trial
        self._constraints_func = constraints_func
        self._random = RandomSampler(None if seed is None else seed % 2**32)
        self._shared_space = _SharedSpace()
        self.periodic = frozenset([periodic] if isinstance(periodic, str) else periodic)
        self._identity: object = None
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
            shared = self._shared_space_of(study)
            return {name: d for name, d in shared.items() if not d.single()}

    def _shared_space_of(self, study: Study) -> dict[str, Any]:
        trials = _all_trials(study)
        # A name can be used again, by a study in another storage or after a deletion.
        identity = study.study_name, trials[0].datetime_start if trials else None
        if identity != self._identity:
            self._identity, self._link, self._shared_space = identity, None, _SharedSpace()
        return self._shared_space.of(trials)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            if self._link is None or self._link.distributions != search_space:
                self._link = _Link(study, search_space, self._given, self.periodic)
            self._link.hear(_all_trials(study))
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


def _all_trials(study: Study) -> list[FrozenTrial]:
    """Under the Hyperband pruner, a sampler is shown only a part of the study, which wraps it."""
    return getattr(study, "_study", study).get_trials(deepcopy=False)


class _Cursor:
    """Yields each trial of a study once, when it has finished."""

    def __init__(self) -> None:
        self._unfinished: list[int] = []
        self._n_seen = 0

    def newly_finished(self, trials: list[FrozenTrial]) -> list[FrozenTrial]:
        places = [*self._unfinished, *range(self._n_seen, len(trials))]
        self._unfinished = [i for i in places if not trials[i].state.is_finished()]
        self._n_seen = len(trials)
        return [trials[i] for i in places if trials[i].state.is_finished()]


class _SharedSpace:
    """The parameters of all completed trials. Unlike Optuna's, it survives a change of range."""

    def __init__(self) -> None:
        self._cursor = _Cursor()
        self._shared: dict[str, Any] | None = None

    def of(self, trials: list[FrozenTrial]) -> dict[str, Any]:
        for trial in self._cursor.newly_finished(trials):
            if trial.state == TrialState.COMPLETE:
                theirs = trial.distributions
                ours = dict(sorted(theirs.items())) if self._shared is None else self._shared
                spans = {name: spanning(ours[name], theirs.get(name)) for name in ours}
                self._shared = {name: span for name, span in spans.items() if span is not None}
        return self._shared or {}


class _Link:
    """Keeps a search in step with the trials of a study, over one search space."""

    def __init__(
        self,
        study: Study,
        distributions: Mapping[str, Any],
        given: Mapping[str, Any],
        periodic: Collection[str],
    ) -> None:
        self.distributions = dict(distributions)
        variables = {
            f"x{j}": variable_of(d, periodic=name in periodic)
            for j, (name, d) in enumerate(distributions.items())
        }
        problem = Problem(
            variables=variables, objectives=objectives_of(study), constraints=["violation"]
        )
        if given["seed"] is not None:  # a trial that leaves no trace must not be proposed for ever
            given = {
                **given,
                "seed": np.random.default_rng([given["seed"], len(_all_trials(study))]),
            }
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
            name: value_of(d, code)
            for (name, d), code in zip(self.distributions.items(), codes, strict=True)
        }
        if len(ids):
            self._asked[trial_number] = int(ids[0]), params
        return dict(params)

    def hear(self, trials: list[FrozenTrial]) -> None:
        ledger, outside = self._search.ledger, []
        for trial in self._cursor.newly_finished(trials):
            asked, params = self._asked.pop(trial.number, (None, {}))
            is_ours = asked is not None and all(trial.params.get(k) == v for k, v in params.items())
            if asked is not None and np.isnan(ledger.history.violation[asked]):
                if is_ours and trial.state == TrialState.COMPLETE:
                    ledger.record(np.array([asked]), np.array([_outputs(trial)]))
                else:
                    ledger.fail({asked: trial.state.name})
            pairs = ((d, trial.distributions.get(name)) for name, d in self.distributions.items())
            if not is_ours and all(spanning(ours, theirs) == ours for ours, theirs in pairs):
                outside.append(trial)
        if outside:
            self._hear_outside(outside)

    def _hear_outside(self, trials: list[FrozenTrial]) -> None:
        """Those of another process, or from before the study was loaded."""
        ledger, named = self._search.ledger, self.distributions.items()
        X = np.array([[code_of(d, trial.params[name]) for name, d in named] for trial in trials])
        X, width = ledger.problem.space.snapped(X), len(ledger.problem.output_names)
        outputs = np.array(
            [_outputs(t) if t.state == TrialState.COMPLETE else [np.nan] * width for t in trials]
        )
        is_valued = np.isfinite(outputs).all(axis=1)
        enter(ledger, Initial(X[is_valued], outputs[is_valued]))
        first = ledger.history.count
        ledger.open(X[~is_valued], len(X), given=True)
        ledger.fail(dict.fromkeys(range(first, ledger.history.count), "it failed or was pruned"))


def _outputs(trial: FrozenTrial) -> list[float]:
    return [*trial.values, sum(max(value, 0.0) for value in trial.constraints.values())]
