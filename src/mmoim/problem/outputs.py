"""What an evaluation gives."""

import itertools
import numbers
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mmoim.common import limits
from mmoim.common.arrays import Floats, Ints


class Measured(NamedTuple):
    """What is known of some points, one per row."""

    outputs: Floats
    """The objectives, then the constrained quantities."""
    margins: Floats | None = None
    """(n, entries, 2), where constraints have functions: each may return several entries."""
    extras: list[dict[str, Any]] | None = None
    """Whatever else the function returned by name."""

    def rows(self, which: Any) -> "Measured":
        margins = None if self.margins is None else self.margins[which]
        extras = self.extras and [self.extras[i] for i in np.arange(len(self.outputs))[which]]
        return Measured(self.outputs[which], margins, extras)


def joined(parts: Iterable[tuple[Ints, Measured]]) -> Iterator[tuple[Ints, Measured]]:
    """Ids with what is known of them, in the same order but in as few parts as can be."""

    def form(part: tuple[Ints, Measured]) -> tuple[Any, bool]:
        _, margins, extras = part[1]
        return None if margins is None else margins.shape[1:], bool(extras)

    for _, alike in itertools.groupby(parts, form):
        ids, measured = zip(*alike, strict=True)
        outputs, margins, extras = zip(*measured, strict=True)
        yield (
            np.concatenate(ids),
            Measured(
                np.concatenate(outputs),
                None if margins[0] is None else np.concatenate(margins),
                list(itertools.chain(*extras)) if extras[0] else None,
            ),
        )


def extras_of(output: Any, known: Collection[str]) -> dict[str, Any]:
    """The other numbers and texts in what a function returned for one point, as JSON holds them."""
    if not (isinstance(output, Mapping) or hasattr(output, "iloc")):
        return {}
    plain = ((name, _plain(value)) for name, value in output.items() if name not in known)
    kept = [(name, value) for name, value in plain if isinstance(name, str) and value is not None]
    return dict(kept[: limits.OTHER_OUTPUTS])


def extras_of_batch(output: Any, known: Collection[str], n: int) -> list[dict[str, Any]]:
    """The same, from a dict or DataFrame of columns."""
    if not (isinstance(output, Mapping) or hasattr(output, "columns")):
        return []
    columns = {
        name: list(column)
        for name, column in output.items()
        if name not in known and hasattr(column, "__array__") | isinstance(column, list | tuple)
        if getattr(column, "ndim", 1) == 1 and len(column) == n
    }
    rows = zip(*columns.values(), strict=True)
    return [extras_of(dict(zip(columns, row, strict=True)), known) for row in rows]


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, str | os.PathLike):
        return str(value)[: limits.TEXT_OUTPUT].encode(errors="replace").decode()
    if isinstance(value, bool) or (isinstance(value, int) and abs(value) <= limits.INTEGER):
        return value
    if isinstance(value, numbers.Real) and abs(value) <= np.finfo(np.float64).max:  # type: ignore[operator]
        return float(value)
    return None
