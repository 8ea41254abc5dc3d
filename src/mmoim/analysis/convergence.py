"""How the front improved over a run."""

import moocore
import numpy as np

from mmoim.analysis.dominance import nondominated
from mmoim.analysis.front import BestFront
from mmoim.analysis.record import Record
from mmoim.common.arrays import Floats, Ints

_MOST_EXACT_OBJECTIVES = 4


def convergence(record: Record, steps: int = 60) -> tuple[Ints, Floats]:
    """Numbers of evaluations, and the hypervolume of the feasible ones so far over the final one.

    The reference point lies a tenth of the final front's extent behind its worst values.
    """
    problem, evaluations = record.problem, record.evaluations
    F = evaluations.F * problem.signs
    usable = np.isfinite(F).all(axis=1) & (problem.violation(evaluations.G) == 0)
    counts = np.unique(
        np.geomspace(min(10, len(F)) or 1, len(F) or 1, steps).round().astype(np.int64)
    )
    if not usable.any() or not record.feasible:
        return counts, np.zeros(len(counts))
    final = record.F * problem.signs
    F = (F - final[record.nondominated].max(axis=0)) / BestFront(record).scale - 0.1
    usable &= (F < 0).all(axis=1)
    front, volumes = F[:0], []
    for start, stop in zip([0, *counts], counts, strict=False):
        front = np.vstack([front, F[start:stop][usable[start:stop]]])
        front = front[nondominated(front, np.zeros(len(front)))]
        volumes.append(_volume(front))
    return counts, np.array(volumes) / (volumes[-1] or 1)


def _volume(front: Floats) -> float:
    corner = np.zeros(front.shape[1])
    if len(front) < 2:
        return float(np.prod(-front, axis=1).sum())
    if front.shape[1] <= _MOST_EXACT_OBJECTIVES:
        return float(moocore.hypervolume(front, ref=corner))
    return float(moocore.hv_approx(front, ref=corner, nsamples=2048))
