"""Running the program for one design, in a folder of its own."""

import contextlib
import hashlib
import json
import math
import os
import re
import shutil
import stat
import subprocess
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.common import limits
from mmoim.common.errors import CommandError
from mmoim.common.words import listed
from mmoim.evaluation.processes import kill_tree
from mmoim.evaluation.programs.answers import Source, read_answer
from mmoim.evaluation.programs.arguments import open_places, taken_for_code
from mmoim.evaluation.programs.numerals import Unreadable, as_output
from mmoim.evaluation.programs.templates import SEED, Filler, Template
from mmoim.files.text import UNDECODED, decode
from mmoim.problem.constraints import Constraint, is_answer, with_finite_slack
from mmoim.problem.structure import JACOBIAN

INPUT, OUTPUT, STDOUT, STDERR = "input.json", "output.json", "stdout.txt", "stderr.txt"
KEPT_FAILURES, _FAILED = 20, ".failed"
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
        design, folder = self.seeded(design, seed), self.folder_of(design, seed)
        self._prepare(folder, design)
        if code := self._run(self.arguments_for(design), folder):
            said = _tail(folder / STDERR) or _tail(folder / STDOUT)
            raise CommandError(f"the program ended with status {code}. {said}".strip())
        answer = self._answer(folder)
        if not self.keep_folders:
            shutil.rmtree(folder, ignore_errors=True)
        return answer

    def note_failure(self, design: Mapping[str, Any], seed: int | None = None) -> None:
        """Keep its folder in place of the oldest. The run does this, as a worker may be killed."""
        if not self.keep_folders and (folder := self.folder_of(design, seed)).is_dir():
            (folder / _FAILED).touch()
            marks = sorted(self.workspace.glob(f"*/{_FAILED}"), key=os.path.getmtime)
            for mark in marks[:-KEPT_FAILURES]:
                shutil.rmtree(mark.parent, ignore_errors=True)

    def seeded(self, design: Mapping[str, Any], seed: int | None) -> Mapping[str, Any]:
        return {**design, SEED: seed} if self.filler.has_seed else design

    def folder_of(self, design: Mapping[str, Any], seed: int | None = None) -> Path:
        name = hashlib.sha256(_as_json(design).encode()).hexdigest()[:16]
        return self.workspace / (name if seed is None else f"{name}-{seed}")

    def arguments_for(self, design: Mapping[str, Any]) -> list[str]:
        arguments = list(self.arguments)
        for i in open_places(self.arguments):
            arguments[i] = self.filler.fill(arguments[i], design)
        for argument in taken_for_code(self.arguments, arguments):
            raise CommandError(
                f"cmd.exe or PowerShell would take the argument {argument!r} for code. Pass it in "
                f"a template, or in {INPUT}"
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
        text = _text_of(path)
        if UNDECODED in text and not "".join(sources).isascii():
            raise Unreadable(f"{path.name} is not UTF-8, so its names cannot be told")
        answer, width = read_answer(text, sources, self.vectors), self.filler.n_variables
        if JACOBIAN in self.vectors and JACOBIAN in sources:
            if len(answer[JACOBIAN]) % width:
                raise Unreadable(f"the {JACOBIAN} needs rows of {width} numbers, one per variable")
            answer[JACOBIAN] = answer[JACOBIAN].reshape(-1, width)
        return {n: value for n, value in answer.items() if n in sources or n not in self.sources}


def _as_json(design: Mapping[str, Any]) -> str:
    return json.dumps(design, default=np.ndarray.tolist)


def _check_size(path: Path) -> None:
    if path.is_file() and path.stat().st_size > limits.COMMAND_OUTPUT_BYTES:
        os.truncate(path, 2**16)  # many such failures must not fill the disk
        limit = limits.COMMAND_OUTPUT_BYTES // 2**20
        raise CommandError(f"the program wrote more than the limit of {limit} MiB to {path.name}")


def _text_of(path: Path) -> str:
    """With plain line ends, and without the colours of a terminal."""
    return re.sub(r"\r\n?", "\n", re.sub(r"\x1b\[[\d;]*m", "", decode(path.read_bytes())[0]))


def _tail(path: Path) -> str:
    return _text_of(path).strip()[-_QUOTED_CHARACTERS:]
