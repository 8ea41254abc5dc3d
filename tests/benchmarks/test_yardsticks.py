"""NES, CEC 2026, MSTSP, SMMOP and the smooth family, against their authors' values."""

import csv

import numpy as np
import pytest
from helpers import SHARED, needs_official_data
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime

import mmoim
from mmoim.study import Study, run_study


def rows(name):
    with (SHARED / "suites" / name).open() as file:
        return list(csv.reader(file))[1:]


@needs_official_data
def test_nes_gives_the_official_sums_and_roots():
    for name, x, value in rows("nes/check.csv"):
        problem = mmoim.get_problem(f"NES{name[1:]}")
        assert problem.evaluate(np.array(x.split(), float)) == pytest.approx([float(value)], 1e-9)
    for name, root in rows("nes/roots.csv"):
        ours = mmoim.get_problem(f"NES{name[1:]}").pareto_set()
        assert abs(ours - np.array(root.split(), float)).max(axis=1).min() < 1e-6


@needs_official_data
def test_cec_2026_gives_the_official_values():
    for number, instance, width, *values in rows("cec2026/check.csv"):
        problem = mmoim.get_problem(f"P{number}_I{instance}_D{width}", data=SHARED / "suites")
        j, first = np.arange(1, problem.n_var + 1), problem.pareto_set()[0]
        ours = [*problem.evaluate([0 * j, 4 * np.sin(j), first + 0.1])[:, 0], *first[:2]]
        assert_allclose(ours, np.array(values, float), rtol=1e-7)


def test_cec_2026_says_what_data_it_needs():
    with pytest.raises(ValueError, match=r"normal\.csv"):
        mmoim.get_problem("P1_I1_D2").evaluate([0, 0])


@pytest.mark.parametrize("kind", ["M1_limited", "M2_concave", "M3_limited"])
def test_the_smooth_sets_are_twins_and_the_jacobian_is_right(kind):
    problem = mmoim.get_problem(f"Smooth_D6_{kind}_2")
    outputs = problem.function(problem.pareto_set()).reshape(4, -1)
    assert_allclose(outputs, outputs[[0] * 4], atol=1e-12)
    x = np.linspace(-1, 2, 6)
    theirs = approx_fprime(x, lambda x: problem.function(x[None])[0])
    assert_allclose(problem.function.jacobian(x[None])[0], theirs, atol=1e-4)


@needs_official_data
@pytest.mark.parametrize(
    ("number", "lengths", "f_beta", "di"),
    [
        (1, (680, 967), 0.6666666667, 0.9259259259),
        (12, (130, 190), 0.0420711974, 0.5911564626),
        (25, (9521, 11479), 0.2407407407, 0.8752913753),
    ],
)
def test_mstsp_has_the_official_lengths_and_scores(number, lengths, f_beta, di):
    problem = mmoim.get_problem(f"MSTSP{number}", data=SHARED / "suites" / "mstsp")
    best = problem.pareto_set()
    tours = np.array([best[0], best[1], np.arange(problem.n_var), best[0, ::-1]])
    assert tuple(problem.evaluate(tours[1:3])[:, 0]) == lengths
    assert_allclose([problem.scores(tours)[key] for key in ("f_beta", "di")], [f_beta, di])


def test_mstsp_says_what_data_it_needs(tmp_path):
    with pytest.raises(ValueError, match=r"cities\.csv and tours\.csv"):
        mmoim.minimize("MSTSP1")
    (tmp_path / "cities.csv").write_text("instance,city,x,y\n1,0,3,4\n")
    with pytest.raises(ValueError, match="cities 0 to 8 of instance 1"):
        mmoim.get_problem("MSTSP1", data=tmp_path)


@needs_official_data
def test_a_study_scores_tours(tmp_path):
    study = Study(["mmoim-plus"], ["MSTSP1"], seeds=1, budget=1500, data=SHARED / "suites")
    outcome = run_study(study, tmp_path)
    assert outcome.values("f_beta", "MSTSP1", "mmoim-plus").tolist() == [1]
    outcome.write(tmp_path)
    assert list(tmp_path.rglob("f_beta.*"))


@needs_official_data
def test_smmop_gives_the_official_values():
    points = {"A": np.zeros(100), "B": 0.5 + 1.5 * np.sin(np.arange(1, 101)), "C": np.zeros(100)}
    points["A"][0], points["B"][0] = 0.3, 0.7
    points["C"][[0, 99]], points["C"][21:31] = (0.2, 0.05), 1
    for name, point, *values in rows("smmop/check.csv"):
        assert_allclose(mmoim.get_problem(name).evaluate(points[point]), np.array(values, float))


def test_the_four_sets_of_smmop_reach_its_front():
    problem = mmoim.get_problem("SMMOP7", n_var=32)
    assert len(np.unique(problem.pareto_set()[:, 1:], axis=0)) == 4
    assert_allclose(np.linalg.norm(problem.pareto_front(), axis=1), 1)
