"""The kernels of MMOIM+, each beside a plain version or SciPy."""

import numpy as np
import plain
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from mmoim.kernels import breeding, distances, evolution, lag, manifold, subsets, units
from mmoim.kernels.medoids import improve_medoids
from mmoim.kernels.projection import project
from mmoim.kernels.sorting import counts_below
from mmoim.kernels.subsets import thin

SEEDS = range(36)


def test_lag_and_dominance():
    for seed in SEEDS:
        U, F = plain.points(seed + 1, 2, 90), plain.points(seed, n=90)
        beats, gaps = plain.dominance(F[10:], F[:10]).T, cdist(U[:10], U[10:])
        assert_allclose(lag.lag_behind(F[:10], F[10:]), plain.lag(F[:10], F[10:]))
        assert_array_equal(lag.dominated_by(F[:10], F[10:]), beats.any(axis=1))
        reach = np.where(beats, gaps, np.inf)
        which, apart = lag.nearest_dominator(U[:10], F[:10], U[10:], F[10:])
        assert_allclose(apart, reach.min(axis=1))
        assert_allclose(reach[np.arange(10), which], apart)
        margins, radii = cdist(F[:10], F[10:]) / np.sqrt(F.shape[1]), np.linspace(0.11, 0.61, 10)
        depth = (margins * (gaps < radii[:, None]) * plain.dominance(F[:10], F[10:])).max(axis=1)
        assert_allclose(lag.basin_depth(U[:10], F[:10], U[10:], F[10:], radii), depth)
    assert not lag.dominated_by(F, F[:0]).any()


def test_nearest_rows_and_binary_search():
    for seed in SEEDS:
        A, B = plain.points(seed, 3, 8), plain.points(seed + 3, 3, 30)
        gaps, rows = cdist(A, B), np.arange(8)[:, None]
        assert_allclose(distances.nearest_among(A, B)[1], gaps.min(axis=1))
        assert_allclose(gaps[rows, distances.nearest_few(A, B, 5)], np.sort(gaps)[:, :5])
        column = np.sort(B[:seed, 1])
        assert_array_equal(counts_below(column, A[:, 1].copy()), np.searchsorted(column, A[:, 1]))


def test_units_keep_the_order_of_huge_values():
    F, ids = np.array([[1.0, 5], [3, 1e200], [2, 1e308], [4, 1e40]]), np.arange(4)
    scaled = units.in_units(F, ids, np.ones(2), np.array([2, 1e-20]))
    assert_allclose(scaled[:, 0], [0, 1, 0.5, 1.5])
    assert np.argsort(scaled[:, 1]).tolist() == [0, 3, 1, 2] and np.isfinite(scaled**2).all()


def test_a_trade_off_is_absurd_only_if_both_units_say_so():
    F = np.array([(1.0, 1.0), (0.9, 1e6)])

    def is_beaten(*rows):
        compared = units.with_bounded_trade_offs(F, np.arange(2), np.zeros(2), np.array(rows), 1e-3)
        return lag.dominated_by(compared, compared).tolist()

    assert is_beaten((1.0, 1.0), (1.0, 10.0)) == [False, True]
    assert is_beaten((1.0, 1.0), (1.0, 1e6)) == [False, False]


@pytest.mark.parametrize(("count", "least_gap"), [(7, 0.0), (40, 0.15)])
def test_thinning_removes_the_worse_of_the_closest_pair(count, least_gap):
    for seed in range(0, 36, 3):
        Z, left = plain.points(seed, 2, 40), list(range(40))
        badness = np.random.default_rng(seed).integers(3, size=40).astype(float)
        while (gaps := plain.apart(Z[left])).min() < least_gap or len(left) > count:
            pair = np.unravel_index(gaps.argmin(), gaps.shape)
            left.pop(max(pair, key=lambda i: (badness[left[i]], -np.sort(gaps[i])[1])))
        assert np.flatnonzero(thin(Z, badness, count, least_gap)).tolist() == left


def test_no_single_swap_improves_the_medoids():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        X, F, weights = rng.random((60, 2)), rng.random((60, 3)), rng.random((2, 60))
        chosen = np.arange(12)
        improve_medoids(X, F, weights, chosen, np.tile(np.arange(60), 20), 0.3)
        swapped = ([*np.delete(chosen, p), i] for p in range(12) for i in range(60))
        sums = [
            [w @ cdist(A, A[rows]).min(axis=1) for w, A in zip(weights, (X, F), strict=True)]
            for rows in [chosen, *swapped]
        ]
        assert (np.array(sums) / sums[0] @ [1, 0.3]).min() > 1.3 - 1e-6


def test_projection_finds_the_point_that_scipy_finds():
    for seed in range(12):
        rng = np.random.default_rng(seed)
        A, scale, x = rng.standard_normal((3, 6)), rng.uniform(0.5, 2, 6), rng.random(6)
        limits = A @ rng.uniform(0.2, 0.8, 6) + np.array([(0, -0.1, -np.inf), (0, 0.1, 0)])
        moved, box = x[None].copy(), np.array([np.zeros(6), np.ones(6)])
        project(moved, scale[None], box, A[None], limits[None], np.zeros(6, dtype=bool))
        expected = optimize.minimize(
            lambda y, x=x, scale=scale: (((y - x) / scale) ** 2).sum(),
            x,
            bounds=box.T,
            constraints=[
                optimize.LinearConstraint(a, *ab) for a, ab in zip(A, limits.T, strict=True)
            ],
            tol=1e-14,
        )
        assert_allclose(moved[0], expected.x, atol=1e-5)


@pytest.mark.parametrize("n_axes", [1, 2])
def test_the_manifold_is_a_least_squares_quadratic(n_axes):
    rng = np.random.default_rng(n_axes)
    T, values, noise = rng.standard_normal((13, n_axes)), rng.random(12), rng.standard_normal(12)
    squares = [T[:, a] * T[:, b] for a in range(n_axes) for b in range(a, n_axes)]
    terms = np.column_stack([np.ones(13), T, *squares])
    fit = terms @ linalg.lstsq(terms[:12], values)[0]
    expected = fit[12] + noise @ (values - fit[:12]) / np.sqrt(12)
    assert manifold.fitted_weights(T, noise) @ values == pytest.approx(expected)


def test_leading_components_are_those_of_the_svd():
    points = np.random.default_rng(0).standard_normal((30, 4)) * [1, 30, 0.03, 900] + 5
    T = np.empty((30, 2))
    manifold.leading_components(points.copy(), T)
    exact = linalg.svd(points - points.mean(axis=0), full_matrices=False)[0][:, :2] * np.sqrt(30)
    assert_allclose(abs(T), abs(exact), atol=1e-3)


def test_manifold_samples_follow_a_parabola_and_ignore_another_set():
    t = np.linspace(0.3, 0.4, 6)
    U = np.vstack([np.column_stack([t, t**2]), np.column_stack([t, t**2 + 0.7])])
    F, shifts = np.column_stack([U[:, 0], -U[:, 0]]), np.linspace(-2, 2, 6)[:, None]
    noise = np.zeros((6, manifold.most_neighbours(1)))
    X = manifold.sample_along_sets(U, U, F, np.arange(6), np.full(6, 0.99), shifts, noise)
    assert_allclose(X[:, 1], X[:, 0] ** 2)
    assert_allclose(abs(X[:, 0] - t), abs(shifts[:, 0]) * t.std())


def test_each_move_does_what_it_says():
    rng, n = np.random.default_rng(0), 200
    U = 0.4 + 0.1 * np.sort(rng.random((30, 1)), axis=0) * [1, 2, 3]
    landmarks, parents = np.array([(0.1, 0.1, 0.1), (0.2, 0.2, 0.2)]), rng.integers(30, size=n)

    def steps(move):
        chances, normal = rng.random((n, breeding.N_CHANCES + 3)), rng.standard_normal((n, 3))
        moves = np.full(n, move.value)
        return breeding.breed(U, U, parents, moves, 0.01, landmarks, chances, normal) - U[parents]

    along = steps(breeding.Move.DIFFERENCE)
    assert_allclose(along, along[:, :1] * [1, 2, 3], atol=1e-12)
    assert along.min() < 0 < along.max()
    assert 0.003 < np.median(np.linalg.norm(steps(breeding.Move.STEP), axis=1)) < 0.02
    mixed = steps(breeding.Move.CROSSOVER)
    assert np.isin((mixed + U[parents]).round(12), U.round(12)).all() and mixed.any(1).mean() > 0.3
    single = steps(breeding.Move.OPTIMUM)
    assert ((abs(single) > 1e-12).sum(axis=1) <= 1).all()
    is_copied = np.isin((single + U[parents]).round(12), (0.1, 0.2))
    assert is_copied.any() and set(single[~is_copied].round(12)) == {-0.1, 0, 0.1}


def test_matrix_adaptation_learns_a_rotated_valley():
    rng = np.random.default_rng(0)
    root = np.geomspace(1, 100, 5)[:, None] * linalg.qr(rng.standard_normal((5, 5)))[0]
    mean, step, shape, path = np.full(5, 0.3), 0.05, np.eye(5), np.zeros(5)
    weights = np.array([0.53, 0.29, 0.14, 0.04])
    for _ in range(250):
        normal = rng.standard_normal((8, 5))
        trials = mean + step * normal @ shape.T
        best = np.argsort(np.linalg.norm((trials - 0.5) @ root.T, axis=1))[:4]
        step *= evolution.adapt(shape, path, normal[best], weights)
        mean = weights @ trials[best]
    assert abs(mean - 0.5).max() < 1e-6 and np.linalg.cond(root @ shape) < 5


def test_farthest_first_matches_a_plain_loop():
    rng = np.random.default_rng(0)
    Z, gaps = rng.random((60, 3)), rng.random(60)
    rows, found = subsets.farthest_first(Z, gaps, 10)
    for row, gap in zip(rows, found, strict=True):
        assert row == gaps.argmax() and gap == pytest.approx(gaps.max())
        gaps = np.minimum(gaps, np.linalg.norm(Z - Z[row], axis=1))
