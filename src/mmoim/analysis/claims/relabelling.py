"""Guessing that sets are relabellings of each other, where no items were declared."""

from collections.abc import Iterator

import numpy as np

from mmoim.analysis.findings import Findings
from mmoim.analysis.survey import survey_of
from mmoim.benchmarks import find_benchmark
from mmoim.common.arrays import Floats, Ints
from mmoim.problem.interchangeable import Matching
from mmoim.problem.space import Space

_MOST_SETS, _MOST_VARIABLES = 30, 60
_ALIKE, _APART = 0.02, 0.1  # in each coordinate of the unit box
_MANY, _NEARLY_ALL = 1 / 3, 0.75  # of the sets; and of the copies that smaller items explain


def relabelled_items(findings: Findings) -> list[list[str]]:
    """The names of the items whose exchange turns many global sets into others; or none."""
    space, sets = findings.problem.space, [s for s in findings.sets if s.is_global][:_MOST_SETS]
    is_open = len(sets) > 1 and not (
        space.matching or space.combinatorial or findings.problem.noisy
    )
    if not is_open or len(space.free) > _MOST_VARIABLES or find_benchmark(findings.problem):
        return []
    solutions = survey_of(findings).solutions
    from_knee = np.linalg.norm(solutions.ranks - solutions.ranks[findings.knee], axis=1)
    U = solutions.U[[s.rows[from_knee[s.rows].argmin()] for s in sets]]
    varying = np.unique(space.owners[np.ptp(U, axis=0) > _APART])
    ways = [Matching(items, space.owners, space.names) for items in _groupings(space, varying)]
    counts = [_n_copies(matching, U) for matching in ways]
    least = max(_MANY * len(sets), _NEARLY_ALL * max(counts, default=0))
    return next((way.names for way, n in zip(ways, counts, strict=True) if n >= least), [])


def _groupings(space: Space, variables: Ints) -> Iterator[Ints]:
    """Items of like variables, declared item by item or kind by kind; large ones first."""
    kinds, n = list(space.variables.values()), len(variables)
    for width in (width for width in range(n // 2, 0, -1) if not n % width):
        for items in (variables.reshape(-1, width), variables.reshape(width, -1).T):
            if all([kinds[j] for j in item] == [kinds[j] for j in items[0]] for item in items):
                yield items


def _n_copies(matching: Matching, U: Floats) -> int:
    def is_a_copy(i: int) -> bool:
        (row,), (twin,) = matching.nearest(U[[i]], U[:i])
        return bool(abs(twin - U[row]).max() < _ALIKE and abs(U[i] - U[row]).max() > _APART)

    return sum(map(is_a_copy, range(1, len(U))))
