"""Running the program for one design, in a folder of its own."""

import codecs
import contextlib
import hashlib
import json
import locale
import math
import os
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.common import limits
from mmoim.common.errors import CommandError
from mmoim.common.words import listed
from mmoim.evaluation.processes import kill_tree
from mmoim.evaluation.programs.answers import (
    Source,
    Unreadable,
    as_output,
    read_answer,
    read_others,
    read_pattern,
    read_vector,
)
from mmoim.evaluation.programs.templates import Filler, Template
from mmoim.files.text import in_a_code_page
from mmoim.problem.constraints import Constraint, is_answer, with_finite_slack
from mmoim.problem.structure import JACOBIAN

INPUT, OUTPUT, STDOUT, STDERR = "input.json", "output.json", "stdout.txt", "stderr.txt"
_INTERPRETER = re.compile(
    r"(?i)(python|perl|ruby|node|julia|rscript|octave|matlab|cmd|\w*sh|powershell)[\d.]*"
)
_SCRIPT_FLAGS = ("-c", "-lc", "-e", "--eval", "-batch", "-Command", "/c", "/C")
_CMD_SYNTAX = re.compile(r'["%^&|<>!\r\n]|^[^ ]*[(),;=][^ ]*$')
_QUOTED_CHARACTERS = 600


def resolve_arguments(arguments: Any, folder: Path, staged: Sequence[str]) -> tuple[str, ...]:
    """The program runs elsewhere, so arguments that name files in `folder` get their full path.

    The `staged` files are in the working folder, and keep their names.
    """
    is_list = isinstance(arguments, list) and arguments
    if not (is_list and all(isinstance(argument, str) for argument in arguments)):
        raise ValueError(
            'command must be a list of texts, such as ["python", "simulate.py"]; no shell is used'
        )

    def resolved(argument: str) -> str:
        if argument == "{python}":
            return sys.executable
        is_staged = any(Path(argument).is_relative_to(name) for name in (INPUT, OUTPUT, *staged))
        if not is_staged and os.path.isfile(folder / argument):  # noqa: PTH113
            return str(folder.absolute() / argument)
        return argument.replace("{here}", str(folder.absolute()))

    program, *rest = map(resolved, arguments)
    # Windows starts run.bat only by its full name, which the search adds.
    found = shutil.which(str(folder.absolute() / program)) or shutil.which(program)
    if found is None:
        raise ValueError(f"the program {arguments[0]!r} was not found, or is not executable")
    is_on_path = found == shutil.which(program) and Path(program).name == program
    return program if is_on_path and not _is_batch_file(found) else found, *rest


def _is_batch_file(program: str) -> bool:
    return sys.platform == "win32" and program.lower().endswith((".bat", ".cmd"))


@dataclass(frozen=True)
class Command:
    arguments: tuple[str, ...]
    workspace: Path
    filler: Filler
    names: tuple[str, ...]
    """The objectives and constraints that an answer must have."""
    sources: Mapping[str, Source]
    """Where each of them is found, and any other output that is asked for."""
    constraints: tuple[Constraint, ...] = ()
    """An answer that breaks one of these may lack the other values."""
    templates: tuple[Template, ...] = ()
    files: Mapping[str, Path] = field(default_factory=dict)
    keep_folders: bool = False
    vectors: tuple[str, ...] = ()
    """The outputs that are many numbers: residuals and a Jacobian."""
    is_program = True

    def __call__(self, design: Mapping[str, Any]) -> dict[str, Any]:
        folder = self.folder_of(design)
        self._prepare(folder, design)
        if code := self._run(self.arguments_for(design), folder):
            said = _tail(folder / STDERR) or _tail(folder / STDOUT)
            raise CommandError(f"the program ended with status {code}. {said}".strip())
        answer = self._answer(folder)
        if not self.keep_folders:
            shutil.rmtree(folder, ignore_errors=True)
        return answer

    def folder_of(self, design: Mapping[str, Any]) -> Path:
        return self.workspace / hashlib.sha256(json.dumps(design).encode()).hexdigest()[:16]

    def open_arguments(self) -> list[int]:
        """The places of those that take values. An interpreter's inline script takes none."""
        runs_code = any(_INTERPRETER.fullmatch(Path(word).stem) for word in self.arguments[:3])
        before = enumerate(self.arguments[:-1], 1)
        return [i for i, flag in before if not (runs_code and flag in _SCRIPT_FLAGS)]

    def arguments_for(self, design: Mapping[str, Any]) -> list[str]:
        arguments = list(self.arguments)
        for i in self.open_arguments():
            arguments[i] = self.filler.fill(arguments[i], design)
        # Windows hands a batch file's arguments to cmd.exe, where no quoting is safe.
        unsafe = filter(_CMD_SYNTAX.search, arguments[1:]) if _is_batch_file(arguments[0]) else ()
        for argument in unsafe:
            raise CommandError(
                f"cmd.exe would take the argument {argument!r} for code. Pass it to a .bat or .cmd "
                f"file in a template, or in {INPUT}"
            )
        return arguments

    def _prepare(self, folder: Path, design: Mapping[str, Any]) -> None:
        shutil.rmtree(folder, ignore_errors=True)  # left by an earlier try
        folder.mkdir(parents=True, exist_ok=True)
        for name, source in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (shutil.copytree if source.is_dir() else shutil.copy2)(source, folder / name)
        (folder / INPUT).write_text(json.dumps(design) + "\n", encoding="utf-8")
        for template in self.templates:
            template.write(folder, self.filler.fill(template.text, design))

    def _run(self, arguments: list[str], folder: Path) -> int:
        watched = {OUTPUT, STDOUT, STDERR, *filter(None, (s.file for s in self.sources.values()))}
        with (
            (folder / INPUT).open("rb") as stdin,
            (folder / STDOUT).open("wb") as stdout,
            (folder / STDERR).open("wb") as stderr,
            subprocess.Popen(
                arguments, cwd=folder, stdin=stdin, stdout=stdout, stderr=stderr
            ) as process,
        ):
            try:
                while process.returncode is None:
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(0.05)
                    for name in watched:
                        _check_size(folder / name)
            finally:
                if process.returncode is None:
                    kill_tree(process.pid)
            return int(process.returncode)

    def _answer(self, folder: Path) -> dict[str, Any]:
        usual = OUTPUT if (folder / OUTPUT).exists() else STDOUT
        by_file: dict[str, dict[str, Source]] = defaultdict(dict)
        for name, source in self.sources.items():
            by_file[source.file or usual][name] = source
        answer: dict[str, Any] = {}
        try:
            for file, sources in by_file.items():
                answer = self._read(folder / file, sources) | answer
            answer |= {name: as_output(name, answer.get(name)) for name in self.names}
            values = with_finite_slack(
                self.constraints, np.array([[answer[n] for n in self.names]])
            )
            if self.names and not is_answer(self.constraints, values)[0]:
                lacking = [name for name in self.names if not math.isfinite(answer[name])]
                file = self.sources[lacking[0]].file or usual
                raise Unreadable(f"the answer needs a finite number for {listed(lacking)}")
        except Unreadable as error:
            shown = folder / file if (folder / file).is_file() else folder / STDOUT
            said = f"{shown.name} ends with:\n{tail}" if (tail := _tail(shown)) else ""
            said = said or f"{shown.name} is empty. {_tail(folder / STDERR)}"
            raise CommandError(f"{error}. {said}".strip()) from None
        return answer

    def _read(self, path: Path, sources: Mapping[str, Source]) -> dict[str, Any]:
        if not path.is_file():
            raise Unreadable(f"the program wrote no {path.name}")
        text = _decoded(path.read_bytes(), sources)
        vectors = {
            name: read_vector(text, name, sources[name], is_alone=len(sources) == 1)
            for name in self.vectors
            if name in sources
        }
        if JACOBIAN in vectors and len(vectors[JACOBIAN]) % (width := self.filler.n_variables):
            raise Unreadable(f"the {JACOBIAN} needs rows of {width} numbers, one for each variable")
        if JACOBIAN in vectors:
            vectors[JACOBIAN] = vectors[JACOBIAN].reshape(-1, width)
        sources = {name: source for name, source in sources.items() if name not in vectors}
        takes = {name: source.take for name, source in sources.items() if not source.pattern}
        answer = read_answer(text, list(takes), takes) if takes else {}
        answer |= read_others(text, vectors) if vectors and not takes else {}
        answer = {n: v for n, v in answer.items() if n in takes or n not in self.sources}
        answer |= {n: read_pattern(text, n, s) for n, s in sources.items() if s.pattern}
        return answer | vectors


def _check_size(path: Path) -> None:
    if path.is_file() and path.stat().st_size > limits.COMMAND_OUTPUT_BYTES:
        os.truncate(path, 2**16)  # many such failures must not fill the disk
        limit = limits.COMMAND_OUTPUT_BYTES // 2**20
        raise CommandError(f"the program wrote more than the limit of {limit} MiB to {path.name}")


def _decoded(data: bytes, names: Collection[str] = ()) -> str:
    """With plain line ends, and without the colours of a terminal."""
    for encoding in (json.detect_encoding(data), locale.getencoding()):
        with contextlib.suppress(UnicodeDecodeError):
            text = codecs.decode(data, encoding)
            break
    else:
        text = in_a_code_page(data, names)
    return re.sub(r"\r\n?", "\n", re.sub(r"\x1b\[[\d;]*m", "", text)).replace("\u2212", "-")


def _tail(path: Path) -> str:
    return _decoded(path.read_bytes()).strip()[-_QUOTED_CHARACTERS:]
