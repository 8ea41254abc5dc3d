import pickle

import numpy as np
import optuna
import pytest
from helpers import twins
from optuna.testing import pytest_samplers as conformance

import mmoim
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
    assert offsets(study.trials[400:]) < 0.75 * offsets(study.trials[:400])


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
        (("flat",), (None, None)),
        (("ribbed",), (2, 2)),
    ]


def test_the_search_goes_on_after_a_range_has_changed():
    study = new_study(MMOIMSampler(seed=1, n_trials=500))
    study.optimize(objective, n_trials=50)
    study.optimize(lambda t: twins([t.suggest_float(name, -3, 3) for name in "xy"]), n_trials=450)
    assert offsets(study.trials[-100:]) < 0.2


def test_a_conditional_parameter_is_not_invented():
    def conditional(trial):
        kind, t = trial.suggest_categorical("kind", ["a", "b"]), trial.suggest_float("t", 0, 1)
        offset = (trial.suggest_float(kind, 1, 2) - 1.3) ** 2
        return t + offset, 1 - t + offset

    study = new_study(MMOIMSampler(n_trials=300, seed=1))
    study.optimize(conditional, n_trials=300)
    result = pickle.loads(pickle.dumps(study_result(study)))
    assert all(
        (d["a"] is None, d["b"] is None) == (d["kind"] == "b", d["kind"] == "a")
        for d in result.designs
    )
    assert result.to_pandas()[["a", "b"]].isna().sum(axis=1).eq(1).all()
    assert result.plot()._repr_png_()


def test_the_hyperband_pruner():
    def reporting(trial):
        value = objective(trial)[0]
        for step in range(9):
            trial.report(value + 1 / (step + 1), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    sampler, pruner = MMOIMSampler(n_trials=100, seed=1), optuna.pruners.HyperbandPruner(1, 9)
    study = optuna.create_study(study_name="a", sampler=sampler, pruner=pruner)
    study.optimize(reporting, n_trials=100)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 100


def test_one_sampler_serves_two_studies_of_one_name():
    sampler = MMOIMSampler(n_trials=30, seed=1)
    for names in ("xy", "uv"):
        study = new_study(sampler, study_name="a")
        study.optimize(
            lambda t, names=names: [t.suggest_float(n, 0, 1) for n in names], n_trials=30
        )
        assert list(sampler.infer_relative_search_space(study, study.trials[-1])) == list(names)


@pytest.mark.parametrize("fails_early", [False, True])
def test_a_reloaded_study_repeats_no_failure(fails_early):
    def failing(trial):
        if trial.suggest_float("x", -2, 2) > 0.5:
            raise ValueError(fails_early or trial.suggest_float("y", -2, 2))
        return objective(trial)

    storage = optuna.storages.InMemoryStorage()
    new_study(None, storage=storage, study_name="a")
    for n_trials in [20] + [1] * 25:
        study = optuna.load_study(study_name="a", storage=storage, sampler=MMOIMSampler(seed=1))
        study.optimize(failing, n_trials=n_trials, catch=ValueError)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 45


def test_steps_periods_and_infinite_slack():
    def wheel(trial):
        trial.set_constraint("margin", -np.inf)
        t = trial.suggest_float("t", 0, 1, step=0.05) + 0 * trial.suggest_int("n", 2, 8, step=3)
        offset = 1 - np.cos(np.radians(trial.suggest_float("angle", 0, 360)))
        return t + offset, 1 - t + offset

    study = new_study(MMOIMSampler(n_trials=1200, seed=1, periodic=["angle"]))
    study.optimize(wheel, n_trials=1200)
    result = study_result(study)
    assert result.problem.space.variables["t"] == mmoim.Real(0, 1, step=0.05)
    assert (len(result.sets), result.n_failed) == (1, 0)
    assert {trial.params["n"] for trial in study.trials} == {2, 5, 8}
