"""The CEC 2013 niching benchmark, and its scores."""

import csv
import json

import numpy as np
import pytest
from helpers import SHARED, needs_official_data
from scipy.spatial import KDTree
from scipy.stats import ortho_group

import mmoim
from mmoim.analysis.indicators import n_peaks
from mmoim.benchmarks import SUITES
from mmoim.study import Study, load_study, run_study
from mmoim.study.published import niching_records

DATA = SHARED / "suites" / "cec2013"


def official(name):
    return np.loadtxt(DATA / name, delimiter=",", skiprows=1, ndmin=2)


@needs_official_data
@pytest.mark.parametrize("name", SUITES["cec2013"])
def test_official_values_and_optima(name):
    problem, check = mmoim.get_problem(name, data=DATA), official(f"{name}.check.csv")
    precision = 1e-12 if int(name[1:]) <= 10 else 1e-8
    assert problem.evaluate(check[:, :-1]) == pytest.approx(check[:, -1:], precision, precision)
    assert problem.bounds.T.tolist() == check[:2, :-1].tolist()
    optima = official(f"{name}.optima.csv")[: problem.n_optima, : problem.n_var]
    assert KDTree(problem.pareto_set()).query(optima)[0].max() < 1e-7


@needs_official_data
def test_the_published_figures_average_to_the_official_ones():
    records = [niching_records(f"cec2013/{name}")["HillVallEA19"] for name in SUITES["cec2013"]]
    means = [np.mean([record[key] for record in records]) for key in ("peak_ratio", "f1")]
    assert means == pytest.approx([0.8916219, 0.9335203], abs=1e-4)


def test_the_optima_of_the_simple_problems():
    problems = [mmoim.get_problem(name) for name in SUITES["cec2013"][:10]]
    assert [p.n_optima for p in problems] == [2, 5, 1, 4, 2, 18, 36, 81, 216, 12]
    for problem in problems:
        assert problem.pareto_front() == pytest.approx(problem.height, abs=2e-7)


@pytest.fixture
def made_up_data(tmp_path):
    """In the layout of the organisers' files."""
    np.savetxt(tmp_path / "optima.dat", np.random.default_rng(0).uniform(-4, 4, (10, 100)))
    np.savetxt(tmp_path / "CF3_M_D2.dat", ortho_group.rvs(2, 10, random_state=0).reshape(20, 2))
    return tmp_path


def test_a_composition_reads_the_named_folder(made_up_data):
    problem = mmoim.get_problem("cec2013/F13", data=made_up_data)
    centres = np.loadtxt(made_up_data / "optima.dat")[:6, :2]
    assert problem.evaluate(centres) == pytest.approx(0, abs=1e-9)
    assert (problem.evaluate(centres + 0.01) < -1e-4).all()


def test_the_data_may_have_been_saved_anew(made_up_data):
    path, x = made_up_data / "optima.dat", [1.0, 2.0]
    text, before = path.read_text(), mmoim.get_problem("F13", data=made_up_data).evaluate(x)
    for encoding, delimiter in (("utf-8-sig", "\t"), ("utf-16", " "), ("ascii", ",")):
        path.write_text(text.replace(" ", delimiter), encoding, newline="\r\n")
        assert mmoim.get_problem("F13", data=made_up_data).evaluate(x) == before


def test_missing_or_damaged_data_is_named(made_up_data, tmp_path):
    for attempt in (
        lambda: mmoim.minimize("F11"),
        lambda: mmoim.get_problem("F11").evaluate([0, 0]),
        lambda: run_study(Study(["mmoim-plus"], ["cec2013"]), tmp_path / "study"),
    ):
        with pytest.raises(ValueError, match=r"needs the data of the CEC 2013.*data= or --data"):
            attempt()
    with pytest.raises(ValueError, match=r"neither CF3_M_D3\.dat nor CF3_D3\.rotation\.csv"):
        mmoim.get_problem("F14", data=made_up_data)
    for text, cause in (("1 2\n" * 12, "not rotations"), ("1 0\n", "12 rows"), ("a", "numbers")):
        (made_up_data / "CF3_M_D2.dat").write_text(text)
        with pytest.raises(ValueError, match=cause):
            mmoim.get_problem("F13", data=made_up_data)


@pytest.mark.parametrize("seed", range(5))
def test_peaks_are_counted_by_the_official_steps(seed):
    rng = np.random.default_rng(seed)
    X, gaps, kept = rng.random((80, 2)), 10 ** rng.uniform(-6, 0, 80), []
    for row in np.argsort(gaps):
        if all(np.linalg.norm(X[row] - X[other]) > 0.2 for other in kept):
            kept.append(row)
    for accuracy in (1e-1, 1e-3, 1e-5):
        assert n_peaks(X, gaps, 0.2, accuracy) == (gaps[kept] <= accuracy).sum()


def test_the_score_command(here, tmp_path):
    # Two exact optima, a copy of one, and a point whose value falls short by 0.005.
    X = [0.1, 0.3, 0.3001, 0.5026]
    (tmp_path / "x.csv").write_text("\n".join(map(str, ["x1", *X])))
    answer = json.loads(here("score", "x.csv", "--problem", "F2", "--json")[1])
    assert answer["indicators"] == pytest.approx(
        {"peak_ratio": 2.4 / 5, "f1": 4.8 / 9, "finest_peak_ratio": 2 / 5, "finest_f1": 4 / 9}
    )
    assert answer["published"]["RS-CMSA-ESII"] == {"peak_ratio": 1, "f1": 1}


def test_a_study_shows_each_problem_with_its_own_indicators(made_up_data, tmp_path):
    study = Study(["mmoim-plus"], ["F4", "F13", "MMF1"], 1, budget=2500, data=made_up_data)
    run_study(study, tmp_path / "out", workers=1).write()
    outcome = load_study(tmp_path / "out")
    assert not outcome.failures and outcome.values("f1", "F4", "mmoim-plus").tolist() == [1]
    assert len(outcome.solutions("F4", "mmoim-plus", 1)[0]) == 4

    def table(name):
        with (tmp_path / "out" / "tables" / f"{name}.csv").open() as file:
            return list(csv.reader(file))

    assert [row[0] for row in table("igdx")] == ["problem", "MMF1"]
    # The published figures are for another budget.
    assert table("peak_ratio-published")[1] == ["F4", "1.0", "n/a", "n/a", "n/a"]
