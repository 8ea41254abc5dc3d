import random
from types import SimpleNamespace

import pytest

import mmoim


@pytest.fixture(autouse=True)
def repeatable_seeds(monkeypatch):
    """A run without a seed draws the same one each time the tests run."""
    draws = SimpleNamespace(randbelow=random.Random(0).randrange)
    monkeypatch.setattr("mmoim.run.settings.secrets", draws)


@pytest.fixture(scope="session")
def sym_part():
    return mmoim.minimize("SYM_PART_rotated", seed=1)


@pytest.fixture(scope="session")
def dask_cluster():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client
