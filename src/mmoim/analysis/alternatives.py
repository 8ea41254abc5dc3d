"""The different designs that offer one trade-off."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmoim.analysis.front import front_scale
from mmoim.analysis.sets import ParetoSet, spacing_on_front
from mmoim.arrays import Bools, Floats, Ints
from mmoim.errors import import_extra
from mmoim.files.display import Display, solutions_display
from mmoim.result import Result
from mmoim.validation import finite_matrix, mapping, number, unknown
from mmoim.variables import Categorical

_DIFFERENT = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Alternative:
    """One design: its `row` in the result, its `set` number, and its values."""

    row: int
    set: int
    X: Floats
    F: Floats
    design: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Alternative from set {self.set}: {self.design} gives {self.F.tolist()}>"


class Alternatives(Sequence[Alternative]):
    """One design per set, the closest to the target first.

    Attributes:
        rows, X, F, designs: The designs, as in the result.
        differences: {variable: spread among the designs as a share of its range}, largest first.
    """

    def __init__(self, result: Result, rows: Ints) -> None:
        space = result.problem.space
        self._result, self.rows = result, rows
        self.X, self.F = result.X[rows], result.F[rows]
        self.designs = [space.named(x) for x in self.X]
        spreads = space.spreads(self.X).tolist() if len(rows) else [0.0] * len(space.names)
        self.differences = dict(sorted(zip(space.names, spreads, strict=True), key=lambda p: -p[1]))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Alternatives(self._result, self.rows[index])
        row = int(self.rows[index])
        label = int(self._result.labels[row])
        return Alternative(row, label, self.X[index], self.F[index], self.designs[index])

    def to_pandas(self) -> Any:
        """The designs as a DataFrame, indexed by their rows in the result."""
        import_extra("pandas", "pandas")
        return self._result.to_pandas().iloc[self.rows]

    def _display(self) -> Display:
        if not len(self):
            return Display("No set offers this trade-off within the limits.")
        differing = [name for name, share in self.differences.items() if share >= _DIFFERENT]
        title = f"{len(self)} design{'s' * (len(self) > 1)} for this trade-off"
        title += f", differing most in {', '.join(differing[:3])}" if differing else ""
        title += "" if self._result.feasible else ". None of them is feasible"
        labels = self._result.labels[self.rows].tolist()
        outputs = dict(zip(self._result.problem.objectives, self.F.T.tolist(), strict=True))
        return solutions_display(title, labels, outputs, self.designs, list(self.differences))

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()


def set_slacks(result: Result) -> list[float]:
    """For each set, how far a trade-off that it offers may be from its nearest point."""
    scale = front_scale(result)
    return [_slack(result, s, s.F / scale) for s in result.sets]


def _slack(result: Result, pareto_set: ParetoSet, F: Floats) -> float:
    behind = 0.0 if pareto_set.is_global else 2 * pareto_set.lag * np.sqrt(F.shape[1])
    if result.problem.space.n_points < np.inf:  # there is nothing between its points
        return behind + 1e-9
    return behind + max(spacing_on_front(F), 0.01)


def find_alternatives(
    result: Result, target: Any, where: Mapping[str, Any], within: float | None
) -> Alternatives:
    if not len(result.X):
        raise ValueError("this result has no solutions")
    wanted, allowed = _target(result, target), _allowed(result, where)
    offsets = (result.F - wanted) / front_scale(result)
    distances = np.sqrt(np.nansum(offsets**2, axis=1))
    # A target off the front stands for the nearest trade-off that exists.
    closest = distances.min()
    slacks = (
        set_slacks(result) if within is None else [number("within", within, 0)] * len(result.sets)
    )
    nearest = np.where(np.isnan(wanted), 0, offsets[distances.argmin()])
    from_nearest = np.sqrt(np.nansum((offsets - nearest) ** 2, axis=1)) if closest else distances
    # Of designs that match the named objectives alike, take the best in the others.
    rest = np.where(np.isnan(wanted), result.F * result.problem.signs, 0).sum(axis=1)
    rows = []
    for pareto_set, slack in zip(result.sets, slacks, strict=True):
        offering = pareto_set.rows[
            allowed[pareto_set.rows] & (from_nearest[pareto_set.rows] <= slack)
        ]
        if len(offering):
            rows.append(offering[np.lexsort((rest[offering], distances[offering]))[0]])
    return Alternatives(
        result, np.array(sorted(rows, key=lambda row: distances[row]), dtype=np.int64)
    )


def _target(result: Result, target: Any) -> Floats:
    """The wanted objectives, with NaN for those left open."""
    names = list(result.problem.objectives)
    if target is None:
        return result.F[result.knee]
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


def _allowed(result: Result, where: Mapping[str, Any]) -> Bools:
    space, allowed = result.problem.space, np.ones(len(result.X), dtype=bool)
    for name, limit in mapping("where", where).items():
        if name not in space.variables:
            raise ValueError(unknown("variable", name, space.names))
        variable, column = space.variables[name], result.X[:, space.names.index(name)]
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
