"""Items that may swap places, so that a relabelled design is the same design."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.common.shapes import entry_names, names_under
from mmoim.common.validation import unknown
from mmoim.problem.columns import Columns

T = TypeVar("T")
_MOST_MATCHED = 12  # of the candidates for a point's nearest
_EXAMPLE = 'such as [("x1", "y1"), ("x2", "y2")]'


def item_columns(given: Any, columns: Columns) -> Ints:
    """(items, variables of each), from the user's names. A lone item of arrays means their rows."""
    if isinstance(given, str | Mapping) or not isinstance(given, Sequence):
        raise TypeError(f"interchangeable must be a list of items, {_EXAMPLE}; got {given!r}")
    items = [list(item) if isinstance(item, list | tuple) else [item] for item in given]
    if len(items) == 1:
        shapes = [getattr(columns.declared.get(str(name)), "shape", None) for name in items[0]]
        if all(shapes) and len({shape[0] for shape in filter(None, shapes)}) == 1:
            rows = (entry_names(n, s[:1]) for n, s in zip(items[0], shapes, strict=True) if s)
            items = list(map(list, zip(*rows, strict=True)))
    if len(items) < 2 or not all(items):
        raise ValueError(f"interchangeable needs two items or more, {_EXAMPLE}; got {given!r}")
    for name in itertools.chain(*items):
        if not (own := names_under(name, columns.names)):
            raise ValueError(f"interchangeable: {unknown('variable', name, columns.declared)}")
        if columns.is_combinatorial[columns.names.index(own[0])]:
            raise ValueError(f"interchangeable: {name!r} is an order or a subset, which cannot be")
    names = [[one for name in item for one in names_under(name, columns.names)] for item in items]
    for item in names[1:]:
        if [columns.variables[n] for n in item] != [columns.variables[n] for n in names[0]]:
            raise ValueError(
                f"interchangeable items need variables of the same kinds and bounds, in the same "
                f"order, but {item} differs from {names[0]}"
            )
    if len(set(every := list(itertools.chain(*names)))) < len(every):
        raise ValueError(f"interchangeable names {max(every, key=every.count)!r} twice")
    return np.array([[columns.names.index(name) for name in item] for item in names])


def in_order(points: Floats, items: Ints) -> Floats:
    """With their items sorted, so that all relabellings of a point are equal."""
    values, points = points[:, items], points.copy()
    order = np.lexsort(values.transpose(2, 0, 1)[::-1])
    points[:, items] = np.take_along_axis(values, order[..., np.newaxis], axis=1)
    return points


class Matching:
    """Compares points of the unit box after the best matching of their items (Kuhn 1955).

    Attributes:
        variables, columns: A row for each item: its columns of X, and of the unit box.
    """

    def __init__(self, variables: Ints, owners: Ints, names: list[str]) -> None:
        self.variables, self.names = variables, [[names[j] for j in item] for item in variables]
        self.columns = np.array(
            [np.concatenate([np.flatnonzero(owners == j) for j in item]) for item in variables]
        )

    def _order(self, u: Floats, to: Floats) -> Ints:
        """Which of its items goes to each place."""
        from scipy.optimize import linear_sum_assignment  # slow to import

        return np.asarray(linear_sum_assignment(-to[self.columns] @ u[self.columns].T)[1])

    def aligned(self, u: Floats, to: Floats) -> Floats:
        """The relabelling of a point that is nearest to another; itself, if that is as near."""
        twin = u.copy()
        twin[self.columns] = u[self.columns[self._order(u, to)]]
        return twin if math.dist(twin, to) < math.dist(u, to) else u

    def renamed(self, values: Mapping[str, T], u: Floats, to: Floats) -> dict[str, T]:
        """What is known of each variable at a point, by the names that they have once `aligned`."""
        sources = itertools.chain(*(self.names[item] for item in self._order(u, to)))
        source = dict(zip(itertools.chain(*self.names), sources, strict=True))
        return {name: values.get(source.get(name, name), values[name]) for name in values}

    def signatures(self, U: Floats) -> Floats:
        """Each coordinate sorted on its own. No matching brings points nearer than these."""
        U = U.copy()
        U[:, self.columns] = np.sort(U[:, self.columns], axis=1)
        return U

    def nearest(self, U: Floats, others: Floats) -> tuple[Ints, Floats]:
        """For each point the nearest of the others, and the point aligned to that."""
        rows, twins, theirs = np.zeros(len(U), np.int64), U.copy(), self.signatures(others)
        for i, own in enumerate(self.signatures(U)):
            bounds, least = np.sqrt(np.square(theirs - own).sum(axis=1)), np.inf
            for row in bounds.argsort(kind="stable")[:_MOST_MATCHED].tolist():
                if bounds[row] >= least:
                    break
                if (gap := math.dist(twin := self.aligned(U[i], others[row]), others[row])) < least:
                    least, rows[i], twins[i] = gap, row, twin
        return rows, twins

    def without_seams(self, U: Floats) -> Floats:
        """Each point aligned to the one before it in their minimum spanning tree (Prim 1957)."""
        U, signatures = U.copy(), self.signatures(U)
        gaps, parents = np.full(len(U), np.inf), np.zeros(len(U), dtype=np.int64)
        waiting, latest = np.arange(1, len(U)), 0
        while len(waiting):
            bounds = np.linalg.norm(signatures[waiting] - signatures[latest], axis=1)
            for at in bounds.argsort(kind="stable")[:_MOST_MATCHED].tolist():
                if bounds[at] < gaps[i := waiting[at]]:
                    gap = math.dist(self.aligned(U[i], U[latest]), U[latest])
                    gaps[i], parents[i] = min((gap, latest), (gaps[i], parents[i]))
            latest = int(waiting[gaps[waiting].argmin()])
            U[latest], waiting = (
                self.aligned(U[latest], U[parents[latest]]),
                waiting[waiting != latest],
            )
        return U
