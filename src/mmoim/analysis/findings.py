"""A record with what the analysis makes of it. Each part is worked out when first asked for."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from mmoim.analysis.front import knee
from mmoim.analysis.record import Record
from mmoim.analysis.sets import ParetoSet, find_sets
from mmoim.common.arrays import Ints
from mmoim.common.errors import import_extra


class Findings(Record):
    @cached_property
    def sets(self) -> list[ParetoSet]:
        """The distinct Pareto sets: the global ones first, then by how far behind they lie."""
        return find_sets(self)

    @cached_property
    def labels(self) -> Ints:
        """Each row's set number, counted from 1 as in tables and plots; 0 marks a stray point."""
        labels = np.zeros(len(self.X), dtype=np.int64)
        for pareto_set in self.sets:
            labels[pareto_set.rows] = pareto_set.number
        return labels

    @cached_property
    def knee(self) -> int:
        """The row of a suggested compromise, where the front bulges furthest towards the ideal."""
        return knee(self)

    def to_pandas(self) -> Any:
        """The variables, objectives, constraints and set of each solution, as a DataFrame."""
        return import_extra("pandas", "pandas").DataFrame(self.rows(), columns=self.columns())

    def columns(self) -> list[str]:
        """The header of `rows`."""
        names = [*self.problem.space.names, *self.problem.output_names]
        set_column = "set"
        while set_column in names:
            set_column += "_"
        return [*names, set_column]

    def rows(self) -> Iterator[list[Any]]:
        """Each solution as plain Python values."""
        outputs = np.hstack([self.F, self.G]).tolist()
        for design, values, label in zip(self.designs, outputs, self.labels.tolist(), strict=True):
            yield [*design.values(), *values, label]
