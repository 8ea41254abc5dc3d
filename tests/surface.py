"""The public names and flags, as plain data. Run this at a release to record its promise."""

import dataclasses
import importlib
import inspect
import json

import typer

import mmoim
from mmoim.cli import app

MODULES = (
    "mmoim",
    "mmoim.algorithms",
    "mmoim.benchmarks",
    "mmoim.indicators",
    "mmoim.study",
    "mmoim.integrations.optuna",
    "mmoim.integrations.pymoo",
)


def parameters(function):
    """Each as "name", "name=default" or, if it is keyword-only, with a leading *."""
    return [
        "*" * (p.kind is p.KEYWORD_ONLY)
        + p.name
        + ("" if p.default is p.empty else f"={p.default!r}")
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    ]


def members(name, thing):
    is_ours = getattr(thing, "__module__", "").startswith("mmoim")
    is_described = is_ours and callable(thing) and thing is not mmoim.EvaluationError
    found = {name: parameters(thing) if is_described else []}
    if not inspect.isclass(thing):
        return found
    # An algorithm promises its parameters and the methods of the base class, not its steps.
    is_algorithm = issubclass(thing, mmoim.algorithms.Algorithm)
    for kind in [mmoim.algorithms.Algorithm] if is_algorithm else thing.__mro__:
        if kind.__module__.startswith("mmoim"):
            fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
            for key in [*vars(kind), *(field.name for field in fields)]:
                if not key.startswith("_"):
                    member = getattr(thing, key, None)
                    found[f"{name}.{key}"] = (
                        parameters(member) if inspect.isfunction(member) else []
                    )
    return found


def surface():
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            found |= members(f"{module.__name__}.{name}", getattr(module, name))
    result = mmoim.analyze([[0], [1]], [(0, 1), (1, 0)])
    offers, batch = result.alternatives(), mmoim.Optimizer("MMF1").ask(1)
    for part in (result.evaluations, result.sets[0], offers, offers[0], batch):
        names = (key for key in dir(part) if not key.startswith("_"))
        found |= {f"{type(part).__name__}.{key}": [] for key in names}
    for name, command in typer.main.get_command(app).commands.items():
        found |= {f"mmoim {name} {flag}": [] for p in command.params for flag in p.opts}
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(p)}" for name, p in sorted(surface().items()))
    print("{", ",\n".join(lines), "}", sep="\n")
