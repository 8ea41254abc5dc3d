"""Where descents have ended. An optimum that is known costs nothing more."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mmoim.algorithms.evidence import Finding
from mmoim.algorithms.mmoim_plus.levels import Levels
from mmoim.common.arrays import Bools, Floats, no_ids

_MOST_UNWANTED = 1000


@dataclass(eq=False)
class Optimum:
    """A `Finding` as the search works on it.

    Attributes:
        hessian: What the descent that found it had learnt, if that was smooth.
        wear: How much hopping from it has failed.
        tries: How many more steps along its valley may fail.
    """

    point: int
    height: float
    error: float
    hits: int = 0
    in_a_valley: bool = False
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    hessian: Floats | None = None
    wear: float = 0.0
    tries: int = 0

    def finding(self) -> Finding:
        return Finding(self.point, self.error, self.hits, self.in_a_valley, self.standard_errors)


class Archive:
    """The optima, with their ids and heights as arrays. `n_starts` is that of `Evidence`."""

    def __init__(self, levels: Levels) -> None:
        self._levels = levels
        self.optima: list[Optimum] = []
        self.ids, self.heights, self.n_starts = no_ids(), np.empty(0), 0
        self._places, self._matters = levels.places(self.ids), levels.matters

    @property
    def is_wanted(self) -> Bools:
        return self.heights <= self._levels.wanted

    @property
    def is_best(self) -> Bools:
        return self.heights <= self._levels.best + self._levels.slack

    @property
    def places(self) -> Floats:
        if len(self._places) != len(self.ids) or self._matters is not self._levels.matters:
            self._places, self._matters = self._levels.places(self.ids), self._levels.matters
        return self._places

    def nearest(self, u: Floats, up_to: float) -> tuple[Optimum | None, float]:
        """The nearest optimum that is no higher than a limit, and its distance."""
        offsets = self.places - self._levels.seen(u)
        squares = np.einsum("nd,nd->n", offsets, offsets)
        squares[self.heights > up_to + self._levels.slack] = np.inf
        if not len(squares) or squares[row := squares.argmin()] == np.inf:
            return None, np.inf
        return self.optima[row], float(squares[row] ** 0.5)

    def add(self, optimum: Optimum) -> None:
        unwanted = np.flatnonzero(~self.is_wanted)
        if len(unwanted) >= _MOST_UNWANTED:
            self.remove(self.optima[unwanted[self.heights[unwanted].argmax()]])
        self.optima.append(optimum)
        self.ids = np.append(self.ids, optimum.point)
        self.heights = np.append(self.heights, optimum.height)

    def remove(self, optimum: Optimum) -> None:
        if optimum in self.optima:
            row = self.optima.index(optimum)
            del self.optima[row]
            self.ids, self.heights = np.delete(self.ids, row), np.delete(self.heights, row)
            self._places = self._places[:0]

    def improve(self, optimum: Optimum, point: int, height: float, error: float) -> None:
        """Give an optimum a better point."""
        self.remove(optimum)
        optimum.point, optimum.height, optimum.error = point, height, error
        self.add(optimum)

    def wanted(self) -> list[Optimum]:
        """Those within the tolerance, the best first."""
        order = np.argsort(self.heights, kind="stable")
        return [self.optima[row] for row in order[self.is_wanted[order]]]
