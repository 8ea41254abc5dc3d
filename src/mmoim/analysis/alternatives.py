"""The different designs that offer one trade-off."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mmoim.analysis.findings import Findings
from mmoim.analysis.front import front_scale
from mmoim.analysis.sets import ParetoSet, spacing_on_front
from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.common.validation import finite_matrix, mapping, number, unknown
from mmoim.problem.variables import Categorical


def set_slacks(findings: Findings) -> list[float]:
    """For each set, how far a trade-off that it offers may be from its nearest point."""
    scale = front_scale(findings)
    return [_slack(findings, s, s.F / scale) for s in findings.sets]


def _slack(findings: Findings, pareto_set: ParetoSet, F: Floats) -> float:
    behind = 0.0 if pareto_set.is_global else 2 * pareto_set.lag * np.sqrt(F.shape[1])
    if findings.problem.space.n_points < np.inf:  # there is nothing between its points
        return behind + 1e-9
    return behind + max(spacing_on_front(F), 0.01)


def find_alternatives(
    findings: Findings, target: Any, where: Mapping[str, Any], within: float | None
) -> Ints:
    """The row of the nearest design in each set that offers the target, the closest first."""
    if not len(findings.X):
        raise ValueError("this result has no solutions")
    wanted, allowed = _target(findings, target), _allowed(findings, where)
    offsets = (findings.F - wanted) / front_scale(findings)
    distances = np.sqrt(np.nansum(offsets**2, axis=1))
    # A target off the front stands for the nearest trade-off that exists.
    closest = distances.min()
    slacks = (
        set_slacks(findings)
        if within is None
        else [number("within", within, 0)] * len(findings.sets)
    )
    nearest = np.where(np.isnan(wanted), 0, offsets[distances.argmin()])
    from_nearest = np.sqrt(np.nansum((offsets - nearest) ** 2, axis=1)) if closest else distances
    # Of designs that match the named objectives alike, take the best in the others.
    rest = np.where(np.isnan(wanted), findings.F * findings.problem.signs, 0).sum(axis=1)
    rows = []
    for pareto_set, slack in zip(findings.sets, slacks, strict=True):
        offering = pareto_set.rows[
            allowed[pareto_set.rows] & (from_nearest[pareto_set.rows] <= slack)
        ]
        if len(offering):
            rows.append(offering[np.lexsort((rest[offering], distances[offering]))[0]])
    return np.array(sorted(rows, key=lambda row: distances[row]), dtype=np.int64)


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
    space, allowed = findings.problem.space, np.ones(len(findings.X), dtype=bool)
    for name, limit in mapping("where", where).items():
        if name not in space.variables:
            raise ValueError(unknown("variable", name, space.names))
        variable, column = space.variables[name], findings.X[:, space.names.index(name)]
        is_several = isinstance(limit, list | tuple | set | np.ndarray)
        if isinstance(variable, Categorical):
            allowed &= np.isin(
                column, [variable.code(c) for c in (limit if is_several else [limit])]
            )
            continue
        if isinstance(limit, set):
            allowed &= np.isin(column, list(limit))
            continue
        if is_several and len(limit) != 2:
            raise ValueError(f"the limit on {name!r} must be (low, high), got {limit!r}")
        low, high = limit if is_several else (limit, limit)
        low, high = -np.inf if low is None else float(low), np.inf if high is None else float(high)
        if not low <= high:
            raise ValueError(f"the limit on {name!r} is reversed: {limit!r}")
        allowed &= (low <= column) & (column <= high)
    return allowed
