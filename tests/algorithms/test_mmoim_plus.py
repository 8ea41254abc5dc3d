"""MMOIM+ on problems whose scales are unlike those of the benchmarks."""

import numpy as np
import pytest
from helpers import BOX, for_the_scorecard, twins
from pymoo.problems import get_problem
from scipy.spatial import KDTree

import mmoim
from mmoim.algorithms.mmoim_plus.scales import ordinary_ranges
from mmoim.indicators import hypervolume, igdx
from mmoim.study.published import published

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:mmoim")

MINIMA = np.array([(3, 2), (-2.805118, 3.131312), (-3.779310, -3.283186), (3.584428, -1.848126)])
TWIN_SETS = np.vstack([np.linspace((0, level), (1, level), 50) for level in (-1, 1)])


def himmelblau(x):
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


def furthest(X, wanted):
    return KDTree(X).query(wanted)[0].max()


def minima_of(function, bounds, **options):
    return mmoim.minimize(function, bounds, objectives=1, seed=1, **options)


@pytest.mark.parametrize(
    "name", ["MMF11", "SYM_PART_rotated", "IDMPM2T4_e", "IDMPM3T4", "Polygon_M4_D8"]
)
@pytest.mark.quality
def test_it_beats_the_record(name):
    problem = mmoim.get_problem(name)
    tolerance = 0.5 if problem.has_local_sets else None
    result = mmoim.minimize(problem, tolerance=tolerance, budget=problem.budget, seed=1)
    record = published("records", "igdx", problem.name, "best")[0]
    assert igdx(result.X, problem.pareto_set()) < record


@pytest.mark.quality
def test_every_set_is_traced_in_ten_variables():
    problem = mmoim.get_problem("D10_K4_9")
    result = mmoim.minimize(problem, budget=problem.budget, seed=1)
    assert KDTree(result.X).query(problem.pareto_set())[0].reshape(4, -1).mean(axis=1).max() < 0.05


@pytest.mark.quality
def test_few_solutions_go_to_the_fringe_of_a_set_of_three_objectives():
    corners = np.array([(0, 0), (1, 0), (0, 1)])
    X = mmoim.minimize(
        lambda X: np.linalg.norm(X[:, np.newaxis] - corners, axis=2),
        BOX,
        batch=True,
        seed=1,
    ).X
    assert np.mean((X.min(axis=1) < 0) | (X.sum(axis=1) > 1)) < 0.18  # a quarter, were all alike


def test_objectives_that_agree_keep_every_optimum():
    result = mmoim.minimize(
        lambda x: (himmelblau(x), np.log1p(himmelblau(x))), [(-5, 5)] * 2, seed=1
    )
    assert len(result.X) == 4 and furthest(result.X, MINIMA) < 1e-3


@pytest.mark.parametrize(
    ("tolerance", "count"), [(None, 1), (0.06, 5), *for_the_scorecard((100, 121))]
)
def test_tolerance_on_a_point_is_a_share_of_the_typical_gap(tolerance, count):
    # Rastrigin's lower quartile is near 27. Four minima have the value 1, and the next four 2.
    result = minima_of(
        lambda X: 20 + (X**2 - 10 * np.cos(2 * np.pi * X)).sum(axis=1),
        [(-5.12, 5.12)] * 2,
        batch=True,
        budget=30_000,
        tolerance=tolerance,
    )
    assert len(np.unique(result.X.round(), axis=0)) == count
    assert max(s.lag for s in result.sets) <= (tolerance or 0.01)


def test_curved_and_straight_valleys_are_traced():
    angles = np.linspace(0, 2 * np.pi, 200)
    ring = minima_of(lambda X: abs(np.hypot(*X.T) - 4), [(-5, 5)] * 2, batch=True)
    assert furthest(ring.X, 4 * np.column_stack([np.cos(angles), np.sin(angles)])) < 0.8
    assert len(ring.sets) == 1 and len(ring.X) == 200
    line = minima_of(lambda X: (X.sum(axis=1) - 2) ** 2, [(-1, 3)] * 2, batch=True)
    assert furthest(line.X, np.linspace((-1, 3), (3, -1))) < 0.1


@pytest.mark.parametrize(
    ("penalty", "low"),
    [(lambda x: 1e10, -0.5), (lambda x: 1e6 - x[0] + x[1] ** 2, -6), (lambda x: -1e8 * x[0], -3)],
    ids=["constant", "over most of the box", "growing"],
)
def test_a_penalty_in_one_objective_hides_no_design(penalty, low):
    result = mmoim.minimize(
        lambda x: (x[0], penalty(x) + 1 if x[0] < 0 else twins(x)[1]),
        [(low, 1), (-2, 2)],
        budget=5000,
        seed=1,
    )
    assert result.F[:, 1].max() < 10 and furthest(result.X, TWIN_SETS) < 0.1


def test_a_jump_marks_a_penalty_but_many_orders_of_magnitude_do_not():
    x = np.random.default_rng(0).random(100)
    F = np.column_stack([np.where(x < 0.8, 1e5 + x, x), x**100, np.zeros(100)])
    assert ordinary_ranges(F, np.zeros(3)).tolist() == [x.max(), x.max() ** 100, 1]


@pytest.mark.parametrize(
    ("function", "bounds"),
    [
        *for_the_scorecard(
            (twins, [(-150, 250)] * 2), (lambda x: (twins(x)[0], np.exp(3 * twins(x)[1])), BOX)
        ),
        (lambda x: (twins(x)[0], np.exp(min(twins(x)[1], 700))), [(-150, 250)] * 2),
    ],
    ids=["wide", "exponentiated", "both"],
)
def test_generous_bounds_and_steep_objectives_lose_no_set(function, bounds):
    assert furthest(mmoim.minimize(function, bounds, seed=1).X, TWIN_SETS) < 0.1


# The hypervolumes of the true fronts, scaled to span 1, up to 1.1.
@pytest.mark.parametrize(
    ("name", "extent", "volume"),
    [("zdt4", 1, 0.21 + 2 / 3), ("dtlz1", 0.5, 1.331 - 1 / 6), ("dtlz4", 1, 1.331 - np.pi / 6)],
)
@pytest.mark.quality
def test_rugged_and_biased_fronts_are_reached(name, extent, volume):
    F = mmoim.minimize(get_problem(name), size=100, budget=25_000, seed=1).F / extent
    assert hypervolume(F, [1.1] * F.shape[1]) > 0.85 * volume


@pytest.mark.quality
def test_a_front_that_starts_as_one_point_opens_up():
    result = mmoim.minimize(get_problem("mw3"), size=100, budget=25_000, seed=1)
    assert result.feasible and result.F[:, 0].min() < 0.05 and result.F[:, 0].max() > 0.8


@pytest.mark.quality
def test_a_concave_front_does_not_stay_in_its_corner():
    result = mmoim.minimize(get_problem("zdt2"), size=100, budget=25_000, seed=2)
    assert np.ptp(result.F[:, 0]) > 0.9


def test_a_local_set_is_found_among_outside_evaluations_alone():
    problem = mmoim.get_problem("MMF11")
    X = np.random.default_rng(0).uniform(0.1, 1.1, (6000, 2))
    with mmoim.Optimizer(problem, tolerance=0.5, initial=(X, problem.evaluate(X))) as optimizer:
        levels = optimizer.result().X[:, 1]
    shares = [np.mean(abs(levels - level) < 0.05) for level in (0.25, 0.75)]
    assert min(shares) > 0.3 and sum(shares) > 0.9


def test_a_long_spell_among_huge_values_cuts_no_part_off_the_front():
    problem = mmoim.get_problem("Polygon_M3_D4")
    far = np.random.default_rng(1).uniform(-100, 100, (2000, 4))

    def exploding(X):
        F = problem.function(X)
        return np.column_stack([F[:, 0], np.exp(F[:, 1]), F[:, 2]])

    with mmoim.Optimizer(bounds=problem.bounds, size=100, budget=3000, seed=1) as run:
        for X in (far[:200], problem.pareto_set(), far[200:]):
            run.add(X, exploding(X))
            batch = run.ask(1)
            run.tell(batch, exploding(batch.X))
        assert np.log(run.result().F[:, 1].min()) < 0.2  # the distance from a corner


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_crowd_at_one_minimum_does_not_make_the_trade_offs_look_absurd(seed):
    def steep(X):
        return np.column_stack([(X**2).sum(axis=1), np.exp(((X - [2, 0]) ** 2).sum(axis=1))])

    rng, true = np.random.default_rng(seed), np.linspace((0, 0), (2, 0), 40)
    far, crowd = rng.uniform(-14, 14, (200, 2)), rng.normal(0, 1e-8, (900, 2))
    with mmoim.Optimizer(bounds=[(-14, 14)] * 2, size=20, budget=2000, seed=seed) as run:
        for X in (far, np.vstack([true, crowd[:200]]), crowd[200:]):
            run.add(X, steep(X))
            batch = run.ask(1)
            run.tell(batch, steep(batch.X))
        assert run.result().X[:, 0].max() > 1.5


@pytest.mark.quality
def test_values_that_explode_do_not_collapse_the_front():
    problem = mmoim.get_problem("MMF1_e")

    def exploding(X):
        F = problem.function(X)
        return F[:, 0], np.exp(F[:, 1].clip(max=700))

    result = mmoim.minimize(exploding, problem.bounds, batch=True, seed=1)
    assert mmoim.indicators.igdx(result.X, problem.pareto_set()) < 0.5
