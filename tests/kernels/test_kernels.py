import itertools

import moocore
import numpy as np
import plain
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from mmoim.algorithms.history import History
from mmoim.kernels import cloning, crowding, distances, kmeans, pca, variation
from mmoim.kernels.ranking import front_ranks
from mmoim.kernels.sorting import descending
from mmoim.problem.space import Space
from mmoim.problem.variables import Real

SEEDS = range(36)


def test_sorting_is_stable():
    for seed in SEEDS:
        scores = plain.points(seed, 1)[:, 0].copy()
        assert_array_equal(descending(scores), np.argsort(-scores, kind="stable"))
    spread = np.random.default_rng(0).normal(size=3000)
    for scores in (
        spread,
        spread.round(1),
        np.r_[spread, 1e9],
        np.r_[spread, np.inf],
        1e-320 * spread,
    ):
        assert_array_equal(descending(scores), np.argsort(-scores, kind="stable"))


def test_ranks_match_peeling_and_moocore():
    for seed in SEEDS:
        F = plain.points(seed)
        assert_array_equal(front_ranks(F), plain.ranks(F))
    for width in (2, 3, 4):
        F = np.random.default_rng(width).integers(30, size=(2000, width)).astype(float)
        theirs = moocore.pareto_rank(F)
        assert_array_equal(front_ranks(F), theirs - theirs.min())


def test_crowding_distance():
    for seed, padding in itertools.product(SEEDS, (0.0, 1e-4)):
        A = plain.points(seed)
        assert_allclose(crowding.crowding_distance(A, padding), plain.crowding(A, padding))
        rank = plain.ranks(A)
        by_front = crowding.crowding_by_front(A, rank)
        assert_allclose(by_front[rank == rank.max()], plain.crowding(A[rank == rank.max()]))


def test_special_crowding_distance_of_a_worked_example():
    X, F = np.array([(0.0, 0), (1, 2), (4, 4)]), np.array([(0.0, 4), (1, 1), (4, 0)])
    assert_allclose(crowding.special_crowding_distance(X, F), [0.5, 1, 1.25])


def test_scd_sort():
    for seed, first_front in itertools.product(SEEDS, (False, True)):
        X, F = plain.points(seed, n=50), plain.points(seed + 6, n=50)
        ids = np.random.default_rng(seed).integers(50, size=seed + 1)
        chosen = crowding.scd_select(X, F, ids, 20, first_front)
        assert chosen.tolist() == plain.scd_sort(X, F, ids, first_front)[:20]


def test_pruning_by_crowding_recomputes_after_each_removal():
    for seed in range(0, 36, 3):
        F, left = plain.points(seed, 2, 30), list(range(30))
        while len(left) > 8:
            left.pop(plain.crowding(F[left]).argmin())
        assert crowding.prune_by_crowding(F, 8).tolist() == left


def test_distances():
    for seed in SEEDS:
        X = plain.points(seed)
        assert_allclose(distances.harmonic_distance(X), plain.harmonic(X))
        assert_allclose(distances.nearest_gaps(X), plain.apart(X).min(axis=1))
        assert_array_equal(distances.count_within(X, 0.3), (cdist(X, X) <= 0.3).sum(axis=1))


def test_seeding_draws_centres_by_squared_distance():
    X = np.array([[0.0], [1.0], [3.0]])
    draws = np.linspace(0, 1, 1000, endpoint=False)
    labels = [kmeans.seed_clusters(X, np.array([0.0, draw]))[0].tolist() for draw in draws]
    assert labels.count([0, 1, 1]) == pytest.approx(100, abs=1)
    assert labels.count([0, 0, 1]) == pytest.approx(900, abs=1)


def test_lloyd_rounds_match_plain_ones():
    for seed in range(0, 36, 3):
        X = plain.points(seed, n=200)
        labels, k = kmeans.seed_clusters(X, np.random.default_rng(seed).random(20))
        expected = labels.copy()
        for _ in range(4):
            used = np.unique(expected)
            expected = used[cdist(X, [X[expected == c].mean(axis=0) for c in used]).argmin(axis=1)]
        kmeans.refine_clusters(X, labels, k, 4)
        assert_array_equal(labels, expected)


def test_kmeans_leaves_no_cluster_empty_and_splits_no_duplicates():
    for seed in SEEDS:
        X = plain.points(seed)
        labels, count = kmeans.kmeans(X, 12, np.random.default_rng(seed))
        assert set(labels) == set(range(count))
        assert count <= min(12, len(np.unique(X, axis=0)))
        assert (labels[:, None] == labels)[cdist(X, X) == 0].all()


@pytest.mark.parametrize(
    ("n", "width", "n_axes"), [(30, 2, 1), (30, 6, 2), (4, 9, 2), (9, 2, 2), (5, 3, 0)]
)
def test_manifold_matches_numpy(n, width, n_axes):
    X = np.random.default_rng(n).random((n, width))
    mean, axes, box, variance = pca.fit_manifold(X, n_axes)
    values, vectors = np.linalg.eigh(np.cov(X.T))
    assert_allclose(mean, X.mean(axis=0))
    assert_allclose(abs(axes @ vectors[:, ::-1][:, :n_axes]), np.eye(n_axes), atol=1e-9)
    along = (X - mean) @ axes.T
    assert_allclose(box, [along.min(axis=0), along.max(axis=0)])
    assert variance == pytest.approx(values[: width - n_axes].sum() / max(width - n_axes, 1))


def test_manifold_samples_overshoot_a_line_by_a_quarter():
    samples = np.ones((2, 2))
    pca.sample_manifold(np.linspace((0, 0), (1, 2), 5), np.array([[0.0], [1.0]]), samples)
    assert_allclose(np.sort(samples, axis=0), [(-0.25, -0.5), (1.25, 2.5)], atol=1e-7)


def test_each_cluster_is_pooled_with_its_two_nearest():
    for k in (1, 2, 3, 12):
        rng = np.random.default_rng(k)
        X, labels = rng.random((60, 3)), np.arange(60) % k
        uniform, normal = rng.random((k, 4, 1)), rng.standard_normal((k, 4, 3))
        expected = normal.copy()
        centres = np.array([X[labels == c].min(0) + X[labels == c].max(0) for c in range(k)])
        for c in range(k):
            pooled = np.isin(labels, cdist(centres, centres)[c].argsort()[:3])
            pca.sample_manifold(X[pooled], uniform[c], expected[c])
        pca.sample_neighbourhoods(X, labels, uniform, normal)
        assert_allclose(normal, expected)


def test_clone_counts():
    for seed in SEEDS:
        X, F = plain.points(3 * seed, 2, 40), plain.points(seed, 2, 40)
        labels = np.random.default_rng(seed).choice(5, 40, p=[0.5, 0.3, 0.12, 0.05, 0.03])
        counts = cloning.clone_counts(X, F, labels, 5, 10, 10)
        for rows in (np.flatnonzero(labels == c) for c in np.unique(labels)):
            if len(rows) >= 10:
                expected = np.argsort(np.argsort(-plain.harmonic(X[rows]))) < 10
            else:
                cd = plain.crowding(F[rows], 1e-4)
                largest = cd[np.isfinite(cd)].max(initial=0)
                cd = np.where(np.isinf(cd), 2 * largest, cd) if largest else np.ones(len(rows))
                expected = np.ceil(10 * cd / sum(cd))
            assert_array_equal(counts[rows], expected)


def test_surviving_clones_are_distinct_and_the_most_isolated():
    X = np.array([[0.0], [0.0], [0.1], [0.12], [1.0], [0.0]])
    labels = np.array([0, 0, 0, 0, 0, 1])
    assert cloning.surviving_clones(X, labels, 2, 10).tolist() == [0, 2, 3, 4, 5]
    assert cloning.surviving_clones(X, labels, 2, 2).tolist() == [4, 0, 5]


@pytest.mark.parametrize("nearer_bound", [True, False])
def test_mutation_follows_debs_formula(nearer_bound):
    U, draws = plain.points(0, 3, 200), np.random.default_rng(1).random((2, 200, 3))
    below, above = (np.minimum(U, 1 - U),) * 2 if nearer_bound else (U, 1 - U)
    r = draws[1]
    down = (2 * r + (1 - 2 * r) * (1 - below) ** 21) ** (1 / 21) - 1
    up = 1 - (2 * (1 - r) + 2 * (r - 0.5) * (1 - above) ** 21) ** (1 / 21)
    expected = U + (draws[0] < 0.4) * np.where(r <= 0.5, down, up)
    variation.mutate(U, 0.4, draws, nearer_bound)
    assert_allclose(U, expected)


def test_crossover_follows_its_formula():
    p, q, *draws = np.random.default_rng(0).random((5, 100, 3))
    b = np.where(draws[1] <= 0.5, (2 * draws[1]) ** (1 / 21), (2 - 2 * draws[1]) ** (-1 / 21))
    for chance, spread in (
        (1.0, b),
        (0.5, np.where(draws[0] < 0.5, b * np.sign(draws[2] - 0.5), 1)),
    ):
        expected = np.vstack([p + q + spread * (p - q), p + q - spread * (p - q)]) / 2
        assert_allclose(variation.cross(p, q, chance, np.array(draws)), expected.clip(0, 1))


def test_history_gives_equal_points_one_id():
    history, ids = History(Space({"a": Real(0, 1), "b": Real(0, 1)})), {}
    rng = np.random.default_rng(0)
    for _ in range(10):
        X = rng.integers(65, size=(500, 2)) / 64
        assert history.add(X, 500).tolist() == [ids.setdefault(tuple(x), len(ids)) for x in X]
    assert history.find(np.array([X[0], (0.123, 0.5)])).tolist() == [ids[tuple(X[0])], -1]
