"""Pareto sets that are followed from end to end."""

import numpy as np
import pytest
from scipy.spatial import KDTree

import mmoim
from mmoim.algorithms.mmoim_plus.jobs import Scheduler, Ticket


@pytest.mark.parametrize("kind", ["M2", "M2_concave", "M2_limited", "M3"])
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


@pytest.mark.parametrize("slack", [1e-4, 1e-8])
def test_equalities_hide_no_variable_and_let_no_samples_crowd_out_the_rest(slack, monkeypatch):
    def values(X):  # each of the three equalities has two branches
        t, Y = X[:, :1], X[:, 1:]
        return np.hstack([t, 1 - t, np.cos(Y + 0.5 * np.sin(np.roll(Y, 1, axis=1))) - 0.3 * t])

    start, samples = Scheduler.start, []

    def noting_samples(self, job, ticket=None):
        if job.__name__ == "draw":
            samples.append(ticket := Ticket())
        start(self, job, ticket)

    monkeypatch.setattr(Scheduler, "start", noting_samples)
    equalities = [mmoim.Constraint(name, equals=0, tolerance=slack) for name in "abc"]
    options = {"objectives": 2, "constraints": equalities, "batch": True, "size": 160}
    result = mmoim.minimize(values, [(0, 1)] + [(-3, 3)] * 3, budget=10_000, seed=6, **options)
    assert len(result.sets) == 8 and min(result.importance.values()) > 0.7
    assert 0 < sum(ticket.n_spent for ticket in samples) < 0.15 * result.n_evals


def test_a_set_is_followed_along_a_kink():
    def values(X):
        return X.sum(axis=1), np.maximum(1 / X[:, 0], 2 / X[:, 1])

    X = mmoim.minimize(values, [(0.5, 4), (0.5, 9)], batch=True, size=50, budget=3000, seed=1).X
    assert np.median(abs(X[:, 1] / X[:, 0] - 2)) < 0.01 and np.ptp(X[:, 0]) > 3.2
