"""Loading a user's function or class from "file.py:name" or "package.module:name"."""

import ast
import importlib
import importlib.util
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from mmoim.common.errors import MissingExtraError, describe
from mmoim.common.validation import unknown

MODEL_FILES: dict[str, Path] = {}
"""The modules that were loaded from users' files, by name."""


def load_object(reference: str, folder: Path) -> Any:
    """A file is looked for in `folder`, and may import its neighbours."""
    source, _, name = reference.rpartition(":")
    if not source or not name:
        raise ValueError(f"expected file.py:name, got {reference!r}")
    path = (folder / source).resolve()
    if source.endswith(".py") and not path.is_file():
        raise ValueError(f"there is no file {folder / source}")
    try:
        module = _load_file(path) if source.endswith(".py") else importlib.import_module(source)
    except MissingExtraError:
        raise
    except (Exception, SystemExit) as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
        ]
        place = f"{source}, line {lines[-1]}" if lines else source
        raise ValueError(f"cannot load {place}: {describe(error)}") from error
    if not hasattr(module, name):
        public = [key for key, value in vars(module).items() if callable(value)]
        raise ValueError(f"{source}: {unknown('name', name, public)}")
    return getattr(module, name)


def _load_file(path: Path) -> ModuleType:
    """As if it were imported, which Numba's cache and process pools rely on."""
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    importlib.invalidate_caches()
    name = path.stem if _is_free_name(path) else f"_mmoim_user_{path.stem.replace('.', '_')}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    MODEL_FILES[name] = path
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _is_free_name(path: Path) -> bool:
    """Whether the file's own name would hide no other module, as `random.py` would."""
    if path.stem in MODEL_FILES:
        return True
    if "." in path.stem or path.stem in sys.modules:
        return False
    spec = importlib.util.find_spec(path.stem)
    return spec is None or spec.origin == str(path)


def imported_neighbours(path: Path) -> dict[str, bytes]:
    """The sources beside a file that it imports, at any depth or late, by relative path."""
    folder, sources, waiting = path.parent, dict[str, bytes](), [path]
    while waiting:
        for name in _imported_names(waiting.pop()):
            files = [folder / f"{name}.py"]
            if (folder / name).is_dir():
                files += sorted((folder / name).rglob("*.py"))
            for file in filter(Path.is_file, files):
                if (place := file.relative_to(folder).as_posix()) not in sources and file != path:
                    sources[place] = file.read_bytes()
                    waiting.append(file)
    return sources


def _imported_names(path: Path) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (OSError, SyntaxError, ValueError):
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module and not n.level]
    return {name.partition(".")[0] for name in names}
