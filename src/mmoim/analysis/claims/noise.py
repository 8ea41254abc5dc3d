"""Whether values that are taken to be exact look like noise, and whether noisy ones are sure."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from mmoim.analysis.prediction import has_models
from mmoim.analysis.record import Record
from mmoim.analysis.survey import survey_of
from mmoim.common.arrays import Floats
from mmoim.numerics.regression import n_terms, terms

_FEWEST, _MOST_LOOKED_AT, _CLOSEST = 50, 5000, 60
_CLOSE = 1e-3  # a distance in the unit box, over which no slope is taken to explain much
_TOO_STEEP = 30  # times the slope between designs that are far apart
_WORTH_A_CAUTION = 1e-3  # of an objective's unit
_QUARTILE = 0.45  # of the differences between two draws, in deviations of normal noise
_CENTRES, _LEVELS, _PLATEAU, _MOSTLY_SMOOTH = 20, 8, 1.5, 0.5


def noise_cautions(record: Record) -> Iterator[str]:
    if not len(record.X) or record.stop_reason == "given":
        return
    if record.problem.noisy:
        if not record._n_replicates and not has_models(record):
            yield (
                "These values are not confirmed: they were fitted to the evaluations that chose "
                "the designs, and may flatter them. Let the run spend its budget, or raise it."
            )
        return
    noises = _scatter(record) / survey_of(record).front.scale
    if noises.max() > _WORTH_A_CAUTION:
        name, unit = list(record.problem.objectives)[noises.argmax()], survey_of(record).front.scale
        yield (
            f"The values may be noisy: {name} scatters by about "
            f"{(noises * unit)[noises.argmax()]:.2g} among neighbouring designs. If so, these are "
            "lucky draws, and the sets cannot be trusted. Run it with noisy=True."
        )


def _scatter(record: Record) -> Floats:
    """Per objective, what looks like noise; else 0."""
    known, space = record.evaluations, record.problem.space
    rows = np.flatnonzero(np.isfinite(known.F).all(axis=1))
    if len(rows) < _FEWEST:
        return np.zeros(known.F.shape[1])
    if space.is_real.any():
        rows = np.union1d(rows[:_MOST_LOOKED_AT], rows[-_MOST_LOOKED_AT:])
        return _between_close_designs(space.encode(known.X[rows]), known.F[rows])
    rows, is_numeric = rows[-_MOST_LOOKED_AT:], ~space.categorical[space.owners]
    if not is_numeric.any() or max(len(np.unique(x)) for x in known.X[rows].T) < _LEVELS:
        return np.zeros(known.F.shape[1])
    U, centres = space.encode(known.X[rows]), space.encode(record.X[:_CENTRES])
    return _about_a_smooth_fit(U, known.F[rows], centres, is_numeric)


def _between_close_designs(U: Floats, F: Floats) -> Floats:
    """Most of the closest pairs must differ, since descents also gather at cliffs."""
    apart, nearest = (part[:, 0] for part in KDTree(U).query(U, k=[2], eps=1))
    rows = np.argsort(apart, kind="stable")[:_CLOSEST]
    scatter = np.quantile(abs(F[rows] - F[nearest[rows]]), 0.25, axis=0) / _QUARTILE
    spread, gap = np.subtract(*np.quantile(F, [0.75, 0.25], axis=0)), np.median(apart[rows])
    return np.asarray(scatter * ((gap < _CLOSE) & (scatter > _TOO_STEEP * gap * spread)))


def _about_a_smooth_fit(U: Floats, F: Floats, centres: Floats, is_numeric: Floats) -> Floats:
    """Among whole numbers: noise leaves a parabola the same residuals, however wide it is."""
    k, scatters = 4 * n_terms(int(is_numeric.sum())), []
    if len(U) < 4 * k:
        return np.zeros(F.shape[1])
    for rows in KDTree(U).query(centres, k=4 * k)[1]:
        A = terms((U[rows] - U[rows[0]])[:, is_numeric])
        residuals = (
            F[rows[:n]] - A[:n] @ np.linalg.lstsq(A[:n], F[rows[:n]])[0] for n in (k, 4 * k)
        )
        scatters.append([np.sqrt((own**2).sum(axis=0) / (len(own) - k / 4)) for own in residuals])
    narrow, wide = np.median(scatters, axis=0)
    return np.asarray(
        narrow * ((wide < _PLATEAU * narrow) & (wide < _MOSTLY_SMOOTH * F.std(axis=0)))
    )
