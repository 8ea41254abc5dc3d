"""What a lane holds.

A lane has a request of some points. When all their values are back it is advanced, and makes its
next request or ends. Its coordinates are the real variables, each with a range of length 1, and
then the levels of the discrete ones. A row of values is the objective, the constraints (met at 0 or
less) and any residuals or goals, with NaN for what is unknown. With several objectives, a lane has
a *goal* for each, and its objective is the most by which one exceeds its offset.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mmoim.common.arrays import Floats, Ints

Record = Any
"""One row of a structured array."""

EPSILON = float(np.finfo(np.float64).eps)
INFEASIBLE, FAILED = 1e70, 1e250
"""Merits from the first up rank points by their violation. The second is that of a failure."""

FREE, NEW, RUNNING, HEARD, ENDED = range(5)
SMOOTH, EVOLVE, POLL, PROBE, GATE = range(5)
"""A probe only evaluates. A gate lets a descent begin if a hill parts it from its `home`."""
GOING, CONVERGED, HOPELESS, KNOWN, BROKEN, ASTRAY, OVERTAKEN, STALLED, NARROWED = range(9)
"""How a method ends. After the last two, another one takes over."""
ENDINGS = {
    CONVERGED: "it converged",
    HOPELESS: "it cannot catch up with the best",
    KNOWN: "it came to a known optimum",
    BROKEN: "its evaluations failed",
    ASTRAY: "it left its valley",
    OVERTAKEN: "another descent is ahead of it",
}


def _fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


def record_type(fields: Sequence[tuple[str, type]]) -> Any:
    """Its rows have attributes also where Numba is switched off."""
    return np.dtype((np.record, np.dtype(list(fields), align=True)))


LANE = record_type(
    # Its place in the run: what it is doing, when it asked, and how much of its request is out.
    _fields(np.int64, "state method after_gate phase ending ticket count n_sent n_back n_spent")
    # For the search: why it began, and the rows of the archive that it came from and went to.
    + _fields(np.int64, "source number parent home")
    # The ids of its present point and of its best, with their merits.
    + _fields(np.int64, "point best polled_from")
    + _fields(np.float64, "value merit first_merit")
    # The longest next step, the last one, its gain, and by how much the end may be off.
    + _fields(np.float64, "first_radius radius length gain error")
    # It ends at a merit of `goal`, just above its `target`.
    # With a `leash`, it keeps within that distance of its start.
    + _fields(np.float64, "goal target leash")
    + _fields(np.bool_, "may_home is_thorough is_rugged was_hopeless")
    # With several objectives: the share of their mean in each goal, the objective at a lag of 0,
    # and the lag that one of its units is worth. A corrector ends at a step of `precision`.
    # Another does at one that is a share of the set's `extent`, times its `coarseness`.
    + _fields(np.float64, "mix shift worth precision coarseness extent")
    # A smooth descent.
    + _fields(
        np.int64, "n_steps n_cuts n_rejected n_tries n_measured n_settled n_precise marked_at"
    )
    + _fields(np.float64, "noise first_noise assumed_noise spacing clearance mark")
    + _fields(
        np.float64, "before foreseen fall floor kept rate damping caution bend shorter flatness"
    )
    + _fields(np.bool_, "is_central is_restoring is_bent is_stale has_step wants_noise")
    + _fields(np.bool_, "is_balanced is_planned is_given was_smooth with_slopes is_long has_gained")
    # The evolution strategy, and steps in discrete variables.
    + _fields(np.int64, "n_idle n_trials cursor")
    + _fields(
        np.float64,
        "deviation effort longest narrow narrow_spread spread marked_step marked_spread stride",
    )
    # A scout keeps this far from the best optima at first. Then it may take smooth steps at once.
    + _fields(np.float64, "taboo")
    + _fields(np.bool_, "hands_over may_slide")
)

STANDING = record_type(
    _fields(np.float64, "best slack wanted thorough unit enough")
    + _fields(np.int64, "n_real n_constraints n_residuals n_goals ticket")
    + _fields(np.bool_, "has_jacobians is_repaired")
)
"""What all lanes share. A lane is taken to its last digits if its merit is up to `thorough`, unless
a gain of `enough` will do. The second of two such rows is for one lane's own view."""

REAL, PERIODIC, ORDINAL, LOGARITHMIC, CYCLIC, CATEGORY, ORDER, SUBSET = range(8)


class Frame(NamedTuple):
    """One entry for each coordinate, but for `moves`.

    Attributes:
        origins: A real one is rounded as its sum with this is.
        matters: 0 where the variable is idle, and else 1.
        moves: Rows of a coordinate and a step, a category or the end of its order or subset.
    """

    kinds: Ints
    lower: Floats
    upper: Floats
    origins: Floats
    matters: Floats
    moves: Ints


class Lanes(NamedTuple):
    """The first axis of each array is the lane.

    Attributes:
        x, start, lowest: Its present point, its first and its best.
        values, jacobian: At x. `given` is the user's Jacobian at the first point of its request.
        matrix: The inverse Hessian, or a factor of J'J. `shape` is the evolution strategy's.
        step: The last one. `slope` is the Lagrangian's gradient before it, or the evolution path.
        scale, spacing: Of each variable: its first steps, and its differences.
        doubt: The error of each column of the Jacobian; inf until that has been measured.
        curvature: Half of the goals' along each variable, by which forward differences are off.
        weights, multipliers: Of each value, in the merit function and in the Lagrangian.
        clearances: How far inside each constraint its steps aim; for a goal, minus its offset.
        units: Of each objective, in its goals.
        asked, seen, answers, merits, ids: Its request, as made and as evaluated, and the results.
        draws: The normal numbers behind the evolution strategy's request.
    """

    info: Any
    x: Floats
    start: Floats
    lowest: Floats
    values: Floats
    jacobian: Floats
    given: Floats
    matrix: Floats
    shape: Floats
    step: Floats
    slope: Floats
    scale: Floats
    spacing: Floats
    doubt: Floats
    curvature: Floats
    weights: Floats
    multipliers: Floats
    clearances: Floats
    units: Floats
    asked: Floats
    seen: Floats
    draws: Floats
    answers: Floats
    merits: Floats
    ids: Ints


def new_lanes(count: int, width: int, n: int, n_values: int, n_goals: int, longest: int) -> Lanes:
    """With `width` coordinates, of which n are real, and requests of up to `longest` points."""

    shapes = {
        "x start lowest": (width,),
        "step slope scale spacing doubt curvature": (n,),
        "values weights multipliers clearances": (n_values,),
        "units": (n_goals,),
        "jacobian given": (n_values, n),
        "matrix shape": (n, n),
        "asked seen": (longest, width),
        "draws": (longest, n),
        "answers": (longest, n_values),
        "merits": (longest,),
    }
    arrays = {
        name: np.zeros((count, *shape)) for names, shape in shapes.items() for name in names.split()
    }
    return Lanes(info=np.zeros(count, LANE), ids=np.zeros((count, longest), np.int64), **arrays)
