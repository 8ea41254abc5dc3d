"""A program written against a release keeps working in every later one."""

import json
import runpy
from pathlib import Path

import pytest
from helpers import RELEASED_PROGRAMS
from surface import surface

HERE = Path(__file__).parent


@pytest.mark.parametrize("code", RELEASED_PROGRAMS, ids=RELEASED_PROGRAMS.get)
def test_a_released_program_runs(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("program.py").write_text(code, encoding="utf-8")
    assert runpy.run_path("program.py", run_name="__main__").keys() & {"result", "outcome"}


@pytest.mark.parametrize("path", sorted(HERE.glob("surface-*.json")), ids=lambda path: path.stem)
def test_every_released_name_argument_and_flag_is_still_there(path):
    released, now = json.loads(path.read_text()), surface()
    assert not released.keys() - now.keys()
    for name, promised in released.items():
        positional = [parameter for parameter in promised if not parameter.startswith("*")]
        assert now[name][: len(positional)] == positional, name
        assert set(promised) <= set(now[name]), name
        assert all("=" in added for added in set(now[name]) - set(promised)), name
