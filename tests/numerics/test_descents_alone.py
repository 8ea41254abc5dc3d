"""The numerical methods without a run, beside SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline
from scipy.optimize import curve_fit, least_squares, minimize, rosen

from mmoim.numerics.descent import Ending
from mmoim.numerics.differences import central, forward
from mmoim.numerics.evolution import EvolutionStrategy
from mmoim.numerics.function import Observed
from mmoim.numerics.interpolation import Spline
from mmoim.numerics.least_squares import LevenbergMarquardt, standard_errors
from mmoim.numerics.noise import measure_noise
from mmoim.numerics.qp import Limits, solve_minimax, solve_qp
from mmoim.numerics.sqp import SQP


class Plain:
    """A function in the unit box."""

    clearance = 0.0

    def __init__(self, function, n_var, n_constraints=0, n_obj=1):
        self.function, self.n_constraints, self.offsets = function, n_constraints, np.zeros(n_obj)
        self.lower, self.upper = np.zeros(n_var), np.ones(n_var)

    def observe(self, X):
        assert ((X >= 0) & (X <= 1)).all()
        yield
        values = np.array([self.function(x) for x in X]).reshape(len(X), -1)
        return Observed(X, values, np.zeros(len(X), int))

    def sizes(self, x):
        return abs(x) + 1

    def at(self, x):
        return run(self.observe(np.array([x], float))).point(0)


def run(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def solve(kind, function, start):
    method = kind(function, function.at(start), 0.1, np.random.default_rng(0))
    ending = next(filter(None, (run(method.iterate()) for _ in range(500))))
    run(method.become_feasible())
    return method, ending


@pytest.mark.parametrize("seed", range(20))
def test_the_quadratic_step_is_that_of_slsqp(seed):
    rng = np.random.default_rng(seed)
    root, A = rng.normal(size=(4, 4)) + 3 * np.eye(4), rng.normal(size=(3, 4))
    B, b, box = np.linalg.inv(root @ root.T), rng.random(3), np.ones(4)
    values, G = rng.normal(size=3), rng.normal(size=(3, 4))
    limits = Limits(A, b, -box, box)
    for step, rows in (
        (solve_qp(root, G[0], limits), slice(1)),
        (solve_minimax(root, values, G, limits, np.ones(3)), slice(3)),
    ):

        def slack(z, rows=rows):
            return np.r_[b - A @ z[:4], z[4] - (values + G @ z[:4])[rows]]

        theirs = minimize(
            lambda z: z[4] + z[:4] @ B @ z[:4] / 2,
            np.r_[np.zeros(4), 9],
            method="SLSQP",
            bounds=[(-1, 1)] * 4 + [(None, None)],
            constraints={"type": "ineq", "fun": slack},
            tol=1e-14,
        )
        assert_allclose(step.d, theirs.x[:4], atol=1e-4)


def test_contradictory_limits_have_no_step():
    limits = Limits(np.array([[1.0], [-1.0]]), np.array([-1.0, -1.0]), -np.ones(1), np.ones(1))
    assert solve_qp(np.eye(1), np.ones(1), limits) is None


def test_differences_bear_bounds_and_failures():
    function = Plain(lambda x: np.nan if x[1] > 0.5 else np.exp(x) @ [1, 2, 3], 3)
    at, slopes = function.at([1, 0.5, 0]), np.exp([[1, 0.5, 0]]) * [1, 2, 3]
    assert_allclose(run(forward(function, at, np.full(3, 1e-8))), slopes, rtol=1e-6)
    assert_allclose(run(central(function, at, np.full(3, 1e-6))), slopes, rtol=1e-5)


@pytest.mark.parametrize(
    ("spoil", "deviation"),
    [(lambda f: round(f, 5), 1e-5 / 12**0.5), (lambda f: f + 1e-7 * np.sin(1e15 * f), 7e-8)],
    ids=["printed digits", "a solver's error"],
)
def test_noise_is_measured_within_a_factor_of_four(spoil, deviation):
    function = Plain(lambda x: spoil(np.exp(x).sum()), 2)
    noise = run(measure_noise(function, function.at([0.3, 0.6]), np.array([1.3e-7, 0.71e-7])))
    assert deviation / 4 < noise[0] < 4 * deviation


def test_sqp_follows_a_curved_valley():
    method, ending = solve(SQP, Plain(lambda x: 1 + rosen(4 * x - 2), 4), [0.6, 0.5, 0.4, 0.9])
    assert ending is Ending.CONVERGED and abs(method.point.x - 0.75).max() < 1e-6


def test_sqp_ends_feasible_where_slsqp_does():
    def values(x):
        return [-x @ [1, 2, 0.1], x @ x - 0.8, 0.3 - x[2] - x[0] ** 2]

    method, _ = solve(SQP, Plain(values, 3, 2), [0.9, 0.9, 0.0])
    limits = {"type": "ineq", "fun": lambda x: -np.array(values(x)[1:])}
    theirs = minimize(lambda x: values(x)[0], [0.5] * 3, constraints=limits, tol=1e-13)
    assert method.is_feasible and method.point.values[0] == pytest.approx(theirs.fun, abs=1e-8)


def test_sqp_minimises_the_larger_of_two():
    function = Plain(lambda x: [((x - 0.2) ** 2).sum(), ((x - 0.8) ** 2).sum()], 3, n_obj=2)
    method, _ = solve(SQP, function, [0.1, 0.9, 0.3])
    assert_allclose([*method.point.x, *method.shares], 0.5, atol=1e-6)


def test_constraints_that_cannot_be_met_are_the_reason_to_end():
    assert (
        solve(SQP, Plain(lambda x: [x[0], 3 - x.sum()], 2, 1), [0.2, 0.2])[1] is Ending.INFEASIBLE
    )


TIMES = np.linspace(0, 5, 20)
DATA = 0.7 * np.exp(-0.4 * TIMES) + np.random.default_rng(0).normal(0, 0.01, 20)


def decay(t, a, k):
    return a * np.exp(-k * t)


def test_a_fit_and_its_errors_are_those_of_scipy():
    def values(x):
        residuals = decay(TIMES, *x) - DATA
        return np.r_[residuals @ residuals, residuals]

    method, _ = solve(LevenbergMarquardt, Plain(values, 2), [0.1, 0.9])
    theirs = least_squares(lambda x: values(x)[1:], [0.5, 0.5], xtol=1e-14, ftol=1e-14)
    assert_allclose(method.point.x, theirs.x, rtol=1e-6)
    covariance = curve_fit(decay, TIMES, DATA)[1]
    assert_allclose(run(method.standard_errors([])), covariance.diagonal() ** 0.5, rtol=1e-3)


def test_only_the_variables_that_the_data_cannot_tell_have_no_standard_error():
    J = np.column_stack([TIMES, 2 * TIMES, np.ones(20)])
    assert np.isinf(standard_errors(J, DATA, np.full(3, 1e-8))).tolist() == [True, True, False]


def test_the_evolution_strategy_settles_on_a_rotated_cone():
    rng, strategy = np.random.default_rng(0), EvolutionStrategy(np.full(4, 0.2), 0.1)
    turn = rng.normal(size=(4, 4))
    for _ in range(400):
        trials = strategy.draw(rng)
        strategy.learn(trials, abs((trials - 0.5) @ turn).sum(axis=1), patience=4)
    assert abs(strategy.best - 0.5).max() < 1e-6


def test_on_a_line_the_spline_is_the_natural_cubic():
    t, between = np.array([0, 0.1, 0.35, 0.7, 1]), np.linspace(0, 1, 30)
    spline = Spline(np.outer(t, [1, -1]), np.sin(3 * t)[:, None])
    theirs = CubicSpline(t, np.sin(3 * t), bc_type="natural")(between)
    assert_allclose(spline(np.outer(between, [1, -1]))[:, 0], theirs, atol=1e-5)
