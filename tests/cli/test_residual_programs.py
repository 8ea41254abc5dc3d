"""Residuals and Jacobians from a problem file."""

import json
import sys

import pytest

VARIABLES = "[variables]\nx = [-3, 3]\n"
PROGRAM = """
import sys
x = float(sys.argv[1])
print("residuals =", x * x - 4, 0.0)
print("jacobian =", 2 * x, 0.0)
"""


@pytest.mark.parametrize(
    "keys",
    [
        'objective = "model.py:misfit"',
        'objective = "model.py:misfit"\njac = "model.py:slopes"',
        f"command = {json.dumps([sys.executable, '-S', '{here}/program.py', '{x}'])}\njac = true",
    ],
    ids=["a function", "with its Jacobian", "a program"],
)
def test_both_roots_are_found(here, tmp_path, keys):
    model = "misfit = lambda p: [p['x'] ** 2 - 4]\nslopes = lambda p: [[2 * p['x']]]\n"
    (tmp_path / "model.py").write_text(model)
    (tmp_path / "program.py").write_text(PROGRAM)
    text = f"{keys}\nresiduals = true\n{VARIABLES}".replace("{here}", tmp_path.as_posix())
    (tmp_path / "problem.toml").write_text(text)
    assert here("check", "problem.toml")[0] == 0
    status, out, errors = here("run", "problem.toml", "--budget", 150, "--seed", 1)
    assert status == 0 and "2 roots" in out, errors
