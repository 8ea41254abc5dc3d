"""Pareto sets that are followed from end to end."""

import copy
import pickle

import numpy as np
import pytest
from helpers import for_the_scorecard
from scipy.spatial import KDTree

import mmoim
from mmoim.algorithms.mmoim_plus.lanes.starts import Starts


@pytest.mark.parametrize("kind", ["M2_limited", "M3", *for_the_scorecard("M2", "M2_concave")])
def test_a_smooth_set_is_exact(kind):
    """Whichever sets a run finds, it returns only designs that are close to the true ones."""
    problem = mmoim.get_problem(f"Smooth_D8_{kind}_1")
    result, truth = mmoim.minimize(problem, seed=1), problem.pareto_set()
    assert np.median(KDTree(truth).query(result.X)[0]) < (0.06 if kind == "M3" else 0.01)
    assert np.median(KDTree(result.X).query(truth)[0]) < (0.1 if kind == "M3" else 0.02)


def test_a_set_is_followed_along_an_equality_and_onto_a_bound():
    def values(X):
        return X[:, 0], X[:, 1] + X[:, 3] ** 2, (X[:, :3] ** 2).sum(axis=1)

    options = {"objectives": 2, "constraints": mmoim.Constraint("radius", equals=1), "batch": True}
    result = mmoim.minimize(
        values, [(-1, 1), (-0.8, 1), (-1, 1), (-1, 1)], size=50, budget=4000, seed=1, **options
    )
    angles = np.linspace(0, np.arcsin(0.8), 100)
    truth = np.column_stack([-np.cos(angles), -np.sin(angles), 0 * angles, 0 * angles])
    assert result.feasible and KDTree(result.X).query(truth)[0].max() < 0.05


@pytest.mark.parametrize("slack", [1e-8, *for_the_scorecard(1e-4)])
def test_equalities_hide_no_variable_and_let_no_samples_crowd_out_the_rest(slack, monkeypatch):
    def values(X):  # each of the three equalities has two branches
        t, Y = X[:, :1], X[:, 1:]
        return np.hstack([t, 1 - t, np.cos(Y + 0.5 * np.sin(np.roll(Y, 1, axis=1))) - 0.3 * t])

    hear, samples = Starts.hear, []

    def noting_samples(self, ids, widths):
        samples.extend(ids)
        hear(self, ids, widths)

    monkeypatch.setattr(Starts, "hear", noting_samples)
    equalities = [mmoim.Constraint(name, equals=0, tolerance=slack) for name in "abc"]
    options = {"objectives": 2, "constraints": equalities, "batch": True, "size": 160}
    result = mmoim.minimize(values, [(0, 1)] + [(-3, 3)] * 3, budget=10_000, seed=6, **options)
    assert len(result.sets) == 8 and min(result.importance.values()) > 0.7
    assert 0 < len(samples) < 0.15 * result.n_evals


def test_a_set_is_followed_along_a_kink():
    def values(X):
        return X.sum(axis=1), np.maximum(1 / X[:, 0], 2 / X[:, 1])

    X = mmoim.minimize(values, [(0.5, 4), (0.5, 9)], batch=True, size=50, budget=3000, seed=1).X
    assert np.median(abs(X[:, 1] / X[:, 0] - 2)) < 0.03 and np.ptp(X[:, 0]) > 3.2


@pytest.mark.quality
def test_seven_digits_are_enough_to_trace_a_concave_front():
    problem = mmoim.get_problem("Smooth_D8_M2_concave_1")

    def printed(X):
        return np.char.mod("%.6e", problem.function(X)).astype(float)

    X = mmoim.minimize(printed, problem.bounds, batch=True, budget=8000, seed=1).X
    assert np.median(KDTree(X).query(problem.pareto_set())[0]) < 0.02


@pytest.mark.quality
def test_wide_bounds_do_not_blur_neighbouring_sets():
    problem = mmoim.get_problem("D5_K5_1")
    result = mmoim.minimize(problem.function, [(-37, 63)] * 5, batch=True, budget=15_000, seed=1)
    gaps = KDTree(result.X).query(problem.pareto_set())[0].reshape(5, -1).max(axis=1)
    assert len(result.sets) == (gaps < 0.1).sum() >= 4  # one basin is very small


@pytest.mark.parametrize("seed", [1, 2])
def test_a_set_that_is_the_best_only_at_one_end_is_found(seed):
    def values(X):  # the second set lags in the middle, and has the least first objective
        t, first, second = X[:, 0], *(((X[:, 1:] - c) ** 2).sum(axis=1) for c in (0.3, 0.7))
        offset, is_second = 10 * np.minimum(first, second), second < first
        return t**2 + offset - 0.02 * is_second, (1 - t) ** 2 + offset + 0.4 * is_second

    result = mmoim.minimize(values, [(0, 1)] * 6, batch=True, budget=6000, seed=seed)
    assert result.F[:, 0].min() == pytest.approx(-0.02, abs=1e-3)


@pytest.mark.quality
def test_a_plateau_just_behind_the_front_is_seldom_part_of_the_answer():
    def values(X):
        offset = (X[:, 0] - 0.1) ** 2 + (X[:, 1] - 0.05) ** 2
        return X[:, 2] ** 2 + offset, (X[:, 2] - 1) ** 2 + offset

    rate = mmoim.Real(1e-9, 10, log=True)
    problem = mmoim.Problem(values, variables={"k": rate, "j": rate, "y": (-1, 2)}, batch=True)
    runs = [mmoim.minimize(problem, tolerance=0.05, budget=4000, seed=seed) for seed in range(9)]
    shares_off = [np.mean(abs(run.X[:, :2] - [0.1, 0.05]).max(axis=1) > 0.02) for run in runs]
    assert all(len(run.sets) == 1 for run in runs) and np.median(shares_off) < 0.05


@pytest.mark.parametrize("batch_size", [80, 128])
def test_a_hundred_wide_rounds_or_fewer_trace_all_four_sets(batch_size):
    problem = mmoim.get_problem("Smooth_D8_M2_1")
    result = mmoim.minimize(problem, budget=8000, size=200, batch_size=batch_size, seed=1)
    gaps = KDTree(result.X).query(problem.pareto_set())[0].reshape(4, -1)
    assert len(result.sets) == 4 and gaps.mean(axis=1).max() < 0.1


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_no_trace_leaps_to_a_set_that_runs_beside_it(seed):
    def stripes(X):
        hills = np.cos(16 * np.pi * X[:, 1]) ** 2 + (X[:, 2] - 0.4) ** 2
        return X[:, 0] + hills, 1 - X[:, 0] + hills

    result = mmoim.minimize(stripes, [(0, 1)] * 3, batch=True, budget=15_000, size=200, seed=seed)
    traces = [list(one.knots) for one in result._evidence.optima if one.knots]
    assert len(traces) >= 14
    assert all(np.ptp(result.evaluations.X[knots, 1]) < 0.03 for knots in traces)


def test_correctors_do_not_circle_an_optimum_that_trades_nothing():
    def units(X):
        return np.ceil(5 * X[:, 0]), (1 - X[:, 0]) ** 2 + (X[:, 1] ** 2 - 1) ** 2

    result = mmoim.minimize(units, [(0.01, 1), (-2, 2)], batch=True, budget=5000, seed=1)
    assert sum(len(one.knots) for one in result._evidence.optima) < 50


@pytest.mark.parametrize("twin_of", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
def test_a_copy_in_the_middle_of_tracing_goes_on_as_the_original_does(twin_of):
    problem = mmoim.get_problem("Smooth_D4_M2_1")

    def go_on(run, until):
        while run.n_evals < until:
            batch = run.ask()
            run.tell(batch, problem.function(batch.X))
        return run

    run = go_on(mmoim.Optimizer(bounds=problem.bounds, budget=3000, seed=1), 1200)
    first, second = (go_on(one, 3000).result() for one in (twin_of(run), run))
    assert np.array_equal(first.evaluations.X, second.evaluations.X)
    assert any(one.filling for one in first._evidence.optima)


def test_a_run_that_is_stopped_early_returns_only_designs_on_the_sets():
    problem = mmoim.get_problem("SYM_PART_rotated")
    result = mmoim.minimize(problem, seed=1, callback=lambda run: run.n_evals >= 1000)
    assert KDTree(problem.pareto_set()).query(result.X)[0].max() < 1
