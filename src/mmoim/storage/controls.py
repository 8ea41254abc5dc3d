"""A few recorded evaluations, by which a model can be known again."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mmoim.common.arrays import Bools, Floats, Ints

MOST_CONTROLS = 12


class Model(NamedTuple):
    """What is recorded of the function that gave some evaluations."""

    digest: str | None = None
    seconds: float | None = None
    """Per evaluation."""
    n_values: int = 0
    """The length of its answers; 0 if that is unknown."""


class Controls(NamedTuple):
    """Evaluations that succeeded. A noisy function's seeds come from `seed` and their `ids`."""

    X: Floats
    outputs: Floats
    ids: Ints
    seed: int
    failure_rate: float
    """Among all the evaluations."""
    model: Model


def as_model(stored: Mapping[str, Any] | None) -> Model:
    return Model(**stored or {})


def control_rows(outputs: Floats, is_own: Bools, best: int | None) -> Ints:
    """The best design, and others from all parts of a record; whole answers if there are any."""
    is_known = np.isfinite(outputs)
    rows = np.flatnonzero(is_own & is_known.all(axis=1))
    rows = rows if len(rows) else np.flatnonzero(is_own & is_known.any(axis=1))
    # In golden-ratio order, so that any first few lie far apart.
    places = np.arange(min(len(rows), MOST_CONTROLS) * 2) * (5**0.5 - 1) / 2 % 1
    spread = rows[(places * len(rows)).astype(int)]
    chosen = [*rows[rows == best].tolist(), *spread.tolist()]
    return np.array(list(dict.fromkeys(chosen))[:MOST_CONTROLS], dtype=np.int64)
