"""Noisy functions whose means are known."""

import sqlite3
import sys

import numpy as np
import pytest
from helpers import BOX, assert_same, twins

import mmoim
from mmoim import Categorical, Constraint, Integer, Problem


def noisy_twins(x, seed):
    return np.random.default_rng(seed).normal(twins(x), 0.05)


def wells(x, seed):
    return np.random.default_rng(seed).normal((x[0] ** 2 - 1) ** 2 + x[1] ** 2, 0.1)


WELLS = Problem(wells, BOX, objectives=1, noisy=True)


@pytest.fixture(scope="module")
def result():
    return mmoim.minimize(noisy_twins, BOX, noisy=True, budget=3000, seed=1)


def test_the_sets_are_right_and_the_values_can_be_believed(result):
    assert sorted(round(s.X[:, 1].mean(), 1) for s in result.sets) == [-1, 1]
    assert all(s.is_global and np.ptp(s.X[:, 0]) > 0.8 for s in result.sets)
    biases = (result.F - list(map(twins, result.X))) / result.F_error
    assert np.mean(abs(biases) < 2) > 0.85 and abs(biases.mean()) < 0.4
    assert len(result.alternatives([0.25, 0.25])) == 2


def test_values_are_the_means_of_the_last_evaluations_alone(result):
    X, F = result.evaluations.X[-600:], result.evaluations.F[-600:]
    draws = F[(result.X[0] == X).all(axis=1)]
    assert len(draws) >= 16 and result.F[0] == pytest.approx(draws.mean(axis=0))
    assert result.F_error[0] == pytest.approx(draws.std(axis=0, ddof=1) / len(draws) ** 0.5)


def test_errors_are_shown_wherever_values_are(result):
    table = result.to_pandas()
    assert table["standard error of f2"].tolist() == result.F_error[:, 1].tolist()
    assert "typical standard error" in repr(result) and "± 0.01" in repr(result.alternatives())
    assert result.plot().axes[1].containers and result.plot(kind="convergence").axes[0].lines
    assert not mmoim.minimize(twins, BOX, budget=50).F_error.any()


@pytest.mark.parametrize(
    "noise",
    [
        lambda rng, value, x: value + rng.standard_t(3) * (0.1 if x[0] > 0 else 0.01),
        lambda rng, value, x: (value + 1) * rng.lognormal(0, 0.1),
        lambda rng, value, x: value if rng.random() < 0.9 else np.nan,
    ],
    ids=["heavy tails that differ by place", "skewed and growing", "failures and no noise"],
)
def test_two_equal_minima_under_awkward_noise(noise):
    def function(x, seed):
        return noise(np.random.default_rng(seed), (x[0] ** 2 - 1) ** 2 + x[1] ** 2, x)

    result = mmoim.minimize(function, BOX, objectives=1, noisy=True, budget=2000, seed=1)
    assert [s.is_global for s in result.sets] == [True, True]
    assert abs(result.X) == pytest.approx(np.array([[1, 0]] * 2), abs=0.1)


def test_a_noisy_constraint_limits_the_mean():
    def function(x, seed):
        return np.random.default_rng(seed).normal([x[1] ** 2 - x[0] ** 2, x @ x], 0.05)

    limit = Constraint("g", at_most=1)
    problem = Problem(function, BOX, objectives=1, constraints=[limit], noisy=True)
    result = mmoim.minimize(problem, budget=2000, seed=1)
    assert (
        len(result.X) == 2 and 0.95 < abs(result.X[:, 0]).min() <= np.hypot(*result.X.T).max() < 1
    )


def test_a_finite_space_is_sampled_until_its_best_are_known():
    def function(design, seed):
        mean = (design["n"] - 4) ** 2 / 2 + (design["kind"] == "c")
        return np.random.default_rng(seed).normal(mean, 0.3)

    variables = {"n": Integer(0, 7), "kind": Categorical(list("abc"))}
    problem = Problem(function, variables=variables, objectives=1, noisy=True)
    result = mmoim.minimize(problem, budget=1000, seed=1)
    assert sorted(result.X.tolist()) == [[4, 0], [4, 1]] and result.n_evals == 1000


def test_a_run_repeats_resumes_and_keeps_its_replicates(tmp_path):
    options = {"budget": 600, "seed": 1}
    whole = mmoim.minimize(WELLS, **options)
    part = mmoim.minimize(WELLS, **options, directory=tmp_path, callback=lambda r: r.n_evals > 300)
    assert "not confirmed" in part.cautions[0] and part.F_error.all()
    assert_same(mmoim.minimize(WELLS, directory=tmp_path), whole)
    assert repr(mmoim.load(tmp_path)) == repr(whole)
    connection = sqlite3.connect(tmp_path / "run.sqlite")
    assert connection.execute("SELECT max(replicate) FROM evaluations").fetchone()[0] > 15
    connection.close()
    more = mmoim.minimize(WELLS, directory=tmp_path, budget=1200)
    assert len(more.sets) == 2 and "no say in the choice" in repr(more)
    with pytest.raises(ValueError, match="noisy: True there, False here"):
        mmoim.minimize(lambda x: 0, BOX, objectives=1, directory=tmp_path)


def test_replicates_from_outside_are_kept_once_each(tmp_path):
    X, values = [[1, 0]] * 3, [0.1, 0.1, -0.2]
    for _ in range(2):
        with mmoim.Optimizer(WELLS, initial=(X, values), directory=tmp_path) as optimizer:
            assert optimizer.result().evaluations.F[:, 0].tolist() == values
    with mmoim.Optimizer(WELLS, initial=([*X, X[0]], [*values, 0.1]), directory=tmp_path) as run:
        run.add([1, 0], 0.3)
        assert run.result().evaluations.F[:, 0].tolist() == [*values, 0.1, 0.3]
    again = mmoim.Optimizer(WELLS, initial=mmoim.load(tmp_path)).result()
    assert len(again.evaluations.X) == 5 and again.F[0, 0] == pytest.approx(0.08)


def test_each_evaluation_gets_a_seed_of_its_own():
    seeds = []

    def batch(X, seed):
        seeds.extend(seed.tolist())
        return X

    mmoim.minimize(batch, BOX, batch=True, noisy=True, budget=200)
    assert len(set(seeds)) == 200 and 0 < min(seeds) <= max(seeds) < 2**31
    mmoim.minimize(lambda x, seed=None: seeds.append(seed) or x, BOX, budget=5)
    mmoim.minimize(lambda x, seed: seeds.append(seed) or x, BOX, args=7, noisy=True, budget=5)
    assert seeds[200:] == [None] * 5 + [7] * 5


@pytest.mark.parametrize("name", ["x", "seed"])
def test_a_programs_seed_is_filled_in_unless_a_variable_has_that_name(here, tmp_path, name):
    (tmp_path / "echo.py").write_text("import sys; print(sys.argv[1])")
    (tmp_path / "p.toml").write_text(
        f"command = ['{sys.executable}', '-S', 'echo.py', '{{seed}}']\nnoisy = true\n"
        f"variables = {{{name} = [0, 1]}}\nobjectives = {{cost = 'min'}}"
    )
    assert here("check", "p.toml")[0] == here("run", "p.toml", "--budget", 6, "--out", "o")[0] == 0
    known = mmoim.load(tmp_path / "o").evaluations
    assert (known.F == known.X).all() if name == "seed" else len(set(known.F[:, 0] // 1)) == 6


def test_the_model_of_a_costly_run_is_judged_against_the_noise():
    result = mmoim.minimize(WELLS, algorithm="mmoim-gp", budget=70, seed=1)
    truth = (result.X[:, 0] ** 2 - 1) ** 2 + result.X[:, 1] ** 2
    assert (abs(result.F[:, 0] - truth) < 3 * result.F_error[:, 0]).all()
    assert "estimates of a model" in repr(result) and "badly" not in repr(result)


def test_what_cannot_bear_noise_says_so(result):
    with pytest.raises(ValueError, match="cannot handle noisy=True"):
        mmoim.minimize(WELLS, algorithm="mmoim")
    with pytest.raises(ValueError, match="refine needs exact values"):
        mmoim.refine(result)
    built = mmoim.robustness(result.problem, [[0.5, 1]], {"x1": 0.05})
    assert built.std[0] == pytest.approx(0.05 * 2**0.5, rel=0.15) and "the noise" in repr(built)


@pytest.mark.parametrize("deviation", [0, 0.03])
@pytest.mark.parametrize("variable", [(-2, 2), mmoim.Real(-2, 2, step=0.1)])
def test_undeclared_noise_draws_a_caution(variable, deviation):
    rng, variables = np.random.default_rng(0), dict.fromkeys("ab", variable)
    problem = Problem(lambda d: rng.normal(twins([d["a"], d["b"]]), deviation), variables=variables)
    result = mmoim.minimize(problem, budget=1500, seed=1)
    assert any("noisy=True" in caution for caution in result.cautions) == bool(deviation)
