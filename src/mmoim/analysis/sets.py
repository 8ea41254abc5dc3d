"""Telling the distinct Pareto sets of a result apart."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from mmoim.analysis.front import front_units
from mmoim.analysis.linking import is_gradual, link
from mmoim.analysis.record import Record
from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.lag import lag_behind
from mmoim.problem.variables import Categorical

GLOBAL_LAG = 0.01
"""The most that a global set lags, if a tenth of its points are on the front..."""
NOISE_LAG = 0.003
"""...and if they are not."""
_LEAST_ON_FRONT = 5
_MOST_FRONT_POINTS = 5000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParetoSet:
    """One connected family of designs.

    Attributes:
        number: Its label in tables and plots, from 1.
        rows: Where its points are in the result; `X` and `F` are those rows.
        is_global: Whether it reaches the best front.
        lag: How far behind that front its median point lies, as a share of the front's extent.
        ranges: {variable: (least, greatest)}, or the categories that it uses.
        front: {objective: (least, greatest)}.
        coverage: The share of the best front to which it offers a counterpart, from 0 to 1.
    """

    number: int
    rows: Ints
    X: Floats
    F: Floats
    is_global: bool
    lag: float
    ranges: dict[str, tuple[Any, ...]]
    front: dict[str, tuple[float, float]]
    coverage: float

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        kind = "global" if self.is_global else f"{self.lag:.1%} behind"
        return f"<Set {self.number}: {len(self)} points, {kind}, {self.coverage:.0%} of the front>"


def spacing_on_front(F: Floats) -> float:
    """How far a trade-off within a set's span may be from the nearest of its points."""
    F = np.unique(F, axis=0)
    if len(F) < 3:
        return 0.0
    return float(np.quantile(KDTree(F).query(F, k=[3])[0], 0.9))


def find_sets(record: Record) -> list[ParetoSet]:
    if not len(record.X):
        return []
    F, best = front_units(record), record.nondominated
    front = np.unique(F[best], axis=0)
    front = front[:: len(front) // _MOST_FRONT_POINTS + 1].copy()
    lags = np.where(best, 0.0, lag_behind(F, front))
    found = [_measure(record, rows, F, lags, front) for rows in _pieces(record, F, lags)]
    found.sort(key=lambda s: (0 if s["is_global"] else s["lag"], *s["X"].mean(axis=0).round(6)))
    return [ParetoSet(number=number, **fields) for number, fields in enumerate(found, 1)]


def _pieces(record: Record, F: Floats, lags: Floats) -> list[Ints]:
    """The rows of each set. What is left over is stray."""
    space = record.problem.space
    X, first, inverse = np.unique(record.X, axis=0, return_index=True, return_inverse=True)
    labels, is_dense = (values[inverse] for values in link(space, X, F[first]))
    is_dense |= (np.bincount(labels[first], lags[first] <= NOISE_LAG) >= _LEAST_ON_FRONT)[labels]
    order = np.argsort(labels, kind="stable")
    pieces = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    if space.n_points < np.inf:  # among whole numbers, a lone optimal design is no accident
        return [rows for rows in pieces if is_dense[rows[0]] or record.nondominated[rows].any()]
    if not F[record.nondominated].any():  # where the front is one point, so is each set
        return [rows for rows in pieces if is_dense[rows[0]] or lags[rows].min() <= NOISE_LAG]
    sets = [rows for rows in pieces if is_dense[rows[0]]]
    loose = [rows for rows in pieces if not is_dense[rows[0]] and record.nondominated[rows].any()]
    offered = F[is_dense & (lags <= GLOBAL_LAG)]
    if not len(offered):
        return sets + loose
    # A few points make a set if they alone offer some part of the front, or some discrete choice.
    tree, slack = KDTree(offered), max(2 * spacing_on_front(offered), 0.1)
    dense = np.flatnonzero(is_dense)
    # A point or two past an end of the front have only won by a hair in one objective.
    is_past = (offered.min(axis=0) > F).any(axis=1)
    loose = [rows for rows in loose if len(rows) > 2 or not is_past[rows].all()]
    return sets + [
        rows
        for rows in loose
        if tree.query(F[rows])[0].min() > slack
        or (
            record.nondominated[rows].sum() > 1
            and not is_gradual(space, record.X, rows[:1], dense).any()
        )
    ]


def _measure(record: Record, rows: Ints, F: Floats, lags: Floats, front: Floats) -> dict[str, Any]:
    problem, X = record.problem, record.X[rows]
    lag = float(np.median(lags[rows]) if front.any() else lags[rows].min())
    is_discrete = problem.space.n_points < np.inf
    share = record.nondominated[rows].mean()
    is_global = share > 0 if is_discrete else lag <= (GLOBAL_LAG if share >= 0.1 else NOISE_LAG)
    ranges: dict[str, tuple[Any, ...]] = {}
    for (name, variable), column in zip(problem.space.variables.items(), X.T, strict=True):
        codes = (
            np.unique(column) if isinstance(variable, Categorical) else (column.min(), column.max())
        )
        ranges[name] = tuple(variable.value(code) for code in codes)
    low, high = record.F[rows].min(axis=0).tolist(), record.F[rows].max(axis=0).tolist()
    # A front point has a counterpart if the set falls short of it by no more than it lags anyway.
    shortfall = lag_behind(-front, -F[rows])
    allowed = np.quantile(lags[rows], 0.9) + (0 if is_discrete else spacing_on_front(F[rows]) / 2)
    return {
        "rows": rows,
        "X": X,
        "F": record.F[rows],
        "is_global": bool(is_global),
        "lag": lag,
        "ranges": ranges,
        "front": dict(zip(problem.objectives, zip(low, high, strict=True), strict=True)),
        "coverage": float(np.mean(shortfall <= allowed + 1e-12)),
    }
