"""The different designs that offer one trade-off."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from mmoim.analysis.findings import Findings
from mmoim.analysis.sets import ParetoSet, spacing_on_front
from mmoim.analysis.survey import survey_of
from mmoim.common.arrays import Bools, Floats, Ints, thinned
from mmoim.common.validation import finite_matrix, mapping, number, unknown
from mmoim.problem.variables import Categorical

_LEAST_SLACK, _ROUNDING = 0.02, 1e-9
_MOST_IN_A_TREE = 150


def set_slacks(findings: Findings) -> list[float]:
    """By label, how far a trade-off that a set offers may be from its nearest point, in ranks."""
    return [_ROUNDING, *(_slack(findings, pareto_set) for pareto_set in findings.sets)]


def _slack(findings: Findings, pareto_set: ParetoSet) -> float:
    own = survey_of(findings).solutions.take(pareto_set.rows)
    behind = 2 * np.median(own.lags) * np.sqrt(own.ranks.shape[1])
    if findings.problem.space.n_points < np.inf:  # there is nothing between its points
        return float(behind * (not pareto_set.is_global)) + _ROUNDING
    ranks = np.unique(own.ranks, axis=0)
    some = thinned(ranks, _MOST_IN_A_TREE)
    widest_hole = minimum_spanning_tree(cdist(some, some)).max()
    return float(behind + max(spacing_on_front(ranks), widest_hole / 2, _LEAST_SLACK))


def find_alternatives(
    findings: Findings, target: Any, where: Mapping[str, Any], within: float | None
) -> Ints:
    """The row of the nearest design in each set that offers the target, the closest first.

    assets/run.js follows the same rule.
    """
    front = survey_of(findings).front
    wanted, allowed = _target(findings, target), _allowed(findings, where)
    is_named = ~np.isnan(wanted)
    if within is None:
        in_units, slacks = front.ranked, set_slacks(findings)
    else:
        in_units, slacks = (
            front.scaled,
            [_ROUNDING, *[number("within", within, 0)] * len(findings.sets)],
        )
    values = in_units(findings.F)
    offsets = (values - in_units(np.nan_to_num(wanted)[np.newaxis]))[:, is_named]
    distances = np.linalg.norm(offsets, axis=1)
    # Of designs that match the named objectives alike, take the best in the others.
    order = np.lexsort((values[:, ~is_named].sum(axis=1), distances))
    # A target off the front stands for the nearest trade-off that exists.
    from_nearest = np.linalg.norm(offsets - offsets[order[0]], axis=1)
    labels, limits = findings.labels, np.array(slacks)
    order = order[(allowed & (from_nearest <= limits[labels]))[order]]
    rows = order[np.sort(np.unique(labels[order], return_index=True)[1])]
    # A stray is offered only if no set is.
    return rows[labels[rows] > 0] if labels[rows].any() else rows


def _target(findings: Findings, target: Any) -> Floats:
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


def _allowed(findings: Findings, where: Mapping[str, Any]) -> Bools:
    columns = _columns(findings)
    variables, allowed = findings.problem.space.variables, np.ones(len(findings.X), dtype=bool)
    for name, limit in mapping("where", where).items():
        if name not in columns:
            raise ValueError(unknown("variable or output", name, list(columns)))
        is_several = isinstance(limit, list | tuple | set | np.ndarray)
        if isinstance(variable := variables.get(name), Categorical):
            codes = [variable.code(choice) for choice in (limit if is_several else [limit])]
            allowed &= np.isin(columns[name], codes)
        elif isinstance(limit, set):
            allowed &= np.isin(columns[name], list(limit))
        else:
            low, high = _range(name, limit if is_several else (limit, limit))
            allowed &= (low <= columns[name]) & (columns[name] <= high)
    return allowed


def _columns(findings: Findings) -> dict[str, Floats]:
    names = [*findings.problem.space.names, *findings.problem.output_names]
    return dict(zip(names, [*findings.X.T, *findings.F.T, *findings.G.T], strict=True))


def _range(name: str, limit: Any) -> tuple[float, float]:
    if len(limit) != 2:
        raise ValueError(f"the limit on {name!r} must be (low, high), got {limit!r}")
    low = -np.inf if limit[0] is None else float(limit[0])
    high = np.inf if limit[1] is None else float(limit[1])
    if not low <= high:
        raise ValueError(f"the limit on {name!r} is reversed: {limit!r}")
    return low, high
