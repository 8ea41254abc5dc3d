import contextlib
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path, PureWindowsPath

import pytest
from helpers import BOX, ROOT, assert_same, twins
from scipy.optimize import LinearConstraint, NonlinearConstraint

import mmoim
from mmoim.storage.database import sqlite_uri

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="tests Linux's locks and users")


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_run_with_a_hot_journal_loads_untouched_and_resumes(tmp_path):
    mmoim.minimize(twins, BOX, budget=200, seed=1, directory=tmp_path, callback=lambda run: True)
    before = mmoim.load(tmp_path).n_evals
    killed_in_a_change = (
        "import os, sqlite3, sys; db = sqlite3.connect(sys.argv[1]);"
        "db.execute('PRAGMA cache_size = 1');"
        "db.execute('UPDATE evaluations SET outputs = zeroblob(9000)'); os._exit(9)"
    )
    python(killed_in_a_change, tmp_path / "run.sqlite")
    assert mmoim.load(tmp_path).n_evals == before and (tmp_path / "run.sqlite-journal").exists()
    resumed = mmoim.minimize(twins, BOX, directory=tmp_path)
    assert_same(resumed, mmoim.minimize(twins, BOX, budget=200, seed=1))


@linux_only
def test_a_backup_lets_in_neither_a_writer_nor_a_viewer_that_would_delete_the_log(tmp_path):
    live = tmp_path / "live"
    with mmoim.Optimizer(bounds=BOX, budget=100, directory=live) as optimizer:
        batch = optimizer.ask(4)
        shutil.copytree(live, tmp_path / "backup")
        second = "import mmoim, sys; mmoim.Optimizer(bounds=[(-2, 2)] * 2, directory=sys.argv[1])"
        assert "in use by a live run" in python(second, live).stderr
        viewer = "import sqlite3, sys; d = sqlite3.connect(sys.argv[1]); d.execute('SELECT * FROM meta'); d.close()"  # noqa: E501
        python(viewer, live / "run.sqlite")
        optimizer.tell(batch, batch.X)
        shutil.copytree(live, tmp_path / "as if killed")
    assert mmoim.load(tmp_path / "as if killed").n_evals == 4
    assert sorted(path.name for path in live.iterdir()) == ["run.lock", "run.sqlite"]


@linux_only
def test_a_run_that_a_viewer_had_open_loads_from_a_read_only_folder():
    with tempfile.TemporaryDirectory() as name:
        with mmoim.Optimizer(bounds=BOX, budget=20, directory=name) as optimizer:
            optimizer.tell(batch := optimizer.ask(4), batch.X)
            optimizer.result()
            viewer = sqlite3.connect(Path(name, "run.sqlite"))
            viewer.execute("SELECT * FROM evaluations").fetchall()
        viewer.close()
        for path in [*Path(name).iterdir(), Path(name)]:
            path.chmod(0o555)
        load, user = mmoim.load, os.geteuid()
        os.seteuid(user or 65534)  # root may write anywhere
        try:
            assert load(name).n_evals == 4
        finally:
            os.seteuid(user)
            Path(name).chmod(0o755)


def test_a_network_share_gives_a_uri_without_a_host():
    share, drive = PureWindowsPath(r"\\server\a b\run.sqlite"), PureWindowsPath(r"C:\run.sqlite")
    assert sqlite_uri(share, "ro") == "file:////server/a%20b/run.sqlite?mode=ro"
    assert sqlite_uri(drive, "rwc") == "file:///C:/run.sqlite?mode=rwc"


@pytest.mark.parametrize("is_older", [False, True])
@pytest.mark.parametrize(
    "limit",
    [
        lambda low: LinearConstraint([1, 0], low, 2),
        lambda low: NonlinearConstraint(lambda x: x[0], low, 2),
        lambda low: {"type": "ineq", "fun": lambda x, a: x[0] - a, "args": (low,)},
    ],
)
def test_changed_scipy_limits_are_refused_on_resuming(tmp_path, limit, is_older):
    options = {"budget": 200, "seed": 1}
    first = mmoim.minimize(twins, BOX, constraints=limit(0.2), directory=tmp_path, **options)
    if is_older:
        with contextlib.closing(sqlite3.connect(tmp_path / "run.sqlite")) as db, db:
            db.execute("DELETE FROM meta WHERE key = 'fingerprints'")
    with pytest.raises(ValueError, match="limits of constraint 'g1' have changed"):
        mmoim.minimize(twins, BOX, constraints=limit(0.6), directory=tmp_path)
    assert mmoim.minimize(twins, BOX, constraints=limit(0.2), directory=tmp_path).n_evals == 200
    for initial in (first, first.to_csv(tmp_path / "first.csv")):
        again = mmoim.minimize(twins, BOX, constraints=limit(0.6), initial=initial, **options)
        assert again.X[:, 0].min() >= 0.6


@linux_only
def test_a_short_soak():
    script = ROOT / "benchmarks" / "users" / "soak.py"
    subprocess.run([sys.executable, script, "--kills", "6"], check=True)
