"""How far designs are behind the best, in each objective's own units, the others being equal."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmoim.analysis.dominance import nondominated
from mmoim.analysis.record import Record
from mmoim.analysis.survey import survey_of
from mmoim.common.arrays import Bools, Floats, middle, thinned
from mmoim.kernels.lag import dominated_by

_CLEARLY, _SMALL_VALUES = 0.1, 0.3
"""A share of a value. Near 0 the least error is a large one, so this quantile counts at least."""
_MOST_MEASURED, _MOST_COMPARED = 50, 4000
_TINY = 1e-150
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


def _best_counterparts(record: Record, F: Floats, more: list[Floats]) -> tuple[Floats, Floats]:
    """Per objective, the least value of an evaluated design that is as good in all. Also all such.

    Everything is minimised here.
    """
    landscape = survey_of(record).landscape
    others = record.evaluations.F[landscape.rows[landscape.heights == 0]]
    parts = (others, record.F[record.nondominated], *more)
    best = np.vstack([thinned(part, _MOST_COMPARED) for part in parts]) * record.problem.signs
    best = best[nondominated(best, np.zeros(len(best)))]
    least = [best[(best <= f).all(axis=1)].min(axis=0, initial=np.inf) for f in F]
    return np.minimum(np.reshape(least, F.shape), F), best


def gaps_of(
    record: Record, groups: list[Floats], more: Floats | None = None
) -> list[dict[str, Gap]]:
    """The median gaps of each group of designs, by objective. `more` are further counterparts.

    An objective is left out if most of them have no counterpart that is better in it.
    """
    if not groups:
        return []
    signs = record.problem.signs
    groups = [thinned(F[F[:, 0].argsort(kind="stable")], _MOST_MEASURED) * signs for F in groups]
    least, best = _best_counterparts(record, np.vstack(groups), [] if more is None else [more])
    near_0 = _NEAR_0 * np.median(abs(best), axis=0)
    is_positive, is_negative = best.min(axis=0) >= 0, best.max(axis=0) <= 0

    def of_one(F: Floats, least: Floats) -> Iterator[tuple[str, Gap]]:
        for m, name in enumerate(record.problem.objectives):
            if (amount := middle(amounts := F[:, m] - least[:, m])) > 0:
                sizes = abs(least[:, m])
                has_shares = is_positive[m] or (is_negative[m] and F[:, m].max() <= 0)
                has_shares &= middle(sizes) > max(near_0[m], _NEAR_0 * amount)
                yield name, Gap(amount, middle(amounts / (sizes + _TINY)) if has_shares else None)

    parts = np.split(least, np.cumsum(list(map(len, groups)))[:-1])
    return [dict(of_one(F, own)) for F, own in zip(groups, parts, strict=True)]


def first_in_words(record: Record, gaps: dict[str, Gap]) -> str:
    """Empty if there is none."""
    return next((in_words(n, gap, record.problem.objectives[n]) for n, gap in gaps.items()), "")


def in_words(name: str, gap: Gap, direction: str) -> str:
    """As in "12% more cost"."""
    size = gap.amount if gap.share is None else 100 * gap.share
    number = f"{float(f'{size:.2g}'):,g}" + "%" * (gap.share is not None)
    return f"{number} {'more' if direction == 'min' else 'less'} {name}"
