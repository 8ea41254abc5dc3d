"""Loading a user's function or class from "file.py:name" or "package.module:name"."""

import importlib
import importlib.util
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from mmoim.common.errors import MissingExtraError, describe
from mmoim.common.validation import unknown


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
    # The module leaves sys.modules again, so it reaches workers by value, and hides no other.
    name = f"_mmoim_user_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        spec.loader.exec_module(module)
    finally:
        del sys.modules[name]
    return module
