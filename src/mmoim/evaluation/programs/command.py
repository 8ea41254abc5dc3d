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
import stat
import subprocess
from collections import defaultdict
from collections.abc import Collection, Mapping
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
    read_answer,
    read_others,
    read_pattern,
    read_vector,
)
from mmoim.evaluation.programs.arguments import CMD_SYNTAX, is_batch_file, open_places
from mmoim.evaluation.programs.numerals import Unreadable, as_output
from mmoim.evaluation.programs.templates import SEED, Filler, Template
from mmoim.files.text import in_a_code_page
from mmoim.problem.constraints import Constraint, is_answer, with_finite_slack
from mmoim.problem.structure import JACOBIAN

INPUT, OUTPUT, STDOUT, STDERR = "input.json", "output.json", "stdout.txt", "stderr.txt"
_QUOTED_CHARACTERS = 600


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
    """The outputs that are many numbers: residuals, a Jacobian and constrained arrays."""
    is_program = True

    def __call__(self, design: Mapping[str, Any], seed: int | None = None) -> dict[str, Any]:
        design = self.seeded(design, seed)
        folder = self.folder_of(design)
        if seed is not None and not self.filler.has_seed:  # replicates may run at the same time
            folder = folder.with_name(f"{folder.name}-{seed}")
        self._prepare(folder, design)
        if code := self._run(self.arguments_for(design), folder):
            said = _tail(folder / STDERR) or _tail(folder / STDOUT)
            raise CommandError(f"the program ended with status {code}. {said}".strip())
        answer = self._answer(folder)
        if not self.keep_folders:
            shutil.rmtree(folder, ignore_errors=True)
        return answer

    def seeded(self, design: Mapping[str, Any], seed: int | None) -> Mapping[str, Any]:
        return {**design, SEED: seed} if self.filler.has_seed else design

    def folder_of(self, design: Mapping[str, Any]) -> Path:
        return self.workspace / hashlib.sha256(_as_json(design).encode()).hexdigest()[:16]

    def arguments_for(self, design: Mapping[str, Any]) -> list[str]:
        arguments = list(self.arguments)
        for i in open_places(self.arguments):
            arguments[i] = self.filler.fill(arguments[i], design)
        # Windows hands a batch file's arguments to cmd.exe, where no quoting is safe.
        unsafe = filter(CMD_SYNTAX.search, arguments[1:]) if is_batch_file(arguments[0]) else ()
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
        (folder / INPUT).write_text(_as_json(design) + "\n", encoding="utf-8")
        for template in self.templates:
            template.write(folder, self.filler.fill(template.text, design))

    def _run(self, arguments: list[str], folder: Path) -> int:
        if arguments[0].startswith(f".{os.sep}"):  # it has been staged
            arguments[0] = str(program := folder / arguments[0])
            program.chmod(program.stat().st_mode | stat.S_IXUSR)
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
                pattern = self.sources[lacking[0]].pattern
                hint = f", which is looked for with {pattern.pattern}" if pattern else ""
                raise Unreadable(f"the answer needs a finite number for {listed(lacking)}{hint}")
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


def _as_json(design: Mapping[str, Any]) -> str:
    return json.dumps(design, default=np.ndarray.tolist)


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
    else:  # a wrapper and the solver that it calls may each have their own encoding
        text = "".join(_decoded_line(line, names) for line in data.splitlines(keepends=True))
    return re.sub(r"\r\n?", "\n", re.sub(r"\x1b\[[\d;]*m", "", text))


def _decoded_line(line: bytes, names: Collection[str]) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return in_a_code_page(line, names)


def _tail(path: Path) -> str:
    return _decoded(path.read_bytes()).strip()[-_QUOTED_CHARACTERS:]
