"""`refine` and `robustness`, beside closed forms, SciPy and a plain Monte Carlo."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import BOX, RECHECKED, Counted, twins
from scipy import stats
from scipy.optimize import brentq

import mmoim
from mmoim import Constraint, Problem
from mmoim.analysis.survey import survey_of


@pytest.fixture(scope="module")
def result():
    return mmoim.minimize(twins, BOX, budget=1500, seed=1)


def rod(design):
    width, height = design["width"], design["height"]
    return {"mass": width * height, "sag": 1 / (width * height**3), "slender": height / width}


def rod_problem(function=rod):
    return Problem(
        function,
        variables={"width": (0.2, 3), "height": (0.2, 3)},
        objectives=["mass", "sag"],
        constraints=[Constraint("slender", at_most=2)],
    )


@pytest.fixture(scope="module")
def rods():
    return mmoim.minimize(rod_problem(), budget=1500, seed=1)


@pytest.mark.parametrize("target", [{"f1": 0.09}, [0.09, 0.49], [0.19, 0.59]])
def test_each_set_gets_its_design_at_exactly_the_target(result, target):
    refined = mmoim.refine(result, target)
    assert np.array(sorted(refined.X.tolist(), key=lambda x: x[1])) == pytest.approx(
        np.array([[0.3, -1], [0.3, 1]]), abs=2e-4
    )
    assert f"took {refined.n_evals} evaluations" in repr(refined) and result.n_evals == 1500


def test_all_four_designs_of_a_smooth_model():
    problem = mmoim.get_problem("Smooth_D8_M2_1")
    sets = problem.pareto_set().reshape(4, -1, 8)
    truth = sets[:, sets.shape[1] // 3]
    refined = mmoim.refine(mmoim.minimize(problem, seed=1), {"f1": problem.evaluate(truth[0])[0]})
    errors = abs(refined.X[:, np.newaxis] - truth).max(axis=2).min(axis=0)
    assert errors.max() < 1e-4 * np.ptp(problem.bounds[0])


def test_a_target_that_a_set_cannot_reach_is_named(rods):
    refined = mmoim.refine(rods, {"sag": 1e-4})
    assert not len(refined) and "cannot reach the target: it gets to sag = 0.01235" in repr(refined)


def test_margins_keep_three_deviations_and_show_their_cost(rods):
    errors = {"width": "2%", "height": "2%"}
    (nominal,), (safe,) = (mmoim.refine(rods, {"sag": 0.5}, errors=e) for e in (None, errors))
    assert pytest.approx([2 * 0.0625**0.25, 0.5]) == nominal.F and nominal.held_by == {"slender": 2}
    ratio = brentq(lambda r: r * (1 + 3 * 0.02 * 2**0.5) - 2, 1, 2)
    assert safe.design["height"] / safe.design["width"] == pytest.approx(ratio, rel=2e-3)
    assert safe.F[1] == pytest.approx(0.5)  # the target gets no margin
    assert safe.margin_cost == {"mass": pytest.approx(safe.F[0] - nominal.F[0])}
    passing = mmoim.robustness(rods.problem, [nominal, safe], errors).passing
    assert passing[0] == pytest.approx(0.5, abs=0.02) and passing[1] > 0.99


def test_a_set_that_is_behind_at_the_target_says_so():
    def lopsided(x):
        return np.add(twins(x), 0.1 * (x[1] < 0))

    result = mmoim.minimize(lopsided, BOX, budget=2000, tolerance=0.3, seed=1)
    best, other = mmoim.refine(result, {"f1": 0.35})
    assert not best.behind and other.behind["f2"] == pytest.approx(0.35 - best.F[1], abs=0.02)


def test_robustness_has_the_closed_form_of_a_linear_model():
    problem = Problem(
        lambda x: (3 * x[0] + x[1], x[0] - 2 * x[1]),
        [(0, 1), (0, 1)],
        objectives=1,
        constraints=[Constraint("g", at_most=0.1)],
    )
    built = mmoim.robustness(problem, [[0, 0], [0.5, 0.3]], {"x1": 0.1, "x2": 0.05})
    assert built.mean[:, 0] == pytest.approx([0, 1.8], abs=2e-3)  # builds cross the bounds
    assert built.std[:, 0] == pytest.approx(np.hypot(0.3, 0.05), rel=0.01)
    exact = stats.norm.cdf([0.1, 0.2], scale=np.hypot(0.1, 0.1))
    assert built.passing == pytest.approx(exact, abs=0.015)
    assert built.influence[0] == pytest.approx({"x1": 0.5, "x2": 0.5}, abs=0.03)
    assert np.ptp(built.F[1] - built.F[0]) < 1e-12  # the same errors for all


def test_robustness_agrees_with_a_plain_monte_carlo(tmp_path):
    def fragile(design):
        if design["width"] < 0.52:
            raise ValueError("too thin")
        return rod(design)

    errors = {"width": stats.uniform(-0.1, 0.2), "height": "5%"}
    built = mmoim.robustness(rod_problem(fragile), {"width": 0.6, "height": 1.1}, errors)
    rng = np.random.default_rng(1)
    width, height = rng.uniform(0.5, 0.7, 10**5), rng.normal(1.1, 0.055, 10**5)
    assert built.interval[0, 0] < np.mean((width >= 0.52) & (height <= 2 * width))
    assert built.interval[0, 1] > np.mean((width >= 0.52) & (height <= 2 * width))
    assert "too thin" in repr(built) and "refused by the model  10%" in repr(built)
    assert len(built.plot(tmp_path / "builds.png").axes) == 3


def test_nothing_is_paid_twice_and_the_run_is_untouched(tmp_path):
    problem, errors = rod_problem(function := Counted(rod)), {"width": 0.01}
    run = mmoim.minimize(problem, budget=600, seed=1, directory=tmp_path)
    with ThreadPoolExecutor(2) as executor:
        refined = mmoim.refine(run, {"sag": 0.5}, errors=errors, executor=executor)
    built = mmoim.robustness(problem, refined, errors, samples=32)
    assert len(function.points) == 600 + refined.n_evals + 32 + 3 * RECHECKED
    loaded = mmoim.load(tmp_path)
    assert loaded.n_evals == 600 and loaded.X.tolist() == run.X.tolist()
    again = mmoim.refine(loaded, {"sag": 0.5}, errors=errors, problem=problem)
    more = mmoim.robustness(problem, again, errors, samples=64)
    assert (again.n_evals, more.n_evals) == (0, 32) and again.X.tolist() == refined.X.tolist()
    assert more.F[:, :32].tolist() == built.F.tolist()
    assert "64 builds" in mmoim.load(tmp_path).report(tmp_path / "r.html").read_text("utf-8")
    with pytest.raises(ValueError, match="Pass its Problem as problem="):
        mmoim.refine(loaded)


def test_failures_and_a_small_budget_are_owned_up_to(result):
    def patchy(x):
        return twins(x) if x[1] > 0 or x.tolist() in result.X.tolist() else 1 / 0

    refined = mmoim.refine(result, {"f1": 0.09}, problem=patchy)
    assert refined.X[0] == pytest.approx([0.3, 1], abs=1e-5) and "failed" in refined.notes[-1]
    short = mmoim.refine(result, {"f1": 0.09}, budget=8)
    assert short.n_evals <= 8 and "larger budget" in short.notes[0]


@pytest.mark.parametrize(
    ("errors", "words"),
    [
        ({}, "needs an entry"),
        ({"widht": 1}, "width"),
        ({"width": -1}, "error of 'width'"),
        ({"width": "2 mm"}, "error of 'width'"),
        ({"width": stats.cauchy()}, "finite deviation"),
    ],
)
def test_bad_errors_are_refused_before_anything_is_paid(errors, words):
    with pytest.raises((TypeError, ValueError), match=words):
        mmoim.robustness(rod_problem(function := Counted(rod)), [[1, 1]], errors)
    assert not function.points


def test_alternatives_print_whole_and_go_to_a_file(tmp_path):
    result = mmoim.minimize("Smooth_D8_M2_1", budget=3000, seed=1)
    offered = result.alternatives()
    assert all(f"\n  x{j} " in repr(offered) for j in range(1, 9))
    header, *rows = csv.reader(offered.to_csv(tmp_path / "a.csv").read_text().splitlines())
    assert header == result.columns()
    assert np.array(rows, dtype=float)[:, :8].tolist() == offered.X.tolist()


def test_the_command_refines_builds_and_reports(here, tmp_path):
    here("init")
    with (tmp_path / "problem.toml").open("a") as file:
        file.write('[errors]\nlength = 0.01\nthickness = "2%"\n')
    status, _, said = here("choose", "problem.toml")
    assert status == 2 and "holds no run" in said
    here("run", "problem.toml", "--budget", 2000)
    status, printed, _ = here(
        "choose", "problem.toml", "--at", "mass=9.3", "--samples", 64, "--json"
    )
    chosen = json.loads(printed)
    assert status == 0 and len(chosen["nominal"]["designs"]) >= 3
    nominal, safe = (chosen[stage]["designs"][0] for stage in ("nominal", "with_margins"))
    assert nominal["objectives"]["mass"] == pytest.approx(9.3)
    assert nominal["passing"] < 0.7 and safe["passing"] > 0.98
    printed = here("choose", "problem.toml", "--at", "mass=9.3", "--samples", 64)[1]
    assert printed.count("This took 0 evaluations") == 4
    page = (tmp_path / "runs" / "problem" / "report.html").read_text("utf-8")
    assert "<h2>Robustness, with margins</h2>" in page
    for mistake, words in [("mass", "such as sag=2"), ("mas=2", "mass")]:
        status, _, said = here("choose", "problem.toml", "--at", mistake)
        assert status == 2 and words in said


def test_designs_that_need_no_margin_are_printed_once(here, tmp_path):
    (tmp_path / "model.py").write_text(
        "def f(d):\n    return {'a': d['x'] ** 2, 'b': (d['x'] - 1) ** 2, 'slack': d['x']}\n"
    )
    (tmp_path / "problem.toml").write_text(
        'objective = "model.py:f"\nvariables.x = [-2, 2]\nobjectives = { a = "min", b = "min" }\n'
        "constraints.slack.at_most = 1.5\nerrors.x = 0.01\n"
    )
    here("run", "problem.toml", "--budget", 500, "--seed", 1)
    printed = here("choose", "problem.toml", "--at", "a=0.25", "--samples", 64)[1]
    assert printed.count("refined design") == printed.count("builds of each") == 1
    assert "with margins" in printed
    chosen = json.loads(
        here("choose", "problem.toml", "--at", "a=0.25", "--samples", 64, "--json")[1]
    )
    (design,) = chosen["with_margins"]["designs"]
    assert design["constraints"]["slack"] == pytest.approx(0.5, abs=1e-4)
    assert design["mean"] == pytest.approx({"a": 0.25, "b": 0.25}, abs=0.01)

    picture = tmp_path / "runs" / "problem" / "robustness.png"
    assert picture.exists()
    assert "cannot reach" in here("choose", "problem.toml", "--at", "a=-1")[1]
    assert not picture.exists()


def test_two_designs_of_one_set_are_told_apart(rods):
    designs = [rods.alternatives({"sag": sag})[0] for sag in (0.5, 1)]
    printed = repr(mmoim.robustness(rod_problem(), designs, {"width": "2%"}, samples=64))
    assert "design 1 (set 1)" in printed and "design 2 (set 1)" in printed


def bracket(design):
    """It carries a motor, and may be tuned below its resonance or above."""
    width, height = design["width"], design["height"]
    stiffness, speed = 6.5625 * width * height**3, 100 * np.pi
    swing = 4e4 / np.hypot(stiffness - 5 * speed**2, 0.06 * np.sqrt(5 * stiffness) * speed)
    stress = 1200 * (49.05 + stiffness * swing / 1e3) / (width * height**2)
    return {"mass": 1.57e-3 * width * height, "swing": swing, "stress": stress}


@pytest.mark.parametrize("seed", [1, 2])
def test_each_design_stays_on_its_own_side_of_a_resonance(seed):
    problem = mmoim.Problem(
        bracket,
        variables={"width": (10, 60), "height": (3, 45)},
        objectives=["mass", "swing"],
        constraints=[mmoim.Constraint("stress", at_most=120)],
    )
    result = mmoim.minimize(problem, budget=3000, seed=seed)
    is_traced = [finding is not None for finding in survey_of(result).findings]
    assert len(result.sets) == 2 and result.labels[is_traced].all()
    soft, stiff = refined = mmoim.refine(result, {"swing": 0.09})
    assert refined.X[:, 1] == pytest.approx([7.148, 24.25], abs=0.01)  # by a fine grid
    assert (stiff.set, soft.set) == (1, 2) and "Set 2 does better than" in refined.notes[0]
    only = mmoim.refine(result, [0.7, 0.008])
    assert [one.set for one in only] == [1] and "Set 2 cannot reach" in repr(only)
