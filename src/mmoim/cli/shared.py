"""Options and output that several commands have in common."""

import contextlib
import json
import math
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from mmoim.result import Result
    from mmoim.study import Outcome

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster.")
]
Sheet = Annotated[str | None, typer.Option(help="The name or number of a workbook's sheet.")]
Suite = Annotated[str | None, typer.Option(help="The benchmark's suite, if its name is in two.")]
Data = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The folder with the data of CEC 2013 or 2026.")
]
NVar = Annotated[int | None, typer.Option(help="Variables of a scalable benchmark.")]
NObj = Annotated[int | None, typer.Option(help="Objectives of a scalable benchmark.")]

_INDICATORS = {
    "igdx": "IGDX",
    "igdf": "IGDF",
    "cover_rate": "cover rate",
    "psp": "PSP",
    "hypervolume": "hypervolume",
    "peak_ratio": "peak ratio",
    "f1": "F1",
    "f_beta": "F-beta",
    "di": "DI",
    "finest_peak_ratio": "peak ratio at 1e-5",
    "finest_f1": "F1 at 1e-5",
}


def print_json(data: Any) -> None:
    def strict(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: strict(item) for key, item in value.items()}
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, list | tuple):
            return list(map(strict, value))
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(strict(data), indent=2))


def indicators_line(scores: Mapping[str, float]) -> str:
    return "   ".join(f"{_INDICATORS[name]} {value:.4g}" for name, value in scores.items())


@contextlib.contextmanager
def prints_to_stderr() -> Iterator[None]:
    """Keep what users' code prints, from Python or not, out of the results."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def present_run(result: "Result", directory: Path, as_json: bool) -> None:
    """Write a run's files and print its summary."""
    from mmoim.analysis.scoring import reference_sets, score, scored_points
    from mmoim.benchmarks import Benchmark

    files = [result.to_csv(directory / "solutions.csv")]
    scores = None
    if len(result.X):
        files.append(directory / "solutions.png")
        result.plot(files[-1])
        if isinstance(problem := result.problem, Benchmark):
            with contextlib.suppress(ValueError):  # some references are too large to build
                scores = score(problem, *scored_points(result), reference_sets(problem))
    files.append(result.report(directory / "report.html"))
    if (predicted := result.predicted) is not None and len(predicted.X):
        files.append(predicted.to_csv(directory / "predicted.csv"))
        files.append(predicted.report(directory / "predicted.html"))
    if as_json:
        fields = ("number", "is_global", "lag", "behind", "coverage", "ranges", "front", "hits")
        print_json(
            {
                "problem": result.problem.name,
                **{
                    key: getattr(result, key)
                    for key in ("settings", "n_evals", "n_failed", "stop_reason", "feasible")
                },
                "n_solutions": len(result.X),
                "indicators": scores,
                "importance": result.importance,
                "completeness": result.completeness,
                "cautions": result.cautions,
                "notes": result.notes,
                "sets": [
                    {"n_points": len(s), "typical": result.problem.space.named(result.X[s.typical])}
                    | {f: getattr(s, f) for f in fields}
                    for s in result.sets
                ],
                "files": list(map(str, files)),
            }
        )
        return
    settings = result.settings
    print(f"{settings['algorithm']}, size {settings['size']}, seed {settings['seed']}")
    if scores:
        print(indicators_line(scores))
    print(result)
    print(f"Wrote {', '.join(path.name for path in files)} to {directory}")


def present_study(outcome: "Outcome", directory: Path, as_json: bool) -> None:
    """Write a study's files and print its main tables."""
    from mmoim.study.presentation.tables import headline_tables

    page = outcome.write(directory)
    if as_json:
        cells = [(p, a) for p in outcome.problems for a in outcome.algorithms]
        keys = ("problem", "algorithm", "seed", "reason")
        print_json(
            {
                "name": outcome.name,
                "runs": [
                    {"problem": p, "algorithm": a, "seed": seed, **run}
                    for p, a in cells
                    for seed, run in outcome.runs(p, a).items()
                ],
                "failures": [dict(zip(keys, failure, strict=True)) for failure in outcome.failures],
                "n_missing": outcome.n_missing,
                "report": str(page),
            }
        )
        return
    for table in headline_tables(outcome):
        print(table.text(styled=sys.stdout.isatty()), end="\n\n")
    print(f"Wrote tables/, figures/, runs.csv and report.html to {directory}")
