"""Where a round of a noisy search evaluates."""

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.noisy.sites import Sites
from mmoim.algorithms.mmoim_plus.noisy.surface import Surface
from mmoim.common.arrays import Floats
from mmoim.numerics.regression import n_terms

DESCENDING = 0.5
"""The most of a round that goes to sites which are no members."""
_TWICE = 0.125  # of a round
_DISTANCES = (0.1, 1.3)  # of a sample from its site, in radii of the site's neighbourhood
_CANDIDATES = 4  # for each sample


def with_replicates(U: Floats) -> Floats:
    """They show what is noise, and so whether a fit is too wide."""
    n = min(int(np.ceil(_TWICE * len(U))), len(U) // 2)
    return np.vstack([U[:n].repeat(2, axis=0), U[2 * n :]])


def around_the_sites(task: Task, surface: Surface, sites: Sites, n: int) -> Floats:
    """A member gets the more points, the less sure its estimate is. Quiet places are preferred."""
    assert sites.fits
    space, rng, is_member = task.space, task.rng, sites.is_member
    doubts = is_member * ((sites.fits.errors / surface.scatter(sites.fits)).max(axis=1) + 1e-9)
    each = min(n_terms(space.width) / n / DESCENDING, 1 / max((~is_member).sum(), 1))
    shares = np.cumsum(doubts / (doubts.sum() or 1) + each * ~is_member)
    rows = shares.searchsorted((np.arange(n) + rng.random()) / n * shares[-1]).repeat(_CANDIDATES)
    lengths = rng.uniform(*_DISTANCES, len(rows)) * (sites.fits.radii * sites.fits.has_slopes)[rows]
    moves = rng.standard_normal((len(rows), space.width))
    U = sites.U[rows] + moves * (lengths / np.linalg.norm(moves, axis=1))[:, np.newaxis]
    U = (1 - abs(1 - abs(U))).clip(0, 1)  # mirrored in the bounds
    U = space.hop(space.encode(space.decode(U)), 0.5 / len(space.free), rng)
    # The least of these waiting times picks each candidate in proportion to its precision.
    waits = rng.exponential(surface.regression.loudness(U) ** 2 * (1 + 1e3 * surface.fails_at(U)))
    return U[_CANDIDATES * np.arange(n) + waits.reshape(n, -1).argmin(axis=1)]
