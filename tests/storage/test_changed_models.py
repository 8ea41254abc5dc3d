"""A record answers only for the model that made it."""

import json
import sys
import zlib

import numpy as np
import pytest
from helpers import BOX, Counted, twins

import mmoim
from mmoim.evaluation import rechecks
from mmoim.evaluation.digests import model_digest

TIMES = np.linspace(0, 5, 20)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def fit(data, folder, **options):
    def misfit(p, readings):
        return p[0] * np.exp(-p[1] * TIMES) - readings

    options |= {"residuals": True, "args": (data,), "budget": 300, "seed": 1}
    return mmoim.minimize(misfit, [(0, 5)] * 2, directory=folder, **options)


def test_other_data_is_refused_and_the_advice_works(tmp_path):
    fit(2 * np.exp(-TIMES), tmp_path / "old")
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=r"sum_of_squares was .* and is now .* initial='.*old'"):
        fit(2.001 * np.exp(-TIMES), tmp_path / "old")
    assert contents(tmp_path) == before
    anew = fit(4 * np.exp(-TIMES), tmp_path / "new", initial=tmp_path / "old")
    assert anew.X[0] == pytest.approx([4, 1]) and anew.evaluations.X[0] == pytest.approx([2, 1])


def test_other_rounding_at_a_root_is_the_same_model(tmp_path):
    first = fit(2 * np.exp(-TIMES), tmp_path)
    assert fit(np.exp(np.log(2) - TIMES), tmp_path).X.tolist() == first.X.tolist()


def test_a_mended_crash_resumes_but_a_new_one_at_the_answer_does_not(tmp_path):
    options = {"objectives": 1, "seed": 1, "directory": tmp_path}
    mmoim.minimize(lambda x: 1 / 0 if x[0] > 1.8 else x @ x, BOX, budget=200, **options)
    assert mmoim.minimize(lambda x: x @ x, BOX, budget=300, **options).n_evals == 300
    with pytest.raises(ValueError, match=r"is now missing \(ZeroDivisionError"):
        mmoim.minimize(lambda x: 1 / 0 if x @ x < 1e-8 else x @ x, BOX, **options)
    with pytest.raises(mmoim.EvaluationError, match="cannot be checked"):
        mmoim.minimize(lambda x: 1 / 0, BOX, **options)


NOISES = {
    "jitter": (False, lambda rng, mean: mean + 1e-7 * rng.normal(), 1e-4),
    "undeclared": (False, lambda rng, mean: mean + 0.1 * rng.normal(), 1),
    "normal": (True, lambda rng, mean: mean + rng.normal(), 6),
    "heavy tails": (True, lambda rng, mean: mean + rng.standard_cauchy(), 500),
    "rare": (True, lambda rng, mean: float(rng.random() < 0.1) + mean // 100, 200),
}


@pytest.mark.parametrize("kind", NOISES)
def test_a_change_is_told_from_scatter(tmp_path, kind):
    (noisy, draw, shift), rng = NOISES[kind], np.random.default_rng(0)

    def run(offset):
        options = {"objectives": 1, "noisy": noisy, "budget": 60, "seed": 1, "directory": tmp_path}
        return mmoim.minimize(lambda x: draw(rng, x @ x + offset), BOX, **options)

    assert all(run(0).n_evals == 60 for _ in range(25))
    with pytest.raises(ValueError, match="model has changed"):
        run(shift)


def test_a_slow_model_is_checked_only_after_a_change(tmp_path, monkeypatch):
    monkeypatch.setattr(rechecks, "_QUICK", 0)
    monkeypatch.setattr(sys, "calls", [], raising=False)  # where no digest looks
    (data := tmp_path / "load.txt").write_text("1")

    def run(unused):
        def function(x, _):
            sys.calls.append(x)
            return x * float(data.read_text())

        sys.calls.clear()
        mmoim.minimize(function, BOX, args=(unused,), budget=20, seed=1, directory=tmp_path / "run")
        return len(sys.calls)

    assert [run(unused) for unused in (1, 1, 2, 2)] == [20, 0, 3, 0]
    data.write_text("2")
    with pytest.raises(ValueError, match="model has changed"):
        run(2)


def test_a_digest_follows_what_a_function_uses():
    code = """
import functools, numpy as np
TABLE = np.array([1.0, 2.0])
@functools.cache
def helper(n): return 3 if n else helper(1)
class Part:
    @property
    def size(self): return 4
def f(x, part=Part()): return [TABLE[0] * helper(0) * part.size * v + 5 for v in x]
"""

    def digest(text):
        exec(compile(text, "model.py", "exec"), namespace := {"__name__": "__main__"})
        return model_digest(mmoim.Problem(namespace["f"], BOX))

    assert digest(code) == digest(f"# a remark\n{code}") is not None
    assert len({digest(code), *(digest(code.replace(n, "9")) for n in "2345")}) == 5


def rod(design, load):
    width, height = design["width"], design["height"]
    return {
        "mass": width * height,
        "sag": load / width / height**3,
        "slender": load * height / width,
    }


def rods(load, function=rod):
    return mmoim.Problem(
        function,
        variables={"width": (0.2, 3), "height": mmoim.Real(0.2, 3, step=0.1)},
        objectives=["mass", "sag"],
        constraints=[mmoim.Constraint("slender", at_most=2)],
        args=(load,),
    )


def test_decisions_refuse_another_load(tmp_path):
    result = mmoim.minimize(rods(1), budget=400, seed=1, directory=tmp_path / "run")
    designs, errors = mmoim.refine(result, {"sag": 0.5}), {"height": 0.01}
    for folder in ("run", "alone"):
        mmoim.robustness(rods(1), designs, errors, samples=8, directory=tmp_path / folder)
    before = contents(tmp_path)
    for call in (
        lambda: mmoim.refine(result, problem=rods(3)),
        lambda: mmoim.refine(
            mmoim.load(tmp_path / "run"), problem=rods(3), directory=tmp_path / "x"
        ),
        lambda: mmoim.robustness(rods(3), designs, errors),
        lambda: mmoim.robustness(rods(3), designs.X, {"width": 0.1}, directory=tmp_path / "alone"),
    ):
        with pytest.raises(ValueError, match="model has changed"):
            call()
    assert contents(tmp_path) == before
    assert mmoim.robustness(rods(9), designs.designs, errors, samples=8).passing[0] == 0
    again = mmoim.robustness(
        rods(1), designs.X, {"width": 0.1}, samples=8, directory=tmp_path / "alone"
    )
    assert again.n_evals == 8 * len(designs)


@pytest.mark.parametrize("edited", ["deck.txt", "solve.py", "tables/factor.txt", "helper.py"])
def test_run_and_choose_refuse_an_edit_that_changes_values(here, tmp_path, monkeypatch, edited):
    monkeypatch.setattr(rechecks, "_QUICK", 0)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "tables").mkdir()
    model = 'command = ["{python}", "-S", "solve.py"]\ntemplates = ["deck.txt"]\nfiles = ["tables"]'
    model = 'objective = "model.py:f"' if edited == "helper.py" else f"{model}\nkeep_folders = true"
    files = {
        "deck.txt": "{x} * 1",
        "tables/factor.txt": "1",
        "solve.py": "x = eval(open('deck.txt').read())\n"
        "print(x, 1 - x * float(open('tables/factor.txt').read()))",
        "helper.py": "ONE = 1",
        "model.py": "import helper\ndef f(d): return d['x'], helper.ONE - d['x']",
        "problem.toml": f'{model}\nvariables.x = [0, 1]\nobjectives = ["a", "b"]\nrun.budget = 6',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)

    def both():
        for command in (("run", "problem.toml"), ("choose", "problem.toml", "--budget", 1)):
            monkeypatch.delitem(sys.modules, "helper", raising=False)
            yield here(*command)

    assert [status for status, *_ in both()] == [0, 0]
    (tmp_path / edited).write_text(files[edited].replace("1", "1.0"))
    assert [status for status, *_ in both()] == [0, 0]
    (tmp_path / edited).write_text(files[edited].replace("1", "2"))
    before = contents(tmp_path / "runs")
    assert all(status == 2 and "model has changed" in said for status, _, said in both())
    assert contents(tmp_path / "runs") == before
    anew = here("run", "problem.toml", "--out", "new", "--initial", "runs/problem", "--json")
    assert json.loads(anew[1])["n_evals"] == 6


@pytest.mark.parametrize("down", [range(30, 35), range(30, 45), range(10), range(30, 10**6)])
@pytest.mark.parametrize("fault", [lambda: 1 / 0, lambda: [1, 2, 3]], ids=["error", "length"])
def test_an_outage_is_never_a_bad_build(tmp_path, down, fault):
    def steady(x):
        return [np.nan] * 2 if x[0] > 0.6 else twins(x)

    def build(function, **options):
        problem = mmoim.Problem(function, BOX, objectives=2 if down[0] == 0 else None)
        return mmoim.robustness(problem, [[0.5, 1]], {"x1": 0.1}, samples=64, **options)

    flaky = Counted(lambda x: fault() if len(flaky.points) - 1 in down else steady(x))
    if len(down) > 100:
        with pytest.raises(mmoim.EvaluationError, match="ceased to work"):
            build(flaky, directory=tmp_path)
        assert len(flaky.points) < 64
        flaky = steady
    assert 0.8 < build(flaky, directory=tmp_path).passing[0] == build(steady).passing[0] < 0.9
    assert build(steady, directory=tmp_path).n_evals == 0


def test_a_design_that_could_not_be_refined_is_not_offered():
    result = mmoim.minimize(lambda x: x @ x, BOX, objectives=1, budget=20, seed=1)
    known = result.evaluations.X.tolist()
    refined = mmoim.refine(result, problem=lambda x: x @ x if x.tolist() in known else np.nan)
    assert not len(refined) and "could not be refined" in refined.notes[0]


@pytest.mark.parametrize("batch", [False, True])
def test_answers_of_another_length_are_an_outage(batch):
    def residuals(x):
        calls.append(x)
        return (x - 1)[..., : 1 if len(calls) > 10 + 100 * (not batch) else 2]

    calls = []
    with pytest.warns(RuntimeWarning, match="returned 1 values, but 2 before"):
        result = mmoim.minimize(residuals, BOX, residuals=True, batch=batch, budget=5000, seed=1)
    assert (result.stop_reason, result.n_failed) == ("outage", 0)


def test_scattered_failures_do_not_pass_for_a_change(tmp_path):
    def flaky(x):
        calls.append(x)
        return 1 / 0 if zlib.crc32(str(len(calls)).encode()) % 2 else twins(x)

    calls = []
    for _ in range(20):
        assert mmoim.minimize(flaky, BOX, budget=50, seed=1, directory=tmp_path).n_evals == 50
