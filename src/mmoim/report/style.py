"""The look that all figures and pages share."""

import functools
import io
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from mmoim.common.arrays import Floats
from mmoim.report.display import printable

# Okabe and Ito's colour-blind-safe palette, with Tol's wine in place of its faint yellow.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#882255", "#000000")
MARKERS = ("o", "s", "^", "D", "v")
STRAY = "#8A8A8A"
REFERENCE = "#DDDDDD"
_DASHES = ("solid", "dashed", "dotted", "dashdot")
_MORE_COLOURS, _BRIGHTNESS, _BRIGHTEST = 40, np.array([0.3, 0.59, 0.11]), 0.72


class NotebookFigure(Figure):
    """Shows itself in a notebook without pyplot, whose global state a library should not touch."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()


def colour(number: int) -> str:
    if number > len(PALETTE):
        return _more_colours()[(number - 1 - len(PALETTE)) % _MORE_COLOURS]
    return PALETTE[number - 1] if number else STRAY


@functools.cache
def _more_colours() -> list[str]:
    """Each as unlike all before it as can be, and dark enough to show on white."""
    levels = np.linspace(0, 1, 7)
    choices = np.stack(np.meshgrid(levels, levels, levels), axis=3).reshape(-1, 3)
    choices = choices[choices @ _BRIGHTNESS < _BRIGHTEST]
    taken = [to_rgb(name) for name in (*PALETTE, STRAY)]
    for _ in range(_MORE_COLOURS):
        gaps = ((choices[:, np.newaxis] - taken) ** 2 @ np.sqrt(_BRIGHTNESS)).min(axis=1)
        taken.append(tuple(choices[gaps.argmax()]))
    return [to_hex(rgb) for rgb in taken[-_MORE_COLOURS:]]


def marker(number: int) -> str:
    """Past the colour-blind-safe colours, the shape changes too."""
    return MARKERS[(number - 1) // len(PALETTE) % len(MARKERS)] if number else "x"


def dashes(number: int) -> Any:
    """The same for lines."""
    return _DASHES[max(number - 1, 0) // len(PALETTE) % len(_DASHES)]


def literal(text: str) -> str:
    """A user's text, which Matplotlib is not to read as mathematics."""
    return printable(text).replace("$", r"\$")


def new_axes(figure: Any, place: tuple[Any, ...], names: list[str]) -> Any:
    """Labelled axes: flat for two names, 3-D for three."""
    axes = figure.add_subplot(*place, projection="3d" if len(names) == 3 else None)
    axes.set(**{f"{axis}label": literal(name) for axis, name in zip("xyz", names, strict=False)})
    if len(names) == 3:
        axes.set_box_aspect(None, zoom=0.82)
        axes.view_init(20, -55)
        axes.computed_zorder = False
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.set_pane_color("white")
        axes.locator_params(nbins=4)
    return axes


def scatter(axes: Any, points: Floats, **style: Any) -> Any:
    if points.shape[1] == 1:
        points = np.column_stack([points, np.zeros(len(points))])
    extra = {"depthshade": False} if points.shape[1] == 3 else {}
    return axes.scatter(*points.T, **{"linewidths": 0, **extra, **style})


def finish(figure: Figure) -> Figure:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9)
    return figure


def save(figure: Figure, path: str | PathLike[str], dpi: int = 200) -> Path:
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(target, dpi=dpi)
    return target
