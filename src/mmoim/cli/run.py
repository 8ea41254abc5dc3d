"""mmoim run"""

import secrets
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from mmoim.cli.shared import (
    AsJson,
    Data,
    NObj,
    NVar,
    Quiet,
    Scheduler,
    Sheet,
    Suite,
    present_run,
    prints_to_stderr,
)


def run(
    problem: Annotated[
        str, Argument(help="A benchmark's name (see `mmoim list`) or a .toml file.")
    ],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Where to record and write. Default: a folder in runs/."),
    ] = None,
    algorithm: Annotated[str | None, Option(help="Default: mmoim-plus.")] = None,
    param: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="A parameter of the algorithm; repeatable."),
    ] = None,
    budget: Annotated[int | None, Option(help="Evaluations. A larger one extends a run.")] = None,
    size: Annotated[int | None, Option(help="The most solutions to return.")] = None,
    seed: Annotated[int | None, Option(help="Default: a random one, which is printed.")] = None,
    tolerance: Annotated[
        list[str] | None,
        Option(
            metavar="SHARE or NAME=AMOUNT",
            help="Also keep local sets this far behind: 0.1 of the front, cost=5% or cost=0.5.",
        ),
    ] = None,
    initial: Annotated[
        Path | None,
        Option(metavar="PATH", help="A table of points to start from, or another run's folder."),
    ] = None,
    workers: Annotated[int | None, Option(help="Local processes that evaluate.")] = None,
    scheduler: Scheduler = None,
    batch_size: Annotated[int | None, Option(help="Points evaluated per round.")] = None,
    timeout: Annotated[float | None, Option(help="Seconds before an evaluation is killed.")] = None,
    retries: Annotated[int | None, Option(help="Further tries of a failed evaluation.")] = None,
    suite: Suite = None,
    n_var: NVar = None,
    n_obj: NObj = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
    sheet: Sheet = None,
    asynchronous: Annotated[
        bool | None,
        Option("--asynchronous/--in-rounds", help="Give each worker a new point when it is free."),
    ] = None,
    retry_failed: Annotated[
        bool | None, Option("--retry-failed", help="On resuming, try the failures again.")
    ] = None,
    give_up_after: Annotated[
        int | None, Option(help="Failures in a row that put the function in doubt.")
    ] = None,
    max_time: Annotated[float | None, Option(help="Seconds after which to stop.")] = None,
    patience: Annotated[
        int | None, Option(help="Stop after so many evaluations with no new set and no gain.")
    ] = None,
    data: Data = None,
) -> None:
    """Find the Pareto sets of a problem or, with one objective, all its optima.

    Writes solutions.csv, solutions.png and report.html. Ctrl-C keeps the best so far, and the same
    command resumes the run.
    """
    from mmoim.algorithms import DEFAULT, get_algorithm
    from mmoim.benchmarks import get_problem
    from mmoim.cli.problem_file import read_problem_file
    from mmoim.evaluation.executors import dask_client
    from mmoim.run.minimize import minimize
    from mmoim.storage.journal import RUN_FORMAT, read_record

    flags: dict[str, Any] = {
        "budget": budget,
        "size": size,
        "seed": seed,
        "tolerance": _tolerance(tolerance) if tolerance else None,
        "initial": initial,
    }
    flags |= {"workers": workers, "batch_size": batch_size, "timeout": timeout, "retries": retries}
    flags |= {"sheet": sheet, "asynchronous": asynchronous, "retry_failed": retry_failed}
    flags |= {"give_up_after": give_up_after, "max_time": max_time, "patience": patience}
    if scheduler and workers:
        raise ValueError("give --workers or --scheduler, not both")
    with prints_to_stderr():
        options: dict[str, Any] = {}
        path = Path(problem)
        if path.suffix.lower() == ".toml":
            if (suite, n_var, n_obj, data) != (None,) * 4:
                raise ValueError(
                    "--suite, --n-var, --n-obj and --data are for benchmarks, not problem files"
                )
            out = out or path.parent / "runs" / path.stem
            target, options = read_problem_file(path, out / "work")
        elif path.suffix and path.is_file():
            raise ValueError(
                f"{path} is not a problem file (.toml). `mmoim init` writes an example"
            )
        else:
            target = get_problem(problem, suite, n_var=n_var, n_obj=n_obj, data=data)
        options |= {key: value for key, value in flags.items() if value is not None}
        if scheduler:
            options.pop("workers", None)
        if algorithm and algorithm != options.get("algorithm"):
            options |= {"algorithm": algorithm, "parameters": {}}
        parameters = {**options.pop("parameters", {}), **dict(map(_parameter, param or []))}
        if parameters and "algorithm" not in options and out and RUN_FORMAT.path(out).exists():
            stored = record.settings if (record := read_record(out)) else {}
            options["algorithm"] = stored.get("algorithm", DEFAULT)
            parameters = {**stored.get("parameters", {}), **parameters}
        if parameters or "algorithm" in options:
            options["algorithm"] = get_algorithm(options.get("algorithm", DEFAULT), parameters)
        if out is None:
            options.setdefault("seed", secrets.randbelow(10**6))
            label = options["algorithm"].label() if "algorithm" in options else DEFAULT
            shape = [f"{letter}{n}" for letter, n in (("D", n_var), ("M", n_obj)) if n]
            out = Path(
                "runs",
                "-".join(
                    [
                        *target.name.split("/"),
                        *shape,
                        label,
                        *(param or []),
                        f"seed{options['seed']}",
                    ]
                ),
            )
        with dask_client(scheduler) as client:
            result = minimize(target, directory=out, executor=client, progress=not quiet, **options)
    present_run(result, out, as_json)
    if status := {"interrupted": 130, "outage": 1}.get(result.stop_reason):
        typer.echo(f"To resume, run the command again with --out {out}", err=True)
        raise typer.Exit(status)


def _tolerance(texts: list[str]) -> float | dict[str, Any]:
    try:
        if not any("=" in text for text in texts):
            return float(texts[-1])
        pairs = (text.rsplit("=", 1) for text in texts)
        return {name.strip(): a if a.strip().endswith("%") else float(a) for name, a in pairs}
    except ValueError:
        raise ValueError(
            f"--tolerance needs a number, or amounts such as cost=5% or cost=0.5, got {texts[-1]!r}"
        ) from None


def _parameter(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"--param needs NAME=VALUE, such as max_subpop=15, got {text!r}")
    try:
        return name.strip(), tomllib.loads(f"value = {value.lower()}")["value"]
    except tomllib.TOMLDecodeError:
        return name.strip(), value
