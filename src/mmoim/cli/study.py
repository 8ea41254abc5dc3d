"""mmoim study"""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from mmoim.cli.shared import AsJson, Data, Quiet, Scheduler, present_study, prints_to_stderr


def study(
    study: Annotated[
        str, Argument(help="paper, paper-ablations, records, niching, or a .toml file.")
    ],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to record and write. Default: runs/STUDY.")
    ] = None,
    seeds: Annotated[int | None, Option(metavar="N", help="Use the seeds 1 to N.")] = None,
    references: Annotated[
        Path | None,
        Option(metavar="DIR", help="Score on this folder's NAME.ps.csv and NAME.pf.csv."),
    ] = None,
    workers: Annotated[int | None, Option(help="Local processes. Default: one per core.")] = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
    data: Data = None,
) -> None:
    """Compare algorithms over problems and seeds.

    The same command resumes a study, and runs only what is new. The exit status is 1 if some runs
    failed.
    """
    from mmoim.evaluation.executors import dask_client
    from mmoim.study import read_study, run_study

    out = out or Path("runs", Path(study).stem)
    flags: dict[str, Any] = {"seeds": seeds, "references": references, "data": data}
    with prints_to_stderr():
        plan = dataclasses.replace(
            read_study(study), **{k: v for k, v in flags.items() if v is not None}
        )
        try:
            with dask_client(scheduler) as client:
                outcome = run_study(plan, out, workers=workers, executor=client, progress=not quiet)
        except KeyboardInterrupt:
            typer.echo(
                f"Interrupted. The finished runs are in {out}; the same command resumes.", err=True
            )
            raise typer.Exit(130) from None
    present_study(outcome, out, as_json)
    raise typer.Exit(1 if outcome.failures else 0)
