"""Which solutions belong to the same connected set. docs/results.md describes the rules."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.kernels.lag import lag_behind
from mmoim.problem.space import Space

_NEIGHBOURS = 3
_REACH = 2.5
_LONGEST_WHOLE_STEP = 0.25
_LARGEST_DROP = 0.05
_MOST_PIECES_TO_JOIN = 400


def link(space: Space, X: Floats, F: Floats) -> tuple[Ints, Bools]:
    """A label for each distinct point, and whether its piece is dense enough to be a set.

    F is in units of the front's extent.
    """
    U = space.encode(X)
    if len(U) == 1:
        return np.zeros(1, dtype=np.int64), np.zeros(1, dtype=bool)
    distances, neighbours = KDTree(U).query(U, k=range(2, min(len(U), 31) + 1))
    spacing = distances[:, min(_NEIGHBOURS, len(U) - 1) - 1]
    # A stray is far from all its neighbours, so its own spacing must not stretch its reach.
    spacing = np.minimum(
        spacing, np.maximum(np.median(spacing[neighbours[:, :8]], axis=1), np.median(spacing))
    )
    reach = _REACH * np.minimum(spacing[:, np.newaxis], spacing[neighbours])
    is_dense = spacing <= max(8 * np.median(spacing), 0.05)
    # Along a set the objectives change as the design does. A long link without that change
    # joins two equivalent designs instead.
    rises = np.linalg.norm(F[neighbours] - F[:, np.newaxis], axis=2)
    in_proportion = distances * np.median(rises[:, :_NEIGHBOURS]) <= 8 * rises * np.median(
        distances[:, :_NEIGHBOURS]
    )
    is_plausible = (distances <= _REACH * np.median(spacing)) | in_proportion
    a, place = np.nonzero((distances <= reach) & (distances <= _longest_link(U)) & is_plausible)
    b = neighbours[a, place]
    is_linked, drops = is_gradual(space, X, a, b), F[a] - F[b]
    # A point that a close neighbour beats by far has missed the set, and must bridge nothing.
    is_beaten = is_linked & (drops >= 0).all(axis=1) & ((drops**2).mean(axis=1) > _LARGEST_DROP**2)
    is_off = np.bincount(a[is_beaten], minlength=len(U)) > 0
    is_linked &= ~is_off[a] & ~is_off[b]
    labels = _components(len(U), a[is_linked], b[is_linked])
    for _ in range(10):
        joined = _join_pieces(space, U, X, F, labels, float(np.median(spacing)), is_off)
        if joined.max() == labels.max():
            break
        labels = joined
    return labels, (np.bincount(labels, is_dense) > _NEIGHBOURS)[labels]


def _longest_link(U: Floats) -> float:
    return 0.2 * float(np.sqrt(U.shape[1]))


def _components(n: int, a: Ints, b: Ints) -> Ints:
    return connected_components(coo_array((np.ones(len(a)), (a, b)), shape=(n, n)))[1].astype(
        np.int64
    )


def is_gradual(space: Space, X: Floats, a: Ints, b: Ints) -> Bools:
    """Whether two designs share their categories, and no integer leaps across its range."""
    steps = abs(X[a][:, space.discrete] - X[b][:, space.discrete])
    longest = np.where(space.categorical, 0, _LONGEST_WHOLE_STEP * (space.upper - space.lower))
    return (steps <= longest[space.discrete]).all(axis=1)


def _join_pieces(
    space: Space, U: Floats, X: Floats, F: Floats, labels: Ints, typical: float, is_off: Bools
) -> Ints:
    """Join the pieces that only a gap in the sampling keeps apart.

    Across such a gap the objectives carry on where they left off, and the gap is small beside the
    pieces. Two equivalent sets, in contrast, offer the same trade-offs side by side.
    """
    sizes = np.bincount(labels)
    pieces = [
        np.flatnonzero(labels == p)
        for p in np.argsort(-sizes, kind="stable")[:_MOST_PIECES_TO_JOIN]
    ]
    pieces = [rows for rows in pieces if not is_off[rows[0]]]
    centres = np.array([U[rows].mean(axis=0) for rows in pieces])
    radii = np.array(
        [np.linalg.norm(U[r] - c, axis=1).max() for r, c in zip(pieces, centres, strict=True)]
    )
    pairs = []
    for p, large in enumerate(pieces):
        longest_gap = min(max(2 * radii[p], 3 * typical), _longest_link(U))
        apart = np.linalg.norm(centres - centres[p], axis=1) - radii - radii[p]
        tree = KDTree(U[large])
        for q in p + 1 + np.flatnonzero(apart[p + 1 :] <= longest_gap):
            small = pieces[q]
            gaps, nearest = tree.query(U[small])
            a, b, gap = large[nearest[gaps.argmin()]], small[gaps.argmin()], gaps.min()
            if gap > longest_gap or not is_gradual(space, X, a[np.newaxis], b[np.newaxis])[0]:
                continue
            is_end_to_end = np.median(gaps) > 1.5 * gap and np.linalg.norm(F[a] - F[b]) < 0.15
            is_close = gap <= max((5 if is_end_to_end else 1.5) * typical, 0.02)
            if is_close or (gap <= 20 * typical and _continues(U, F, large, small, a, b)):
                pairs.append((labels[a], labels[b]))
    return _components(len(sizes), *np.array(pairs, dtype=np.int64).reshape(-1, 2).T)[labels]


def _continues(U: Floats, F: Floats, large: Ints, small: Ints, a: int, b: int) -> bool:
    """Whether the small piece takes up the front where the large one, at a, leaves it to b."""
    leap = float(np.linalg.norm(F[a] - F[b]))
    apart, beyond = KDTree(F[large]).query(F[small])[0], np.median(lag_behind(-F[small], -F[large]))
    is_next_on_front = leap <= min(2 * apart.min() + 0.05, 0.3)
    offers_more = beyond > 0 and np.median(apart) > max(0.5 * leap, 0.005)
    length = np.linalg.norm(np.ptp(U[large], axis=0)) + np.linalg.norm(np.ptp(U[small], axis=0))
    rise = np.linalg.norm(np.ptp(F[large], axis=0)) + np.linalg.norm(np.ptp(F[small], axis=0))
    is_in_proportion = np.linalg.norm(U[a] - U[b]) * rise <= 6 * (leap + 0.02) * length
    return bool(is_next_on_front and offers_more and is_in_proportion and length > 0)
