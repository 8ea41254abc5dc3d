"""An external program as the objective. docs/problems.md gives the protocol."""

import contextlib
import hashlib
import json
import math
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.common import limits
from mmoim.common.errors import CommandError
from mmoim.evaluation.processes import kill_tree
from mmoim.problem.constraints import Constraint, is_answer

INPUT, OUTPUT, STDOUT, STDERR = "input.json", "output.json", "stdout.txt", "stderr.txt"


def resolve_arguments(arguments: Any, folder: Path) -> tuple[str, ...]:
    """The program runs elsewhere, so arguments that name files in `folder` get their full path."""
    if not (
        isinstance(arguments, list) and arguments and all(isinstance(a, str) for a in arguments)
    ):
        raise ValueError(
            'command must be a list of texts, such as ["python", "simulate.py"]; no shell is used'
        )

    def resolved(argument: str) -> str:
        if argument == "{python}":
            return sys.executable
        is_file = argument not in (INPUT, OUTPUT) and os.path.isfile(folder / argument)  # noqa: PTH113
        return (
            str(folder.absolute() / argument)
            if is_file
            else argument.replace("{here}", str(folder.absolute()))
        )

    program, *rest = map(resolved, arguments)
    if shutil.which(program) is None:
        raise ValueError(f"the program {arguments[0]!r} was not found, or is not executable")
    return program, *rest


@dataclass(frozen=True)
class Command:
    arguments: tuple[str, ...]
    workspace: Path
    names: tuple[str, ...]
    """The objectives and constraints that an answer must have."""
    keep_folders: bool = False
    constraints: tuple[Constraint, ...] = ()
    """An answer that breaks one of these may lack the other values."""
    is_program = True

    def __call__(self, design: Mapping[str, Any]) -> Any:
        request = json.dumps(design)
        folder = self.workspace / hashlib.sha256(request.encode()).hexdigest()[:16]
        shutil.rmtree(folder, ignore_errors=True)  # left by an earlier try
        folder.mkdir(parents=True, exist_ok=True)
        (folder / INPUT).write_text(request + "\n", encoding="utf-8")
        if code := self._run(folder):
            complaint = (folder / STDERR).read_bytes()[-1000:].decode(errors="replace").strip()
            raise CommandError(f"the program ended with status {code}. {complaint}".strip())
        answer = self._values(_read_answer(folder))
        if not self.keep_folders:
            shutil.rmtree(folder, ignore_errors=True)
        return answer

    def _values(self, answer: Any) -> list[float]:
        with contextlib.suppress(AttributeError, TypeError, ValueError, OverflowError):
            listed = answer if isinstance(answer, list) else map(answer.get, self.names)
            values = [math.nan if value is None else float(value) for value in listed]
            if (
                len(values) == len(self.names)
                and is_answer(self.constraints, np.array([values]))[0]
            ):
                return values
        raise CommandError(
            f"the answer needs a finite number for each of {', '.join(self.names)}, "
            f"but it is {json.dumps(answer):.500}"
        )

    def _run(self, folder: Path) -> int:
        with (
            (folder / INPUT).open("rb") as stdin,
            (folder / STDOUT).open("wb") as stdout,
            (folder / STDERR).open("wb") as stderr,
            subprocess.Popen(
                self.arguments, cwd=folder, stdin=stdin, stdout=stdout, stderr=stderr
            ) as process,
        ):
            try:
                while process.returncode is None:
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(0.05)
                    _check_sizes(folder)
            finally:
                if process.returncode is None:
                    kill_tree(process.pid)
            return int(process.returncode)


def _check_sizes(folder: Path) -> None:
    for path in (folder / name for name in (OUTPUT, STDOUT, STDERR)):
        if path.exists() and path.stat().st_size > limits.COMMAND_OUTPUT_BYTES:
            os.truncate(path, 2**16)  # many such failures must not fill the disk
            limit = limits.COMMAND_OUTPUT_BYTES // 2**20
            raise CommandError(
                f"the program wrote more than the limit of {limit} MiB to {path.name}"
            )


def _read_answer(folder: Path) -> Any:
    """output.json if there is one; else standard output, or its end after any log lines."""
    source = folder / OUTPUT if (folder / OUTPUT).exists() else folder / STDOUT
    data = source.read_bytes()
    try:
        text = data.decode(json.detect_encoding(data)).strip()
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace").strip()
    starts = [0, *(match.start() for match in re.finditer(r"^[\[{]", text, re.MULTILINE))]
    for start in [0, *reversed(starts[-20:])]:
        with contextlib.suppress(ValueError, RecursionError):
            return json.loads(text[start:])
    raise CommandError(f"{source.name} does not end with JSON: {text[-200:]!r}")
