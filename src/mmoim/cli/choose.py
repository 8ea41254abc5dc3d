"""mmoim choose"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mmoim.cli.shared import AsJson, Quiet, Scheduler, print_json, prints_to_stderr

_RUNNING = ("workers", "timeout", "retries")


def choose(
    file: Annotated[Path, Argument(help="A problem file (.toml) that has been run.")],
    at: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE", help="An objective's target; repeatable. Default: a compromise."
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The run's directory. Default: a folder in runs/.")
    ] = None,
    samples: Annotated[int, Option(help="Builds of each design, if the file has [errors].")] = 512,
    budget: Annotated[int | None, Option(help="The most evaluations for refining.")] = None,
    workers: Annotated[int | None, Option(help="Local processes that evaluate.")] = None,
    scheduler: Scheduler = None,
    timeout: Annotated[float | None, Option(help="Seconds before an evaluation is killed.")] = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Refine each set's design at a target, and see how it bears the file's errors.

    Writes choice.csv and robustness.png, and adds the outcome to report.html.
    """
    from mmoim.cli.problem_file import read_errors, read_problem_file
    from mmoim.evaluation.executors import dask_client
    from mmoim.run.deciding.building import robustness
    from mmoim.run.deciding.refining import refine
    from mmoim.run.loading import load
    from mmoim.storage.journal import RUN_FORMAT

    if scheduler and workers:
        raise ValueError("give --workers or --scheduler, not both")
    out = out or file.parent / "runs" / file.stem
    with prints_to_stderr(), dask_client(scheduler) as client:
        problem, options = read_problem_file(file, out / "work")
        if not RUN_FORMAT.path(out).exists():
            raise ValueError(
                f"{out} holds no run. Start one with `mmoim run {file}`, or give --out"
            )
        result, errors, target = load(out), read_errors(file, problem), dict(map(_pair, at or []))
        running = {key: options[key] for key in _RUNNING if key in options}
        running |= {
            key: value for key, value in zip(_RUNNING, (workers, timeout), strict=False) if value
        }
        running |= {"executor": client, "progress": not quiet} | (
            {"workers": None} if client else {}
        )
        stages = []
        has_margins = errors and problem.constraints and not problem.noisy
        for margins in (None, errors) if has_margins else (None,):
            if problem.noisy:  # which cannot be refined
                refined = result.alternatives(target or None)
            else:
                terms: dict[str, Any] = {"problem": problem, "errors": margins, "budget": budget}
                refined = refine(result, target or None, **terms, **running)
            builds = None
            if errors and len(refined):
                builds = robustness(problem, refined, errors, samples=samples, **running)
            stages.append((refined, builds))
    refined, builds = stages[-1]
    files = [refined.to_csv(out / "choice.csv"), result.report(out / "report.html")]
    (picture := out / "robustness.png").unlink(missing_ok=True)  # it is of an earlier choice
    if builds:
        builds.plot(picture)
        files.append(picture)
    if as_json:
        named = zip(("nominal", "with_margins"), stages, strict=False)
        described = {name: _described(*stage) for name, stage in named}
        print_json(described | {"notes": [], "files": list(map(str, files))})
        return
    if _are_alike(stages[0][0], refined):  # margins moved nothing
        stages = stages[-1:]
    print(*(shown for stage in stages for shown in stage if shown is not None), sep="\n\n")
    print(f"Wrote {', '.join(path.name for path in files)} to {out}")


def _are_alike(first: Any, second: Any) -> bool:
    from mmoim.run.deciding.refining import SAME_DESIGN

    if not 0 < len(first) == len(second):
        return False
    space = first._findings.problem.space
    return bool(abs(space.encode(first.X) - space.encode(second.X)).max() < SAME_DESIGN)


def _pair(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        if name:
            return name.strip(), float(value)
    except ValueError:
        pass
    raise ValueError(f"--at needs an objective and a number, such as sag=2, got {text!r}")


def _described(refined: Any, builds: Any) -> dict[str, Any]:
    problem, designs = refined._findings.problem, []

    def by_name(values: Any) -> dict[str, float]:
        return dict(zip(problem.objectives, values.tolist(), strict=True))

    for i, one in enumerate(refined):
        limited = zip(problem.constraints, refined.G[i].tolist(), strict=True)
        designs.append(
            {key: getattr(one, key) for key in ("set", "design", "held_by", "margin_cost")}
            | {"objectives": by_name(one.F), "constraints": {c.name: g for c, g in limited}}
        )
        if builds:
            designs[-1] |= {
                key: getattr(builds, key)[i].tolist() for key in ("passing", "interval")
            }
            designs[-1] |= {key: by_name(getattr(builds, key)[i]) for key in ("mean", "std")}
            designs[-1]["influence"] = builds.influence[i]
    return {"designs": designs, "notes": refined.notes}
