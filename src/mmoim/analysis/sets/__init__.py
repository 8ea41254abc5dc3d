"""Telling the distinct Pareto sets of a result apart. docs/results.md gives the method."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from mmoim.algorithms.evidence import Finding
from mmoim.analysis.dominance import nondominated
from mmoim.analysis.prediction import has_models
from mmoim.analysis.record import Record
from mmoim.analysis.sets.ends import ends_by_set
from mmoim.analysis.sets.gaps import are_clearly_worse, gaps_of, in_words
from mmoim.analysis.sets.grouping import Group, group
from mmoim.analysis.sets.lattices import TIE
from mmoim.analysis.sets.linked import linked_groups
from mmoim.analysis.sets.terrain import CLEARLY_WORSE
from mmoim.analysis.survey import NOISE_LAG, survey_of
from mmoim.common.arrays import Floats, Ints, middle, no_ids
from mmoim.common.words import count
from mmoim.kernels.distances import nearest_gaps
from mmoim.kernels.lag import lag_behind
from mmoim.problem.space import Space
from mmoim.problem.variables import Categorical, Conditional

GLOBAL_LAG = 0.01
"""The most that a global set lags, if some of its points are on the front."""
_SOME_ON_THE_FRONT = 0.1
_OF_THE_LARGEST, _FEWEST_POINTS = 1 / 8, (2, 4)
"""Fewer solutions than this share, within these ends, are strays, unless they offer more."""
_SCATTERED = 3  # times the spacing of the largest set
_COVERAGE_STEP = 0.2


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParetoSet:
    """A connected family of designs that offers each of its trade-offs once.

    Attributes:
        number: Its label in tables and plots, from 1.
        rows: Where its points are in the result; `X` and `F` are those rows.
        is_global: Whether it reaches the best front.
        lag: How far behind that front its own best points lie, as a share of the front's extent.
        ranges: {variable: (least, greatest)}, or the categories, orders or subsets that it uses.
            The range of a periodic variable may wrap round, as (350, 10) does.
        front: {objective: (least, greatest)}.
        coverage: The share of the best front to which it offers a counterpart, from 0 to 1.
        typical: The row of a design in its middle; where the front is a point, of its best.
        found_after: How many evaluations it took to reach it; 0 if that is unknown.
        standard_errors: For a fit to residuals, {real variable: its standard error}; infinite where
            the data cannot tell. Otherwise None.
        hits: How many independent starts of the search ended in it.
        behind: For a local set, {objective: by how much it is worse, the others being equal}.
    """

    number: int
    rows: Ints
    X: Floats
    F: Floats
    is_global: bool
    lag: float
    ranges: dict[str, tuple[Any, ...]]
    front: dict[str, tuple[float, float]]
    coverage: float
    typical: int = 0
    found_after: int = 0
    standard_errors: dict[str, float] | None = None
    hits: int = 0
    behind: dict[str, float] = field(default_factory=dict)
    _gaps: dict[str, str] = field(default_factory=dict)
    """The same in words."""
    _ends: tuple[Finding, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        kind = "global" if self.is_global else next(iter(self._gaps.values()), "local")
        extent = f", {self.coverage:.0%} of the front" * (len(self.front) > 1)
        return f"<Set {self.number}: {count(len(self), 'point')}, {kind}{extent}>"


def spacing_on_front(F: Floats) -> float:
    """How far a trade-off within a set's span may be from the nearest of its points."""
    F = np.unique(F, axis=0)
    if len(F) < 3:
        return 0.0
    return float(np.quantile(KDTree(F).query(F, k=[3])[0], 0.9))


def find_sets(record: Record) -> list[ParetoSet]:
    survey = survey_of(record)
    lags = np.where(record.nondominated, 0.0, survey.front.lags(record.F))
    groups = linked_groups(record) if survey.space.combinatorial else group(survey)
    is_settled = survey.space.is_walked or (survey.is_noisy and survey.is_by_evidence)
    if not (survey.front.is_point or is_settled):
        groups = _without_strays(record, _parted_by_standing(record, groups, lags), lags)
    ends = ends_by_set(record, [one.rows for one in groups])
    found = [_describe(record, one, lags, own) for one, own in zip(groups, ends, strict=True)]
    found.sort(key=_usefulness)
    return [ParetoSet(number=number, **fields) for number, fields in enumerate(found, 1)]


def _usefulness(fields: dict[str, Any]) -> tuple[float, ...]:
    """Sets that are about as useful go by position, so that their numbers do not hang on noise."""
    behind = -1 if fields["is_global"] else fields["lag"]
    return behind, -round(fields["coverage"] / _COVERAGE_STEP), *fields["X"].mean(axis=0).round(6)


def _parted_by_standing(record: Record, groups: list[Group], lags: Floats) -> list[Group]:
    """The part of a global family that is clearly worse is a local set, or mere near misses."""
    is_worse, parted = are_clearly_worse(record), []
    for one in groups:
        worse, others = one.rows[is_worse[one.rows]], one.rows[~is_worse[one.rows]]
        has_a_best_part = len(worse) < len(others) or record.nondominated[others].any()
        if len(worse) and has_a_best_part and _is_global(record, others, lags):
            parted.append(replace(one, rows=others))
            # MMOIM-GP returns what its models find optimal, so noise can make most look worse.
            is_a_shelf = len(worse) > len(others) and not has_models(record)
            if record.settings.get("tolerance") or is_a_shelf:
                parted.append(replace(one, rows=worse, is_behind=True))
        else:
            parted.append(replace(one, is_behind=len(worse) > 0))
    return parted


def _own_best(record: Record, rows: Ints) -> Ints:
    return rows[nondominated(record.F[rows] * record.problem.signs, record.violation[rows])]


def _is_global(record: Record, rows: Ints, lags: Floats) -> bool:
    survey, best = survey_of(record), _own_best(record, rows)
    if survey.space.is_walked:
        return bool(record.nondominated[rows].any())
    if survey.is_noisy:
        is_behind = any(one.is_behind for row in rows if (one := survey.findings[row]))
        return not is_behind and bool(np.median(lags[rows] - survey.imprecisions[rows]) <= 0)
    if survey.front.is_point and (survey.is_by_evidence or survey.space.n_points == np.inf):
        return bool(np.median(lags[best]) <= survey.imprecisions[best].max())
    if survey.space.n_points < np.inf:
        return bool(survey.solutions.lags[rows].min() <= TIE)
    is_touching = record.nondominated[best].mean() >= _SOME_ON_THE_FRONT
    return bool(np.median(lags[best]) <= (GLOBAL_LAG if is_touching else NOISE_LAG))


def _without_strays(record: Record, groups: list[Group], lags: Floats) -> list[Group]:
    survey = survey_of(record)
    solutions = survey.solutions

    def is_flattered(rows: Ints) -> bool:
        """Whether it seems to be on the front only because the front's values explode."""
        return bool(
            np.median(lags[rows]) <= GLOBAL_LAG and solutions.lags[rows].min() > CLEARLY_WORSE
        )

    def spacing(rows: Ints) -> float:
        return middle(nearest_gaps(solutions.U[rows] * matters)) if len(rows) > 1 else 0.0

    def is_scattered(rows: Ints) -> bool:
        """The search spreads its answer evenly over each set, so these are mere near misses."""
        is_known = not survey.traces or any(survey.findings[row] for row in rows)
        return not is_known and spacing(rows) > _SCATTERED * usual

    matters = ~survey.is_free[survey.space.owners]
    usual = spacing(max((one.rows for one in groups), key=len, default=no_ids())) or np.inf
    groups = [one for one in groups if not (is_flattered(one.rows) or is_scattered(one.rows))]
    largest = max((len(one.rows) for one in groups), default=0)
    fewest = np.clip(np.ceil(_OF_THE_LARGEST * largest), *_FEWEST_POINTS)
    large = [one.rows for one in groups if len(one.rows) >= fewest]
    is_isolated = survey.has_lone_designs
    is_needed = solutions.lags <= TIE if is_isolated else record.nondominated.copy()
    # Among whole numbers, a lone optimal design is no accident.
    if large and not is_isolated:
        offered = solutions.ranks[np.concatenate(large)]
        is_needed[is_needed] = lag_behind(-solutions.ranks[is_needed], -offered) > CLEARLY_WORSE
    return [g for g in groups if len(g.rows) >= fewest or is_needed[g.rows].any()]


def _describe(
    record: Record, found: Group, lags: Floats, ends: tuple[Finding, ...]
) -> dict[str, Any]:
    front, own = survey_of(record).front, survey_of(record).solutions.take(found.rows)
    problem, rows, own_best = record.problem, found.rows, _own_best(record, found.rows)
    X, F, is_discrete = record.X[rows], record.F[rows], problem.space.n_points < np.inf
    is_global = not found.is_behind and _is_global(record, rows, lags)
    gaps = {} if is_global or not record.feasible else gaps_of(record, [record.F[own_best]])[0]
    low, high = F.min(axis=0).tolist(), F.max(axis=0).tolist()
    # A front point has a counterpart if the set falls short of it by no more than it lags anyway.
    shortfall = lag_behind(-front.ranked_points, -own.ranks)
    allowed = np.quantile(own.lags, 0.9)
    allowed += 0 if is_discrete else spacing_on_front(own.ranks) / 2
    off_centre = np.linalg.norm(own.ranks - np.median(own.ranks, axis=0), axis=1)
    merit = rows if problem.noisy else lags[rows]  # see `knee`
    typical = int(rows[(merit if front.is_point else off_centre).argmin()])
    return {
        "rows": rows,
        "X": X,
        "F": F,
        "is_global": is_global,
        "lag": float(np.median(lags[own_best])),
        "ranges": _ranges(problem.space, X),
        "front": dict(zip(problem.objectives, zip(low, high, strict=True), strict=True)),
        "coverage": 1.0 if front.is_point else float(np.mean(shortfall <= allowed + 1e-12)),
        "typical": typical,
        "found_after": found.found_after,
        "standard_errors": _standard_errors(record, rows[lags[rows].argsort()], typical),
        "hits": sum(end.hits for end in ends),
        "behind": {name: gap.amount for name, gap in gaps.items()},
        "_gaps": {name: in_words(name, gaps[name], problem.objectives[name]) for name in gaps},
        "_ends": ends,
    }


def _standard_errors(record: Record, rows: Ints, typical: int) -> dict[str, float] | None:
    space, known = record.problem.space, (survey_of(record).findings[row] for row in rows)
    if not (fit := next((one for one in known if one and one.standard_errors), None)):
        return None
    if not space.matching:
        return dict(fit.standard_errors)
    there, here = space.encode(np.array([record.evaluations.X[fit.point], record.X[typical]]))
    return space.matching.renamed(fit.standard_errors, there, here)


def _ranges(space: Space, X: Floats) -> dict[str, tuple[Any, ...]]:
    ranges, every_end = {}, space.ends(X).T
    for name, j in space.fields.items():
        if whole := space.combinatorial.get(name):
            ranges[name] = tuple(map(whole.value, np.unique(X[:, space.slices[name]], axis=0)))
            continue
        variable, column, ends = space.variables[name], X[:, j], every_end[j]
        if isinstance(variable, Conditional) and ends[0] <= variable.low < ends[1]:
            ends[0] = column[column > variable.low].min()
        codes = np.unique(column) if isinstance(variable, Categorical) else ends
        ranges[name] = tuple(variable.value(code) for code in codes)
    return ranges
