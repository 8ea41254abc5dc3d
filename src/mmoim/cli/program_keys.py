"""The keys of a problem file that describe an external program."""

import re
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

from mmoim.common.shapes import entry_names
from mmoim.common.validation import flag, look_up, mapping
from mmoim.evaluation.programs.answers import TAKES, Source
from mmoim.evaluation.programs.arguments import open_places, resolve_arguments
from mmoim.evaluation.programs.command import INPUT, OUTPUT, Command
from mmoim.evaluation.programs.templates import Filler, Template
from mmoim.files.text import checked_table
from mmoim.problem import Problem
from mmoim.problem.structure import JACOBIAN, RESIDUALS

PROGRAM_KEYS = (
    *("command", "templates", "template_style", "files", "number_format"),
    *("output", "take", "outputs", "keep_folders"),
)


def read_command(
    data: Mapping[str, Any], folder: Path, workspace: Path, problem: Problem
) -> Command:
    entries = {one for name, shape in problem.shapes.items() for one in entry_names(name, shape)}
    space = problem.space
    returned = tuple(c for c in problem.returned_constraints if c.name not in entries)
    names = (*(() if problem.residuals else problem.objectives), *(c.name for c in returned))
    vectors = (RESIDUALS,) * problem.residuals + (JACOBIAN,) * (problem.jac is True)
    vectors += tuple(problem.shapes)
    style = look_up("template_style", data.get("template_style", "plain"), ("plain", "dakota"))
    form = _number_format(data.get("number_format", ""))
    filler = Filler(space, form, is_dakota=style == "dakota", has_seed=problem.noisy)
    to_fill = _staged("templates", data, folder)
    templates = tuple(Template.read(name, source, filler) for name, source in to_fill.items())
    files, sources = _staged("files", data, folder), _sources(data, vectors + names)
    for name, source in files.items():
        if workspace.resolve().is_relative_to(source.resolve()):
            raise ValueError(f"files: {name!r} holds the run's own folder. List what is in it")
    written = [source.file for source in sources.values() if source.file]
    staged = [INPUT, OUTPUT, *files, *to_fill, *written]
    command = Command(
        resolve_arguments(data["command"], folder, staged, to_fill.values()),
        workspace.absolute(),
        filler,
        names,
        sources,
        returned,
        templates,
        files,
        flag("keep_folders", data.get("keep_folders", False)),
        vectors,
    )
    used_variables(command)
    return command


def used_variables(command: Command) -> set[str]:
    """Those in its arguments and templates. Raises ValueError for a template that uses none."""
    texts = (command.arguments[i] for i in open_places(command.arguments))
    used = {name for text in texts for name in command.filler.names_in(text, "command")}
    for template in command.templates:
        if not (own := command.filler.names_in(template.text, template.name)):
            raise ValueError(
                f"the template {template.name} uses no variable. Write {{name}} where a value "
                'belongs, set template_style = "dakota" for {name=1.0}, or list it under files'
            )
        used |= own
    return used


def _number_format(form: Any) -> str:
    try:
        format(1.0, re.sub("D$", "E", form))
    except (TypeError, ValueError):
        raise ValueError(f'number_format must be like ".6g" or "12.4e", got {form!r}') from None
    return str(form)


def _staged(key: str, data: Mapping[str, Any], folder: Path) -> dict[str, Path]:
    """{name in the working folder: its source}, from a list of files or a table of that form."""
    given = data.get(key, [])
    given = [given] if isinstance(given, str) else given
    if isinstance(given, list):
        paths = [PurePath(str(source)) for source in given]
        given = {str(path) if _is_inside(path) else path.name: path for path in paths}
    staged = {
        _inside(key, name): folder / str(source) for name, source in mapping(key, given).items()
    }
    for source in staged.values():
        if not source.exists():
            raise ValueError(f"{key}: there is no file {source}")
    return {name: source.absolute() for name, source in staged.items()}


def _is_inside(path: PurePath) -> bool:
    return not path.anchor and ".." not in path.parts


def _inside(key: str, name: Any) -> str:
    if not (isinstance(name, str) and PurePath(name).parts and _is_inside(PurePath(name))):
        raise ValueError(f"{key}: {name!r} must name a file inside the working folder")
    return name


def _sources(data: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Source]:
    usual = {"file": data.get("output"), "take": data.get("take", TAKES[0])}
    sources = {}
    items: dict[str, Any] = {name: {} for name in names}
    for name, item in (items | dict(mapping("[outputs]", data.get("outputs", {})))).items():
        where = f"output {name!r}"
        item = {"pattern": item} if isinstance(item, str) else item
        table = usual | checked_table(where, item, ("file", "pattern", "take"))
        sources[name] = Source(
            None if table["file"] is None else _inside(where, table["file"]),
            _pattern(where, table["pattern"]) if "pattern" in table else None,
            look_up("take", table["take"], TAKES),
        )
    return sources


def _pattern(where: str, text: Any) -> re.Pattern[str]:
    try:
        pattern = re.compile(text, re.MULTILINE)
    except (re.error, TypeError) as error:
        raise ValueError(f"{where}: {text!r} is not a regular expression ({error})") from None
    if pattern.groups > 1:
        raise ValueError(f"{where}: put only the value in ( ), and write other groups as (?: )")
    return pattern
