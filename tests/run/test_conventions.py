"""The habits that users bring from other libraries, and answers at the edges."""

import multiprocessing
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import optuna
import pytest
from helpers import BOX, Counted, twins
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.problems import get_problem
from scipy.optimize import LinearConstraint, NonlinearConstraint

import mmoim
from mmoim import Constraint
from mmoim.integrations.optuna import MMOIMSampler


def small(function=twins, **options):
    return mmoim.minimize(function, BOX, **{"budget": 100, "seed": 1} | options)


def test_scipys_ways_to_stop_and_to_constrain():
    def stop(_):
        raise StopIteration

    assert small(callback=stop, constraints=None).stop_reason == "callback"
    assert small(constraints={"type": "INEQ", "fun": lambda x: x[1]}).X[:, 1].min() >= 0
    disc = NonlinearConstraint(lambda x: x @ x, 0, 1, keep_feasible=True)
    assert (small(constraints=disc).evaluations.X ** 2).sum(axis=1).max() <= 1


def test_a_constraint_that_cannot_be_kept_feasible_is_reported():
    never = NonlinearConstraint(lambda x: 2.0, 0, 1, keep_feasible=True)
    with pytest.warns(RuntimeWarning) as said:
        small(constraints=never, budget=10)
    assert any("keep_feasible could not hold g1 at 10" in str(w.message) for w in said)


def test_scipys_names_point_to_ours():
    with pytest.raises(TypeError, match=r"'x0'.*'initial'"):
        small(x0=[0, 0])
    for name, ours in (("x", "X"), ("fun", "F")):
        with pytest.raises(AttributeError, match=f"Use {ours}, which has a row"):
            getattr(small(), name)


@pytest.mark.parametrize(
    "limit",
    [
        LinearConstraint([1, 1], -np.inf, 0.6),
        NonlinearConstraint(sum, 0, 0.6),
        {"type": "ineq", "fun": lambda x: 0.6 - (x[0] + x[1])},
        Constraint("sum", at_most=0.6, function=lambda p: p["a"] + p["b"], cheap=True),
        Constraint("total", at_most=0.6),
    ],
)
def test_steps_that_add_up_to_a_limit_meet_it(limit):
    problem = mmoim.Problem(
        lambda p: {"yield": p["a"] * p["b"] ** 2, "total": p["a"] + p["b"]},
        variables=dict.fromkeys("ab", mmoim.Real(0, 1, step=0.1)),
        objectives={"yield": "max"},
        constraints=limit,
    )
    result = mmoim.minimize(problem, seed=1)
    assert result.designs[0] == {"a": 0.2, "b": 0.4} and result.stop_reason == "exhausted"


@pytest.mark.parametrize("seed", range(4))
def test_a_single_solution_is_from_the_best_set(seed):
    result = small(
        lambda x: np.add(twins(x), 0.2 * (x[1] < 0)), budget=1000, size=1, tolerance=0.5, seed=seed
    )
    assert result.X[0, 1] > 0


def test_a_range_passes_over_text_among_the_numbers():
    def model(x):
        return {"f1": x[0], "f2": -x[0], "stress": "n/a" if x[0] < 0 else x[0]}

    result = small(model, objectives=2, budget=300)
    (found,) = result.alternatives([0, 0], where={"stress": (0.5, None)}, within=1)
    assert 0.5 <= found.extras["stress"] < 0.8
    assert result.alternatives(where={"stress": "n/a"}, within=1).X[0, 0] < 0


@pytest.mark.parametrize("batch", [False, True])
@pytest.mark.parametrize("options", [{"algorithm": "mmoim-gp"}, {"tolerance": {"f7": 1}}])
def test_a_refusal_comes_with_the_first_result(options, batch):
    counts = []

    def six(x):
        counts.append(len(x) if batch else 1)
        return np.repeat(x, 3, axis=-1)

    with pytest.raises(ValueError, match=r"up to 5 objectives|unknown objective 'f7'"):
        small(six, batch=batch, **options)
    assert sum(counts) == 1


def test_a_space_that_a_cheap_constraint_exhausts_ends_at_once():
    calls = Counted(lambda p: p["a"] + p["b"])
    limit = Constraint("sum", at_most=2, function=calls, cheap=True)
    variables = dict.fromkeys("ab", mmoim.Integer(0, 9))
    problem = mmoim.Problem(lambda p: -p["a"], variables=variables, objectives=1, constraints=limit)
    result = mmoim.minimize(problem, seed=1)
    assert (result.stop_reason, result.n_evals) == ("exhausted", 6) and len(calls.points) < 20_000


def noisy(x):
    time.sleep(0.01)
    return {"f1": x[0], "f2": -x[0], "noise": np.random.normal()}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_draw_different_numbers():
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        result = small(noisy, objectives=2, budget=20, executor=pool)
    assert len(set(result.evaluations.extras["noise"])) == 20


def test_dasks_executor_keeps_its_options(dask_cluster):
    from distributed import get_worker

    def model(x):
        return {"f1": x[0], "f2": -x[0], "worker": get_worker().address}

    chosen = min(dask_cluster.nthreads())
    result = small(
        model, objectives=2, budget=20, executor=dask_cluster.get_executor(workers=[chosen])
    )
    assert set(result.evaluations.extras["worker"]) == {chosen}


def test_a_worker_whose_parent_is_gone_leaves_quietly():
    code = "from mmoim.evaluation.processes import serve; serve()"
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", code], start_new_session=True, **pipes) as worker:
        worker.stdin.close()
        worker.stdout.close()
        assert worker.stderr.read() == b""


def test_pymoos_constraint_wrappers():
    source = ConstraintsAsPenalty(get_problem("g6"))
    known = mmoim.minimize(source, budget=20, seed=1).evaluations
    assert pytest.approx(Evaluator().eval(source, Population.new(X=known.X)).get("F")) == known.F


def test_very_wide_and_very_fine_ranges_of_optuna():
    def objective(trial):
        seed = trial.suggest_int("seed", 0, 2**63 - 1)
        return seed / 2**63, trial.suggest_float("x", 0, 1000, step=1e-7)

    study = optuna.create_study(directions=["minimize"] * 2, sampler=MMOIMSampler(seed=1))
    study.optimize(objective, n_trials=30)
    assert len({t.params["seed"] for t in study.trials if t.values}) > 20
