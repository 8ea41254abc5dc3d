import pickle

import numpy as np
import optuna
import pytest
from helpers import twins
from optuna.testing import pytest_samplers as conformance

from mmoim.integrations.optuna import MMOIMSampler, study_result

optuna.logging.set_verbosity(optuna.logging.ERROR)


class TestConformance(
    conformance.BasicSamplerTestCase,
    conformance.RelativeSamplerTestCase,
    conformance.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return MMOIMSampler


def objective(trial):
    return twins([trial.suggest_float(name, -2, 2) for name in "xy"])


def new_study(sampler, **options):
    return optuna.create_study(**{"directions": ["minimize"] * 2, "sampler": sampler, **options})


def offsets(trials):
    return np.median([abs(abs(trial.params["y"]) - 1) for trial in trials])


def test_every_kind_of_parameter_direction_and_ending(tmp_path):
    def mixed(trial):
        x, rate = trial.suggest_float("x", 0, 1), trial.suggest_float("rate", 1e-6, 1, log=True)
        n, grid = (
            trial.suggest_int("n", 0, 20, step=2),
            trial.suggest_float("grid", -1, 1, step=0.1),
        )
        kind = trial.suggest_categorical("kind", ["a", None, 3.5])
        trial.set_constraint("limit", x - 0.8)
        if n == 0:
            raise optuna.TrialPruned
        loss = (
            np.log10(rate * 1e3) ** 2
            + abs(n - 6)
            + abs(grid - 0.3) * 5
            + (kind is None)
            + 0 / (n - 20)
        )
        return x + loss, x - loss

    study = new_study(MMOIMSampler(seed=1, size=40), directions=["minimize", "maximize"])
    study.optimize(mixed, n_trials=2000, catch=ZeroDivisionError)
    result = study_result(study, size=40)
    best = [
        design for design, keep in zip(result.designs, result.nondominated, strict=True) if keep
    ]
    assert {(d["n"], round(d["grid"], 6), d["kind"]) for d in best} == {
        (6, 0.3, "a"),
        (6, 0.3, 3.5),
    }
    assert 0.7 < result.X[:, 0].max() <= 0.8 and result.n_failed > 0
    assert result.report(tmp_path / "report.html").stat().st_size


def test_a_constraints_function_steers_the_search():
    study = new_study(
        MMOIMSampler(seed=1, n_trials=600, constraints_func=lambda trial: [trial.params["y"]])
    )
    study.optimize(objective, n_trials=600)
    assert np.mean([trial.params["y"] <= 0 for trial in study.trials[-100:]]) > 0.9


def test_a_reloaded_study_goes_on_from_its_trials():
    storage = optuna.storages.InMemoryStorage()
    new_study(optuna.samplers.RandomSampler(0), storage=storage, study_name="s").optimize(
        objective, n_trials=400
    )
    study = optuna.load_study(
        study_name="s", storage=storage, sampler=MMOIMSampler(seed=1, n_trials=60)
    )
    study.optimize(objective, n_trials=60)
    assert offsets(study.trials[400:]) < 0.6 * offsets(study.trials[:400])


def test_seeds_pickling_threads_and_enqueued_trials():
    studies = [new_study(MMOIMSampler(seed=1, n_trials=50)) for _ in "ab"]
    for study in studies:
        study.optimize(objective, n_trials=40)
        study.enqueue_trial({"x": 0.5})
    studies[1].sampler = pickle.loads(pickle.dumps(studies[1].sampler))
    for study in studies:
        study.optimize(objective, n_trials=40)
    assert [t.params for t in studies[0].trials] == [t.params for t in studies[1].trials]
    studies[0].optimize(objective, n_trials=500, n_jobs=3)
    assert offsets(studies[0].best_trials) < 0.1


def test_any_study_can_be_analysed():
    def conditional(trial):
        kind = trial.suggest_categorical("kind", ["flat", "ribbed"])
        x = trial.suggest_float("f1", 0, 1 + trial.number % 2)
        return x, 1 - x + (kind == "ribbed" and trial.suggest_int("ribs", 1, 3) != 2)

    study = new_study(optuna.samplers.RandomSampler(0))
    study.optimize(conditional, n_trials=400)
    result = study_result(study)
    assert result.problem.output_names == ["f1_", "f2"]
    assert sorted((s.ranges["kind"], s.ranges["ribs"]) for s in result.sets) == [
        (("flat",), (1, 1)),
        (("ribbed",), (2, 2)),
    ]


def test_the_search_goes_on_after_a_range_has_changed():
    study = new_study(MMOIMSampler(seed=1, n_trials=500))
    study.optimize(objective, n_trials=50)
    study.optimize(lambda t: twins([t.suggest_float(name, -3, 3) for name in "xy"]), n_trials=450)
    assert offsets(study.trials[-100:]) < 0.2
