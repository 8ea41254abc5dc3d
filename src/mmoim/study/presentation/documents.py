"""Writing a study's tables, figures and page."""

import base64
import html
import re
from collections.abc import Sequence
from pathlib import Path

from mmoim.files.writing import write_csv, write_text
from mmoim.report.display import Display
from mmoim.report.style import save
from mmoim.report.web.page import page
from mmoim.study.presentation.figures import all_figures
from mmoim.study.presentation.markup import latex_document, to_latex, to_markdown
from mmoim.study.presentation.tables import all_tables, problems_met
from mmoim.study.scores import INDICATORS, PEAK_INDICATORS, Scores, split_by_kind


def _with_numbers(row: Sequence[str]) -> list[str | float]:
    """A table's row with its plain numbers as numbers, so that CSV does not guard them as text."""
    is_number = re.compile(r"-?\d+\.\d+(e[-+]\d+)?").fullmatch
    return [row[0], *(float(cell) if is_number(cell) else cell for cell in row[1:])]


def write_documents(scores: Scores, directory: Path) -> Path:
    """Returns the path of the page."""
    tables = dict(all_tables(scores))
    folder = directory / "tables"
    for stem, table in tables.items():
        write_csv(folder / f"{stem}.csv", [table.header, *map(_with_numbers, table.rows)])
        write_text(folder / f"{stem}.md", to_markdown(table))
        write_text(folder / f"{stem}.tex", to_latex(table))
    write_text(folder / "all.tex", latex_document(list(tables.values())))
    sets, peaks = split_by_kind(scores)
    names = (INDICATORS if sets.problems else ("seconds",)) + PEAK_INDICATORS * bool(peaks.problems)
    runs = [
        [problem, algorithm, seed, *(run.get(name, "") for name in names)]
        for problem in scores.problems
        for algorithm in scores.algorithms
        for seed, run in scores.runs(problem, algorithm).items()
    ]
    write_csv(directory / "runs.csv", [["problem", "algorithm", "seed", *names], *runs])

    sections = {stem: f'<div class="wide">{table.html()}</div>' for stem, table in tables.items()}
    for stem, caption, figure in all_figures(scores):
        picture = base64.b64encode(
            save(figure, directory / "figures" / f"{stem}.png", 130).read_bytes()
        )
        words = html.escape(caption)
        sections[stem] = (
            f'<p>{words}</p><img alt="{words}" src="data:image/png;base64,{picture.decode()}">'
        )
    size = f"{len(scores.algorithms)} algorithms, {len(scores.problems)} problems, "
    size += f"{len(scores.seeds)} seeds"
    links = " ".join(f'<a href="#{stem}">{stem}</a>' for stem in sections)
    body = [Display(size, notes=problems_met(scores)).html(), f"<nav>{links}</nav>"]
    body += [
        f'<section id="{stem}"><h2>{stem}</h2>{part}</section>' for stem, part in sections.items()
    ]
    return write_text(directory / "report.html", page(f"Study: {scores.name}", "\n".join(body)))
