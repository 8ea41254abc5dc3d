"""Reading a problem, and how to run it, from a TOML file."""

from pathlib import Path
from typing import Any

from mmoim.common.validation import flag, look_up, mapping
from mmoim.evaluation.command import Command, resolve_arguments
from mmoim.files.code import load_object
from mmoim.files.text import checked_table, read_toml
from mmoim.problem import Problem
from mmoim.problem.constraints import Constraint
from mmoim.problem.variables import Categorical, Integer, Real, Variable, as_variable

_KEYS = (
    "name",
    "objective",
    "command",
    "batch",
    "keep_folders",
    "variables",
    "objectives",
    "constraints",
    "run",
)
_RUN_KEYS = (
    *("algorithm", "parameters", "budget", "size", "seed", "tolerance", "initial"),
    *("workers", "batch_size", "timeout", "retries", "give_up_after"),
)


def read_problem_file(path: Path, workspace: Path) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the options in [run]. A command gets its folders in `workspace`."""
    data = checked_table(str(path), read_toml(path), _KEYS)
    try:
        options = checked_table("[run]", data.get("run", {}), _RUN_KEYS)
        mapping("parameters", options.get("parameters", {}))
        if "initial" in options:
            options["initial"] = path.parent / str(options["initial"])
        for key in ("variables", "objectives"):
            if not data.get(key):
                raise ValueError(f"the table [{key}] is missing or empty")
        variables, constraints = (
            mapping(f"[{key}]", data.get(key, {})) for key in ("variables", "constraints")
        )
        problem = Problem(
            variables={name: _variable(name, item) for name, item in variables.items()},
            objectives=data["objectives"],
            constraints=[_constraint(name, item) for name, item in constraints.items()],
            batch=data.get("batch", False),
            name=data.get("name", path.stem),
        )
        function = _function(data, path.parent, workspace, problem)
        if not callable(function):
            raise ValueError(f"{data['objective']} is not a function")
        problem.function = function
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None
    return problem, options


def _function(data: dict[str, Any], folder: Path, workspace: Path, problem: Problem) -> Any:
    if ("objective" in data) == ("command" in data):
        raise ValueError('give either objective = "file.py:function" or command = ["program", ...]')
    if "objective" in data:
        return load_object(str(data["objective"]), folder)
    if data.get("batch"):
        raise ValueError("batch goes with a Python objective; a command gets one point at a time")
    keep = flag("keep_folders", data.get("keep_folders", False))
    arguments, returned = resolve_arguments(data["command"], folder), problem.returned_constraints
    names = (*problem.objectives, *(c.name for c in returned))
    return Command(arguments, workspace.absolute(), names, keep, returned)


def _variable(name: str, item: Any) -> Variable:
    where = f"variable {name!r}"
    if isinstance(item, list):
        return as_variable(where, item)
    table = checked_table(where, item, ("type", "low", "high", "log", "choices"))
    try:
        kind = table.pop("type", "categorical" if "choices" in table else "real")
        kind = look_up("type", kind, ("real", "integer", "categorical"))
        needed = {"choices"} if kind == "categorical" else {"low", "high"}
        if table.keys() - ({"log"} if "low" in needed else set()) != needed:
            wanted = " and ".join(sorted(needed, reverse=True))
            raise ValueError(f"a {kind} variable needs {wanted}, got {list(table)}")
        if kind != "categorical":
            return (Real if kind == "real" else Integer)(**table)
        if any(not isinstance(choice, str | int | float) for choice in table["choices"]):
            raise ValueError("choices must be texts, numbers, true or false")
        return Categorical(table["choices"])
    except (TypeError, ValueError) as error:
        raise ValueError(f"{where}: {error}") from None


def _constraint(name: str, item: Any) -> Constraint:
    keys = ("at_most", "at_least", "equals", "tolerance")
    return Constraint(name, **checked_table(f"constraint {name!r}", item, keys))
