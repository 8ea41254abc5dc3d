"""What the scripts of a run's page are given."""

from typing import Any

import numpy as np

from mmoim.analysis.alternatives import as_numbers, is_numeric, set_slacks
from mmoim.analysis.claims.limits import held_by, limits_in_words
from mmoim.analysis.findings import Findings
from mmoim.analysis.sets.gaps import gaps_of, in_words
from mmoim.analysis.sets.linked import variants
from mmoim.analysis.survey import survey_of
from mmoim.common.arrays import Floats
from mmoim.files.writing import csv_line
from mmoim.problem.combinatorial import Subset
from mmoim.problem.variables import Variable, is_text, variable_to_json
from mmoim.report.curve import progress_curve
from mmoim.report.display import with_error
from mmoim.report.style import colour, marker
from mmoim.report.summary import free_variables, standing, telling_variables

_SYMBOLS = {
    "o": "circle",
    "s": "square",
    "^": "triangle-up",
    "D": "diamond",
    "v": "triangle-down",
    "x": "x",
}
_SERIES_SPAN = 30
_LEAST_SPAN = 1e-4  # of an objective's axis, in its unit
_DIGITS = (4, 10)


def page_data(findings: Findings) -> dict[str, Any]:
    problem, space, front = findings.problem, findings.problem.space, survey_of(findings).front
    columns = list(space.fields.values())
    standings = ["stray", *(standing(findings, s) for s in findings.sets)]
    return {
        "variables": [_variable(findings, name) for name in space.fields],
        "variants": variants(findings).tolist(),
        "objectives": [
            {"name": name, "direction": direction, **_scale(f, unit)}
            for (name, direction), f, unit in zip(
                problem.objectives.items(), findings.F.T, front.scale.tolist(), strict=True
            )
        ],
        "errors": findings.F_error.tolist() if problem.noisy else None,
        "valuesWithErrors": [
            list(map(with_error, f, errors))
            for f, errors in zip(findings.F.tolist(), findings.F_error.tolist(), strict=True)
            if problem.noisy
        ],
        "constraints": [{"name": c.name} for c in problem.constraints],
        "extras": [
            {"name": name, "values": values if texts else as_numbers(values), "isText": texts}
            for name, values in findings.extras.items()
            for texts in [not is_numeric(values)]
        ],
        "plotted": list(map(columns.index, _plotted(findings))),
        **{name: getattr(findings, name).tolist() for name in ("F", "G", "labels")},
        "X": findings.X[:, columns].tolist(),
        "sets": [
            {"standing": words, "slack": slack, "colour": colour(n), "symbol": _SYMBOLS[marker(n)]}
            for n, (words, slack) in enumerate(zip(standings, set_slacks(findings), strict=True))
        ],
        "standings": _own_standings(findings, standings),
        "held": list(map(limits_in_words, held_by(findings, findings.X, findings.G))),
        "ranks": front.ranked_with_gaps(findings.F).tolist(),
        "free": list(map(columns.index, free_variables(findings))),
        "knee": findings.knee,
        "words": words_for(findings),
        "progress": _progress(findings) if findings.n_evals else None,
        "csv": [csv_line(row) for row in (findings.columns(), *findings.rows())],
    }


def _variable(findings: Findings, name: str) -> dict[str, Any]:
    space = findings.problem.space
    if not (whole := space.combinatorial.get(name)):
        variable, x = space.variables[name], findings.X[:, space.fields[name]]
        return {"name": name, "digits": _digits(x, variable.high - variable.low), **_axis(variable)}
    values = [whole.value(codes) for codes in findings.X[:, space.slices[name]]]
    return {
        "name": name,
        "kind": "subset"
        if isinstance(whole, Subset)
        else "tour"
        if getattr(whole, "tour", 0)
        else "order",
        "texts": list(map(whole.text, values)),
        "items": [list(map(str, value)) for value in values],
    }


def _own_standings(findings: Findings, of_sets: list[str]) -> list[str]:
    """A design may be dominated in a global set, and on the front in a local one."""
    if not findings.feasible or findings.problem.n_obj == 1:
        return [of_sets[number] for number in findings.labels]
    is_global = [False, *(s.is_global for s in findings.sets)]
    standings = ["global" if is_global[number] else "not dominated" for number in findings.labels]
    rows, directions = np.flatnonzero(findings._is_dominated), findings.problem.objectives
    for row, gaps in zip(rows, gaps_of(findings, list(findings.F[rows, np.newaxis])), strict=True):
        words = " or ".join(in_words(name, gaps[name], directions[name]) for name in [*gaps][:2])
        standings[row] = f"dominated: {words}".removesuffix(": ")
    return standings


def _plotted(findings: Findings) -> list[int]:
    """The most telling pair of variables. On two discrete ones, most points would coincide."""
    space = findings.problem.space
    telling = [j for j in telling_variables(findings) if not space.is_combinatorial[j]]
    is_real = ~space.discrete
    reals = [j for j in telling if is_real[j]]
    return sorted(
        telling[:2] if is_real[telling[:2]].any() or not reals else [telling[0], reals[0]]
    )


def _digits(values: Floats, unit: float) -> int:
    """Enough to show a thousandth of the unit."""
    decades = np.log10(abs(values).max() / unit) if unit and values.any() else 0
    return int(np.clip(np.ceil(decades) + 3, *_DIGITS))


def _scale(values: Floats, unit: float) -> dict[str, Any]:
    least = _LEAST_SPAN * unit
    has_shares = bool((values > least).all() or (values < -least).all())
    return {"leastSpan": least, "digits": _digits(values, unit), "hasShares": has_shares}


def words_for(findings: Findings) -> dict[str, str]:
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


def _axis(variable: Variable) -> dict[str, Any]:
    """Only text has `choices`. Ordered numbers are numbers, on a log scale if they span decades."""
    axis = variable_to_json(variable)
    if is_text(variable):
        return axis | {"choices": list(map(str, axis["choices"]))}
    if "choices" in axis:
        is_series = 0 < _SERIES_SPAN * variable.low < variable.high
        return {"type": "real", "low": variable.low, "high": variable.high, "log": is_series} | {
            "levels": axis["choices"]
        }
    return axis
