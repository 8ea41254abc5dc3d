"""The figure of how designs bear errors."""

from os import PathLike

import numpy as np
from matplotlib.figure import Figure

from mmoim.common.arrays import Floats
from mmoim.report.style import PALETTE, NotebookFigure, finish, literal, save

_MOST_OBJECTIVES, _PERCENTS = 4, (2.5, 25, 50, 75, 97.5)


def plot_spreads(
    names: list[str],
    shares: Floats | None,
    objectives: list[str],
    F: Floats,
    path: str | PathLike[str] | None,
) -> Figure:
    """`shares` has a row for each design: the share that passes, and its interval."""
    objectives, places = objectives[:_MOST_OBJECTIVES], np.arange(len(names))
    n_panels = len(objectives) + (shares is not None)
    figure = NotebookFigure(
        figsize=(1 + 3 * n_panels, 1.4 + 0.4 * len(names)), layout="constrained"
    )
    panels = list(
        figure.subplots(1, n_panels, sharey=True, squeeze=False, gridspec_kw={"wspace": 0.08})[0]
    )
    if shares is not None:
        passing, low, high = 100 * shares.T
        panels[0].barh(places, passing, 0.5, xerr=[passing - low, high - passing], color=PALETTE[2])
        panels[0].set(xlim=(0, 100), xlabel="builds that pass, %")
    for axes, name, values in zip(
        panels[-len(objectives) :], objectives, F.transpose(2, 0, 1), strict=False
    ):
        known = [own[np.isfinite(own)] for own in values]
        ends = np.array([np.percentile(own if len(own) else np.nan, _PERCENTS) for own in known]).T
        axes.hlines(places, ends[0], ends[4], color=PALETTE[0], linewidth=1.2)
        axes.hlines(places, ends[1], ends[3], color=PALETTE[0], linewidth=7)
        axes.scatter(ends[2], places, marker="|", s=200, color="black", zorder=3)
        axes.set(xlabel=literal(name))
        axes.locator_params(axis="x", nbins=4)
    panels[0].set(yticks=places, yticklabels=names, ylim=(len(names) - 0.5, -0.5))
    figure.suptitle("Builds with errors: the median, the middle half and 95%", fontsize=11)
    if path is not None:
        save(finish(figure), path)
    return finish(figure)
