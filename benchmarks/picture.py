"""The picture of a run in docs/mmoim-plus.md."""

from matplotlib.figure import Figure
from stored import ROOT

import mmoim
from mmoim.report.style import STRAY, colour, finish, save

STAGES = {
    1000: "Descents find the first sets",
    5000: "Each is traced and outlined",
    10_000: "They are filled, and the search goes on",
}


def picture():
    """three stages of a run on SYM_PART_rotated"""
    results = {}

    def keep(run):
        for end in STAGES:
            if end not in results and run.n_evals >= end:
                results[end] = run.result()

    mmoim.minimize("SYM_PART_rotated", seed=1, callback=keep, progress=False)
    figure, start = Figure(figsize=(12, 4.5), layout="constrained"), 0
    for axes, (end, title) in zip(figure.subplots(1, 3), STAGES.items(), strict=True):
        result = results[end]
        axes.scatter(*result.evaluations.X[start:].T, s=3, c=STRAY, lw=0, label="evaluated")
        axes.scatter(*result.X.T, s=7, c=colour(1), lw=0, label="the result so far")
        axes.set_title(f"{title}\nevaluations {start + 1:,} to {result.n_evals:,}", fontsize=11)
        axes.set(xlim=(-20, 20), ylim=(-20, 20), xlabel="x1", ylabel="x2", aspect=1)
        start = result.n_evals
    handles = axes.get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=2, frameon=False, markerscale=2.5)
    save(finish(figure), ROOT / "docs" / "images" / "mmoim-plus.png", dpi=90)
    return {}


PARTS = (picture,)
