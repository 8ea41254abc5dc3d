"""The standard errors of a fit."""

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.kernels.lanes.state import EPSILON

_UNRESOLVED = 10  # times the error of a Jacobian


def standard_errors(J: Floats, residuals: Floats, errors: Floats) -> Floats:
    """The roots of the diagonal of s^2 inv(J'J), where s^2 is the variance of the residuals.

    `errors` is the error of each column of J, as a norm. A direction in which the residuals change
    by no more than that is not resolved, and every variable that has a part in it gets inf.
    """
    lengths = np.maximum(np.linalg.norm(J, axis=0), errors) + np.finfo(float).tiny
    _, found, axes = np.linalg.svd(J / lengths, full_matrices=len(J) < J.shape[1])
    singular = np.append(found, np.zeros(len(axes) - len(found)))
    doubts = _UNRESOLVED * (abs(axes) @ (errors / lengths) + EPSILON)
    is_resolved = singular > doubts
    if not 0 < is_resolved.sum() < len(J):
        return np.full(len(axes), np.inf)
    variance = residuals @ residuals / (len(J) - is_resolved.sum())
    spreads = np.linalg.norm(axes[is_resolved] / singular[is_resolved, np.newaxis], axis=0)
    parts = np.linalg.norm(axes[~is_resolved], axis=0)
    is_unknown = parts > min(doubts[~is_resolved].max(initial=0) / singular[is_resolved].min(), 0.1)
    return np.where(is_unknown, np.inf, variance**0.5 * spreads / lengths)
