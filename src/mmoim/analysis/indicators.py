"""Quality indicators, computed as the field's published tables compute them: without scaling."""

from collections.abc import Sequence
from typing import Any

import moocore
import numpy as np
from scipy.spatial import KDTree

from mmoim.common.arrays import Floats
from mmoim.common.validation import finite_matrix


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


def hypervolume(F: Any, reference_point: Any) -> float:
    """The volume that the minimised objective vectors dominate, up to the reference point."""
    corner = finite_matrix("reference_point", reference_point).reshape(-1)
    return float(moocore.hypervolume(finite_matrix("F", F, len(corner)), ref=corner))
