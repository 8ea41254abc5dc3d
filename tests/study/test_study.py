import contextlib
import csv
import dataclasses
import json
import shutil
import subprocess

import numpy as np
import pytest
from helpers import SHARED, command, needs_official_data, wait_for
from scipy import stats

import mmoim
from mmoim.algorithms import MMOIM
from mmoim.study import Entry, Study, load_study, read_study, run_study
from mmoim.study.presentation.statistics import friedman_ranks, rank_sum_mark
from mmoim.study.presentation.tables import all_tables
from mmoim.study.published import papers_hv, published

TOML = """
problems = ["MMF1", "SYM_PART_simple", { name = "MMF14", n_var = 4 }]
algorithms = [
    "mmoim",
    "de-rlfr",
    { name = "mmoim", label = "no_PCA & 100% ~α|", parameters = { manifold = false } },
]
seeds = 12
size = 40
budget = 1000
"""  # noqa: RUF001


@pytest.fixture(scope="module")
def study_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "small.toml"
    path.write_text(TOML, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def outcome(study_file):
    return run_study(study_file, study_file.parent / "out", workers=1)


def tables(outcome):
    return dict(all_tables(outcome))


def n_finished(directory):
    with contextlib.suppress(ValueError, OSError):
        return 96 - load_study(directory).n_missing
    return 0


def test_a_killed_study_resumes_to_the_same_tables(outcome, study_file, tmp_path):
    start = command("study", study_file, "--out", tmp_path, "--workers", 2, "-q")
    with subprocess.Popen(start) as process:
        wait_for(lambda: n_finished(tmp_path) >= 20)
        process.kill()
    half = load_study(tmp_path)
    assert half.n_missing > 0
    resumed = run_study(study_file, tmp_path, workers=1)
    assert tables(resumed) == tables(outcome)
    assert half.runs("MMF1", "mmoim").items() <= resumed.runs("MMF1", "mmoim").items()


def test_dask_gives_the_same_tables(here, outcome, study_file, dask_cluster, tmp_path):
    address = dask_cluster.scheduler.address
    _, out, _ = here("study", study_file, "--out", tmp_path, "--scheduler", address, "--json")
    assert len(json.loads(out)["runs"]) == 96
    assert tables(load_study(tmp_path)) == tables(outcome)


def test_an_extended_study_runs_only_what_is_new(tmp_path):
    study = Study(["mmoim"], ["MMF1"], 2, size=20, budget=100)
    before = run_study(study, tmp_path, workers=1).values("seconds", "MMF1", "mmoim")
    larger = dataclasses.replace(
        study, algorithms=[Entry("mmoim", label="renamed"), "hrea"], seeds=3
    )
    after = run_study(larger, tmp_path, workers=1)
    assert after.values("seconds", "MMF1", "renamed")[:2].tolist() == before.tolist()
    assert len(after.values("igdx", "MMF1", "hrea")) == 3
    changed = run_study(dataclasses.replace(study, budget=200), tmp_path, workers=1)
    assert not set(changed.values("seconds", "MMF1", "mmoim")) & set(before)


def test_a_failing_run_does_not_stop_the_rest(tmp_path):
    class Fussy(MMOIM):
        name = "fussy"

        def start(self):
            if self.task.space.width == 3:
                raise RuntimeError("<b>three</b>")
            super().start()

    outcome = run_study(
        Study([Fussy, "mmoim"], ["MMF13", "MMF1"], 1, size=20, budget=100), tmp_path, workers=1
    )
    assert outcome.failures == [("MMF13", "fussy", 1, "RuntimeError: <b>three</b>")]
    assert len(outcome.runs("MMF1", "fussy")) == 1
    assert "RuntimeError: &lt;b&gt;three" in outcome.write().read_text(encoding="utf-8")


def test_stored_runs_are_real_runs(outcome):
    problem = mmoim.get_problem("MMF1")
    result = mmoim.minimize(problem, algorithm="mmoim", size=40, budget=1000, seed=3)
    assert outcome.solutions("MMF1", "mmoim", 3)[0].tolist() == result.X.tolist()
    assert outcome.values("igdx", "MMF1", "mmoim")[2] == mmoim.indicators.igdx(
        result.X, problem.pareto_set()
    )
    assert list(outcome.refusals) == [("MMF14", "de-rlfr")]


@pytest.mark.parametrize(("indicator", "best"), [("igdx", np.argmin), ("psp", np.argmax)])
def test_tables_show_means_marks_and_the_best(outcome, indicator, best):
    table = tables(outcome)[indicator]
    samples = [outcome.values(indicator, "MMF1", a) for a in outcome.algorithms]
    assert table.rows[0][1] == f"{samples[0].mean():.3e} ({samples[0].std(ddof=1):.2e})"
    assert (0, 1 + best([s.mean() for s in samples])) in table.bold
    for cell, other in zip(table.rows[0][2:], samples[1:], strict=True):
        winner = "+-"[best([np.median(samples[0]), np.median(other)])]
        p = stats.mannwhitneyu(samples[0], other).pvalue
        assert cell[-1] == (winner if p < 0.05 else "~")
    marks = [row[3][-1] for row in table.rows[:3]]
    assert table.rows[3][3] == "/".join(str(marks.count(mark)) for mark in "+~-")


def test_statistics_agree_with_scipy():
    rng = np.random.default_rng(0)
    for shift in np.linspace(-1.5, 1.5, 60):
        a, b = rng.normal(size=20), rng.normal(shift, size=20)
        z, p = stats.ranksums(a, b)
        if abs(p - 0.05) > 0.005:  # this test has no continuity correction
            assert rank_sum_mark(a, b) == ("~" if p > 0.05 else "+" if z < 0 else "-")
    assert rank_sum_mark(np.ones(5), np.ones(5)) == "~"
    means = rng.random((15, 4))
    statistic = 12 * 15 / (4 * 5) * ((friedman_ranks(means) - 2.5) ** 2).sum()
    assert statistic == pytest.approx(stats.friedmanchisquare(*means.T).statistic)
    assert friedman_ranks(np.array([[1.0, 1, 0]])).tolist() == [2.5, 2.5, 1]


def test_the_papers_hv_is_a_hypervolume_only_on_two_objectives():
    for name, agrees in (("MMF4", True), ("MMF14", False)):
        problem = mmoim.get_problem(name)
        F, corner = problem.pareto_front(), problem.hv_reference
        assert (
            papers_hv(F, corner) == pytest.approx(mmoim.indicators.hypervolume(F, corner))
        ) == agrees


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_the_latex_compiles(outcome, tmp_path):
    outcome.write(tmp_path)
    subprocess.run(
        ["pdflatex", "-halt-on-error", "all.tex"],
        cwd=tmp_path / "tables",
        check=True,
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    with (tmp_path / "tables" / "igdx.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file))[1] == tables(outcome)["igdx"].rows[0]
    assert r"SYM\_PART\_simple" in (tmp_path / "tables" / "igdx.tex").read_text()
    assert r"no_PCA \& 100%" in (tmp_path / "tables" / "igdx.md").read_text(encoding="utf-8")


def test_other_references_rescore_without_running(tmp_path):
    study = Study(["mmoim"], ["MMF1"], 1, size=20, budget=100)
    before = run_study(study, tmp_path, workers=1)
    for kind in ("ps", "pf"):
        (tmp_path / f"MMF1.{kind}.csv").write_text("2,0\n")
    after = run_study(dataclasses.replace(study, references=tmp_path), tmp_path, workers=1)
    X = after.solutions("MMF1", "mmoim", 1)[0]
    assert after.values("igdx", "MMF1", "mmoim") == pytest.approx(
        np.linalg.norm(X - [2, 0], axis=1).min()
    )
    assert after.values("seconds", "MMF1", "mmoim") == before.values("seconds", "MMF1", "mmoim")


@pytest.mark.parametrize(
    ("name", "runs", "files"),
    [
        ("paper", 3000, ["tables/table2-igdx.tex", "figures/solutions-MMF3.png"]),
        ("paper-ablations", 4840, ["figures/3-manifold-psp-bars.png"]),
        ("records", 5880, ["tables/records.md"]),
    ],
)
@pytest.mark.filterwarnings("ignore:the pattern")
def test_built_in_studies(name, runs, files, tmp_path):
    study = read_study(name)
    assert sum(not cell.refusal for cell in study.cells()) * len(study.seed_list()) == runs
    part = dataclasses.replace(
        study, problems=study.pictures[:1], pictures=study.pictures[:1], seeds=1
    )
    if name == "records":  # its last algorithms take seconds at the full budget
        assert not run_study(dataclasses.replace(part, budget=600), tmp_path, workers=1).failures
        part = dataclasses.replace(part, algorithms=part.algorithms[:2])
    outcome = run_study(part, tmp_path, workers=1)
    assert not outcome.failures and "data:image/png" in outcome.write().read_text()
    assert all((tmp_path / file).exists() for file in files)
    assert name != "paper" or "1.161e-02" in (tmp_path / files[0]).read_text()


@needs_official_data
def test_the_published_figures_are_those_of_the_sources():
    with (SHARED / "published" / "records.csv").open() as file:
        for row in csv.DictReader(file):
            name = f"{row['suite']}/{row['problem']}"
            assert published("records", "igdx", name, "best")[0] == float(row["igdx"])
            assert mmoim.get_problem(name).has_local_sets == (row["has_local_sets"] == "1")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds", "seed", "Did you mean 'seeds'"),
        ("manifold", "manifolds", "Did you mean 'manifold'"),
        ('"de-rlfr"', '"mmoim"', "'mmoim' is in the study twice"),
        ("parameters =", "per_problem =", "each entry of per_problem must map"),
        ("size = 40", "groups = { a = [] }", "must be a list of labels"),
        ('"MMF1"', '"MMF77"', "unknown problem"),
        ("12", "0", "seeds must be at least 1"),
        ("size = 40", "size = ", "not valid TOML.*line 9"),
    ],
)
def test_mistakes_in_a_study_file(tmp_path, old, new, message):
    (tmp_path / "study.toml").write_text(TOML.replace(old, new), encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        read_study(tmp_path / "study.toml")


def test_per_problem_patterns():
    entry = Entry("mmoim", per_problem={"cec2020/*": {"manifold": False}})
    cells = Study([entry], ["MMF1", "cec2020/MMF1"]).cells()
    assert [cell.algorithm.manifold for cell in cells] == [True, False]
    with pytest.warns(UserWarning, match="matches no problem"):
        Study([entry], ["MMF1"])
