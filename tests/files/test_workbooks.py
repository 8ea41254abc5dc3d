import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from scipy.io import savemat
from scipy.sparse import csc_array

import mmoim
from mmoim.common import limits
from mmoim.files.points import read_points

PROBLEM = mmoim.Problem(
    variables={"depth": (0, 2000), "kind": mmoim.Categorical(["Café", "7"])},
    objectives=["cost", "mass"],
)
HEADER, BODY = ["depth", "kind", "cost", "mass"], [[0.5, "Café", 1.5, 2], [1200, 7, 3, 4e-5]]
CLEAN = [[[0.5, 0], [1200, 1]], [[1.5, 2], [3, 4e-5]]]


def saved(path, **sheets):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for i, j, value in ((i, j, v) for i, r in enumerate(rows) for j, v in enumerate(r)):
                sheet.write(i, j, value)
        book.save(path)
        return path
    with pd.ExcelWriter(path) as book:
        for name, rows in sheets.items():
            pd.DataFrame(rows, dtype=object).to_excel(
                book, sheet_name=name, header=False, index=False
            )
    return path


def read(path, **options):
    return [part.tolist() for part in read_points(path, PROBLEM, **options)]


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_a_workbook_as_people_keep_it(tmp_path, suffix):
    header = [None, "Depth [mm]", "kind", "cost, EUR", "mass (kg)", "operator"]
    units = [None, "mm", "-", "EUR", "kg"]
    as_text = [None, " 1200", "7", "3,0", "4.0D-05", "Ann", "checked twice"]
    rows = [["Trials of May"], [], header, units, [None, *BODY[0]], [], as_text]
    path = saved(tmp_path / f"past{suffix}", Notes=[["Read me"]], Results=rows)
    assert read(path) == read(path, sheet="results") == read(path, sheet=2) == CLEAN


def test_a_workbook_starts_a_run(tmp_path):
    path = saved(tmp_path / "past.xlsx", Old=[HEADER, BODY[0]], New=[HEADER, *BODY])
    with pytest.raises(ValueError, match=r"several sheets .*\['Old', 'New'\]"):
        mmoim.Optimizer(PROBLEM, initial=path)
    with pytest.raises(ValueError, match="Did you mean 'New'"):
        mmoim.Optimizer(PROBLEM, initial=path, sheet="Neww")
    assert len(mmoim.Optimizer(PROBLEM, initial=path, sheet="New").result().evaluations.X) == 2


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=A3*2", r"sheet 'S', row 3: '=A3\*2' is not a plain number. Open and save"),
        ("#DIV/0!", "row 3: '#DIV/0!' is not a plain number"),
        ("1,200", "row 3: '1,200' is ambiguous"),
    ],
)
def test_a_cell_without_a_clear_value_is_named(tmp_path, cell, message):
    with pytest.raises(ValueError, match=message):
        read(saved(tmp_path / "p.xlsx", S=[HEADER, BODY[0], [1200, 7, cell, 1]]))


def test_a_formula_gives_its_stored_value(tmp_path):
    source = saved(tmp_path / "source.xlsx", S=[HEADER, BODY[0], [1200, 7, "=1+2", 4e-5]])
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(tmp_path / "p.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b"<v />", b"<v>3</v>").replace(b"<v></v>", b"<v>3</v>")
            )
    assert read(tmp_path / "p.xlsx") == CLEAN


def test_workbooks_past_the_limits_are_refused(tmp_path):
    path = saved(tmp_path / "p.xlsx", S=[HEADER, *BODY])
    book = openpyxl.load_workbook(path)
    book["S"]["XFD1048576"] = "stray"
    book.save(tmp_path / "stray.xlsx")
    with pytest.raises(ValueError, match="stray cell"):
        read(tmp_path / "stray.xlsx")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/large.xml", bytes(limits.UNPACKED_WORKBOOK_BYTES))
    with pytest.raises(ValueError, match="unpacks to more than the limit of 200 MiB"):
        read(path)


def test_a_column_that_is_nearly_a_known_name_is_never_ignored_in_silence(tmp_path):
    (tmp_path / "p.csv").write_text("depth,kind,costs,masss\n1,7,2,3\n")
    frame = pd.DataFrame({"Depth (mm)": [1], "kind": ["7"], "costs": [2], "masss": [3]})
    for initial in (tmp_path / "p.csv", frame):
        with pytest.warns(UserWarning, match="is ignored") as caught:
            assert len(mmoim.Optimizer(PROBLEM, initial=initial).pending) == 1
        assert "'masss' is ignored. Did you mean 'mass'" in str(caught[1].message)


def test_a_large_table_takes_little_memory(tmp_path):
    path, problem = tmp_path / "large.csv", mmoim.get_problem("MMF1")
    np.savetxt(path, np.random.default_rng(0).random((60_000, 2)), "%.6f", ",", header="x1,x2")
    tracemalloc.start()
    try:
        read_points(path, problem, bounded=False)
        assert tracemalloc.get_traced_memory()[1] < 8 * path.stat().st_size
    finally:
        tracemalloc.stop()


def test_no_other_matrix_is_read_in_place_of_x(tmp_path):
    problem, path, X = mmoim.get_problem("MMF1"), tmp_path / "p.mat", np.array([[1.5, 0.5], [2, 0]])
    savemat(path, {"X": csc_array(X), "F": X + 0.25})
    assert read_points(path, problem)[0].tolist() == X.tolist()
    for variables in ({"X": {"run": X}, "G": X}, {"result": {"X": X}, "G": X}, {"F": X}):
        savemat(path, variables)
        with pytest.raises(ValueError, match="must hold one real matrix of points"):
            read_points(path, problem)
