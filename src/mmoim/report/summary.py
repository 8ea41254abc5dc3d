"""A result in a few lines."""

import numpy as np

from mmoim.analysis.claims.relabelling import relabelled_items
from mmoim.analysis.findings import Findings
from mmoim.analysis.prediction import has_models
from mmoim.analysis.sets import ParetoSet
from mmoim.analysis.survey import survey_of
from mmoim.common.words import count, listed
from mmoim.report.display import MOST_COLUMNS, MOST_ROWS, Display, left_out, rounded_to, short
from mmoim.report.optima import (
    MOST_NOTES,
    counted_optima,
    error_notes,
    is_root,
    precise_design,
    shortfall,
    valley_notes,
    value_of,
)

_MOST_OBJECTIVES = 4
_WITHIN_SETS = 0.1  # how much a variable's overall spread counts, beside that between sets


def headline(findings: Findings) -> str:
    n_global = sum(s.is_global for s in findings.sets)
    sets = count(n_global, "global set")
    if n_local := len(findings.sets) - n_global:
        sets += f" and {count(n_local, 'local set')}"
    if not findings.feasible:
        sets = count(len(findings.sets), "infeasible group")
    line = f"{count(len(findings.X), 'predicted ' * findings.is_predicted + 'solution')} in {sets}"
    if findings.problem.n_obj == 1 and findings.feasible:
        line = counted_optima(findings)
    if n_stray := int((findings.labels == 0).sum()):
        line += f" ({n_stray:,} stray)"
    if findings.stop_reason not in ("given", "predicted"):
        line += f", from {count(findings.n_evals, 'evaluation')}"
    return line + (f" ({findings.n_failed:,} failed)" if findings.n_failed else "")


def free_variables(findings: Findings) -> list[int]:
    """The columns of the variables that can vary, but were found to hardly matter."""
    varying, survey = findings.problem.space.free, len(findings.X) and survey_of(findings)
    return varying[(survey.is_free & survey.is_idle)[varying]].tolist() if survey else []


def telling_variables(findings: Findings) -> list[int]:
    """The columns of those that matter: by how much they differ between sets, and then overall."""
    space = findings.problem.space
    columns = np.setdiff1d(space.free, free_variables(findings))
    columns = columns[np.isin(columns, list(space.fields.values()))]
    if not len(findings.X):
        return columns.tolist()
    middles = [np.quantile(s.X, 0.5, axis=0, method="nearest") for s in findings.sets]
    between = space.spreads(np.array(middles)) if middles else 0
    interest = between + _WITHIN_SETS * space.spreads(findings.X)
    interest *= [findings.importance[label] for label in space.labels]
    return columns[np.argsort(-interest[columns], kind="stable")].tolist()


def free_note(findings: Findings) -> list[str]:
    if not len(findings.X):
        return []
    space, free, notes = findings.problem.space, free_variables(findings), []
    if free:
        best = [s for s in findings.sets if s.is_global]
        n_tried = sum(any(end.is_tried for end in s._ends) for s in best)
        where = " in the global sets" * (len(best) < len(findings.sets))
        claim = f"any value will do{where}"
        if n_tried < len(best):
            claim = (
                f"any value did in the {n_tried} of {count(len(best), 'set')} where that was tried"
            )
        verb = "matters" if len(free) == 1 else "matter"
        notes.append(f"{listed(space.names[j] for j in free)} hardly {verb}: {claim}.")
    if guessed := [j for j in space.free if survey_of(findings).is_free[j] and j not in free]:
        verb = "seems" if len(guessed) == 1 else "seem"
        names = listed(space.names[j] for j in guessed)
        notes.append(f"{names} {verb} to have little effect, but that is a guess.")
    return notes


def relabelling_note(findings: Findings) -> list[str]:
    if not (items := relabelled_items(findings)):
        return []
    names = [item[0] if len(item) == 1 else tuple(item) for item in items]
    return [
        "Some sets look like relabellings of each other. If these items may swap places, give "
        f"the Problem interchangeable={names}."
    ]


def standing(findings: Findings, pareto_set: ParetoSet) -> str:
    if not findings.feasible:
        return "infeasible"
    if findings.problem.n_obj == 1 and not pareto_set.is_global:
        return shortfall(findings, pareto_set)
    if is_root(findings, pareto_set):
        return "root"
    return "global" if pareto_set.is_global else next(iter(pareto_set._gaps.values()), "local")


def gap_notes(findings: Findings) -> list[str]:
    """How far each local set is behind the best designs."""
    names = list(findings.problem.objectives)

    def at_the_same(name: str) -> str:
        return f"at the same {listed(other for other in names if other != name)}"

    return [
        f"Set {s.number} has "
        + ", or ".join(f"{words} {at_the_same(name)}" for name, words in list(s._gaps.items())[:2])
        + "."
        for s in findings.sets
        if s._gaps
    ][:MOST_NOTES]


def span(values: tuple[object, ...], is_categorical: bool = False) -> str:
    if is_categorical:
        return ", ".join(map(str, values))
    # Digits far below the larger end are noise.
    low, high = values
    if isinstance(low, float) and isinstance(high, float):
        digits = 3 - int(np.floor(np.log10(max(abs(low), abs(high)) or 1)))
        low, high = round(low, digits), round(high, digits)
    return short(low) if low == high else f"{short(low)} to {short(high)}"


def _spans(findings: Findings, pareto_set: ParetoSet) -> list[str]:
    errors = np.median(findings.F_error[pareto_set.rows], axis=0).tolist()
    return [
        " to ".join(dict.fromkeys(rounded_to(end, error) for end in ends)) if error else span(ends)
        for ends, error in zip(pareto_set.front.values(), errors, strict=True)
    ]


def noise_note(findings: Findings) -> list[str]:
    """Where the values of a noisy problem come from."""
    if not (findings.problem.noisy and len(findings.X)):
        return []
    source = "estimates of a model, which also chose the designs"
    if findings._n_replicates:
        source = (
            f"means of {findings._n_replicates:,} or more evaluations that had no say in the choice"
        )
    pairs = zip(findings.problem.objectives, np.median(findings.F_error, axis=0), strict=True)
    errors = listed(f"{rounded_to(error, error)} in {name}" for name, error in pairs)
    return [f"The values are {source}. A typical standard error is {errors}."]


def sets_table(findings: Findings, *, in_full: bool = False) -> Display:
    """What each set offers, and a typical design; unless `in_full`, as much as fits a terminal."""
    problem, telling = findings.problem, telling_variables(findings)
    objectives = list(problem.objectives)[: None if in_full else _MOST_OBJECTIVES]
    names = [problem.space.labels[j] for j in sorted(telling[: None if in_full else MOST_COLUMNS])]
    sets = findings.sets[: None if in_full else MOST_ROWS]
    if problem.n_obj == 1 and sets:
        header, notes = objectives, [*valley_notes(findings), *error_notes(findings)]
        offers = [[value_of(findings, s)] for s in sets]
        designs = [precise_design(findings, s) for s in sets]
        if problem.space.is_walked:
            header = ["designs", *header]
            offers = [[f"{len(s):,}", *offer] for s, offer in zip(sets, offers, strict=True)]
    else:
        header = ["points", "of front", *objectives]
        notes = ["The variables are those of a typical design.", *gap_notes(findings)]
        offers = [
            [str(len(s)), f"{s.coverage:.0%}", *_spans(findings, s)[: len(objectives)]]
            for s in sets
        ]
        designs = [problem.space.cells(findings.X[s.typical]) for s in sets]
    rows = [
        [str(s.number), standing(findings, s), *offer, *(short(design[name]) for name in names)]
        for s, offer, design in zip(sets, offers, designs, strict=True)
    ]
    notes += [*noise_note(findings), *free_note(findings), *filter(None, [findings.completeness])]
    notes += relabelling_note(findings)
    if masked := findings._masked:
        verb = "is" if len(masked) == 1 else "are"
        notes.append(f"{count(len(masked), 'masked residual')} {verb} left out.")
    if not in_full:
        notes += left_out(len(findings.sets), "set", len(telling))
    return Display("", ["set", "standing", *header, *names], rows, notes if rows else [])


def summary(findings: Findings) -> Display:
    """The headline, the table of sets and the cautions."""
    name, table = findings.problem.name, sets_table(findings)
    title = f"{name}: {headline(findings)}" if name else headline(findings)
    if findings.stop_reason not in ("budget", "given") or not findings.feasible:
        title += f"\n{findings.message}"
    notes = [*table.notes, *findings.notes]
    if has_models(findings):
        notes.append("These were evaluated. result.predicted fills in the sets from the model.")
    cautions = [f"Caution: {text}" for text in findings.cautions]
    return Display(title, table.header, table.rows, [*notes, *cautions])
