"""A result in a few lines."""

import numpy as np

from mmoim.analysis.findings import Findings
from mmoim.analysis.sets import ParetoSet
from mmoim.report.display import MOST_COLUMNS, MOST_ROWS, Display, left_out, short


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def headline(findings: Findings) -> str:
    n_global = sum(s.is_global for s in findings.sets)
    sets = count(n_global, "global set")
    if n_local := len(findings.sets) - n_global:
        sets += f" and {count(n_local, 'local set')}"
    if not findings.feasible:
        sets = count(len(findings.sets), "infeasible group")
    line = f"{count(len(findings.X), 'solution')} in {sets}"
    if n_stray := int((findings.labels == 0).sum()):
        line += f" ({n_stray:,} stray)"
    if findings.stop_reason != "given":
        line += f", from {count(findings.n_evals, 'evaluation')}"
    return line + (f" ({findings.n_failed:,} failed)" if findings.n_failed else "")


def telling_variables(findings: Findings) -> list[int]:
    """The free variables' columns: by how much they differ between sets, and then overall."""
    space = findings.problem.space
    if not len(findings.X):
        return space.free.tolist()
    middles = [np.quantile(s.X, 0.5, axis=0, method="nearest") for s in findings.sets]
    between = space.spreads(np.array(middles)) if middles else 0
    interest = (between + 0.1 * space.spreads(findings.X))[space.free]
    return space.free[np.argsort(-interest, kind="stable")].tolist()


def standing(findings: Findings, pareto_set: ParetoSet) -> str:
    if not findings.feasible:
        return "infeasible"
    percent = float(f"{100 * pareto_set.lag:.2g}")
    return "global" if pareto_set.is_global else f"{percent:g}% behind"


def span(values: tuple[object, ...], is_categorical: bool = False) -> str:
    if is_categorical:
        return ", ".join(map(str, values))
    # Digits far below the larger end are noise.
    low, high = values
    if isinstance(low, float) and isinstance(high, float):
        digits = 3 - int(np.floor(np.log10(max(abs(low), abs(high)) or 1)))
        low, high = round(low, digits), round(high, digits)
    return short(low) if low == high else f"{short(low)} to {short(high)}"


def summary(findings: Findings, *, in_full: bool = False) -> Display:
    """The headline and the table of sets; unless `in_full`, only as much as fits a terminal."""
    problem = findings.problem
    title = f"{problem.name}: {headline(findings)}" if problem.name else headline(findings)
    if findings.stop_reason not in ("budget", "given") or not findings.feasible:
        title += f"\n{findings.message}"
    shown = sorted(telling_variables(findings)[: None if in_full else MOST_COLUMNS])
    names = [problem.space.names[j] for j in shown]
    rows = [
        [
            str(s.number),
            standing(findings, s),
            str(len(s)),
            f"{s.coverage:.0%}",
            *(
                span(s.ranges[n], problem.space.categorical[j])
                for j, n in zip(shown, names, strict=True)
            ),
        ]
        for s in findings.sets[: None if in_full else MOST_ROWS]
    ]
    header = ["set", "standing", "points", "of front", *names]
    return Display(
        title,
        header,
        rows,
        left_out(len(findings.sets), "set", len(problem.space.free))
        if rows and not in_full
        else [],
    )
