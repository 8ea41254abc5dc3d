"""The decorator that compiles a kernel on first use and caches it on disk."""

import contextlib
import functools
import gc
import hashlib
import inspect
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

QUIET_VARIABLE = "MMOIM_QUIET"

# Numba compiles a kernel again for each literal that another passes to it, but not for these.
YES, NO = cast(bool, np.True_), cast(bool, np.False_)
ZERO, ONE = cast(int, np.int64(0)), cast(int, np.int64(1))


def kernel(function: Function) -> Function:
    options = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(Function, numba.njit(**options)(function))
    if hasattr(compiled, "_cache"):  # not so when Numba is switched off
        index = compiled._cache._cache_file
        index._source_stamp = (
            index._source_stamp,
            _sources_digest(Path(inspect.getfile(function)).parent),
        )
        compiled._cache = _ForgivingCache(compiled._cache)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """For what only kernels call. It compiles faster, since Python needs no way to call it."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


@functools.cache
def _sources_digest(folder: Path) -> str:
    """Numba builds a callee into its caller's cache, but judges that by the caller's file alone."""
    root = Path(__file__).parent  # whose kernels call none of its folders'
    sources = sorted(
        root.glob("*.py")
        if folder == root
        else {*root.glob("*.py"), *root.glob("lanes/*.py"), *folder.glob("*.py")}
    )
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


class _ForgivingCache:
    """Numba's cache, whose files a power cut can leave damaged. They are then made anew."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._cache.load_overload(*arguments)
        except Exception:  # unpickling can raise anything
            with contextlib.suppress(OSError):
                self._cache.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk costs only the next start some time
            self._cache.save_overload(*arguments)


class _CompileWatch(event.Listener):  # type: ignore[misc]
    """Explains the wait, once. Numba raises no event when it loads from its cache.

    It also pauses the garbage collector, which would add a tenth to the wait.
    """

    _has_explained = False
    _paused_for: Any = None

    def on_start(self, compiling: Any) -> None:
        function = getattr(compiling.data.get("dispatcher"), "py_func", None)
        if not str(getattr(function, "__module__", "")).startswith("mmoim."):
            return
        if gc.isenabled():
            gc.disable()
            self._paused_for = compiling.data
        if not self._has_explained and not os.environ.get(QUIET_VARIABLE):
            self._has_explained = True
            print("mmoim: compiling kernels; later runs load them from disk.", file=sys.stderr)

    def on_end(self, compiling: Any) -> None:
        if compiling.data is self._paused_for:
            self._paused_for = None
            gc.enable()


event.register("numba:compile", _CompileWatch())
