"""Asynchronous runs, outages, and stopping by time or patience."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import BOX, RECHECKED, Counted, make_twins, twins

import mmoim
from mmoim.run.driving import stopping


def test_a_slow_point_holds_up_nobody():
    done = threading.Event()
    function = Counted(lambda x: (len(function.points) > 1 or done.wait(100)) and twins(x))
    with ThreadPoolExecutor(3) as pool:
        result = mmoim.minimize(
            function,
            BOX,
            budget=3000,
            executor=pool,
            asynchronous=True,
            callback=lambda run: run.n_evals > 1000 and done.set(),
        )
    assert done.is_set() and result.n_evals == len(set(function.points)) == 3000
    assert len(result.sets) == 2 and not result.n_failed


@pytest.mark.parametrize("venue", ["workers", "dask"])
def test_an_asynchronous_run_resumes_with_all_its_evaluations(venue, tmp_path, request):
    options = (
        {"workers": 2}
        if venue == "workers"
        else {"executor": request.getfixturevalue("dask_cluster")}
    )
    options |= {"asynchronous": True, "directory": tmp_path, "budget": 150}
    first = mmoim.minimize(make_twins(), BOX, callback=lambda run: run.n_evals > 110, **options)
    assert first.stop_reason == "callback" and 110 < first.n_evals < 150
    second = mmoim.minimize(make_twins(), BOX, **options)
    assert second.evaluations.X[: first.n_evals].tolist() == first.evaluations.X.tolist()
    assert second.n_evals == 150


def test_an_algorithm_that_needs_whole_generations_refuses():
    with pytest.raises(ValueError, match="hrea cannot handle asynchronous=True"):
        mmoim.minimize("MMF1", algorithm="hrea", asynchronous=True)


def test_the_summary_tells_of_idle_workers():
    with ThreadPoolExecutor(16) as pool:
        options = {"budget": 8, "batch_size": 2, "executor": pool}
        assert "asynchronous=True" in repr(
            mmoim.minimize(lambda x: time.sleep(0.3) or x, BOX, **options)
        )


@pytest.mark.parametrize("how", [{}, {"batch": True}, {"asynchronous": True}])
def test_an_outage_stops_the_run_and_costs_no_budget(tmp_path, how):
    calls = []

    def licensed(x):
        calls.extend(np.atleast_2d(x))
        if len(calls) > 300:
            raise ConnectionError("licence server down")
        return twins(x.T)

    options = {"budget": 2000, "seed": 1, "directory": tmp_path, **how}
    with pytest.warns(RuntimeWarning, match="licence server down.*tries them again"):
        stopped = mmoim.minimize(licensed, BOX, **options)
    assert (stopped.stop_reason, stopped.n_failed) == ("outage", 0) and len(calls) < 400
    assert len(stopped.X) and "licence server down" in repr(stopped)
    resumed = mmoim.minimize(lambda x: twins(x.T), BOX, **options)
    assert (resumed.n_evals, resumed.n_failed) == (2000, 0)
    assert set(map(tuple, calls)) <= set(map(tuple, resumed.evaluations.X))


def test_a_streak_of_true_failures_is_no_outage():
    initial = [(0, 1 + i / 100) for i in range(30)] + [(-2, i / 100) for i in range(70)]
    function = Counted(lambda x: twins(x) if x[0] > -1.5 else 1 / 0)
    result = mmoim.minimize(function, BOX, initial=initial, budget=200, seed=1)
    assert (result.stop_reason, result.n_evals) == ("budget", 200) and result.n_failed >= 70
    assert len(function.points) == 202  # checks after 20 and 40 in a row


def test_retry_failed(tmp_path):
    def broken(x):
        return twins(x) if x[0] > -0.5 else 1 / 0

    first = mmoim.minimize(broken, BOX, budget=300, seed=1, directory=tmp_path)
    again = mmoim.minimize(broken, BOX, directory=tmp_path, retry_failed=True)
    assert again.n_failed == first.n_failed > 10
    assert mmoim.minimize(twins, BOX, directory=tmp_path).n_failed == first.n_failed
    mended = mmoim.minimize(function := Counted(), BOX, directory=tmp_path, retry_failed=True)
    assert (mended.n_evals, mended.n_failed, len(function.points) - RECHECKED) == (
        300,
        0,
        first.n_failed,
    )
    assert mmoim.load(tmp_path).n_failed == 0


@pytest.fixture
def second_by_second(monkeypatch):
    """A function that takes one second by the run's clock."""
    function = Counted()
    monkeypatch.setattr(
        stopping, "time", type("Clock", (), {"monotonic": lambda: len(function.points)})
    )
    return function


@pytest.mark.parametrize("how", [{}, {"asynchronous": True}])
def test_a_run_paces_itself_to_its_time(second_by_second, how):
    result = mmoim.minimize(second_by_second, BOX, max_time=3000, seed=1, **how)
    assert (result.stop_reason, result.n_evals, len(result.sets)) == ("max_time", 3000, 2)
    assert np.median(abs(abs(result.X[:, 1]) - 1)) < 0.01  # it had time to polish


def test_a_budget_that_ends_first_is_the_reason(second_by_second, tmp_path):
    options = {"budget": 100, "max_time": 60, "directory": tmp_path}
    reasons = [mmoim.minimize(second_by_second, BOX, **options).stop_reason for _ in "ab"]
    assert reasons == ["max_time", "budget"] and len(second_by_second.points) == 100 + RECHECKED


def test_patience():
    result = mmoim.minimize(twins, BOX, budget=100_000, size=50, seed=1, patience=2000)
    assert (result.stop_reason, len(result.sets)) == (
        "patience",
        2,
    ) and 2000 < result.n_evals < 10_000
    improving = mmoim.minimize("D20_K3_1", budget=3000, seed=1, patience=1500)
    assert improving.stop_reason == "budget"


def test_args_and_objectives():
    result = mmoim.minimize(
        lambda x, a: (x[0] ** 2, -((x[0] - a) ** 2)),
        [(-2, 2)],
        args=(1.5,),
        objectives={"near": "min", "far": "max"},
        budget=1000,
        seed=1,
    )
    assert result.X.max() == pytest.approx(1.5, abs=0.05) and result.columns()[1:3] == [
        "near",
        "far",
    ]


@pytest.mark.parametrize(
    "wrong",
    [
        {"max_time": 0},
        {"patience": 0},
        {"asynchronous": "yes"},
        {"retry_failed": True},
        {"sheet": 1},
    ],
)
def test_bad_options_are_named(wrong):
    with pytest.raises((ValueError, TypeError), match=next(iter(wrong))):
        mmoim.minimize(twins, BOX, **wrong)


@pytest.mark.parametrize("batch", [False, True])
def test_other_outputs_are_kept(tmp_path, batch):
    def function(design):
        x = design[:, 0] if batch else design["x"]
        side = np.where(x < 0.5, "=left", "right")
        return {"a": x, "b": 1 - x, "stress": 3 * x, "side": side, "mesh": np.zeros((3, 3, 3))}

    problem = mmoim.Problem(function, variables={"x": (0, 1)}, objectives=["a", "b"], batch=batch)
    mmoim.minimize(problem, budget=200, seed=1, directory=tmp_path)
    result = mmoim.load(tmp_path)
    table = result.to_pandas()
    assert list(table) == ["x", "a", "b", "stress", "side", "set"]
    assert table["stress"].tolist() == (3 * table["x"]).tolist()
    assert len(result.evaluations.extras["side"]) == 200
    (offer,) = result.alternatives({"a": 0.5}, where={"side": "right", "stress": (None, 1.8)})
    assert offer.extras["side"] == "right" and 1.5 <= offer.extras["stress"] <= 1.8
    assert ",'=left," in result.to_csv(tmp_path / "s.csv").read_text()


def test_earlier_results_outside_the_bounds_are_left_out_with_a_note(tmp_path):
    X = np.random.default_rng(0).uniform(-2, 2, (30, 2))
    F, inside = np.array([twins(x) for x in X]), (abs(X[:, 0]) <= 1).sum()
    earlier = mmoim.analyze(X, F, BOX)
    for initial in ((X, F), earlier, earlier.to_csv(tmp_path / "earlier.csv")):
        with pytest.warns(UserWarning, match=f"{30 - inside} of the 30 rows .* x1 = "):
            result = mmoim.minimize(twins, [(-1, 1), (-2, 2)], initial=initial, budget=20)
        assert len(result.evaluations.X) == 20 + inside and "were left out" in repr(result)
    with pytest.raises(ValueError, match="No other row fits"):
        mmoim.minimize(twins, [(5, 6), (-2, 2)], initial=(X, F))


def test_results_of_varying_form_stay_with_their_points():
    def function(x):
        return dict(zip("ab", make_twins()(x), strict=True)) | ({"x": x[0]} if x[1] > 0 else {})

    options = {"objectives": ["a", "b"], "constraints": lambda x: x[: 1 + (x[0] > 0)] - 1.5}
    known = mmoim.minimize(function, BOX, budget=200, **options).evaluations
    assert known.extras["x"] == [x if y > 0 else None for x, y in known.X]
    assert known.G[:, 0].tolist() == [(max(x, y) if x > 0 else x) - 1.5 for x, y in known.X]
