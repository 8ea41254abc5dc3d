import numpy as np
import pytest
from helpers import for_the_scorecard
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.multi.omnitest import OmniTest
from pymoo.termination.default import DefaultMultiObjectiveTermination

import mmoim
from mmoim.indicators import igdf, igdx
from mmoim.integrations.pymoo import FromPymoo, PymooAlgorithm, PymooProblem
from mmoim.study import Study, run_study


class Mixed(ElementwiseProblem):
    def __init__(self):
        variables = {"x": Real(bounds=(0, 1)), "n": Integer(bounds=(0, 5)), "on": Binary()}
        variables["kind"] = Choice(options=["a", "b", "c"])
        super().__init__(vars=variables, n_obj=2, n_ieq_constr=1, n_eq_constr=1)

    def _evaluate(self, X, out):
        loss = (X["kind"] == "b") + (not X["on"])
        out["F"], out["G"], out["H"] = (
            [X["x"] + loss, 1 - X["x"] + loss],
            [X["x"] - 0.8],
            [X["n"] - 3],
        )


@pytest.mark.parametrize("name", ["bnh", *for_the_scorecard("OmniTest", "zdt1", "srn")])
def test_pymoo_problems_run_unchanged(name):
    problem = OmniTest(n_var=2) if name == "OmniTest" else get_problem(name)
    result = mmoim.minimize(problem, size=100, budget=12_000, seed=1)
    theirs = minimize(problem, NSGA2(100), ("n_eval", 12_000), seed=1)
    out = problem.evaluate(result.X, return_as_dictionary=True)
    assert (out["F"] == result.F).all() and (out.get("G", np.zeros(1)) <= 0).all()
    front = problem.pareto_front()
    assert igdf(result.F, front) < 2 * igdf(theirs.F, front)


def test_mixed_variables_with_both_kinds_of_constraint():
    ours = mmoim.minimize(Mixed(), budget=1500, size=40, seed=1).designs
    theirs = minimize(Mixed(), PymooAlgorithm(size=40), ("n_eval", 1500), seed=1).X
    for designs in (ours, theirs):
        assert {(d["n"], d["on"], d["kind"]) for d in designs} == {(3, True, "a"), (3, True, "c")}
        assert 0.75 < max(d["x"] for d in designs) <= 0.8


def test_local_sets_survive_into_pymoos_result():
    problem, generations = PymooProblem("MMF11"), []
    result = minimize(
        problem,
        PymooAlgorithm(size=100, tolerance=0.5),
        ("n_eval", 5050),
        seed=1,
        callback=lambda algorithm: generations.append(len(algorithm.pop)),
    )
    assert result.algorithm.evaluator.n_eval == 5050 and generations == [100] * 51
    assert igdx(result.X, problem.pareto_set()) < 0.02


@pytest.mark.parametrize("algorithm", ["mmoim-plus", "mmoim", "dn-nsga2"])
def test_terminations_history_and_seeds(algorithm, capsys):
    problem, ours = PymooProblem("MMF4"), PymooAlgorithm(algorithm, size=20)
    first, second = (
        minimize(problem, ours, ("n_gen", 8), seed=1, save_history=True, verbose=True) for _ in "ab"
    )
    assert (first.X == second.X).all() and "n_nds" in capsys.readouterr().out
    assert [step.n_gen for step in first.history] == list(range(1, 9))
    assert first.history[0].opt.get("F").tolist() != first.history[-1].opt.get("F").tolist()
    open_ended = minimize(
        problem, ours, DefaultMultiObjectiveTermination(n_max_gen=70, period=100), seed=1
    )
    assert open_ended.algorithm.n_gen > 70


def test_an_exhausted_space_ends_the_run():
    class Tiny(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = [x[0], -x[0] + x[1]]

    result = minimize(
        Tiny(n_var=2, n_obj=2, xl=0, xu=3, vtype=int), PymooAlgorithm(), ("n_eval", 500)
    )
    assert sorted(result.X.tolist()) == [[x, 0] for x in range(4)]


def test_pymoos_algorithms_enter_a_study(tmp_path):
    algorithms = [FromPymoo(NSGA2), FromPymoo("pymoo.algorithms.moo.sms:SMSEMOA")]
    outcome = run_study(Study(algorithms, ["MMF4"], 1, size=40, budget=1010), tmp_path, workers=1)
    assert outcome.algorithms == ["pymoo-NSGA2", "pymoo-SMSEMOA"] and not outcome.failures
    assert all(outcome.values("igdf", "MMF4", a)[0] < 0.03 for a in outcome.algorithms)


def test_pymoos_ask_and_tell_in_another_order():
    problem = PymooProblem("MMF4")
    algorithm = PymooAlgorithm(size=20).setup(problem, termination=("n_eval", 400), seed=1)
    while algorithm.has_next():
        infills = algorithm.evaluator.eval(problem, algorithm.ask())
        algorithm.tell(infills=infills[::-1])
    in_order = minimize(problem, PymooAlgorithm(size=20), ("n_eval", 400), seed=1)
    assert algorithm.result().X.tolist() == in_order.X.tolist()


@pytest.mark.parametrize(
    "name", ["rvea:RVEA", "gde3:GDE3", "nsga3:NSGA3", "sms:SMSEMOA", "spea2:SPEA2"]
)
@pytest.mark.parametrize("budget", [15, 410])
def test_other_algorithms_run_to_any_budget(name, budget):
    directions = {"ref_dirs": np.linspace((0, 1), (1, 0), 20)} if name[:3] in ("rve", "nsg") else {}
    algorithm = FromPymoo(f"pymoo.algorithms.moo.{name}", directions)
    result = mmoim.minimize("MMF1", algorithm=algorithm, size=20, budget=budget, seed=1)
    assert result.n_evals == budget and len(result.X)
    assert igdf(result.F, result.problem.pareto_front()) < (0.1 if budget > 400 else 1)


class Line(ElementwiseProblem):
    def _evaluate(self, x, out):
        out["F"] = [1.0 * x[0], 1.0 - x[0] + x[1]]


def test_a_parallel_runner_gets_many_points_at_once():
    sizes = []

    def runner(function, points):
        sizes.append(len(points))
        return list(map(function, points))

    mmoim.minimize(Line(n_var=2, n_obj=2, xl=0, xu=1, elementwise_runner=runner), budget=160)
    assert len(sizes) < 160 / 5 and sum(sizes) == 160


@pytest.mark.parametrize("kind", [{"vtype": bool}, {"vtype": np.bool_}])
def test_boolean_variables(kind):
    result = mmoim.minimize(Line(n_var=2, n_obj=2, xl=0, xu=1, **kind), budget=50)
    assert result.stop_reason == "exhausted" and result.n_evals == 4


def test_our_kinds_of_variable_in_pymoo():
    seen = []
    ours = mmoim.Problem(
        lambda x: seen.append(x) or (x[0], x[0] - x[1], x[0]),
        [
            mmoim.Real(0, 1, step=0.25),
            mmoim.Ordered([1, 2.2, 4.7]),
            mmoim.Real(0, 360, periodic=True),
        ],
        objectives={"a": "min", "b": "max"},
        constraints=[mmoim.Constraint("c", at_most=0.5)],
    )
    for algorithm in (NSGA2(20), PymooAlgorithm(size=20)):
        F = minimize(PymooProblem(ours), algorithm, ("n_eval", 300), seed=1).F
        assert set(map(tuple, F.tolist())) == {(0, 1), (0.25, 0.75), (0.5, 0.5)}
    assert not ours.space.invalid(np.array(seen)).any()
