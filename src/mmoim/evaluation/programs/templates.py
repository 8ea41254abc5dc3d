"""Putting a design's values into arguments and input files, and leaving all else as it is."""

import re
import stat
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.common import limits
from mmoim.files.text import decode, read_bytes
from mmoim.problem.combinatorial import Subset
from mmoim.problem.space import Space
from mmoim.problem.variables import Integer

SEED = "seed"
_AS_THEY_ARE = "surrogateescape"


class Filler:
    """Replaces {name} and {name:format} where `name` is a variable. {{name}} gives {name}.

    Dakota's templates also have {name = default}, and blanks inside the braces. For a noisy
    problem, {seed} is filled in too. An array, an order or a subset gives all its entries, with
    blanks between them, and {name[2]} gives one entry of an array or an order.
    """

    def __init__(
        self, space: Space, number_format: str, *, is_dakota: bool = False, has_seed: bool = False
    ) -> None:
        self._space, self._number_format = space, number_format
        self.style = number_format, is_dakota
        self.n_variables = len(space.names)
        self.has_seed = has_seed and SEED not in space.declared
        self._entries = {
            entry: (name, place)
            for name, variable in space.declared.items()
            if not isinstance(variable, Subset)
            for place, entry in enumerate(space.names[space.slices[name]])
            if entry != name
        }
        self.names = [*space.declared, *self._entries, *[SEED] * self.has_seed]
        self.is_ascii = f"{self.names}{list(space.declared.values())}".isascii()
        names = "|".join(map(re.escape, self.names))
        # A colon before "-" or "=" is a shell's ${name:-default}, not a format.
        inside = rf"({names})(?::(?![-=?])([^{{}}\n]*))?"
        if is_dakota:
            inside = rf"[ \t]*{inside}[ \t]*(?:=(?!=)[^{{}}\n]*)?"
        self._pattern = re.compile(rf"(\{{)?\{{{inside}\}}(?(1)\}})")

    def fill(self, text: str, design: Mapping[str, Any]) -> str:
        def filled(match: re.Match[str]) -> str:
            if match[1]:
                return match[0][1:-1]
            name, place = self._entries.get(match[2], (match[2], None))
            values = _entries_of(design[name])
            values = values if place is None else values[place : place + 1]
            return " ".join(self._formatted(value, match[3]) for value in values)

        return self._pattern.sub(filled, text)

    def _formatted(self, value: Any, form: str | None) -> str:
        if form is None:
            form = self._number_format if isinstance(value, float) else ""
        if form.endswith("D"):  # Fortran's double precision
            return format(value, f"{form[:-1]}E").replace("E", "D")
        return format(value, form)

    def names_in(self, text: str, where: str) -> set[str]:
        """The variables that a text uses. Raises ValueError for a format that does not fit."""
        matches = [match for match in self._pattern.finditer(text) if not match[1]]
        for match in matches:
            name = self._entries.get(match[2], [match[2]])[0]
            variable: Any = self._space.declared.get(name, Integer(1, 1))
            values = getattr(variable, "choices", None) or getattr(variable, "items", None)
            values = values or [variable.value(variable.low)]
            try:
                for value in values:
                    self._formatted(value, match[3])
            except (TypeError, ValueError) as error:
                raise ValueError(
                    f"{where}: cannot write {match[0]} ({error}). Formats are Python's, such as "
                    f"{{{match[2]}:10.3f}} or {{{match[2]}:.6e}}"
                ) from None
        return {self._entries.get(match[2], [match[2]])[0] for match in matches}


def _entries_of(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        return list(value.ravel().tolist())
    return list(value) if isinstance(value, tuple) else [value]


@dataclass(frozen=True)
class Template:
    """An input file. Its encoding, byte-order mark, line ends and right to be run are kept."""

    name: str
    """What it is called in the working folder."""
    text: str
    encoding: str
    mode: int

    @staticmethod
    def read(name: str, source: Path, filler: Filler) -> "Template":
        """Bytes that are not Unicode pass through, unless a name or value would have to be such."""
        text, encoding = decode(read_bytes(source, limits.TEMPLATE_BYTES), _AS_THEY_ARE)
        if not filler.is_ascii and re.search("[\udc80-\udcff]", text):
            raise ValueError(
                f"{source} is not UTF-8, and some variables or choices are not ASCII. Save it as "
                "UTF-8"
            )
        return Template(name, text, encoding, source.stat().st_mode)

    def write(self, folder: Path, text: str) -> None:
        (folder / self.name).parent.mkdir(parents=True, exist_ok=True)
        (folder / self.name).write_bytes(text.encode(self.encoding, _AS_THEY_ARE))
        if self.mode & stat.S_IXUSR:
            (folder / self.name).chmod(stat.S_IMODE(self.mode) | stat.S_IWUSR)
