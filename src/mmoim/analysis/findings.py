"""A record with what the analysis makes of it. Each part is worked out when first asked for."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from mmoim.analysis.claims.cautions import find_cautions
from mmoim.analysis.claims.completeness import completeness
from mmoim.analysis.front import knee
from mmoim.analysis.record import Record
from mmoim.analysis.sets import ParetoSet, find_sets
from mmoim.analysis.survey import survey_of
from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.common.errors import import_extra


class Findings(Record):
    @cached_property
    def sets(self) -> list[ParetoSet]:
        """The distinct Pareto sets: global ones first, those that offer most before the others."""
        return find_sets(self) if len(self.X) else []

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
        return knee(self, survey_of(self).front)

    @cached_property
    def importance(self) -> dict[str, float]:
        """How much each variable matters near the solutions, from 0 to 1.

        A small value is the share of the front by which the variable's whole range moves the
        objectives. It is 1 where nothing is known.
        """
        space = self.problem.space
        effects = survey_of(self).effects if len(self.X) else np.full(len(space.names), np.inf)
        return dict(zip(space.labels, np.tanh(effects).tolist(), strict=True))

    @cached_property
    def cautions(self) -> list[str]:
        """Why this answer may be incomplete, and what to do. Empty if there is no reason."""
        return find_cautions(self, self.sets)

    @cached_property
    def completeness(self) -> str:
        """How often independent starts reached the sets, and what may be missing; or empty."""
        return completeness(self, self.sets)

    @cached_property
    def _is_dominated(self) -> Bools:
        """Optima that are equal within their errors do not dominate each other."""
        is_dominated = ~self.nondominated
        is_exact = not len(self.X) or self.problem.space.is_walked
        if not is_exact and (survey_of(self).front.is_point or self.problem.noisy):
            survey = survey_of(self)
            is_dominated &= survey.front.lags(self.F) > survey.imprecisions
        return is_dominated

    def to_pandas(self) -> Any:
        """The variables, outputs and set of each solution, as a DataFrame. See `to_csv`."""
        return import_extra("pandas", "pandas").DataFrame(self.rows(), columns=self.columns())

    def columns(self) -> list[str]:
        """The header of `rows`."""
        return self._header(has_marks=bool(self._is_dominated.any()))

    def _header(self, *, has_marks: bool) -> list[str]:
        names = list(dict.fromkeys([*self.problem.space.fields, *self.problem.output_names]))
        for name in self.problem.objectives if self.problem.noisy else ():
            names.append(f"standard error of {name}")
        names += [name for name in self.extras if name not in names]
        for own in ("dominated", "set") if has_marks else ("set",):
            while own in names:
                own += "_"
            names.append(own)
        return names

    def rows(self) -> Iterator[list[Any]]:
        """Each solution as plain Python values."""
        marks = [self._is_dominated.astype(int).tolist()] if self._is_dominated.any() else []
        errors = self._error_columns(np.arange(len(self.X)))
        return self._plain(
            self.X, self.F, self.G, [*errors, *self.extras.values(), *marks, self.labels.tolist()]
        )

    def _error_columns(self, rows: Ints) -> list[list[float]]:
        return self.F_error[rows].T.tolist() if self.problem.noisy else []

    def _plain(self, X: Floats, F: Floats, G: Floats, more: list[list[Any]]) -> Iterator[list[Any]]:
        problem = self.problem
        own = [c.name not in problem.objectives for c in problem.constraints]
        for x, values, *others in zip(X, np.hstack([F, G[:, own]]).tolist(), *more, strict=True):
            yield [*problem.space.cells(x).values(), *values, *others]
