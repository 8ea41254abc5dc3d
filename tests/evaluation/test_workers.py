import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import psutil
import pytest
from helpers import BOX, Counted, assert_same, is_alive, make_twins, wait_for

import mmoim

twins = make_twins()
OPTIONS = {"budget": 200, "seed": 4}


def flaky():
    function = make_twins()
    return lambda x: function(x) if x[0] > -1.5 else 1 / 0


@pytest.fixture(scope="module")
def serial():
    return mmoim.minimize(flaky(), BOX, **OPTIONS)


def test_workers_and_executors_give_the_serial_result(serial):
    assert serial.n_failed > 0
    assert_same(serial, mmoim.minimize(flaky(), BOX, workers=2, **OPTIONS))
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert_same(serial, mmoim.minimize(flaky(), BOX, executor=threads, **OPTIONS))
        assert_same(serial, mmoim.minimize(flaky(), BOX, executor=pool, **OPTIONS))


@pytest.mark.parametrize("workers", [1, 2])
def test_one_bad_point_does_not_fail_its_batch(serial, workers):
    function = flaky()
    assert_same(
        serial,
        mmoim.minimize(
            lambda X: np.array([function(x) for x in X]),
            BOX,
            batch=True,
            workers=workers,
            **OPTIONS,
        ),
    )


def test_dask_gives_the_serial_result_although_a_worker_is_killed(serial, dask_cluster):
    killed = []

    def kill_once(run):
        if run.n_evals > 60 and not killed:
            killed.append(psutil.Process(next(iter(dask_cluster.run(os.getpid).values()))))
            threading.Timer(0.02, killed[0].kill).start()

    assert_same(
        serial, mmoim.minimize(flaky(), BOX, executor=dask_cluster, callback=kill_once, **OPTIONS)
    )
    assert not is_alive(killed[0].pid)


def test_a_script_without_a_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import mmoim\nshift = 1\n"
        "f = lambda x: print('noise') or (x[0] ** 2, (x[0] - shift) ** 2)\n"
        "print(mmoim.minimize(f, [(-2, 2)], budget=30, workers=2).n_evals)"
    )
    assert subprocess.run([sys.executable, script], capture_output=True, text=True).stdout == "30\n"


def test_sets_are_found_beside_a_failing_fifth_of_the_space():
    def function(x):
        if x[0] < -1.6:
            raise RuntimeError("mesh did not converge")
        return (np.nan, 0) if x[0] < -1.4 else (np.inf, 0) if x[0] < -1.2 else twins(x)

    result = mmoim.minimize(function, BOX, budget=4000, size=60, seed=1)
    assert [s.is_global for s in result.sets] == [True, True]
    errors = result.evaluations.errors
    assert list(errors) == np.flatnonzero(result.evaluations.X[:, 0] < -1.2).tolist()
    assert set(errors.values()) == {
        "RuntimeError: mesh did not converge",
        "the objective returned NaN",
        "the objective returned infinity",
    }
    assert result.n_failed == len(errors)


def test_hangs_and_deaths_are_failures_and_leave_no_process(tmp_path):
    function = make_twins()

    def dangerous(x):
        (tmp_path / str(os.getpid())).touch()
        if x[0] < -1.7:
            child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
            (tmp_path / str(child.pid)).touch()
            if x[1] > 0:
                os._exit(3)
            time.sleep(600)
        return function(x)

    initial = [(-2, -1), (-2, 1)]
    result = mmoim.minimize(
        dangerous, BOX, initial=initial, workers=2, timeout=1.5, budget=40, seed=1
    )
    assert result.n_evals == 40
    assert set(result.evaluations.errors.values()) == {
        "timed out after 1.5 s",
        "the worker process died (exit code 3)",
    }
    wait_for(lambda: not any(is_alive(int(path.name)) for path in tmp_path.iterdir()), 10)


def test_a_time_out_works_on_an_executor():
    with ThreadPoolExecutor(2) as threads:
        result = mmoim.minimize(
            lambda x: time.sleep(600 * x[0]) or x,
            BOX,
            initial=[(0, 0), (1, 1)],
            budget=2,
            executor=threads,
            timeout=1,
        )
    assert result.evaluations.errors == {1: "timed out after 1 s"}


def test_retries():
    function = Counted(lambda x: twins(x) if function.points.count(tuple(x)) > 2 else 1 / 0)
    result = mmoim.minimize(function, BOX, budget=30, retries=2)
    assert (result.n_evals, result.n_failed, len(function.points)) == (30, 0, 90)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_broken_objective_stops_early_with_its_own_error(workers, tmp_path):
    with pytest.raises(
        mmoim.EvaluationError, match=r"(?s)first 20 .*in <lambda>.*KeyError: 'mass'"
    ):
        mmoim.minimize(lambda x: {}["mass"], BOX, workers=workers, directory=tmp_path, **OPTIONS)
    mended = mmoim.minimize(twins, BOX, directory=tmp_path)
    assert_same(mended, mmoim.minimize(twins, BOX, **OPTIONS))


def test_a_function_that_cannot_be_sent_is_named():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent to a worker"):
        mmoim.minimize(lambda x: lock and x, BOX, workers=2)


def test_a_broken_executor_is_reported():
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.raises(mmoim.EvaluationError, match="executor stopped"),
    ):
        mmoim.minimize(lambda x: os._exit(1), BOX, executor=pool)
