import csv
import unicodedata

import numpy as np
import pytest
from scipy.io import savemat

import mmoim
from mmoim.common import limits
from mmoim.files.points import read_points

PROBLEM = mmoim.Problem(
    variables={
        "Größe": (-5, 5),
        "wall depth": (0, 2000),
        "kind": mmoim.Categorical(["Café", "oak"]),
    },
    objectives=["cost", "mass"],
)
CLEAN = "Größe,wall depth,kind,cost,mass\n0.5,1200,Café,1.5,2\n-1.25,0.001,oak,3,4e-05\n"
X, OUTPUTS = [[0.5, 1200, 0], [-1.25, 0.001, 1]], [[1.5, 2], [3, 4e-5]]
BODY = CLEAN.partition("\n")[2]
SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace("wall depth", '"wall depth"').replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": BODY.replace(",", " ").replace(".", ","),
    "title": "Trial of 3 May, mass and cost\n\n" + CLEAN,
    "title without header": "My results\n" + BODY,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "letter case": CLEAN.replace("wall depth", "WALL_DEPTH").replace("oak", "Oak"),
    "column order": "".join(",".join(r.split(",")[::-1]) + ",note\n" for r in CLEAN.splitlines()),
    "numpy header": "# " + CLEAN,
    "pandas index": "," + CLEAN.replace("\n0.5", "\n0,0.5").replace("\n-", "\n1,-"),
    "no header": BODY,
}


def read(tmp_path, content, problem=PROBLEM):
    path = tmp_path / "points.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_points(path, problem)


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_clean_result(tmp_path, form):
    assert [A.tolist() for A in read(tmp_path, SAME[form])] == [X, OUTPUTS]


WORDS = [("Größe", "Café", "Crème"), ("длина", "дуб", "ель"), ("長さ", "鋼", "表"), ("x", "è", "č")]
LEGACY = ["cp1252", "cp1250", "cp1251", "koi8_r", "mac_roman", "cp850", "cp932", "gb18030", "big5"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-32", *LEGACY])
def test_any_encoding_is_read_rightly_or_refused_with_the_cause(tmp_path, encoding):
    for name, *choices in WORDS:
        problem = mmoim.Problem(variables={name: (0, 9), "kind": mmoim.Categorical(choices)})
        try:
            content = f"kind;{name}\n{choices[1]};0,5\n".encode(encoding)
        except UnicodeEncodeError:
            continue
        if encoding in LEGACY:
            with pytest.raises(ValueError, match=r"line \d: this encoding is not UTF-8"):
                read(tmp_path, content, problem)
        else:
            assert read(tmp_path, content, problem)[0].tolist() == [[0.5, 1]]
    plain = mmoim.Problem(variables={"t": (0, 9)})
    content = "t (°C),note\n0.5,±2\n".encode(encoding, errors="replace")
    assert read(tmp_path, content, plain)[0].tolist() == [[0.5]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        (CLEAN.partition("\n")[0], "no rows"),
        (CLEAN.replace("1200", '"1,200"'), "line 2: '1,200' is ambiguous"),
        ("1;1,200;oak\n2;1,300;oak", "line 1: '1,200' is ambiguous"),
        ("1;1.200;oak\n2;1.300;oak", "line 1: '1.200' is ambiguous"),
        (CLEAN.replace("-1.25", "-1,25"), "line 3: 6 values.*decimal comma"),
        (CLEAN.replace(",3,4e-05", ""), "line 3: 3 values"),
        (CLEAN.replace("0.001", "12 mm"), "line 3: '12 mm' is not a plain number"),
        (BODY.replace("0.5,1200,Café", "a,b,c"), "line 1: 'a' is not a plain number"),
        (CLEAN.replace("-1.25", "#DIV/0!"), "line 3: '#DIV/0!' is not a plain number"),
        (CLEAN.replace("0.001", ""), "line 3: wall depth is missing"),
        (
            CLEAN.replace("1200", "2500").replace("0.001", "-1"),
            "line 2: wall depth = 2500.0 is not within",
        ),
        (CLEAN.replace("oak", "elm"), "line 3: 'elm' is not one of"),
        (
            CLEAN.replace("wall depth", "wall dept"),
            "line 1: no column is named 'wall depth'.*'wall dept'",
        ),
        (CLEAN.replace("cost", "mass"), "line 1: .* is ambiguous"),
        ("0.5,1,oak,7\n", "line 1: 4 columns and no header"),
        (b"PK\x03\x04 a workbook", "cannot read the workbook"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named_with_its_line(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)


def test_a_missing_value_leaves_its_point_to_be_evaluated(tmp_path):
    assert np.isnan(read(tmp_path, CLEAN.replace("1.5", ""))[1]).tolist() == [
        [True, False],
        [False, False],
    ]


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.TABLE_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 200 MiB"):
        read_points(tmp_path / "huge.csv", PROBLEM)


def test_matlab_files(tmp_path):
    problem, path, A = (
        mmoim.get_problem("MMF1"),
        tmp_path / "run.mat",
        np.array([[1.125, 0.5], [2, 0]]),
    )
    for variables in ({"anything": A, "seed": 3}, {"pf": A + 1, "ps": A}):
        savemat(path, variables)
        assert read_points(path, problem)[0].tolist() == A.tolist()
    savemat(path, {"a": A, "b": A})
    with pytest.raises(ValueError, match=r"a \(2x2\), b \(2x2\)"):
        read_points(path, problem)


def test_text_stays_text_in_a_spreadsheet_and_reads_back(tmp_path):
    words = [
        "=1+1",
        "+a",
        "-b",
        "@c",
        "007",
        "1-2",
        "'quoted",
        "TRUE",
        "Mar-1",
        " pad ",
        "x;=2",
        'a,"b"\nc',
        "#1",
        "日本",
    ]
    variables = {"=name": mmoim.Categorical(words), "set": (0, 1)}
    designs = [{"=name": word, "set": 0.1 + i / 30} for i, word in enumerate(words)]
    F = [(i / 3, -i) for i in range(len(words))]
    result = mmoim.analyze(designs, F, variables=variables, objectives=["-cost", "mass"])
    path = result.to_csv(tmp_path / "solutions.csv")
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=name", "set", "'-cost", "mass", "set_"]
    assert [row[0] for row in rows[:10]] == [f"'{word}" for word in words[:10]]
    assert '"x;=2"' in path.read_text(encoding="utf-8")
    assert [A.tolist() for A in read_points(path, result.problem)] == [
        result.X.tolist(),
        result.F.tolist(),
    ]
