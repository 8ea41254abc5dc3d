"""A tolerance in the objectives' own units, such as {"cost": "5%"}."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmoim.common.amounts import Amount, as_amount
from mmoim.common.arrays import Bools, Floats
from mmoim.common.validation import unknown
from mmoim.kernels.lag import dominated_by

_ROUNDING = 1e-10  # of an objective's unit


@dataclass(frozen=True)
class Allowances:
    """By column of the minimised objectives: how much worse a design may be, the others equal."""

    amounts: Mapping[int, Amount]

    @staticmethod
    def named(given: Mapping[str, Any], objectives: Sequence[str]) -> "Allowances":
        for name in given:
            if name not in objectives:
                raise ValueError(f"tolerance: {unknown('objective', name, objectives)}")
        return Allowances(
            {objectives.index(n): as_amount(f"the tolerance of {n!r}", a) for n, a in given.items()}
        )

    def as_lag(self, front: Floats, units: Floats) -> float:
        """No design that they admit lags by more."""
        sizes = abs(front).max(axis=0)
        lags = (
            a.size * (sizes[m] if a.is_share else 1) / units[m] for m, a in self.amounts.items()
        )
        return float(min(lags) / len(units) ** 0.5)

    def admit(self, F: Floats, front: Floats, units: Floats) -> Bools:
        is_admitted = np.ones(len(F), dtype=bool)
        for m, amount in self.amounts.items():
            relieved = F - _ROUNDING * units * (np.arange(len(units)) == m)
            relieved[:, m] = _best_within(relieved[:, m], amount)
            is_admitted &= ~dominated_by(relieved, front)
        return is_admitted


def _best_within(values: Floats, amount: Amount) -> Floats:
    """The least that a best value may be, for these to be no more than an amount worse."""
    if not amount.is_share:
        return values - amount.size
    return values / np.where(values > 0, 1 + amount.size, max(1 - amount.size, _ROUNDING))
