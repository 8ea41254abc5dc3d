"""The composition functions of CEC 2013, whose centres and rotations come from a user's folder."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.files.points import read_matrix
from mmoim.files.reading import read_table

_MOST_VARIABLES = 20


def _sphere(Z: Floats) -> Floats:
    return np.asarray((Z**2).sum(axis=1))


def _rastrigin(Z: Floats) -> Floats:
    return np.asarray((Z**2 + 10 - 10 * np.cos(2 * np.pi * Z)).sum(axis=1))


def _griewank(Z: Floats) -> Floats:
    return 1 + _sphere(Z) / 4000 - np.cos(Z / np.sqrt(np.arange(1, Z.shape[1] + 1))).prod(axis=1)


def _weierstrass(Z: Floats) -> Floats:
    turns = (Z[:, :, np.newaxis] + 0.5) * 3.0 ** np.arange(21)
    waves = 1 + np.cos(2 * np.pi * (turns - np.rint(turns)))  # the cosine of a huge angle is slow
    return np.asarray((waves * 0.5 ** np.arange(21)).sum(axis=(1, 2)))


def _ef8f2(Z: Floats) -> Floats:
    U = Z + 1
    rosenbrock = 100 * (U**2 - np.roll(U, -1, axis=1)) ** 2 + Z**2
    return np.asarray((1 + rosenbrock**2 / 4000 - np.cos(rosenbrock)).sum(axis=1))


class _Recipe(NamedTuple):
    pairs: tuple[Callable[[Floats], Floats], ...]
    """Each of these functions is used twice in a row."""
    widths: tuple[float, ...]
    stretches: tuple[float, ...]
    is_rotated: bool


_RECIPES = {
    "CF1": _Recipe((_griewank, _weierstrass, _sphere), (1,) * 6, (1, 1, 8, 8, 1 / 5, 1 / 5), False),
    "CF2": _Recipe(
        (_rastrigin, _weierstrass, _griewank, _sphere),
        (1,) * 8,
        (1, 1, 10, 10, 1 / 10, 1 / 10, 1 / 7, 1 / 7),
        False,
    ),
    "CF3": _Recipe(
        (_ef8f2, _weierstrass, _griewank), (1, 1, 2, 2, 2, 2), (1 / 4, 1 / 10, 2, 1, 2, 5), True
    ),
    "CF4": _Recipe(
        (_rastrigin, _ef8f2, _weierstrass, _griewank),
        (1, 1, 1, 1, 1, 2, 2, 2),
        (4, 1, 4, 1, 1 / 10, 1 / 5, 1 / 10, 1 / 40),
        True,
    ),
}


class Composition:
    """A blend of basic functions, each with a maximum of 0 at its own centre."""

    def __init__(self, kind: str, n_var: int) -> None:
        self._kind, self._n_var, self._recipe = kind, n_var, _RECIPES[kind]
        self.n_optima = len(self._recipe.widths)
        self._centres: Floats | None = None

    def read(self, folder: Path) -> None:
        """Take the data from the organisers' files, or from CSV copies of them."""
        n, width = self.n_optima, self._n_var
        folder = folder / "cec2013" if (folder / "cec2013").is_dir() else folder
        self._rotations = np.tile(np.eye(width), (n, 1, 1))
        if self._recipe.is_rotated:
            names = f"{self._kind}_M_D{width}.dat", f"{self._kind}_D{width}.rotation.csv"
            self._rotations = _table(folder, *names, "c", (n * width, width)).reshape(n, width, -1)
            if not np.allclose(self._rotations @ self._rotations.transpose(0, 2, 1), np.eye(width)):
                raise ValueError(f"the matrices of {self._kind} in {folder} are not rotations")
        self._centres = _table(folder, "optima.dat", "shifts.csv", "x", (n, width))
        self._units = [self._basic(i, np.full((1, width), 5.0))[0] for i in range(n)]

    def centres(self) -> Floats:
        if self._centres is None:
            raise ValueError(
                f"the composition {self._kind} needs the data of the CEC 2013 niching benchmark, "
                "from github.com/mikeagn/CEC2013. Name the folder that holds optima.dat or "
                "shifts.csv, with data= or --data"
            )
        return self._centres

    def _basic(self, i: int, offsets: Floats) -> Floats:
        # Unlike a matrix product, this gives a row the same bits in a batch of any size.
        Z = np.einsum("nd,de->ne", offsets / self._recipe.stretches[i], self._rotations[i])
        return self._recipe.pairs[i // 2](Z)

    def __call__(self, X: Floats) -> Floats:
        offsets = X - self.centres()[:, np.newaxis]
        widths = np.array(self._recipe.widths)[:, np.newaxis]
        weights = np.exp(-(offsets**2).sum(axis=2) / (2 * self._n_var * widths**2))
        largest = weights.max(axis=0)
        weights = np.where(weights == largest, weights, weights * (1 - largest**10))
        values = [self._basic(i, offsets[i]) / unit for i, unit in enumerate(self._units)]
        return np.asarray(-2000 * (weights * values).sum(axis=0) / weights.sum(axis=0))


def _table(folder: Path, official: str, copy: str, letter: str, shape: tuple[int, int]) -> Floats:
    """The first rows and columns of one of two files."""
    if (path := folder / official).is_file():
        read = read_table(path, ())
        table = read.numbers(range(len(read.row(0).cells)))
    elif (path := folder / copy).is_file():
        n_columns = _MOST_VARIABLES if letter == "x" else shape[1]
        table = read_matrix(path, [f"{letter}{j + 1}" for j in range(n_columns)])
    else:
        raise ValueError(f"the CEC 2013 data in {folder} has neither {official} nor {copy}")
    table = table[: shape[0], : shape[1]]
    if table.shape != shape or not np.isfinite(table).all():
        raise ValueError(f"{path} needs at least {shape[0]} rows of {shape[1]} finite numbers")
    return table
