"""The scale and the knee of a record's front."""

import numpy as np

from mmoim.analysis.record import Record
from mmoim.common.arrays import Floats, extent


def front_scale(record: Record) -> Floats:
    """The front's extent in each objective; where it is flat, that of nearly all evaluations."""
    spread = np.ptp(record.F[record.nondominated], axis=0)
    if spread.all():
        return spread
    F = record.evaluations.F * record.problem.signs
    fallback = extent(np.nanquantile(F, [0, 1 if record.stop_reason == "given" else 0.9], axis=0))
    return np.where(spread > 0, spread, fallback)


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
