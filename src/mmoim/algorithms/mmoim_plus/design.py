"""The constants of MMOIM+: one set for every problem. benchmarks/ablation.py varies them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Design:
    tolerance: float = 0.01
    """The default lag up to which a set is wanted."""
    pool_patience: float = 0.15
    """The pool accepts a lag as large as the front's own gain since this share of the run..."""
    final_patience: float = 0.5
    """...and so does the final choice, since this share."""
    neighbours: int = 8
    """A local optimum is not dominated by its nearest `neighbours` + D evaluated points..."""
    radius: float = 0.2
    """...nor by any within this distance; see `Front.wanted`."""
    prominence: float = 0.15
    """A local set is returned if its basin is at least this deep, as a share of its lag."""
    memory: int = 1000
    """How many of the latest evaluations can show that a point is no local optimum."""
    scout_share: float = 0.5
    scouting_ends: float = 0.7
    picks_starts: bool = True
    """Scouts start at the samples that are furthest from a better point."""
    pattern_moves: bool = True
    moves: tuple[str, ...] = ("line", "difference", "manifold", "step", "jump", "crossover")
    favours_sparse: bool = True
    adapts_moves: bool = True
    front_weight: float = 0.5
    """How much distance between objectives counts, beside distance between designs."""
    swap_passes: int = 3
