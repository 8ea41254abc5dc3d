"""Residuals and Jacobians, from each way in which a function can be given."""

import logging
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import NonlinearConstraint, curve_fit

import mmoim

SQUARE, TIMES = [(-5, 5)] * 2, np.linspace(0, 5, 20)
DATA = 2 * np.exp(-0.5 * TIMES) + np.random.default_rng(0).normal(0, 0.01, 20)


def system(x):
    return np.array([x[0] ** 2 + x[1] - 11, x[0] + x[1] ** 2 - 7])


def slopes(x):
    return np.array([[2 * x[0], 1], [1, 2 * x[1]]])


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (system, {}),
        (lambda X: system(X.T).T, {"batch": True}),
        (system, {"jac": slopes}),
        (lambda x: (system(x), slopes(x)), {"jac": True}),
        (lambda x: np.nan if 1e7 * x.sum() % 10 < 1 else system(x), {}),
    ],
    ids=["plain", "batch", "jac", "a pair", "one call in ten fails"],
)
def test_all_roots_are_found_and_called_so(function, options):
    result = mmoim.minimize(function, SQUARE, residuals=True, budget=1500, seed=1, **options)
    assert repr(result).startswith("4 roots") and result.F[:4].max() < 1e-11


def test_residuals_can_be_told():
    with mmoim.Optimizer(None, SQUARE, residuals=True, budget=1500, seed=1) as optimizer:
        while not optimizer.done:
            batch = optimizer.ask()
            optimizer.tell(batch, [system(x) for x in batch.X])
        assert repr(optimizer.result()).startswith("4 roots")


def test_a_fit_has_the_standard_errors_of_scipy():
    def model(t, a, k):
        return a * np.exp(-k * t)

    options = {"residuals": True, "budget": 600, "seed": 1}
    result = mmoim.minimize(lambda p: model(TIMES, *p) - DATA, [(0, 10)] * 2, **options)
    theirs = curve_fit(model, TIMES, DATA)[1].diagonal() ** 0.5
    assert_allclose(list(result.sets[0].standard_errors.values()), theirs, rtol=1e-3)
    assert "root" not in repr(result) and "Standard errors in set 1: x1 ± 0.00" in repr(result)


def test_a_product_of_parameters_cannot_be_told_apart():
    def misfit(p):
        return p[0] * p[1] * np.exp(-p[2] * TIMES) - DATA

    result = mmoim.minimize(
        misfit, [(0.5, 4), (0.5, 4), (0, 2)], residuals=True, budget=2000, seed=1
    )
    assert np.isinf(list(result.sets[0].standard_errors.values())).tolist() == [True, True, False]


def test_small_rates_are_found_in_wide_linear_ranges():
    t = np.geomspace(1, 1e5, 30)

    def curve(k):
        return np.exp(-k[0] * t) + 2 * np.exp(-k[1] * t)

    def misfit(k):
        return curve(k) - curve([3e-5, 2e-3])

    result = mmoim.minimize(misfit, [(0, 1000)] * 2, residuals=True, seed=1)
    assert_allclose(result.X[0], [3e-5, 2e-3], rtol=1e-6)


def test_the_flats_of_a_logarithmic_scale_hold_no_optimum():
    measured = 2 * np.exp(-0.5 * TIMES) + np.exp(-3 * TIMES)

    def squares(p):
        curve = p["a"] * np.exp(-p["k"] * TIMES) + p["b"] * np.exp(-p["m"] * TIMES)
        return np.square(curve - measured).sum()

    variables = dict.fromkeys("akbm", mmoim.Real(1e-8, 5, log=True))
    problem = mmoim.Problem(squares, variables=variables, objectives=1)
    result = mmoim.minimize(problem, budget=6000, seed=1)
    assert len(result.sets) == 2 and result.F.max() < 1e-12


def test_a_true_optimum_far_down_a_logarithmic_scale_is_kept():
    def wells(p):
        return min((np.log10(p["k"]) + 6) ** 2 + 1.05, (np.log10(p["k"]) + 2) ** 2 + 1)

    problem = mmoim.Problem(wells, variables={"k": mmoim.Real(1e-9, 10, log=True)}, objectives=1)
    result = mmoim.minimize(problem, budget=1000, seed=1, tolerance={"f1": "10%"})
    assert_allclose(np.sort(result.X[:, 0]), [1e-6, 1e-2], rtol=1e-4)


def test_a_wrong_jacobian_is_named_and_a_mended_one_goes_on(tmp_path):
    options = {"residuals": True, "budget": 800, "seed": 1, "directory": tmp_path}
    with pytest.raises(ValueError, match=r"residual 2 with respect to x1 is given as -1, but d"):
        mmoim.minimize(system, SQUARE, jac=lambda x: slopes(x) * [[1, 1], [-1, 1]], **options)
    assert repr(mmoim.minimize(system, SQUARE, jac=slopes, **options)).startswith("4 roots")


@pytest.mark.parametrize(
    "limit",
    [
        NonlinearConstraint(lambda x: x @ x, -np.inf, 1, jac=lambda x: 2 * x),
        mmoim.Constraint("size", at_most=1, function=lambda x: x @ x, cheap=True),
    ],
    ids=["with its own jac", "cheap"],
)
def test_with_a_gradient_many_variables_take_few_evaluations(limit):
    weights = np.linspace(1, 2, 40)
    options = {"objectives": {"gain": "max"}, "constraints": limit, "budget": 400, "seed": 1}
    result = mmoim.minimize(lambda x: x @ weights, [(-1, 1)] * 40, jac=lambda x: weights, **options)
    assert result.F.max() == pytest.approx(np.linalg.norm(weights), rel=1e-6)


def test_an_integer_does_not_hide_a_twin_fit():
    def misfit(p):
        rates = np.exp(-np.outer([p["k"], p["m"]], TIMES)) - np.exp(-np.outer([0.5, 3], TIMES))
        return rates.sum(axis=0) + 0.1 * (p["steps"] - 2)

    variables = {"k": (0, 5), "m": (0, 5), "steps": mmoim.Integer(0, 4)}
    problem = mmoim.Problem(misfit, variables=variables, residuals=True)
    assert repr(mmoim.minimize(problem, budget=2000, seed=1)).startswith("2 roots")


def test_a_poor_local_minimum_is_returned_if_the_tolerance_admits_it():
    def f(x):
        return 0.2 * np.log(x + 1e-12) - np.exp(-((x - 3) ** 2)) - 0.6 * np.exp(-((x - 6) ** 2))

    X = mmoim.minimize(f, [(0, 10)], objectives=1, tolerance=1000, budget=1000, seed=4).X
    assert_allclose(np.sort(X[:, 0]), [0, 2.97, 5.97], atol=0.02)


def test_the_log_gives_each_descent_s_start_and_end(caplog):
    with caplog.at_level(logging.INFO, "mmoim"):
        mmoim.minimize(system, SQUARE, residuals=True, budget=300, seed=1)
    assert re.search(r"descent 1 starts at .*'x1': ", caplog.text)
    assert re.search(r"descent \d+ ends after \d+ points: it converged. New: \{", caplog.text)


def test_the_default_budget_grows_with_the_variables():
    budgets = [mmoim.Optimizer(None, [(0, 1)] * n).budget for n in (2, 5, 10, 30)]
    assert budgets == [10_000, 25_000, 35_000, 75_000]
