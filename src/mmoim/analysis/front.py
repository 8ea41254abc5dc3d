"""The scale and the knee of a record's front."""

import numpy as np

from mmoim.algorithms.mmoim_plus.scales import FIRST_SAMPLE, typical_gaps
from mmoim.analysis.record import Record
from mmoim.common.arrays import Floats, extent


def front_scale(record: Record) -> Floats:
    """The front's extent in each objective; where it is flat, the search's typical gap."""
    spread = np.ptp(record.F[record.nondominated], axis=0)
    if spread.all():
        return spread
    F = record.evaluations.F * record.problem.signs
    if record.stop_reason == "given":  # there is no random sample among them
        return np.where(spread > 0, spread, extent(F))
    first = F[np.isfinite(F).all(axis=1)][:FIRST_SAMPLE]
    best = (record.F * record.problem.signs).min(axis=0)
    return np.where(spread > 0, spread, typical_gaps(first, best))


def front_units(record: Record) -> Floats:
    """The objectives, minimised and scaled so that the front spans [0, 1]."""
    F = record.F * record.problem.signs
    return (F - F[record.nondominated].min(axis=0)) / front_scale(record)


def knee(record: Record) -> int:
    """The row with the least sum of scaled objectives; on a front without a bulge, the middle."""
    if not len(record.X):
        raise ValueError("this result has no solutions")
    rows = np.flatnonzero(record.nondominated)
    scaled = front_units(record)[rows]
    sums = scaled.sum(axis=1)
    extremes = sums[np.concatenate([scaled.argmin(axis=0), scaled.argmax(axis=0)])]
    has_bulge = sums.min() < extremes.min() - 0.02
    return int(rows[(sums if has_bulge else scaled.max(axis=1)).argmin()])
