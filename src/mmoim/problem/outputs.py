"""What an evaluation gives."""

import itertools
import math
import numbers
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mmoim.common import limits
from mmoim.common.arrays import Floats, Ints
from mmoim.common.validation import unwrapped
from mmoim.common.words import in_ranges


class Vectors(NamedTuple):
    """What a function gave at one point beside its outputs. These may be long."""

    residuals: Floats | None
    jacobian: Floats | None
    """By the user's variables. Its rows are the objectives or the residuals, and then each entry of
    each constraint, if all those have derivatives."""
    masked: frozenset[int] | None = None
    """The residuals that were masked, and are 0 here. None if they need no check."""


class Measured(NamedTuple):
    """What is known of some points, one per row."""

    outputs: Floats
    """The objectives, then the constrained quantities."""
    margins: Floats | None = None
    """(n, entries, 2), where constraints have functions: each may return several entries."""
    extras: list[dict[str, Any]] | None = None
    """Whatever else the function returned by name."""
    vectors: list[Vectors] | None = None

    def rows(self, which: Any) -> "Measured":
        margins = None if self.margins is None else self.margins[which]
        rows = np.arange(len(self.outputs))[which]
        extras = self.extras and [self.extras[i] for i in rows]
        vectors = self.vectors and [self.vectors[i] for i in rows]
        return Measured(self.outputs[which], margins, extras, vectors)


def residual_counts(measured: Measured) -> set[int]:
    """How many residuals the points have that did not fail."""
    if not measured.vectors:
        return set()
    pairs = zip(
        measured.vectors, np.asarray(np.isfinite(measured.outputs).all(axis=1)), strict=True
    )
    return {len(v.residuals) for v, is_whole in pairs if is_whole and v.residuals is not None}


def masks_of(measured: Measured) -> dict[int, frozenset[int]]:
    """The masked residuals of each row that did not fail."""
    is_whole = np.asarray(np.isfinite(measured.outputs).all(axis=1))
    masks = enumerate(vectors.masked for vectors in measured.vectors or ())
    return {row: masked for row, masked in masks if masked is not None and is_whole[row]}


def more_masked(own: frozenset[int], common: frozenset[int]) -> str:
    return f"the residuals at {in_ranges(own - common)} are masked here, but not at every point"


def joined(parts: Iterable[tuple[Ints, Measured]]) -> Iterator[tuple[Ints, Measured]]:
    """Ids with what is known of them, in the same order but in as few parts as can be."""

    def form(part: tuple[Ints, Measured]) -> tuple[Any, bool, bool]:
        _, margins, extras, vectors = part[1]
        return None if margins is None else margins.shape[1:], bool(extras), bool(vectors)

    for _, alike in itertools.groupby(parts, form):
        ids, measured = zip(*alike, strict=True)
        outputs, margins, extras, vectors = zip(*measured, strict=True)
        yield (
            np.concatenate(ids),
            Measured(
                np.concatenate(outputs),
                None if margins[0] is None else np.concatenate(margins),
                list(itertools.chain(*extras)) if extras[0] else None,
                list(itertools.chain(*vectors)) if vectors[0] else None,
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
    if hasattr(value, "item") and math.prod(getattr(value, "shape", [0])) == 1:
        value = np.asarray(unwrapped(value)).item()
    if isinstance(value, str | os.PathLike):
        return str(value)[: limits.TEXT_OUTPUT].encode(errors="replace").decode()
    if isinstance(value, bool) or (isinstance(value, int) and abs(value) <= limits.INTEGER):
        return value
    if isinstance(value, numbers.Real) and abs(value) <= np.finfo(np.float64).max:  # type: ignore[operator]
        return float(value)
    return None
