import numpy as np
import pandas as pd
import pytest
from helpers import BOX, assert_same, twins

import mmoim


def values(batch):
    return np.array([twins(x) for x in batch.X])


@pytest.mark.parametrize("algorithm", ["mmoim-plus", "mmoim", "mmo-clrpso"])
def test_unordered_results_give_what_minimize_gives(algorithm):
    options = {"algorithm": algorithm, "budget": 500, "seed": 1}
    optimizer = mmoim.Optimizer(bounds=BOX, **options)
    while not optimizer.done:
        batch = optimizer.ask()
        for row in np.random.default_rng(0).permutation(len(batch)):
            optimizer.tell(batch.ids[row], twins(batch.X[row]))
    assert_same(optimizer.result(), mmoim.minimize(twins, BOX, **options))
    assert not len(optimizer.ask())


@pytest.mark.parametrize("algorithm", ["mmoim-plus", "mmoim"])
def test_a_job_queue_with_late_and_lost_results(algorithm):
    optimizer = mmoim.Optimizer(bounds=BOX, algorithm=algorithm, budget=3000, size=40, seed=1)
    rng, queue = np.random.default_rng(0), []
    lost = optimizer.ask(3)
    while len(batch := optimizer.ask(7)) or queue:
        queue += zip(batch.ids, batch.X, strict=True)
        while len(queue) > (30 if len(batch) else 0):
            i, x = queue.pop(rng.integers(len(queue)))
            optimizer.tell(i, twins(x))
    assert optimizer.pending.ids.tolist() == lost.ids.tolist() and not optimizer.done
    optimizer.fail(lost.ids, "the sample was dropped")
    result = optimizer.result()
    assert (optimizer.done, result.n_evals, result.n_failed) == (True, 3000, 3)
    assert np.median(abs(abs(result.X[:, 1]) - 1)) < 0.05


def test_a_lock_step_algorithm_waits_for_its_generation():
    optimizer = mmoim.Optimizer(bounds=BOX, algorithm="ss-mopso", size=10)
    batch = optimizer.ask(25)
    assert (len(batch), len(optimizer.ask())) == (10, 0)
    optimizer.tell(batch, values(batch))
    assert len(optimizer.ask()) == 10
    with pytest.raises(ValueError, match="only before its first ask"):
        optimizer.add([0, 0], [1, 1])


def test_outside_results_are_free_and_count():
    optimizer = mmoim.Optimizer(bounds=BOX, budget=20, seed=1)
    batch = optimizer.ask(5)
    optimizer.tell(batch, values(batch))
    optimizer.add({"x1": 0.5, "x2": 1}, [-1, -1])
    result = optimizer.result()
    assert (result.X[result.nondominated].tolist(), result.n_evals) == ([[0.5, 1]], 5)


def test_a_bad_tell_changes_nothing():
    optimizer = mmoim.Optimizer(bounds=BOX)
    optimizer.ask(4)
    optimizer.tell([0, 1], [[1, 2], None])
    for ids, rows, message in [
        ([2, 99], [[1, 2]] * 2, "never handed out"),
        ([2, 0], [[1, 2]] * 2, "already has a result"),
        ([2, 2], [[1, 2]] * 2, "already has a result"),
        ([2, 3], [[1, 2]], "one row of values for each"),
        ([2, 3], [[np.nan, 1], [1, 2, 3]], "must return 2 values"),
    ]:
        with pytest.raises(ValueError, match=message):
            optimizer.tell(ids, rows)
    assert (optimizer.pending.ids.tolist(), optimizer.n_evals, optimizer.n_failed) == ([2, 3], 2, 1)


def test_lab_work_keeps_its_ids_between_sittings(tmp_path):
    problem = mmoim.Problem(
        variables={"heat": (20, 90), "salt": mmoim.Categorical(["a", "b"])},
        objectives={"yield": "max", "time": "min"},
    )
    with mmoim.Optimizer(problem, budget=40, directory=tmp_path) as optimizer:
        first = optimizer.ask(6)
        optimizer.tell(first.ids[4], {"time": 3, "yield": 0.7})
    with mmoim.Optimizer(problem, directory=tmp_path) as optimizer:
        assert optimizer.pending.designs == first.designs[:4] + first.designs[5:]
        optimizer.tell(first.ids[0], {"time": 2, "yield": 0.9})
        assert optimizer.ask(2).ids.tolist() == [6, 7]
    with pytest.raises(ValueError, match="closed"):
        optimizer.ask()
    assert mmoim.load(tmp_path).evaluations.F.tolist() == [[0.9, 2], [0.7, 3]]


def test_a_failed_point_can_be_repeated_but_a_result_cannot_be_changed(tmp_path):
    with mmoim.Optimizer(bounds=BOX, directory=tmp_path) as optimizer:
        batch = optimizer.ask(1)
        optimizer.fail(batch, "spoilt")
        optimizer.add(batch.X, [[1, 2]])
        optimizer.add(batch.X, [[1, 2]])
        with pytest.raises(ValueError, match="already has another result"):
            optimizer.add(batch.X, [[1, 3]])
    result = mmoim.load(tmp_path)
    assert (result.F.tolist(), result.n_failed) == ([[1, 2]], 0)


def test_pandas_objects_are_read_by_their_labels():
    problem = mmoim.Problem(
        lambda d: pd.Series({"gain": d["b"], "cost": d["a"]}),
        variables={"a": (0, 9), "b": (0, 9)},
        objectives=["cost", "gain"],
    )
    result = mmoim.minimize(problem, initial=pd.DataFrame({"b": [1.0], "a": [9.0]}), budget=1)
    assert result.X.tolist() == result.F.tolist() == [[9, 1]]
    optimizer = mmoim.Optimizer(problem, initial=result.to_pandas())
    optimizer.tell(optimizer.ask(1), pd.DataFrame({"gain": [1.0], "cost": [100.0]}))
    assert optimizer.result().evaluations.F.tolist() == [[9, 1], [100, 1]]
