"""Reading a problem, and how to run it, from a TOML file."""

from pathlib import Path
from typing import Any

from mmoim.cli.program_keys import PROGRAM_KEYS, read_command
from mmoim.common.validation import look_up, mapping
from mmoim.files.code import load_object
from mmoim.files.text import checked_table, read_toml
from mmoim.problem import Problem
from mmoim.problem.combinatorial import Permutation, Subset
from mmoim.problem.constraints import Constraint
from mmoim.problem.variables import Categorical, Integer, Ordered, Real, as_variable
from mmoim.run.deciding.errors import Errors

_TABLES = ("variables", "objectives", "constraints", "errors", "run")
_KEYS = (
    *("name", "objective", "args", "batch", "residuals", "jac", "noisy", "interchangeable"),
    *PROGRAM_KEYS,
    *_TABLES,
)
_RUN_KEYS = (
    *("algorithm", "parameters", "budget", "size", "seed", "tolerance", "initial", "sheet"),
    *("workers", "batch_size", "asynchronous", "timeout", "retries", "give_up_after"),
    *("retry_failed", "max_time", "patience"),
)
# Each type with its class, the keys that it needs, and those that it may have.
_VARIABLES: dict[str, tuple[Any, tuple[str, ...], tuple[str, ...]]] = {
    "real": (Real, ("low", "high"), ("log", "step", "periodic", "shape")),
    "integer": (Integer, ("low", "high"), ("log", "shape")),
    "categorical": (Categorical, ("choices",), ()),
    "ordered": (Ordered, ("choices",), ()),
    "permutation": (Permutation, ("items",), ("tour",)),
    "subset": (Subset, ("items",), ("size",)),
}


def read_problem_file(path: Path, workspace: Path) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the options in [run]. A command gets its folders in `workspace`."""
    data = checked_table(str(path), read_toml(path), _KEYS)
    try:
        options = checked_table("[run]", data.get("run", {}), _RUN_KEYS)
        mapping("parameters", options.get("parameters", {}))
        if "initial" in options:
            options["initial"] = path.parent / str(options["initial"])
        for key in ("variables",) if data.get("residuals") else ("variables", "objectives"):
            if not data.get(key):
                raise ValueError(f"the table [{key}] is missing or empty")
        variables, constraints = (
            mapping(f"[{key}]", data.get(key, {})) for key in ("variables", "constraints")
        )
        problem = Problem(
            variables={name: _variable(name, item) for name, item in variables.items()},
            objectives=data.get("objectives") or None,
            constraints=[_constraint(name, item) for name, item in constraints.items()],
            batch=data.get("batch", False),
            name=data.get("name", path.stem),
            args=tuple(args) if isinstance(args := data.get("args", []), list) else args,
            residuals=data.get("residuals", False),
            noisy=data.get("noisy", False),
            interchangeable=data.get("interchangeable"),
            jac=_jac(data, path.parent),
        )
        function = _function(data, path.parent, workspace, problem)
        if not callable(function):
            raise ValueError(f"{data['objective']} is not a function")
        problem.function = function
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None
    read_errors(path, problem)  # a mistake in them should not wait for the end of a run
    return problem, options


def read_errors(path: Path, problem: Problem) -> dict[str, Any]:
    """The table [errors], which may be missing."""
    try:
        if errors := read_toml(path).get("errors", {}):
            Errors(problem, errors)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None
    return dict(errors)


def _jac(data: dict[str, Any], folder: Path) -> Any:
    if isinstance(jac := data.get("jac", False), bool):
        return jac
    if not (isinstance(jac, str) and ":" in jac):
        raise ValueError(f'jac must be true or "file.py:function", got {jac!r}')
    return load_object(jac, folder)


def _function(data: dict[str, Any], folder: Path, workspace: Path, problem: Problem) -> Any:
    if ("objective" in data) == ("command" in data):
        raise ValueError('give either objective = "file.py:function" or command = ["program", ...]')
    if "objective" in data:
        if misplaced := [key for key in PROGRAM_KEYS if key in data and key != "keep_folders"]:
            raise ValueError(f"{misplaced[0]} goes with a command, not with a Python objective")
        return load_object(str(data["objective"]), folder)
    if data.get("batch"):
        raise ValueError("batch goes with a Python objective; a command gets one point at a time")
    if "args" in data:
        raise ValueError("args goes with a Python objective; put a program's in its command")
    return read_command(data, folder, workspace, problem)


def _variable(name: str, item: Any) -> Any:
    where = f"variable {name!r}"
    if isinstance(item, list):
        return as_variable(where, item)
    keys = (key for _, needed, others in _VARIABLES.values() for key in (*needed, *others))
    table = checked_table(where, item, ("type", *dict.fromkeys(keys)))
    try:
        if "items" in table and "type" not in table:
            raise ValueError('items needs type = "permutation" or type = "subset"')
        kind = table.pop("type", "categorical" if "choices" in table else "real")
        build, needed, others = _VARIABLES[kind := look_up("type", kind, _VARIABLES)]
        if not set(needed) <= set(table):
            raise ValueError(f"a {kind} variable needs {' and '.join(needed)}, got {list(table)}")
        for key in table.keys() - {*needed, *others}:
            raise ValueError(f"a variable of type {kind} takes no {key}")
        values = table[needed[0]]
        if isinstance(values, list) and not all(isinstance(v, str | int | float) for v in values):
            raise ValueError(f"{needed[0]} must be texts, numbers, true or false")
        return build(**table)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{where}: {error}") from None


def _constraint(name: str, item: Any) -> Constraint:
    keys = ("at_most", "at_least", "equals", "tolerance", "shape")
    return Constraint(name, **checked_table(f"constraint {name!r}", item, keys))
