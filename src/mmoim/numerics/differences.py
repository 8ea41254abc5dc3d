"""Derivatives by differences, with bounds, failed evaluations and points that get moved."""

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.numerics.function import Function, Point, Steps

_TRIES = (1.0, -1.0, 0.7, -0.7)  # of a step, until one can be evaluated
_MOVED = 0.01  # of a step; less is rounding
_LEAST_SPAN = 1e-3  # a direction in which moved points differ by less has no known slope


def forward(
    function: Function, at: Point, steps: Floats, curvatures: Floats | None = None
) -> Steps[Floats]:
    """The Jacobian. A variable in which no step could be evaluated has no slope.

    The objectives' `curvatures` in each variable, if roughly known, remove most of the bias.
    """
    offsets, rises = yield from _probe(function, at, steps)
    if curvatures is not None:
        rises[:, : len(function.offsets)] -= (offsets**2 @ curvatures / 2)[:, np.newaxis]
    return _fitted(offsets, rises, steps)


def central(function: Function, at: Point, steps: Floats) -> Steps[Floats]:
    """The same from a parabola in each variable. Beside a bound, both its steps go the same way."""
    is_tight = (at.x - steps < function.lower) | (at.x + steps > function.upper)
    inwards = np.where(at.x + 2 * steps > function.upper, -steps, steps)
    both = np.concatenate([inwards, np.where(is_tight, 2 * inwards, -inwards)])
    offsets, rises = yield from _probe(function, at, both)
    n = len(steps)
    a, b = offsets[:n].diagonal(), offsets[n : 2 * n].diagonal()
    if len(offsets) > 2 * n or not (a * b * (a - b)).all():
        return _fitted(offsets, rises, steps)
    return np.asarray((rises[:n].T * (b / a) - rises[n:].T * (a / b)) / (b - a))


def _probe(function: Function, at: Point, steps: Floats) -> Steps[tuple[Floats, Floats]]:
    """The offset and the rise of a step in each variable in turn; zeros where all tries failed.

    A constraint may move a point off its axis. Such points follow in further rows.
    """
    n, rows = len(at.x), np.arange(len(steps))
    offsets, rises = np.zeros((len(steps), n)), np.zeros((len(steps), len(at.values)))
    is_unknown, moved_offsets, moved_rises = np.isnan(at.values), [], []
    for factor in _TRIES:
        axes, own = rows % n, np.arange(len(rows))
        X, step = np.repeat(at.x[np.newaxis], len(rows), axis=0), factor * steps[rows]
        end = at.x[axes] + step
        is_outside = (end < function.lower[axes]) | (end > function.upper[axes])
        X[own, axes] = np.where(is_outside, at.x[axes] - step / 2, end)
        seen = yield from function.observe(X)
        rise = np.where(is_unknown, 0.0, seen.values - at.values)
        is_valid = np.isfinite(rise).all(axis=1)
        is_moved = is_valid & (abs(seen.X - X).max(axis=1) > _MOVED * abs(step))
        is_done = is_valid & ~is_moved
        offsets[rows[is_done], axes[is_done]] = (seen.X - at.x)[own[is_done], axes[is_done]]
        rises[rows[is_done]] = rise[is_done]
        if is_moved.any():
            moved_offsets.append(seen.X[is_moved] - at.x)
            moved_rises.append(rise[is_moved])
        rows = rows[~is_valid if factor < 0 else ~is_done]
        if not len(rows):
            break
    if moved_offsets:
        return np.vstack([offsets, *moved_offsets]), np.vstack([rises, *moved_rises])
    return offsets, rises


def _fitted(offsets: Floats, rises: Floats, steps: Floats) -> Floats:
    if len(offsets) == len(steps):
        lengths = offsets.diagonal()
        return np.asarray(rises.T / np.where(lengths == 0, 1.0, lengths))
    unit = abs(steps)
    return np.asarray(np.linalg.lstsq(offsets / unit, rises, rcond=_LEAST_SPAN)[0].T / unit)
