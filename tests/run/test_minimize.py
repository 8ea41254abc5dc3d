import pickle

import numpy as np
import pytest
from helpers import BOX, GENERAL, Counted, assert_same, twins

import mmoim
from mmoim import Categorical, Integer, Problem, Real


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0, 1), (2, 1)]}, "x2: the bounds are reversed"),
        ({"bounds": [(0, np.inf)]}, "x1: the upper bound must be finite"),
        ({"bounds": [(0, None)]}, "must be a number"),
        ({"bounds": (0, 1)}, r"needs a \(low, high\) pair"),
        ({"bounds": []}, "number of variables must be at least 1"),
        ({"bounds": [(0, 1)] * 1001}, "at most 1,000"),
        ({"bounds": None}, "needs bounds"),
        ({"budget": 0}, "budget must be at least 1"),
        ({"budget": 2.5}, "whole number"),
        ({"size": 10**6}, "size must be at most"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"tolerance": -1}, "tolerance must be at least 0"),
        ({"budgte": 5}, "Did you mean 'budget'"),
        ({"algorithm": "mmiom"}, "Did you mean 'mmoim'"),
        ({"algorithm": "hrea", "constraints": [sum]}, "hrea cannot handle constraints"),
        ({"algorithm": "mmoim", "tolerance": 0.2}, "cannot handle a tolerance"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"timeout": 0}, "timeout must be above 0"),
        ({"initial": [(0, 9)]}, r"x2 = 9.0 is not within \[-2, 2\]"),
        ({"initial": [(0, 0), (0, 1)], "budget": 1}, "2 points without values"),
    ],
)
def test_bad_input_is_named_before_any_evaluation(arguments, message):
    function = Counted()
    with pytest.raises((ValueError, TypeError), match=message):
        mmoim.minimize(function, **{"bounds": BOX, **arguments})
    assert not function.points


@pytest.mark.parametrize(
    ("function", "batch", "message"),
    [
        (lambda x: x[0], False, "at least 2 objectives"),
        (lambda x: None, False, "got None"),
        (lambda x: np.eye(2), False, r"shape \(2, 2\)"),
        (lambda x: ("a", "b"), False, "real numbers"),
        (lambda x: np.ones(31), False, "limit is 30"),
        (lambda x: np.ones(2 + (x[0] > 0)), False, "values, but"),
        (lambda X: X.T, True, "must return shape"),
        (lambda X: X[:, 0], True, "must return shape"),
    ],
)
def test_a_wrong_output_is_named(function, batch, message):
    with pytest.raises(ValueError, match=message):
        mmoim.minimize(function, BOX, batch=batch, seed=1)


def test_batch_and_single_functions_agree_and_inputs_stay_unchanged():
    def spoiling(X):
        F = np.column_stack(twins(X.T))
        X[:] = 99
        return F

    bounds, initial = np.array(BOX, dtype=float), np.zeros((2, 2))
    options = {"budget": 600, "seed": 1, "initial": initial}
    assert_same(
        mmoim.minimize(spoiling, bounds, batch=True, **options),
        mmoim.minimize(twins, bounds, **options),
    )
    assert (bounds == BOX).all() and not initial.any()


def test_seeds():
    first, second = (
        mmoim.minimize(twins, BOX, budget=200, seed=np.random.default_rng(5)) for _ in "ab"
    )
    assert_same(first, second)
    drawn = mmoim.minimize(twins, BOX, budget=200)
    assert not np.array_equal(drawn.X, first.X)
    assert_same(drawn, mmoim.minimize(twins, BOX, budget=200, seed=drawn.settings["seed"]))


def test_a_callback_stops_the_run_and_batch_size_sets_its_rounds():
    seen = []
    result = mmoim.minimize(
        twins,
        BOX,
        batch_size=70,
        callback=lambda run: seen.append(run.n_evals) or run.n_evals > 200,
    )
    assert (seen, result.n_evals, result.stop_reason) == ([70, 140, 210], 210, "callback")


@pytest.mark.parametrize("algorithm", ["mmoim-plus", "mmoim", "ss-mopso"])
@pytest.mark.parametrize("count", [0, 5, 333])
def test_ctrl_c_returns_the_best_so_far(algorithm, count):
    def interrupted(x):
        if len(function.points) > count:
            raise KeyboardInterrupt
        return twins(x)

    function = Counted(interrupted)
    result = mmoim.minimize(function, BOX, algorithm=algorithm, seed=1)
    assert (result.n_evals, result.stop_reason, len(result.X) > 0) == (
        count,
        "interrupted",
        count > 0,
    )
    assert "interrupted" in repr(result)


@GENERAL
def test_mixed_variables_keep_their_names_units_and_signs(algorithm):
    def model(design):
        assert (type(design["n"]), type(design["rate"])) == (int, float)
        loss = (
            np.log10(design["rate"] / 1e-4) ** 2 + abs(design["n"] - 7) + (design["kind"] == "tin")
        )
        return {
            "gain": 100 * (design["x"] - loss),
            "cost": design["x"] ** 2 + loss,
            "note": "ignored",
        }

    variables = {"x": (0, 1), "rate": Real(1e-6, 1, log=True), "n": Integer(0, 20)}
    variables["kind"] = Categorical(["oak", "tin", "ash"])
    problem = Problem(model, variables=variables, objectives={"gain": "max", "cost": "min"})
    result = mmoim.minimize(problem, algorithm=algorithm, budget=6000, size=60, seed=1)
    best = [d for d, keep in zip(result.designs, result.nondominated, strict=True) if keep]
    assert {(d["n"], d["kind"]) for d in best} == {(7, "oak"), (7, "ash")}
    assert np.median([d["rate"] for d in best]) == pytest.approx(1e-4, rel=0.2)
    assert result.F[:, 0].tolist() == [model(design)["gain"] for design in result.designs]
    assert result.F[:, 0].max() > 90
    assert_same(pickle.loads(pickle.dumps(result)), result)


@GENERAL
def test_a_small_discrete_space_ends_when_it_is_exhausted(algorithm):
    function = Counted(lambda d: (abs(d["a"]), -abs(d["a"]) + (d["b"] == "z")))
    variables = {"a": Integer(-20, 20), "b": Categorical(["x", "y", "z"]), "c": (1, 1)}
    result = mmoim.minimize(Problem(function, variables=variables), algorithm=algorithm, seed=1)
    assert result.stop_reason == "exhausted"
    assert result.n_evals == len(function.points) == len(set(function.points)) == 123
    assert result.nondominated.sum() == 82


def test_a_single_point_is_evaluated_once():
    result = mmoim.minimize(twins, [(1, 1), (2, 2)])
    assert (result.X.tolist(), result.n_evals) == ([[1, 2]], 1)


def test_a_declared_single_objective():
    problem = Problem(lambda x: (x[0] ** 2 - 1) ** 2 + x[1] ** 2, BOX, objectives=1)
    result = mmoim.minimize(problem, budget=2000, seed=1)
    assert result.F.min() < 1e-3
    assert [(s.X[:, 0].mean().round(), s.is_global) for s in result.sets] == [(-1, True), (1, True)]


@pytest.mark.parametrize("algorithm", ["mmoim-plus", "mmoim", "mo-ring-pso-scd", "cpdea"])
def test_initial_points_with_values_are_free_and_used(algorithm, tmp_path):
    earlier = mmoim.minimize(twins, BOX, budget=2000, size=30, seed=1)
    for initial in (earlier, (earlier.X, earlier.F), earlier.to_csv(tmp_path / "solutions.csv")):
        function = Counted()
        result = mmoim.minimize(
            function, BOX, algorithm=algorithm, initial=initial, budget=10, size=40, seed=2
        )
        assert len(function.points) == result.n_evals == 10
        assert not set(function.points) & set(map(tuple, earlier.X))
        assert len(set(map(tuple, result.X)) & set(map(tuple, earlier.X))) > 20


def test_initial_points_without_values_come_first():
    function = Counted()
    mmoim.minimize(function, BOX, initial=[(0.5, 1), (0.5, 1), (-0.0, 2)], budget=50)
    assert (function.points[:2], len(function.points)) == ([(0.5, 1), (0, 2)], 50)
