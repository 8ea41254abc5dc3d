"""Arrays of variables and of constrained quantities."""

import numpy as np
import pytest
from helpers import assert_same

import mmoim
from mmoim import Constraint, Integer, Problem, Real

LOADS = np.array([2.0, 3.0, 5.0])
FORMS = {
    "by name": lambda A: {"mass": A.sum(axis=-1), "stress": LOADS / A},
    "in order": lambda A: (A.sum(axis=-1), LOADS / A),
    "flat": lambda A: np.concatenate([A.sum(axis=-1, keepdims=True), LOADS / A], axis=-1),
}


def bars(form="by name", batch=False):
    return Problem(
        FORMS[form] if batch else lambda design: FORMS[form](design["A"]),
        variables={"A": Real(0.1, 9, shape=3)},
        objectives=["mass"],
        constraints=[Constraint("stress", at_most=2, shape=3)],
        batch=batch,
    )


@pytest.mark.parametrize("batch", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_output_is_read_alike(form, batch):
    X = np.random.default_rng(0).uniform(1, 9, (3, 3))
    assert np.array_equal(bars(form, batch).outputs(X), FORMS["flat"](X))


def test_an_array_works_wherever_its_entries_would(tmp_path):
    result = mmoim.minimize(problem := bars(), budget=500, seed=1, directory=tmp_path / "run")
    assert result.designs[result.knee]["A"] == pytest.approx(LOADS / 2, rel=1e-5)
    assert result.columns()[:5] == ["A[0]", "A[1]", "A[2]", "mass", "stress[0]"]
    assert not result.extras and set(result.alternatives()[0].held_by) == set(result.columns()[4:7])
    assert_same(loaded := mmoim.load(tmp_path / "run"), result)
    assert loaded.designs[0]["A"].shape == (3,)
    assert len(result.alternatives(where={"A": (0, 3), "A[0]": (0, 1.1), "stress": (1, 2)})) == 1
    assert not len(result.alternatives(where={"A": (0, 2)}))
    for given in (result.to_csv(tmp_path / "all.csv"), result.to_pandas(), result):
        assert np.array_equal(mmoim.Optimizer(problem, initial=given).result().X, result.X)
    safe = mmoim.refine(result, errors={"A": "2%", "A[2]": "4%"})
    assert safe.X[0] / LOADS * 2 == pytest.approx([1.06, 1.06, 1.12], abs=0.005)
    assert mmoim.robustness(problem, safe, {"A": "2%"}).passing[0] > 0.98


def test_whole_numbers_arrive_as_an_array_of_ints():
    space = Problem(variables={"n": Integer(0, 9, shape=(2, 2)), "x": (0, 1)}).space
    design = space.named(x := np.array([1, 2, 3, 4, 0.5]))
    assert design["n"].tolist() == [[1, 2], [3, 4]] and design["n"].dtype.kind == "i"
    assert space.names[1] == "n[0,1]" and np.array_equal(space.points("X", design)[0], x)


def test_a_wrong_shape_is_named():
    (problem := bars()).function = lambda design: {"mass": 1, "stress": [1, 2]}
    with pytest.raises(Exception, match=r"'stress' must have shape \(3,\), got \(2,\)"):
        mmoim.minimize(problem, budget=30)
