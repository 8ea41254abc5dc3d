"""How the front improved over a run."""

import moocore
import numpy as np

from mmoim.analysis.claims.completeness import suggests_unseen_sets
from mmoim.analysis.dominance import nondominated
from mmoim.analysis.front import BestFront
from mmoim.analysis.record import Record
from mmoim.analysis.sets import find_sets
from mmoim.analysis.survey import survey_of
from mmoim.common.arrays import Floats, Ints, thinned
from mmoim.kernels.lag import lag_behind

_MOST_EXACT_OBJECTIVES, _MOST_COMPARED = 4, 1000
_GAIN, _GAIN_OF_A_POINT = 2e-3, 1e-8
"""The least lag that counts as progress. A front gains a little merely by filling up."""


def gain_since(record: Record, n_evaluations: int) -> float:
    """By how much, on average, the front of the first evaluations falls short of the final one."""
    survey = survey_of(record)
    front, rows = survey.front, survey.landscape.rows[survey.landscape.is_feasible]
    earlier = front.scaled(record.evaluations.F[rows[rows < n_evaluations]])
    if not len(earlier):
        return np.inf
    earlier = earlier[nondominated(earlier, np.zeros(len(earlier)))]
    final = front.points[(front.points <= 1).all(axis=1) | front.is_point]
    return float(lag_behind(-thinned(final, _MOST_COMPARED), -earlier).clip(max=1).mean())


def has_progressed(record: Record, n_latest: int) -> bool:
    """Whether the latest evaluations brought a new set or a gain, or more sets seem to wait."""
    before = len(record.evaluations.X) - n_latest
    if not len(record.X) or not record.feasible:
        violation = np.nan_to_num(record.problem.violation(record.evaluations.G), nan=np.inf)
        return bool(violation.argmin() >= before)
    least = _GAIN_OF_A_POINT if survey_of(record).front.is_point else _GAIN
    if gain_since(record, before) > least:
        return True
    sets = find_sets(record)
    return any(s.found_after > before for s in sets) or suggests_unseen_sets(record, sets)


def best_so_far(record: Record) -> tuple[Ints, Floats]:
    """For one objective: the evaluations at which the best feasible value improved, and its values.

    The last evaluation is among them.
    """
    evaluations, sign = record.evaluations, record.problem.signs[0]
    is_feasible = record.problem.violation(evaluations.G) == 0
    best = np.fmin.accumulate(np.where(is_feasible, sign * evaluations.F[:, 0], np.nan))
    is_shown = np.isfinite(best) & (best != np.append(np.nan, best[:-1]))
    is_shown[-1:] = np.isfinite(best[-1:])
    return np.flatnonzero(is_shown) + 1, sign * best[is_shown]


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
