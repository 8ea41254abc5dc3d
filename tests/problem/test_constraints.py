import numpy as np
import pytest
from helpers import BOX, GENERAL, Counted, assert_same, twins
from scipy import optimize

import mmoim
from mmoim import Constraint, Integer, Problem, Real


@GENERAL
@pytest.mark.parametrize(
    "constraint",
    [
        lambda x: 0.5 - x[0],
        Constraint("x", at_least=0.5, function=lambda x: [x[0], 7]),
        optimize.LinearConstraint([[1, 0], [0, 1]], [0.5, -5], np.inf),
        optimize.NonlinearConstraint(lambda x: x[0] ** 3, 0.125, np.inf),
        {"type": "ineq", "fun": lambda x, least: x[0] - least, "args": (0.5,)},
    ],
)
def test_inequalities(algorithm, constraint):
    bounds = optimize.Bounds([-2, -2], 2)
    result = mmoim.minimize(
        twins, bounds, constraints=constraint, algorithm=algorithm, budget=1500, seed=1
    )
    assert result.feasible and 0.5 <= result.X[:, 0].min() < 0.53
    assert set(np.sign(result.X[:, 1])) == {-1, 1}


@GENERAL
def test_an_equality(algorithm):
    constraints = [Constraint("sum", equals=1, tolerance=1e-3)]
    problem = Problem(lambda x: (*x**2, x.sum()), BOX, objectives=2, constraints=constraints)
    result = mmoim.minimize(problem, algorithm=algorithm, budget=5000, size=50, seed=1)
    assert abs(result.X.sum(axis=1) - 1).max() <= 1e-3
    assert np.ptp(result.X[:, 0]) > 0.7


@GENERAL
def test_without_a_feasible_point_the_least_infeasible_are_returned(algorithm):
    with pytest.warns(RuntimeWarning, match="No feasible point"):
        result = mmoim.minimize(
            twins, BOX, constraints=lambda x: 1 + x @ x, algorithm=algorithm, budget=1500, seed=1
        )
    assert not result.feasible and "least infeasible" in repr(result)
    assert result.violation.min() == result.evaluations.G.min() < 1.01


def in_one_array(x, array=np.zeros(2)):  # noqa: B008
    array[:] = x
    return array


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        (Constraint("g", at_least=-1, at_most=1, function=lambda x: x), [-3, 2, 0.5]),
        (lambda x: x[x != 0], [-3, 2, 0.5]),
        (optimize.NonlinearConstraint(in_one_array, -1, 1), [2, 1, -0.5]),
    ],
    ids=["several entries", "a varying number", "a reused array"],
)
def test_each_point_of_a_batch_gets_its_own_worst_entry(constraint, expected):
    problem = Problem(lambda X: X, BOX, constraints=constraint, batch=True)
    assert problem.outputs(np.array([(-3, 0), (1, 2), (0.5, 0.1)]))[:, 2].tolist() == expected


def test_a_constraint_must_not_be_true_or_false():
    with pytest.raises(ValueError, match="not True or False"):
        mmoim.minimize(twins, BOX, constraints=lambda x: x[0] < 0.5)


def blend(x):
    return -x[0] - 0.5 * x[2], -x[1] - 0.6 * x[3]


@GENERAL
@pytest.mark.parametrize("least", [-np.inf, 1])
def test_linear_constraints_are_met_before_the_objective_is_called(algorithm, least):
    function, total = Counted(blend), optimize.LinearConstraint(np.ones(6), least, 1)
    options = {"constraints": total, "algorithm": algorithm, "budget": 2000, "seed": 1}
    result = mmoim.minimize(function, [(0, 1)] * 6, **options)
    sums = np.sum(function.points, axis=1)
    assert len(sums) == 2000 and (abs(sums - 1) < 1e-9 if least == 1 else sums <= 1).all()
    assert result.F.min(axis=0).max() < (-0.95 if algorithm == "mmoim-plus" else -0.8)


def test_linear_constraints_on_whole_and_logarithmic_variables():
    function = Counted(lambda d: (d["a"] + d["r"], d["b"] - d["r"]))
    variables = {name: Integer(0, 12) for name in "abc"} | {"r": Real(1e-3, 10, log=True)}
    limits = optimize.LinearConstraint([(1, 1, 1, 0), (1, 0, 0, 1)], [12, 0], [12, 5])
    mmoim.minimize(Problem(function, variables=variables, constraints=limits), budget=500, seed=1)
    a, b, c, r = np.transpose(function.points)
    assert len(r) == 500 and (a + b + c == 12).all() and (a + r <= 5).all()


def test_linear_constraints_that_cannot_be_met_give_the_least_infeasible():
    with pytest.warns(RuntimeWarning, match="No feasible point"):
        limit = optimize.LinearConstraint([1, 1], 5)
        result = mmoim.minimize(twins, BOX, constraints=limit, budget=100, seed=1)
    assert result.violation.min() == pytest.approx(1)
    with pytest.raises(ValueError, match="each of the 2 variables, got 3"):
        mmoim.minimize(twins, BOX, constraints=optimize.LinearConstraint([1, 1, 1], 0))


def along_x1(x):
    return x[0] ** 2, (x[0] - 1) ** 2


def tenths_of_the_arcs(X):
    return len({(min(int(10 * a), 9), b > 0) for a, b in X[:, :2] if 0 <= a <= 1})


@pytest.mark.parametrize(
    "make",
    [
        lambda g: Constraint("circle", equals=2.25, function=g),
        lambda g: optimize.NonlinearConstraint(g, 2.25, 2.25),
        lambda g: {"type": "eq", "fun": lambda x: [g(x) - 2.25, 1e3 * (x[2] - np.sin(2 * x[0]))]},
    ],
    ids=["ours", "SciPy's", "two at once"],
)
def test_a_curved_equality_is_traced_with_one_call_per_evaluation(make):
    circle = Counted(lambda x: x[0] ** 2 + x[1] ** 2)
    result = mmoim.minimize(along_x1, [(-2, 2)] * 3, constraints=make(circle), budget=8000, seed=1)
    assert tenths_of_the_arcs(result.X) >= 18 and len(circle.points) == 8000
    assert abs(np.hypot(*result.X.T[:2]) ** 2 - 2.25).max() <= 1.0001e-4


def test_a_cheap_constraint_is_met_before_the_objective_is_called():
    function = Counted(along_x1)
    circle = Constraint("circle", equals=2.25, function=lambda x: x @ x, cheap=True)
    result = mmoim.minimize(function, BOX, constraints=circle, budget=600, seed=1)
    assert abs(np.square(function.points).sum(axis=1) - 2.25).max() <= 1.0001e-4
    assert tenths_of_the_arcs(result.X) >= 18
    with pytest.raises(ValueError, match="only one with a function can be cheap"):
        Constraint("stress", cheap=True)


def excess(x):
    return ((x - 0.7) ** 2).sum() - 0.04


def refusing(x):
    if excess(x) > 0:
        raise ValueError("the mesh cannot be built")
    return x[:2]


WITHOUT_OBJECTIVES = {
    "NaN": (lambda x: (*(x[:2] if excess(x) <= 0 else [np.nan] * 2), excess(x)), 2, "excess"),
    "None": (lambda x: (*(x[:2] if excess(x) <= 0 else [None] * 2), excess(x)), None, "excess"),
    "no keys": (
        lambda x: {"excess": excess(x)} | ({"a": x[0], "b": x[1]} if excess(x) <= 0 else {}),
        ["a", "b"],
        "excess",
    ),
    "an exception": (refusing, None, excess),
}


@pytest.mark.parametrize("case", WITHOUT_OBJECTIVES)
@pytest.mark.filterwarnings("ignore:The callback stopped")
def test_a_violation_without_objectives_is_infeasible_not_failed(case, tmp_path):
    function, objectives, constraint = WITHOUT_OBJECTIVES[case]
    problem = Problem(function, [(0, 1)] * 5, objectives=objectives, constraints=constraint)
    whole = mmoim.minimize(problem, budget=1500, seed=2)
    assert whole.n_failed == 0 and whole.F[:, 0].min() < 0.53
    assert (np.isnan(whole.evaluations.F[:, 0]) == (whole.evaluations.G[:, 0] > 0)).all()
    for stop in (50, 1200):  # before any point has objectives, and after
        options = {"budget": 1500, "seed": 2, "directory": tmp_path}
        mmoim.minimize(problem, callback=lambda run, stop=stop: run.n_evals > stop, **options)
        assert mmoim.load(tmp_path).n_evals > stop
    assert_same(mmoim.minimize(problem, directory=tmp_path), whole)
    np.testing.assert_array_equal(mmoim.load(tmp_path).evaluations.F, whole.evaluations.F)


def test_the_timing_of_results_does_not_set_the_penalty_of_earlier_points():
    function, objectives, constraint = WITHOUT_OBJECTIVES["NaN"]
    problem = Problem(function, [(0, 1)] * 4, objectives=objectives, constraints=constraint)
    for seed in range(1, 5):
        options = {"algorithm": "mmoim", "budget": 400, "size": 40, "seed": seed}
        whole = mmoim.minimize(problem, **options)
        assert_same(mmoim.minimize(problem, batch_size=1, **options), whole)


@GENERAL
def test_a_run_in_which_no_point_has_objectives_says_so(algorithm):
    with pytest.warns(RuntimeWarning, match="No feasible point was found, and no other"):
        options = {"constraints": lambda x: 1 + x @ x, "budget": 300, "algorithm": algorithm}
        result = mmoim.minimize(lambda x: 1 / 0, BOX, **options)
    assert (len(result.X), result.n_failed) == (0, 0) and "No feasible" in repr(result)


def test_a_broken_objective_is_not_hidden_by_infeasible_points():
    with pytest.raises(mmoim.EvaluationError, match="ZeroDivisionError"):
        mmoim.minimize(lambda x: 1 / 0, BOX, constraints=lambda x: x[0], budget=5000, seed=1)


def test_ask_and_tell_take_a_violation_without_objectives():
    problem = Problem(None, BOX, objectives=["a", "b"], constraints=["g"])
    with mmoim.Optimizer(problem, seed=1) as optimizer:
        optimizer.tell(optimizer.ask(3), [{"g": 2}, (None, None, -1), (1, 2, -1)])
        optimizer.add([0, 0], {"g": 3})
        result = optimizer.result()
    assert (result.n_failed, result.F.tolist()) == (1, [[1, 2]])
    np.testing.assert_array_equal(result.evaluations.G[:, 0], [2, np.nan, -1, 3])


def test_constraints_of_very_different_scales_all_count():
    def function(x):
        balls = ((x[:3] - 0.7) ** 2).sum() - 0.01, ((x[3:] - 0.2) ** 2).sum() - 0.001
        return x[0], x[1], 1e9 * balls[0], 1e-9 * balls[1]

    problem = Problem(function, [(0, 1)] * 6, objectives=2, constraints=["large", "small"])
    result = mmoim.minimize(problem, budget=3000, seed=1)
    assert result.feasible and result.F.min(axis=0).max() < 0.62


@pytest.mark.parametrize("objectives", [None, {"f1": "min", "f2": "min"}])
def test_a_limit_on_an_objective(objectives, tmp_path):
    limit = [mmoim.Constraint("f1", at_most=0.25)]
    problem = mmoim.Problem(
        lambda x: (x[0] ** 2, (x[0] - 1) ** 2), [(-2, 2)], objectives=objectives, constraints=limit
    )
    result = mmoim.minimize(problem, budget=1000, seed=1, directory=tmp_path)
    assert 0.24 < result.F[:, 0].max() <= 0.25 and (result.G[:, 0] == result.F[:, 0]).all()
    assert mmoim.load(tmp_path).to_pandas().columns.tolist() == ["x1", "f1", "f2", "set"]
    again = mmoim.Optimizer(problem, initial=result.to_csv(tmp_path / "earlier.csv")).result()
    assert again.evaluations.G.tolist() == result.G.tolist()
