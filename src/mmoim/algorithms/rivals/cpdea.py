"""CPDEA (Liu et al. 2020). It is steady-state, so every batch after the first is one point."""

from dataclasses import dataclass

import numpy as np

from mmoim.algorithms.base import Algorithm
from mmoim.algorithms.rivals.generational import sbx_and_mutation
from mmoim.common.arrays import Floats, Ints
from mmoim.common.validation import number, whole_number
from mmoim.kernels.density import (
    add_to_archive,
    double_spacing,
    penalised_spacing,
    replace_in_population,
)


class _Members:
    """Rows for a set of changing members, in the form that the density kernels take."""

    def __init__(self, rows: int, width: int, n_obj: int, neighbours: int) -> None:
        self.ids, self.alive = np.zeros(rows, dtype=np.int64), np.zeros(rows, dtype=bool)
        self.X, self.F = np.zeros((rows, width)), np.zeros((rows, n_obj))
        self.near_x, self.near_f = np.zeros((2, rows, neighbours))


@dataclass(kw_only=True)
class CPDEA(Algorithm):
    """Makes poorly converged points seem more crowded than they are, and removes the most crowded.

    Args:
        neighbours: K.
        width_factor: eta, which scales the kernel of the local convergence penalty.
    """

    name = "cpdea"

    neighbours: int = 3
    width_factor: float = 2.0

    def __post_init__(self) -> None:
        self.neighbours = whole_number("neighbours", self.neighbours)
        number("width_factor", self.width_factor, 1e-6)

    def start(self) -> None:
        span, rows = self.task.space.span, self.task.size + 1
        self.width = float(
            self.width_factor * np.exp(np.log(span).mean()) / rows ** (1 / len(span))
        )
        self.penalty = np.zeros(rows)
        self.worst = -1  # the row that the next child replaces; until then its scores still count

    def ask(self) -> Floats:
        task = self.task
        if self.worst < 0:
            return task.sample(task.size + 1)
        if (
            task.progress > 0.5
            and task.rng.random() < 0.5
            and self.archive.alive.sum() > self.neighbours
        ):
            parents = self._archive_parents()
        else:
            draws = (task.rng.random(4) * task.size).tolist()
            rows = [int(draw) + (draw >= self.worst) for draw in draws]
            parents = [
                self.population.ids[max(pair, key=self._spacing)] for pair in (rows[:2], rows[2:])
            ]
        return sbx_and_mutation(task.history.U.take(parents, axis=0), task.rng)[:1]

    def _spacing(self, row: int) -> float:
        return penalised_spacing(
            self.population.X, self.population.alive, self.penalty, row, self.neighbours
        )

    def _archive_parents(self) -> list[int]:
        """The most isolated member of the archive, and one of its nearest points."""
        archive, population = self.archive, self.population
        spacing = double_spacing(archive.alive, archive.near_x, archive.near_f)
        first = np.where(archive.alive, spacing, -1).argmax()
        ids = np.concatenate([archive.ids, population.ids])
        offsets = np.concatenate([archive.X, population.X]) - archive.X[first]
        distances = np.einsum("nd,nd->n", offsets, offsets)
        distances[: len(archive.ids)][~archive.alive] = np.inf
        distances[first] = distances[len(archive.ids) + self.worst] = np.inf
        place = int(self.task.rng.random() * min(offsets.shape[1], self.task.size))
        return [archive.ids[first], ids[distances.argpartition(place)[place]]]

    def tell(self, ids: Ints) -> None:
        task, F = self.task, self.task.history.F
        if self.worst < 0:
            shape = (task.size + 1, task.space.width, F.shape[1], self.neighbours)
            self.population: _Members = _Members(*shape)
            self.archive: _Members = _Members(*shape)
            self.worst = 0
        p, a = self.population, self.archive
        for i, x in zip(ids.tolist(), task.raw(ids), strict=True):
            p.ids[self.worst] = i
            self.worst = replace_in_population(
                p.X, p.F, p.alive, p.near_x, self.penalty, self.width, self.worst, x, F[i]
            )
            a.ids[add_to_archive(a.X, a.F, a.alive, a.near_x, a.near_f, x, F[i])] = i

    def solutions(self) -> Ints:
        return self.archive.ids[self.archive.alive]
