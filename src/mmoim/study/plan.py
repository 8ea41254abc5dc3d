"""What a study runs: algorithms with parameters x problems x seeds."""

import fnmatch
import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from mmoim.algorithms import Algorithm, get_algorithm
from mmoim.benchmarks import SUITES, Benchmark, get_problem
from mmoim.common import limits
from mmoim.common.validation import fold, look_up, mapping, number, unknown, whole_number
from mmoim.run.settings import plain_parameters

MOST_SEEDS = 10_000
_SOURCES = ("zhang2021", "records")


@dataclass(frozen=True)
class Entry:
    """A column of a study.

    Attributes:
        algorithm: A name, a class or an instance.
        parameters: For a name or class, the arguments of its constructor.
        label: The column's title. By default, the name with its parameters.
        per_problem: {pattern of problem names, such as "IDMPM3*": parameters to change there}.
    """

    algorithm: str | Algorithm | type[Algorithm]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    label: str = ""
    per_problem: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if isinstance(self.algorithm, Algorithm) and (self.parameters or self.per_problem):
            raise ValueError("parameters go with an algorithm's name or class, not an instance")
        algorithm = get_algorithm(self.algorithm, self.parameters)
        for changes in mapping("per_problem", self.per_problem).values():
            get_algorithm(self.algorithm, mapping("each entry of per_problem", changes))
        changed = _changed(algorithm) if algorithm is self.algorithm else self.parameters
        details = ", ".join(f"{key}={value}" for key, value in changed.items())
        default = f"{algorithm.label()} ({details})" if details else algorithm.label()
        object.__setattr__(self, "label", str(self.label or default))

    def on(self, problem: Benchmark) -> Algorithm:
        parameters = dict(self.parameters)
        for pattern, changes in self.per_problem.items():
            if _matches(pattern, problem):
                parameters |= changes
        return get_algorithm(self.algorithm, parameters)


@dataclass(frozen=True)
class Cell:
    """One algorithm on one problem, to be run with each seed."""

    row: str
    label: str
    problem: Benchmark
    algorithm: Algorithm
    size: int
    budget: int
    tolerance: float | None

    @property
    def refusal(self) -> str | None:
        """Why the algorithm cannot run on this problem, if it cannot."""
        if self.problem.constraints and "constraints" not in self.algorithm.features:
            return f"{self.algorithm.label()} does not handle constraints"
        try:
            self.algorithm.check(len(self.problem.objectives))
        except ValueError as error:
            return str(error)
        return None

    @property
    def setup(self) -> str:
        """All that determines a run but its seed. Labels may change without losing runs."""
        return json.dumps(
            {
                "algorithm": self.algorithm.label(),
                "class": type(self.algorithm).__name__,
                "parameters": plain_parameters(self.algorithm),
                "problem": [self.problem.name, self.problem.n_var, self.problem.n_obj],
                "size": self.size,
                "budget": self.budget,
                "tolerance": self.tolerance,
            },
            sort_keys=True,
        )


@dataclass(frozen=True)
class Study:
    """Algorithms x problems x seeds. Rank-sum marks compare the first algorithm with each other.

    Attributes:
        algorithms: Names, instances, classes or `Entry`s.
        problems: Benchmarks, their names, or names of whole suites.
        seeds: A list, or a count n for the seeds 1 to n.
        size, budget: By default, those of each problem's protocol.
        local_tolerance: The tolerance for algorithms that take one, on problems whose reference
            includes local sets.
        references: A folder of NAME.ps.csv and NAME.pf.csv to score on, not the computed sets.
        published: "zhang2021" or "records", to print those figures beside ours.
        groups: {title: labels}, for tables and figures of some columns at a time.
        pictures: Problems whose solutions are drawn.
        data: The folder with the files that CEC 2013 and CEC 2026 need. By default, `references`.
    """

    algorithms: Sequence[str | Algorithm | type[Algorithm] | Entry]
    problems: Sequence[str | Benchmark]
    seeds: int | Sequence[int] = 20
    _: KW_ONLY
    name: str = "study"
    size: int | None = None
    budget: int | None = None
    local_tolerance: float | None = None
    references: str | PathLike[str] | None = None
    published: str | None = None
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    pictures: Sequence[str] = ()
    data: str | PathLike[str] | None = None

    def __post_init__(self) -> None:
        for what in ("algorithms", "problems"):
            given = getattr(self, what)
            if isinstance(given, str) or not isinstance(given, Sequence) or not given:
                raise ValueError(f"{what} must be a list with at least one item, got {given!r}")
        if self.local_tolerance is not None:
            number("local_tolerance", self.local_tolerance, 0)
        for what, most in (("size", limits.SIZE), ("budget", limits.BUDGET)):
            if getattr(self, what) is not None:
                whole_number(what, getattr(self, what), 1, most)
        self.seed_list()
        labels = [entry.label for entry in self.entries()]
        _check_distinct("label", labels)
        rows = self.rows()
        for title, group in mapping("groups", self.groups).items():
            if isinstance(group, str) or not isinstance(group, Sequence) or not group:
                raise ValueError(f"the group {title!r} must be a list of labels, got {group!r}")
            if wrong := [label for label in group if label not in labels]:
                raise ValueError(unknown("label in groups", wrong[0], labels))
        pictures = [look_up("problem in pictures", name, rows) for name in self.pictures]
        object.__setattr__(self, "pictures", pictures)
        if self.published not in (None, *_SOURCES):
            raise ValueError(unknown("published table", self.published, _SOURCES))
        for pattern in (pattern for entry in self.entries() for pattern in entry.per_problem):
            if not any(_matches(pattern, problem) for problem in rows.values()):
                warnings.warn(
                    f"the pattern {pattern!r} in per_problem matches no problem", stacklevel=3
                )

    def seed_list(self) -> list[int]:
        if not isinstance(self.seeds, Sequence):
            return list(range(1, whole_number("seeds", self.seeds, 1, MOST_SEEDS) + 1))
        whole_number("the number of seeds", len(self.seeds), 1, MOST_SEEDS)
        seeds = [whole_number("a seed", seed, 0, 2**63 - 1) for seed in self.seeds]
        _check_distinct("seed", seeds)
        return seeds

    def entries(self) -> list[Entry]:
        return [item if isinstance(item, Entry) else Entry(item) for item in self.algorithms]

    def benchmarks(self) -> list[Benchmark]:
        suites = {fold(suite): suite for suite in SUITES}
        found = []
        for item in self.problems:
            if isinstance(item, Benchmark):
                found.append(item)
            elif isinstance(item, str) and (suite := suites.get(fold(item))):
                found += [get_problem(name, suite) for name in SUITES[suite]]
            else:
                found.append(get_problem(item))
        return found

    def rows(self) -> dict[str, Benchmark]:
        """The problems, each by its shortest name that tells it from the others."""
        problems = self.benchmarks()
        forms = [(p.short_name, p.name, f"{p.name} (D={p.n_var}, M={p.n_obj})") for p in problems]
        _check_distinct("problem", [own[-1] for own in forms])
        return {
            next(name for k, name in enumerate(own) if [f[k] for f in forms].count(name) == 1): p
            for own, p in zip(forms, problems, strict=True)
        }

    def cells(self) -> Iterator[Cell]:
        entries = self.entries()
        for row, problem in self.rows().items():
            folder = self.data or self.references
            problem.read_data(None if folder is None else Path(folder).expanduser())
            size, budget = int(self.size or problem.size), int(self.budget or problem.budget)
            for entry in entries:
                algorithm = entry.on(problem)
                is_local = problem.has_local_sets and "tolerance" in algorithm.features
                tolerance = self.local_tolerance if is_local else None
                yield Cell(row, entry.label, problem, algorithm, size, budget, tolerance)


def _matches(pattern: str, problem: Benchmark) -> bool:
    names = (problem.short_name, problem.name)
    return any(fnmatch.fnmatchcase(name.casefold(), pattern.casefold()) for name in names)


def _changed(algorithm: Algorithm) -> dict[str, Any]:
    """The parameters that differ from the defaults of the class, and are not in its label."""
    return {
        key: value
        for key, value in plain_parameters(algorithm).items()
        if value != getattr(type(algorithm), key, {})
        and not (isinstance(value, str) and value.rpartition(":")[2] in algorithm.label())
    }


def _check_distinct(kind: str, items: Sequence[Any]) -> None:
    if len(set(items)) < len(items):
        repeated = next(item for item in items if items.count(item) > 1)
        raise ValueError(f"the {kind} {repeated!r} is in the study twice")
