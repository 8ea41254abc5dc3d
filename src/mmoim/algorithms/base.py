"""What an algorithm is: it proposes points and hears their values, and does no I/O."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mmoim.algorithms.allowances import Allowances
from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.history import History
from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.kernels.crowding import scd_select
from mmoim.problem.space import Space


@dataclass
class Task:
    """All that an algorithm may know about its run."""

    space: Space
    history: History
    rng: np.random.Generator
    size: int
    budget: int
    tolerance: float | None = None
    n_obj: int | None = None
    """None until the first result, if the problem does not declare it."""
    spent: int = 0
    repair: Callable[[Floats], tuple[Floats, Bools]] | None = None
    """Moves points onto the linear and cheap constraints, if there are any, and says which got
    there. The run does this to all that `ask` returns."""
    evidence: Evidence | None = None
    """What an earlier search learnt of the points that this one is given at its start."""
    allowances: Allowances | None = None
    """In place of `tolerance`, if that was given in the objectives' own units."""
    batch_size: int | None = None
    """How many points are evaluated at once, if the user has said so."""

    @property
    def progress(self) -> float:
        """The share of the budget that has been handed out."""
        return min(self.spent / self.budget, 1.0)

    def sample(self, n: int) -> Floats:
        """n uniformly random points of the unit box."""
        return self.space.sample(n, self.rng)

    def raw(self, ids: Ints) -> Floats:
        """Points scaled back to the lengths of their ranges, for distances in the user's units."""
        return self.history.U.take(ids, axis=0) * self.space.span

    def best(self, ids: Ints, count: int, *, first_front: bool = False) -> Ints:
        """The first `count` by front and special crowding distance; then the least infeasible."""
        history = self.history
        violation = history.violation[ids]
        if not violation.any():
            return scd_select(history.U, history.F, ids, count, first_front)
        feasible = scd_select(history.U, history.F, ids[violation == 0], count, first_front)
        if first_front and len(feasible):
            return feasible
        others = ids[violation > 0][np.argsort(violation[violation > 0], kind="stable")]
        return np.concatenate([feasible, others])[:count]


class Algorithm(ABC):
    """The base of all algorithms. Write a subclass as a dataclass whose fields are its parameters.

    A run works on its own copy: it sets `task`, calls `start`, and then `ask` and `tell` in turn.

    `features` lists what the algorithm can handle beyond real variables in a box:

    - "constraints": it reads `history.violation`;
    - "discrete": it searches integers and categories;
    - "combinatorial": it searches orders and subsets;
    - "interchangeable": it tells a new design from a relabelled one;
    - "tolerance": it reads `task.tolerance`;
    - "allowances": it reads `task.allowances`;
    - "noisy": it bears a function whose values scatter, and may ask for a point again;
    - "asynchronous": `ask` may be called again before `tell`, and `tell` gets any newly finished
      points, its own or not.
    """

    name: ClassVar[str] = ""
    features: ClassVar[frozenset[str]] = frozenset()
    evaluations_per_solution: ClassVar[int] = 10
    """The default size is at most the budget over this."""
    _is_slow_to_replay: ClassVar[bool] = False
    """So that reopening a run of ask and tell, which is done daily, starts it afresh instead."""
    task: Task

    def check(self, n_obj: int) -> None:  # noqa: B027
        """Raise ValueError if this number of objectives cannot be handled."""

    def check_space(self, space: Space) -> None:  # noqa: B027
        """The same for the variables."""

    @abstractmethod
    def start(self) -> None:
        """Set up the state of a new run."""

    @abstractmethod
    def ask(self) -> Floats:
        """The next points to evaluate: (n, task.space.width) in the unit box."""

    @abstractmethod
    def tell(self, ids: Ints) -> None:
        """Hear that the points of the last `ask` are rows `ids` of `task.history`.

        When the budget runs out, only the first of those points arrive.
        """

    @abstractmethod
    def solutions(self) -> Ints:
        """The ids to return, at most `task.size`. This must change no state, nor use the rng."""

    def _evidence(self) -> Evidence | None:
        """What the search has learnt, for the answer and for later searches."""
        return None

    def label(self) -> str:
        return self.name or type(self).__name__

    def parameters(self) -> dict[str, Any]:
        """The settings that tell this instance from others of its class."""
        if dataclasses.is_dataclass(self):
            return {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.init}
        return {key: value for key, value in vars(self).items() if key != "task"}
