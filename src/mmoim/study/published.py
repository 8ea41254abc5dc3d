"""Published figures to print beside ours. data/README.md gives their sources."""

import csv
import functools
from pathlib import Path

import numpy as np

from mmoim.common.arrays import Floats

_DATA = Path(__file__).parent / "data"
NICHING_ALGORITHMS = ("RS-CMSA-ESII", "HillVallEA19", "NEA2+")


@functools.cache
def _figures(source: str) -> dict[tuple[str, str, str], tuple[float, float]]:
    with (_DATA / f"{source}.csv").open(encoding="utf-8", newline="") as file:
        return {
            (row["indicator"], row["problem"], row["algorithm"]): (
                float(row["mean"]),
                float(row["std"] or "nan"),
            )
            for row in csv.DictReader(file)
        }


def published(
    source: str, indicator: str, problem: str, algorithm: str
) -> tuple[float, float] | None:
    """The mean and standard deviation (or NaN) for a "suite/name"; the algorithm may be "best"."""
    return _figures(source).get((indicator, problem, algorithm))


def niching_records(problem: str) -> dict[str, dict[str, float]]:
    """{algorithm: {indicator: mean}} for a problem of CEC 2013, the record holder first."""
    records: dict[str, dict[str, float]] = {name: {} for name in NICHING_ALGORITHMS}
    for (indicator, name, algorithm), (mean, _) in _figures("niching").items():
        if name == problem:
            records[algorithm][indicator] = mean
    return {algorithm: figures for algorithm, figures in records.items() if figures}


def papers_hv(F: Floats, reference_point: Floats) -> float:
    """What Table 3 of the MMOIM paper calls HV: a sum of strips in f1 and f2 alone.

    It is the hypervolume only for two objectives and non-dominated points in the reference box.
    """
    f1, f2 = F[np.argsort(F[:, 0], kind="stable"), :2].T
    return float(((reference_point[0] - f1) * -np.diff(f2, prepend=reference_point[1])).sum())
