"""The words for a result with one objective, whose sets are optima and valleys."""

import numpy as np

from mmoim.analysis.findings import Findings
from mmoim.analysis.sets import ParetoSet
from mmoim.analysis.survey import survey_of
from mmoim.common.words import count, listed
from mmoim.report.display import short, with_error

_DIGITS, _VALUE_DIGITS = 6, 10
_FINEST, _NEXT_TO_0 = 1e-7, 1e-12  # of a variable's range, and of the objective's unit
MOST_NOTES = 5
_FEWEST_IN_A_VALLEY, _SHORTEST, _VARIES = 3, 0.01, 0.05
_LEVEL = 5e-5  # a lag; a cloud of rough points around one optimum is no valley


def _optima(n: int, kind: str) -> str:
    return f"{n:,} {kind} {'optimum' if n == 1 else 'optima'}"


def is_root(findings: Findings, optimum: ParetoSet) -> bool:
    """Whether a descent brought the residuals down to 0, within its own error."""
    known = survey_of(findings).findings[optimum.typical]
    if not (findings.problem.residuals and findings.feasible and optimum.is_global):
        return False
    return bool(findings.F[optimum.typical, 0] <= (known.error if known else 0))


def error_notes(findings: Findings) -> list[str]:
    """The standard errors of the best fits. Those of a root say nothing."""
    notes = []
    for s in (s for s in findings.sets if s.is_global and not is_root(findings, s)):
        if errors := s.standard_errors:
            known = [f"{name} ± {error:.2g}" for name, error in errors.items() if error < np.inf]
            unknown = [name for name, error in errors.items() if error == np.inf]
            parts = [f"Standard errors in set {s.number}: {listed(known)}."] * bool(known)
            parts += [f"In set {s.number}, the data cannot tell {listed(unknown)}."] * bool(unknown)
            notes.append(" ".join(parts))
    return notes[:MOST_NOTES]


def counted_optima(findings: Findings) -> str:
    n_global, kind = sum(s.is_global for s in findings.sets), "predicted " * findings.is_predicted
    if findings.problem.space.is_walked:
        n_best, sets = int(findings.nondominated.sum()), findings.sets
        local = f", and {count(len(sets) - n_global, 'local set')}" * (n_global < len(sets))
        return f"{count(n_best, 'best design')} in {count(n_global, 'set')}{local}"
    n_unfinished = sum(is_unfinished(findings, s) for s in findings.sets)
    n_local = len(findings.sets) - n_global - n_unfinished
    best = _optima(n_global, f"{kind}global")
    if n_global and all(is_root(findings, s) for s in findings.sets if s.is_global):
        best = count(n_global, "root")
    others = [
        (n_local, _optima(n_local, "local")),
        (n_unfinished, count(n_unfinished, "unfinished descent")),
    ]
    return listed([best, *(words for n, words in others if n)])


def is_unfinished(findings: Findings, optimum: ParetoSet) -> bool:
    """The run ended before this descent did, so it may yet prove to be as good as the best."""
    has_descents = findings._evidence is not None and findings.stop_reason == "budget"
    is_known = has_descents or survey_of(findings).is_by_evidence
    is_known &= findings.problem.space.is_continuous and not findings.problem.noisy
    return is_known and not (optimum.is_global or optimum._ends)


def value_of(findings: Findings, optimum: ParetoSet) -> str:
    """With many digits, unless it is next to 0, where they are noise."""
    if findings.problem.noisy:
        return with_error(findings.F[optimum.typical, 0], findings.F_error[optimum.typical, 0])
    value, unit = findings.F[optimum.typical, 0] + 0.0, survey_of(findings).front.scale[0]
    return f"{value:.{2 if abs(value) < _NEXT_TO_0 * unit else _VALUE_DIGITS}g}"


def shortfall(findings: Findings, optimum: ParetoSet) -> str:
    gap = abs(findings.F[optimum.typical, 0] - findings.F[findings.knee, 0])
    return f"worse by {gap:.2g}" + " so far" * is_unfinished(findings, optimum)


def precise_design(findings: Findings, optimum: ParetoSet) -> dict[str, str]:
    """With more digits than a typical design needs, but none that are far below its range."""
    space, x = findings.problem.space, findings.X[optimum.typical]
    if findings.problem.noisy:  # which hides the further digits
        return {name: short(value) for name, value in space.cells(x).items()}
    texts = {}
    # A tiny value in a range that starts at 0 may well be a rate, and not a rounded 0.
    finest = space.scales(x[None])[0] * np.where(space.lower < 0, _FINEST, _NEXT_TO_0)
    for name, value in space.cells(x).items():
        step = finest[space.fields[name]]
        if isinstance(value, float):
            digits = -int(np.floor(np.log10(step))) if step else 15
            value *= bool(abs(value) >= step)
            texts[name] = f"{round(value, digits) + 0.0:.{_DIGITS}g}"
        else:
            texts[name] = short(value)
    return texts


def valley_notes(findings: Findings) -> list[str]:
    """For each valley, the variables that change along it."""
    space, notes = findings.problem.space, []
    if space.is_walked:
        is_any = any(len(s) > 1 for s in findings.sets)
        return [
            "Small moves link the designs of a set. One is shown; alternatives() has all."
        ] * is_any
    for s in findings.sets:
        spreads = space.spreads(s.X) * ~(survey_of(findings).is_free | space.categorical)
        lags = survey_of(findings).solutions.lags[s.rows]
        is_level = findings.feasible and np.median(lags) - lags.min() <= _LEVEL
        if findings.problem.noisy and len(s) > 1:
            notes.append(f"Set {s.number} has {len(s)} designs that the noise cannot tell apart.")
        elif len(s) >= _FEWEST_IN_A_VALLEY and spreads.max() > _SHORTEST and is_level:
            names = [space.names[j] for j in np.flatnonzero(spreads >= _VARIES * spreads.max())]
            ways = (f"{n} from {short(s.ranges[n][0])} to {short(s.ranges[n][1])}" for n in names)
            claim, end = "is a valley of equal values", "."
            if len(names) > 1:
                end = ". The objective cannot tell them apart."
            if not any(finding.knots for finding in s._ends):
                claim, end = "has about equal values", ", but no path between them was traced."
            notes.append(f"Set {s.number} {claim}, with {listed(ways)}{end}")
    return notes[:MOST_NOTES]
