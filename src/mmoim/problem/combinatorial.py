"""Variables whose value is a tuple of items. In arrays each has one column per item."""

import ast
import contextlib
import itertools
import json
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mmoim.common import limits
from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.common.validation import flag, whole_number
from mmoim.problem.variables import Categorical

_MARKS = ",;|"


@dataclass(frozen=True, init=False)
class Combinatorial(ABC):
    """Its *codes* are its columns of X, and its *places* those of the unit box."""

    items: tuple[Any, ...]

    def __init__(self, items: int | Iterable[Any]) -> None:
        if isinstance(items, int | np.integer):
            items = range(whole_number("the number of items", items, 2, limits.VARIABLES))
        if isinstance(items, str | set | frozenset) or not isinstance(items, Iterable):
            raise TypeError(f"items must be a count or a list, such as ['a', 'b'], got {items!r}")
        plain = tuple(item.item() if isinstance(item, np.generic) else item for item in items)
        whole_number("the number of items", len(plain), 2, limits.VARIABLES)
        if len({str(item).strip() for item in plain} - {""}) < len(plain):
            raise ValueError(f"items must differ as text, and not be empty, got {plain!r:.200}")
        object.__setattr__(self, "items", plain)

    @abstractmethod
    def columns(self, name: str) -> dict[str, Categorical]: ...

    @property
    @abstractmethod
    def n_values(self) -> int: ...

    @abstractmethod
    def every_value(self) -> Floats: ...

    @abstractmethod
    def encode(self, codes: Floats) -> Floats: ...

    @abstractmethod
    def decode(self, places: Floats) -> Floats:
        """The nearest valid codes."""

    @abstractmethod
    def is_valid(self, codes: Floats) -> Bools: ...

    @property
    @abstractmethod
    def rule(self) -> str:
        """What a value must be."""

    @abstractmethod
    def indices(self, codes: Floats) -> Ints:
        """The items of one value."""

    @abstractmethod
    def _codes(self, indices: list[int]) -> Floats | None: ...

    @abstractmethod
    def have(self, codes: Floats, wanted: Any) -> Bools:
        """Which values have these items; if they are orders, in this sequence."""

    def value(self, codes: Floats) -> tuple[Any, ...]:
        return tuple(self.items[i] for i in self.indices(codes).tolist())

    def codes(self, value: Any) -> Floats:
        """From the items, or from a text of them."""
        if (codes := self._codes(self._read(value))) is None:
            raise ValueError(f"{value!r:.200} is not {self.rule}")
        return codes

    @cached_property
    def _choices(self) -> Categorical:
        return Categorical(self.items)

    @cached_property
    def _separator(self) -> str | None:
        """None if the items hold every mark that could part them."""
        texts = list(map(str, self.items))
        if any(re.search(rf"^[\s(\[{{]|[{_MARKS}]|\s$", text) for text in texts):
            return None
        return ", " if any(re.search(r"\s", text) for text in texts) else " "

    def text(self, items: Iterable[Any]) -> str:
        """As in tables."""
        texts = list(map(str, items))
        if self._separator is None:
            return json.dumps(texts, ensure_ascii=False)
        return self._separator.join(texts)

    def _read(self, value: Any) -> list[int]:
        if value is None or (isinstance(value, float) and math.isnan(value)):  # an empty cell
            return []
        if isinstance(value, str):
            value = self._split(value.strip())
        items = value if isinstance(value, Iterable) else [value]
        return [self._index(item) for item in items]

    def _index(self, item: Any) -> int:
        with contextlib.suppress(ValueError, TypeError):
            if isinstance(item, str) and item not in map(str, self.items):
                return int(self._choices.code(float(item)))  # a spreadsheet writes 2 as 2.0
        return int(self._choices.code(item))

    def _split(self, text: str) -> Any:
        if text in map(str, self.items):
            return [text]
        if text.startswith(("(", "[", "{")):
            with contextlib.suppress(ValueError, SyntaxError, TypeError):
                return ast.literal_eval(text)
            text = text.strip("()[]{}")
        marks = rf"[{_MARKS}\s]" if self._separator == " " else rf"[{_MARKS}]"
        return [word.strip() for word in re.split(marks, text) if word.strip()]


@dataclass(frozen=True, init=False)
class Permutation(Combinatorial):
    """An order of some items, or of range(n). Its columns of X hold their indices, in that order.

    In a `tour`, the start and the direction do not matter. It is written from the first item on.
    """

    tour: bool

    def __init__(self, items: int | Iterable[Any], tour: bool = False) -> None:
        super().__init__(items)
        object.__setattr__(self, "tour", flag("tour", tour))

    def columns(self, name: str) -> dict[str, Categorical]:
        return {f"{name}[{place}]": self._choices for place in range(len(self.items))}

    @property
    def n_values(self) -> int:
        n = len(self.items)
        return max(math.factorial(n - 1) // 2, 1) if self.tour else math.factorial(n)

    def every_value(self) -> Floats:
        n = len(self.items)
        if not self.tour:
            return np.array(list(itertools.permutations(range(n))), dtype=np.float64)
        rests = itertools.permutations(range(1, n))
        return np.array([(0, *rest) for rest in rests if rest[0] <= rest[-1]], dtype=np.float64)

    def encode(self, codes: Floats) -> Floats:
        """Where each item stands."""
        return codes.argsort(axis=1, kind="stable") / (len(self.items) - 1)

    def decode(self, places: Floats) -> Floats:
        orders, n = places.argsort(axis=1, kind="stable"), len(self.items)
        if self.tour:
            rows, starts = np.arange(len(orders)), orders.argmin(axis=1)
            ways = np.where(orders[rows, (starts + 1) % n] <= orders[rows, starts - 1], 1, -1)
            steps = starts[:, np.newaxis] + ways[:, np.newaxis] * np.arange(n)
            orders = np.take_along_axis(orders, steps % n, axis=1)
        return orders.astype(np.float64)

    def is_valid(self, codes: Floats) -> Bools:
        return np.asarray((np.sort(codes, axis=1) == np.arange(len(self.items))).all(axis=1))

    @property
    def rule(self) -> str:
        return f"an order with each of the {len(self.items)} items once"

    def indices(self, codes: Floats) -> Ints:
        return codes.astype(np.int64)

    def _codes(self, indices: list[int]) -> Floats | None:
        return np.array(indices, dtype=np.float64) if len(indices) == len(self.items) else None

    def have(self, codes: Floats, wanted: Any) -> Bools:
        places = codes.argsort(axis=1)[:, self._read(wanted)]
        if not self.tour:
            return np.asarray((np.diff(places) > 0).all(axis=1))
        steps = np.roll(places, -1, axis=1) - places
        return np.asarray(((steps < 0).sum(axis=1) <= 1) | ((steps > 0).sum(axis=1) <= 1))


@dataclass(frozen=True, init=False)
class Subset(Combinatorial):
    """A choice among some items, or range(n). Its columns of X hold 1 for each that is chosen.

    `size` is how many are: a number, or (least, most). By default any number will do, even none.
    """

    size: tuple[int, int]

    def __init__(self, items: int | Iterable[Any], size: Any = None) -> None:
        super().__init__(items)
        n, ends = len(self.items), size if isinstance(size, list | tuple) else (size, size)
        if len(ends) != 2:
            raise ValueError(f"size must be a number or (least, most), got {size!r}")
        least = 0 if ends[0] is None else whole_number("size", ends[0], 0, n)
        most = n if ends[1] is None else whole_number("the greatest size", ends[1], least, n)
        object.__setattr__(self, "size", (least, most))

    def columns(self, name: str) -> dict[str, Categorical]:
        labels = self._choices.labels
        return dict.fromkeys((f"{name}[{label}]" for label in labels), Categorical([False, True]))

    @property
    def _sizes(self) -> range:
        return range(self.size[0], self.size[1] + 1)

    @property
    def n_values(self) -> int:
        return sum(math.comb(len(self.items), size) for size in self._sizes)

    def every_value(self) -> Floats:
        n, codes = len(self.items), np.zeros((self.n_values, len(self.items)))
        choices = (one for size in self._sizes for one in itertools.combinations(range(n), size))
        for row, chosen in zip(codes, choices, strict=True):
            row[list(chosen)] = 1
        return codes

    def encode(self, codes: Floats) -> Floats:
        return codes

    def decode(self, places: Floats) -> Floats:
        is_chosen = places > 0.5
        counts = is_chosen.sum(axis=1, keepdims=True)
        if (counts != (allowed := counts.clip(*self.size))).any():
            is_chosen = (-places).argsort(axis=1, kind="stable").argsort(axis=1) < allowed
        return is_chosen.astype(np.float64)

    def is_valid(self, codes: Floats) -> Bools:
        return np.asarray((self.decode(codes) == codes).all(axis=1))

    @property
    def rule(self) -> str:
        sizes = " to ".join(map(str, dict.fromkeys(self.size)))
        return f"a choice of {sizes} different items"

    def indices(self, codes: Floats) -> Ints:
        return np.flatnonzero(codes)

    def _codes(self, indices: list[int]) -> Floats | None:
        codes = np.bincount(np.array(indices, dtype=np.int64), minlength=len(self.items))
        return codes.astype(np.float64) if codes.max() <= 1 else None

    def have(self, codes: Floats, wanted: Any) -> Bools:
        return np.asarray(codes[:, self._read(wanted)].all(axis=1))
