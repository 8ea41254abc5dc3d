"""What users stored with a release opens, whole, in every later one."""

import contextlib
import json
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from helpers import BOX, RECHECKED, Counted, twins
from scipy.optimize import LinearConstraint

import mmoim
from mmoim.study import load_study

STORED = Path(__file__).parent / "stored"


def stored(kind, folder, variant="", version=1):
    with contextlib.closing(sqlite3.connect(folder / f"{kind}.sqlite")) as connection:
        connection.executescript((STORED / f"{kind}-{version}{variant}.sql").read_text())
    return folder


def test_a_run_of_format_1_opens_and_continues(tmp_path):
    result = mmoim.load(stored("run", tmp_path))
    assert (result.n_evals, result.n_failed, result.problem.output_names) == (
        12,
        1,
        ["gain", "cost", "load"],
    )
    problem = mmoim.Problem(
        lambda d: (d["x"] * d["n"], d["x"] ** 2, d["n"]),
        variables={
            "x": mmoim.Real(0.1, 10, log=True),
            "n": mmoim.Integer(1, 5),
            "kind": mmoim.Categorical(["a", "b", 3]),
        },
        objectives={"gain": "max", "cost": "min"},
        constraints=[mmoim.Constraint("load", at_most=4)],
    )
    continued = mmoim.minimize(problem, directory=tmp_path, budget=30)
    assert continued.n_evals == 30
    assert continued.evaluations.X[:13].tolist() == result.evaluations.X.tolist()


def test_a_study_of_format_1_opens(tmp_path):
    outcome = load_study(stored("study", tmp_path))
    X, F = outcome.solutions("MMF1", "mmoim", 2)
    problem = mmoim.get_problem("MMF1")
    assert pytest.approx(problem.evaluate(X)) == F
    assert outcome.values("igdx", "MMF1", "mmoim")[1] == pytest.approx(
        mmoim.indicators.igdx(X, problem.pareto_set())
    )


def rows(folder):
    with contextlib.closing(sqlite3.connect(folder / "run.sqlite")) as connection:
        found = connection.execute("SELECT x, outputs FROM evaluations ORDER BY id").fetchall()
    return [(json.loads(x), outputs and json.loads(outputs)) for x, outputs in found]


def test_an_unfinished_run_with_scipy_constraints_resumes_and_repeats_nothing(tmp_path):
    before = rows(stored("run", tmp_path, "-unfinished"))
    loaded = mmoim.load(tmp_path).evaluations
    assert np.hstack([loaded.X, loaded.F, loaded.G]).tolist() == [x + out for x, out in before]
    function, limits = Counted(), LinearConstraint([[1, 0], [1, 1]], [0.25, -3], 1.75)
    result = mmoim.minimize(function, BOX, constraints=limits, directory=tmp_path)
    assert (result.n_evals, len(function.points)) == (400, 400 - len(before) + RECHECKED)
    assert rows(tmp_path)[: len(before)] == before
    np.testing.assert_array_equal(mmoim.load(tmp_path).evaluations.G, result.evaluations.G)
    assert set(np.sign(result.X[:, 1])) == {-1, 1} and result.X[:, 0].min() >= 0.25


def test_points_that_were_handed_out_are_still_awaited(tmp_path):
    before = rows(stored("run", tmp_path, "-awaited"))
    with mmoim.Optimizer(bounds=BOX, directory=tmp_path) as optimizer:
        waiting = optimizer.pending
        assert waiting.ids.tolist() == [5, 6, 7]
        assert waiting.X.tolist() == [x for x, _ in before[5:]]
        optimizer.tell(waiting.ids, [twins(x) for x in waiting.X])
        assert optimizer.result().n_evals == 8


@pytest.mark.parametrize("kind", ["run", "study"])
def test_the_command_line_reports_on_them(here, tmp_path, kind):
    assert here("report", stored(kind, tmp_path))[0] == 0
    assert "<table>" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_reading_a_run_of_format_1_does_not_migrate_it(tmp_path):
    before = (stored("run", tmp_path) / "run.sqlite").read_bytes()
    mmoim.load(tmp_path)
    assert (tmp_path / "run.sqlite").read_bytes() == before


def test_a_run_of_format_2_opens_with_its_infeasible_designs(tmp_path):
    before = rows(stored("run", tmp_path, version=2))
    evaluations = mmoim.load(tmp_path).evaluations
    assert evaluations.G[:, 0].tolist() == [outputs[-1] for _, outputs in before]
    is_bare = [len(outputs) == 1 for _, outputs in before]
    assert np.isnan(evaluations.F[:, 0]).tolist() == is_bare and 0 < sum(is_bare) < len(before)
    result = mmoim.minimize(twins, BOX, constraints=lambda x: x[0], budget=60, directory=tmp_path)
    assert result.evaluations.X[: len(before)].tolist() == [x for x, _ in before]


def test_a_run_of_format_3_opens_with_its_other_outputs(tmp_path):
    result = mmoim.load(stored("run", tmp_path, version=3))
    assert list(result.problem.space.variables.values()) == [
        mmoim.Real(0, 1, step=0.1),
        mmoim.Real(0, 360, periodic=True),
        mmoim.Ordered([1, 2.2]),
        mmoim.Ordered(["S", "L"]),
    ]
    assert result.extras["file"] == [f"{design['size']}.msh" for design in result.designs]
    assert result.evaluations.extras["stress"] == (2 * result.evaluations.X[:, 0]).tolist()


def two_wells(x):
    return (x[0] ** 2 - 1) ** 2


def test_optima_of_format_3_open_unchanged_and_can_be_extended(tmp_path):
    before = rows(stored("run", tmp_path, "-optima", version=3))
    loaded = mmoim.load(tmp_path)
    assert loaded.X[:, 0] == pytest.approx([1], abs=1e-3) and loaded.n_evals == 150
    function = Counted(two_wells)
    result = mmoim.minimize(function, [(-2, 2)], objectives=1, budget=1000, directory=tmp_path)
    assert (result.n_evals, len(function.points)) == (1000, 850 + RECHECKED)
    assert rows(tmp_path)[:150] == before
    assert np.sort(result.X[:, 0]) == pytest.approx([-1, 1], abs=1e-6)


def test_sets_of_format_3_open_unchanged_and_can_be_extended(tmp_path):
    before = rows(stored("run", tmp_path, "-sets", version=3))
    loaded = mmoim.load(tmp_path)
    assert (len(loaded.X), len(loaded.sets)) == (20, 2)
    result = mmoim.minimize(twins, BOX, budget=2000, directory=tmp_path)
    assert result.n_evals == 2000 and len(result.sets) == 2
    assert rows(tmp_path)[:120] == before


def test_a_run_of_format_3_awaits_its_points_beside_an_outside_result(tmp_path):
    stored("run", tmp_path, "-awaited", version=3)
    with mmoim.Optimizer(bounds=BOX, directory=tmp_path) as optimizer:
        waiting = optimizer.pending
        assert (waiting.ids.tolist(), optimizer.n_evals) == ([4, 5, 7, 8], 4)
        optimizer.tell(waiting.ids, [twins(x) for x in waiting.X])
        assert optimizer.result().evaluations.X[6].tolist() == [0.5, 1]


def test_a_study_of_one_objective_opens(tmp_path):
    outcome = load_study(stored("study", tmp_path, "-niching"))
    assert outcome.values("peak_ratio", "F2", "mmoim-plus").tolist() == [0.6, 0.6]


def test_a_fit_of_format_4_opens_with_its_evidence_and_can_be_extended(tmp_path):
    before = rows(stored("run", tmp_path, version=4))
    first = mmoim.load(tmp_path)
    assert first.n_evals == 120 and len(first.sets) == 2
    assert first.sets[0].standard_errors == {"x1": pytest.approx(0.05, rel=1e-4)}
    misfit = Counted(lambda x: x**2 - np.array([0.9, 1.1]))
    more = mmoim.minimize(misfit, [(-2, 2)], residuals=True, budget=150, directory=tmp_path)
    assert (
        len(misfit.points) == 30 + RECHECKED
        and len(more.sets) == 2
        and rows(tmp_path)[:120] == before
    )


def test_a_decision_of_format_1_is_shown_and_not_paid_again(tmp_path):
    stored("decision", stored("run", tmp_path, "-sets", version=3))
    result, function = mmoim.load(tmp_path), Counted()
    assert "8 builds" in result.report(tmp_path / "report.html").read_text(encoding="utf-8")
    problem = mmoim.Problem(function, BOX)
    built = mmoim.robustness(problem, [[0.5, 1]], {"x1": 0}, samples=8, directory=tmp_path)
    assert built.mean.tolist() == [[0.25, 0.25]] and built.n_evals == 0


def test_a_noisy_run_of_format_4_opens_with_its_means_and_can_be_extended(tmp_path):
    before, result = rows(stored("run", tmp_path, "-noisy", version=4)), mmoim.load(tmp_path)
    draws = [outputs[0] for _, outputs in before[-12:]]
    assert result.F.tolist() == [[pytest.approx(np.mean(draws))]] and result.F_error.all()
    options = {"objectives": 1, "noisy": True, "budget": 100, "directory": tmp_path}
    rng = np.random.default_rng(0)
    assert mmoim.minimize(lambda x: rng.normal(x**2, 0.05), [(-1, 1)], **options).n_evals == 100
    assert rows(tmp_path)[:60] == before


def test_a_structured_run_of_format_4_opens_and_can_be_extended(tmp_path):
    before, result = rows(stored("run", tmp_path, "-structure", version=4)), mmoim.load(tmp_path)
    design = result.designs[0]
    assert sorted(design["tour"]) == list("abcde") and len(design["kit"]) == 2
    assert result.F[0, 0] == design["n"].sum() + sum(design["kit"])
    problem = mmoim.Problem(
        lambda design: design["n"].sum() + sum(design["kit"]),
        variables={
            "tour": mmoim.Permutation(list("abcde"), tour=True),
            "kit": mmoim.Subset(4, size=2),
            "n": mmoim.Integer(0, 3, shape=2),
        },
        objectives=1,
        interchangeable=["n"],
    )
    assert len(mmoim.minimize(problem, budget=720, directory=tmp_path).X) == 12
    assert rows(tmp_path)[:30] == before


def parabolas(d):
    return d["x"] ** 2, (d["x"] - 1) ** 2


def test_a_run_of_a_problem_file_opens_and_can_be_extended(tmp_path):
    before = rows(stored("run", tmp_path, "-file", version=4))
    problem = mmoim.Problem(parabolas, variables={"x": (-2, 2)}, objectives=["a", "b"], name="p")
    assert mmoim.minimize(problem, budget=30, directory=tmp_path).n_evals == 30
    assert rows(tmp_path)[:20] == before


def test_failures_in_a_decision_of_format_1_are_tried_again(tmp_path):
    stored("decision", stored("run", tmp_path, "-file", version=4), "-outage")
    problem = mmoim.Problem(parabolas, variables={"x": (-2, 2)}, objectives=["a", "b"], name="p")
    built = mmoim.robustness(problem, [[0.5]], {"x": 0.1}, samples=8, directory=tmp_path)
    assert (built.passing[0], built.n_evals) == (1, 3)


def test_a_run_of_format_5_and_its_decision_of_format_2_open(tmp_path):
    stored("decision", stored("run", tmp_path, version=5), version=2)
    assert "1 masked residual is left out" in repr(mmoim.load(tmp_path))
    data = np.ma.masked_invalid([0.9, np.nan, 1.1])
    problem = mmoim.Problem(
        lambda x: np.nan if x[0] > 1.05 else x**2 - data, [(-2, 2)], residuals=True
    )
    built = mmoim.robustness(problem, [[1.0]], {"x1": 0.1}, samples=8, directory=tmp_path)
    assert built.n_evals == 0 < built.passing[0] < 1
    assert mmoim.minimize(problem, budget=150, directory=tmp_path).n_evals == 150
