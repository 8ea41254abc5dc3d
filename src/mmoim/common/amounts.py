"""An amount as users give it: a number in a quantity's own units, or a percentage of its value."""

from typing import NamedTuple

from mmoim.common.validation import number


class Amount(NamedTuple):
    size: float
    is_share: bool

    def to_json(self) -> float | str:
        return f"{100 * self.size:.12g}%" if self.is_share else self.size


def as_amount(what: str, given: object) -> Amount:
    if not isinstance(given, str):
        return Amount(number(what, given, 0), is_share=False)
    try:
        percent = float(given.strip()[:-1] if given.strip().endswith("%") else "no percentage")
    except ValueError:
        raise ValueError(
            f'{what} must be a number or a percentage such as "5%", got {given!r}'
        ) from None
    return Amount(number(what, percent, 0) / 100, is_share=True)
