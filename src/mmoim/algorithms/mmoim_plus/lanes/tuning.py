"""The values by which the search is tuned. The scorecard is what judges a change to them."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmoim.kernels.lanes.state import record_type

BATCH = 8
"""Every round is a multiple of this, to fill a pool of workers."""


@dataclass(frozen=True)
class Tuning:
    # Rounds
    workers: int = 32
    """Rounds are multiples of this, so that a usual cluster is kept busy."""
    wide_budget: int = 5000
    """With less, rounds are multiples of 8: later starts must learn from earlier ends."""
    width: float = 0.5
    """Times the root of the budget. Rounds then grow as fast in number as in size."""
    widest: int = 192
    """Beyond this our own time per point falls no further, and too many descents end unfinished."""
    lookahead: int = 12
    """Starts are chosen for so many rounds at once, which spreads the cost of choosing."""

    # Sharing the budget
    independent: float = 0.22
    """Uniform starts get at least this share, since only they show whether optima are missing."""
    rugged: float = 1.0
    """The weight of the evolution strategies, where all smooth descents end in lesser minima."""
    delay: float = 20
    """They come in fully once the run has spent so many times the cost of one."""
    favoured: float = 3
    """The factor for screened starts and hops, which find most of a rugged function's optima."""
    system: float = 0.3
    """For a system, the weight of each kind of start. Which kind pays differs greatly."""
    finds: float = 1.0
    """What a recent best optimum adds to the weight of its kind of start."""
    upkeep: float = 0.3
    """The share for polishing lesser optima, and that for trying discrete neighbours."""
    valleys: float = 0.6
    """At most, that for following valleys. With less, their ends come faster than their links."""
    lesser: int = 20
    """So many lesser optima are polished at once. Any further ones wait for that share."""

    # Starts
    samples: int = 10
    """For each screened start."""
    greed: float = 10
    """At most, how much more isolated the worst sample must be than the best, to be chosen."""
    first_step: float = 0.05
    """Per variable, where nothing is known of a start's room. A longer one leaps basins."""
    step: float = 0.3
    """Otherwise, as a share of that room."""
    effort: float = 5
    """At most, the factor on an evolution strategy's trials. More of them average over ripples."""
    remote: int = 30
    """A remote start is the furthest of up to so many random points."""
    taboo: float = 0.9
    shy: float = 0.4
    """On a rugged function it keeps the first share of its distance from the best optima, until
    its step is cut to the second. Their wide funnels would take it otherwise."""
    boldness: float = 10
    """At most, the factor on a fit's first step, since its model holds much further."""
    caution: float = 30
    """The least damping of a system's steps, times its misfit. Without it, a power flow's descents
    run along near-singular ways, and a tenth as many find a root."""
    unaided: float = 0.1
    """The share of descents that go all the way, since from afar close optima look like one."""

    # When a descent ends
    hopeless: float = 1e-3
    """It gains no more than this share of its gap to the best, twice running."""
    hopeless_if_rugged: float = 0.3
    """An evolution strategy's trials differ by this share of that gap, over the variables."""
    least_progress: float = 0.1
    window: int = 10
    window_of_a_fit: int = 6
    """Or it has not closed the first share of its gap in so many steps; BFGS has one more for each
    variable, to learn the curvature in."""
    patience: float = 4
    """The factor on those for a descent that is to be exact."""
    backtracks: int = 8
    """So many shorter steps show that the slope is wrong."""
    kinked: float = 0.2
    """If a larger share of its steps were cut short, an evolution strategy finishes it."""
    homing: float = 0.3
    aim: float = 0.3
    """It has cut its way to a lower optimum to the first share; its step would, to the second."""
    homing_if_rugged: float = 0.2
    """An evolution strategy is that near a best optimum; or a tenth of that, a lesser one."""
    sliding: float = 0.4
    """A hop or a remote one has cut its way to a best optimum to this share."""
    overtaking: float = 0.02
    """A lower one is within this share of its way. Both would spend long on the same digits."""

    # The evolution strategy, and discrete steps
    narrowing: float = 0.05
    """Whenever its step is cut to this share, it looks whether smooth steps could finish sooner."""
    drift: float = 1.0
    """The factor on the generations without a gain after which it returns to its best point."""
    care: float = 5
    """A further one near the best value, where a fine ripple would cost it the optimum."""
    pairs: float = 4
    """For each single move, the pairs of moves that are tried before an end."""
    refits: int = 4
    """The best discrete neighbours of an optimum, whose real variables are fitted again."""

    # Valleys
    shortest_link: float = 2e-3
    """The first. Another optimum is seldom so near, and a flat minimum seldom so wide."""
    longest_link: float = 0.04
    """A longer one could leap a hill between two valleys."""
    miss: float = 0.3
    """A link's end lies within this share of its length from where it was predicted."""

    # Pareto sets
    precision: float = 0.01
    """A descent ends at a step of this share of its set's extent, as its model has that."""
    agree: int = 1
    agree_free: int = 2
    correction: float = 0.03
    """A corrector does at this share of its stride."""
    bend: float = 0.5
    """Strides are sized so that predictions miss by this share."""
    jump: float = 0.75
    """A corrector that misses by more has reached another set."""
    first_stride: float = 0.03
    near: float = 1.5
    screened: float = 2
    on_a_line: float = 0.08
    hill: float = 0.5
    on_spline: float = 0.3
    mixed: float = 3
    rugged_sets: float = 0.6
    finest: float = 2
    lacking: float = 1.5
    settled: float = 3e-4
    least_stride: float = 2
    unsettled_low: float = 1
    traced: float = 0.7
    first_sample: float = 0.2
    noisy_first: float = 64
    tracing_late: float = 1
    yielding: float = 0.9
    lead_stride: float = 3
    lead_fill: float = 0.75
    lead_clones: float = 0.2
    lead_refining: float = 0.5
    lead_precision: float = 10
    coarse: float = 0.025
    per_knot: float = 20
    gradients: float = 700
    power: float = 4
    homing_on_sets: float = 0.25
    second: float = 4
    gate_remote: float = 0
    far: float = 5
    surveyed: float = 3
    inner: float = 8
    by_family: float = 1
    refining: float = 0.4
    least_growth: float = 1
    most_growth: float = 2.5
    kept_stride: float = 1
    lone: float = 2
    steep: float = 1
    growth: float = 5
    growth_corr: float = 5
    unsettled: float = 0.1
    extent_stride: float = 0.6
    enough: float = 1e-4
    near_mix: float = 0.05
    sideways: float = 0.15
    last_call: float = 0.25
    outline: float = 0.03
    outdated: float = 0.2
    brood: float = 32
    ending: float = 0.5
    rough_clones: float = 3
    sideways_lag: float = 0.6
    sideways_tries: float = 2
    widest_for_sets: float = 512
    longest_stride: float = 0.15
    exact: float = 0.15
    """Knots are added until splines miss by this share of the answer's spacing."""
    mix: float = 0.6
    tracing: float = 0.5
    rounds: float = 60
    rounds_per_variable: float = 12
    cloning: float = 3
    most_clones: float = 0.7
    unexplained: float = 0.45
    least_clones: float = 0.02
    filling: float = 5
    late: float = 0.3

    def as_record(self) -> Any:
        """For the kernels, which a change of these values does not compile again."""
        names = [(field.name, np.float64) for field in dataclasses.fields(self)]
        return np.array([dataclasses.astuple(self)], dtype=record_type(names))
