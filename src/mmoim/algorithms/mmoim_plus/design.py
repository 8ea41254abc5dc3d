"""The constants of MMOIM+: one set for every problem. benchmarks/ablation.py varies them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Design:
    tolerance: float = 0.01
    """The default lag up to which a set is wanted."""
    least_gain: float = 1e-3
    """A point that gains less than this share of what it gives up is not on the front."""
    ignores_tails: bool = True
    """A long stretch of the front that gains next to nothing does not count as its extent."""
    ignores_free: bool = True
    """Variables that hardly matter are left out of distances."""
    pool_band: tuple[float, float] = (0.03, 0.05)
    """The least and most lag that the pool admits, whatever the front has lately gained."""

    scout_share: float = 0.65
    """Of each generation, once the pool outlines some sets..."""
    early_scout_share: float = 0.75
    """...and before that, or while the front is one point."""
    scouting_ends: float = 0.7
    """After this share of the budget, no new descent starts..."""
    point_scouting_ends: float = 0.9
    """...and the same where the front is one point."""
    samples_near_sets: bool = True
    picks_starts: bool = True
    """Descents start at the samples that are furthest from a better point."""
    greedy_starts: float = 0.5
    """How often good samples are preferred too."""
    laggard_starts: float = 0.2
    """Of the descents, those that start at a lagging member of the pool instead."""
    homing: float = 0.3
    """A descent that has cut its distance to a better known design to this share is given up."""
    idle_laps: int = 3
    """After more laps along the axes without progress, a descent turns to Gaussian steps."""
    leaps: bool = True
    """A descent tries the bottom of a quadratic that fits its latest lags."""

    probe_share: float = 0.15
    """The most of a generation that looks for hills."""
    prominence: float = 0.15
    """A hill, or the basin of a local set, must be at least this high, as a share of the lag."""
    witnesses: int = 1000
    """How many of the latest evaluations can show that a newcomer is no local optimum."""
    early_gap: float = 2.0
    """How far apart members must be at first, as a share of the front per member."""

    moves: tuple[float, ...] = (1, 1, 1, 1)
    """The first weight of each `kernels.breeding.Move`."""
    adapts_moves: bool = True
    manifold_share: float = 0.3
    """Of the clones of a full pool, those that sample the learnt manifold..."""
    polishing_share: float = 0.8
    """...and the same at the end of a run whose front stands still."""
    swap_share: float = 0.15
    """Per clone, the members that are sent with two like discrete variables exchanged."""
    favours_sparse: bool = True
    curiosity: float = 10.0
    """How much more often a member that opened new ground is cloned."""
    front_share: float = 0.6
    """The most clones of front points that the pool lacks, per clone of the other parents."""
    n_infeasible: int = 40
    """How many infeasible points that are ahead of the front stay as parents."""

    steered_share: float = 0.75
    """Of the points that would break an inequality by its local model, those that are moved."""
    corrections: int = 4
    """How often a point that missed an equality is moved and evaluated again."""

    front_weight: float = 0.15
    """In the final choice, how much an even front counts beside even sets."""
    fringe_gain: float = 0.4
    """There, a point counts less if a neighbour's mean gain, times this, covers its every loss."""
    swaps_medoids: bool = True
