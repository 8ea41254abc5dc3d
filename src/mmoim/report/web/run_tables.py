"""The tables of a run's page that do not change."""

from collections import Counter
from typing import Any

import numpy as np

from mmoim.analysis.findings import Findings
from mmoim.common.words import count
from mmoim.problem.space import Space
from mmoim.report.display import MOST_ROWS, Display, short
from mmoim.report.optima import is_root, precise_design, value_of
from mmoim.report.summary import free_variables, span, telling_variables

_MOST_REASONS, _MOST_SETS_ACROSS = 20, 50


def variables_table(findings: Findings) -> Display:
    space, sets = findings.problem.space, findings.sets[:_MOST_SETS_ACROSS]
    rows = [
        [name, f"{findings.importance[name]:.2f}"] + [_span(space, j, s.ranges[name]) for s in sets]
        for j in [*telling_variables(findings), *free_variables(findings)]
        for name in [space.labels[j]]
    ]
    header = ["variable", "importance", *(f"set {s.number}" for s in sets)]
    notes = [f"Only the first {len(sets)} sets are shown."] * (len(sets) < len(findings.sets))
    title = "How much each matters, from 0 to 1, and its range in each set."
    return Display(title, header, rows, notes)


def _span(space: Space, j: int, values: tuple[Any, ...]) -> str:
    if not (whole := space.combinatorial.get(space.labels[j])):
        return span(values, space.categorical[j])
    return whole.text(values[0]) + f" and {len(values) - 1:,} more" * (len(values) > 1)


def standard_errors_table(findings: Findings) -> Display | None:
    fits = [s for s in findings.sets if s.standard_errors and not is_root(findings, s)]
    if not fits:
        return None
    rows = []
    for s in fits[:_MOST_SETS_ACROSS]:
        errors, cells = s.standard_errors or {}, [str(s.number)]
        for name, value in precise_design(findings, s).items():
            error = f" ± {errors[name]:.2g}" if name in errors else ""
            cells.append("the data cannot tell" if errors.get(name) == np.inf else value + error)
        rows.append(cells)
    header = ["set", *findings.problem.space.fields]
    return Display("Each fitted value ± one standard error.", header, rows)


def starts_table(findings: Findings) -> Display | None:
    """For one objective: at which values the independent starts ended, kept or not."""
    evidence, problem = findings._evidence, findings.problem
    if problem.n_obj != 1 or not (evidence and evidence.n_starts and findings.feasible):
        return None
    if problem.noisy:
        rows = [[value_of(findings, s), f"{s.hits:,}", str(s.number)] for s in findings.sets]
        return _starts(findings, rows, evidence.n_starts - sum(s.hits for s in findings.sets))
    F, G = findings.evaluations.F[:, 0], findings.evaluations.G
    best = {end.point for s in findings.sets if s.is_global for end in s._ends}
    numbers = {end.point: s.number for s in findings.sets for end in s._ends}
    ends = [e for e in evidence.optima if e.hits and not problem.violation(G[[e.point]])[0]]
    hits, sets = Counter[str](), dict[str, set[int]]()
    for end in sorted(ends, key=lambda end: F[end.point] * problem.signs[0]):
        value = short(float(findings.F[findings.knee, 0] if end.point in best else F[end.point]))
        value += " or better" * end.is_rough
        hits[value] += end.hits
        sets.setdefault(value, set()).update(filter(None, [numbers.get(end.point)]))
    values = list(hits)[:MOST_ROWS]
    rows = [[v, f"{hits[v]:,}", ", ".join(map(str, sorted(sets[v]))) or "-"] for v in values]
    return _starts(findings, rows, evidence.n_starts - sum(hits[value] for value in values))


def _starts(findings: Findings, rows: list[list[str]], n_others: int) -> Display:
    assert findings._evidence
    rows = rows + [["worse, or given up", f"{n_others:,}", "-"]] * (n_others > 0)
    title = f"Where {count(findings._evidence.n_starts, 'independent start')} ended."
    return Display(title, [*findings.problem.objectives, "starts", "sets"], rows)


def settings_table(findings: Findings) -> Display:
    settings = dict(findings.settings)
    settings |= settings.pop("parameters", {})
    rows = [[key, "default" if value is None else str(value)] for key, value in settings.items()]
    return Display("", ["setting", "value"], rows)


def failures_table(findings: Findings) -> Display:
    errors = findings.evaluations.errors
    if not errors:
        return Display("No evaluation failed.")
    example = {reason: row for row, reason in reversed(list(errors.items()))}
    counts = Counter(errors.values())
    rows = []
    for reason, times in counts.most_common(_MOST_REASONS):
        design = findings.problem.space.cells(findings.evaluations.X[example[reason]])
        rows.append(
            [
                str(times),
                reason,
                ", ".join(f"{k} = {short(v)}" for k, v in list(design.items())[:10]),
            ]
        )
    notes = [f"And {len(counts) - _MOST_REASONS:,} other reasons."] * (len(counts) > _MOST_REASONS)
    return Display(
        f"{len(errors):,} evaluations failed.", ["count", "reason", "first at"], rows, notes
    )
