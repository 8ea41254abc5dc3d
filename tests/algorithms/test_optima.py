"""All optima of one objective."""

import numpy as np
import pytest
from helpers import SHARED, needs_official_data
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen
from scipy.spatial import KDTree

import mmoim
from mmoim.analysis.scoring import reference_sets, score, scored_points

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:mmoim")

MINIMA = np.array([(3, 2), (-2.805118, 3.131312), (-3.779310, -3.283186), (3.584428, -1.848126)])
SQUARE = [(-5, 5)] * 2
TIMES = np.linspace(0, 5, 40)


def himmelblau(X):
    return (X[:, 0] ** 2 + X[:, 1] - 11) ** 2 + (X[:, 0] + X[:, 1] ** 2 - 7) ** 2


def nine_roots(X):
    x, y = X.T
    first = 4 * x**3 + 4 * x * y + 2 * y**2 - 42 * x - 14
    return np.hypot(first, 4 * y**3 + 2 * x**2 + 4 * x * y - 26 * y - 22)


def two_decays(X):
    a, k, b, m = X.T[:, :, np.newaxis]
    measured = 2 * np.exp(-0.5 * TIMES) + np.exp(-3 * TIMES)
    return ((a * np.exp(-k * TIMES) + b * np.exp(-m * TIMES) - measured) ** 2).sum(axis=1)


def optima_of(function, bounds, objectives=1, **options):
    return mmoim.minimize(function, bounds, objectives=objectives, batch=True, seed=1, **options)


def best_designs(result):
    return result.X[[s.typical for s in result.sets if s.is_global]]


def assert_found(result, wanted, within):
    found = best_designs(result)[:, : len(wanted[0])]
    assert len(found) == len(wanted) and KDTree(found).query(wanted)[0].max() < within


@pytest.mark.parametrize(
    ("function", "bounds"),
    [
        (himmelblau, SQUARE),
        (lambda X: 1e-6 * himmelblau(X) + 1000, SQUARE),
        (lambda X: 1e6 * himmelblau(X), [(-370, 630)] * 2),
        (lambda X: himmelblau(X) + 1e-4 * np.sin(1e9 * X).sum(axis=1), SQUARE),
        (lambda X: np.where(X.sum(axis=1) > 6, np.nan, himmelblau(X)), SQUARE),
        (himmelblau, SQUARE * 3),
    ],
    ids=["plain", "few digits", "wide", "a solver's noise", "a region fails", "idle variables"],
)
def test_himmelblau_has_four_optima(function, bounds):
    result = optima_of(function, bounds, budget=6000)
    assert_found(result, MINIMA, 1e-2)
    assert len(result.sets) == 4


def test_all_roots_are_refined_to_their_last_digits():
    result = optima_of(nine_roots, SQUARE)
    assert len(result.X) == len(result.sets) == 9 and result.F.max() < 1e-9


def test_terms_that_can_be_swapped():
    result = optima_of(two_decays, [(0, 5)] * 4)
    assert_found(result, [(2, 0.5, 1, 3), (1, 3, 2, 0.5)], 1e-5)
    assert len(result.sets) == 2


def test_a_narrow_curved_basin_gives_one_design():
    assert pytest.approx(np.ones((1, 2))) == optima_of(lambda X: rosen(X.T), SQUARE).X


def test_a_valley_is_traced_from_end_to_end():
    result = optima_of(lambda X: (X.prod(axis=1) - 2) ** 2, [(0.5, 4)] * 2)
    a = np.linspace(0.5, 4, 200)
    assert len(result.sets) == 1 and abs(result.X.prod(axis=1) - 2).max() < 0.02
    assert KDTree(result.X).query(np.column_stack([a, 2 / a]))[0].max() < 0.1
    assert "is a valley of equal values, with x1 from 0.5" in repr(result)


@pytest.mark.parametrize(
    ("function", "bounds", "count"),
    [
        (lambda X: (X.prod(axis=1) - 2) ** 2, SQUARE, 2),
        (lambda X: (X.prod(axis=1) - 2) ** 2, [(0.5, 4)] * 3, 1),
        (lambda X: ((X**2).sum(axis=1) - 4) ** 2 * ((X**2).sum(axis=1) - 16) ** 2, SQUARE, 2),
        (lambda X: np.maximum(himmelblau(X), 5), SQUARE, 4),
        (lambda X: np.sin(50 * X[:, 0]), [(0, 2)], 16),
        (lambda X: ((X**2 - 1) ** 4).sum(axis=1), [(-2, 2)] * 2, 4),
    ],
    ids=["two branches", "a surface", "two rings", "plateaus", "a row is no valley", "flat optima"],
)
def test_valleys_are_told_from_lone_optima(function, bounds, count):
    assert [s.is_global for s in optima_of(function, bounds).sets] == [True] * count


@pytest.mark.parametrize(
    ("constraint", "within"),
    [
        (NonlinearConstraint(lambda x: x @ x, 0, 1), 1e-4),
        (NonlinearConstraint(lambda x: x @ x, 1, 1), 0.02),
    ],
    ids=["a limit", "an equality"],
)
def test_optima_on_a_curved_constraint(constraint, within):
    result = optima_of(lambda X: -(X.prod(axis=1) ** 2), [(-2, 2)] * 2, constraints=constraint)
    assert_found(result, np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]) / 2**0.5, within)


def test_maxima_in_the_corners_of_a_mixture():
    options = {"constraints": LinearConstraint([1, 1, 1], 1, 1), "budget": 3000}
    result = optima_of(lambda X: (X**2).sum(axis=1), [(0, 1)] * 3, {"purity": "max"}, **options)
    assert_found(result, np.eye(3), 1e-6)


def test_an_optimum_where_an_angle_wraps_round():
    variables = {"angle": mmoim.Real(0, 360, periodic=True), "r": mmoim.Real(1, 100, log=True)}
    problem = mmoim.Problem(
        lambda d: np.log(d["r"] / 7) ** 2 - np.cos(3 * np.radians(d["angle"])),
        variables=variables,
        objectives=1,
    )
    found = best_designs(mmoim.minimize(problem, budget=4000, seed=1)).round(3) % 360
    assert sorted(found.tolist()) == [[0, 7], [120, 7], [240, 7]]


def test_a_slightly_worse_optimum_is_returned_but_is_not_global():
    result = optima_of(lambda X: (X[:, 0] ** 2 - 1) ** 2 + 1e-5 * X[:, 0], [(-2, 2)])
    assert [(s.is_global, s.X.round(3).tolist()) for s in result.sets] == [
        (True, [[-1]]),
        (False, [[1]]),
    ]
    assert "worse by 2e-05" in repr(result)


def test_the_optima_are_found_again_among_the_evaluations_alone():
    evaluations = optima_of(nine_roots, SQUARE).evaluations
    problem = mmoim.Problem(None, SQUARE, objectives=1)
    with mmoim.Optimizer(problem, initial=(evaluations.X, evaluations.F)) as optimizer:
        result = optimizer.result()
    assert len(best_designs(result)) == 9 and nine_roots(best_designs(result)).max() < 1e-9


@pytest.mark.parametrize("budget", [1, 9, 150])
def test_a_tiny_budget_returns_its_best_point(budget):
    result = optima_of(himmelblau, SQUARE, budget=budget)
    assert result.n_evals == budget and result.F.min() == result.evaluations.F.min()
    assert result.cautions or budget < 100


def test_points_may_come_back_late_and_out_of_order():
    problem, rng = mmoim.Problem(None, SQUARE, objectives=1), np.random.default_rng(0)
    with mmoim.Optimizer(problem, budget=4000, seed=1) as optimizer:
        waiting = [optimizer.ask(4) for _ in range(6)]
        while waiting:
            batch = waiting.pop(rng.integers(len(waiting)))
            optimizer.tell(batch, himmelblau(batch.X)[:, np.newaxis])
            waiting += [batch] if len((batch := optimizer.ask(4)).X) else []
        assert_found(optimizer.result(), MINIMA, 1e-4)


@pytest.mark.parametrize(
    ("name", "budget"), [("F6", 20_000), pytest.param("F12", 60_000, marks=needs_official_data)]
)
@pytest.mark.quality
def test_every_peak_of_a_niching_problem(name, budget):
    problem = mmoim.get_problem(name, data=SHARED / "suites")
    result = mmoim.minimize(problem, budget=budget, seed=1)
    assert score(problem, *scored_points(result), reference_sets(problem))["finest_f1"] == 1


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (lambda X: np.where(abs(X).max(axis=1) > 2, np.nan, (X**2).sum(axis=1)), {}),
        (lambda X: (X**2).sum(axis=1), {"constraints": LinearConstraint(np.eye(3), -2, 2)}),
        (lambda X: np.minimum((X**2).sum(axis=1), 4), {}),
    ],
    ids=["failures", "limits", "a plateau"],
)
def test_starts_where_nothing_can_be_learnt_add_no_optimum(function, options):
    result = optima_of(function, [(-5, 5)] * 3, budget=6000, give_up_after=200, **options)
    assert_found(result, [(0, 0, 0)], 1e-5)
