"""The curve that shows how a run went, for a figure or a page."""

from typing import NamedTuple

import numpy as np

from mmoim.analysis.convergence import best_so_far, convergence
from mmoim.analysis.record import Record
from mmoim.analysis.survey import survey_of
from mmoim.common.arrays import Floats, Ints

_DECADES, _BLOCKS = 1e3, 40


class Curve(NamedTuple):
    evaluations: Ints
    values: Floats
    label: str
    is_stepped: bool = False
    is_log: bool = False


def progress_curve(record: Record) -> Curve:
    if record.problem.noisy and not record.is_predicted:
        return _of_typical_draws(record)
    if record.problem.n_obj != 1:
        return Curve(*convergence(record), "hypervolume, as a share of the final one")
    counts, values = best_so_far(record)
    positive = values[values > 0]
    is_log = len(positive) > 0 and values.min() >= 0 and positive.max() > _DECADES * positive.min()
    return Curve(
        counts, values, f"best {next(iter(record.problem.objectives))}", True, bool(is_log)
    )


def _of_typical_draws(record: Record) -> Curve:
    """The best draws so far would show only luck."""
    F = record.evaluations.F
    rows = np.flatnonzero(np.isfinite(F).all(axis=1))
    values, label = F[rows, 0], next(iter(record.problem.objectives))
    if F.shape[1] > 1:
        values, label = survey_of(record).front.lags(F[rows]), "distance from the front"
    blocks = np.array_split(np.arange(len(rows)), min(_BLOCKS, len(rows)))
    counts, medians = np.transpose([(rows[own[-1]] + 1, np.median(values[own])) for own in blocks])
    return Curve(counts.astype(np.int64), medians, f"median {label} of recent evaluations")
