"""The different designs that offer one trade-off."""

from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from mmoim.analysis.findings import Findings
from mmoim.analysis.sets import ParetoSet, spacing_on_front
from mmoim.analysis.sets.lattices import TIE
from mmoim.analysis.sets.linked import variants
from mmoim.analysis.survey import survey_of
from mmoim.common.arrays import Bools, Floats, Ints, thinned
from mmoim.common.shapes import names_under
from mmoim.common.validation import finite_matrix, mapping, number, unknown
from mmoim.problem.combinatorial import Combinatorial
from mmoim.problem.variables import Conditional, Ordered, Variable, is_periodic, is_text

_LEAST_SLACK, _ROUNDING = 0.02, 1e-9
_MOST_IN_A_TREE = 150
# They cost more than the rest of a query, and users ask along the whole front.
_SLACKS: WeakKeyDictionary[Findings, list[float]] = WeakKeyDictionary()


def set_slacks(findings: Findings) -> list[float]:
    """By label, how far a trade-off that a set offers may be from its nearest point, in ranks."""
    if findings not in _SLACKS:
        _SLACKS[findings] = [0.0, *(_slack(findings, pareto_set) for pareto_set in findings.sets)]
    # A slack can be the very distance between two points, which the page must not round over it.
    return [slack + _ROUNDING for slack in _SLACKS[findings]]


def _slack(findings: Findings, pareto_set: ParetoSet) -> float:
    survey = survey_of(findings)
    own = survey.solutions.take(pareto_set.rows)
    behind = 2 * np.median(own.lags) * np.sqrt(own.ranks.shape[1])
    if findings.problem.space.n_points < np.inf:  # there is nothing between its points
        return float(behind * (not pareto_set.is_global)) + 2 * TIE
    if survey.has_steps and not survey.is_full:  # else a step that a set lacks may be a mere hole
        return float(behind + _LEAST_SLACK)
    ranks = np.unique(own.ranks, axis=0)
    some = thinned(ranks, _MOST_IN_A_TREE)
    widest_hole = minimum_spanning_tree(cdist(some, some)).max()
    return float(behind + max(spacing_on_front(ranks), widest_hole / 2, _LEAST_SLACK))


def find_alternatives(
    findings: Findings, target: Any, where: Mapping[str, Any], within: float | None
) -> Ints:
    """The row of the nearest design in each set that offers the target, the closest first.

    Each order or subset in a set has its own. The page's choice.js follows the same rule.
    """
    front = survey_of(findings).front
    wanted, allowed = wanted_values(findings, target), allowed_rows(findings, where)
    is_named = ~np.isnan(wanted)
    if within is None:
        in_units, slacks = front.ranked_with_gaps, set_slacks(findings)
    else:
        in_units, slacks = (
            front.scaled,
            [_ROUNDING, *[number("within", within, 0)] * len(findings.sets)],
        )
    values = in_units(findings.F)
    offsets = (values - in_units(np.nan_to_num(wanted)[np.newaxis]))[:, is_named]
    distances = np.linalg.norm(offsets, axis=1).round(9)  # so that rounding breaks no tie
    # Of designs that match the named objectives alike, take the best in the others.
    order = np.lexsort((values[:, ~is_named].sum(axis=1), distances))
    # A target off the front stands for the nearest trade-off that exists.
    from_nearest = np.linalg.norm(offsets - offsets[order[0]], axis=1)
    labels, limits = findings.labels, np.array(slacks)
    order = order[(allowed & (from_nearest <= limits[labels]))[order]]
    kinds = labels + (labels.max() + 1) * variants(findings)
    rows = order[np.sort(np.unique(kinds[order], return_index=True)[1])]
    # A stray is offered only if no set is.
    return rows[labels[rows] > 0] if labels[rows].any() else rows


def wanted_values(findings: Findings, target: Any) -> Floats:
    """The wanted objectives, with NaN for those left open."""
    names = list(findings.problem.objectives)
    if target is None:
        return findings.F[findings.knee]
    if not isinstance(target, Mapping):
        if np.shape(target) != (len(names),):
            raise ValueError(f"target needs one value for each of {names}, got {target!r}")
        return finite_matrix("target", target)[0]
    if not target:
        raise ValueError(f"target needs a value for at least one of {names}")
    for name in target:
        if name not in names:
            raise ValueError(unknown("objective", name, names))
    return np.array([number(name, target[name]) if name in target else np.nan for name in names])


def allowed_rows(findings: Findings, where: Mapping[str, Any]) -> Bools:
    problem, allowed = findings.problem, np.ones(len(findings.X), dtype=bool)
    names = [*problem.space.names, *problem.output_names]
    columns = dict(zip(names, [*findings.X.T, *findings.F.T, *findings.G.T], strict=True))
    for name, limit in mapping("where", where).items():
        if whole := problem.space.combinatorial.get(name):
            allowed &= _have(name, findings.X[:, problem.space.slices[name]], limit, whole)
        elif entries := names_under(name, columns):
            for one in entries:
                allowed &= _within(one, columns[one], limit, problem.space.variables.get(one))
        elif name in findings.extras:
            allowed &= _extra_within(name, findings.extras[name], limit)
        else:
            raise ValueError(
                unknown(
                    "variable or output",
                    name,
                    [*problem.space.declared, *problem.output_names, *findings.extras],
                )
            )
    return allowed


def _have(name: str, codes: Floats, limit: Any, variable: Combinatorial) -> Bools:
    """A limit is some items that it must have, in that sequence, or a function of its tuple."""
    if callable(limit):
        return np.array([bool(limit(variable.value(row))) for row in codes])
    try:
        return variable.have(codes, limit)
    except ValueError as error:
        raise ValueError(f"the limit on {name!r}: {error}") from None


def _within(name: str, column: Floats, limit: Any, variable: Variable | None) -> Bools:
    """A limit is one value, a set of values, or (low, high). For text, a list is a set too."""
    is_pair = isinstance(limit, list | tuple | np.ndarray)
    values = list(limit) if is_pair or isinstance(limit, set) else [limit]
    if is_text(variable):
        is_pair = isinstance(variable, Ordered) and isinstance(limit, tuple)
        values = [v if is_pair and v is None else variable.code(v) for v in values]
    elif isinstance(variable, Ordered) and isinstance(limit, list) and len(limit) != 2:
        is_pair = False
    if isinstance(variable, Conditional):
        column = np.where(column > variable.low, column, np.nan)
    if not is_pair:
        return np.isin(column, [number(f"the limit on {name!r}", value) for value in values])
    if len(values) != 2:
        raise ValueError(f"the limit on {name!r} must be (low, high), got {limit!r}")
    low = -np.inf if values[0] is None else float(values[0])
    high = np.inf if values[1] is None else float(values[1])
    if is_periodic(variable) and np.isfinite([low, high]).all():
        assert variable is not None
        period = variable.high - variable.low
        return np.asarray(
            (column - low) % period <= (high - low if high >= low else (high - low) % period)
        )
    if not low <= high:
        raise ValueError(f"the limit on {name!r} is reversed: {limit!r}")
    return np.asarray((low <= column) & (column <= high))


def _extra_within(name: str, values: list[Any], limit: Any) -> Bools:
    """Where numbers are asked for, a text such as "n/a" is no match."""
    wanted = limit if isinstance(limit, list | tuple | set | np.ndarray) else [limit]
    numbers = as_numbers(values)
    if not any(isinstance(one, str | bool) for one in wanted) and numbers.count(None) < len(values):
        return _within(name, np.array(numbers, dtype=np.float64), limit, None)
    return np.array([value in wanted for value in values])


def as_numbers(values: list[Any]) -> list[float | None]:
    return [None if isinstance(value, str | bool) else value for value in values]


def is_numeric(values: list[Any]) -> bool:
    """Whether one of the other outputs is mostly a number where it is given."""
    n_texts = sum(isinstance(value, str | bool) for value in values)
    return 2 * n_texts <= len(values) - values.count(None)
