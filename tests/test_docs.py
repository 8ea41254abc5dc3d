import importlib
import re
import runpy

import moocore
import numpy as np
import pytest
from helpers import RELEASED_PROGRAMS, ROOT, for_the_scorecard

import mmoim
from mmoim.study import read_study

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def program_of(page):
    return "\n".join(blocks(page, "python"))


# A program that is unchanged since a release runs among the promises.
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if program_of(page) not in ("", *RELEASED_PROGRAMS)],
    ids=lambda page: page.name,
)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "page.py").write_text(program_of(page), encoding="utf-8")
    assert runpy.run_path("page.py", run_name="__main__").keys() & {"result", "outcome"}


def test_the_program_of_the_tutorial_is_read(here, tmp_path):
    page = ROOT / "docs" / "tutorial.md"
    (tmp_path / "arm.py").write_text(*blocks(page, "py"))
    (tmp_path / "problem.toml").write_text(*blocks(page, "toml"))
    assert "to_shelf = 1.56204" in here("check", "problem.toml")[1]  # from (2, 0) to (0.8, 1)


def test_the_study_file_is_valid(tmp_path):
    (tmp_path / "my.toml").write_text(*blocks(ROOT / "docs" / "studies.md", "toml"))
    assert len(list(read_study(tmp_path / "my.toml").cells())) == 9


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for path, _, anchor in re.findall(
        r"\]\(([^)#]*)(#([^)]+))?\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [title.lower().replace(" ", "-") for title in titles]


# Of each example's known answers: how many the median run finds, and how many there are.
EXAMPLES = {"location_map": (3, 3), "gear_train": (36, 56), "pooling": (6, 6)}
EXAMPLES |= {"wine_features": (10, 11), "schedule": (13, 13), "layout": (4, 4)}
SHORT_BUDGET = 3000  # the scorecard runs the examples with their own


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("is_short", [True, *for_the_scorecard(False)])
def test_an_example_says_how_much_of_its_known_answer_it_found(name, is_short, capsys, monkeypatch):
    minimize = mmoim.minimize

    def briefly(problem, budget, **options):
        return minimize(problem, budget=min(budget, SHORT_BUDGET), **options)

    if is_short:
        monkeypatch.setattr(mmoim, "minimize", briefly)
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    found, total = map(int, re.findall(r": (\d+) of (\d+)", capsys.readouterr().out)[-1])
    assert (1 if is_short else EXAMPLES[name][0] / 2) <= found <= total == EXAMPLES[name][1]


@pytest.mark.quality
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_median_run_of_an_example_finds_its_known_answer(name):
    example = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    problem, budget, answer = example["problem"], example["BUDGET"], example["known_answer"]()
    runs = (mmoim.minimize(problem, budget=budget, seed=seed) for seed in (1, 2, 3))
    assert np.median([example["score"](run.X, answer) for run in runs]) >= EXAMPLES[name][0]


def test_the_known_answers_of_the_map_and_of_pooling():
    home = runpy.run_path(str(ROOT / "examples" / "location_map.py"))
    assert [len(region) for region in home["known_answer"]()] == [33, 1735, 111]
    assert home["problem"].evaluate([45, 25]) == pytest.approx([5, 7.071068, 12.806248, 52.84411])

    pooling = runpy.run_path(str(ROOT / "examples" / "pooling.py"))
    problem, grid = pooling["problem"], np.indices((601, 601, 4)).reshape(3, -1).T / [4, 4, 1]
    outputs = problem.outputs(grid)
    feasible = problem.violation(outputs[:, 2:]) == 0
    assert feasible.reshape(-1, 4).any(axis=1).sum() == 135_814
    best = grid[feasible][moocore.is_nondominated(outputs[feasible, :2].round(9), keep_weakly=True)]
    assert pooling["score"](best, pooling["known_answer"]()) == 6


# Of each example on a real simulator: formulas for the same physics, and the right counts of sets.
SIMULATED = {"coating": ("reflectances", (3, 4)), "footbridge": ("mass_and_sag", (2,))}


@pytest.fixture
def stand_in(monkeypatch):
    """The simulator would take minutes, so the search runs on the formulas."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    situations = importlib.import_module("situations")  # before `minimize` is replaced

    def problem_like(name, problem):
        formulas = getattr(situations, SIMULATED[name][0])
        parts = {"objectives": problem.objectives, "constraints": problem.constraints}
        return mmoim.Problem(formulas, variables=problem.space.variables, batch=True, **parts)

    return problem_like


@pytest.mark.parametrize("name", SIMULATED)
def test_an_example_on_a_real_simulator(name, stand_in, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    minimize = mmoim.minimize

    def briefly(problem, **options):
        return minimize(stand_in(name, problem), **options | {"budget": SHORT_BUDGET})

    monkeypatch.setattr(mmoim, "minimize", briefly)
    example = runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    result = example["result"]
    assert (tmp_path / f"{name}.png").exists()
    simulated = example["problem"].evaluate(result.X[::3])
    assert simulated == pytest.approx(result.F[::3], rel=1e-3, abs=1e-9)


@pytest.mark.quality
@pytest.mark.parametrize("name", SIMULATED)
def test_most_runs_of_a_simulator_count_its_sets(name, stand_in):
    example = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    problem, budget = stand_in(name, example["problem"]), example["BUDGET"]
    runs = (mmoim.minimize(problem, budget=budget, seed=seed) for seed in (1, 2, 3))
    assert sum(sum(s.is_global for s in run.sets) in SIMULATED[name][1] for run in runs) >= 2


def test_the_external_example(here, tmp_path):
    path = ROOT / "examples" / "external" / "problem.toml"
    assert here("run", path, "--out", tmp_path, "--budget", 160)[0] == 0
    assert {np.sign(s.X[:, 1].mean()) for s in mmoim.load(tmp_path).sets} == {-1, 1}
