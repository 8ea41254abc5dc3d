"""Tables and vectors as other tools print them, among log lines: read rightly, or refused."""

import contextlib
import io
import random
import re
import textwrap

import numpy as np
import pandas as pd
import pytest

from mmoim.evaluation.programs.answers import Source, read_answer
from mmoim.evaluation.programs.numerals import Unreadable, as_output

HARMLESS = ["", "-" * 30, "Warning: step 3 was halved", "sim.py:7: RuntimeWarning: overflow"]
HARMLESS += ["WARNING: stress = 999 exceeds the limit", " *** warning *** mass matrix is singular"]
LOGS = [*HARMLESS, "solver 2.1 started", "done in 3 s", "12 warnings", "took 3 4", "dt = 0.5"]
LOGS += ["checking stress limits", "computing mass", "residuals are next", "*" * 24, "12:00:01 ok"]
LOGS += ["[ 50%] built", "Timing:\nsolve 0.5 0.7"]
# Nothing sets these apart from a vector that has no name, or that MATLAB or R prints before them.
OTHER_ARRAYS = ["cpu wall io\n 1.5 2.5 3.5", "x =\n\n 3 4 5"]


def numpy_text(array, **options):
    np.savetxt(text := io.StringIO(), array, **options)
    return text.getvalue()


def wrapped(values, per_line, start=lambda first, last: ""):
    parts = ((i, values[i : i + per_line]) for i in range(0, len(values), per_line))
    return "\n".join(start(i + 1, i + len(p)) + "".join(f"{v:14.4f}" for v in p) for i, p in parts)


def matlab_columns(first, last):
    return f"\n  Columns {first} through {last}\n\n" if last > first else f"\n  Column {last}\n\n"


def fortran_list(label, values):
    return textwrap.fill(" ".join([label, *(f"{v:.8E}" for v in values)]), 80, initial_indent=" ")


VECTORS = {
    "numpy": lambda v: f"residuals = {v}",
    "numpy alone": str,
    "numpy column": lambda v: f"residuals:\n{v[:, np.newaxis]}",
    "numpy savetxt": numpy_text,
    "list": lambda v: f"[12:00] INFO: residuals = {v.tolist()}",
    "pandas csv": lambda v: pd.DataFrame({"t": v * 0, "residuals": v}).to_csv(),
    "pandas frame": lambda v: pd.DataFrame({"residuals": v}).to_string(),
    "R": lambda v: "$residuals\n" + wrapped(v, 5, lambda first, _: f"[{first}]".rjust(6)),
    "R alone": lambda v: wrapped(v, 5, lambda first, _: f"[{first}]".rjust(6)),
    "MATLAB row": lambda v: "\nresiduals =\n" + wrapped(v, 7, matlab_columns),
    "MATLAB column": lambda v: "\nresiduals =\n\n" + wrapped(v, 1),
    "Fortran list": lambda v: fortran_list("residuals =", v),
    "Fortran format": lambda v: " residuals =" + wrapped(v, 4),
}
UNCLEAR_VECTORS = {
    "numpy repr": lambda v: f"residuals = {v!r}",
    "numpy shortened": lambda v: f"residuals = {np.array2string(v, threshold=7)}",
    "pandas series": lambda v: f"residuals = {pd.Series(v)}",
    "pandas series alone": lambda v: pd.Series(v).to_string(),
    "pandas shortened": lambda v: pd.DataFrame({"residuals": v}).to_string(max_rows=6),
    "Fortran overflow": lambda v: " residuals =" + wrapped(v[:-1], 1) + "\n" + "*" * 14,
    "cut short": lambda v: f"residuals = {v[:-1]}"[:-1],
    "Dakota": lambda v: "".join(f"{one} least_sq_term_{i}\n" for i, one in enumerate(v, 1)),
}


def aligned(frame, index=None, below=()):
    rows = [list(frame), *below, *([f"{v:.4f}" for v in row] for row in frame.to_numpy())]
    marks = ["", *[""] * len(below), *(index(i + 1) if index else "" for i in range(len(frame)))]
    return "\n".join(
        mark.ljust(len(marks[-1])) + "".join(cell.rjust(13) for cell in row)
        for mark, row in zip(marks, rows, strict=True)
    )


def rule_or_units(text):
    return lambda frame: aligned(frame, below=[[text] * frame.shape[1]])


TABLES = {
    "numpy": lambda frame: numpy_text(frame, header=" ".join(frame)),
    "pandas": pd.DataFrame.to_string,
    "pandas wrapped": lambda frame: frame.to_string(line_width=25),
    "pandas csv": pd.DataFrame.to_csv,
    "pandas labelled": lambda frame: frame.rename(index="case{}".format).to_csv(),
    "R frame": lambda frame: aligned(frame, str),
    "R matrix": lambda frame: aligned(frame, "[{},]".format),
    "MATLAB": lambda frame: "T =\n\n  3\u00d74 table\n\n" + rule_or_units("______")(frame),
    "Fortran": aligned,
    "Fortran units": rule_or_units("(kg)"),
    "Fortran bare units": rule_or_units("N/mm2"),
    "Dakota tabular": lambda frame: (
        "%eval_id interface "
        + " ".join(frame)
        + "".join(
            f"\n{i + 1} NO_ID {' '.join(map(str, row))}" for i, row in enumerate(frame.to_numpy())
        )
    ),
    "Dakota results": lambda frame: (
        "".join(f"{value:.8e} {name}\n" for name, value in frame.iloc[-1].items())
        + "[ 7.0 ]\n[ 1.0 2.0 ]\n[[ 3.0 ]]"
    ),
}


def drawn(rng, n):
    return np.array(
        [round(rng.uniform(-1, 1) * 10 ** rng.randrange(4), 3) + 5e-4 for _ in range(n)]
    )


def with_logs(rng, text, logs):
    lines = text.split("\n")
    for _ in range(rng.randrange(4)):
        lines.insert(rng.randint(0, len(lines)), rng.choice(logs))
    return "\n".join(lines)


def read_vector(text):
    return read_answer(text, {"residuals": Source()}, ["residuals"])["residuals"]


def read_row(text, take):
    answer = read_answer(text, dict.fromkeys(["mass", "stress"], Source(take=take)))
    values = [as_output(name, answer.get(name)) for name in ("mass", "stress")]
    if np.isnan(values).any():
        raise Unreadable("an output is missing")
    return values


def table(rng, n_rows):
    names = rng.sample(["mass", "stress", *rng.sample(["time", "x1", "load"], rng.randrange(4))], 2)
    names = list(dict.fromkeys([*names, "mass", "stress", "load"][: rng.choice([4, 5])]))
    return pd.DataFrame(drawn(rng, n_rows * len(names)).reshape(n_rows, -1), columns=names)


@pytest.mark.parametrize("style", VECTORS)
def test_a_vector_is_read_to_its_end(style):
    rng = random.Random(style)
    for _ in range(40):
        values = drawn(rng, rng.choice([1, 2, 7, 8, 40, 120]))
        text = f"solver started\n{with_logs(rng, VECTORS[style](values), HARMLESS)}\ndone in 3 s"
        assert read_vector(text) == pytest.approx(values), text


@pytest.mark.parametrize("style", VECTORS | UNCLEAR_VECTORS)
def test_no_vector_is_misread(style):
    is_exposed = re.search("alone|savetxt|MATLAB|^R", style)
    logs = LOGS if is_exposed else LOGS + OTHER_ARRAYS
    rng = random.Random(style)
    for _ in range(200):
        values = drawn(rng, rng.choice([3, 8, 40]))
        text = with_logs(rng, (VECTORS | UNCLEAR_VECTORS)[style](values), logs)
        with contextlib.suppress(Unreadable):
            assert read_vector(text) == pytest.approx(values), text


@pytest.mark.parametrize("style", TABLES)
def test_a_table_is_read_to_its_end(style):
    rng = random.Random(style)
    for _ in range(40):
        frame = table(rng, rng.choice([1, 2, 12]))
        text = f"solver started\n{with_logs(rng, TABLES[style](frame), HARMLESS)}\nfinished"
        with contextlib.suppress(*[Unreadable] * (style == "pandas wrapped")):
            assert read_row(text, "last") == pytest.approx(
                frame[["mass", "stress"]].iloc[-1].tolist()
            ), text


@pytest.mark.parametrize("style", TABLES)
def test_no_table_is_misread(style):
    rng = random.Random(style)
    for _ in range(200):
        frame, take = table(rng, rng.choice([1, 2, 12])), rng.choice(["last", "last", "only"])
        text = with_logs(rng, TABLES[style](frame), LOGS + OTHER_ARRAYS)
        with contextlib.suppress(Unreadable):
            assert read_row(text, take) == pytest.approx(
                frame[["mass", "stress"]].iloc[-1].tolist()
            ), text


@pytest.mark.parametrize("header", [" iter    mass  stress\n    1", ""])
@pytest.mark.parametrize(
    "last", ["2 ******* *******", "2", "*" * 21, "2 diverged", "2 NaN NaN", "2 1.5-210.0"]
)
def test_a_last_row_that_cannot_be_read_is_a_failure(header, last):
    with pytest.raises(Unreadable):
        read_row(f"{header}   1.500 210.000\nWarning: large step\n    {last}", "last")
