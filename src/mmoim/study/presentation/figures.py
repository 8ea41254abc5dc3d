"""A study's figures: bars, boxes, and each algorithm's solutions on the true sets."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mmoim.benchmarks import get_problem
from mmoim.report.style import REFERENCE, colour, finish, literal, new_axes, scatter
from mmoim.study.presentation.tables import groups
from mmoim.study.scores import Scores, split_by_kind


def all_figures(scores: Scores) -> Iterator[tuple[str, str, Figure]]:
    """The stem of each figure's file name, its caption, and the figure."""
    scores, peaks = split_by_kind(scores)
    for prefix, labels in groups(scores).items():
        if peaks.problems:
            figure = _bars(peaks, labels, "peak_ratio")
            yield f"{prefix}peak-ratio-bars", "Mean peak ratio; higher is better", figure
        if not scores.problems:
            continue
        yield f"{prefix}psp-bars", "Mean PSP; higher is better", _bars(scores, labels, "psp")
        yield (
            f"{prefix}hypervolume-boxes",
            "Hypervolume over the seeds; higher is better",
            _boxes(scores, labels),
        )
        for problem in (p for p in scores.layout["pictures"] if p in scores.problems):
            stem = "".join(c if c.isalnum() else "_" for c in problem)
            caption = f"{problem}: the run of median IGDX, on the true Pareto sets in grey"
            yield f"{prefix}solutions-{stem}", caption, _solutions(scores, problem, labels)


def _legend(figure: Figure, labels: list[str]) -> None:
    handles = [Patch(color=colour(j + 1)) for j in range(len(labels))]
    figure.legend(
        handles,
        list(map(literal, labels)),
        loc="outside upper center",
        ncols=min(len(labels), 7),
        frameon=False,
    )


def _bars(scores: Scores, labels: list[str], indicator: str) -> Figure:
    n, width = len(scores.problems), 0.8 / len(labels)
    figure = Figure(
        figsize=(min(max(9, 0.08 * n * (len(labels) + 2)), 30), 4.5), layout="constrained"
    )
    axes = figure.add_subplot()
    for j, label in enumerate(labels):
        samples = [scores.values(indicator, problem, label) for problem in scores.problems]
        means = [s.mean() if len(s) and 0 < s.mean() < np.inf else np.nan for s in samples]
        axes.bar(np.arange(n) - 0.4 + (j + 0.5) * width, means, width, color=colour(j + 1))
        if indicator == "psp" and not np.isnan(means).all():
            axes.set_yscale("log")
    axes.set_xticks(range(n), list(map(literal, scores.problems)), rotation=45, ha="right")
    axes.set(ylabel="mean PSP" if indicator == "psp" else "mean peak ratio", xlim=(-0.6, n - 0.4))
    _legend(figure, labels)
    return finish(figure)


def _boxes(scores: Scores, labels: list[str]) -> Figure:
    columns = min(len(scores.problems), 6)
    rows = math.ceil(len(scores.problems) / columns)
    figure = Figure(figsize=(max(2.2 * columns, 9), 2 * rows + 0.8), layout="constrained")
    for i, problem in enumerate(scores.problems, 1):
        axes = figure.add_subplot(rows, columns, i)
        samples = [scores.values("hypervolume", problem, label) for label in labels]
        style = {"medianprops": {"color": "black"}, "flierprops": {"markersize": 2}}
        boxes = axes.boxplot(samples, patch_artist=True, widths=0.7, **style)["boxes"]  # type: ignore[arg-type]
        for j, box in enumerate(boxes):
            box.set(facecolor=colour(j + 1), linewidth=0.5)
        axes.set_title(literal(problem), fontsize=10)
        axes.set_xticks([])
        axes.ticklabel_format(axis="y", useOffset=False)
    figure.supylabel("hypervolume")
    _legend(figure, labels)
    return finish(figure)


def _solutions(scores: Scores, problem: str, labels: list[str]) -> Figure:
    name, n_var, n_obj = scores.settings(problem, labels[0])["problem"]
    try:
        true_set = get_problem(name, n_var=n_var, n_obj=n_obj).pareto_set()
    except ValueError:  # a user's own benchmark, of which the directory knows only the name
        true_set = np.empty((0, n_var))
    names = [f"x{j + 1}" for j in range(min(n_var, 3))]
    columns = min(len(labels), 4)
    rows = math.ceil(len(labels) / columns)
    figure = Figure(figsize=(3.6 * columns, 3.4 * rows), layout="constrained")
    for j, label in enumerate(labels):
        axes = new_axes(figure, (rows, columns, j + 1), names)
        scatter(axes, true_set[:, :3], color=REFERENCE, s=22)
        runs = scores.runs(problem, label)
        title = label
        if runs:
            seed = sorted(runs, key=lambda seed: runs[seed]["igdx"])[len(runs) // 2]
            scatter(axes, scores.solutions(problem, label, seed)[0][:, :3], color=colour(1), s=6)
            title += f": IGDX {runs[seed]['igdx']:.3g}"
        axes.set_title(literal(title), fontsize=10)
    return finish(figure)
