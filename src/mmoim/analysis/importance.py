"""How far the objectives move when each variable crosses its range, near the solutions.

That is its *effect*, in shares of the front. It is taken from the best evidence that there is:
evaluations that differ in one variable only, else the search's model, else local linear fits, else
the solutions' scatter.
"""

import numpy as np
from scipy.spatial import KDTree

from mmoim.algorithms.effects import effects_of_single_changes
from mmoim.analysis.landscape import Landscape, Points
from mmoim.common.arrays import Bools, Floats, Ints, normalised, thinned
from mmoim.kernels.distances import nearest_few
from mmoim.problem.space import Space

_NEAR_LAG, _LEAST_NEAR_SHARE = 0.25, 0.3
_OFF_THE_FRONT, _LEAST_OFF_THE_FRONT = 0.1, 20
_ROUNDS, _CENTRES, _MOST_FITTED, _MOST_FITTED_COLUMNS, _RIDGE = 5, 120, 3000, 60, 1e-6
_LEAST_WEIGHT = 1e-3
_LEAST_SCATTERED, _MOST_SCATTERED = 60, 500
_FILLS, _CORRELATED, _LEAST_SPAN = 0.7, 0.3, 0.5


def effects(
    space: Space, solutions: Points, landscape: Landscape, modelled: Floats | None
) -> Floats:
    """One effect per variable. It is inf where nothing shows that the variable is free."""
    is_off = landscape.heights > np.median(solutions.lags) + _OFF_THE_FRONT
    found = np.full(len(space.names), np.nan)
    # Among good designs alone, a variable that tells two sets apart changes nothing.
    if has_slopes := is_off.sum() >= _LEAST_OFF_THE_FRONT + space.width:
        # Between two infeasible points, a variable that only a constraint needs shows nothing.
        is_near = _is_near(landscape) & (landscape.is_feasible | ~landscape.is_feasible.any())
        found = effects_of_single_changes(space, landscape.U, _responses(landscape), is_near)
    if not np.isnan(found).any():
        return found
    if modelled is not None:
        by_column = modelled
    elif has_slopes and space.width <= _MOST_FITTED_COLUMNS:
        by_column = _from_fits(landscape)
    else:
        by_column = np.where(_is_scattered(solutions) & space.is_real, 0.0, np.inf)
    others = np.zeros(len(found))
    np.maximum.at(others, space.owners, by_column)
    return np.where(np.isnan(found), others, found)


def _is_near(landscape: Landscape) -> Bools:
    heights = landscape.heights
    return np.asarray(heights <= max(_NEAR_LAG, np.quantile(heights, _LEAST_NEAR_SHARE)))


def _responses(landscape: Landscape) -> Floats:
    """Breaking a constraint counts as much as crossing the whole front."""
    return np.column_stack([landscape.ranks, ~landscape.is_feasible])


def _from_fits(landscape: Landscape) -> Floats:
    """Per column, the typical slope of local linear fits (Xia's outer product of gradients).

    Each round weighs distances by the last one's slopes, so idle columns stop blurring the fits.
    """
    # Slopes across a set vanish on it, so the fits are centred on points beside it.
    rows = np.flatnonzero(_is_near(landscape))
    rows = rows[np.argsort(landscape.heights[rows], kind="stable")]
    centres = thinned(rows[len(rows) // 2 :], _CENTRES)
    fitted: Ints = thinned(np.arange(len(landscape.U)), _MOST_FITTED)
    U, responses = landscape.U, _responses(landscape).clip(-1, 2)
    width, slopes = U.shape[1], np.ones(U.shape[1])
    for _ in range(_ROUNDS):
        weights = np.maximum(slopes / (slopes.max() or 1), _LEAST_WEIGHT)
        count = min(3 * width + 10, len(fitted))
        near = fitted[nearest_few(U[centres] * weights, U[fitted] * weights, count)]
        offsets, rises = (A[near] - A[near].mean(axis=1, keepdims=True) for A in (U, responses))
        across = offsets.transpose(0, 2, 1)
        gram = across @ offsets
        gram += (_RIDGE * gram.diagonal(0, 1, 2) + 1e-300)[:, np.newaxis] * np.eye(width)
        steepest = abs(np.linalg.solve(gram, across @ rises)).max(axis=2)
        varies = np.ptp(offsets, axis=1) > 0
        slopes = np.array(
            [np.median(s[v]) if v.any() else 1.0 for s, v in zip(steepest.T, varies.T, strict=True)]
        )
    return slopes


def _is_scattered(solutions: Points) -> Bools:
    """Which columns fill much of their range at every trade-off, whatever the others are."""
    U, ranks = thinned(solutions.U, _MOST_SCATTERED), thinned(solutions.ranks, _MOST_SCATTERED)
    is_scattered = np.zeros(U.shape[1], dtype=bool)
    if (
        len(U) < _LEAST_SCATTERED
        or len(np.unique(solutions.ranks[solutions.lags == 0], axis=0)) < 2
    ):
        return is_scattered
    trade_offs, rng = ranks[:, : max(ranks.shape[1] - 1, 1)], np.random.default_rng(0)

    def spacing(column: Floats) -> float:
        points = np.column_stack([trade_offs, column])
        return float(np.median(KDTree(points).query(points, k=[2])[0]))

    by_chance = spacing(rng.random(len(U)))
    for j in np.flatnonzero(np.ptp(U, axis=0) > _LEAST_SPAN):
        is_scattered[j] = spacing(normalised(U[:, j])) > _FILLS * by_chance
    if is_scattered.sum() > 1:  # two that matter as a sum or product are each scattered
        order = U[:, is_scattered].argsort(axis=0).argsort(axis=0)
        both = abs(np.array([np.corrcoef(A.T) for A in (order, abs(order - order.mean()))]))
        is_scattered[is_scattered] = (both.max(axis=0) > _CORRELATED).sum(axis=0) == 1
    return is_scattered
