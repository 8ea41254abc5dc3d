"""A command's arguments: which name files, and which may take a design's values."""

import os
import re
import shutil
import sys
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

_CMD_SYNTAX = re.compile(r'["%^&|<>!\r\n]|^[^ ]*[(),;=][^ ]*$')
_INTERPRETER = re.compile(
    r"(?i)(python|pypy|perl|ruby|php|lua|node(js)?|julia|r(script)?|octave(-cli)?|matlab|cmd"
    r"|powershell|(ba|da|a|z|m?k|t?c|fi|pw)?sh)[\d.]*w?(\.exe)?"
)
_SCRIPT_FLAG = re.compile(r"(?i)-[a-z]{0,3}[ce]|-[pr]|--(eval|print)|-batch|-com[a-z]*|/[ckr]")
_WITH_ITS_SCRIPT = re.compile(r"(?i)--(eval|print)=|-[ce][^=\s]*[\s(]|/[ck]\W")
_A_SCRIPT = re.compile(r"--?$|-m$|(?i:-file$)|[^-].*\.[a-zA-Z]\w*$|\.?/.*/|\./")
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


def _interpreter(arguments: Sequence[str]) -> tuple[int, str]:
    for i, word in enumerate(arguments[: _LAUNCHERS + 1]):
        if match := _INTERPRETER.fullmatch(Path(word).name):
            return i, match[1].lower()
    return len(arguments), ""


def open_places(arguments: Sequence[str]) -> list[int]:
    """Those of the arguments that take values. An interpreter's inline script takes none.

    Its own options end at the name of a script, and what follows belongs to that.
    """
    places, (first, name) = list(range(1, len(arguments))), _interpreter(arguments)
    for i, word in list(enumerate(arguments))[first + 1 :]:
        # MATLAB takes no file of code, but does take others, as in `-logfile run.log`.
        if name != "matlab" and not re.search(r"[{\s]", word) and _A_SCRIPT.match(word):
            break
        follows_a_flag = _SCRIPT_FLAG.fullmatch(arguments[i - 1]) and not word.startswith("-")
        if follows_a_flag or _WITH_ITS_SCRIPT.match(word):
            places.remove(i)
    return places


def taken_for_code(given: Sequence[str], filled: Sequence[str]) -> list[str]:
    """cmd.exe and PowerShell join their arguments to one line of code, where no quoting is safe."""
    changed = [new for old, new in zip(given, filled, strict=True) if new != old]
    name = _interpreter(given)[1]
    if is_batch_file(given[0]) or name == "cmd":
        return list(filter(_CMD_SYNTAX.search, changed))
    is_code = name in ("powershell", "pwsh") and "-file" not in map(str.lower, given)
    return [word for word in changed if is_code and re.search(r"[^\w .+=-]", word)]
