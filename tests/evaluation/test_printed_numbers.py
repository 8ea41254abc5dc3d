"""Whatever a program prints, its numbers are read rightly or refused."""

import contextlib
import json
import random
import re

import pytest

from mmoim.cli.problem_file import read_problem_file
from mmoim.evaluation.programs.answers import Source, read_answer
from mmoim.evaluation.programs.arguments import open_places, taken_for_code
from mmoim.evaluation.programs.numerals import Unreadable, as_output
from mmoim.files.text import decode

NAMES = ["mass", "stress"]
PLAIN = [repr, "{:.12e}".format, lambda v: f"{v:.12E}".replace("E", "D")]


def grouped(thousands, decimal):
    return lambda v: f"{v:,.4f}".translate({ord(","): thousands, ord("."): decimal})


def with_a_power(times):
    return lambda v: "{}{}{}".format(f"{v:.12e}".split("e")[0], times, f"{v:.12e}".split("e")[1])


LOCAL = [
    *(grouped(mark, ",") for mark in ("", ".", " ", "\u00a0", "\u202f")),
    *(grouped(mark, ".") for mark in (",", "'", " ", "_")),
    *map(with_a_power, (" x 10^", "*10^", " E", "\u00d710^", " * 10**")),
    lambda v: repr(v).replace("-", "\u2212"),
    lambda v: f"{abs(v)}{'-' * (v < 0)}",
    lambda v: f"{v} + 2i" if v > 1000 else repr(v),
]
BY_NAME = [
    "stress = {1}\nmass = {0}",
    "Stress (MPa): {1} MPa\nMass (kg): {0} kg",
    "\nstress =\n\n   {1}\n\n\nmass =\n\n    {0}\n",
    "stress;mass\n{1};{0}",
    "  stress    mass\n{1}  {0}",
    "  stress mass\n1  {1} {0}",
    "| stress | mass |\n|---|---|\n| {1} | {0} |",
    "stress (MPa)\tmass (kg)\n{1}\t{0}",
    "  {1} stress\n  {0} mass",
    "{1} stress {0} mass",
]
IN_ORDER = ["{0} {1}", "{0}\n{1}", "{0}; {1}", "m sigma\n{0} {1}"]


def read(text, take="only"):
    answer = read_answer(text, dict.fromkeys(NAMES, Source(take=take)))
    return [as_output(name, answer.get(name)) for name in NAMES]


def drawn(rng):
    return [round(rng.choice([1, -1]) * 10 ** rng.uniform(-1, 7), 4) for _ in NAMES]


@pytest.mark.parametrize("layout", BY_NAME + IN_ORDER)
def test_plain_numbers_are_read_in_every_layout(layout):
    rng = random.Random(layout)
    for _ in range(20):
        values, form = drawn(rng), rng.choice(PLAIN)
        text = f"solver 2.1 started\n{layout.format(*map(form, values))}\ndone in 3 s\n"
        assert read(text) == pytest.approx(values), text


@pytest.mark.parametrize("layout", BY_NAME + IN_ORDER)
def test_no_way_of_writing_a_number_is_misread(layout):
    rng, n_read = random.Random(layout), 0
    for _ in range(1000):
        values, form = drawn(rng), rng.choice(LOCAL)
        text = layout.format(*map(form, values))
        with contextlib.suppress(Unreadable):
            for got, true in zip(read(text), values, strict=True):
                assert got != got or (got == pytest.approx(true) and "2i" not in form(true)), text
                n_read += got == got
    assert n_read > 50


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("   1.0e+03 *\n\n    0.0015    2.1000\n", "common factor"),
        ("mass = 1\nstress =\n\n   1.0e+03 *\n\n   2.1000\n", "common factor"),
        ("mass = 1.5 2.5\nstress = 2", "not a plain number"),
        ("mass = 1.234\nstress = 0,5", "ambiguous"),
        ("FAIL\n0 mass\n0 stress", "reports 'FAIL'"),
        ("mass stress\n1 2\nstep halved\n3 4", "after 'step halved'"),
        ("1.5\n[ 7.0 ]", "gradient"),
        ("mass =\n 1\n 2\nstress = 3", "2 times"),
    ],
)
def test_a_refusal_names_its_cause(text, cause):
    with pytest.raises(Unreadable, match=cause):
        read(text)


@pytest.mark.parametrize("printed", ["1.5e+03", "-1.5", "1,5", "1,234.5", "1\u00a0234"])
def test_a_pattern_that_cuts_into_a_number_is_refused(printed):
    sources = {"mass": Source(pattern=re.compile(r"mass\D+([\d.]+)"))}
    assert read_answer("mass = 1.5 kg", sources) == {"mass": 1.5}
    with pytest.raises(Unreadable, match="longer number"):
        read_answer(f"mass = {printed}", sources)


@pytest.mark.parametrize("last", ["*****", "NaN", "-2"])
def test_a_pattern_does_not_pass_over_a_last_value(last):
    sources = {"mass": Source(pattern=re.compile(r"mass = ([\d.]+)"), take="last")}
    with pytest.raises(Unreadable, match="last value"):
        read_answer(f"mass = 1.5\nmass = {last}", sources)


@pytest.mark.parametrize("text", ["the stress and mass are\n210 1.5", "mass is next\n1.5\n210"])
def test_numbers_do_not_go_by_position_beside_a_name(text):
    assert not read_answer(text, dict.fromkeys(NAMES, Source()))


@pytest.mark.parametrize("last", ['{"mass": 2, "stress": 3', "mass = 2\nstress ="])
def test_an_answer_that_is_cut_short_does_not_give_way_to_the_one_before(last):
    first = '{"mass": 1, "stress": 1}' if "{" in last else "mass = 1\nstress = 1"
    with pytest.raises(Unreadable):
        read(f"{first}\n{last}", "last")


@pytest.mark.parametrize("text", ["1.0 2.0\n3.0-4.0\n", "1.0 2.0\n3.0 ****\n", "1,5\n2,5\n"])
def test_no_line_of_a_vector_is_skipped_or_split(text):
    with pytest.raises(Unreadable):
        read_answer(text, {"residuals": Source()}, ["residuals"])


def test_text_that_is_not_ascii_is_kept_whole():
    answer = {"mass": 1, "stress": 2, "note": "\u22125 °C, 鋼"}
    printed = "Lösung\n".encode("cp1252") + json.dumps(answer, ensure_ascii=False).encode()
    assert read_answer(decode(printed)[0], dict.fromkeys(NAMES, Source())) == answer


@pytest.mark.parametrize(
    ("command", "closed"),
    [
        (["python3.12", "-W", "ignore", "-c", "print({x})", "{x}"], [4]),
        (["env", "A=1", "bash", "-e", "-c", "echo {x}"], [5]),
        (["/bin/sh", "-ec", "echo {x}"], [2]),
        (["matlab", "-logfile", "run.log", "-r", "f({x})"], [4]),
        (["cmd", "/K", "f {x}"], [2]),
        (["node", "-p", "f({x})", "{x}"], [2]),
        (["node", "--eval=f({x})"], [1]),
        (["PowerShell.EXE", "-NoProfile", "-COMMAND", "f {x}"], [3]),
        (["pwsh", "-File", "sim", "-c", "{x}"], []),
        (["python", "/models/sim.py", "-e", "{x}"], []),
        (["python", "-m", "sim", "-c", "{x}"], []),
        (["gmsh", "mesh.geo", "-c", "{x}"], []),
    ],
)
def test_only_an_interpreters_own_script_is_left_unfilled(command, closed):
    assert sorted({*range(1, len(command))} - {*open_places(command)}) == closed


@pytest.mark.parametrize("shell", [["cmd", "/c"], ["pwsh", "-command"]])
def test_a_value_that_a_windows_shell_would_run_is_refused(shell):
    given = [*shell, "sim", "{x}"]
    assert not taken_for_code(given, [*shell, "sim", "-1.5e-07"])
    assert taken_for_code(given, [*shell, "sim", "a&calc"]) == ["a&calc"]


def program(folder, keys, script):
    (folder / "run.sh").write_text(f"#!/bin/sh\n{script}\n")
    tables = 'variables.x = [0, 5]\nobjectives = ["mass", "stress"]'
    (folder / "p.toml").write_text(f"{keys}\n{tables}")
    return read_problem_file(folder / "p.toml", folder / "work")[0].function


@pytest.mark.parametrize(
    ("keys", "script"),
    [
        ('command = ["./run.sh"]', 'cd "${0%/*}"; echo {x} 1 | tee log'),
        ('command = ["run.sh"]\ntemplate_style = "dakota"', "echo { x = 2.5 } 1 # {y=1}"),
    ],
)
def test_a_script_that_is_a_template_runs_filled_in_its_own_folder(tmp_path, keys, script):
    function = program(tmp_path, f'{keys}\ntemplates = ["run.sh"]', script)
    assert function({"x": 4.0}) == {"mass": 4, "stress": 1}
    assert not (tmp_path / "log").exists()


def test_a_command_that_names_the_unfilled_template_is_refused(tmp_path):
    with pytest.raises(ValueError, match="has no values yet"):
        program(tmp_path, 'command = ["sh", "{here}/run.sh"]\ntemplates = ["run.sh"]', "echo {x}")
