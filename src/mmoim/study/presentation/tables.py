"""A study's tables, as the field prints them."""

import re
from collections.abc import Iterator

import numpy as np

from mmoim.benchmarks import get_problem
from mmoim.common.arrays import Floats
from mmoim.report.display import Display
from mmoim.study.presentation.statistics import friedman_ranks, geometric_mean, rank_sum_mark
from mmoim.study.published import NICHING_ALGORITHMS, published
from mmoim.study.scores import PEAK_INDICATORS, TOUR_INDICATORS, Scores, split_by_kind

# name: (title, the sign that makes lower better)
KINDS = {
    "igdx": ("IGDX", 1),
    "igdf": ("IGDF", 1),
    "psp": ("PSP", -1),
    "hypervolume": ("Hypervolume", -1),
    "papers_hv": ("The paper's HV routine (no hypervolume on three objectives)", -1),
    "peak_ratio": ("Peak ratio, over the five accuracies", -1),
    "f1": ("F1, over the five accuracies", -1),
    "f_beta": ("F-beta of the shortest tours", -1),
    "di": ("DI, the share of their legs", -1),
    "finest_peak_ratio": ("Peak ratio at accuracy 1e-5", -1),
    "finest_f1": ("F1 at accuracy 1e-5", -1),
}
PAPER_TABLES = {"psp": 1, "igdx": 2, "papers_hv": 3, "igdf": 4}
ABSENT = "n/a"


def groups(scores: Scores) -> dict[str, list[str]]:
    """The sets of columns that are shown together, by the prefix of their files."""
    given = scores.layout["groups"]
    prefixes = (
        f"{i}-{re.sub(r'[^A-Za-z0-9_]+', '-', title)[:40]}-" for i, title in enumerate(given, 1)
    )
    return dict(zip(prefixes, given.values(), strict=True)) or {"": scores.algorithms}


def all_tables(scores: Scores) -> Iterator[tuple[str, Display]]:
    """Each table with the stem of its file name."""
    sets, peaks = split_by_kind(scores)
    if sets.problems:
        yield from _tables_of_sets(sets)
    if peaks.problems:
        for prefix, labels in groups(scores).items():
            for indicator in PEAK_INDICATORS + TOUR_INDICATORS * _has_tours(peaks):
                yield prefix + indicator, comparison(peaks, indicator, labels)
        for indicator in PEAK_INDICATORS[:2]:
            yield f"{indicator}-published", beside_niching_records(peaks, indicator)


def _has_tours(scores: Scores) -> bool:
    cells = ((problem, label) for problem in scores.problems for label in scores.algorithms)
    return any(len(scores.values(TOUR_INDICATORS[0], *cell)) for cell in cells)


def _tables_of_sets(scores: Scores) -> Iterator[tuple[str, Display]]:
    source = scores.layout["published"]
    for prefix, labels in groups(scores).items():
        for indicator in ("igdx", "igdf", "psp", "hypervolume", "papers_hv"):
            if indicator != "papers_hv" or source == "zhang2021":
                yield prefix + indicator, comparison(scores, indicator, labels)
    if source == "zhang2021":
        for indicator, number in PAPER_TABLES.items():
            yield f"table{number}-{indicator}", beside_published(scores, indicator, source)
    if source == "records":
        yield "records", against_records(scores)
        yield "igdx-published", beside_published(scores, "igdx", source)


def headline_tables(scores: Scores) -> list[Display]:
    """What a terminal shows: the comparisons, how they stand to published figures, and mishaps."""
    sets, peaks = split_by_kind(scores)
    tables = _headlines_of_sets(sets) if sets.problems else []
    tables += [beside_niching_records(peaks, i) for i in PEAK_INDICATORS[:2] if peaks.problems]
    if mishaps := problems_met(scores):
        tables.append(Display("", notes=mishaps))
    return tables


def _headlines_of_sets(scores: Scores) -> list[Display]:
    source = scores.layout["published"]
    shown = PAPER_TABLES if source == "zhang2021" else ("igdx", "igdf")
    tables = [comparison(scores, i, labels) for labels in groups(scores).values() for i in shown]
    if source == "zhang2021":
        tables.append(beside_published(scores, "igdx", source))
    if source == "records":
        tables.append(against_records(scores))
    return tables


def problems_met(scores: Scores) -> list[str]:
    lines = [f"Failed: {a} on {p}, seed {seed}: {why}" for p, a, seed, why in scores.failures[:10]]
    if len(scores.failures) > 10:
        lines.append(f"...and {len(scores.failures) - 10} more failed runs.")
    if scores.n_missing:
        lines.append(f"{scores.n_missing} runs are still to be made.")
    return lines + [f"{ABSENT}: {why}" for why in dict.fromkeys(scores.refusals.values())]


def _mean_and_std(mean: float, std: float) -> str:
    return f"{mean:.3e}" if np.isnan(std) else f"{mean:.3e} ({std:.2e})"


def _cell(values: Floats) -> str:
    if not len(values):
        return ABSENT
    has_spread = len(values) > 1 and np.isfinite(values).all()
    return _mean_and_std(values.mean(), values.std(ddof=1) if has_spread else np.nan)


def _best(means: Floats) -> frozenset[tuple[int, int]]:
    """The cells with the lowest value of their row, counting the column of names."""
    lowest = np.fmin.reduce(means, axis=1, keepdims=True)
    return frozenset((int(i), int(j) + 1) for i, j in np.argwhere(means == lowest))


def comparison(scores: Scores, indicator: str, labels: list[str]) -> Display:
    title, sign = KINDS[indicator]
    samples = [[scores.values(indicator, p, a) for a in labels] for p in scores.problems]
    means = sign * np.array([[s.mean() if len(s) else np.nan for s in row] for row in samples])
    marks = [
        [
            rank_sum_mark(sign * row[0], sign * s) if j and len(s) and len(row[0]) else ""
            for j, s in enumerate(row)
        ]
        for row in samples
    ]
    rows = [
        [problem, *(f"{_cell(s)} {mark}".rstrip() for s, mark in zip(row, row_marks, strict=True))]
        for problem, row, row_marks in zip(scores.problems, samples, marks, strict=True)
    ]
    notes = []
    if len(labels) > 1:
        totals = [
            "/".join(str(column.count(m)) for m in "+~-") for column in zip(*marks, strict=True)
        ]
        rows.append(["+/~/-", "", *totals[1:]])
        notes.append(
            f"Marks: {labels[0]} is better (+), alike (~) or worse (-); rank-sum test at 0.05."
        )
        ran = ~np.isnan(means).all(axis=0)
        complete = ~np.isnan(means[:, ran]).any(axis=1)
        if complete.any() and ran.any():
            ranks = iter(friedman_ranks(means[complete][:, ran]))
            rows.append(["Friedman rank", *(f"{next(ranks):.2f}" if r else ABSENT for r in ran)])
            notes.append(
                f"Ranks are means over the {complete.sum()} problems that all columns have."
            )
    better = "lower" if sign > 0 else "higher"
    title += f": mean (std) over {len(scores.seeds)} seeds; {better} is better"
    return Display(title, ["problem", *labels], rows, notes, _best(means))


def _published(
    scores: Scores, source: str, indicator: str, problem: str, label: str, of: str = ""
) -> tuple[float, float] | None:
    """The published figure for a cell, if that ran under the published protocol."""
    settings = scores.settings(problem, label)
    name, n_var, _ = settings["problem"]
    size = get_problem(name).size if name.startswith("polygon/Polygon_") else 100 * n_var
    if (settings["size"], settings["budget"]) != (size, 5000 * n_var):
        return None
    return published(source, indicator, name, of or settings["algorithm"])


def beside_published(scores: Scores, indicator: str, source: str) -> Display:
    figures = {
        label: [_published(scores, source, indicator, p, label) for p in scores.problems]
        for label in scores.algorithms
    }
    columns, header = [[*scores.problems, "ours / published"]], ["problem"]
    for label, theirs in figures.items():
        if any(theirs):
            ours = [scores.values(indicator, p, label) for p in scores.problems]
            ratios = [o.mean() / t[0] for o, t in zip(ours, theirs, strict=True) if t and len(o)]
            ratios = [ratio for ratio in ratios if ratio > 0]
            columns.append(
                [*map(_cell, ours), f"{geometric_mean(ratios):.3f}" if ratios else ABSENT]
            )
            columns.append([*(_mean_and_std(*t) if t else ABSENT for t in theirs), ""])
            header += [label, "published"]
    where = (
        f"Table {PAPER_TABLES[indicator]} of Zhang et al. 2021"
        if source == "zhang2021"
        else "Li et al. 2023"
    )
    title = f"{KINDS[indicator][0]}: ours beside {where}"
    return Display(
        title, header, list(zip(*columns, strict=True)), ["The last row is a geometric mean."]
    )


def against_records(scores: Scores) -> Display:
    first = scores.algorithms[0]
    found = {p: _published(scores, "records", "igdx", p, first, "best") for p in scores.problems}
    records = {problem: figure[0] for problem, figure in found.items() if figure}
    samples = [
        [scores.values("igdx", p, a) / r for a in scores.algorithms] for p, r in records.items()
    ]
    ratios = np.array([[s.mean() if len(s) else np.nan for s in row] for row in samples], ndmin=2)
    suites = np.array([scores.settings(p, first)["problem"][0].split("/")[0] for p in records])
    names = [*records, *(f"{suite}, geometric mean" for suite in dict.fromkeys(suites))]
    means = [
        [geometric_mean(column) for column in ratios[suites == s].T] for s in dict.fromkeys(suites)
    ]
    table = np.vstack([ratios, *means])
    rows = [
        [
            name,
            *(ABSENT if np.isnan(r) else f"{r:.2f}" for r in row),
            f"{records[name]:.3e}" if name in records else "",
        ]
        for name, row in zip(names, table, strict=False)
    ]
    title = "Mean IGDX over the best published figure; below 1 beats the record"
    notes = [f"Scored on the {scores.layout['references']} reference sets."]
    return Display(
        title,
        ["problem", *scores.algorithms, "record"],
        rows,
        notes,
        _best(table) if rows else frozenset(),
    )


def beside_niching_records(scores: Scores, indicator: str) -> Display:
    def figures(problem: str) -> Iterator[float]:
        for label in scores.algorithms:
            values = scores.values(indicator, problem, label)
            yield values.mean() if len(values) else np.nan
        settings = scores.settings(problem, scores.algorithms[0])
        name = settings["problem"][0]
        for algorithm in NICHING_ALGORITHMS:
            figure = published("niching", indicator, name, algorithm)
            yield figure[0] if figure and settings["budget"] == get_problem(name).budget else np.nan

    table = np.array([list(figures(problem)) for problem in scores.problems])
    table = np.vstack([table, table.mean(axis=0)])
    rows = [
        [name, *(ABSENT if np.isnan(value) else f"{value:.3f}" for value in row)]
        for name, row in zip([*scores.problems, "mean"], table, strict=True)
    ]
    return Display(
        f"{KINDS[indicator][0]}: mean over {len(scores.seeds)} seeds; higher is better",
        ["problem", *scores.algorithms, *NICHING_ALGORITHMS],
        rows,
        ["The last three columns are published, for the official budgets."],
        _best(-table.round(3)),
    )
