"""One smooth descent outside a search, beside SciPy's SLSQP."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize, rosen

import mmoim
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.solo import SoloDescent


def descend(function, start, n_goals=1, longest_step=0.2):
    """In the unit box. Gives its best feasible point, whether it converged, and all its points."""
    chart = Chart(mmoim.Problem(function, [(0, 1)] * len(start)).space)
    n_constraints, seen = np.size(function(np.array(start))) - n_goals, []
    descent = SoloDescent(
        chart, np.array(start, float), n_goals, n_constraints, longest_step, is_repaired=False
    )
    while len(Z := descent.request):
        assert ((Z >= 0) & (Z <= 1)).all() and len(seen) < 5000
        seen += list(Z)
        descent.tell(Z, np.array([np.atleast_1d(function(z)) for z in Z]))
    values = np.array([np.atleast_1d(function(z)) for z in seen])
    merits = np.where((values[:, n_goals:] <= 0).all(axis=1), values[:, :n_goals].max(axis=1), 1e9)
    return seen[np.nanargmin(merits)], descent.has_converged, np.array(seen)


@pytest.mark.parametrize("seed", range(10))
def test_the_largest_of_three_goals_ends_where_slsqp_has_it(seed):
    rng = np.random.default_rng(seed)
    roots, centres, A = (
        rng.normal(size=(3, 4, 4)),
        rng.uniform(-1, 2, (3, 4)),
        rng.normal(size=(2, 4)),
    )

    def values(x):
        goals = np.square(np.einsum("gij,gj->gi", roots, x - centres)).sum(axis=1)
        return np.r_[goals + x @ x, A @ (x - 0.5) - 0.1]

    theirs = minimize(
        lambda z: z[4],
        [0.5, 0.5, 0.5, 0.5, 99],
        method="SLSQP",
        bounds=[(0, 1)] * 4 + [(None, None)],
        constraints={"type": "ineq", "fun": lambda z: [1, 1, 1, 0, 0] * z[4:] - values(z[:4])},
        tol=1e-13,
    )
    assert_allclose(descend(values, [0.5] * 4, n_goals=3)[0], theirs.x[:4], atol=1e-4)


def test_it_follows_a_curved_valley_in_short_steps():
    x, has_converged, seen = descend(lambda x: rosen(4 * x - 2), [0.2, 0.75], longest_step=0.05)
    assert has_converged and x == pytest.approx(0.75, abs=1e-5)
    gaps = [abs(seen[:k] - seen[k]).max(axis=1).min() for k in range(1, len(seen))]
    assert max(gaps) <= 0.05 + 1e-12


def test_differences_bear_bounds_and_failures():
    def value(x):
        return np.nan if x[1] > 0.5 else np.square(x - [0.3, 0.2, 0.6]).sum()

    assert_allclose(descend(value, [1, 0.5, 0])[0], [0.3, 0.2, 0.6], atol=1e-6)


def test_values_of_seven_digits_still_lead_to_the_minimum():
    def printed(x):
        return float(f"{1 + np.square(x - 0.3) @ [1, 10, 30]:.6e}")

    assert_allclose(descend(printed, [0.9, 0.1, 0.6])[0], 0.3, atol=2e-3)


def test_constraints_that_cannot_be_met_are_no_convergence():
    assert not descend(lambda x: (x[0], 0.6 - x[1], x[1] - 0.4), [0.5, 0.9])[1]
