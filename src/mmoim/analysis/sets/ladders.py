"""The sets where one of two objectives is a count, and twins lie closer than its steps.

Near neighbours then trace no set. But each count is a problem with one objective, whose optima are
the *rungs*, and a set takes at most one rung from each count.
"""

import numpy as np
from scipy.spatial import KDTree

from mmoim.analysis.landscape import Points
from mmoim.analysis.sets.terrain import Terrain, groups
from mmoim.analysis.sets.valleys import find_valleys
from mmoim.analysis.survey import NOISE_LAG, Survey
from mmoim.common.arrays import Floats, Ints


def find_ladders(survey: Survey, terrain: Terrain, rows: Ints) -> Ints | None:
    """A label for each of these solutions; None unless most of them are lone rungs."""
    if survey.counted is None or survey.space.n_points < np.inf:
        return None
    solutions = survey.solutions.take(rows)
    counts = np.unique(solutions.ranks[:, survey.counted], return_inverse=True)[1]
    if not _twins_are_nearest(terrain, solutions, counts):
        return None
    by_count = []
    for own in groups(counts):
        valleys = find_valleys(terrain, solutions.take(own), survey.imprecisions[rows[own]])
        by_count.append([own[rung] for rung in groups(valleys)])
    if 2 * sum(map(len, by_count)) <= len(rows):
        return None
    places, labels = terrain.places(solutions.U), np.empty(len(rows), dtype=np.int64)
    tops: dict[int, Ints] = {}  # the latest rung of each set
    for rungs in by_count:
        matches = _match(terrain, [places[r] for r in rungs], [places[t] for t in tops.values()])
        for number, rung in enumerate(rungs):
            label = matches.get(number, len(tops))
            labels[rung], tops[label] = label, rung
    return labels


def _twins_are_nearest(terrain: Terrain, solutions: Points, counts: Ints) -> bool:
    """Whether the nearest neighbour of most designs has the same count, and lies beyond a hill."""
    places = terrain.places(solutions.U)
    nearest = KDTree(places).query(places, k=[min(2, len(places))])[1][:, 0]
    level = np.maximum(solutions.lags, solutions.lags[nearest]) + NOISE_LAG
    is_parted = terrain.height_between(places, places[nearest]) > level
    return bool(np.mean(is_parted & (counts[nearest] == counts)) > 0.5)


def _match(terrain: Terrain, rungs: list[Floats], tops: list[Floats]) -> dict[int, int]:
    """{rung: the top that it follows}. Least squares keeps the order of twins that shift alike."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    if not tops:
        return {}
    new, old = (np.array([part.mean(axis=0) for part in parts]) for parts in (rungs, tops))
    new_kinds, old_kinds = (np.array([part[0] for part in parts]) for parts in (rungs, tops))
    is_possible = terrain.share_categories(new_kinds[:, np.newaxis], old_kinds)
    costs = ((new[:, np.newaxis] - old) ** 2).sum(axis=2)
    pairs = zip(*linear_sum_assignment(np.where(is_possible, costs, costs.sum() + 1)), strict=True)
    return {int(rung): int(top) for rung, top in pairs if is_possible[rung, top]}
