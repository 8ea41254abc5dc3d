import numpy as np
import pytest
from helpers import BOX, GENERAL, twins
from scipy import optimize

import mmoim
from mmoim import Constraint, Problem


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


def test_a_constraint_must_not_be_true_or_false():
    with pytest.raises(ValueError, match="not True or False"):
        mmoim.minimize(twins, BOX, constraints=lambda x: x[0] < 0.5)
