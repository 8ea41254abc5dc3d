"""How large an objective's differences are, judged from evaluated values alone."""

from collections.abc import Iterable

import numpy as np

from mmoim.common.arrays import Bools, Floats, thinned

FIRST_SAMPLE = 100
"""So many evaluations at the start of a run show what ordinary values look like."""

_LEAST_JUMP = np.log(10)
_JUMP_OVER_USUAL = 10
_LEAST_ORDINARY = 4
_USUAL_STEPS = 10
_EXPLOSION = 1e6  # from the best few to the quartile, and among the worst few
# So few points, spanning so little of the typical gap, are one point that is still being refined.
_FEW_POINTS, _POINT_LIKE = 10, 1e-3
# A tail is what follows the first third of an objective's extent, if it gains so little elsewhere.
_BEFORE_A_TAIL, _TAIL_GAIN, _MOST_COMPARED = 1 / 3, 0.01, 30


def _gaps(column: Floats, best: float) -> Floats:
    """By how much the distinct values are worse than the best, in ascending order."""
    values = np.sort(np.concatenate([[best], column[column > best]]))
    return values[1:][values[1:] > values[:-1]] - best


def _sampled_gaps(column: Floats, best: float) -> Floats:
    """The same for a random sample. If its values explode, only the first few are of any use."""
    gaps = _gaps(column, best)
    if len(gaps) <= _LEAST_ORDINARY:
        return gaps
    # Values that merely crowd towards the best, as those of x**100 do, level off at the top.
    explodes_early = gaps[len(gaps) // 4] / _EXPLOSION > gaps[_LEAST_ORDINARY - 1]
    explodes_late = gaps[-1] / _EXPLOSION > gaps[-_LEAST_ORDINARY]
    return gaps[:_LEAST_ORDINARY] if explodes_early and explodes_late else gaps


def _lower_quartiles(columns: Iterable[Floats]) -> Floats:
    return np.array([gaps[len(gaps) // 4] if len(gaps) else 1.0 for gaps in columns])


def quartile_gaps(F: Floats, best: Floats) -> Floats:
    """Per column, how far the lower quartile of the distinct values is behind the best; else 1."""
    return _lower_quartiles(map(_gaps, F.T, best))


def typical_gaps(sample: Floats, best: Floats) -> Floats:
    """The same for a random sample."""
    return _lower_quartiles(map(_sampled_gaps, sample.T, best))


def flat_objectives(extent: Floats, typical: Floats, n_points: int) -> Bools:
    """In which objectives a front of so many points has no extent to speak of."""
    return np.asarray(extent <= (_POINT_LIKE * typical if n_points <= _FEW_POINTS else 0))


def ordinary_ranges(F: Floats, best: Floats) -> Floats:
    """Per column, how far the worst value that is no penalty is behind the best; else 1.

    Penalties lie past a jump: a rise by a factor of ten, and by far more than those before it.
    """
    ranges = np.ones(len(best))
    for m, gaps in enumerate(map(_sampled_gaps, F.T, best)):
        heights = np.log(gaps)
        last = np.arange(_LEAST_ORDINARY - 1, len(gaps) - 1)
        n_steps = np.minimum(last, _USUAL_STEPS)
        usual = (heights[last] - heights[last - n_steps]) / n_steps
        rises = heights[last + 1] - heights[last]
        before_jump = last[rises > np.maximum(_JUMP_OVER_USUAL * usual, _LEAST_JUMP)]
        if len(gaps):
            ranges[m] = gaps[before_jump[0] if len(before_jump) else -1]
    return ranges


def without_tails(F: Floats, typical: Floats) -> Bools:
    """Which points of a front lie on no tail: a long stretch that gains next to nothing.

    Either arm of an L-shaped front looks like one, so the longest beside its `typical` goes first.
    """
    is_kept, columns = np.ones(len(F), dtype=bool), F.T.copy()
    while len(columns) > 1 and columns.shape[1] > _FEW_POINTS:
        least = columns.min(axis=1, keepdims=True)
        extents = columns.max(axis=1) - least[:, 0]
        scaled = (columns - least) / np.where(extents > 0, extents, 1.0)[:, np.newaxis]
        longest_first = np.argsort(-extents / typical, kind="stable")
        starts = ((m, _tail_start(scaled, m)) for m in longest_first)
        if not (tail := next(((m, s) for m, s in starts if 0 < s < _BEFORE_A_TAIL), None)):
            break
        is_kept[is_kept] = stays = scaled[tail[0]] <= tail[1]
        columns = columns.compress(stays, axis=1)
    return is_kept


def _tail_start(columns: Floats, m: int) -> float:
    """The least value of objective m that still comes close to every point in the others."""
    others = columns[np.arange(len(columns)) != m]
    wanted = others.T[others.argmin(axis=1)]
    if len(others) > 1:
        wanted = np.vstack([wanted, thinned(others.T, _MOST_COMPARED)])
    comes_close = (others <= wanted[..., np.newaxis] + _TAIL_GAIN).all(axis=1)
    return float(np.where(comes_close, columns[m], np.inf).min(axis=1).max())
