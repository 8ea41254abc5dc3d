import contextlib
import signal
import sqlite3
import subprocess
import sys

import pytest
from helpers import BOX, RECHECKED, Counted, assert_same, is_alive, twins, wait_for

import mmoim
from mmoim.algorithms import MMOIMPlus

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

SCRIPT = """
import os, sys, time, mmoim
def f(x):
    with open("calls", "a") as log:
        log.write(f"{os.getpid()} {x.tolist()}\\n")
    time.sleep(0.002)
    return (x[0] ** 2 + (abs(x[1]) - 1) ** 2, (x[0] - 1) ** 2 + (abs(x[1]) - 1) ** 2)
workers = int(sys.argv[1])
result = mmoim.minimize(f, [(-2, 2)] * 2, budget=900, seed=2, directory="run", workers=workers)
print(result.stop_reason)
"""


def calls(folder):
    return (folder / "calls").read_text().splitlines() if (folder / "calls").exists() else []


def callers(folder):
    return {int(line.split()[0]) for line in calls(folder)}


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("workers", [1, 2])
def test_three_kills_change_nothing(tmp_path, monkeypatch, workers):
    start = [sys.executable, "-c", SCRIPT, str(workers)]
    for count in (30, 350, 610):
        with subprocess.Popen(start, cwd=tmp_path) as process:
            wait_for(lambda count=count: len(calls(tmp_path)) >= count)
            process.kill()
        wait_for(lambda: not any(map(is_alive, callers(tmp_path))), 10)
        assert mmoim.load(tmp_path / "run").stop_reason == "running"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["-c", str(workers)])
    exec(SCRIPT, {"__name__": "__main__"})
    assert_same(mmoim.load(tmp_path / "run"), mmoim.minimize(twins, BOX, budget=900, seed=2))
    assert 900 <= len(calls(tmp_path)) <= 900 + 3 * (workers + RECHECKED)


@posix_only
def test_sigint_with_workers_returns_and_resumes(tmp_path):
    # A shell's background job ignores Ctrl-C, and so do its children.
    listening = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with subprocess.Popen(
        [sys.executable, "-c", listening + SCRIPT, "2"], cwd=tmp_path, stdout=subprocess.PIPE
    ) as process:
        wait_for(lambda: len(calls(tmp_path)) >= 100)
        process.send_signal(signal.SIGINT)
        assert process.communicate()[0] == b"interrupted\n"
    resumed = mmoim.minimize(twins, BOX, directory=tmp_path / "run")
    assert_same(resumed, mmoim.minimize(twins, BOX, budget=900, seed=2))


@pytest.mark.parametrize("algorithm", ["mmoim-plus", "mmoim", "mmo-clrpso", "hrea"])
def test_resuming_and_extending_repeat_nothing(tmp_path, algorithm):
    function = Counted(lambda x: twins(x) if x[0] < 1.7 else 1 / 0)
    options = {"algorithm": algorithm, "budget": 500, "size": 30, "seed": 1, "initial": [(0, 0)]}
    mmoim.minimize(
        function, BOX, directory=tmp_path, callback=lambda run: run.n_evals > 200, **options
    )
    resumed = mmoim.minimize(function, BOX, directory=tmp_path, **options)
    assert_same(resumed, mmoim.minimize(function.function, BOX, **options))
    assert_same(resumed, mmoim.minimize(function, BOX, directory=tmp_path))
    assert_same(resumed, mmoim.load(tmp_path))
    extended = mmoim.minimize(function, BOX, directory=tmp_path, budget=2500)
    assert (
        extended.n_evals
        == len(function.points) - 3 * RECHECKED
        == len(set(function.points))
        == 2500
    )
    assert_same(extended, mmoim.minimize(function, BOX, directory=tmp_path))
    assert mmoim.minimize(function, BOX, directory=tmp_path, budget=100).n_evals == 2500


def test_a_release_that_proposes_other_points_continues_from_all(tmp_path):
    class Later(MMOIMPlus):
        def ask(self):
            return 1 - super().ask()[::-1] * 0.99

    function = Counted()
    before = mmoim.minimize(
        function,
        BOX,
        budget=1000,
        seed=1,
        directory=tmp_path,
        callback=lambda run: run.n_evals > 900,
    )
    after = mmoim.minimize(function, BOX, algorithm=Later(), directory=tmp_path)
    assert after.n_evals == len(function.points) - RECHECKED == len(set(function.points)) == 1000
    assert len(set(map(tuple, after.X)) & set(map(tuple, before.X))) > len(after.X) / 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bounds": [(-2, 2), (-2, 3)]}, "different problem .*'high': 3"),
        ({"bounds": BOX * 2}, "different problem"),
        ({"constraints": sum}, "different problem"),
        ({"seed": 2}, "seed 1, not 2"),
        ({"algorithm": "mmoim"}, "algorithm mmoim-plus, not mmoim"),
    ],
)
def test_another_run_is_refused_untouched(tmp_path, change, message):
    mmoim.minimize(twins, BOX, budget=50, seed=1, directory=tmp_path)
    before = files(tmp_path)
    with pytest.raises(ValueError, match=message):
        mmoim.minimize(twins, **{"bounds": BOX, "directory": tmp_path, **change})
    assert files(tmp_path) == before


def test_a_live_run_is_refused(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", SCRIPT.replace("0.004", "600"), "1"], cwd=tmp_path
    ) as process:
        try:
            wait_for(lambda: calls(tmp_path))
            with pytest.raises(ValueError, match="in use by a live run"):
                mmoim.minimize(twins, BOX, directory=tmp_path / "run")
        finally:
            process.kill()


def test_newer_and_foreign_files_are_refused(tmp_path):
    mmoim.minimize(twins, BOX, budget=20, directory=tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "run.sqlite")) as connection:
        connection.execute("PRAGMA user_version = 99")
    with pytest.raises(ValueError, match=r"format 99.*Upgrade"):
        mmoim.minimize(twins, BOX, directory=tmp_path)
    (tmp_path / "run.sqlite").write_text("my notes " * 50)
    with pytest.raises(ValueError, match="not a database"):
        mmoim.minimize(twins, BOX, directory=tmp_path)
    assert (tmp_path / "run.sqlite").read_text() == "my notes " * 50


@posix_only
def test_a_full_disk_is_explained_and_loses_nothing(tmp_path):
    expected = mmoim.minimize(twins, BOX, budget=900, seed=2)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))"
    ended = subprocess.run(
        [sys.executable, "-c", limit + SCRIPT, "1"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "If the disk is full" in ended.stderr
    # The write that fails may be a result's, or that of the next points.
    assert 10 < len(calls(tmp_path)) - 1 <= mmoim.load(tmp_path / "run").n_evals
    assert_same(mmoim.minimize(twins, BOX, directory=tmp_path / "run"), expected)


def test_a_late_wrong_output_is_a_failure_also_just_after_resuming(tmp_path):
    def function(x):
        return None if abs(x[0] - 0.5) < 0.1 and abs(x[1] - 1) < 0.05 else twins(x)

    options = {"budget": 400, "seed": 1}
    whole = mmoim.minimize(function, BOX, **options)
    options |= {"directory": tmp_path, "callback": lambda run: True}
    while mmoim.minimize(function, BOX, **options).n_evals < 400:
        pass
    assert whole.n_failed > 0
    assert_same(mmoim.load(tmp_path), whole)


def test_functions_and_objects_as_categories(tmp_path):
    def problem():
        shapes = mmoim.Categorical([lambda x: x, lambda x: x * x, object()])
        return mmoim.Problem(lambda d: (d["x"], -d["x"]), variables={"x": (0, 1), "shape": shapes})

    first, second = problem(), problem()
    mmoim.minimize(first, budget=20, directory=tmp_path)
    assert mmoim.minimize(second, budget=30, directory=tmp_path).n_evals == 30


def test_a_study_refuses_the_directory_of_a_run(tmp_path):
    mmoim.minimize(twins, BOX, budget=20, directory=tmp_path)
    with pytest.raises(ValueError, match="holds a run"):
        mmoim.study.run_study("paper", tmp_path)
