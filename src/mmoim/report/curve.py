"""The curve that shows how a run went, for a figure or a page."""

from typing import NamedTuple

from mmoim.analysis.convergence import best_so_far, convergence
from mmoim.analysis.record import Record
from mmoim.common.arrays import Floats, Ints

_DECADES = 1e3


class Curve(NamedTuple):
    evaluations: Ints
    values: Floats
    label: str
    is_stepped: bool = False
    is_log: bool = False


def progress_curve(record: Record) -> Curve:
    if record.problem.n_obj != 1:
        return Curve(*convergence(record), "hypervolume, as a share of the final one")
    counts, values = best_so_far(record)
    positive = values[values > 0]
    is_log = len(positive) > 0 and values.min() >= 0 and positive.max() > _DECADES * positive.min()
    return Curve(
        counts, values, f"best {next(iter(record.problem.objectives))}", True, bool(is_log)
    )
