"""The interactive page of a run. Its behaviour is in assets/run.js."""

import html
import json
from collections import Counter
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

from mmoim.analysis.alternatives import as_numbers, is_numeric, set_slacks
from mmoim.analysis.findings import Findings
from mmoim.analysis.survey import survey_of
from mmoim.files.writing import csv_line, write_text
from mmoim.problem.variables import Variable, is_text, variable_to_json
from mmoim.report.curve import progress_curve
from mmoim.report.display import Display, short
from mmoim.report.page import asset, page
from mmoim.report.style import colour, marker
from mmoim.report.summary import (
    free_variables,
    headline,
    sets_table,
    span,
    standing,
    telling_variables,
)

_SYMBOLS = {
    "o": "circle",
    "s": "square",
    "^": "triangle-up",
    "D": "diamond",
    "v": "triangle-down",
    "x": "x",
}
_MOST_REASONS, _MOST_SETS_ACROSS, _SERIES_SPAN = 20, 50, 30
_LEAST_SPAN = 1e-4  # of an objective's axis, in its unit


def write_run_page(findings: Findings, path: Path) -> Path:
    parts = [Display(f"{headline(findings)}. {findings.message}", notes=findings.notes).html()]
    if findings.cautions:
        items = "".join(f"<li>{html.escape(text)}</li>" for text in findings.cautions)
        parts.append(f'<section id="cautions"><h2>Cautions</h2><ul>{items}</ul></section>')
    if len(findings.X):
        parts.append(asset("run.html").format_map(_words(findings)))
        parts.append(_section("Sets", sets_table(findings, in_full=True)))
        parts.append(_section("Variables", _variables(findings)))
    if findings.n_evals and len(findings.X):
        parts.append('<section><h2>Progress</h2><div id="progress"></div></section>')
    if findings.settings:
        parts += [
            _section("Failures", _failures(findings)),
            _section("Settings", _settings(findings)),
        ]
    if len(findings.X):
        # With < escaped, no name can close the script element.
        data = json.dumps(_data(findings), allow_nan=False).replace("<", "\\u003c")
        parts.append(f'<script id="data" type="application/json">{data}</script>')
        parts += [f"<script>{code}</script>" for code in (get_plotlyjs(), asset("run.js"))]
    return write_text(path, page(findings.problem.name or "Solutions", "\n".join(parts)))


def _words(findings: Findings) -> dict[str, str]:
    if findings.problem.n_obj == 1:
        return {"target": "value", "suggested": "Best value", "objectives": "Value of each set"}
    return {
        "target": "trade-off",
        "suggested": "Suggested compromise",
        "objectives": "Objective space",
    }


def _progress(findings: Findings) -> dict[str, Any]:
    curve = progress_curve(findings)
    return curve._asdict() | {
        "evaluations": curve.evaluations.tolist(),
        "values": curve.values.tolist(),
    }


def _section(title: str, table: Display) -> str:
    content = f'<h2>{title}</h2><div class="wide">{table.html()}</div>'
    return f'<section id="{title.lower()}">{content}</section>'


def _variables(findings: Findings) -> Display:
    space, sets = findings.problem.space, findings.sets[:_MOST_SETS_ACROSS]
    rows = [
        [name, f"{findings.importance[name]:.2f}"]
        + [span(s.ranges[name], space.categorical[j]) for s in sets]
        for j in [*telling_variables(findings), *free_variables(findings)]
        for name in [space.names[j]]
    ]
    header = ["variable", "importance", *(f"set {s.number}" for s in sets)]
    return Display("How much each matters, from 0 to 1, and its range in each set.", header, rows)


def _settings(findings: Findings) -> Display:
    settings = dict(findings.settings)
    settings |= settings.pop("parameters", {})
    rows = [[key, "default" if value is None else str(value)] for key, value in settings.items()]
    return Display("", ["setting", "value"], rows)


def _failures(findings: Findings) -> Display:
    errors = findings.evaluations.errors
    if not errors:
        return Display("No evaluation failed.")
    example = {reason: row for row, reason in reversed(list(errors.items()))}
    counts = Counter(errors.values())
    rows = []
    for reason, count in counts.most_common(_MOST_REASONS):
        design = findings.problem.space.named(findings.evaluations.X[example[reason]])
        rows.append(
            [
                str(count),
                reason,
                ", ".join(f"{k} = {short(v)}" for k, v in list(design.items())[:10]),
            ]
        )
    notes = [f"And {len(counts) - _MOST_REASONS:,} other reasons."] * (len(counts) > _MOST_REASONS)
    return Display(
        f"{len(errors):,} evaluations failed.", ["count", "reason", "first at"], rows, notes
    )


def _axis(variable: Variable) -> dict[str, Any]:
    """Only text has `choices`. Ordered numbers are numbers, on a log scale if they span decades."""
    axis = variable_to_json(variable)
    if is_text(variable):
        return axis | {"choices": list(map(str, axis["choices"]))}
    if "choices" in axis:
        is_series = 0 < _SERIES_SPAN * variable.low < variable.high
        return {"type": "real", "low": variable.low, "high": variable.high, "log": is_series}
    return axis


def _data(findings: Findings) -> dict[str, Any]:
    problem = findings.problem
    variables = [{"name": name, **_axis(v)} for name, v in problem.space.variables.items()]
    standings = ["stray", *(standing(findings, s) for s in findings.sets)]
    slacks, units = set_slacks(findings), survey_of(findings).front.scale.tolist()
    return {
        "variables": variables,
        "objectives": [
            {"name": name, "direction": direction, "leastSpan": _LEAST_SPAN * unit}
            for (name, direction), unit in zip(problem.objectives.items(), units, strict=True)
        ],
        "constraints": [{"name": c.name} for c in problem.constraints],
        "extras": [
            {"name": name, "values": values if texts else as_numbers(values), "isText": texts}
            for name, values in findings.extras.items()
            for texts in [not is_numeric(values)]
        ],
        "telling": telling_variables(findings),
        **{name: getattr(findings, name).tolist() for name in ("X", "F", "G", "labels")},
        "sets": [
            {"standing": words, "slack": slack, "colour": colour(n), "symbol": _SYMBOLS[marker(n)]}
            for n, (words, slack) in enumerate(zip(standings, slacks, strict=True))
        ],
        "ranks": survey_of(findings).front.ranked_with_gaps(findings.F).tolist(),
        "free": free_variables(findings),
        "knee": findings.knee,
        "words": _words(findings),
        "progress": _progress(findings) if findings.n_evals else None,
        "csv": [csv_line(row) for row in (findings.columns(), *findings.rows())],
    }
