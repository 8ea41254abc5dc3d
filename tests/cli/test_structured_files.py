"""Orders, subsets and arrays in a problem file, through a program."""

import json
import sys

import mmoim

PROGRAM = """
import json, sys
design, deck = json.load(sys.stdin), open("deck.txt").read().split("\\n")
assert sys.argv[1:] == [" ".join(design["order"]), design["order"][0]]
assert deck[0].split() == [str(item) for item in design["extras"]]
assert deck[1] == "%03d %03d | %d" % (*design["n"], design["n"][1])
print("cost =", design["order"].index("c") + len(design["extras"]) + sum(design["n"]))
print("gap = %d %d" % tuple(design["n"]))
"""
PROBLEM = f"""
command = {json.dumps([sys.executable, "-S", "{here}/program.py", "{order}", "{order[0]}"])}
templates = ["deck.txt"]
interchangeable = ["n"]
[variables]
order = {{ type = "permutation", items = ["a", "b", "c"] }}
extras = {{ type = "subset", items = 2, size = [0, 1] }}
n = {{ type = "integer", low = 0, high = 1, shape = 2 }}
[objectives]
cost = "min"
[constraints]
gap = {{ at_least = 1, shape = 2 }}
"""


def test_a_program_gets_and_gives_them(here, tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "deck.txt").write_text("{extras}\n{n:03d} | {n[1]}\n")
    (tmp_path / "problem.toml").write_text(PROBLEM)
    status, out, errors = here("check", "problem.toml", "--at", "order=b c a", "--at", "n=1")
    assert status == 0 and "order = b c a" in out and "cost = 3" in out, errors
    status, out, errors = here("run", "problem.toml", "--out", "run", "--json")
    assert status == 0 and json.loads(out)["sets"][0]["typical"]["n"] == [1, 1], errors
    result = mmoim.load(tmp_path / "run")
    assert (result.n_evals, result.n_failed) == (6 * 3 * 3, 0)
    assert sorted(d["order"] for d in result.designs) == [("c", "a", "b"), ("c", "b", "a")]
    again = mmoim.Optimizer(result.problem, initial=tmp_path / "run" / "solutions.csv").result()
    assert [d["extras"] for d in again.designs] == [(), ()]
