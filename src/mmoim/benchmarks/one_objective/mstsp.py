"""MSTSP (Huang, Gong and Zhang 2018): travelling-salesman problems with many shortest tours."""

import csv
from pathlib import Path

import numpy as np

from mmoim.benchmarks.base import Benchmark, Peaks
from mmoim.common.arrays import Floats
from mmoim.problem.combinatorial import Permutation

_SMALL = (9, 10, 10, 11, 12, 12, 10, 12, 10, 10, 10, 15)
_CITIES = (*_SMALL, 28, 34, 22, 33, 35, 39, 42, 45, 48, 55, 59, 60, 66)
NAMES = tuple(f"MSTSP{number}" for number in range(1, len(_CITIES) + 1))
_BUDGETS = (60_000, 1_200_000)
_BETA_SQUARED = 0.3


class Tours(Peaks):
    """A leg costs its length, rounded to a whole number."""

    def __init__(self, name: str) -> None:
        self._number = NAMES.index(name) + 1
        self._tour = Permutation(_CITIES[self._number - 1], tour=True)
        self._legs = self._optima = np.empty((0, 0))
        budget = _BUDGETS[self._number > len(_SMALL)]
        super().__init__("mstsp", name, self._length, {"tour": self._tour}, self._shortest, budget)

    def read_data(self, folder: Path | None) -> None:
        if folder is None and not self._legs.size:
            raise ValueError(
                f"{self.short_name} needs its cities and tours: get_problem({self.short_name!r}, "
                "data=FOLDER), or --data FOLDER, with cities.csv and tours.csv in it"
            )
        if folder is None:
            return
        n = len(self._tour.items)
        folder = folder / "mstsp" if (folder / "mstsp").is_dir() else folder
        try:
            rows = self._rows(folder / "cities.csv")
            by_city = {int(row["city"]): (float(row["x"]), float(row["y"])) for row in rows}
            cities = np.array([by_city[city] for city in range(n)])
            tours = np.array(
                [self._tour.codes(r["tour"]) for r in self._rows(folder / "tours.csv")]
            )
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(
                f"{folder} needs cities.csv (instance, city, x, y) with cities 0 to {n - 1} of "
                f"instance {self._number}, and tours.csv (instance, tour). The fault: {error}"
            ) from None
        self._legs = np.floor(np.linalg.norm(cities[:, np.newaxis] - cities, axis=2) + 0.5)
        self._optima = self.space.snapped(tours)

    def _rows(self, path: Path) -> list[dict[str, str]]:
        if not path.is_file():
            raise ValueError(f"there is no {path.name}")
        lines = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
        if not (rows := [row for row in lines if int(row["instance"]) == self._number]):
            raise ValueError(f"{path.name} has no such row")
        return rows

    def _length(self, X: Floats) -> Floats:
        self.read_data(None)
        tours = X.astype(np.int64)
        return np.asarray(self._legs[tours, np.roll(tours, 1, axis=1)].sum(axis=1))

    def _shortest(self) -> Floats:
        self.read_data(None)
        return self._optima

    def _shared_legs(self, X: Floats) -> Floats:
        """For each shortest tour, the largest share of its legs that one of some tours has."""
        steps = (tour.argsort()[X.astype(np.int64)] for tour in self.pareto_set())
        gaps = ((np.roll(places, 1, axis=1) - places) % self.n_var for places in steps)
        return np.array([np.isin(gap, (1, self.n_var - 1)).mean(1).max(initial=0) for gap in gaps])

    def credits(self, X: Floats, F: Floats) -> Floats:
        return 1.0 * (self._shared_legs(X) == 1)

    def scores(self, X: Floats) -> dict[str, float]:
        """Repeats of a tour count once."""
        shared, n_returned = self._shared_legs(X), len(np.unique(self.space.snapped(X), axis=0))
        found = float((shared == 1).sum())
        f_beta = (found + _BETA_SQUARED * found) / (n_returned + _BETA_SQUARED * len(shared))
        recall, f1 = found / len(shared), 2 * found / (n_returned + len(shared))
        return {"peak_ratio": recall, "f1": f1, "f_beta": f_beta, "di": float(shared.mean())}


def mstsp(name: str, n_var: int | None, n_obj: int | None) -> Benchmark:
    return Tours(name)
