"""Sets, alternatives and importance by their definitions, on problems with known answers."""

import numpy as np
import pytest
from helpers import for_the_scorecard
from scipy.optimize import NonlinearConstraint

import mmoim
from mmoim.algorithms.effects import are_free


def twins(along, offset):
    return np.column_stack([along**2 + offset, (along - 1) ** 2 + offset])


def readme(X):
    return twins(X[:, 0], (abs(X[:, 1]) - 1) ** 2)


def solve(function, bounds, budget=8000, **options):
    return mmoim.minimize(function, bounds, batch=True, budget=budget, seed=1, **options)


def single(function, bounds, budget=6000, seed=1, **options):
    problem = mmoim.Problem(function, bounds, objectives=1, batch=True)
    return mmoim.minimize(problem, budget=budget, seed=seed, **options)


@pytest.mark.parametrize(
    ("name", "count"),
    [("MMF4", 4), *for_the_scorecard(("MMF1", 2), ("MMF5", 4), ("MMF6", 4), ("MMF8", 8))],
)
def test_sets_that_touch_give_different_alternatives(name, count):
    offers = mmoim.minimize(name, seed=1).alternatives({"f1": 0.5})
    assert len(offers) == count and abs(offers.F[:, 0] - 0.5).max() < 0.08
    gaps = np.linalg.norm(offers.X - offers.X[:, np.newaxis], axis=2) + np.eye(count)
    assert gaps.min() > 0.5


def test_a_fold_parts_two_sets():
    left, right = mmoim.minimize("MMF1", seed=1).sets
    assert left.ranges["x1"] == pytest.approx((1, 2), abs=0.1)
    assert right.ranges["x1"] == pytest.approx((2, 3), abs=0.1)


@pytest.mark.parametrize(
    ("extra", "weight", "algorithm"), [(8, 0, None), (4, 0.0005, None), (4, 0, "mmoim")]
)
def test_variables_that_hardly_matter_are_named_and_left_out(extra, weight, algorithm):
    result = solve(
        lambda X: readme(X) + weight * (X[:, 2:] ** 2).sum(axis=1, keepdims=True),
        [(-2, 2)] * (2 + extra),
        algorithm=algorithm,
    )
    first, second, *others = result.importance.values()
    assert len(result.sets) == 2 and min(first, second) > 0.3 and max(others) < 0.05
    if algorithm:  # it tests no variable
        assert f"and x{2 + extra} seem to have little effect, but that is a guess" in repr(result)
    else:
        assert repr(result).splitlines()[1].split()[-2:] == ["x1", "x2"]
        assert f"and x{2 + extra} hardly matter: any value will do" in repr(result)
        assert result.plot().axes[0].get_ylabel() == "x2"
    assert next(iter(result.alternatives().differences)) == "x2"


@pytest.mark.quality
def test_idle_variables_do_not_spoil_the_search():
    problem = mmoim.get_problem("SYM_PART_rotated")
    result = solve(lambda X: problem.function(X[:, :2]), [(-20, 20)] * 10, 20_000, size=200)
    assert mmoim.indicators.igdx(result.X[:, :2], problem.pareto_set()) < 0.05


def test_many_small_effects_are_not_free():
    assert are_free(np.array([3, 0, 0.01, 0.02])).tolist() == [False, True, True, True]
    assert are_free(np.array([3, 0, *[0.01] * 30])).tolist() == [False, True] + [False] * 30


def test_a_variable_that_only_a_constraint_sees_matters():
    result = solve(readme, [(-2, 2)] * 3, 4000, constraints=[lambda x: 1.5 - abs(x[2])])
    assert result.importance["x3"] > 0.1


def test_an_idle_category_makes_no_set():
    variables = {"a": (-2, 2), "b": (-2, 2), "paint": mmoim.Categorical(["red", "blue", "grey"])}
    result = mmoim.minimize(
        mmoim.Problem(readme, variables=variables, batch=True), budget=5000, seed=1
    )
    assert len(result.sets) == 2 and result.importance["paint"] == 0


@pytest.mark.parametrize(
    ("function", "bounds"),
    [
        (lambda X: twins(X[:, 0] + X[:, 2], (abs(X[:, 1]) - 1) ** 2), [(-2, 2)] * 3),
        (lambda X: twins(X[:, 0], (X[:, 1] * X[:, 2] - 1) ** 2), [(-2, 2)] * 3),
        *for_the_scorecard(
            (lambda X: np.exp(readme(X) * [1, 8]), [(-2, 2)] * 2), (readme, [(-150, 250)] * 2)
        ),
    ],
    ids=["a sum", "a product", "an exploding objective", "wide bounds"],
)
def test_two_sets_however_they_are_posed(function, bounds):
    result = solve(function, bounds)
    assert (len(result.sets), len(result.alternatives())) == (2, 2)
    assert min(result.importance.values()) > 0.3


def test_close_sets_and_sets_on_an_equality():
    close = solve(lambda X: twins(X[:, 0], np.sin(5 * np.pi * X[:, 1]) ** 2), [(-1, 2), (0.1, 1.1)])
    assert [np.median(s.X[:, 1]).round(1) for s in sorted(close.sets, key=lambda s: s.X[0, 1])] == [
        0.2, 0.4, 0.6, 0.8, 1.0,
    ]  # fmt: skip
    circle = NonlinearConstraint(lambda x: x @ x, 2.25, 2.25)
    assert len(solve(lambda X: twins(X[:, 0], 0), [(-2, 2)] * 2, constraints=circle).sets) == 2


@pytest.mark.parametrize("most", [3, 5])
@pytest.mark.parametrize("levels", [[-1, 1], [-1, 0, 1]], ids=["two", "a third halfway"])
@pytest.mark.parametrize("seed", [1, *for_the_scorecard(2, 3)])
def test_isolated_designs_where_an_objective_is_a_count(most, levels, seed):
    def units(X):
        offsets = ((X[:, 1:] - levels) ** 2).min(axis=1)
        return np.ceil(most * X[:, 0]), (1 - X[:, 0]) ** 2 + offsets

    result = mmoim.minimize(units, [(0.01, 1), (-2, 2)], batch=True, budget=5000, seed=seed)
    assert len(result.X) < 3 * most * len(levels) and len(result.sets) == len(levels)
    for count in range(1, most + 1):
        offers = result.alternatives({"f1": count})
        assert sorted(offers.X[:, 1].round(1)) == levels and (offers.F[:, 0] == count).all()


FIVE_LEVELS = [-1.6, -0.8, 0, 0.8, 1.6]
EIGHT_LEVELS = [-1.8, -1.3, -0.8, -0.3, 0.2, 0.7, 1.2, 1.7]


@pytest.mark.parametrize(
    ("most", "levels"),
    [
        (2, [-1, 0, 1]),
        (4, EIGHT_LEVELS),
        *for_the_scorecard((4, [-1, 0, 1]), (2, FIVE_LEVELS), (4, FIVE_LEVELS)),
    ],
)
@pytest.mark.parametrize("seed", [1, *for_the_scorecard(2)])
def test_every_twin_is_kept_where_an_integer_variable_is_an_objective(most, levels, seed):
    def units(X):
        return X[:, 0], 1 / X[:, 0] + ((X[:, 1:] - levels) ** 2).min(axis=1)

    variables = {"units": mmoim.Integer(1, most), "level": (-2, 2)}
    result = mmoim.minimize(
        mmoim.Problem(units, variables=variables, batch=True), budget=4000, seed=seed
    )
    assert sorted(np.unique(s.X[:, 1].round(1)).tolist() for s in result.sets) == [
        [level] for level in levels
    ]
    assert all(set(s.X[:, 0]) == set(range(1, most + 1)) for s in result.sets)


def test_twins_that_shift_with_a_count_keep_their_order_and_their_category():
    def pumps(X):
        level = X[:, 1] - 0.5 * (X[:, 0] - 2)  # further than halfway to the next twin
        return X[:, 0] + ((level[:, None] - FIVE_LEVELS) ** 2).min(axis=1) + (X[:, 2] == 2), X[:, 0]

    variables = {
        "n": mmoim.Integer(1, 3),
        "level": (-2.5, 2.5),
        "make": mmoim.Categorical([*"abc"]),
    }
    objectives = {"cost": "min", "pumps": "max"}
    problem = mmoim.Problem(pumps, variables=variables, objectives=objectives, batch=True)
    result = mmoim.minimize(problem, seed=1)
    found = [{(round(y - 0.5 * (n - 2), 1), make) for n, y, make in s.X} for s in result.sets]
    assert sorted(map(list, found)) == [[(y, make)] for y in FIVE_LEVELS for make in (0, 1)]
    assert [len(result.alternatives({"pumps": n})) for n in (1, 2, 3)] == [10] * 3


def test_outputs_with_two_decimals_hide_no_alternative():
    def printed(X):
        offsets = ((X[:, 1:] - FIVE_LEVELS) ** 2).min(axis=1, keepdims=True)
        return (np.column_stack([X[:, 0], 1 - X[:, 0]]) ** 2 + offsets).round(2)

    result = solve(printed, [(0, 1), (-2, 2)], 10_000)
    for t in np.linspace(0.2, 0.8, 7):
        assert len(result.alternatives([t**2, (1 - t) ** 2])) == len(FIVE_LEVELS)


def himmelblau(X):
    return (X[:, 0] ** 2 + X[:, 1] - 11) ** 2 + (X[:, 0] + X[:, 1] ** 2 - 7) ** 2


@pytest.mark.parametrize(
    ("function", "bounds", "count"),
    [
        (lambda X: 20 + (X**2 - 10 * np.cos(2 * np.pi * X)).sum(axis=1), [(-5.12, 5.12)] * 2, 1),
        (himmelblau, [(-370, 630)] * 2, 4),
        (himmelblau, [(-5, 5)] * 5, 4),
        (lambda X: (np.hypot(*X.T) - 4) ** 2, [(-5, 5)] * 2, 1),
        (lambda X: (X[:, 0] * X[:, 1] - 2) ** 2, [(0.5, 4)] * 2, 1),
    ],
    ids=["Rastrigin", "wide bounds", "idle variables", "a ring", "a product"],
)
def test_where_the_front_is_a_point_a_set_is_an_optimum_or_a_valley(function, bounds, count):
    result = single(function, bounds)
    assert sum(s.is_global for s in result.sets) == count
    assert all(result.F[s.typical] == s.F.min() for s in result.sets)


@pytest.mark.quality
def test_a_ring_whose_floor_is_a_kink_is_traced_whole_in_most_runs():
    runs = [single(lambda X: abs(np.hypot(*X.T) - 4), [(-5, 5)] * 2, seed=s) for s in range(9)]
    assert np.median([sum(s.is_global for s in run.sets) for run in runs]) == 1


@pytest.mark.parametrize(("n", "noise", "idle"), [(30, 0, 0), (300, 0.03, 0), (300, 0, 6)])
def test_solutions_alone_are_enough(n, noise, idle):
    rng = np.random.default_rng(0)
    levels = rng.choice([-1, 1], n) + noise * rng.standard_normal(n)
    X = np.column_stack([rng.random(n), levels, rng.uniform(-2, 2, (n, idle))])
    result = mmoim.analyze(X, readme(X), [(-2, 2)] * (2 + idle))
    assert [set(np.sign(s.X[:, 1])) for s in result.sets] in ([{-1}, {1}], [{1}, {-1}])
    assert list(result.importance.values()) == [1, 1] + [0] * idle


@pytest.mark.parametrize("step", [0.05, 0.125])
@pytest.mark.parametrize("seed", [1, 2])
def test_sets_that_run_along_a_stepped_variable(seed, step):
    def tilted(design):
        offset = 1 - np.cos(2 * np.radians(design["angle"]))
        return design["t"] ** 2 + offset, (1 - design["t"]) ** 2 + offset

    variables = {"angle": mmoim.Real(0, 360, periodic=True), "t": mmoim.Real(0, 1, step=step)}
    problem = mmoim.Problem(tilted, variables=variables)
    result = mmoim.minimize(problem, budget=1500, seed=seed, progress=False)
    assert len(result.sets) == 2
    assert sorted(result.alternatives([0.25, 0.25]).X[:, 0].round(-1) % 360) == [0, 180]


def test_a_table_of_random_designs_shows_its_sets():
    X = np.random.default_rng(0).uniform(-2, 2, (5000, 2))
    result = mmoim.analyze(X, readme(X))
    assert sorted(np.median(s.X[:, 1]).round() for s in result.sets if s.is_global) == [-1, 1]


def test_every_solution_gets_an_answer_for_its_own_trade_off():
    result = mmoim.minimize("MMF8", budget=200, size=60, seed=1)  # sparse enough to leave strays
    assert (result.labels == 0).any()
    assert all(len(result.alternatives(F)) for F in result.F)


@pytest.mark.parametrize("size", [60, 200])
def test_no_alternative_comes_from_across_a_gap_in_the_front(size):
    def in_five_pieces(X):
        x, offset = X[:, 0], (abs(X[:, 1]) - 1) ** 2
        return x + offset, 1 - np.sqrt(x) - x * np.sin(10 * np.pi * x) + offset

    result = solve(in_five_pieces, [(0, 1), (-2, 2)], size=size)
    for F in result.F[result.labels > 0]:
        assert abs(result.alternatives(F).F[:, 0] - F[0]).max() < 0.05  # the gaps are over 0.09
    assert len(result.alternatives({"f1": 0.22})) == 2


def test_limits_on_outputs_in_where(sym_part):
    offers = sym_part.alternatives([1, 1], where={"f1": (None, 1)})
    assert len(offers) == 9 and 0.7 < offers.F[:, 0].min() <= offers.F[:, 0].max() <= 1


def test_the_most_useful_set_comes_first_with_a_design_from_its_middle():
    X = np.vstack([np.linspace((0, -1), (0.3, -1), 30), np.linspace((0, 1), (1, 1), 101)])
    result = mmoim.analyze(X, readme(X))
    assert [result.X[s.typical].round(1).tolist() for s in result.sets] in (
        [[0.5, 1], [0.1, -1]],
        [[0.5, 1], [0.2, -1]],
    )
    assert repr(result).splitlines()[2].split()[4:] == ["0", "to", "1", "0", "to", "1", "0.5", "1"]
