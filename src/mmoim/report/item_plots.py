"""A picture of orders or subsets: one row for each design."""

from typing import Any

import numpy as np

from mmoim.analysis.findings import Findings
from mmoim.common.arrays import Bools, Ints, thinned
from mmoim.problem.combinatorial import Permutation
from mmoim.report.display import short
from mmoim.report.style import colour, literal

_MOST_ROWS, _MOST_NAMED, _LONGEST_NAME = 20, 40, 16
_INCHES_PER_LETTER, _WIDEST = 0.075, 14.0


def _names(findings: Findings, name: str) -> list[str]:
    texts = map(str, findings.problem.space.combinatorial[name].items)
    return [literal(t if len(t) <= _LONGEST_NAME else f"{t[: _LONGEST_NAME - 1]}…") for t in texts]


def width_of(findings: Findings, name: str) -> float:
    names = _names(findings, name)
    is_order = isinstance(findings.problem.space.combinatorial[name], Permutation)
    letters = (max(map(len, names)) if is_order else 1) + 1.5
    return float(np.clip(1.5 + _INCHES_PER_LETTER * letters * len(names), 4.8, _WIDEST))


def _shown(findings: Findings) -> Ints:
    """Along the front or, for one objective, from each set in turn."""
    if findings.problem.n_obj != 1:
        return thinned(np.lexsort((findings.labels, *findings.F.T[::-1])), _MOST_ROWS)
    turns = [(turn, s.number, row) for s in findings.sets for turn, row in enumerate(s.rows)]
    return np.array([row for *_, row in sorted(sorted(turns)[:_MOST_ROWS], key=lambda t: t[1])])


def _are_unlike_the_first(orders: Ints, is_tour: bool) -> Bools:
    """In a tour, the items from which a leg leads on that the first lacks."""
    if not is_tour:
        return np.asarray(orders != orders[0])
    places, n = orders[0].argsort()[orders], orders.shape[1]
    return np.asarray(~np.isin((np.roll(places, -1, axis=1) - places) % n, (1, n - 1)))


def draw_items(axes: Any, findings: Findings, name: str) -> None:
    space, rows, names = findings.problem.space, _shown(findings), _names(findings, name)
    variable, codes = space.combinatorial[name], findings.X[rows, space.slices[name]].astype(int)
    colours, is_named = list(map(colour, findings.labels[rows].tolist())), len(names) <= _MOST_NAMED
    is_tour = isinstance(variable, Permutation) and variable.tour
    if isinstance(variable, Permutation):
        is_marked = _are_unlike_the_first(codes, is_tour)
        meaning = "with the legs that the first lacks" if is_tour else "shaded if unlike the first"
        for (i, j), item in np.ndenumerate(codes):
            axes.text(j, i, names[item], ha="center", va="center", fontsize=8 if is_named else 5)
        axes.set(xticks=[], xlabel="first to last")
    else:
        is_marked, meaning = codes > 0, "shaded if chosen"
        is_long = max(map(len, names)) > 2
        axes.set_xticks(
            range(len(names)), names, rotation=90 * is_long, fontsize=8 if is_named else 5
        )
    for i, own in enumerate(is_marked):
        width, height, left = (0.44, 0.25, 0.28) if is_tour else (0.9, 0.85, -0.45)
        axes.barh(i, width, height, np.flatnonzero(own) + left, color=colours[i], alpha=0.45)
    labels = [f"set {findings.labels[row]}" for row in rows]
    if findings.problem.n_obj != 1:
        labels = [f"{', '.join(map(short, findings.F[row, :3].tolist()))}" for row in rows]
        axes.set_ylabel(literal(", ".join(list(findings.problem.objectives)[:3])))
    axes.set_yticks(range(len(rows)), labels, fontsize=8)
    axes.set(xlim=(-0.6, len(names) - 0.2), ylim=(max(len(rows), _MOST_ROWS // 2) - 0.4, -0.6))
    axes.tick_params(length=0)
    part = f" ({len(rows)} of {len(findings.X):,} designs)" * (len(rows) < len(findings.X))
    axes.set_title(literal(f"{name}{part}, {meaning}"), fontsize=11)
