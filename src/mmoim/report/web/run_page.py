"""The interactive page of a run. Its behaviour is in assets/run/."""

import html
import json
from pathlib import Path

from plotly.offline import get_plotlyjs

from mmoim.analysis.findings import Findings
from mmoim.files.writing import write_text
from mmoim.report.curve import progress_curve
from mmoim.report.display import Display
from mmoim.report.summary import headline, sets_table
from mmoim.report.web import run_tables
from mmoim.report.web.glossary import glossary
from mmoim.report.web.page import asset, page
from mmoim.report.web.run_data import page_data, words_for

_ALWAYS = ("elements", "cards")
_FOR_CHOOSING = ("columns", "choice", "filters", "plots", "alternatives", "matches", "main")


def write_run_page(findings: Findings, path: Path) -> Path:
    parts = [Display(f"{headline(findings)}. {findings.message}", notes=findings.notes).html()]
    if findings.cautions:
        items = "".join(f"<li>{html.escape(text)}</li>" for text in findings.cautions)
        parts.append(f'<section id="cautions"><h2>Cautions</h2><ul>{items}</ul></section>')
    if len(findings.X):
        parts += _solutions(findings)
    if findings.settings:
        parts.append(_section("Failures", run_tables.failures_table(findings)))
        parts.append(_section("Settings", run_tables.settings_table(findings)))
    parts += [glossary(findings.problem), *_scripts(findings)]
    title = findings.problem.name or "Solutions"
    return write_text(path, page(title, "\n".join(parts), asset("run.css")))


def _solutions(findings: Findings) -> list[str]:
    tables = {heading: _by_design(**table) for heading, table in findings._outcomes.items()} | {
        "Sets": sets_table(findings, in_full=True),
        "Standard errors": run_tables.standard_errors_table(findings),
        "Starts": run_tables.starts_table(findings),
        "Variables": run_tables.variables_table(findings),
    }
    parts = [asset("run.html").format_map(words_for(findings))]
    parts += [_section(heading, table) for heading, table in tables.items() if table]
    if findings.n_evals:
        label = html.escape(progress_curve(findings).label)
        parts.append(
            f'<section><h2>Progress</h2><p>The {label}.</p><div id="progress"></div></section>'
        )
    return parts


def _by_design(title: str, header: list[str], rows: list[list[str]], notes: list[str]) -> Display:
    """With a row for each design, as elsewhere on the page."""
    header, *rows = list(map(list, zip(header, *rows, strict=True))) or [[]]
    return Display(title, header, rows, notes)


def _section(heading: str, table: Display) -> str:
    name = html.escape(heading.lower().replace(",", "").replace(" ", "-"))
    content = f'<h2>{html.escape(heading)}</h2><div class="whole">{table.html()}</div>'
    return f'<section id="{name}">{content}</section>'


def _scripts(findings: Findings) -> list[str]:
    scripts = []
    if len(findings.X):
        # With < escaped, no name can close the script element.
        data = json.dumps(page_data(findings), allow_nan=False).replace("<", "\\u003c")
        scripts.append(f'<script id="data" type="application/json">{data}</script>')
        scripts.append(f"<script>{get_plotlyjs()}</script>")
    names = _ALWAYS + _FOR_CHOOSING * bool(len(findings.X))
    code = "\n".join(asset(f"run/{name}.js") for name in names)
    return [*scripts, f'<script>(() => {{\n"use strict";\n{code}}})();</script>']
