"""The constants of MMOIM+: one set for every problem. benchmarks/ablation.py varies them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Design:
    tolerance: float = 0.01
    """The default lag up to which a set is wanted."""
    least_gain: float = 1e-3
    """A point that gains less than this share of what it gives up is not on the front."""
    pool_patience: float = 0.15
    """The pool accepts a lag as large as the front's own gain since this share of the run..."""
    final_patience: float = 0.5
    """...and so does the final choice, since this share."""

    scout_share: float = 0.5
    """Of each generation, while the front has an extent..."""
    point_scout_share: float = 0.7
    """...and while it is one point."""
    scouting_ends: float = 0.7
    """After this share of the budget, no new descent starts."""
    sample_share: float = 0.2
    """Of the scouts' points, the random ones from which descents start."""
    near_samples: float = 0.5
    """Of those, the ones around known sets rather than anywhere."""
    picks_starts: bool = True
    """Descents start at the samples that are furthest from a better point."""
    homing: float = 0.2
    """A descent that has cut its distance to a better known design to this share is given up."""
    idle_laps: int = 3
    """After more laps along the axes without progress, a descent turns to Gaussian steps."""

    probe_share: float = 0.15
    """The most of a generation that looks for hills."""
    prominence: float = 0.15
    """A hill, or the basin of a local set, must be at least this high, as a share of the lag."""
    witnesses: int = 500
    """How many of the latest evaluations can show that a newcomer is no local optimum."""

    moves: tuple[float, ...] = (1, 1, 1, 2, 1, 1)
    """The first weights of the moves in `kernels.breeding.Move`, but for the manifold."""
    adapts_moves: bool = True
    manifold_share: float = 0.4
    """Of the clones, those that sample the learnt manifold..."""
    final_manifold_share: float = 0.8
    """...and the same once scouting has ended and the front stands still."""
    favours_sparse: bool = True
    curiosity: float = 10.0
    """How much more often a member that opened new ground is cloned."""
    laggard_weight: float = 1
    """How often a point outside the tolerance is cloned, beside one within it."""
    n_infeasible: int = 40
    """How many infeasible points that are ahead of the front stay as parents."""

    steered_share: float = 0.75
    """Of the points that would break an inequality by its local model, those that are moved."""
    corrections: int = 4
    """How often a point that missed an equality is moved and evaluated again."""

    front_weight: float = 0.3
    """In the final choice, how much an even front counts beside even sets."""
    swap_passes: int = 2

    gens: float = 40
    pool_weight: float = 0.5
    candidates: int = 12
    floor: float = 0.0
    front_capacity: int = 400
    own: float = 0.5
    jitter: float = 0.8
    first_step: float = 0.7
    settle: float = 0.2
    a: float = 0
    b: float = 0
    widest: float = 30
    crowd: float = 100
    jump: float = 3.0
    leads: bool = True
    qp: float = 1
    qf: float = .5
    free: int = 0
    trust: bool = False
    gap: float = 2
    gapn: int = 30
    ramp: float = 2
    arrive: float = 0.005
    company: float = 1
    base: float = .1
    minsp: float = 1
    gapend: float = 0.7
    most: int = 16
