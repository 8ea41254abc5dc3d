"""A relabelled design is the same design."""

import itertools

import numpy as np
import pytest
from scipy.optimize import curve_fit

import mmoim
from mmoim import Categorical, Integer, Permutation, Problem, Real

PAIRS = [("x1", "x2"), ("x3", "x4"), ("x5", "x6")]
T = np.linspace(0, 3, 30)
DECAY = 2 * np.exp(-0.5 * T) + np.exp(-4 * T) + np.random.default_rng(0).normal(0, 0.002, 30)


def test_the_matching_is_the_best_of_all_relabellings():
    matching = Problem(None, [(0, 1)] * 7, interchangeable=PAIRS).space.matching
    U, others = np.random.default_rng(0).random((2, 10, 7))
    orders = [
        [*np.arange(6).reshape(3, 2)[list(o)].ravel(), 6] for o in itertools.permutations(range(3))
    ]
    gaps = np.linalg.norm(U[:, orders, None] - others.T, axis=2).min(axis=1)
    rows, twins = matching.nearest(U, others)
    assert np.linalg.norm(twins - others[rows], axis=1) == pytest.approx(gaps.min(axis=1))


def test_a_finite_space_pays_once_for_each_design():
    kinds = {"n": Integer(0, 2), "c": Categorical(["a", "b", "c"])}
    variables = {f"{name}{i}": kind for i in range(3) for name, kind in kinds.items()}
    items = [(f"n{i}", f"c{i}") for i in range(3)]
    problem = Problem(np.sum, variables=variables, objectives=1, interchangeable=items)
    problem.function = lambda d: sum((d[n] - "abc".index(d[c])) ** 2 for n, c in items)
    result = mmoim.minimize(problem, budget=1000, seed=1)
    designs = {tuple(sorted((d[n], d[c]) for n, c in items)) for d in result.designs}
    assert (result.stop_reason, result.n_evals) == ("exhausted", 165)  # 3 of 9, with repeats
    assert len(designs) == len(result.X) == 10


def two_decays(t, a, k, b, m):
    return a * np.exp(-k * t) + b * np.exp(-m * t)


def decays(**more):
    bounds = [(0, 5), (0, 8)] * 2
    return Problem(lambda x: two_decays(T, *x) - DECAY, bounds, residuals=True, **more)


@pytest.mark.parametrize("seed", range(3))
def test_two_decays_are_one_fit_whose_errors_go_with_their_terms(seed):
    result = mmoim.minimize(decays(interchangeable=PAIRS[:2]), budget=2500, seed=seed)
    (fit,) = (s for s in result.sets if s.is_global)
    covariance = curve_fit(two_decays, T, DECAY, result.X[fit.typical])[1]
    assert list(fit.standard_errors.values()) == pytest.approx(np.diag(covariance) ** 0.5, rel=0.01)
    assert "relabellings" not in repr(result)


def test_relabelled_sets_bring_the_suggestion_and_mirrored_ones_do_not():
    result = mmoim.minimize(decays(), budget=2500, seed=1)
    assert f"interchangeable={PAIRS[:2]}" in repr(result)
    mirrored = mmoim.minimize(
        lambda x: [x[0] ** 2 - 1, x[1] - 2 * x[0]],
        [(-3, 3)] * 2,
        residuals=True,
        budget=600,
        seed=1,
    )
    assert len(mirrored.sets) == 2 and "relabellings" not in repr(mirrored)


def passing(X):
    """Two items, at heights 0.2 and 0.8, pass each other along the one Pareto set."""
    items = X.reshape(-1, 2, 2)
    (low, y1), (high, y2) = np.take_along_axis(items, items[..., 1:].argsort(1), 1).transpose(
        1, 2, 0
    )
    off = (y1 - 0.2) ** 2 + (y2 - 0.8) ** 2 + (low + high - 1) ** 2
    return np.column_stack([(low - 0.1) ** 2 + off, (low - 0.9) ** 2 + off])


@pytest.mark.parametrize("budget", [1200, 4000])
def test_a_set_has_no_copy_and_no_seam(budget):
    problem = Problem(passing, [(0, 1)] * 4, batch=True, interchangeable=PAIRS[:2])
    result = mmoim.minimize(problem, budget=budget, size=40, seed=1)
    assert len(result.sets) == 1 and result.sets[0].coverage > 0.9
    if budget > 2000:  # enough to trace it
        assert np.ptp(result.X[:, 1]) < 0.1


def test_a_stored_run_knows_its_items(tmp_path):
    mmoim.minimize(decays(interchangeable=PAIRS[:2]), budget=30, directory=tmp_path)
    with pytest.raises(ValueError, match=r"different problem \(interchangeable"):
        mmoim.minimize(decays(), directory=tmp_path)
    with pytest.raises(ValueError, match="cannot handle interchangeable items"):
        mmoim.minimize(decays(interchangeable=PAIRS[:2]), algorithm="mmoim-gp")


@pytest.mark.parametrize(
    ("items", "words"),
    [
        ("a", "must be a list"),
        (["a"], "two items or more"),
        (["a", "aa"], "unknown variable 'aa'"),
        (["a", "wide"], "same kinds and bounds"),
        ([("a", "b"), "c"], "same kinds and bounds"),
        ([("a", "b"), ("b", "c")], "names 'b' twice"),
        (["o", "a"], "an order or a subset"),
    ],
)
def test_mistakes_are_named(items, words):
    variables = dict.fromkeys("abc", Real(0, 1)) | {"wide": (0, 2), "o": Permutation(3)}
    with pytest.raises((TypeError, ValueError), match=words):
        Problem(variables=variables, interchangeable=items)
