"""mmoim check"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mmoim.cli.shared import AsJson, print_json, prints_to_stderr

if TYPE_CHECKING:
    from mmoim.problem import Problem

_MOST_LINES, _SLOW = 20, 1.0


def check(
    file: Annotated[Path, Argument(help="A problem file (.toml).")],
    at: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="A value in place of the middle one; repeatable."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Evaluate one design, and show what goes in, what comes out and how long it takes.

    Nothing is recorded. A program's working folder is kept, for you to look into.
    """
    import dataclasses

    from mmoim.cli.problem_file import read_problem_file
    from mmoim.evaluation.programs.command import Command
    from mmoim.report.display import printable
    from mmoim.run.settings import resolve_settings

    with prints_to_stderr():
        problem, options = read_problem_file(file, file.parent / "runs" / file.stem / "check")
    x = _design(problem, at or [])
    design = problem.space.named(x[0])
    lines = [
        "Design",
        *(f"  {name} = {value}" for name, value in problem.space.cells(x[0]).items()),
    ]
    if isinstance(problem.function, Command):
        problem.function = dataclasses.replace(problem.function, keep_folders=True)
        lines += _what_goes_in(problem.function, design, _seed() if problem.noisy else None)
    if not as_json:
        print(*map(printable, lines), sep="\n", flush=True)
    with prints_to_stderr():
        outputs, seconds = _evaluate(problem, x, options.get("timeout"))
    if as_json:
        print_json({"design": design, "outputs": outputs, "seconds": seconds})
        return
    budget = resolve_settings(problem, {k: options.get(k) for k in ("budget", "size")}).budget
    lines = _what_came_out(problem, outputs) + _cost(seconds, budget, options)
    print(*map(printable, lines), sep="\n")


def _design(problem: "Problem", settings: list[str]) -> Any:
    import numpy as np

    from mmoim.common.shapes import names_under
    from mmoim.common.validation import look_up
    from mmoim.problem.variables import is_text

    space = problem.space
    design = space.cells(space.decode(space.spread(np.full((1, len(space.free)), 0.5)))[0])
    for setting in settings:
        name, equals, text = setting.rpartition("=")
        if not equals:
            raise ValueError(f"--at needs NAME=VALUE, got {setting!r}")
        names = names_under(name.strip(), space.fields)
        name = (names := names or [look_up("variable", name.strip(), space.fields)])[0]
        try:
            is_written = name in space.combinatorial or is_text(space.variables[name])
            design |= dict.fromkeys(names, text if is_written else float(text))
        except ValueError:
            raise ValueError(f"--at {name} needs a number, got {text!r}") from None
    return space.points("--at", design)


def _seed() -> int:
    import numpy as np

    from mmoim.problem.seeds import seeds_of

    return int(seeds_of(0, np.zeros(1, dtype=np.int64))[0])


def _what_goes_in(command: Any, design: Any, seed: int | None) -> list[str]:
    import shlex

    from mmoim.cli.program_keys import used_variables
    from mmoim.common.words import listed

    lines = [f"Command, in {command.folder_of(design, seed)}"]
    design = command.seeded(design, seed)
    lines.append(f"  {shlex.join(command.arguments_for(design))}")
    for template in command.templates:
        pairs = ((line, command.filler.fill(line, design)) for line in template.text.splitlines())
        changed = [f"  {i}: {new}" for i, (old, new) in enumerate(pairs, 1) if old != new]
        lines += [f"Lines filled in {template.name}", *changed[:_MOST_LINES]]
    used = used_variables(command)
    if used and (unused := [name for name in design if name not in used]):
        places = listed(f"{{{name}}}" for name in unused)
        lines.append(f"No argument or template has {places}, which only input.json passes on.")
    return lines


def _evaluate(problem: "Problem", x: Any, timeout: float | None) -> tuple[dict[str, Any], float]:
    import contextlib

    import numpy as np

    from mmoim.common.errors import EvaluationError
    from mmoim.evaluation.evaluator import Evaluator, Failure

    with contextlib.closing(Evaluator(problem, None, None, timeout, 0)) as evaluator:
        (outcome,) = evaluator.each(evaluator.seeded(x, 0, np.zeros(1, dtype=np.int64)))
    if isinstance(outcome, Failure):
        raise EvaluationError(f"this design failed.\n{outcome.trace}{outcome.reason}")
    outputs = dict(zip(problem.output_names, outcome.outputs[0].tolist(), strict=True))
    return outputs | (outcome.extras or [{}])[0], evaluator.seconds


def _what_came_out(problem: "Problem", outputs: dict[str, Any]) -> list[str]:
    roles = {name: [f"{way}imised"] for name, way in problem.objectives.items()}
    for constraint in problem.constraints:
        low, high = constraint.allowed
        verdict = "met" if low <= outputs[constraint.name] <= high else "NOT met"
        roles.setdefault(constraint.name, []).append(f"its constraint is {verdict}")
    lines = (f"  {n} = {v}  ({', '.join(roles.get(n, ['recorded']))})" for n, v in outputs.items())
    return ["Outputs", *lines]


def _cost(seconds: float, budget: int, options: dict[str, Any]) -> list[str]:
    from mmoim.common.words import count, duration

    workers = options.get("workers", 1)
    is_slow = seconds >= _SLOW and "algorithm" not in options
    return [
        f"It took {duration(seconds)}. {count(budget, 'evaluation')} on {count(workers, 'worker')} "
        f"would take about {duration(seconds * budget / workers)}.",
        *['For a budget of 50 to 1,000, put algorithm = "mmoim-gp" under [run].'] * is_slow,
    ]
