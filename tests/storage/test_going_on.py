"""Runs that outlive the process, and the algorithm, that made them."""

import sqlite3

import numpy as np
import pytest
from helpers import BOX, twins

import mmoim
from mmoim.algorithms import MMOIMPlus
from mmoim.version import __version__

SQUARE = [(-5, 5)] * 2


def system(x):
    return np.array([x[0] ** 2 + x[1] - 11, x[0] + x[1] ** 2 - 7])


def query(folder, statement):
    with sqlite3.connect(folder / "run.sqlite") as connection:
        rows = connection.execute(statement).fetchall()
    connection.close()
    return rows


def change_the_search(monkeypatch):
    ask = MMOIMPlus.ask
    monkeypatch.setattr(MMOIMPlus, "ask", lambda self: ask(self)[::-1].copy())


def test_asking_across_days_is_asking_in_one_sitting(tmp_path):
    def day(optimizer, number):
        """Some results are in, and the rest come another day."""
        late = optimizer.pending
        optimizer.tell(late.ids[: 3 + number % 4], [system(x) for x in late.X[: 3 + number % 4]])
        return optimizer.ask(2 + number % 5).X

    options = {"residuals": True, "budget": 500, "seed": 1}
    with mmoim.Optimizer(None, SQUARE, **options) as steady:
        for number in range(40):
            with mmoim.Optimizer(None, SQUARE, directory=tmp_path, **options) as reopened:
                assert np.array_equal(day(reopened, number), day(steady, number))
        assert steady.result().F.min() < 1e-16


def test_a_finished_run_keeps_its_answer_until_its_settings_change(tmp_path, monkeypatch):
    options = {"budget": 1500, "size": 30, "seed": 1, "directory": tmp_path}
    first = mmoim.minimize(twins, BOX, **options)
    change_the_search(monkeypatch)
    monkeypatch.setattr(MMOIMPlus, "solutions", lambda self: np.arange(5))
    assert np.array_equal(mmoim.minimize(twins, BOX, **options).X, first.X)
    assert len(mmoim.minimize(twins, BOX, **options | {"size": 20}).X) == 5


def test_another_search_goes_on_from_what_was_learnt(tmp_path, monkeypatch):
    options = {"residuals": True, "seed": 1, "directory": tmp_path}
    first = mmoim.minimize(system, SQUARE, budget=1200, **options)
    change_the_search(monkeypatch)
    more = mmoim.minimize(system, SQUARE, budget=1210, **options)
    assert repr(more).startswith("4 roots") and np.array_equal(more.X, first.X)
    assert more._evidence.n_starts == first._evidence.n_starts > 0
    assert query(tmp_path, "SELECT value FROM meta WHERE key = 'releases'") == [
        (f'["{__version__}"]',)
    ]


def test_residuals_are_stored_only_while_they_serve_to_resume(tmp_path):
    options = {"residuals": True, "budget": 600, "seed": 1}
    stored = "SELECT count(residuals) FROM evaluations"
    part = mmoim.minimize(
        system, SQUARE, directory=tmp_path, callback=lambda run: run.n_evals > 200, **options
    )
    assert query(tmp_path, stored) == [(part.n_evals,)]
    resumed, whole = (
        mmoim.minimize(system, SQUARE, directory=d, **options) for d in (tmp_path, None)
    )
    assert np.array_equal(resumed.evaluations.X, whole.evaluations.X)
    assert query(tmp_path, stored) == [(0,)] and repr(mmoim.load(tmp_path)) == repr(whole)


def test_a_run_with_data_of_a_later_kind_asks_for_an_upgrade(tmp_path):
    mmoim.minimize(twins, BOX, budget=20, directory=tmp_path)
    query(tmp_path, """REPLACE INTO meta VALUES ('needs', '["graphs"]')""")
    with pytest.raises(ValueError, match=r"uses graphs, .* Upgrade mmoim"):
        mmoim.load(tmp_path)
