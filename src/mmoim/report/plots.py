"""Figures of a result, coloured by set."""

import contextlib
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from mmoim.analysis.findings import Findings
from mmoim.analysis.survey import survey_of
from mmoim.benchmarks import Benchmark
from mmoim.common.arrays import Floats, extent, thinned
from mmoim.common.validation import look_up
from mmoim.problem.variables import Conditional, Integer, Listed, Ordered, Variable, is_text
from mmoim.report.curve import progress_curve
from mmoim.report.display import short
from mmoim.report.item_plots import draw_items, width_of
from mmoim.report.style import (
    REFERENCE,
    STRAY,
    NotebookFigure,
    colour,
    dashes,
    finish,
    literal,
    marker,
    new_axes,
    save,
    scatter,
)
from mmoim.report.summary import free_note, headline, standing, telling_variables

_BARS = "± 2 standard errors"
_MOST_PARALLEL_AXES, _MOST_WHOLES = 12, 2
_MOST_LEGEND_SETS, _MOST_TICKS = 30, 12
_FEW_SETS, _MOST_NUMBERED, _MOST_STRIP_TICKS = 7, 60, 15


@dataclass(frozen=True)
class _View:
    """Some columns of decision or objective space."""

    title: str
    names: list[str]
    points: Floats
    reference: Floats | None
    variables: list[Variable | None]


def plot_result(findings: Findings, kind: str, path: str | PathLike[str] | None) -> Figure:
    kind = look_up("kind of plot", kind, ("sets", "parallel", "convergence"))
    if not len(findings.X):
        raise ValueError("this result has no solutions to plot")
    figure = finish(
        _convergence(findings) if kind == "convergence" else _sets(findings, kind == "parallel")
    )
    if path is not None:
        save(figure, path)
    return figure


def _drawn(findings: Findings) -> Floats:
    """X, with each ordered value at its place in the list, and NaN for a value that is absent."""
    X = findings.X.copy()
    for column, variable in zip(X.T, findings.problem.space.variables.values(), strict=True):
        if isinstance(variable, Ordered):
            column[:] = variable.level(column)
        elif isinstance(variable, Conditional):
            column[column <= variable.low] = np.nan
    return X


def _views(findings: Findings) -> tuple[_View, _View]:
    problem, space = findings.problem, findings.problem.space
    true_set = true_front = None
    if isinstance(problem, Benchmark) and not space.combinatorial:
        with contextlib.suppress(ValueError):  # some references are too large to build
            true_set, true_front = problem.pareto_set(), problem.pareto_front()
    telling = [j for j in telling_variables(findings) if not space.is_combinatorial[j]]
    shown, is_own = sorted(telling[:_MOST_PARALLEL_AXES]), ~space.is_combinatorial
    part = f" ({len(shown)} of {is_own.sum()} variables)" * (
        len(shown) < int(is_own[space.free].sum())
    )
    names = [space.names[j] for j in shown]
    reference = None if true_set is None else true_set[:, shown]
    objectives = [
        f"{name} (max)" if way == "max" else name for name, way in problem.objectives.items()
    ]
    return (
        _View(
            f"Decision space{part}",
            names,
            _drawn(findings)[:, shown],
            reference,
            [space.variables[n] for n in names],
        ),
        _View("Objective space", objectives, findings.F, true_front, [None] * len(objectives)),
    )


def _sets(findings: Findings, parallel: bool) -> Figure:
    views = _views(findings)
    wholes = list(findings.problem.space.combinatorial)[:_MOST_WHOLES]
    widths = [width_of(findings, name) for name in wholes]
    widths += [max(4.8, 0.75 * len(view.names)) for view in views if view.names]
    # On the front, equivalent sets lie on top of each other.
    has_strips = _is_numbered(findings) and not survey_of(findings).front.is_point
    widths += [3.0] * has_strips
    entries = [
        (s.number, f"set {s.number}" + f", {standing(findings, s)}".removesuffix(", global"))
        for s in findings.sets
    ]
    entries = entries[:_MOST_LEGEND_SETS] + [(0, "stray")] * bool((findings.labels == 0).any())
    has_lines = parallel or max(len(view.names) for view in views) > 3
    handles = [
        Line2D([], [], linestyle=dashes(n) * has_lines, marker=marker(n), color=colour(n))
        for n, _ in entries
    ]
    words = [text for _, text in entries]
    if views[0].reference is not None and len(views[0].names) > 1:
        handles, words = (
            [*handles, Line2D([], [], color=REFERENCE, linewidth=7)],
            [*words, "true sets"],
        )
    legend_columns = 1 + len(words) // 17
    figure = NotebookFigure(figsize=(sum(widths) + 1.3 * legend_columns, 4.8), layout="constrained")
    grid = figure.add_gridspec(1, len(widths), width_ratios=widths, wspace=0.06)
    cells = (grid[place] for place in range(len(widths)))
    for whole in wholes:
        draw_items(figure.add_subplot(next(cells)), findings, whole)
    for place, view in enumerate(views):
        if not view.names:
            continue
        cell = next(cells)
        if place and findings.problem.n_obj == 1 and findings.problem.noisy:
            _values_with_errors(figure.add_subplot(cell), view.names[0], findings)
            continue
        if place and findings.problem.n_obj == 1 and findings.n_evals:
            axes = _progress(figure.add_subplot(cell), findings)
            axes.set_title("The best value so far", fontsize=11)
            continue
        if len(view.names) > 3 or (parallel and len(view.names) > 1):
            axes = figure.add_subplot(cell)
            _parallel(axes, view, findings)
        else:
            axes = _scatter(figure, cell, view, findings)
        axes.set_title(view.title, fontsize=11)
        if place and findings.problem.noisy and len(view.names) == 2 and not parallel:
            bars = {"fmt": "none", "ecolor": STRAY, "elinewidth": 0.6, "zorder": 0}
            axes.errorbar(*findings.F.T, *2 * findings.F_error.T[::-1], **bars)
            axes.set_title(f"{view.title}, {_BARS}", fontsize=11)
    if has_strips:
        _strips(figure.add_subplot(next(cells)), views[1].names[0], findings)
    for note in free_note(findings):
        figure.supxlabel(literal(note), fontsize=9)
    figure.legend(
        handles, words, loc="outside right center", ncols=legend_columns, frameon=False, fontsize=9
    )
    name = findings.problem.name
    figure.suptitle(
        literal(f"{name}: {headline(findings)}" if name else headline(findings)), fontsize=12
    )
    return figure


def _values_with_errors(axes: Any, objective: str, findings: Findings) -> None:
    for s in findings.sets:
        value, error = findings.F[s.typical, 0], findings.F_error[s.typical, 0]
        axes.errorbar(s.number, value, 2 * error, marker=marker(s.number), color=colour(s.number))
    axes.set(xlabel="set", ylabel=literal(objective), xlim=(0.5, len(findings.sets) + 0.5))
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    axes.set_title(f"The value of each set, {_BARS}", fontsize=11)


def _is_numbered(findings: Findings) -> bool:
    """Whether there are too many sets to tell by colour, but not too many to number."""
    return _FEW_SETS < len(findings.sets) <= _MOST_NUMBERED


def _strips(axes: Any, objective: str, findings: Findings) -> None:
    for s in findings.sets:
        heights = np.full(len(s), s.number)
        axes.scatter(s.F[:, 0], heights, color=colour(s.number), marker=marker(s.number), s=10)
    axes.set(xlabel=literal(objective), ylabel="set", ylim=(len(findings.sets) + 1, 0))
    axes.set_yticks(range(1, len(findings.sets) + 1, len(findings.sets) // _MOST_STRIP_TICKS + 1))
    axes.set_title("What each set offers", fontsize=11)


def _number(axes: Any, place: Any, number: int) -> None:
    if not np.isfinite(place).all():
        return
    halo = [withStroke(linewidth=2.5, foreground="white")]
    axes.text(*place, f" {number}", fontsize=9, va="bottom", path_effects=halo, zorder=9)


def _scatter(figure: Figure, place: Any, view: _View, findings: Findings) -> Any:
    points, reference, names, variables = view.points, view.reference, view.names, view.variables
    if len(names) == findings.problem.n_obj == 1 and variables[0] is not None:
        points, reference = np.column_stack([points, findings.F]), None
        names, variables = [*names, *findings.problem.objectives], [*variables, None]
    elif len(names) == 1:  # a line of points says more against the set numbers
        points, reference = np.column_stack([points, findings.labels]), None
        names, variables = [*names, "set"], [*variables, Integer(0, len(findings.sets))]
    in_3d = len(names) == 3
    is_log = [variable is not None and variable.log for variable in variables]
    if in_3d:  # 3-D axes have no log scale
        points = np.log10(points, out=points.copy(), where=is_log)
        names = [f"log10 {name}" if log else name for name, log in zip(names, is_log, strict=True)]
    axes = new_axes(figure, (place,), names)
    if in_3d and view.variables[0] is None:
        axes.view_init(20, 40)
    if (
        names[1:] == list(findings.problem.objectives)
        and not isinstance(variables[0], Listed)
        and findings.n_evals
    ):
        _scatter_evaluations(axes, names[0], findings)
    if reference is not None:
        scatter(
            axes,
            reference[:: len(reference) // 5000 + 1],
            color=REFERENCE,
            s=60 + 140 * (len(points) <= _MOST_NUMBERED),
        )
    size = 50 if len(points) <= _MOST_NUMBERED else 16 if len(points) <= 1000 else 5
    for number in np.unique(findings.labels).tolist():
        width = 0 if number else 0.8
        scatter(
            axes,
            points[findings.labels == number],
            color=colour(number),
            marker=marker(number),
            s=size,
            linewidths=width,
        )
    for s in findings.sets if _is_numbered(findings) and variables[0] is not None else ():
        _number(axes, points[s.typical], s.number)
    for letter, variable, log, column in zip("xyz", variables, is_log, points.T, strict=False):
        axis = getattr(axes, f"{letter}axis")
        if isinstance(variable, Listed):
            used = np.unique(column).astype(int)
            used = used if is_text(variable) else thinned(used, _MOST_TICKS)
            axis.set_ticks(used, [literal(str(variable.choices[place])) for place in used])
        elif log and not in_3d:
            axes.set(**{f"{letter}scale": "log"})
        elif isinstance(variable, Integer) and not log:
            axis.get_major_locator().set_params(integer=True)
        elif (
            variable is not None
            and variables[-1] is not None
            and not log
            and np.ptp(column) < 0.1 * (variable.high - variable.low)
        ):
            # Zooming in on a flat set would show only its noise.
            middle, half = column.mean(), 0.1 * (variable.high - variable.low)
            axes.set(**{f"{letter}lim": (middle - half, middle + half)})
    return axes


def _scatter_evaluations(axes: Any, variable: str, findings: Findings) -> None:
    """With one variable that matters, they show the function itself."""
    evaluations, column = findings.evaluations, findings.problem.space.names.index(variable)
    points = np.column_stack([evaluations.X[:, column], evaluations.F])
    scatter(axes, thinned(points, 5000), color=REFERENCE, s=6)


def _ends(variable: Variable | None, column: Floats) -> tuple[float, float]:
    if isinstance(variable, Listed):
        return 0, len(variable.choices) - 1
    return (variable.low, variable.high) if variable else (column.min(), column.max())


def _parallel(axes: Any, view: _View, findings: Findings) -> None:
    """One line per solution. A variable's axis spans its bounds; an objective's, its values."""
    pairs = zip(view.variables, view.points.T, strict=True)
    ends = np.array([_ends(variable, column) for variable, column in pairs], dtype=float).T
    is_log = [variable is not None and variable.log for variable in view.variables]
    warped, limits = (np.log(A, out=A.copy(), where=is_log) for A in (view.points, ends))
    heights = (warped - limits[0]) / extent(limits)
    places = np.arange(len(view.names))
    order = np.random.default_rng(0).permutation(len(heights))[:2000]  # no set hides the others
    lines = np.stack(np.broadcast_arrays(places, heights[order]), axis=2)
    numbers = findings.labels[order].tolist()
    looks: dict[str, Any] = {
        "colors": list(map(colour, numbers)),
        "linestyles": list(map(dashes, numbers)),
    }
    if view.reference is not None:
        true = (view.reference[:: len(view.reference) // 1000 + 1] - limits[0]) / extent(limits)
        behind = np.stack(np.broadcast_arrays(places, true), axis=2)
        axes.add_collection(LineCollection(list(behind), colors=REFERENCE, linewidths=4))
    width, opacity = (1.8, 0.9) if len(lines) <= _MOST_LEGEND_SETS else (0.8, 0.5)
    axes.add_collection(LineCollection(list(lines), linewidths=width, alpha=opacity, **looks))
    for s in findings.sets if _is_numbered(findings) and view.variables[0] is not None else ():
        across = places[-1] * s.number / (len(findings.sets) + 1)  # each at a place of its own
        _number(axes, (across, np.interp(across, places, heights[s.typical])), s.number)
    axes.vlines(places, 0, 1, color="#444444", linewidth=0.8)
    for j, variable in enumerate(view.variables):
        if isinstance(variable, Listed) and len(variable.choices) <= _MOST_TICKS:
            for code, choice in enumerate(variable.choices):
                box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
                axes.text(
                    j,
                    code / max(len(variable.choices) - 1, 1),
                    literal(str(choice)),
                    ha="center",
                    va="center",
                    fontsize=8,
                    bbox=box,
                )
        else:
            low, high = (
                literal(short(variable.choices[int(end)] if isinstance(variable, Listed) else end))
                for end in ends[:, j]
            )
            axes.text(j, -0.015, low, ha="center", va="top", fontsize=8)
            axes.text(j, 1.015, high, ha="center", va="bottom", fontsize=8)
    is_crowded = max(map(len, view.names)) > 7
    axes.set_xticks(
        places,
        list(map(literal, view.names)),
        rotation=35 * is_crowded,
        ha="right" if is_crowded else "center",
    )
    axes.set(xlim=(-0.4, places[-1] + 0.4), ylim=(-0.07, 1.07), yticks=[])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _convergence(findings: Findings) -> Figure:
    figure = NotebookFigure(figsize=(6.4, 4.2), layout="constrained")
    axes = _progress(figure.add_subplot(), findings)
    title = f"{findings.problem.name}: {'predicted ' * findings.is_predicted}convergence"
    axes.set_title(literal(title.removeprefix(": ")), fontsize=12)
    return figure


def _progress(axes: Any, findings: Findings) -> Any:
    curve = progress_curve(findings)
    style = "steps-post" if curve.is_stepped else "default"
    axes.plot(curve.evaluations, curve.values, color=colour(1), linewidth=2, drawstyle=style)
    axes.set(xscale="log", xlabel="evaluations", ylabel=literal(curve.label))
    axes.set_yscale("log" if curve.is_log else "linear")
    axes.grid(alpha=0.3)
    return axes
