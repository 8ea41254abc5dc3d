"""Packing a function so that it works in another process, or on another machine.

A model file travels by value, so its top level runs once. The sources that it imports from its own
folder travel too, for machines that do not share that folder.
"""

import atexit
import contextlib
import gc
import hashlib
import importlib
import io
import pickle
import random
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from mmoim.common.errors import describe
from mmoim.files.code import MODEL_FILES, imported_neighbours

_UNPACKING = threading.Lock()
_INSTALLED: dict[str, tuple[str, bytes]] = {}  # a model's neighbours: their place and their digest


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes the functions and classes of model files that it meets."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.members: dict[str, dict[str, Any]] = {}

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, FunctionType | type) and item.__module__ in MODEL_FILES:
            members = self.members.setdefault(item.__module__, {})
            name = item.__qualname__
            if getattr(sys.modules.get(item.__module__), name, None) is item:
                members[name] = item
        return super().reducer_override(item)


def pack(function: Callable[..., Any]) -> bytes:
    packer = _Packer(body := io.BytesIO())
    try:
        with _models_by_value():
            packer.dump(function)
            packer.dump({name: dict(members) for name, members in packer.members.items()})
    except Exception as error:
        raise TypeError(
            f"the function cannot be sent to a worker ({describe(error)}). Create open files, "
            "locks and connections inside it, or run without workers and time-outs"
        ) from error
    paths = [MODEL_FILES[name] for name in packer.members]
    return pickle.dumps(({str(p.parent): imported_neighbours(p) for p in paths}, body.getvalue()))


@contextlib.contextmanager
def _models_by_value() -> Iterator[None]:
    with contextlib.ExitStack() as undo:
        for name in MODEL_FILES.keys() & sys.modules.keys():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            undo.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        yield


def unpack(packed: bytes) -> Any:
    """The function. Its random generators are seeded anew, or all its copies would draw alike."""
    folders, body = pickle.loads(packed)
    with _UNPACKING:
        for folder, sources in folders.items():
            _install(Path(folder), sources)
        known = {id(generator): generator for generator in _generators()}
        unpickler = pickle.Unpickler(io.BytesIO(body))
        function = unpickler.load()
        for name, members in unpickler.load().items():
            vars(sys.modules.setdefault(name, ModuleType(name))).update(members)
        for generator in _generators():
            if id(generator) not in known:
                _reseed(generator)
    return function


def _install(folder: Path, sources: Mapping[str, bytes]) -> None:
    """Make a model's neighbours importable, in place of any that an earlier run left here."""
    digest = hashlib.sha256(pickle.dumps(sources)).digest()
    place, before = _INSTALLED.get(str(folder), (str(folder), b""))
    if before == digest:
        return
    if before and place in sys.path:
        sys.path.remove(place)
        tops = {name.partition("/")[0].removesuffix(".py") for name in sources}
        for name in [name for name in sys.modules if name.partition(".")[0] in tops]:
            del sys.modules[name]
    place = str(folder if _holds(folder, sources) else _copy_of(sources))
    if place not in sys.path:
        sys.path.append(place)
    importlib.invalidate_caches()
    _INSTALLED[str(folder)] = place, digest


def _holds(folder: Path, sources: Mapping[str, bytes]) -> bool:
    try:
        return all((folder / name).read_bytes() == source for name, source in sources.items())
    except OSError:
        return False


def _copy_of(sources: Mapping[str, bytes]) -> Path:
    folder = Path(tempfile.mkdtemp(prefix="mmoim-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name, source in sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(source)
    return folder


def _generators() -> list[Any]:
    kinds: tuple[type, ...] = (random.Random,)
    if numpy_random := sys.modules.get("numpy.random"):
        kinds += (numpy_random.BitGenerator,)
    return [item for item in gc.get_objects() if issubclass(type(item), kinds)]


def _reseed(generator: Any) -> None:
    if isinstance(generator, random.Random):
        generator.seed()
    else:
        with contextlib.suppress(TypeError):  # a third party's may need arguments
            generator.state = type(generator)().state


def reseed_shared_generators() -> None:
    """For a process of our own, in which a module that was just imported may have seeded them."""
    random.seed()
    if numpy_random := sys.modules.get("numpy.random"):
        numpy_random.seed()


def reseed_all_generators() -> None:
    reseed_shared_generators()
    for generator in _generators():
        _reseed(generator)
