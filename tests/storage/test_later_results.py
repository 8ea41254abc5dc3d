"""What `initial` brings to a recorded run is used, or the user is told why not."""

import numpy as np
import pytest
from helpers import BOX, Counted, assert_same, twins

import mmoim


@pytest.fixture
def run(tmp_path):
    def again(initial=None, budget=60, function=twins):
        options = {"seed": 1, "directory": tmp_path, "objectives": 2}
        return mmoim.minimize(function, BOX, budget=budget, initial=initial, **options)

    return again


def test_a_corrected_value_replaces_the_typo(run, tmp_path):
    assert run(([[0.5, 1]], [[-25, -25]])).F.tolist() == [[-25, -25]]
    result = run(([[0.5, 1]], [[0.25, 0.25]]))
    assert result.F.min() >= 0 and result.n_evals == 60 and "revised" in result.notes[0]
    assert_same(mmoim.load(tmp_path), result)


def test_a_design_that_failed_takes_a_later_measurement(run):
    first = run(function=lambda x: twins(x) if x[0] < 1 else (np.nan, np.nan))
    x = first.evaluations.X[row := min(first.evaluations.errors)]
    result = run(([x], [[-1, -1]]))
    assert result.evaluations.F[row].tolist() == [-1, -1] and result.X.tolist() == [x.tolist()]
    assert (result.n_evals, result.n_failed) == (60, first.n_failed - 1)


def test_the_runs_own_evaluations_stand_and_that_is_said(run):
    first = run()
    with pytest.warns(UserWarning, match="2 of the initial results differ"):
        assert_same(run((first.X[:2], first.F[:2] + 1)), first)


def test_a_design_with_two_results_is_pointed_out(run):
    with pytest.warns(UserWarning, match="repeat a design with other values"):
        run(([[0, 1], [0, 1]], [[0, 1], [0.1, 1]]))


def test_new_points_must_fit_into_what_is_left_of_the_budget(run):
    run()
    points, counted = np.random.default_rng(0).random((10, 2)), Counted()
    with pytest.raises(ValueError, match=r"60 are spent\. Raise it to 70"):
        run(points, 65, counted)
    assert not counted.points and run(points, 70).n_evals == 70


@pytest.mark.parametrize(("digits", "n_awaited"), [(15, 0), (6, 6)])
def test_designs_that_come_back_from_a_sheet(tmp_path, recwarn, digits, n_awaited):
    with mmoim.Optimizer(bounds=BOX, seed=1, directory=tmp_path) as lab:
        X = np.char.mod(f"%.{digits}g", lab.ask(6).X).astype(float)
    with mmoim.Optimizer(bounds=BOX, directory=tmp_path, initial=(X, X**2)) as lab:
        assert (len(lab.pending), lab.n_evals) == (n_awaited, 6 - n_awaited)
    assert any("near ones that await" in str(w.message) for w in recwarn) == bool(n_awaited)


@pytest.mark.parametrize("algorithm", ["mmoim-plus", "mmoim-gp", "mmoim"])
@pytest.mark.parametrize("n_rounds", [3, 5])
def test_load_gives_what_the_lab_would(tmp_path, algorithm, n_rounds):
    with mmoim.Optimizer(bounds=BOX, algorithm=algorithm, budget=30, directory=tmp_path) as lab:
        for _ in range(n_rounds):
            lab.tell(batch := lab.ask(6), [twins(x) for x in batch.X])
    loaded = mmoim.load(tmp_path)
    assert_same(loaded, lab.result())
    assert loaded.stop_reason == ("budget" if n_rounds == 5 else "running")


def test_reopening_a_costly_run_fits_no_model(tmp_path, monkeypatch):
    with mmoim.Optimizer(bounds=BOX, algorithm="mmoim-gp", budget=40, directory=tmp_path) as lab:
        while lab.n_evals < 24:
            lab.tell(batch := lab.ask(), [twins(x) for x in batch.X])
    monkeypatch.delattr("mmoim.algorithms.mmoim_gp.surrogate.Surrogate.fit")
    with mmoim.Optimizer(bounds=BOX, directory=tmp_path) as again:
        assert again.n_evals == lab.n_evals
