"""Any program, from a problem file alone."""

import json
import shutil
import subprocess
import sys

import moocore
import numpy as np
import pytest
from helpers import ROOT, command, wait_for

import mmoim
from mmoim.cli.problem_file import read_problem_file
from mmoim.common import limits
from mmoim.common.errors import CommandError
from mmoim.evaluation.programs import arguments as arguments_module
from mmoim.evaluation.programs.command import KEPT_FAILURES

TABLES = """
objectives = ["mass", "max stress"]
variables.x = [0, 1]
variables.n = { type = "integer", low = 1, high = 9 }
variables."Güte" = { choices = ["$(touch owned); `a` {x} & b"] }
"""
DESIGN = {"x": 0.25, "n": 3, "Güte": "$(touch owned); `a` {x} & b"}
FILTER = ROOT / "examples" / "filter" / "problem.toml"

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not on PATH")


@pytest.fixture
def program(tmp_path):
    """Makes the function of a problem file whose program is some Python."""

    def make(code, keys="", arguments=()):
        (tmp_path / "sim.py").write_text(f"import sys\n{code}", encoding="utf-8")
        words = json.dumps(["{python}", "-S", "sim.py", *arguments])
        (tmp_path / "p.toml").write_text(f"command = {words}\n{keys}\n{TABLES}", encoding="utf-8")
        return read_problem_file(tmp_path / "p.toml", tmp_path / "work")[0].function

    return make


def printing(output):
    return f"sys.stdout.buffer.write({output if isinstance(output, bytes) else output.encode()!r})"


@pytest.mark.parametrize(
    ("output", "keys"),
    [
        ("1500 -0.5", ""),
        ("solver 2.1 started\r\n  1.5D+03\r\n -5.0d-1\r\ndone in 3 s\r\n", ""),
        ("1500,-0.5", ""),
        ("1500,0; -0,5", ""),
        ("[1500, -0.5]", ""),
        ('{"mass": 1, "max stress": 1}\n{"mass": 1500, "max stress": -0.5}', ""),
        ('{"step": 1}\nINFO result: {"mass": 1500, "max stress": -0.5}\nbye', ""),
        ("dry mass = 7\nMass (kg) = 1.5E3 kg\n[12:00] INFO: MAX_STRESS = \u22120.5", ""),
        ("mass=1500, max stress=-.5", ""),
        ("mass: 1500\n\x1b[1mmax stress\x1b[0m: -0.5".encode("utf-16"), ""),
        ("Größe\nmass = 1500\nmax stress = -0.5".encode("cp1252"), ""),
        ("mass = 9\nmax stress = 9\nmass = 1500\nmax stress = -0.5", 'take = "last"'),
        ("9 9\n1500 -0.5", 'take = "last"'),
        ("TOTAL  0.15+004 KG\nmax stress = -0.5", r"outputs.mass = 'TOTAL\s+(\S+)'"),
    ],
)
def test_outputs_as_programs_print_them(program, output, keys):
    answer = program(printing(output), keys)(DESIGN)
    assert (answer["mass"], answer["max stress"]) == (1500, -0.5)


@pytest.mark.parametrize(
    ("output", "message"),
    [
        (
            "mass = 1\nno convergence",
            "number for max stress. stdout.txt ends with:\nmass = 1\nno con",
        ),
        ("mass = 1\nmass = 2\nmax stress = 0", "mass is given 2 times(.|\n)*mass = 2"),
        ("1 2\n3 4", "given 2 times"),
        ("1 2 3", "there are 3 values, but 2 are needed"),
        ("mass = ******\nmax stress = 1", r"mass = '\*+' is not a plain number"),
        ("mass = 1,500\nmax stress = 1", "ambiguous"),
        ("mass = 10k\nmax stress = 1", "'10k' is not a plain number"),
        ("[NaN, 1]", "finite number for mass"),
        ("", "stdout.txt is empty"),
    ],
)
def test_a_missing_or_unclear_output_shows_what_was_printed(program, output, message):
    with pytest.raises(CommandError, match=message):
        program(printing(output))(DESIGN)


def test_named_files_and_other_outputs(program):
    code = "open('r.txt', 'w').write('mass = 1\\nmax stress = 2\\nmesh = a.msh\\nt = 1\\nt = 2')"
    keys = "output = 'r.txt'\noutputs.steps = { file = 'stdout.txt', pattern = '(\\d+) steps' }"
    answer = program(f"{code}\nprint('took 12 steps')", keys)(DESIGN)
    assert answer == {"mass": 1, "max stress": 2, "mesh": "a.msh", "steps": 12}
    with pytest.raises(CommandError, match=r"wrote no r\.txt. stdout\.txt ends with:\nno licence"):
        program("print('no licence')", "output = 'r.txt'")(DESIGN)


def test_an_answer_may_hold_only_a_broken_constraint_and_has_a_size_limit(program, monkeypatch):
    keys = "constraints.gap = { at_most = 5 }"
    assert program("print('gap = 9')", keys)(DESIGN)["gap"] == 9
    with pytest.raises(CommandError, match="finite number for mass and max stress"):
        program("print('gap = 4')", keys)(DESIGN)
    monkeypatch.setattr(limits, "COMMAND_OUTPUT_BYTES", 2**20)
    with pytest.raises(CommandError, match="limit of 1 MiB"):
        program("import time; print('x' * 2**21, flush=True); time.sleep(600)")(DESIGN)


def test_values_in_arguments_stay_text(program, tmp_path):
    code = "import json; print(json.dumps({'mass': 0, 'max stress': 0, 'got': sys.argv[1:]}))"
    arguments = ["--x={x}", "{n:02d}", "{Güte}", "{other}", "{{x}}", "-c", "print(f'{x}')"]
    got = program(code, "number_format = '.3f'", arguments)(DESIGN)["got"]
    assert got == ["--x=0.250", "03", DESIGN["Güte"], "{other}", "{x}", "-c", "print(f'0.250')"]
    assert not list(tmp_path.rglob("owned"))


@pytest.mark.parametrize(("name", "encoding"), [("масса", "cp1251"), ("表面積", "cp932")])
def test_names_in_a_legacy_code_page_are_refused(tmp_path, name, encoding):
    answer = json.dumps({name: 1.5, "b": 2}, ensure_ascii=False).encode(encoding)
    (tmp_path / "sim.py").write_text(f"import sys\n{printing(answer)}")
    text = f'command = ["{{python}}", "-S", "sim.py"]\nobjectives = ["{name}", "b"]\n'
    (tmp_path / "p.toml").write_text(f"{text}variables.x = [0, 1]", encoding="utf-8")
    problem = read_problem_file(tmp_path / "p.toml", tmp_path / "work")[0]
    with pytest.raises(CommandError, match="is not UTF-8"):
        problem.evaluate([0.5])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_templates_other_text_is_left_alone(program, tmp_path, encoding):
    deck = "* Größe {x*2} {R} $x %d \\1\r\nA {x} {x:10.3D}\t{n}\r\nB {Güte}\n"
    (tmp_path / "deck.tpl").write_bytes(deck.encode(encoding))
    (tmp_path / "mesh").mkdir()
    (tmp_path / "mesh" / "nodes").write_text("1 2")
    keys = "templates = { 'deck.inp' = 'deck.tpl' }\nfiles = ['mesh']\nkeep_folders = true"
    function = program("print(open(sys.argv[1]).read())", keys, ["mesh/nodes"])
    assert function(DESIGN) == {"mass": 1, "max stress": 2}
    filled = f"* Größe {{x*2}} {{R}} $x %d \\1\r\nA 0.25  2.500D-01\t3\r\nB {DESIGN['Güte']}\n"
    assert (function.folder_of(DESIGN) / "deck.inp").read_bytes() == filled.encode(encoding)


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "cp932"])
def test_a_legacy_template_keeps_its_bytes_unless_names_depend_on_them(program, tmp_path, encoding):
    deck = "* 20 °C ± 2\r\nA {x}\n"
    (tmp_path / "deck").write_bytes(deck.encode(encoding))
    with pytest.raises(ValueError, match="deck is not UTF-8"):
        program("", "templates = ['deck']")
    plain = (tmp_path / "p.toml").read_text(encoding="utf-8").partition('variables."G')[0]
    (tmp_path / "p.toml").write_text(plain)
    function = read_problem_file(tmp_path / "p.toml", tmp_path / "work")[0].function
    with pytest.raises(CommandError):
        function(DESIGN)
    filled = (function.folder_of(DESIGN) / "deck").read_bytes()
    assert filled == deck.format(x=0.25).encode(encoding)


def test_only_the_latest_failures_keep_their_folders(here, program, tmp_path):
    program("x = float(sys.argv[1]); print(x, 1 - x); sys.exit(x > 0.3)", "", ["{x}"])
    for budget in (50, 60):
        assert here("run", "p.toml", "--budget", budget, "--out", "out", "--seed", 1)[0] == 0
    folders = list((tmp_path / "out" / "work").glob("*/stdout.txt"))
    assert len(folders) == KEPT_FAILURES < mmoim.load(tmp_path / "out").n_failed


@pytest.mark.parametrize(
    ("keys", "arguments", "message"),
    [
        ("templates = ['sim.py']", [], "uses no variable"),
        ("files = ['nothing']", [], "there is no file"),
        ("files = ['.']", [], "must name a file"),
        ("output = '../x'", [], "inside the working folder"),
        ("number_format = '%g'", [], "number_format must be like"),
        ("outputs.mass = '(a'", [], "not a regular expression"),
        ("", ["{x:d}"], "cannot write {x:d}"),
    ],
)
def test_mistakes_are_named_before_anything_runs(program, keys, arguments, message):
    with pytest.raises(ValueError, match=message):
        program("", keys, arguments)


def test_a_batch_file_is_started_by_its_full_name_and_gets_no_code(tmp_path, monkeypatch, program):
    function = program("", "", ["{x}", "{Güte}"])
    monkeypatch.setattr(arguments_module, "sys", type("Windows", (), {"platform": "win32"}))
    monkeypatch.setattr(shutil, "which", {"sim": r"C:\bin\sim.BAT"}.get)
    arguments = arguments_module.resolve_arguments(["sim", "{x}", "{Güte}"], tmp_path, [], [])
    function = type(function)(**vars(function) | {"arguments": arguments})
    assert function.arguments_for(DESIGN | {"Güte": "a b"}) == [r"C:\bin\sim.BAT", "0.25", "a b"]
    for text in ("a&calc", '"', "%PATH%", "a\nb"):
        with pytest.raises(CommandError, match="would take the argument"):
            function.arguments_for(DESIGN | {"Güte": text})


def test_check_shows_one_evaluation_and_records_nothing(here, program, tmp_path):
    program("print('mass =', sys.argv[1]); print('max stress = 2')", "", ["{x}"])
    shown = here("check", "p.toml", "--at", "x=0.75")[1]
    for words in ("sim.py 0.75", "mass = 0.75  (minimised)", "template has {n} and", "It took"):
        assert words in shown
    assert not list(tmp_path.rglob("run.sqlite"))
    program("sys.exit('no licence')")
    status, out, err = here("check", "p.toml")
    assert status == 2 and "no licence" in err and "sim.py" in out


def test_a_program_with_plain_text_runs(here, program, tmp_path):
    program("x = float(sys.argv[1]); print(x, 1 - x)", "", ["{x}"])
    assert here("run", "p.toml", "--budget", 20, "--out", "out")[0] == 0
    evaluations = mmoim.load(tmp_path / "out").evaluations
    assert evaluations.F[:, 0].tolist() == evaluations.X[:, 0].tolist()


def filter_by_algebra(X):
    R1, R2, C1, C2 = (X * [1, 1, 1e-9, 1e-9]).T[:, :, np.newaxis]
    s = 2j * np.pi * np.array([250, 500, 750, 1000, 3000])
    gain = -20 * np.log10(abs(1 + s * C2 * (R1 + R2) + s**2 * (R1 * R2) * C1 * C2))
    return np.column_stack([abs(gain[:, :4]).max(axis=1), gain[:, 4]]).round(9)


@needs_ngspice
def test_the_ngspice_example_survives_a_kill_and_agrees_with_algebra(here, tmp_path):
    start = ("run", FILTER, "--out", tmp_path, "--budget", 200)
    with subprocess.Popen(command(*start), stdout=sys.stderr) as process:
        log = tmp_path / "run.sqlite-wal"
        wait_for(lambda: log.exists() and log.stat().st_size > 500_000)
        process.kill()
    assert 0 < mmoim.load(tmp_path).n_evals < 200
    assert here(*start)[0] == 0
    result = mmoim.load(tmp_path)
    assert (result.n_evals, result.n_failed) == (200, 0)
    assert pytest.approx(filter_by_algebra(result.evaluations.X), rel=1e-5) == result.evaluations.F


@needs_ngspice
def test_the_search_finds_every_filter_that_algebra_says_exists(tmp_path):
    example, settings = read_problem_file(FILTER, tmp_path)
    parts = {"objectives": example.objectives, "constraints": example.constraints}
    problem = mmoim.Problem(
        filter_by_algebra, variables=example.space.variables, batch=True, **parts
    )
    result = mmoim.minimize(problem, budget=settings["budget"], seed=settings["seed"])
    X = result.problem.space.every_point()
    X = X[filter_by_algebra(X)[:, 0] <= 1]
    best = X[moocore.is_nondominated(filter_by_algebra(X), keep_weakly=True)]
    found = set(map(tuple, best)) & set(map(tuple, result.X))
    assert len(best) == len(found) == 23
    for r1, r2, *capacitors in found:  # swapping the resistors changes nothing
        if (r2, r1, *capacitors) in found:
            offers = result.alternatives(filter_by_algebra(np.array([[r1, r2, *capacitors]]))[0])
            assert [r2, r1, *capacitors] in offers.X.tolist()
