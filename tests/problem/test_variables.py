"""Stepped, ordered and periodic variables."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import mmoim
from mmoim import Ordered, Real
from mmoim.problem.space import Space

KINDS = {
    "step": Real(0.1, 1.25, step=0.1),
    "angle": Real(-180, 180, periodic=True),
    "notch": Real(0, 360, step=45, periodic=True),
    "stock": Ordered([4.7, 1, 2.2, 100]),
    "shirt": Ordered(["S", "M", "L"]),
}


def test_every_move_gives_allowed_values_and_all_are_as_likely():
    space, rng = Space(KINDS), np.random.default_rng(0)
    U = space.sample(4000, rng)
    for moved in (U, rng.random(U.shape), space.shift(U, rng.normal(0, 0.3, (4000, 5)), rng)):
        X = space.decode(moved)
        assert not space.invalid(X).any() and np.array_equal(space.snapped(X), X)
        assert np.array_equal(space.decode(space.encode(X)), X)
        assert set(X[:, 0]) == {k / 10 for k in range(1, 13)} and set(X[:, 2]) == {
            *range(0, 360, 45)
        }
        assert set(X[:, 3]) == {1, 2.2, 4.7, 100} and X[:, 1].max() < 180
    for column in space.decode(U).T[[0, 2, 3, 4]]:
        counts = np.unique(column, return_counts=True)[1]
        assert counts.max() < 1.3 * counts.min()


def test_a_stepped_variable_is_one_set():
    def function(d):
        offset = (d["y"] - 0.5) ** 2
        return (d["d"] - 12) ** 2 + offset, (d["d"] - 18) ** 2 + offset

    problem = mmoim.Problem(function, variables={"d": Real(10, 20, step=0.1), "y": (0, 1)})
    result = mmoim.minimize(problem, budget=5000, seed=1)
    assert set(result.X[:, 0]) == {k / 10 for k in range(120, 181)} and len(result.sets) == 1


@pytest.mark.parametrize("algorithm", ["mmoim-plus", "mmoim"])
def test_a_set_that_crosses_the_seam_of_an_angle_is_one(algorithm):
    def function(d):
        turn = math.radians(d["angle"])
        return [(d["y"] - 0.5) ** 2 + 1 - math.cos(turn - end) for end in (-0.5, 0.5)]

    problem = mmoim.Problem(function, variables={"angle": Real(0, 360, periodic=True), "y": (0, 1)})
    result = mmoim.minimize(problem, algorithm=algorithm, budget=4000, size=100, seed=1)
    (only,) = result.sets
    assert only.ranges["angle"] == pytest.approx((331.4, 28.6), abs=4) and not result.cautions
    assert len(result.alternatives(where={"angle": (350, 10)})) == 1
    assert len(result.alternatives(where={"angle": (90, 270)})) == 0


def test_all_kinds_in_files_plots_and_limits(tmp_path):
    def function(d):
        loss = ((d["angle"] - 30) / 90) ** 2 + (d["shirt"] == "S") + abs(d["notch"] - 90) / 90
        return d["stock"] + loss, 1 / d["stock"] + loss + abs(d["step"] - 0.3)

    problem = mmoim.Problem(function, variables=KINDS, objectives=2)
    result = mmoim.minimize(problem, budget=3000, seed=1, directory=tmp_path)
    assert {(d["step"], d["notch"]) for d in result.designs} == {(0.3, 90)}
    assert mmoim.load(tmp_path).designs == result.designs
    again = mmoim.Optimizer(problem, initial=result.to_csv(tmp_path / "s.csv")).result()
    assert again.evaluations.X.tolist() == result.X.tolist()
    assert {"S", "M", "L", "2.2"} <= {text.get_text() for text in result.plot().axes[0].texts}
    offers = result.alternatives({"f1": 2.2}, where={"shirt": ("L", None), "stock": (2, 3)})
    assert [(d["shirt"], d["stock"]) for d in offers.designs] == [("L", 2.2)]


def test_a_mixture_in_steps_sums_to_one():
    bounds, total = [Real(0, 1, step=0.05)] * 4, LinearConstraint(np.ones(4), 1, 1)
    result = mmoim.minimize(lambda x: -x[:2], bounds, constraints=total, budget=300, seed=1)
    assert abs(result.evaluations.X.sum(axis=1) - 1).max() < 1e-9 and len(result.X) > 15


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(0, 1, step=2), "longer than the range"),
        (lambda: Real(0, 1, step=0), "too fine"),
        (lambda: Real(0, 360, step=7, periodic=True), "does not divide"),
        (lambda: Real(1, 9, log=True, step=1), "use Ordered"),
        (lambda: Ordered([1, 1.0]), "must differ"),
        (
            lambda: Space(KINDS).points("X", [0.15, 0, 0, 1, 0]),
            "step = 0.15 is not .* steps of 0.1",
        ),
        (lambda: Space(KINDS).points("X", [0.1, 0, 0, 3, 0]), "stock = 3.0 is not one of"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_infinite_slack_is_feasible():
    off = NonlinearConstraint(lambda x: x[0], -np.inf, np.inf)
    constraints = [off, "margin", mmoim.Constraint("life", at_least=5)]
    result = mmoim.minimize(
        lambda x: (x[0], -x[0], -np.inf, np.inf),
        [(0, 1)],
        constraints=constraints,
        budget=200,
        seed=1,
    )
    assert result.feasible and not result.n_failed and len(result.sets) == 1
