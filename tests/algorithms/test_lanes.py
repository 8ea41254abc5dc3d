"""Each kind of lane on its own, beside SciPy, and the rounds that they make together."""

import copy
import itertools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from scipy.integrate import odeint
from scipy.optimize import NonlinearConstraint, rosen

import mmoim
from mmoim.algorithms.mmoim_plus.lanes.allocator import Allocator, Source
from mmoim.algorithms.mmoim_plus.lanes.launcher import Launcher
from mmoim.algorithms.mmoim_plus.lanes.starts import Places
from mmoim.kernels.lanes import state

TIMES = np.linspace(0, 5, 30)
DATA = 2 * np.exp(-0.7 * TIMES) + 0.3 + np.random.default_rng(0).normal(0, 0.01, len(TIMES))


@pytest.fixture
def descend(monkeypatch):
    """One lane from a start, with samples around it. Gives its end and its evaluations."""

    def run(problem, start, source=Source.UNIFORM):
        begun, ends = [], []

        def start_one(launcher, *_):
            launcher._starts.n_owed += 1
            if not begun:
                begun.append(launcher._task)
                U = launcher._task.space.encode(np.array([start], dtype=float))
                launcher._launch(source, Places(U, np.zeros(1)))

        monkeypatch.setattr(Launcher, "_start", start_one)
        monkeypatch.setattr(Allocator, "settle", lambda _, ended: ends.extend(ended))
        mmoim.minimize(problem, budget=8000, batch_size=16, seed=1, callback=lambda _: bool(ends))
        assert ends[0]["ending"] == state.CONVERGED
        return begun[0].history.X[ends[0]["best"]], ends[0]["n_spent"]

    return run


def ball(x):
    return x @ x


@pytest.mark.parametrize(
    ("upper", "constraints"),
    [
        (2, []),
        (0.6, []),
        (2, [NonlinearConstraint(ball, -np.inf, 2)]),
        (2, [NonlinearConstraint(ball, 5, 5)]),
    ],
    ids=["free", "on a bound", "within a ball", "on a sphere"],
)
def test_smooth_steps_end_where_slsqp_does(descend, upper, constraints):
    bounds, start = [(-1, upper)] * 4, [0.5, 0.4, 0.3, 0.5]
    options = {"ftol": 1e-15, "maxiter": 500}
    theirs = optimize.minimize(
        rosen,
        start,
        method="SLSQP",
        jac="3-point",
        bounds=bounds,
        constraints=constraints,
        options=options,
    )
    problem = mmoim.Problem(rosen, bounds=bounds, objectives=1, constraints=constraints)
    x, n_spent = descend(problem, start)
    assert_allclose(x, theirs.x, atol=1e-4)
    assert n_spent < 3 * theirs.nfev


@pytest.mark.parametrize("most", [5, 1.5], ids=["free", "on a bound"])
def test_a_fit_ends_where_least_squares_does(descend, most):
    def misfit(p):
        return p[0] * np.exp(-p[1] * TIMES) + p[2] - DATA

    bounds, start = np.array([(0, most), (0, 5), (-1, 1)]), [1, 2, 0]
    theirs = optimize.least_squares(
        misfit, start, bounds=bounds.T, xtol=1e-15, ftol=1e-15, gtol=1e-15
    )
    x, n_spent = descend(mmoim.Problem(misfit, bounds=bounds, residuals=True), start)
    assert_allclose(x, theirs.x, atol=1e-6)
    assert n_spent < 3 * (theirs.nfev + 3 * theirs.njev)


@pytest.mark.parametrize("source", [Source.UNIFORM, Source.UNIFORM_RUGGED])
def test_a_system_ends_where_root_does(descend, source):
    def equations(x):
        return np.array([1e3 * (x @ x - 3), x[0] - np.exp(x[1] - 1.2), x.prod() - 0.8])

    start = [0.7, 0.9, 1.4]
    x, _ = descend(mmoim.Problem(equations, bounds=[(0, 2)] * 3, residuals=True), start, source)
    assert_allclose(x, optimize.root(equations, start, tol=1e-13).x, atol=1e-7)


def test_the_evolution_strategy_ends_at_the_kink_that_a_linear_program_finds(descend):
    rng = np.random.default_rng(1)
    A, b = rng.normal(size=(9, 3)), rng.normal(size=9)
    rows = np.column_stack([np.vstack([A, -A]), -np.ones(18)])
    theirs = optimize.linprog([0, 0, 0, 1], rows, np.append(b, -b), bounds=(None, None))
    problem = mmoim.Problem(lambda x: abs(A @ x - b).max(), bounds=[(-3, 3)] * 3, objectives=1)
    assert_allclose(descend(problem, [2, 2, 2], Source.UNIFORM_RUGGED)[0], theirs.x[:3], atol=1e-6)


def test_discrete_steps_end_where_brute_force_does(descend):
    def cost(x):
        return (x[0] - 71.3) ** 2 + 2 * (x[1] - 0.3 * x[0]) ** 2 + abs(x[2] - 4.2)

    variables = {"a": mmoim.Integer(0, 100), "b": mmoim.Integer(0, 40), "c": mmoim.Integer(0, 9)}
    problem = mmoim.Problem(lambda d: cost([*d.values()]), variables=variables, objectives=1)
    x, n_spent = descend(problem, [5, 35, 0])
    assert tuple(x) == min(itertools.product(range(101), range(41), range(10)), key=cost)
    assert n_spent < 400


def wells(X):
    return ((X * X - 1) ** 2).sum(axis=1)


def widths_of_rounds(width, **options):
    widths = []

    def counted(X):
        widths.append(len(X))
        return wells(X)

    mmoim.minimize(counted, [(-2, 3)] * width, objectives=1, batch=True, seed=1, **options)
    return np.array(widths)


@pytest.mark.parametrize("width", [1, 2, 12])
def test_default_rounds_keep_32_workers_busy(width):
    widths = widths_of_rounds(width, budget=5000)
    assert widths.sum() / (32 * np.ceil(widths / 32).sum()) > 0.95


@pytest.mark.parametrize("size", [1, 7, 500])
def test_every_round_has_the_batch_size(size):
    assert set(widths_of_rounds(3, budget=3500, batch_size=size)) == {size}


def test_the_fit_of_two_decays_makes_enough_independent_starts_to_reach_both_twins():
    measured = 2 * np.exp(-0.5 * TIMES) + np.exp(-3 * TIMES)

    def misfit(p):
        return p[0] * np.exp(-p[1] * TIMES) + p[2] * np.exp(-p[3] * TIMES) - measured

    result = mmoim.minimize(misfit, [(0, 5)] * 4, residuals=True, seed=1)
    assert "Each of the 2 " in repr(result)


@pytest.mark.parametrize("twin_of", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
@pytest.mark.parametrize("last", [(-2, 3), mmoim.Integer(-3, 3)], ids=["real", "integer"])
def test_a_copy_goes_on_as_the_original_does(twin_of, last):
    def step(optimizer):
        batch = optimizer.ask()
        optimizer.tell(batch.ids, wells(batch.X))
        return batch.X

    variables = {"x": (-2, 3), "y": (-2, 3), "z": last}
    optimizer = mmoim.Optimizer(mmoim.Problem(None, variables=variables, objectives=1), seed=1)
    for _ in range(30):
        step(optimizer)
    twin = twin_of(optimizer)
    for _ in range(30):
        assert_array_equal(step(twin), step(optimizer))


@pytest.mark.parametrize(
    ("function", "width", "count"),
    [
        (lambda X: (X.prod(axis=1) - 2) ** 2, 2, 2),
        (lambda X: (((X * X).sum(axis=1) - 1) * ((X * X).sum(axis=1) - 4)) ** 2, 2, 2),
        (lambda X: ((X * X).sum(axis=1) - 4) ** 2, 3, 1),
        (lambda X: ((X * X).sum(axis=1) - 1) ** 2 * ((X - 1.5) ** 2).sum(axis=1), 2, 2),
    ],
    ids=["a hyperbola's branches", "two rings", "a sphere", "a ring and a point"],
)
def test_each_valley_is_one_set(function, width, count):
    result = mmoim.minimize(function, [(-3, 3)] * width, objectives=1, batch=True, seed=1)
    assert sum(s.is_global for s in result.sets) == count


def test_an_ill_conditioned_root_is_no_valley():
    def equations(x):
        return [x[0] + x[1] - 1, 1e-6 * (x[0] - x[1]), x[2] ** 2 - 1]

    result = mmoim.minimize(equations, [(-2, 2)] * 3, residuals=True, seed=1)
    assert_allclose(result.X[result.X[:, 2].argsort()], [[0.5, 0.5, -1], [0.5, 0.5, 1]], atol=1e-6)


@pytest.mark.parametrize("seed", range(1, 6))
def test_an_integer_does_not_lose_a_twin_fit(seed):
    measured = 2 * np.exp(-0.5 * TIMES) + np.exp(-3 * TIMES) + 0.2

    def squares(p):
        curve = p["a"] * np.exp(-p["k"] * TIMES) + p["b"] * np.exp(-p["m"] * TIMES)
        return np.square(curve + 0.1 * p["steps"] - measured).sum()

    variables = dict.fromkeys("akbm", (0, 5)) | {"steps": mmoim.Integer(0, 4)}
    result = mmoim.minimize(mmoim.Problem(squares, variables=variables, objectives=1), seed=seed)
    assert [s.F.min() < 1e-10 for s in result.sets if s.is_global] == [True, True]


@pytest.mark.parametrize("seed", [4, 5])
def test_the_ripples_of_an_ode_solver_are_no_further_fits(seed):
    hours = np.linspace(0, 24, 13)

    def level(p):
        amounts = odeint(lambda y, _: [-p[0] * y[0], p[0] * y[0] - p[1] * y[1]], [100, 0], hours)
        return amounts[:, 1] / p[2]

    measured = level([1.2, 0.2, 10]) + np.random.default_rng(0).normal(0, 0.1, len(hours))
    bounds, options = [(0.01, 3), (0.01, 3), (0.5, 30)], {"objectives": 1, "budget": 8000}
    result = mmoim.minimize(
        lambda p: np.square(level(p) - measured).sum(), bounds, seed=seed, **options
    )
    assert sum(one.is_global for one in result.sets) == 2
