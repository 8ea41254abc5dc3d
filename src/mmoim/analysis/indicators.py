"""Quality indicators, computed as the field's published tables compute them: without scaling."""

import warnings
from collections.abc import Sequence
from typing import Any

import moocore
import numpy as np
from scipy.spatial import KDTree

from mmoim.common.arrays import Floats
from mmoim.common.validation import finite_matrix

_ALWAYS_EXACT, _FEW_POINTS, _MOST_STEPS, _DIRECTIONS = 4, 10, 10**9, 2**17


def _checked(points: Any, reference: Any) -> tuple[Floats, Floats]:
    wanted = finite_matrix("reference", reference)
    return finite_matrix("points", points, wanted.shape[1]), wanted


def igdx(points: Any, reference: Any) -> float:
    """The mean distance from each point of the reference Pareto set to the nearest solution."""
    found, wanted = _checked(points, reference)
    return float(KDTree(found).query(wanted)[0].mean())


def igdf(points: Any, reference: Any) -> float:
    """The mean distance from each point of the reference front to the nearest objective vector."""
    return igdx(points, reference)


def cover_rate(points: Any, reference: Any, *, exempt: Sequence[int] = ()) -> float:
    """How much of the reference's range the points span, from 0 to 1 (Yue et al. 2018).

    Variables in `exempt`, and those in which the reference is constant, count as covered.
    """
    found, wanted = _checked(points, reference)
    low, high = wanted.min(axis=0), wanted.max(axis=0)
    overlap = np.minimum(found.max(axis=0), high) - np.maximum(found.min(axis=0), low)
    shares = np.divide(overlap.clip(min=0), high - low, out=np.ones(len(low)), where=high > low)
    shares[list(exempt)] = 1
    return float(np.prod(shares ** (1 / len(shares))))


def psp(points: Any, reference: Any, *, exempt: Sequence[int] = ()) -> float:
    """Pareto sets proximity: the cover rate over IGDX. Larger is better."""
    distance = igdx(points, reference)
    return cover_rate(points, reference, exempt=exempt) / distance if distance else float("inf")


def hypervolume(F: Any, reference_point: Any, *, maximize: bool | Sequence[bool] = False) -> float:
    """The volume that the objective vectors dominate, up to the reference point.

    `maximize` says which objectives are maximised: all, none, or one flag for each. With many
    objectives and points, where the exact volume would take minutes, it is estimated to about 1%.
    """
    corner = finite_matrix("reference_point", reference_point).reshape(-1)
    flags = np.asarray(maximize)
    if flags.dtype != bool or flags.shape not in ((), corner.shape):
        raise ValueError(f"maximize must be True, False or {len(corner)} of them, got {maximize!r}")
    signs = np.where(flags, -1.0, 1.0)
    points, corner = finite_matrix("F", F, len(corner)) * signs, corner * signs
    if not (points < corner).all(axis=1).any():
        warnings.warn(
            "no point is better than the reference point in every objective, so the hypervolume "
            "is 0. Choose a worse reference point, or pass maximize",
            RuntimeWarning,
            stacklevel=2,
        )
    return dominated_volume(points, corner)


def dominated_volume(F: Floats, corner: Floats, n_directions: int = _DIRECTIONS) -> float:
    """The same for checked, minimised vectors, without a warning."""
    F = F[(corner > F).all(axis=1)]
    if len(F) < 2 or F.shape[1] == 1:
        return float((corner - F).prod(axis=1).max(initial=0))
    if F.shape[1] > _ALWAYS_EXACT:
        F = F[moocore.is_nondominated(F)]
        if len(F) ** (F.shape[1] - 3) > _MOST_STEPS and len(F) > _FEW_POINTS:
            # The estimate samples directions evenly, so the objectives must be of one size.
            sizes = corner - F.min(axis=0)
            scaled, origin = (F - corner) / sizes, np.zeros(len(corner))
            return float(
                moocore.hv_approx(scaled, ref=origin, nsamples=n_directions) * sizes.prod()
            )
    return float(moocore.hypervolume(F, ref=corner))


def n_peaks(X: Floats, gaps: Floats, radius: float, accuracy: float) -> int:
    """The CEC 2013 count: points within `accuracy` of the peak height, and apart from better ones.

    `gaps` is how far each point's value falls short of that height.
    """
    rows = np.argsort(gaps, kind="stable")
    rows, count = rows[gaps[rows] <= accuracy], 0
    while len(rows):
        count += abs(gaps[rows[0]]) <= accuracy
        rows = rows[np.linalg.norm(X[rows] - X[rows[0]], axis=1) > radius]
    return int(count)
