"""Orders and subsets, against brute force."""

import itertools
import pickle

import moocore
import numpy as np
import pytest
from helpers import assert_same

import mmoim
from mmoim import Constraint, Integer, Permutation, Problem, Real, Subset

TIMES = np.random.default_rng(3).integers(1, 10, (7, 3))


def shop(design):
    free_at, total = [0, 0, 0], 0
    for job in design["order"]:
        done = 0
        for machine in range(3):
            done = free_at[machine] = max(done, free_at[machine]) + TIMES[job, machine]
        total += done
    return {"makespan": done, "flow": total}


def best_of(problem):
    X = problem.space.every_point()
    outputs = problem.outputs(X)
    is_met = problem.violation(outputs[:, problem.n_obj :]) == 0
    F = np.tile((outputs[is_met, : problem.n_obj] * problem.signs).round(9), 2)
    return set(map(tuple, X[is_met][moocore.is_nondominated(F, keep_weakly=True)]))


def orders(*objectives, **more):
    return Problem(shop, variables={"order": Permutation(7)}, objectives=objectives, **more)


@pytest.mark.parametrize("objectives", [["makespan"], ["makespan", "flow"]])
def test_the_best_orders_of_a_shop_are_returned_and_no_others(objectives):
    problem = orders(*objectives)
    result, best = mmoim.minimize(problem, budget=1600, size=500, seed=1), best_of(problem)
    assert set(map(tuple, result.X)) <= best and len(result.X) >= 0.95 * len(best)
    assert all(s.is_global for s in result.sets) and result.labels.all()
    ties = np.flatnonzero((result.F[result.knee] == result.F).all(axis=1))
    assert sorted(result.alternatives().rows) == ties.tolist()


def test_every_shortest_tour_of_a_grid_is_found_once():
    places = np.indices((3, 4)).reshape(2, -1).T * [0.1, 0.1]  # whose sums are rounded variously

    def length(design):
        stops = places[list(design["tour"])]
        return np.hypot(*(stops - np.roll(stops, 1, axis=0)).T).sum()

    problem = Problem(length, variables={"tour": Permutation(12, tour=True)}, objectives=1)
    result = mmoim.minimize(problem, budget=4000, seed=1)
    assert result.F.ravel() == pytest.approx([1.2, 1.2])  # the grid has two Hamiltonian cycles
    assert result.nondominated.all() and repr(result).startswith("2 best designs in")


@pytest.mark.parametrize("is_cheap", [False, True])
def test_a_knapsack_with_a_number_beside_it(is_cheap):
    values, weights = np.random.default_rng(0).integers(1, 5, (2, 10))

    def weight(design):
        return weights[list(design["packed"])].sum() + 2 * design["spares"]

    problem = Problem(
        lambda design: values[list(design["packed"])].sum() + min(design["spares"], 1) * 3,
        variables={"packed": Subset(10), "spares": Integer(0, 4)},
        objectives={"value": "max"},
        constraints=[Constraint("weight", at_most=11, function=weight, cheap=is_cheap)],
    )
    result = mmoim.minimize(problem, budget=500, seed=2)
    assert set(map(tuple, result.X)) == best_of(problem)
    assert is_cheap == (result.evaluations.G <= 11).all()


def two_plateaus(design):
    """The best hold two of a, b and c, or else x, y and z. A dent lies at p and q."""
    chosen = set(design["s"])
    best = [*map(set, itertools.combinations("abc", 2)), set("xyz")]
    return min(*(10 + len(chosen ^ one) for one in best), 10.5 + len(chosen ^ set("pq")))


def test_sets_are_what_small_moves_link_and_a_tolerance_adds_local_ones():
    problem = Problem(two_plateaus, variables={"s": Subset(list("abcxyzpq"))}, objectives=["f"])
    result = mmoim.minimize(problem, budget=200, seed=1)
    assert sorted(s.ranges["s"] for s in result.sets) == [
        (("b", "c"), ("a", "c"), ("a", "b")),
        (("x", "y", "z"),),
    ]
    assert 0 < sum(s.hits for s in result.sets) <= result._evidence.n_starts
    assert [a.design["s"] for a in result.alternatives(where={"s": "z"})] == [("x", "y", "z")]
    assert len(result.alternatives(where={"s[a]": False})) == 2
    assert len(result.alternatives(where={"s": lambda s: len(s) == 2})) == 3
    assert "+x +y +z -" in repr(result.alternatives()) or "-x -y -z" in repr(result.alternatives())
    wide = mmoim.minimize(problem, budget=256, seed=1, tolerance={"f": 2})
    assert [(s.ranges["s"], s.behind) for s in wide.sets[2:]] == [((("p", "q"),), {"f": 0.5})]


def test_more_ties_than_size_bring_a_caution():
    result = mmoim.minimize(orders("makespan"), budget=800, size=3, seed=1)
    assert len(result.X) == 3 and np.ptp(result.F) == 0
    assert any("fill `size`" in caution for caution in result.cautions)


def test_where_asks_for_a_sequence():
    X = [["a", "b", "c", "d"], ["a", "c", "b", "d"], ["a", "b", "d", "c"]]
    for is_tour, wanted, rows in ((False, "b c", [0, 2]), (True, "d c b a", [0])):
        variables = {"o": Permutation(list("abcd"), is_tour)}
        result = mmoim.analyze([{"o": x} for x in X], [1, 1, 1], variables=variables)
        assert sorted(result.alternatives(where={"o": wanted}).rows) == rows


def mixed(design):
    """The first two items may swap, and each order has its own best x."""
    order, x = design["order"], design["x"]
    misplaced = sum(abs(max(item, 1) - max(place, 1)) for place, item in enumerate(order))
    return misplaced + (design["y"] - 0.2 - 0.5 * (order[0] == 1)) ** 2 + np.square([x, x - 1])


def test_an_order_beside_real_variables():
    variables = {"order": Permutation(5), "x": Real(-1, 2), "y": Real(0, 1)}
    one = Problem(lambda design: mixed(design)[0], variables=variables, objectives=1)
    for problem in (one, Problem(mixed, variables=variables)):
        result = mmoim.minimize(problem, budget=5000, size=60, seed=1)
        found = mmoim.refine(result, {"f1": 0.25}) if problem is not one else result.alternatives()
        orders, ys = zip(*sorted((d["order"], d["y"]) for d in found.designs), strict=True)
        assert len(result.sets) == 2 and orders == ((0, 1, 2, 3, 4), (1, 0, 2, 3, 4))
        assert ys == pytest.approx([0.2, 0.7], abs=1e-3)


def test_ask_and_tell_through_a_pickle_and_out_of_order():
    optimizer = mmoim.Optimizer(problem := orders("makespan", "flow"), budget=400, seed=1)
    while len(batch := optimizer.ask(25)):
        twin = pickle.loads(pickle.dumps(optimizer))
        for own in (optimizer, twin):
            own.tell(batch.ids[::-1], [shop(design) for design in batch.designs[::-1]])
        assert_same(twin.result(), optimizer.result())
        optimizer = twin
    assert np.array_equal(problem.evaluate(optimizer.result().X), optimizer.result().F)


def test_earlier_orders_come_in_any_form(tmp_path):
    result = mmoim.minimize(problem := orders("makespan"), budget=100, size=5, seed=1)
    frame = result.to_pandas()
    frame.assign(order=[d["order"] for d in result.designs]).to_csv(tmp_path / "tuples.csv")
    frame.to_excel(tmp_path / "book.xlsx", index=False)
    files = result.to_csv(tmp_path / "own.csv"), tmp_path / "tuples.csv", tmp_path / "book.xlsx"
    for given in (result, frame, (result.designs, result.F), (result.X, result.F), *files):
        known = mmoim.Optimizer(problem, initial=given).result().evaluations
        assert np.array_equal(known.X, result.X) and np.array_equal(known.F, result.F)


def test_what_cannot_take_an_order_refuses_before_it_pays():
    from mmoim.integrations.pymoo import PymooProblem

    (problem := orders("makespan", "flow")).function = pytest.fail
    for algorithm in ("mmoim", "mmoim-gp", "hrea"):
        with pytest.raises(ValueError, match=r"a Permutation or a Subset\. Use mmoim-plus"):
            mmoim.minimize(problem, algorithm=algorithm)
    with pytest.raises(ValueError, match="takes no Permutation"):
        PymooProblem(problem)
    with pytest.raises(ValueError, match="noisy=True goes with no Permutation"):
        mmoim.minimize(orders("flow", noisy=True))
    with pytest.raises(ValueError, match="'order' is an order or a subset"):
        mmoim.robustness(problem, [range(7)], {"order": 1})
