import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from mmoim.kernels import compiler
from mmoim.kernels.compiler import kernel
from mmoim.kernels.sorting import indices


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Makes a kernel as a new process would, with a cache that starts empty."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def make():
        made = kernel(indices.py_func)
        assert made(3).tolist() == [0, 1, 2]
        return made

    return make


def test_compiling_is_announced_once_and_cached(tmp_path):
    code = "from mmoim.kernels.sorting import indices; print(indices(3))"
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "capture_output": True}
    runs = [subprocess.run([sys.executable, "-c", code], text=True, **options) for _ in "ab"]
    assert [(run.stdout, run.stderr.count("compiling")) for run in runs] == [
        ("[0 1 2]\n", 1),
        ("[0 1 2]\n", 0),
    ]


@pytest.mark.parametrize(("switch", "is_on"), [(gc.enable, True), (gc.disable, False)])
def test_compiling_leaves_the_garbage_collector_as_it_was(fresh_kernel, request, switch, is_on):
    request.addfinalizer(gc.enable)
    switch()
    assert fresh_kernel().stats.cache_misses and gc.isenabled() == is_on


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi"])
def test_a_damaged_cache_is_rebuilt(fresh_kernel, tmp_path, pattern):
    fresh_kernel()
    for path in tmp_path.rglob(pattern):
        path.write_bytes(b"")
    assert [bool(fresh_kernel().stats.cache_misses) for _ in "ab"] == [True, False]


def test_kernels_run_where_no_cache_can_be_written(fresh_kernel, monkeypatch):
    def refuse(*arguments, **keywords):
        raise PermissionError

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    assert fresh_kernel().stats.cache_path is None


def test_an_upgrade_of_a_callee_reaches_the_cache_of_its_caller(tmp_path):
    package = tmp_path / "upgraded"
    package.mkdir()
    shutil.copy(Path(compiler.__file__), package)
    header = "from upgraded.compiler import kernel\n"
    caller = "from upgraded.callee import inner\n@kernel\ndef outer(): return inner()"
    (package / "caller.py").write_text(header + caller)
    call = [sys.executable, "-c", "from upgraded.caller import outer; print(outer())"]
    for value in (1, 22):
        (package / "callee.py").write_text(f"{header}@kernel\ndef inner(): return {value}")
        assert int(subprocess.check_output(call, cwd=tmp_path)) == value
