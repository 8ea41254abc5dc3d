"""What the jobs of a search share, and the record that each descent keeps of itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.archive import Archive, Optimum
from mmoim.algorithms.mmoim_plus.descents.chart import Chart
from mmoim.algorithms.mmoim_plus.jobs import LOST, Job, Ticket, steered
from mmoim.algorithms.mmoim_plus.levels import Goal, Levels
from mmoim.algorithms.mmoim_plus.steering import Steering
from mmoim.common.arrays import Floats, Ints

_AMPLE = 400  # gradients
_UNDERESTIMATE = 30  # how far a method's estimate of what is left to gain may fall short


class Origin(Enum):
    """Where a descent starts, in the words of the log."""

    UNIFORM = "at a uniform point"
    SCREENED = "at an isolated sample"
    REMOTE = "on the far side of the known optima"
    DECADES = "at a sample of the decades"
    RUGGED = "with long steps at an isolated sample"
    POLLED = "along the axes at an isolated sample"
    HOP = "with long steps at a lesser optimum"
    REPELLED = "with long steps, away from the known optima"
    CLONE = "at a good clone, away from the known sets"
    SIDEWAYS = "at a lesser optimum or an end of the front, towards the least of one objective"
    LEAD = "at a point that seems to be an optimum"
    UNFINISHED = "where an earlier one stopped short"
    PREDICTED = "at a predicted point of a set"


class Outcome(Enum):
    """Why a descent, or a stage of one, ends."""

    CONVERGED = "it converged"
    HOPELESS = "it was settling far above the best"
    EXPLAINED = "no hill parts its start from a known optimum"
    KNOWN = "it was heading for a known optimum"
    FAILED = "its evaluations failed"
    ASTRAY = "it strayed from where the set was expected"
    RUGGED = "the function is not smooth here"
    NARROW = "its steps have become short"


@dataclass(eq=False, kw_only=True)
class Descent(Ticket):
    """One descent, from its start to its end.

    Attributes:
        first_step, step: Lengths per coordinate.
        point, value, height: Its best point so far, if any; there, its goal's value and the height.
        gain, noise: What more it expects to gain, and how exact its values are.
        is_rough: It ended before the last digits were wanted.
        is_rugged: Smooth steps have failed even after the evolution strategy had narrowed.
        effort: Above 0, it begins as an evolution strategy with so many times the usual trials.
        hessian, slopes, shares, trade_off: What its smooth method knew last: of the Lagrangian,
            of each entry of the constraints, of the objectives' multipliers, and of a short step
            along the Pareto set.
        pulls: As in `Finding`.
        hits: How many independent starts it stands for.
        units: Those that its goal gives the objectives, if it is a corrector.
        parent: The optimum beside which it started.
        end: The optimum in which it ended, or for which it was heading.
        rival: A value to beat, in place of the greatest height that is wanted.
        rule: A further rule to end it by, in place of heading for a known optimum.
    """

    origin: Origin
    chart: Chart
    start: Floats
    first_step: float
    goal: Goal | None = None
    step: float = np.inf
    point: int = LOST
    value: float = np.inf
    height: float = np.inf
    gain: float = np.inf
    noise: float = 0.0
    is_rough: bool = False
    is_rugged: bool = False
    effort: float = 0.0
    hessian: Floats | None = None
    slopes: Floats | None = None
    shares: Floats | None = None
    trade_off: float = 0.0
    pulls: Mapping[str, float] = field(default_factory=dict)
    hits: int = 0
    units: Floats | None = None
    parent: Optimum | None = None
    end: Optimum | None = None
    rival: float | None = None
    rule: Callable[["Descent"], Outcome | None] | None = None

    def __post_init__(self) -> None:
        self.step = self.first_step

    @property
    def error(self) -> float:
        """By how much its value may be above the minimum's."""
        return _UNDERESTIMATE * (self.gain + self.noise)


@dataclass(eq=False)
class Context:
    """`noises` holds the relative noise at some starts, and `n_smooth` counts all such starts.

    `noises_on_sets` holds that at the first knots, where values are smaller beside their slopes.

    `has_lone_optima` is set once an optimum has proved to be no part of a longer Pareto set. Until
    then, a front of one point is only a beginning, and not worth its last digits.
    """

    task: Task
    levels: Levels
    archive: Archive
    steering: Steering
    chart: Chart
    under_way: list[Descent] = field(default_factory=list)
    leads: list[Descent] = field(default_factory=list)
    noises: list[float] = field(default_factory=list)
    noises_on_sets: list[float] = field(default_factory=list)
    n_smooth: int = 0
    n_descents: int = 0
    has_lone_optima: bool = False
    may_trace: bool = True

    def steered(self, U: Floats, charge: Callable[[int], None] | None = None) -> Job[Ints]:
        return steered(U, self.task, self.steering, charge)

    def offer(self, descent: Descent, point: int, value: float | None = None) -> None:
        """Let a descent keep a point, if that is its best."""
        value = self.levels.height(point, descent.goal) if value is None else value
        if value < descent.value:
            descent.point, descent.value = point, value
            descent.height = self.levels.height(point)

    def descent_at(
        self, point: int, origin: Origin, step: float, goal: Goal | None = None
    ) -> Descent:
        start, goal = self.task.history.U[point].copy(), goal or self.levels.goal_from(point)
        descent = Descent(origin=origin, chart=self.chart, start=start, first_step=step, goal=goal)
        self.offer(descent, point)
        return descent

    def descend_again(self, optimum: Optimum, point: int, step: float) -> None:
        """In place of an optimum that is none, or is not exact enough."""
        self.archive.remove(optimum)
        self.leads.append(descent := self.descent_at(point, Origin.UNFINISHED, step))
        self.archive.n_starts -= optimum.hits
        descent.hits, optimum.hits = optimum.hits, 0

    @property
    def wants_last_digits(self) -> bool:
        return self.levels.is_point and (self.has_lone_optima or self.task.n_obj == 1)

    @property
    def is_ample(self) -> bool:
        """Whether the budget allows several sets to be traced. Clones outline them for less."""
        task = self.task
        gradient = 1 if task.history.has_jacobians else len(task.space.free) + 1
        return task.n_obj == 1 or (self.may_trace and task.budget >= _AMPLE * gradient)

    def where(self, descent: Descent) -> Floats:
        return descent.start if descent.point == LOST else self.task.history.U[descent.point]
