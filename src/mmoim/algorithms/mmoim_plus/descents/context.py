"""What the jobs of a search share, and the record that each descent keeps of itself."""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.descents.chart import Chart
from mmoim.algorithms.mmoim_plus.jobs import LOST, Job, Ticket, steered
from mmoim.algorithms.mmoim_plus.archive import Archive, Optimum
from mmoim.algorithms.mmoim_plus.levels import Levels
from mmoim.algorithms.mmoim_plus.steering import Steering
from mmoim.common.arrays import Floats, Ints


class Origin(Enum):
    """Where a descent starts, in the words of the log."""

    UNIFORM = "at a uniform point"
    SCREENED = "at an isolated sample"
    DECADES = "at a sample of the decades"
    RUGGED = "with long steps at an isolated sample"
    HOP = "with long steps at a lesser optimum"
    REPELLED = "with long steps, away from the known optima"
    LEAD = "at a point that seems to be an optimum"
    VALLEY = "along a valley"


class Outcome(Enum):
    """Why a descent, or a stage of one, ends."""

    CONVERGED = "it converged"
    HOPELESS = "it was settling far above the best"
    KNOWN = "it was heading for a known optimum"
    FAILED = "its evaluations failed"
    LEVEL = "it reached the floor of the valley"
    ASTRAY = "it strayed from where the valley was expected"
    RUGGED = "the function is not smooth here"
    NARROW = "its steps have become short"


@dataclass(eq=False, kw_only=True)
class Descent(Ticket):
    """
    Attributes:
        first_step, step: Lengths per coordinate.
        point, height: Its best point so far, if any.
        gain, noise: What more it expects to gain, and how exact its values are.
        effort: Above 0, it begins as an evolution strategy with so many times the usual trials.
        parent: The optimum beside which it started.
        end: The optimum in which it ended, or for which it was heading.
        rival: A height to beat, in place of the greatest that is wanted.
        leash, precision: Along a valley: how far it may go, and to what share of its first gain it
            must come down to its parent's height.
    """

    origin: Origin
    chart: Chart
    start: Floats
    first_step: float
    step: float = np.inf
    point: int = LOST
    height: float = np.inf
    gain: float = np.inf
    noise: float = 0.0
    effort: float = 0.0
    hessian: Floats | None = None
    parent: Optimum | None = None
    end: Optimum | None = None
    rival: float | None = None
    leash: float = np.inf
    precision: float = 0.0
    allowance: float | None = None

    def __post_init__(self) -> None:
        self.step = self.first_step

    @property
    def error(self) -> float:
        """By how much its height may be above the minimum's: estimates of a gain run low."""
        return 30 * (self.gain + self.noise)

    def offer(self, point: int, height: float) -> None:
        if height < self.height:
            self.point, self.height = point, height


@dataclass(eq=False)
class Context:
    """`noises` holds the relative noise at some starts, and `n_smooth` counts all such starts."""

    task: Task
    levels: Levels
    archive: Archive
    steering: Steering
    chart: Chart
    under_way: list[Descent] = field(default_factory=list)
    leads: list[Descent] = field(default_factory=list)
    noises: list[float] = field(default_factory=list)
    n_smooth: int = 0
    n_descents: int = 0

    def steered(self, U: Floats) -> Job[Ints]:
        return steered(U, self.task, self.steering)

    def descent_at(self, point: int, origin: Origin, step: float, effort: float = 0) -> Descent:
        return Descent(
            origin=origin,
            chart=self.chart,
            start=self.task.history.U[point].copy(),
            first_step=step,
            point=point,
            height=self.levels.height(point),
            effort=effort,
        )
