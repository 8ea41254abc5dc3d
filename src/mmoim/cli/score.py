"""mmoim score"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from mmoim.cli.shared import AsJson, Data, NObj, NVar, Sheet, Suite, indicators_line, print_json


def score(
    file: Annotated[
        Path, Argument(help="A table, workbook or .mat file with one solution per row.")
    ],
    problem: Annotated[str, Option(help="The benchmark that they solve.")],
    references: Annotated[
        Path | None,
        Option(metavar="DIR", help="Score on this folder's NAME.ps.csv and NAME.pf.csv."),
    ] = None,
    suite: Suite = None,
    n_var: NVar = None,
    n_obj: NObj = None,
    as_json: AsJson = False,
    sheet: Sheet = None,
    data: Data = None,
) -> None:
    """Compute the indicators of anyone's solutions.

    The file needs the variables x1, x2, ... The objectives are computed from them.
    """
    from mmoim.analysis.scoring import score_file
    from mmoim.benchmarks import get_problem
    from mmoim.study.published import niching_records

    benchmark = get_problem(problem, suite, n_var=n_var, n_obj=n_obj, data=data or references)
    n_solutions, scores, doubts = score_file(file, benchmark, references, sheet)
    for doubt in doubts:
        typer.echo(f"Warning: {doubt}", err=True)
    records = niching_records(benchmark.name)
    if as_json:
        answer = {"problem": benchmark.name, "n_solutions": n_solutions, "indicators": scores}
        print_json(answer | ({"published": records} if records else {}))
        return
    print(f"{benchmark.name}: {n_solutions} solutions\n{indicators_line(scores)}")
    for algorithm, figures in records.items():
        print(f"{indicators_line(figures)}   published for {algorithm}")
