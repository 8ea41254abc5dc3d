import itertools
import json

import numpy as np
import pytest
from helpers import SHARED, needs_official_data
from numpy.testing import assert_allclose
from scipy.spatial import Delaunay, KDTree
from scipy.spatial.distance import cdist

import mmoim
from mmoim import indicators
from mmoim.benchmarks import SUITES

PUBLISHED = [(suite, name) for suite in ("cec2019", "cec2020", "idmp") for name in SUITES[suite]]


@needs_official_data
@pytest.mark.parametrize(("suite", "name"), PUBLISHED)
def test_official_values_and_references(suite, name):
    folder, problem = SHARED / "suites" / suite, mmoim.get_problem(name, suite)
    check, ps, pf = (
        np.loadtxt(folder / f"{name}.{k}.csv", delimiter=",") for k in ("check", "ps", "pf")
    )
    precision = 1e-12 if suite == "idmp" else 1e-10
    assert_allclose(
        problem.evaluate(check[:, : problem.n_var]), check[:, problem.n_var :], precision, precision
    )
    for ours, official in ((problem.pareto_set(), ps), (problem.pareto_front(), pf)):
        assert len(ours) == len(official)
        assert KDTree(ours).query(official)[0].max() < 1e-9
        assert KDTree(official).query(ours)[0].max() < 1e-9
    facts = {p["name"]: p for p in json.loads((folder / "problems.json").read_text())}[name]
    assert problem.bounds.T.tolist() == [facts["lower"], facts["upper"]]
    if suite != "idmp":
        assert (problem.size, problem.budget) == (facts["size"], facts["budget"])
        assert problem.hv_reference.tolist() == facts["hv_ref"]


def test_names_ignore_case_and_know_their_suite():
    assert mmoim.get_problem("sym-part-ROTATED").name == "cec2019/SYM_PART_rotated"
    assert mmoim.get_problem("MMF11").has_local_sets
    assert not mmoim.get_problem("MMF11", "CEC2020").has_local_sets
    assert mmoim.get_problem("mmf11_l").suite == "cec2020"
    with pytest.raises(ValueError, match="Did you mean 'Omni_test'"):
        mmoim.get_problem("omnitset")
    with pytest.raises(ValueError, match="fixed n_var of 2"):
        mmoim.get_problem("MMF1", n_var=5)


def test_scalable_problems():
    omni = mmoim.get_problem("Omni_test", n_var=4)
    assert_allclose(np.linalg.norm(omni.evaluate(omni.pareto_set()), axis=1), 4)
    sphere = mmoim.get_problem("MMF14_a", n_var=6, n_obj=4)
    assert sphere.pareto_front().shape[1] == 4
    assert_allclose(np.linalg.norm(sphere.pareto_front(), axis=1), 2)


@pytest.mark.parametrize(("n_var", "n_sets"), [(2, 2), (3, 5), (20, 4)])
def test_generated_sets_are_separate_and_optimal(n_var, n_sets):
    problem = mmoim.get_problem(f"D{n_var}_K{n_sets}_3")
    sets = np.split(problem.pareto_set(), n_sets)
    assert min(cdist(a, b).min() for i, a in enumerate(sets) for b in sets[:i]) > 0.19
    assert 0 < np.min(sets) < np.max(sets) < 1
    F = problem.pareto_front()
    assert_allclose(F[:, 1], (1 - F[:, 0]) ** 2, atol=1e-12)
    others = problem.evaluate(np.random.default_rng(0).random((2000, n_var)))
    assert (others[:, 1] > (1 - np.minimum(others[:, 0], 1)) ** 2).all()


def test_indicators_by_hand():
    reference = [(0, 0), (4, 0), (4, 2)]
    found = [(1, 0), (3, 2)]
    assert indicators.igdx(found, reference) == pytest.approx((1 + 5**0.5 + 1) / 3)
    assert indicators.igdf(reference, reference) == 0
    assert indicators.cover_rate(found, reference) == pytest.approx(0.25**0.25)
    assert indicators.cover_rate(found, reference, exempt=[0]) == 1
    assert indicators.cover_rate([(9, 0), (10, 2)], reference) == 0
    assert indicators.cover_rate([(0, 7), (4, 8)], [(0, 1), (4, 1)]) == 1
    assert indicators.psp(found, reference) == pytest.approx(0.25**0.25 * 3 / (2 + 5**0.5))
    assert indicators.hypervolume([(0, 1), (1, 0), (1.5, 1.5), (3, -1)], (2, 2)) == 3
    assert indicators.hypervolume([(0, 0, 1), (1, 1, 0)], (2, 2, 2)) == 5


@pytest.mark.parametrize(
    ("points", "message"), [([(0, 0, 0)], "shape"), ([], "shape"), ([(0, np.nan)], "finite")]
)
def test_indicators_refuse_bad_points(points, message):
    with pytest.raises(ValueError, match=message):
        indicators.igdx(points, [(0, 0)])


@pytest.mark.parametrize(("n_obj", "n_var"), [(3, 2), (4, 10), (6, 4)])
def test_polygons_follow_their_definition(n_obj, n_var):
    problem = mmoim.get_problem(f"polygon-m{n_obj}-d{n_var}")
    angles = 2 * np.pi * np.arange(1, n_obj + 1) / n_obj
    corners = np.column_stack([np.sin(angles), np.cos(angles)])
    polygons = [corners + centre for centre in itertools.product((0, 5), repeat=2)]
    X = np.random.default_rng(0).uniform(-9, 9, (50, n_var))
    nearest = np.min([cdist(X, np.tile(polygon, n_var // 2)) for polygon in polygons], axis=0)
    np.testing.assert_allclose(problem.evaluate(X), nearest)
    grid = np.array(list(itertools.product(np.linspace(-2, 10, 100), repeat=2)))
    inside = np.any([Delaunay(polygon).find_simplex(grid) >= 0 for polygon in polygons], axis=0)
    reference = problem.pareto_set()
    assert sorted(reference.tolist()) == np.tile(grid[inside], n_var // 2).tolist()
    assert (problem.budget, problem.bounds[0].tolist()) == (5000 * n_var, [-100, 100])


def test_a_polygon_needs_an_even_number_of_variables():
    with pytest.raises(ValueError, match="even number of variables, got 5"):
        mmoim.get_problem("Polygon_M3_D5")


@needs_official_data
@pytest.mark.parametrize("name", SUITES["re"])
def test_the_re_problems(name):
    problem = mmoim.get_problem(name)
    check, front = (
        np.loadtxt(SHARED / "suites" / "re" / f"{name}.{kind}.csv", delimiter=",", skiprows=1)
        for kind in ("check", "pf")
    )
    assert_allclose(problem.evaluate(check[:, : problem.n_var]), check[:, problem.n_var :], 1e-10)
    ours, theirs = (
        indicators.hypervolume(F, problem.hv_reference) for F in (problem.pareto_front(), front)
    )
    assert ours == pytest.approx(theirs, rel=0.02)
    assert_allclose(problem.hv_reference, front.max(axis=0) + 0.1 * np.ptp(front, axis=0), 0.03)
