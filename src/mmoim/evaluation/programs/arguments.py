"""A command's arguments: which name files, and which may take a design's values."""

import os
import re
import shutil
import sys
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

CMD_SYNTAX = re.compile(r'["%^&|<>!\r\n]|^[^ ]*[(),;=][^ ]*$')
_INTERPRETER = re.compile(
    r"(?i)(python|pypy|perl|ruby|node|julia|rscript|octave(-cli)?|matlab|cmd|powershell"
    r"|(ba|da|a|z|m?k|t?c|fi|pw)?sh)[\d.]*w?(\.exe)?"
)
_SCRIPT_FLAG = re.compile(r"-[a-zA-Z]{0,3}[ce]|--eval|-batch|-Command|/[cC]")
_A_SCRIPT = re.compile(r"--?$|-m$|[^-].*\.[a-zA-Z]\w*$|\.?/.*/|\./")
_LAUNCHERS = 2  # words before an interpreter, as in `env X=1 sh`


def resolve_arguments(
    arguments: Any, folder: Path, staged: Collection[str], templates: Collection[Path]
) -> tuple[str, ...]:
    """The program runs elsewhere, so arguments that name files in `folder` get their full path.

    The `staged` files are in the working folder, and keep their names.
    """
    is_list = isinstance(arguments, list) and arguments
    if not (is_list and all(isinstance(argument, str) for argument in arguments)):
        raise ValueError(
            'command must be a list of texts, such as ["python", "simulate.py"]; no shell is used'
        )

    def is_staged(argument: str) -> bool:
        return any(Path(argument).is_relative_to(name) for name in staged)

    def resolved(argument: str) -> str:
        if argument == "{python}":
            return sys.executable
        full = argument.replace("{here}", str(folder.absolute()))
        if is_staged(argument) or not os.path.isfile(folder / full):  # noqa: PTH113
            return full
        if any((folder / full).samefile(source) for source in templates):
            raise ValueError(
                f"the command names {argument!r}, which is a template and has no values yet. Give "
                "the name that it has in the working folder"
            )
        return str(folder.absolute() / full)

    program, *rest = map(resolved, arguments)
    # A folder that is staged may share its name with a program on the path.
    if is_staged(program) and not (folder / program).is_dir():
        return f".{os.sep}{Path(program)}", *rest
    # Windows starts run.bat only by its full name, which the search adds.
    found = shutil.which(str(folder.absolute() / program)) or shutil.which(program)
    if found is None:
        raise ValueError(f"the program {arguments[0]!r} was not found, or is not executable")
    is_on_path = found == shutil.which(program) and Path(program).name == program
    return program if is_on_path and not is_batch_file(found) else found, *rest


def is_batch_file(program: str) -> bool:
    return sys.platform == "win32" and program.lower().endswith((".bat", ".cmd"))


def open_places(arguments: Sequence[str]) -> list[int]:
    """Those of the arguments that take values. An interpreter's inline script takes none.

    Its own options end at the name of a script, and what follows belongs to that.
    """
    places, names = list(range(1, len(arguments))), arguments[: _LAUNCHERS + 1]
    first = next((i for i, w in enumerate(names) if _INTERPRETER.fullmatch(Path(w).name)), None)
    for i in () if first is None else range(first + 1, len(arguments)):
        word, is_file = arguments[i], not re.search(r"[{\s]", arguments[i])
        if is_file and _A_SCRIPT.match(word):
            break
        if _SCRIPT_FLAG.fullmatch(arguments[i - 1]) and not word.startswith("-"):
            places.remove(i)
    return places
