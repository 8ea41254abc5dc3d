"""A digest of what a model is made of: its code, its arguments and its files.

It only spares a slow model a check, so it errs on the side of change.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import shutil
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

from mmoim.evaluation.programs.command import Command
from mmoim.files.code import imported_neighbours
from mmoim.problem import Problem

_INSTALLED = (
    *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")),
    f"{Path(__file__).parent.parent}{os.sep}",
)
_LONGEST_PATH = 1000


def model_digest(problem: Problem) -> str | None:
    """None if the model holds something whose content cannot be seen, such as a connection."""
    function, digest = problem.function, hashlib.sha256()
    parts = _parts_of(function) if isinstance(function, Command) else function
    others = [constraint.function for constraint in problem.constraints]
    try:
        _Contents(SimpleNamespace(write=digest.update)).dump((parts, problem.args, others))
    except Exception:  # pickling runs users' code
        return None
    return digest.hexdigest()


def _parts_of(command: Command) -> list[Any]:

    files = [path for source in command.files.values() for path in [source, *source.rglob("*")]]
    scripts = [Path(word) for word in command.arguments if word.endswith(".py")]
    return [
        shutil.which(command.arguments[0]),
        vars(command) | {"workspace": None, "keep_folders": None, "filler": command.filler.style},
        sorted(files),
        list(map(imported_neighbours, scripts)),
    ]


class _Contents(pickle.Pickler):
    """Writes the user's code itself in place of its name, and a file's content for its path."""

    def persistent_id(self, item: Any) -> Any:
        is_path = isinstance(item, str | Path) and len(str(item)) < _LONGEST_PATH
        if is_path and os.path.isfile(item):  # noqa: PTH113, since that raises for a long name
            with Path(item).open("rb") as file:
                return hashlib.file_digest(file, "sha256").digest()
        return sorted(item, key=repr) if isinstance(item, set | frozenset) else None

    def reducer_override(self, item: Any) -> Any:
        parts: Any
        if isinstance(item, CodeType):
            parts = item.co_code, item.co_consts, item.co_names
        elif isinstance(item, ModuleType):
            parts = _members(vars(item)) if _is_the_users(item) else item.__name__
        elif isinstance(item, FunctionType) and not _is_installed(item.__code__.co_filename):
            parts = item.__code__, item.__defaults__, item.__kwdefaults__, _used_by(item)
        elif isinstance(item, FunctionType) and "<" in item.__qualname__:
            parts = item.__qualname__, _cells(item)
        elif isinstance(item, type) and _is_the_users(sys.modules.get(item.__module__)):
            parts = item.__bases__, _members(vars(item))
        elif isinstance(item, property | functools.cached_property):
            parts = item.fget if isinstance(item, property) else item.func
        elif hasattr(type(item), "__call__") and "__wrapped__" in getattr(item, "__dict__", ()):  # noqa: B004
            parts = item.__wrapped__, _cells(item)
        else:
            return NotImplemented
        return dict, (), parts  # as state, since that may lead back to the item


def _is_installed(path: str) -> bool:
    return path.startswith((*_INSTALLED, "<frozen"))


def _is_the_users(module: ModuleType | None) -> bool:
    path = getattr(module, "__file__", None)
    return not _is_installed(path) if path else getattr(module, "__name__", "") == "__main__"


def _members(namespace: Any) -> dict[str, Any]:
    return {
        name: value
        for name, value in namespace.items()
        if not name.startswith(("__", "_abc")) or isinstance(value, FunctionType)
    }


def _cells(function: Any) -> list[Any]:
    contents = []
    for cell in getattr(function, "__closure__", None) or ():
        with contextlib.suppress(ValueError):  # it is still empty
            contents.append(cell.cell_contents)
    return contents


def _used_by(function: FunctionType) -> list[Any]:
    """The variables that it closes over, the globals that it names, and its late imports."""
    names, known = dict.fromkeys(_names_in(function.__code__)), function.__globals__
    folder = Path(function.__code__.co_filename).parent
    late = [folder / f"{name}.py" for name in names if name not in known]
    return [_cells(function), [known.get(name) for name in names], list(filter(Path.is_file, late))]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
