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
    rounds: int = 140
    rounds_per_variable: int = 12
    """With several objectives a budget is spent in about so many, which tracing needs in turn."""
    widest_for_sets: int = 512
    """Beyond this, clones come faster than the population can learn from them."""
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
    surveyed: float = 3
    far: float = 5
    """With many more variables than the first, remote starts gain the second factor on screened."""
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

    # Descents with several objectives
    mix: float = 0.6
    """The weight of the objectives' mean in each goal. With it, a descent ends inside a set."""
    sideways_lag: float = 0.6
    """From an end that lags by up to this, descents go on towards the ends of the front."""
    precision: float = 0.01
    correction: float = 0.03
    """One ends at a step of the first share of its set's extent; a corrector, of its stride."""
    settled: float = 3e-4
    """But not while it expects to gain this much lag, as it does at a kink."""
    homing_on_sets: float = 0.25
    """Or it ends once it has cut its way to a known set to this share."""

    # Tracing
    tracing: float = 0.7
    """At most, the correctors' share of the evaluations so far."""
    first_stride: float = 0.03
    longest_stride: float = 0.15
    """A first tangent is often wrong by most of a stride, and no spline holds beyond the second."""
    bend: float = 0.5
    """Strides grow until they miss by this share. A long one costs about as much as a short one."""
    jump: float = 0.75
    """With a larger miss, a corrector that went far has reached another set."""
    refining: float = 0.4
    exact: float = 0.15
    """From the first share of the budget on, knots are added until splines miss by the second share
    of the answer's spacing."""
    filling: float = 5
    """Points on the splines for each solution. With fewer, the choice cannot be even."""

    # Clones
    least_clones: float = 0.02
    most_clones: float = 0.7
    """Their share of a round is the first, and up to the second more as they are needed."""
    unexplained: float = 0.45
    """The need, where much of the population is on no traced set. On rugged ground it is 1."""
    late: float = 0.3
    """Times the need, the last share of the budget in which no descent starts."""
    lacking: float = 1.5
    gradients: float = 700
    """Gradients are scarce if the budget has fewer, and sets lack only so many dimensions."""
    coarser: float = 10
    longer: float = 3
    """Descents then end so much sooner, and first strides are so much longer."""

    def as_record(self) -> Any:
        """For the kernels, which a change of these values does not compile again."""
        names = [(field.name, np.float64) for field in dataclasses.fields(self)]
        return np.array([dataclasses.astuple(self)], dtype=record_type(names))
