import numpy as np
import pytest

import mmoim

BOX = [(-2, 2)] * 2


def readme(X):
    offset = (abs(X[:, 1]) - 1) ** 2 + (X[:, 2:] ** 2).sum(axis=1)
    return np.column_stack([X[:, 0] ** 2 + offset, (X[:, 0] - 1) ** 2 + offset])


def cautions(function=readme, bounds=BOX, budget=5000, **options):
    result = mmoim.minimize(function, bounds, batch=True, budget=budget, seed=1, **options)
    return " ".join(result.cautions)


def test_a_complete_run_has_none(sym_part):
    assert cautions() == "" and sym_part.cautions == []


def test_a_front_that_was_still_improving():
    assert "front was still improving" in cautions(bounds=[(-2, 2)] * 12, budget=300)


def test_a_set_that_turned_up_late():
    X = np.vstack([np.linspace((0, -1), (1, -1), 400), np.linspace((0, 1), (1, 1), 200)])
    with mmoim.Optimizer(mmoim.Problem(None, BOX, objectives=2), seed=1) as optimizer:
        optimizer.add(X, readme(X))
        assert "the last one only after 401 of 600" in " ".join(optimizer.result().cautions)


def test_too_few_points():
    said = " ".join(mmoim.minimize("Omni_test", size=60, seed=1).cautions)
    assert "too few points" in said and "larger size" in said


def test_a_bound_whose_widening_would_gain_much():
    assert "Set 1 is cut off by a bound, at x2 = 0.7." in cautions(bounds=[(-2, 2), (-0.5, 0.7)])
    said = cautions(lambda X: 1 + (X[:, 0] - 3) ** 2 + X[:, 1] ** 2, objectives=1)
    assert "at x1 = 2. By the slope there, a tenth more range would gain up to 0.8." in said


@pytest.mark.parametrize("bounds", [[(0, 1), (-2, 2)], [(-2, 0.5), (-2, 2)], [(-2, 2), (-0.99, 2)]])
def test_resting_on_a_bound_is_no_reason_for_doubt(bounds):
    assert cautions(bounds=bounds) == ""


def test_a_bound_is_not_widened_past_zero():
    assert cautions(lambda X: 1 + X[:, 0] + X[:, 1] ** 2, [(0, 1), (-1, 1)], objectives=1) == ""


def test_a_constraint_that_is_hardly_ever_met():
    needle = mmoim.Constraint("gate", function=lambda x: float(abs(x[0] - 0.5) > 1e-7), at_most=0)
    with pytest.warns(RuntimeWarning, match="No feasible point"):
        assert "'gate' was met by only 0 of 500" in cautions(budget=500, constraints=[needle])


def test_a_tail_is_named_on_a_loaded_run_and_the_suggested_limit_removes_it(tmp_path):
    def steep(X):
        return X[:, 0], (1 + (abs(X[:, 1]) - 1) ** 2) / X[:, 0]

    bounds = [(1e-6, 1), (-2, 2)]
    said = cautions(steep, bounds, directory=tmp_path)
    loaded = mmoim.load(tmp_path)
    assert " ".join(loaded.cautions) == said and loaded.cautions[-1] in repr(loaded)
    assert loaded.F[loaded.knee, 1] < 20 and len(loaded.sets) == 2
    limit = float(said.split("Constraint('f2', at_most=")[1].rstrip(")."))
    assert "tail" not in cautions(
        steep, bounds, constraints=[mmoim.Constraint("f2", at_most=limit)]
    )
