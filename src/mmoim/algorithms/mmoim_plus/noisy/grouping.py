"""Which sites lie on one set. Only what stands out from the noise parts them."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.noisy.steps import take_steps
from mmoim.algorithms.mmoim_plus.noisy.surface import SURE, Surface
from mmoim.common.arrays import Bools, Floats, Ints, thinned
from mmoim.numerics.regression import Fits

_PROBES = np.array([0.27, 0.45, 0.7])  # along a link; a lattice has another optimum in the middle
_NEIGHBOURS, _DETOUR = 3, 0.25  # the second as a share of the link
_SAME_TRADE_OFF, _MOST_TWINS = 0.02, 1000  # the first as a share of the front
_LEAP, _LEAP_ON_THE_FRONT = 0.15, 0.3  # over a hole in a set; the first in the unit box


def group(task: Task, surface: Surface, fits: Fits, rng: np.random.Generator) -> Ints:
    """A label for each site. Links join sets, the level and short ones first, but never twins."""
    distances, space = cdist(fits.centres, fits.centres) + 1e-12, task.space
    is_link = minimum_spanning_tree(distances).toarray() > 0
    is_link[np.arange(len(distances))[:, None], distances.argsort()[:, : _NEIGHBOURS + 1]] = True
    is_category = space.categorical[space.owners]
    is_link &= cdist(fits.centres * is_category, fits.centres * is_category) == 0
    links = np.argwhere(np.triu(is_link | is_link.T, 1))
    if not len(links):
        return np.arange(len(distances))
    links = links[distances[*links.T].argsort(kind="stable")]
    is_level = _are_level(task, surface, fits, links, rng)
    if surface.is_point:
        return _joined(len(distances), links[is_level], links[:0])
    scaled = fits.values[:, : surface.n_obj] / surface.units
    on_the_front = cdist(scaled, scaled)
    is_leap = ~is_level & ((distances < _LEAP) & (on_the_front < _LEAP_ON_THE_FRONT))[*links.T]
    links = np.vstack([links[is_level], links[is_leap]])
    labels = _joined(len(distances), links, links[:0])
    is_alike = (on_the_front < _SAME_TRADE_OFF) & (labels == labels[:, np.newaxis])
    pairs = thinned(np.argwhere(np.triu(is_alike, 1)), _MOST_TWINS)
    twins = pairs[_are_twins(surface, fits, pairs)] if len(pairs) else pairs
    return _joined(len(distances), links, twins)


def _between(fits: Fits, pairs: Ints, shares: Floats) -> Floats:
    first, second = fits.centres[pairs.T][:, :, np.newaxis]
    return np.asarray(first + shares[:, np.newaxis] * (second - first)).reshape(-1, first.shape[2])


def _are_level(
    task: Task, surface: Surface, fits: Fits, links: Ints, rng: np.random.Generator
) -> Bools:
    """The way must be known, and no higher than its ends by more than the errors allow."""
    U, space = _between(fits, links, _PROBES), task.space
    lengths = np.linalg.norm(np.diff(fits.centres[links], axis=1), axis=2).repeat(len(_PROBES))
    probes = surface.fit(space.encode(space.decode(U)))
    probes = surface.fit(take_steps(task, surface, probes, rng, _DETOUR * lengths).U)
    ends = (fits.values + SURE * fits.errors)[links].max(axis=1).repeat(len(_PROBES), axis=0)
    lows, n_obj = probes.values - SURE * probes.errors, surface.n_obj
    is_level = (lows <= ends)[:, :n_obj].any(axis=1) & (lows[:, n_obj:] <= 0).all(axis=1)
    is_level &= surface.is_known(probes) & ~surface.fails_at(probes.centres)
    return np.asarray(is_level.reshape(len(links), -1).all(axis=1))


def _are_twins(surface: Surface, fits: Fits, pairs: Ints) -> Bools:
    """Of designs with one trade-off: whether a fold or a hill gives their middle another."""
    middles = surface.fit(_between(fits, pairs, np.array([0.5])))
    apart = surface.as_lags(middles.values - fits.values[pairs].mean(axis=1))
    errors = surface.as_lags(middles.errors + fits.errors[pairs].max(axis=1))
    return np.asarray(apart > 2 * _SAME_TRADE_OFF + SURE * errors)


def _joined(n: int, links: Ints, twins: Ints) -> Ints:
    labels = np.arange(n)
    for first, second in links.tolist():
        ends = np.sort(labels[[first, second]])
        if not (np.sort(labels[twins], axis=1) == ends).all(axis=1).any():
            labels[labels == ends[1]] = ends[0]
    return np.unique(labels, return_inverse=True)[1]
