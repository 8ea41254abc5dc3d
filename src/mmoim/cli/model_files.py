"""Digests of the files that a problem file's function is made of, so that an edit is noticed."""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mmoim.evaluation.programs.command import Command
from mmoim.files.code import MODEL_FILES, imported_neighbours


def model_digests(function: Any, folder: Path) -> dict[str, str]:
    """By each file's name. What lies outside the problem file's `folder` is mostly unknown."""
    if not isinstance(function, Command):
        path = MODEL_FILES.get(getattr(function, "__module__", ""))
        sources = {path.name: path.read_bytes(), **imported_neighbours(path)} if path else {}
        return {name: hashlib.sha256(source).hexdigest() for name, source in sources.items()}
    digests = {
        one.name: hashlib.sha256(one.text.encode(errors="backslashreplace")).hexdigest()
        for one in function.templates
    }
    for name, path in _files_of(function, folder.absolute()):
        with contextlib.suppress(OSError), path.open("rb") as file:  # evaluating will say why
            digests[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests


def _files_of(command: Command, folder: Path) -> Iterator[tuple[str, Path]]:
    for path in map(Path, command.arguments):
        if path.is_relative_to(folder) and os.path.isfile(path):  # noqa: PTH113
            yield path.relative_to(folder).as_posix(), path
    for name, source in command.files.items():
        for path in filter(Path.is_file, [source, *source.rglob("*")]):
            yield (name / path.relative_to(source)).as_posix(), path
