import moocore
import numpy as np
import pytest
from helpers import for_the_scorecard

import mmoim
from mmoim.indicators import hypervolume


def segments(starts, counts, width=2, noise=0.002):
    """Equivalent straight sets in the unit box, unevenly sampled."""
    rng = np.random.default_rng(0)
    t = np.concatenate([(np.arange(n) + rng.random(n)) / n for n in counts])
    X = np.zeros((len(t), width))
    X[:, 0], X[:, 1:] = 0.1 + 0.6 * t, np.repeat(starts, counts)[:, None]
    return X + noise * rng.standard_normal(X.shape), np.column_stack([t, (1 - t) ** 2])


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("SYM_PART_simple", 9),
        *for_the_scorecard(
            ("MMF14", 2), ("Omni_test", 27), ("MMF9", 2), ("MMF1", 2), ("D5_K4_2", 4)
        ),
    ],
)
def test_the_number_of_sets(name, count):
    problem = mmoim.get_problem(name)
    assert [s.is_global for s in mmoim.minimize(problem, budget=problem.budget, seed=1).sets] == [
        True
    ] * count


def test_tolerance_admits_a_local_set():
    assert len(mmoim.minimize("MMF11", seed=1).sets) == 1
    result = mmoim.minimize("MMF11", tolerance=0.5, seed=1)
    best, local = result.sets
    assert (best.is_global, local.is_global) == (True, False)
    assert np.median(local.X[:, 1]) == pytest.approx(0.75, abs=0.01)
    assert 0.02 < local.lag < 0.1
    assert [a.set for a in result.alternatives()] == [1, 2]


def test_tolerance_admits_a_slightly_worse_category_or_interval():
    loss = {"best": 0, "near": 0.1, "far": 0.6}
    problem = mmoim.Problem(
        lambda d: np.array([d["x"], 1 - d["x"]]) + loss[d["kind"]],
        variables={"x": (0, 1), "kind": mmoim.Categorical(list(loss))},
    )
    sets = mmoim.minimize(problem, tolerance=0.2, budget=2000, size=60, seed=1).sets
    assert [(s.ranges["kind"], round(s.lag, 2)) for s in sets] == [(("best",), 0), (("near",), 0.1)]

    def wells(x):
        a, b = (np.array([(x[0] - c) ** 2, (x[0] - c - 1) ** 2]) for c in (1, 6))
        return a if x[0] < 4 else b + 0.1

    sets = mmoim.minimize(wells, [(0, 8)], tolerance=0.2, budget=2000, size=60, seed=1).sets
    assert [s.ranges["x1"] for s in sets] == [pytest.approx((c, c + 1), abs=0.1) for c in (1, 6)]


@pytest.mark.parametrize("width", [2, 10])
def test_uneven_sets_among_strays(width):
    X, F = segments([0.1, 0.5, 0.9], [300, 40, 12], width)
    strays = np.random.default_rng(1).uniform(0.2, 0.4, (3, width)) + np.eye(3, width) * 0.55
    result = mmoim.analyze(
        np.vstack([X, strays]), np.vstack([F, [(0.5, 0.6)] * 3]), [(0, 1)] * width
    )
    assert sorted(len(s) for s in result.sets) == [12, 40, 300]
    assert result.labels[-3:].tolist() == [0, 0, 0]
    assert result.sets[result.labels[300] - 1].ranges["x2"] == pytest.approx((0.5, 0.5), abs=0.01)
    assert result.sets[result.labels[0] - 1].front["f1"] == pytest.approx((0, 1), abs=0.01)


def test_a_gap_does_not_split_a_set_and_coverage_shows_a_short_one():
    X, F = segments([0.2, 0.8], [200, 200])
    kept = np.where(X[:, 1] < 0.5, abs(F[:, 0] - 0.5) > 0.06, F[:, 0] < 0.4)
    whole, short = mmoim.analyze(X[kept], F[kept]).sets
    assert whole.coverage > 0.95 and 0.4 < short.coverage < 0.7


def test_categories_always_separate_sets():
    X, F = segments([0.5], [50])
    designs = [{"x": x, "kind": kind} for kind in "abc" for x in X[:, 0]]
    variables = {"x": (0, 1), "kind": mmoim.Categorical(["a", "b", "c"])}
    gain = np.vstack([F, F, F + 0.1]) * [-1, 1]
    result = mmoim.analyze(
        designs, gain, variables=variables, objectives={"gain": "max", "cost": "min"}
    )
    assert [(s.ranges["kind"], s.is_global) for s in result.sets] == [
        (("a",), True),
        (("b",), True),
        (("c",), False),
    ]
    offers = result.alternatives({"gain": -0.5}, where={"kind": ["b", "c"]})
    assert sorted(design["kind"] for design in offers.designs) == ["b", "c"]
    assert next(iter(offers.differences)) == "kind"


def test_alternatives(sym_part):
    offers = sym_part.alternatives([1, 1])
    assert sorted(a.set for a in offers) == list(range(1, 10))
    assert abs(offers.F - 1).max() < 0.25
    for offer in sym_part.alternatives([1, 1], within=0.1):  # so that distances are not by rank
        distances = np.linalg.norm(sym_part.sets[offer.set - 1].F - 1, axis=1)
        assert np.linalg.norm(offer.F - 1) == pytest.approx(distances.min(), abs=0.005)
    limited = sym_part.alternatives([1, 1], where={"x2": (None, -5)})
    assert len(limited) == 3 and (limited.X[:, 1] < -5).all()
    assert "No set offers" in repr(sym_part.alternatives([1, 1], where={"x1": (19, 20)}))
    assert len(sym_part.alternatives([-5, -5])) == 9
    assert offers.to_pandas()["set"].tolist() == [a.set for a in offers]


def test_a_set_that_lacks_the_trade_off_is_left_out():
    X, F = segments([0.2, 0.8], [100, 100])
    kept = (X[:, 1] < 0.5) | (F[:, 0] < 0.4)
    result = mmoim.analyze(X[kept], F[kept])
    assert [len(result.alternatives({"f1": f1})) for f1 in (0.2, 0.8)] == [2, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"target": [1]}, "one value for each"),
        ({"target": {"f11": 1}}, "Did you mean 'f1'"),
        ({"where": {"x9": (0, 1)}}, "unknown variable"),
        ({"where": {"x1": (1, 0)}}, "reversed"),
    ],
)
def test_bad_questions(sym_part, arguments, message):
    with pytest.raises(ValueError, match=message):
        sym_part.alternatives(**arguments)


@pytest.mark.parametrize(("power", "knee"), [(2, 0.5), (4, 1 - 0.25 ** (1 / 3)), (1, 0.5)])
def test_the_knee(power, knee):
    t = np.linspace(0, 1, 101)
    result = mmoim.analyze(t[:, None], np.column_stack([1000 * t, (1 - t) ** power]))
    assert t[result.knee] == pytest.approx(knee, abs=0.01)


def test_equal_objectives_are_all_nondominated():
    result = mmoim.analyze([[0], [1], [2]], [(1, 1), (1, 1), (2, 2)])
    assert result.nondominated.tolist() == [True, True, False]


def test_hypervolume_of_maximised_objectives_and_of_nothing():
    F = np.array([(1, 3), (2, 1)])
    assert hypervolume(F * [1, -1], (3, -4), maximize=[False, True]) == hypervolume(F, (3, 4)) == 4
    assert hypervolume(F, (0, 0), maximize=True) == 4
    with pytest.warns(RuntimeWarning, match="no point is better than the reference point"):
        assert hypervolume(F, (0, 0)) == 0


def test_hypervolume_is_estimated_for_many_objectives():
    F = abs(np.random.default_rng(0).standard_normal((30, 10)))
    F, sizes = F / np.linalg.norm(F, axis=1, keepdims=True), np.geomspace(1, 1e6, 10)
    exact = moocore.hypervolume(F, ref=[1.1] * 10) * sizes.prod()
    estimate = hypervolume(F * sizes, 1.1 * sizes)
    assert estimate != exact and estimate == pytest.approx(exact, rel=0.01)
