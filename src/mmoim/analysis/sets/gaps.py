"""How far designs are behind the best, in each objective's own units, the others being equal."""

from typing import NamedTuple

import numpy as np

from mmoim.analysis.record import Record
from mmoim.analysis.survey import survey_of
from mmoim.common.arrays import Bools, Floats, middle, thinned
from mmoim.kernels.lag import dominated_by

_CLEARLY, _SMALL_VALUES = 0.1, 0.3
"""A share of a value. Near 0 the least error is a large one, so this quantile counts at least."""
_MOST_MEASURED, _MOST_COMPARED = 50, 4000
_NEAR_0, _ROUNDING = 0.01, 1e-6  # of an objective's typical size on the front, and of its extent


class Gap(NamedTuple):
    """`share` is the amount over the best value; None where that is too near 0 to go by."""

    amount: float
    share: float | None


def are_clearly_worse(record: Record) -> Bools:
    """Which solutions another beats by a margin in one objective, and matches in the others."""
    F, is_worse = record.F * record.problem.signs, np.zeros(len(record.F), dtype=bool)
    best = F[record.nondominated]
    margins = np.maximum(abs(F), np.quantile(abs(best), _SMALL_VALUES, axis=0))
    margins = _CLEARLY * np.maximum(margins, survey_of(record).front.scale * _ROUNDING)
    for is_own in np.eye(F.shape[1]):
        is_worse |= dominated_by(F - is_own * margins, best)
    return is_worse


def gaps_of(record: Record, F: Floats) -> dict[str, Gap]:
    """The median gaps of some designs, by objective. Only evaluated designs are compared.

    An objective is left out if most of them have no such counterpart that is better in it.
    """
    signs, landscape, gaps = record.problem.signs, survey_of(record).landscape, {}
    others = record.evaluations.F[landscape.rows[landscape.heights == 0]]
    best = np.vstack([thinned(others, _MOST_COMPARED), record.F[record.nondominated]]) * signs
    F = thinned(F[F[:, 0].argsort(kind="stable")], _MOST_MEASURED) * signs
    is_worse = best > F[:, np.newaxis]
    is_matched = ~is_worse.any(axis=2)
    for m, name in enumerate(record.problem.objectives):
        least = np.where(is_matched, best[:, m], F[:, [m]]).min(axis=1)
        if (amount := middle(F[:, m] - least)) > 0:
            typical = max(middle(abs(best[:, m])), middle(abs(F[:, m])))
            has_shares = (best[:, m] >= 0).all() or (np.append(best[:, m], F[:, m]) <= 0).all()
            has_shares &= middle(abs(least)) > _NEAR_0 * typical
            with np.errstate(all="ignore"):
                share = middle(np.nan_to_num((F[:, m] - least) / abs(least)))
            gaps[name] = Gap(amount, share if has_shares else None)
    return gaps


def in_words(name: str, gap: Gap, direction: str) -> str:
    """As in "12% more cost"."""
    size = gap.amount if gap.share is None else 100 * gap.share
    number = f"{float(f'{size:.2g}'):,g}" + "%" * (gap.share is not None)
    return f"{number} {'more' if direction == 'min' else 'less'} {name}"
