"""What a summary says is what the function shows."""

import csv
import re

import numpy as np
import pytest
from helpers import BOX

import mmoim
from mmoim import Constraint
from mmoim.analysis.landscape import Landscape
from mmoim.analysis.sets.terrain import Terrain
from mmoim.analysis.sets.valleys import find_valleys


def solve(function, bounds=BOX, budget=4000, **options):
    return mmoim.minimize(function, bounds, batch=True, budget=budget, seed=1, **options)


def two_makes(X):
    """At x2 = -1, any sag costs 10% more than at x2 = 1."""
    size, make = 1 + X[:, 0], X[:, 1]
    return size * (1 + (abs(make) - 1) ** 2) * np.where(make < 0, 1.1, 1), 1 / size


def makes(tolerance, **options):
    options |= {"objectives": ["cost", "sag"], "tolerance": tolerance}
    return solve(two_makes, [(0, 1), (-2, 2)], **options)


@pytest.mark.parametrize(
    ("tolerance", "n_sets"),
    [
        ({"cost": "12%"}, 2),
        ({"cost": "8%"}, 1),
        ({"cost": 0.25}, 2),
        ({"cost": 0.08}, 1),
        ({"cost": "12%", "sag": "20%"}, 2),
    ],
)
def test_a_tolerance_in_an_objectives_own_units(tolerance, n_sets):
    assert len(makes(tolerance).sets) == n_sets


def test_a_local_set_is_behind_in_the_users_units_and_its_rows_are_marked(tmp_path):
    result = makes({"cost": "15%"}, directory=tmp_path / "run")
    best, local = result.sets
    said = re.search(r"Set 2 has ([\d.]+)% more cost at the same sag", repr(result))
    assert float(said[1]) == pytest.approx(10, abs=0.6) and best.behind == {}
    assert local.behind["cost"] == pytest.approx(0.1 * np.median(1 / local.F[:, 1]), rel=0.1)
    with result.to_csv(tmp_path / "all.csv").open() as file:
        marks = np.array([int(row["dominated"]) for row in csv.DictReader(file)])
    assert marks[local.rows].mean() > 0.9 and (marks == ~result.nondominated).all()
    worse = next(one for one in result.alternatives({"sag": 0.7}) if one.set == 2)
    assert worse.behind["cost"] == pytest.approx(0.1 / worse.F[1], rel=0.15)
    assert "% more cost" in repr(result.alternatives({"sag": 0.7}))
    assert repr(mmoim.load(tmp_path / "run")) == repr(result)


@pytest.mark.parametrize("algorithm", [None, "mmoim-gp"])
@pytest.mark.parametrize(("amount", "count"), [("3%", 1), ("8%", 2), (1, 2)])
def test_such_a_tolerance_for_one_maximised_objective(amount, count, algorithm):
    def hills(X):
        return 10 - (abs(X[:, 0]) - 1) ** 2 - 0.5 * np.tanh(-4 * X[:, 0]).clip(0)

    options = {"objectives": {"yield": "max"}, "tolerance": {"yield": amount}}
    result = solve(hills, [(-2, 2)], 40 if algorithm else 1000, algorithm=algorithm, **options)
    assert len(result.sets) == count
    np.testing.assert_allclose(abs(result.X), 1, atol=0.02)


def test_a_prediction_keeps_to_such_a_tolerance():
    def process(X):  # at x2 = -1, the yield is a quarter less
        time, level = X.T
        return time * np.exp(-((abs(level) - 1) ** 2)) * (7 + np.tanh(4 * level)), time

    options = {"objectives": {"yield": "max", "time": "min"}, "algorithm": "mmoim-gp"}
    result = solve(process, [(1, 9), (-2, 2)], 50, tolerance={"yield": "15%"}, **options)
    time, level = result.predicted.X.T
    assert (level[time > 1.5] > 0).all()  # at the very end, there may be nothing to compare with


@pytest.mark.parametrize(("at_a_quarter", "count"), [(0.9, 2), (0.45, 1)], ids=["hill", "slope"])
def test_a_far_worse_design_joins_the_best_only_down_a_slope(at_a_quarter, count):
    U, lags = np.linspace(0, 1, 5)[:, np.newaxis], np.array([0.5, at_a_quarter, 0.4, 0.2, 0])
    landscape = Landscape(U, lags[:, np.newaxis], lags, rows=np.arange(5), misses=np.zeros(5))
    terrain = Terrain(mmoim.Problem(None, [(0, 1)]).space, np.ones(1), landscape)
    assert len(set(find_valleys(terrain, landscape.take([0, 4]), np.zeros(2)))) == count


@pytest.mark.parametrize(
    ("tolerance", "words"),
    [
        ({"cots": 1}, "Did you mean 'cost'"),
        ({"cost": "five"}, "a number or a percentage"),
        ({"cost": "-5%"}, "at least 0"),
        ({}, "needs an amount"),
        ("5%", "or a dict"),
    ],
)
def test_a_bad_tolerance_is_refused(tolerance, words):
    with pytest.raises((TypeError, ValueError), match=words):
        makes(tolerance)


def test_no_global_design_is_far_behind_where_the_front_spans_decades():
    def two_materials(X):
        cost = 10 ** (3 * X[:, 0])
        return cost, (1 + (abs(X[:, 1]) - 1) ** 2) / cost * (1 + (X[:, 1] < 0) * X[:, 0] ** 4)

    result = solve(two_materials, [(0, 1), (-2, 2)])
    F = np.vstack([s.F for s in result.sets if s.is_global])
    assert (F.prod(axis=1) < 1.5).all() and (result.F.prod(axis=1) > 1.5).any()


def test_hits_follow_the_sizes_of_the_basins_and_the_sentence_follows_them():
    def wells(X):
        x = X[:, 0]
        return np.where(x < 0.75, (x / 0.375 - 1) ** 2, ((x - 0.875) / 0.125) ** 2)

    result = solve(wells, [(0, 1)], objectives=1)
    wide, narrow = (s.hits for s in result.sets)
    assert wide + narrow >= 30 and narrow / (wide + narrow) == pytest.approx(0.25, abs=0.15)
    start = f"Each of the 2 sets was reached at least {narrow} times in {wide + narrow} independent"
    assert result.completeness.startswith(start) and result.completeness in repr(result)
    share = float(re.search(r"over ([\d.]+)%", result.completeness)[1]) / 100
    assert 0.01 < (1 - share) ** (wide + narrow) <= 0.05 and not result.cautions


def test_few_starts_and_rare_sets_draw_a_caution_with_a_budget():
    few = solve(lambda X: ((X**2 - 1) ** 2).sum(axis=1), [(-2, 2)] * 6, 1500, objectives=1)
    assert len(few.sets) < 64 and re.search(r"Try a budget of [\d,]+\.", " ".join(few.cautions))


def test_no_suggested_budget_exceeds_the_number_of_designs():
    variables = dict.fromkeys("abc", mmoim.Integer(0, 4))
    problem = mmoim.Problem(lambda d: sum(d.values()) % 7, variables=variables, objectives=1)
    (caution,) = mmoim.minimize(problem, budget=60, seed=1).cautions
    assert caution.endswith("A budget of 125 tries every design.")


def test_nothing_is_said_of_starts_that_were_not_made():
    result = solve(two_makes, [(0, 1), (-2, 2)], algorithm="mmoim")
    assert result.completeness == "" and not any(s.hits for s in result.sets)


def test_sets_that_lie_closer_than_their_points_are_told_apart():
    def stripes(X):
        hills = np.cos(16 * np.pi * X[:, 1]) ** 2 + (X[:, 2] - 0.4) ** 2
        return X[:, 0] + hills, 1 - X[:, 0] + hills

    result = solve(stripes, [(0, 1)] * 3, 15_000, size=200)
    stripes_of_sets = [{int(16 * x) for x in s.X[:, 1]} for s in result.sets if len(s) > 2]
    assert set(map(len, stripes_of_sets)) == {1} and len(set.union(*stripes_of_sets)) >= 15
    assert len(result.sets) <= 18  # a few points are left over in about one run of four


def test_a_long_flat_bowl_is_no_valley():
    def bowl(X):
        return 1e4 * (X[:, 0] - X[:, 1] ** 2) ** 2 + 1e-5 * (X[:, 1] - 0.3) ** 2

    result = solve(bowl, objectives=1)
    assert "valley" not in repr(result) and np.ptp(result.sets[0].F) < 1e-6


def test_a_variable_is_idle_only_if_it_is_so_in_every_set():
    def half_idle(X):
        return (abs(X[:, 0]) - 1) ** 2 + (X[:, 0] > 0) * X[:, 1] ** 2

    assert "hardly" not in repr(solve(half_idle, objectives=1))
    idle = solve(lambda X: (abs(X[:, 0]) - 1) ** 2, objectives=1)
    assert "x2 hardly matters: any value will do." in repr(idle)


def test_what_was_not_tested_is_called_a_guess():
    X = np.column_stack([np.linspace(0.5, 2, 60), 1 / np.linspace(0.5, 2, 60)])
    said = repr(mmoim.analyze(X, np.zeros((60, 1)), [(0, 2)] * 2))
    assert "no path between them was traced" in said and "valley" not in said


def test_alternatives_show_what_holds_them():
    def beam(X):
        width, height = X.T
        return width * height, 1 / (width * height**3), 1 / (width * height**2)

    options = {"objectives": ["mass", "sag"], "constraints": [Constraint("stress", at_most=2)]}
    result = solve(beam, [(0.2, 1), (0.5, 2)], **options)
    lightest, stiff = (result.alternatives({"mass": mass})[0] for mass in (0, 1))
    assert lightest.held_by == {"x1": 0.2, "stress": 2} and stiff.held_by == {"x2": 2}
    starred = re.findall(r"(\w+) +([\d.]+) \*", repr(result.alternatives({"mass": 0})))
    assert starred == [("x1", "0.2"), ("stress", "2")]


@pytest.mark.parametrize(("bias", "count"), [(3e-10, 2), (3e-7, 1)])
def test_a_solvers_smooth_error_does_not_make_a_twin_local(bias, count):
    def misfit(X):
        return (0.1 + (X[:, 0] ** 2 - 1) ** 2 + 30 * X[:, 1] ** 2) * (1 + bias * X[:, 0])

    result = mmoim.minimize(misfit, [(-2, 2)] * 2, objectives=1, batch=True, budget=1500, seed=1)
    assert len(result.sets) == 2 and sum(s.is_global for s in result.sets) == count


def test_optima_that_look_like_one_from_afar_are_told_apart():
    def distance(X):
        return ((X - 0.4) ** 2 * (X - 0.4002) ** 2)[:, 0]

    options = {"objectives": 1, "batch": True, "budget": 1500}
    counts = [len(mmoim.minimize(distance, [(0, 1)], seed=s, **options).sets) for s in (1, 2, 3)]
    assert counts.count(2) >= 2


def test_an_optimum_is_found_when_it_is_first_reached_and_not_when_it_is_last_polished():
    result = solve(lambda X: ((X**2 - 2) ** 2).sum(axis=1), objectives=1)
    assert len(result.sets) == 4 and not result.cautions
    assert max(s.found_after for s in result.sets) < 1000
