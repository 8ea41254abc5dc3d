"""One step of each site, to the best point of its own fit within its neighbourhood."""

from typing import NamedTuple

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.noisy.surface import SURE, Surface
from mmoim.common.arrays import Bools, Floats
from mmoim.numerics.regression import Fits, n_terms

_TRUSTED = 0.7  # of the neighbourhood's radius
_TRIALS, _ROUNDS, _SHRINKING = 24, 10, 0.6
_AUGMENTATION = 0.01


class Steps(NamedTuple):
    """`gains` are lags. A step `is_cut_short` if its fit falls further beyond."""

    U: Floats
    gains: Floats
    is_cut_short: Bools


def take_steps(
    task: Task,
    surface: Surface,
    fits: Fits,
    rng: np.random.Generator,
    longest: Floats | float = np.inf,
) -> Steps:
    """All objectives are to gain. The fits cost nothing, so a random search serves any variable."""
    (n, width), M, space = fits.centres.shape, surface.n_obj, task.space
    reach, clearances = (
        np.minimum(_TRUSTED * fits.radii, longest) + 1e-15,
        surface.clearances(fits)[:, np.newaxis],
    )

    def heights(Y: Floats) -> Floats:
        changes = (Y - fits.values[:, np.newaxis])[..., :M] / surface.units
        penalties = surface.penalties(Y[..., M:] + clearances)
        return np.asarray(changes.max(axis=2) + _AUGMENTATION * changes.sum(axis=2) + penalties)

    def keep_the_best(U: Floats, found: Floats) -> Bools:
        rows = np.arange(n), found.argmin(axis=1)
        is_better = found[rows] < least
        best[is_better], least[is_better] = U[rows][is_better], found[rows][is_better]
        return np.asarray(is_better)

    best, before = fits.centres.copy(), heights(fits.values[:, np.newaxis])[:, 0]
    least, lengths = before.copy(), reach / width**0.5
    for _ in range(_ROUNDS + 2 * width):
        moves = rng.standard_normal((n, _TRIALS, width)) * rng.random((n, _TRIALS, 1))
        offsets = (best - fits.centres)[:, np.newaxis] + lengths[:, None, None] * moves
        excess = np.linalg.norm(offsets, axis=2, keepdims=True) / reach[:, None, None]
        U = (fits.centres[:, np.newaxis] + offsets / np.maximum(excess, 1)).clip(0, 1)
        if not space.is_plain:
            U = space.encode(space.decode(U.reshape(-1, width))).reshape(U.shape)
        lengths *= np.where(keep_the_best(U, heights(fits.at(U))), 1, _SHRINKING)
    if not (has_slopes := fits.has_slopes).all():
        regression = surface.regression
        rows = regression.nearest(fits.centres, 2 * n_terms(width))[1]
        errors = fits.noises[:, np.newaxis] / np.sqrt(regression.counts[rows, np.newaxis])
        found = heights(regression.means[rows] + SURE * errors)
        keep_the_best(regression.points[rows], np.where(has_slopes[:, None], np.inf, found))
    if task.repair:
        best = task.repair(best)[0]
    best = np.where(surface.fails_at(best)[:, np.newaxis], fits.centres, best)
    return Steps(best, before - least, np.linalg.norm(best - fits.centres, axis=1) > 0.9 * reach)
