import random
import sys
from types import SimpleNamespace

import pytest

import mmoim
from mmoim.cli import main

# With Dask's own settings, an idle cluster takes a seventh of a core from all later tests.
QUIET_DASK = {
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.tick.interval": "1s",
    "distributed.comm.timeouts.connect": "5s",  # a killed worker may be asked for a result
    "distributed.worker.memory.monitor-interval": "1h",
    "distributed.worker.profile.enabled": False,
}


def pytest_collection_modifyitems(items):
    """The kernels' own tests come last, or two processes would compile the same ones at once."""
    items.sort(key=lambda item: item.path.parent.name == "kernels")


@pytest.fixture(autouse=True)
def repeatable_seeds(monkeypatch):
    """A run without a seed draws the same one each time the tests run."""
    draws = SimpleNamespace(randbelow=random.Random(0).randrange)
    monkeypatch.setattr("mmoim.run.settings.secrets", draws)


@pytest.fixture
def here(tmp_path, monkeypatch, capfd):
    """Run the command line in this process, which is quicker: (status, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["mmoim", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capfd.readouterr()

    return run


@pytest.fixture(scope="session")
def sym_part():
    return mmoim.minimize("SYM_PART_rotated", seed=1)


@pytest.fixture(scope="session")
def dask_cluster():
    import dask
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        dask.config.set(QUIET_DASK),
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client
