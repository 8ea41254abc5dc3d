import multiprocessing
import os
import random
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numba
import numpy as np
import pytest
from helpers import BOX, cli, make_twins

import mmoim
from mmoim.evaluation.parcels import pack
from mmoim.files.code import load_object

twins = make_twins()


def test_a_crash_on_dask_does_not_fail_its_neighbours():
    from distributed import Client, LocalCluster

    def function(x):
        time.sleep(0.1 if x[0] > 1 else 0.5)
        return os._exit(1) if x[0] > 1 else x

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=3, scheduler_kwargs={"allowed_failures": 0}, **options
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        initial = [(2, 0), (0, 0), (0, 1)]
        result = mmoim.minimize(function, BOX, initial=initial, budget=3, executor=client)
    assert result.evaluations.errors == {0: "the worker process died (exit code 1)"}


def test_a_large_function_goes_to_dask_once(dask_cluster):
    data = np.random.default_rng(0).random(2_500_000)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = mmoim.minimize(lambda x: x * data[0], BOX, budget=16, executor=dask_cluster)
    assert result.n_failed == 0 and not [w for w in caught if "large graph" in str(w.message)]
    plugins = dask_cluster.run(lambda dask_worker: list(dask_worker.plugins))
    assert "mmoim" not in str(plugins)


def test_a_large_function_goes_to_each_process_of_an_executor_once():
    data, sent = np.random.default_rng(0).random(100_000), []

    class Watched(ProcessPoolExecutor):
        def submit(self, function, *arguments):
            sent.extend(len(a) for a in arguments if isinstance(a, bytes) and len(a) > 1000)
            return super().submit(function, *arguments)

    with Watched(1, multiprocessing.get_context("spawn")) as pool:
        assert mmoim.minimize(lambda x: x * data[0], BOX, budget=30, executor=pool).n_failed == 0
    assert len(sent) == 1


def test_an_executor_that_is_shut_down_raises_and_keeps_what_finished(tmp_path):
    pool = ThreadPoolExecutor(2)
    with pytest.raises(mmoim.EvaluationError, match="executor stopped"):
        mmoim.minimize(
            twins, BOX, executor=pool, directory=tmp_path, callback=lambda _: pool.shutdown()
        )
    assert mmoim.load(tmp_path).n_evals > 0

    pool, release = ThreadPoolExecutor(1), threading.Event()
    pool.submit(release.wait)
    threading.Timer(0.5, lambda: pool.shutdown(wait=False, cancel_futures=True)).start()
    with pytest.raises(mmoim.EvaluationError, match="executor stopped"):
        mmoim.minimize(twins, BOX, executor=pool)
    release.set()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_crash_is_noticed_while_a_forked_child_lives():
    def function(x):
        if not os.fork():
            time.sleep(10**6)
        os._exit(1)

    with pytest.raises(mmoim.EvaluationError, match="worker process died"):
        mmoim.minimize(function, BOX, budget=2, workers=2, give_up_after=2)


def test_workers_leave_in_good_order(tmp_path):
    class Logged:
        file = None

        def __call__(self, x):
            self.file = self.file or (tmp_path / "log").open("a")
            print(x[0], file=self.file)
            return x

    mmoim.minimize(Logged(), BOX, budget=40, workers=2)
    assert len((tmp_path / "log").read_text().split()) == 40


def test_copies_of_a_generator_draw_differently():
    rngs = np.random.default_rng(0), np.random.RandomState(0), random.Random(0)
    result = mmoim.minimize(lambda x: [rng.random() for rng in rngs], BOX, budget=60, workers=2)
    assert len(np.unique(result.evaluations.F)) == 3 * 60


MODEL = """
from concurrent.futures import ProcessPoolExecutor
import numba
@numba.njit(cache=True)
def core(x): return 1 - x
def part(x): return x
def f(design):
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(part, design["x"]).result(), core(design["x"])
"""


def test_a_model_file_is_importable(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "p.toml").write_text(
        'objective = "model.py:f"\nobjectives = 2\nvariables.x = [0, 1]'
    )
    for workers in (1, 2):
        ended = cli(
            "run", "p.toml", "--budget", 3, "--out", workers, "--workers", workers, cwd=tmp_path
        )
        assert ended.returncode == 0 and "failed" not in ended.stdout, ended.stderr
    assert cli("check", "p.toml", cwd=tmp_path).returncode == 0  # now from Numba's cache


def test_a_model_file_hides_no_other_module(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "random.py").write_text("import random\ndef f(): return random.Random(0).random()")
    assert load_object("random.py:f", tmp_path)() == random.Random(0).random()
    assert sys.modules["random"] is random


def test_a_models_neighbours_reach_a_machine_without_its_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    folder = tmp_path / "project"
    (folder / "parts_of_it").mkdir(parents=True)
    (folder / "parts_of_it" / "__init__.py").write_text("from late_one import TWO\nSIX = 3 * TWO")
    (folder / "late_one.py").write_text("TWO = 2")
    (folder / "private.py").write_text("SECRET = 1")
    (folder / "far_model.py").write_text(
        "def f():\n    import parts_of_it\n    return parts_of_it.SIX"
    )
    packed = pack(load_object("far_model.py:f", folder))
    folder.rename(tmp_path / "elsewhere")
    code = "import sys; from mmoim.evaluation.parcels import unpack as u; print(u(sys.stdin.buffer.read())())"  # noqa: E501
    assert subprocess.check_output([sys.executable, "-c", code], input=packed).strip() == b"6"
    assert b"SECRET" not in packed


def test_numba_still_compiles_a_generated_function():
    namespace = {}
    exec("def generated(a, b): return a, 1 - a + b", namespace)
    compiled = numba.njit(namespace["generated"])
    assert mmoim.minimize(lambda x: compiled(*x), BOX, budget=20).n_failed == 0
