import json
import subprocess
import sys

import pytest
from helpers import is_alive, wait_for

import mmoim
from mmoim.common.errors import import_extra


def test_help_imports_nothing_heavy():
    ended = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mmoim", "--help"],
        capture_output=True,
        text=True,
    )
    assert "study" in ended.stdout and "typer" in ended.stderr
    assert not any(name in ended.stderr for name in ("numba", "matplotlib", "scipy"))


def test_run_score_and_report_agree(here, tmp_path):
    status, out, _ = here("run", "sym-part-simple", "--seed", 1, "--out", "run", "--json")
    ran = json.loads(out)
    assert (status, ran["n_evals"], len(ran["sets"])) == (0, 10_000, 9)
    assert all((tmp_path / name).stat().st_size for name in ran["files"])
    scored = json.loads(
        here("score", "run/solutions.csv", "--problem", "SYM_PART_simple", "--json")[1]
    )
    assert scored["indicators"] == ran["indicators"]
    assert json.loads(here("report", "run", "--json")[1]) == ran
    assert "9 global sets" in here("report", "run")[1]
    assert "lie outside the bounds" in here("score", "run/solutions.csv", "--problem", "MMF1")[2]


def test_parameters_and_the_default_directory(here, tmp_path):
    here("run", "MMF1", "--algorithm", "mmoim", "--param", "manifold=False", "--budget", 99)
    (directory,) = (tmp_path / "runs").iterdir()
    assert mmoim.load(directory).settings["parameters"]["manifold"] is False
    here("run", "MMF1", "--out", directory, "--param", "max_subpop=15")
    assert {"manifold": False, "max_subpop": 15}.items() <= mmoim.load(directory).settings[
        "parameters"
    ].items()


def test_list(here):
    listed = json.loads(here("list", "--json")[1])
    assert len(listed["algorithms"]) == 13 and listed["studies"] == [
        "niching",
        "paper-ablations",
        "paper",
        "records",
    ]
    assert "IDMPM3T4_e*" in here("list")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run SYMPART_rotate", "Did you mean 'SYM_PART_rotated'"),
        ("run MMF1 --budget 0", "budget must be at least 1"),
        ("run MMF14 --algorithm de-rlfr", "two objectives only"),
        ("run MMF1 --algorithm mmoim --param max_subpops=3", "Did you mean 'max_subpop'"),
        ("run nothing.toml", "there is no file"),
        ("score nothing.csv --problem MMF1", "there is no file"),
        ("study papre", "Did you mean 'paper'"),
        ("report .", "not the directory of a run"),
    ],
)
def test_mistakes_get_one_line_and_status_2(here, tmp_path, arguments, message):
    status, out, err = here(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
    assert not list(tmp_path.iterdir())


def test_init_writes_an_example_that_runs_resumes_and_restarts(here, tmp_path):
    here("init")
    assert here("init")[0] == 2
    assert "in 3 global sets, from 6,000" in here("run", "problem.toml")[1]
    assert "from 6,100" in here("run", "problem.toml", "--budget", 6100, "--workers", 2)[1]
    again = here(
        "run",
        "problem.toml",
        "--initial",
        "runs/problem/solutions.csv",
        "--budget",
        5,
        "--size",
        100,
        "--out",
        "next",
    )
    assert (
        "from 5 evaluations" in again[1] and len(mmoim.load(tmp_path / "next").evaluations.X) == 105
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget =", "budgett =", "Did you mean 'budget'"),
        ("[variables]", "[varaibles]", "Did you mean 'variables'"),
        ("high = 3.5", "hihg = 3.5", "Did you mean 'high'"),
        ("low = 1,", "low = 0,", "variable 'thickness': a log scale needs a positive"),
        ('"max"', '"maximum"', "unknown direction"),
        ("at_most =", "atmost =", "Did you mean 'at_most'"),
        (":evaluate", ":evalute", "Did you mean 'evaluate'"),
        ("# command", "command", "either objective"),
        ("mass =", "weight =", "output lacks 'weight'"),
        ("length =", "len =", "KeyError: 'length'"),
    ],
)
def test_mistakes_in_a_problem_file(here, tmp_path, old, new, message):
    here("init")
    path = tmp_path / "problem.toml"
    path.write_text(path.read_text().replace(old, new))
    status, _, err = here("run", path)
    assert status == 2 and message in err and "Traceback" not in err


PROGRAM = """
import json, os, subprocess, sys, time
design = json.load(sys.stdin)
assert design == json.load(open("input.json")) and not os.path.exists("mine")
open("mine", "w").close()
if design["x"] == 0:
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    open(os.path.join(sys.argv[1], "child"), "w").write(str(child.pid))
    time.sleep(600)
if design["x"] == 1:
    sys.exit("no licence")
print("a log line")
print(json.dumps({"a": design["x"], "b": len(design["word"]) - design["x"]}, indent=1))
"""


def test_an_external_command(here, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")  # paths count from the problem file
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "problem.toml").write_text(
        'command = ["{python}", "-S", "program.py", "{here}"]\nobjectives = ["a", "b"]\n'
        '[variables]\nx = { type = "integer", low = 0, high = 5 }\n'
        'word = { choices = ["$(touch owned); `a`"] }\n'
    )
    _, out, _ = here("run", tmp_path / "problem.toml", "--workers", 2, "--timeout", 3, "--json")
    assert json.loads(out)["stop_reason"] == "exhausted"
    result = mmoim.load(tmp_path / "runs" / "problem")
    assert sorted(result.F.tolist()) == [[x, 19 - x] for x in (2, 3, 4, 5)]
    assert sorted(result.evaluations.errors.values()) == [
        "the program ended with status 1. no licence",
        "timed out after 3 s",
    ]
    assert len(list((tmp_path / "runs" / "problem" / "work").iterdir())) == 2
    assert not list(tmp_path.rglob("owned"))
    wait_for(lambda: not is_alive(int((tmp_path / "child").read_text())), 10)


def test_a_missing_extra_gives_its_command():
    with pytest.raises(ImportError, match="pip install optuna"):
        import_extra("not_installed_anywhere", "optuna")
