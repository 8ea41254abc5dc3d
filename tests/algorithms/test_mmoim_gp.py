import numpy as np
import optuna
import pytest
from helpers import BOX, RECHECKED, Counted, twins
from scipy.optimize import LinearConstraint, approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

import mmoim
from mmoim.algorithms import mmoim_gp
from mmoim.algorithms.mmoim_gp.process import Process, Shape, likeliest_shape
from mmoim.integrations.optuna import MMOIMSampler

GP = {"algorithm": "mmoim-gp", "seed": 1}


def levels(result):
    return sorted(result.X[s.typical, 1].round() for s in result.sets)


def test_the_process_agrees_with_scikit_learn():
    rng = np.random.default_rng(0)
    U, others = rng.random((2, 40, 3))
    y, shape = np.sin(6 * U[:, 0]) + U[:, 1], Shape(np.array([0.3, 1, 2]), 1e-3)
    ours = Process(U, y, shape)

    def theirs(rows):
        kernel = ConstantKernel(ours.variance) * Matern(shape.lengths, nu=2.5)
        model = GaussianProcessRegressor(kernel, alpha=1e-3 * ours.variance, optimizer=None)
        return model.fit(U[rows], y[rows] - ours.level)

    mean, deviation = theirs(slice(None)).predict(others, return_std=True)
    np.testing.assert_allclose(ours.predict(others), [mean + ours.level, deviation], atol=1e-8)
    constant = len(y) / 2 * (1 + np.log(2 * np.pi))
    assert ours.cost()[0] + constant == pytest.approx(
        -theirs(slice(None)).log_marginal_likelihood()
    )
    left_out = theirs(slice(1, None)).predict(U[:1])[0] + ours.level
    assert ours.left_out_errors()[0] == pytest.approx(y[0] - left_out)

    def cost(logs):
        return Process(U, y, Shape(np.exp(logs[:3]), np.exp(logs[3]))).cost()[0]

    slopes = approx_fprime(np.log([*shape.lengths, shape.nugget]), cost, 1e-6)
    assert ours.cost()[1] == pytest.approx(slopes, rel=1e-3)
    fitted = likeliest_shape(U, y, [Shape.usual(3)]).lengths
    assert fitted[0] < fitted[1] < fitted[2]


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gp")
    return mmoim.minimize(twins, BOX, budget=80, directory=folder, **GP), folder


def test_solutions_are_evaluated_and_predictions_say_that_they_are_not(recorded, tmp_path):
    result, folder = recorded
    predicted = mmoim.load(folder).predicted
    assert set(map(tuple, result.X)) <= set(map(tuple, result.evaluations.X))
    assert levels(result) == levels(predicted) == [-1, 1] and not result.cautions
    errors = abs(predicted.F[:, 0] - [twins(x)[0] for x in predicted.X])
    assert (
        errors.max() < 0.02
        and (errors < 3 * np.array(predicted.extras["f1 uncertainty"])).mean() > 0.9
    )
    table = predicted.to_csv(tmp_path / "predicted.csv")
    shown = [repr(predicted), repr(predicted.alternatives()), predicted.plot().get_suptitle()]
    shown += [table.read_text()[:99], predicted.report(tmp_path / "p.html").read_text()[:9000]]
    assert all("predicted" in text for text in shown) and predicted.predicted is None
    for initial in (predicted, table, predicted.to_pandas()):
        assert len(mmoim.Optimizer(bounds=BOX, initial=initial).pending) == len(predicted.X)
    assert mmoim.minimize(twins, BOX, budget=30).predicted is None


def test_resuming_keeps_every_evaluation_when_the_algebra_differs(tmp_path, monkeypatch):
    options = {"budget": 50, "directory": tmp_path, **GP}
    mmoim.minimize(function := Counted(), BOX, callback=lambda run: run.n_evals > 30, **options)
    mean = Process.mean
    monkeypatch.setattr(
        Process, "mean", lambda self, U: mean(self, U) * (1 + 1e-6) + 1e-6 * U[:, 0]
    )
    assert (
        mmoim.minimize(function, BOX, **options).n_evals
        == len(set(function.points))
        == len(function.points) - RECHECKED
    )


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (lambda x: 1 / 0 if x[0] > 0.8 else twins(x), {}),
        (lambda x: (-0.2, 1e10) if x[0] < -0.5 else twins(x), {}),
        (lambda x: np.exp(np.multiply(twins(x), (1, 4))), {}),
        (lambda x, rng=np.random.default_rng(0): rng.normal(twins(x), 0.02), {"noisy": True}),  # noqa: B008
        (twins, {"constraints": [lambda x: 1.2 - x @ x], "asynchronous": True, "batch_size": 5}),
    ],
    ids=["failures", "a penalty", "orders of magnitude", "noise", "a constraint, asynchronously"],
)
def test_what_a_real_problem_brings(function, options):
    result = mmoim.minimize(function, BOX, budget=100, **GP, **options)
    assert levels(result) == [-1, 1] and len(result.X) > 25


def test_idle_and_discrete_variables():
    def function(d):
        return np.add(twins([d["a"], d["b"]]), (d["kind"] != "good") + abs(d["n"] - 2))

    variables = {"a": (-2, 2), "b": mmoim.Real(-2, 2, step=0.1), "idle": (0, 1)}
    variables |= {"n": mmoim.Integer(1, 4), "kind": mmoim.Categorical(["poor", "good", "bad"])}
    result = mmoim.minimize(mmoim.Problem(function, variables=variables), budget=130, **GP)
    assert levels(result) == [-1, 1] and result.importance["idle"] < 0.05
    assert {(d["n"], d["kind"]) for d in result.designs} == {(2, "good")}


def test_one_objective_and_five():
    wells = mmoim.minimize(
        lambda x: (x[0] ** 2 - 1) ** 2 + x[1] ** 2, BOX, objectives=1, budget=70, **GP
    )
    assert sorted(wells.X[s.typical, 0].round(1) for s in wells.sets) == [-1, 1]
    corners = np.eye(5)
    total = LinearConstraint(np.ones(5), 1, 1)
    five = mmoim.minimize(
        lambda x: ((x - corners) ** 2).sum(axis=1), [(0, 1)] * 5, constraints=total, budget=30, **GP
    )
    assert abs(five.evaluations.X.sum(axis=1) - 1).max() < 1e-9 and len(five.X) > 15


def test_a_rugged_function_gets_a_caution():
    assert (
        "model predicts this function badly" in mmoim.minimize("MMF2", budget=60, **GP).cautions[0]
    )


def test_earlier_results_take_the_place_of_the_first_sample(recorded):
    known = recorded[0].evaluations
    with mmoim.Optimizer(bounds=BOX, initial=(known.X, known.F), budget=12, **GP) as lab:
        X = np.vstack([lab.ask(6).X, lab.ask(6).X])
    assert np.median(abs(abs(X[:, 1]) - 1)) < 0.1 and len(np.unique(X.round(2), axis=0)) == 12


def test_as_an_optuna_sampler():
    sampler = MMOIMSampler("mmoim-gp", n_trials=50, seed=1)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    study.optimize(lambda trial: twins([trial.suggest_float(n, -2, 2) for n in "xy"]), n_trials=50)
    assert np.median([abs(abs(trial.params["y"]) - 1) for trial in study.trials[-15:]]) < 0.1


def test_past_its_limits_it_refuses_or_hands_over(monkeypatch):
    with pytest.raises(ValueError, match="up to 20 variables"):
        mmoim.minimize(twins, [(0, 1)] * 21, **GP)
    with pytest.raises(ValueError, match="up to 5 objectives"):
        mmoim.minimize("Polygon_M6_D4", **GP)
    monkeypatch.setattr(mmoim_gp, "MOST_EVALUATIONS", 160)
    result = mmoim.minimize(twins, BOX, budget=3000, **GP)
    assert result.n_evals == 3000 and levels(result) == [-1, 1] and result.predicted is None


def test_a_slow_function_with_a_small_budget_gets_a_hint(capsys, monkeypatch):
    monkeypatch.setattr("mmoim.run.driving.advice._SLOW", 0)
    for budget, is_told in ((200, True), (2000, False)):
        mmoim.minimize(twins, BOX, budget=budget, callback=lambda run: True)
        assert ('algorithm="mmoim-gp"' in capsys.readouterr().err) == is_told


def test_undeclared_noise_makes_no_local_sets():
    rng = np.random.default_rng(1)
    result = mmoim.minimize(lambda x: rng.normal(twins(x), 0.02), BOX, budget=200, **GP)
    assert [s.is_global for s in result.sets] == [True, True]


def test_the_best_evaluation_is_returned_even_if_the_model_doubts_it(monkeypatch):
    monkeypatch.setattr(mmoim_gp.Outlook, "best_rows", lambda self, _: self.lags.argsort()[-1:])
    result = mmoim.minimize(lambda x: x @ x, BOX, objectives=1, budget=12, **GP)
    assert result.F.min() == result.evaluations.F.min()
