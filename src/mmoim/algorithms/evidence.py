"""What a search has learnt beyond its points. A run stores it, and the answer rests on it."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mmoim.common.arrays import Ints

ENOUGH_STARTS = 30
"""So many independent starts very likely reach a set that draws a tenth of them."""


@dataclass(frozen=True)
class Finding:
    """Where descents have ended.

    Attributes:
        point: The id of its best point.
        error: By how much that point's value may be above the true minimum's.
        hits: How many independent starts ended there.
        visits: How many descents of any kind did.
        knots: The points that were traced from it, along its Pareto set or valley.
        filling: Points between or beside those, which were found to be as good.
        thickness: In a valley, by how much a knot may be above its floor; else 0.
        is_rough: Its descent was given up, since it was then not wanted.
        is_tried: The idle variables were moved here.
        standard_errors: For a fit, those of the real variables, by name.
        pulls: For each variable that a bound holds, by how much its value, or with several
            objectives its lag, rises per unit of that variable. Of a set, the mean of its knots.
        is_behind: With noise, it is worse than the best by more than their errors.
    """

    point: int
    error: float
    hits: int = 0
    visits: int = 0
    knots: Sequence[int] = ()
    filling: Sequence[int] = ()
    thickness: float = 0.0
    is_rough: bool = False
    is_tried: bool = False
    standard_errors: Mapping[str, float] = dataclasses.field(default_factory=dict)
    pulls: Mapping[str, float] = dataclasses.field(default_factory=dict)
    is_behind: bool = False


@dataclass(frozen=True)
class Evidence:
    """Points are given by id or, in a result, by their row among its evaluations.

    Attributes:
        n_points: The search had heard of the points before this id.
        unfinished: The best points of the descents that seemed about to end in new optima.
        sample: Some uniformly random points, which show what ordinary values are.
        n_starts: How many descents from uniform, unscreened starts have ended.
        idle: The variables that changed next to nothing when they were moved across their ranges
            at best optima. None if that was not tried.
        level_pairs: Distant designs for one trade-off, with level ground between them.
        confirmed_from: With noise, the evaluations from this one on had no say in the answer.
    """

    n_points: int = 0
    sample: Sequence[int] = ()
    optima: Sequence[Finding] = ()
    unfinished: Sequence[int] = ()
    n_starts: int = 0
    idle: Sequence[str] | None = None
    level_pairs: Sequence[Sequence[int]] = ()
    confirmed_from: int | None = None

    def renumbered(self, rows: Ints) -> "Evidence":
        """With `rows[id]` for each id."""

        def moved(ids: Sequence[int]) -> list[int]:
            return [int(rows[point]) for point in ids]

        optima = [
            dataclasses.replace(
                one, point=int(rows[one.point]), knots=moved(one.knots), filling=moved(one.filling)
            )
            for one in self.optima
        ]
        sample, unfinished = moved(self.sample), moved(self.unfinished)
        pairs = list(map(moved, self.level_pairs))
        return dataclasses.replace(
            self, sample=sample, optima=optima, unfinished=unfinished, level_pairs=pairs
        )

    def to_json(self) -> dict[str, Any]:
        """JSON has no infinity, so that is null."""
        return dict(_replaced(dataclasses.asdict(self), math.inf, None))

    @staticmethod
    def from_json(data: Mapping[str, Any]) -> "Evidence":
        optima = [Finding(**_replaced(one, None, math.inf)) for one in data["optima"]]
        return Evidence(**{**data, "optima": optima})


def _replaced(data: Any, old: float | None, new: float | None) -> Any:
    if isinstance(data, Mapping):
        return {key: _replaced(value, old, new) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_replaced(value, old, new) for value in data]
    return new if data == old else data
