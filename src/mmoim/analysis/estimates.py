"""What the solutions of a noisy problem are worth: means, and their standard errors."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from mmoim.analysis.prediction import has_models, modelled_values
from mmoim.analysis.record import Record
from mmoim.common.arrays import Floats, Ints
from mmoim.numerics.regression import LocalRegression

_FEWEST_REPLICATES = 3
R = TypeVar("R", bound=Record)


def with_estimates(record: R, first_fresh: int | None) -> R:
    """In place of single draws. The evaluations from row `first_fresh` on chose no solution."""
    if not len(record.X):
        return record
    known, n_obj = record.evaluations, record.F.shape[1]
    Y = np.hstack([known.F, known.G])
    valued = np.flatnonzero(np.isfinite(Y).all(axis=1))
    replicates = _replicates(record, valued[valued >= (first_fresh or len(Y))])
    counts = np.array(list(map(len, replicates)))
    if np.median(counts) >= _FEWEST_REPLICATES:
        rows = np.flatnonzero(counts >= _FEWEST_REPLICATES)
        draws = [Y[replicates[row]] for row in rows]
        # Taken from the first draw, so that an exact output keeps every digit.
        values = np.array([own[0] + (own - own[0]).mean(axis=0) for own in draws])
        errors = np.array([(own - own[0]).std(axis=0, ddof=1) / len(own) ** 0.5 for own in draws])
        extras = _mean_extras(record, [replicates[row] for row in rows])
        record = replace(_take(record, rows), extras=extras, _n_replicates=int(counts[rows].min()))
    elif has_models(record):
        values, errors = modelled_values(record)
    else:
        encode = record.problem.space.encode
        fits = LocalRegression(encode(known.X[valued]), Y[valued]).fit(encode(record.X))
        values, errors = fits.values, fits.errors
    record = replace(record, F=values[:, :n_obj], G=values[:, n_obj:], _errors=errors[:, :n_obj])
    return _take(record, np.flatnonzero(record.violation == 0)) if record.feasible else record


def _replicates(record: Record, rows: Ints) -> list[list[int]]:
    found: dict[bytes, list[int]] = {x.tobytes(): [] for x in record.X}
    for row in rows.tolist():
        found.get(record.evaluations.X[row].tobytes(), []).append(row)
    return [found[x.tobytes()] for x in record.X]


def _mean_extras(record: Record, replicates: list[list[int]]) -> dict[str, list[Any]]:
    """Of an output that is no number, the first value."""

    def mean(values: list[Any]) -> Any:
        are_numbers = all(type(value) in (int, float) for value in values)
        return float(np.mean(values)) if are_numbers and len(set(values)) > 1 else values[0]

    columns = record.evaluations.extras.items()
    return {name: [mean([own[i] for i in rows]) for rows in replicates] for name, own in columns}


def _take(record: R, rows: Ints) -> R:
    errors: Floats | None = None if record._errors is None else record._errors[rows]
    extras = {name: [column[row] for row in rows] for name, column in record.extras.items()}
    X, F, G = record.X[rows], record.F[rows], record.G[rows]
    return replace(record, X=X, F=F, G=G, extras=extras, _errors=errors)
