"""Arrays under one name, whose entries have names such as A[3] and B[0,1]."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from mmoim.common import limits
from mmoim.common.validation import whole_number

Shape = tuple[int, ...]


def as_shape(given: Any) -> Shape | None:
    if given is None:
        return None
    lengths = given if isinstance(given, list | tuple) and given else [given]
    shape = tuple(whole_number("each length of shape", length) for length in lengths)
    whole_number("the number of entries in shape", math.prod(shape), 1, limits.VARIABLES)
    return shape


def entry_names(name: str, shape: Shape) -> list[str]:
    return [f"{name}[{','.join(map(str, index))}]" for index in np.ndindex(shape)]


def names_under(name: Any, names: Iterable[str]) -> list[str]:
    """The name itself or else, for an array or one of its rows, those of the entries."""
    if name in (names := list(names)) or not isinstance(name, str):
        return [name] * (name in names)
    starts = (f"{name}[", f"{name[:-1]},") if name.endswith("]") else f"{name}["
    return [one for one in names if one.startswith(starts) and one.endswith("]")]
