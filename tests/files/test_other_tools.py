"""Tables as other tools write them are read rightly, or refused."""

import contextlib
import io
import random
import struct
import warnings

import numpy as np
import openpyxl
import optuna
import pandas as pd
import pytest
from scipy.io import savemat

import mmoim
from mmoim import Categorical

PLATE = mmoim.Problem(variables={"w": (-1e7, 1e7), "h": (-1e7, 1e7)}, objectives=["mass", "k"])


def entered(initial, problem=PLATE, **options):
    known = mmoim.Optimizer(problem, initial=initial, **options).result().evaluations
    return np.hstack([known.X, known.F]).tolist()


def test_whatever_the_layout_the_numbers_are_right_or_refused(tmp_path):
    rng, n_read, path = random.Random(0), 0, tmp_path / "table.txt"
    forms = [repr, "{:.6E}".format, "{:,.3f}".format, lambda v: repr(v).replace(".", ",")]
    forms += [lambda v: f"{v:,.3f}".replace(",", " "), lambda v: f"{v:.6E}".replace("E", "D")]
    for _ in range(400):
        rows = [
            [round(rng.uniform(-1, 1) * 10 ** rng.randrange(5), 2) for _ in range(4)] for _ in "abc"
        ]
        order, form = rng.sample(range(4), 4), rng.choice(forms)
        gap, unit = rng.choice([",", ";", "\t", " ", "    ", " | "]), rng.choice(["", " (W/(m*K))"])
        header = rng.choice(["", "% ", "#"]) + gap.join(
            ["w", "h", "mass", "k"][j] + unit for j in order
        )
        lines = [gap.join(form(row[j]) for j in order) for row in rows]
        path.write_text("\n".join([rng.choice(["", "% Model: plate.mph"]), header, *lines]))
        with contextlib.suppress(ValueError):
            assert entered(path) == pytest.approx(np.array(rows)), path.read_text()
            n_read += 1
    assert n_read > 250


def test_an_export_of_comsol_and_fortrans_exponents(tmp_path):
    cells = [["% h (mm)", "w (mm)", "Total time (s)", "mass (kg)", "k (W/(m*K)), Point 1"]]
    cells += [[2, 1, 9, "0.1-100", 4]]
    text = "".join("".join(f"{cell!s:<25}" for cell in row) + "\n" for row in cells)
    (path := tmp_path / "sweep.txt").write_text(f"% Model:   plate.mph\n{text}")
    assert entered(path) == [[1, 2, 1e-101, 4]]


@pytest.mark.parametrize("header", ["% b (mm),a (mm),m,u", "# b a m u"])
def test_names_that_do_not_match_are_not_passed_over_in_silence(tmp_path, header):
    row = "2,1,3,4" if "," in header else "2 1 3 4"
    (path := tmp_path / "sweep.csv").write_text(f"{header}\n{row}\n")
    with pytest.warns(UserWarning, match="line 1: .* taken in order, as w and h"):
        entered(path)
    with pytest.warns(UserWarning, match="taken in order"):
        entered(pd.DataFrame({"b": [2.0], "a": [1.0]}))


@pytest.mark.parametrize("as_file", [False, True])
def test_optunas_trials_count_only_if_complete(tmp_path, as_file):
    def objective(trial):
        w = trial.suggest_float("w", 0, 1)
        if trial.number == 1:
            raise optuna.TrialPruned
        return w + (h := trial.suggest_float("h", 0, 1)), -h

    study = optuna.create_study(directions=["minimize"] * 2)
    study.optimize(objective, n_trials=4)
    (table := study.trials_dataframe()).to_csv(path := tmp_path / "trials.csv")
    with pytest.warns(UserWarning, match="1 of the 4 trials"):
        rows = entered(path if as_file else table)
    assert rows == [[*t.params.values(), *t.values] for t in study.trials if t.values]


def test_optunas_constraints_are_read_by_their_names():
    def objective(trial):
        trial.set_constraint("left", 0.8 - (x := trial.suggest_float("x", -2, 2)))
        return x * x

    (study := optuna.create_study()).optimize(objective, n_trials=5)
    problem = mmoim.Problem(variables={"x": (-2, 2)}, objectives=["f"], constraints=["left"])
    known = mmoim.Optimizer(problem, initial=study.trials_dataframe()).result().evaluations
    assert len(known.G) == 5 and known.G.tolist() == (0.8 - known.X).tolist()


@pytest.mark.parametrize("way", ["as written", "a DataFrame", "saved by pandas"])
def test_our_own_table_is_read_back(tmp_path, way):
    variables = {
        "a": (0, 1),
        "penalty": Categorical([None, "l1", 2]),
        "=x": Categorical(["1st", "NA"]),
    }
    problem = mmoim.Problem(lambda p: (p["a"], 1 - p["a"]), variables=variables, objectives=2)
    result = mmoim.minimize(problem, algorithm="mmoim", budget=40, size=40, seed=1)
    table = result.to_csv(tmp_path / "solutions.csv")
    if way != "as written":
        table = pd.read_csv(table)
    if way == "saved by pandas":
        table.to_csv(table := tmp_path / "again.csv")
    assert len(np.unique(result.X[:, 1:], axis=0)) == 6
    assert entered(table, problem) == pytest.approx(np.hstack([result.X, result.F]), rel=1e-12)


def test_a_hidden_sheet_is_read_only_by_its_name(tmp_path):
    book = openpyxl.Workbook()
    old = book.create_sheet("old")
    for sheet, row in ((book.active, [1, 2, 3, 4]), (old, [9, 9, 0, 0])):
        sheet.append(["w", "h", "mass", "k"])
        sheet.append(row)
    old.sheet_state = "veryHidden"
    book.save(path := tmp_path / "designs.xlsx")
    assert entered(path) == [[1, 2, 3, 4]] and entered(path, sheet="old") == [[9, 9, 0, 0]]


def test_a_matlab_workspace_with_an_object(tmp_path):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    savemat(saved := io.BytesIO(), {"designs": [[1.0, 2.0, 3.0, 4.0]]})
    names = b"".join(element(1, word) for word in (b"note", b"MCOS", b"string"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, b""))
    (path := tmp_path / "all.mat").write_bytes(saved.getvalue() + opaque)
    assert entered(path) == [[1, 2, 3, 4]]


def test_writing_through_a_link_keeps_it_and_the_files_mode(tmp_path):
    (shared := tmp_path / "shared.csv").write_text("old")
    shared.chmod(0o600)
    (link := tmp_path / "solutions.csv").symlink_to(shared)
    with warnings.catch_warnings(action="error"):
        mmoim.analyze([[0.0], [1.0]], [0.0, 0.0]).to_csv(link)
    assert link.is_symlink() and shared.read_text().startswith("x1,f1")
    assert shared.stat().st_mode & 0o777 == 0o600
