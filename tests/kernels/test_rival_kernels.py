import numpy as np
import plain
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from mmoim.algorithms.rivals.swarm import Archives
from mmoim.common.arrays import normalised
from mmoim.kernels import archives, density, neighbours, niches


def test_personal_and_ring_archives():
    for seed in range(6):
        X, F = plain.points(seed, 2, 60), plain.points(seed, 3, 60)
        own, shared = Archives(5, 3), Archives(5, 6)
        lists, rings = [[] for _ in range(5)], [[] for _ in range(5)]
        for ids in np.arange(60).reshape(-1, 5):
            archives.append_and_sort(X, F, own.members, own.counts, np.arange(5), ids, False)
            archives.share_around_ring(X, F, own.members, own.counts, shared.members, shared.counts)
            lists = [plain.scd_sort(X, F, [*old, i])[:3] for old, i in zip(lists, ids, strict=True)]
            pools = [lists[a - 1] + lists[a] + lists[(a + 1) % 5] + rings[a] for a in range(5)]
            rings = [plain.scd_sort(X, F, pool)[:6] for pool in pools]
            assert [own[a].tolist() for a in range(5)] == lists
            assert [shared[a].tolist() for a in range(5)] == rings


def test_a_cluster_follows_its_leader_rule():
    X, F = plain.points(0, 2, 80), plain.points(3, 3, 80)
    own, best, leaders = Archives(1, 5), Archives(1, 200), np.array([0])
    leader = 0
    for i in range(1, 80):
        ids = np.array([i])
        archives.append_and_sort(X, F, own.members, own.counts, np.array([0]), ids, True)
        archives.follow_leaders(
            X, F, ids, own.members, own.counts, leaders, best.members, best.counts, 100
        )
        if plain.dominance(F[own[0]], F[[leader]]).any():
            leader = plain.scd_sort(X, F, [*own[0], leader])[0]
        leader = leader if plain.dominance(F[[leader]], F[[i]]).any() else i
        assert leaders[0] == leader
        assert set(best[0]) == set(plain.scd_sort(X, F, range(1, i + 1), first_front=True))


def test_species():
    for seed in range(12):
        X = plain.points(seed)
        order, expected = np.random.default_rng(seed).permutation(len(X)), np.full(len(X), -1)
        for i in order:
            if expected[i] < 0:
                expected[(expected < 0) & (cdist(X, X)[i] < 0.3)] = i
        assert niches.species_seeds(X, order, 0.3).tolist() == expected.tolist()


def test_greedy_clusters():
    X = plain.points(0, 2, 23)
    free, expected = np.argsort(X[:, 0]).tolist(), []
    while free:
        cluster, free = free[:2], free[2:]
        while free and len(cluster) < 5:
            cluster.append(free.pop(cdist(X[free], X[cluster]).mean(axis=1).argmin()))
        expected += cluster
    assert niches.greedy_clusters(X, np.argsort(X[:, 0]), 5, 2).tolist() == expected


def test_a_niche_tournament_of_everyone_meets_the_nearest():
    X = plain.points(0, 2, 20)
    first, second = niches.nearest_of_samples(X, np.random.default_rng(0).random((300, 20))).T
    assert set(first) == set(range(20))
    assert (second == plain.apart(X).argmin(axis=1)[first]).all()


def test_local_pca_separates_two_lines():
    X = np.vstack([np.linspace((0, 0), (1, 0), 20), np.linspace((0, 1), (1, 2), 20)])
    assert niches.local_pca(X, 1, np.tile([10, 30], (51, 1))).tolist() == [0] * 20 + [1] * 20


def test_hrea_kernels():
    for seed in range(12):
        X, F, left = plain.points(3 * seed, 2, 30), plain.points(seed, 2, 30), list(range(30))
        while len(left) > 6:
            left.pop(plain.nearest_sum(plain.apart(X[left]), 2).argmin())
        assert np.flatnonzero(neighbours.prune_by_gap(X, 6)).tolist() == left
        near = cdist(X, X) < 0.3
        beats = plain.dominance(F, F) | np.triu(cdist(F, F) == 0, 1)
        assert_allclose(neighbours.dominated_share(X, F, 0.3), (near & beats).sum(0) / near.sum(0))


def test_pruning_the_largest_groups():
    for seed in range(8):
        X, groups, left = plain.points(3 * seed, 2, 30), np.arange(30) ** 2 % 11, np.arange(30)
        while len(left) > 6:
            sizes = np.bincount(groups[left])[groups[left]]
            scores = np.where(sizes == sizes.max(), plain.harmonic(normalised(X[left])), np.inf)
            left = np.delete(left, scores.argmin())
        assert (
            np.flatnonzero(neighbours.prune_largest_groups(X, groups, 6)).tolist() == left.tolist()
        )


def test_cpdea_population_drops_the_most_crowded():
    rng, width, row = np.random.default_rng(0), 0.1, 0
    X, F, alive, near, penalty = (
        *np.zeros((2, 20, 2)),
        np.zeros(20, bool),
        np.zeros((20, 3)),
        np.zeros(20),
    )
    for step in range(200):
        row = density.replace_in_population(
            X, F, alive, near, penalty, width, row, *rng.random((2, 2))
        )
        if step >= 19:
            weights = np.exp(-(cdist(X, X) ** 2) / (2 * width**2)) / (width * np.sqrt(2 * np.pi))
            c = (weights * plain.dominance(F, F)).sum(axis=0)
            spacing = plain.nearest_sum(plain.apart(X) / (1 + (c[:, None] + c) / 2), 3)
            assert row == spacing.argmin()
            assert_allclose(density.penalised_spacing(X, alive, penalty, 5, 3), spacing[5])


def test_cpdea_archive_is_nondominated_and_drops_the_most_crowded():
    rng, kept = np.random.default_rng(0), np.empty((0, 5))
    X, F, alive, nears = np.zeros((9, 2)), np.zeros((9, 3)), np.zeros(9, bool), np.zeros((2, 9, 3))
    for point in rng.random((200, 5)):
        density.add_to_archive(X, F, alive, *nears, point[:2], point[2:])
        kept = np.vstack([kept, point])
        kept = kept[plain.ranks(kept[:, 2:]) == 0]
        if len(kept) > 8:
            sums = [plain.nearest_sum(plain.apart(A), 3) for A in (kept[:, :2], kept[:, 2:])]
            kept = np.delete(kept, sum(s / s.mean() for s in sums).argmin(), axis=0)
        assert sorted(X[alive, 0]) == sorted(kept[:, 0])
