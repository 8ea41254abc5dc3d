"""What a function returns is taken for what it means."""

import numpy as np
import pytest
from helpers import BOX
from scipy.optimize import NonlinearConstraint, curve_fit

import mmoim

TIMES = np.linspace(0, 5, 40)
READINGS = 2 * np.exp(-0.7 * TIMES) + np.random.default_rng(0).normal(0, 0.05, 40)
IS_GAP = (np.arange(40) // 10 == 1) | (np.arange(40) == 33)
WITH_GAPS = np.ma.array(np.where(IS_GAP, 99, READINGS), mask=IS_GAP)


def decay(t, a, k):
    return a * np.exp(-k * t)


def slopes(p):
    return np.column_stack([decay(TIMES, 1, p[1]), -TIMES * decay(TIMES, *p)])


def masked_in_places(p):
    return np.ma.masked_where((p[0] > 2.5) & (TIMES < 1), decay(TIMES, *p) - WITH_GAPS)


FITS = {
    "array": (lambda p: decay(TIMES, *p) - WITH_GAPS, {}),
    "list": (lambda p: list(decay(TIMES, *p) - WITH_GAPS), {}),
    "dict": (lambda p: {"residuals": decay(TIMES, *p) - WITH_GAPS}, {}),
    "batch": (lambda P: decay(TIMES, P[:, :1], P[:, 1:]) - WITH_GAPS, {"batch": True}),
    "jac": (lambda p: decay(TIMES, *p) - WITH_GAPS, {"jac": slopes}),
    "more in places": (masked_in_places, {}),
    "more at first": (masked_in_places, {"initial": [[3, 1], [4, 1]]}),
}


@pytest.mark.parametrize("form", FITS)
def test_masked_residuals_are_left_out(form, tmp_path):
    (function, options), valid = FITS[form], ~IS_GAP
    options = options | {"residuals": True, "budget": 1000, "seed": 1, "directory": tmp_path}
    result = mmoim.minimize(function, [(0, 5)] * 2, **options)
    expected, covariance = curve_fit(decay, TIMES[valid], READINGS[valid])
    assert result.X[0] == pytest.approx(expected, rel=1e-5)
    errors = list(result.sets[0].standard_errors.values())
    assert errors == pytest.approx(np.diag(covariance) ** 0.5, rel=1e-3)
    every = mmoim.load(tmp_path).evaluations
    assert np.isnan(every.F[:, 0]).tolist() == ((every.X[:, 0] > 2.5) & ("more" in form)).tolist()
    assert "11 masked residuals are left out" in repr(mmoim.load(tmp_path))
    assert mmoim.refine(result).X[0] == pytest.approx(expected, rel=1e-4)


def test_residuals_that_are_always_nan_are_named():
    with pytest.raises(mmoim.EvaluationError, match=r"at 10 to 19 and 33 are NaN.*mask them"):
        mmoim.minimize(lambda p: p[0] - WITH_GAPS.filled(np.nan), [(0, 5)], residuals=True)


def root(x):
    return np.ma.sqrt(x[..., 0] - 1)


@pytest.mark.parametrize(
    "parts",
    [
        {"function": lambda x: [root(x), x[1]]},
        {"function": lambda x: {"f1": root(x), "f2": x[1]}, "objectives": 2},
        {"function": lambda X: (root(X), X[:, 1]), "batch": True},
        {"function": lambda X: np.ma.column_stack([root(X), X[:, 1]]), "batch": True},
        {"function": lambda x: x, "constraints": lambda x: root(x) - 5},
        {"function": lambda x: x, "constraints": NonlinearConstraint(root, -5, 5)},
    ],
)
def test_a_masked_value_marks_a_failure(parts):
    every = mmoim.minimize(mmoim.Problem(bounds=BOX, **parts), budget=60, seed=1).evaluations
    assert list(every.errors) == np.flatnonzero(every.X[:, 0] < 1).tolist()


def test_masks_count_in_tell_in_other_outputs_and_in_analyze():
    with mmoim.Optimizer(mmoim.Problem(None, BOX, objectives=["f"]), budget=9) as optimizer:
        optimizer.tell(optimizer.ask(2), np.ma.array([1.0, 0.0], mask=[False, True]))
        optimizer.tell(optimizer.ask(1), [{"f": 2, "stress": np.ma.masked}])
        every = optimizer.result().evaluations
    assert list(every.errors) == [1] and not every.extras
    with pytest.raises(ValueError, match="must be finite"):
        mmoim.analyze([[0.0], [1.0]], np.ma.array([1.0, 0.0], mask=[False, True]))


class Tensor:
    """Like one of PyTorch's that needs a gradient or, without that, like an array of JAX."""

    def __init__(self, value, requires_grad):
        self._value = np.asarray(value)
        self.shape, self.ndim, self.item = self._value.shape, self._value.ndim, self._value.item
        if requires_grad:
            self.requires_grad, self.tolist = True, self._value.tolist

    def __float__(self):
        return float(self._value)

    def __array__(self, dtype=None, copy=None):
        if hasattr(self, "requires_grad"):
            raise RuntimeError("Can't call numpy() on Tensor that requires grad")
        return np.array(self._value, dtype)


@pytest.mark.parametrize("requires_grad", [False, True])
def test_numbers_of_other_libraries(requires_grad):
    def function(x):
        values = {"g": x[0]} if x[0] > 0.5 else {"f": x @ x, "g": x[0], "stress": 3 * x[0]}
        return {name: Tensor(value, requires_grad) for name, value in values.items()}

    limit = mmoim.Constraint("g", at_most=0.5)
    result = mmoim.minimize(function, BOX, objectives=["f"], constraints=limit, budget=60, seed=1)
    assert not result.n_failed and result.extras["stress"] == (3 * result.X[:, 0]).tolist()
    with mmoim.Optimizer(bounds=BOX, budget=9) as optimizer:
        optimizer.tell(batch := optimizer.ask(3), Tensor(batch.X, requires_grad))
        assert optimizer.result().evaluations.F.tolist() == batch.X.tolist()


ROUNDINGS = {
    "four digits": np.vectorize(lambda value: float(f"{value:.4g}")),
    "six digits": np.vectorize(lambda value: float(f"{value:g}")),
    "five decimals": lambda values: np.round(values, 5),
    "single precision": np.float32,
}


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("form", ["residuals", "model", "sum"])
def test_a_jacobian_is_judged_rightly_with_few_digits(rounding, form):
    def run(seed, factor):
        def function(p):
            short, J, fitted = ROUNDINGS[rounding], slopes(p) * [1, factor], decay(TIMES, *p)
            r = short(fitted) - READINGS if form == "model" else fitted - READINGS
            values = {"residuals": short(r), "model": r, "sum": short(r @ r)}[form]
            return values, short(2 * r @ J if form == "sum" else J)

        options = {"objectives": 1} if form == "sum" else {"residuals": True}
        return mmoim.minimize(
            function, [(0, 5), (0, 20)], jac=True, budget=200, seed=seed, **options
        )

    for seed in range(6):
        run(seed, 1)
    if rounding != "four digits":  # too few to show a fault at every point
        with pytest.raises(ValueError, match="with respect to x2"):
            run(0, -1)


ITEMS = {
    "variables": {"at": mmoim.Real(0, 1, shape=3)},
    "objectives": ["f"],
    "interchangeable": ["at"],
}


@pytest.mark.parametrize("weights", [[1, 1, 1.001], [2, 1, 1], [1, 2, 1]])
def test_items_that_differ_are_refused(weights, tmp_path):
    problem = mmoim.Problem(lambda design: design["at"] @ weights, **ITEMS)
    with pytest.raises(ValueError, match=r"interchangeable are not: .* f was"):
        mmoim.minimize(problem, directory=tmp_path)
    assert not list(tmp_path.iterdir())


def test_items_may_have_constraints_of_their_own_but_the_same():
    def run(limits):
        def function(design):
            return {"f": design["at"].prod(), **dict(zip("abc", design["at"], strict=True))}

        constraints = [mmoim.Constraint(n, at_least=v) for n, v in zip("abc", limits, strict=True)]
        return mmoim.minimize(mmoim.Problem(function, constraints=constraints, **ITEMS), budget=200)

    assert run([0.5] * 3).feasible
    with pytest.raises(ValueError, match="violation of the constraints was"):
        run([0.5, 0.5, 0.1])
