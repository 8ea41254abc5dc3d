"""How the kinds of start share the budget: by stride scheduling, with weights that follow yield."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mmoim.algorithms.evidence import ENOUGH_STARTS
from mmoim.algorithms.mmoim_plus.archive import Optimum
from mmoim.algorithms.mmoim_plus.descents.context import Context, Origin
from mmoim.algorithms.mmoim_plus.jobs import LOST

_WEIGHTS = dict.fromkeys(Origin, 1.0) | {Origin.REMOTE: 1.5, Origin.DECADES: 0.5, Origin.CLONE: 0.5}
_RUGGED = (Origin.RUGGED, Origin.REPELLED, Origin.HOP, Origin.POLLED, Origin.SIDEWAYS)
_DRY_SPELL = 12
"""These wait until so many descents in a row have found nothing new."""
_REMEMBERED = 20
_TO_BE_SURE = 0.2  # the share of the budget that independent starts may then claim


class _Find(NamedTuple):
    """A new optimum, after so many evaluations and so many descents."""

    optimum: Optimum
    spent: int
    number: int


@dataclass
class _Account:
    """`clock` is what it has spent, over its weight. `latest` is the number of its last find."""

    weight: float
    cost: float = 0.0
    clock: float = 0.0
    latest: int = 0
    finds: list[_Find] = field(default_factory=list)


class Shares:
    def __init__(self, context: Context, origins: list[Origin]) -> None:
        self._context = context
        self._accounts = {origin: _Account(_WEIGHTS[origin]) for origin in origins}
        self._n_ended = self._on_independent_starts = 0

    def cost(self, origin: Origin) -> float:
        """That of recent descents or, until one has ended, that of BFGS on a quadratic."""
        accounts = self._accounts
        if cost := (origin in accounts and accounts[origin].cost) or accounts[Origin.UNIFORM].cost:
            return cost
        task, n = self._context.task, len(self._context.task.space.free)
        return (2 * n + 10) * (1 if task.history.has_jacobians else n + 1)

    @property
    def is_dry(self) -> bool:
        latest = max(one.latest for origin, one in self._accounts.items() if origin not in _RUGGED)
        is_stuck_outside = self._n_ended > 1 and self._context.levels.leader == LOST
        return is_stuck_outside or self._n_ended - latest >= _DRY_SPELL

    def in_turn(self) -> list[Origin]:
        """Those that may start a descent, the one that is owed most first."""
        accounts = self._accounts
        if not self._context.is_ample and not self._context.has_lone_optima:
            return [Origin.POLLED]
        open_ones = [o for o in accounts if self.is_dry or o not in _RUGGED or self._has_found(o)]
        now = min(accounts[origin].clock for origin in open_ones)
        for origin in accounts.keys() - open_ones:
            accounts[origin].clock = max(accounts[origin].clock, now)
        clocks = {origin: accounts[origin].clock for origin in open_ones}
        for descent in self._context.under_way:
            if descent.origin in clocks:
                cost = max(self.cost(descent.origin), descent.n_spent)
                clocks[descent.origin] += cost / accounts[descent.origin].weight
        return sorted(open_ones, key=clocks.__getitem__)

    def _has_found(self, origin: Origin) -> bool:
        return self._accounts[origin].weight > _WEIGHTS[origin]

    def pass_over(self, origin: Origin, instead: Origin) -> None:
        """One that has no start to offer saves nothing up."""
        self._accounts[origin].clock = max(
            self._accounts[origin].clock, self._accounts[instead].clock
        )

    def charge(self, origin: Origin, n_evals: float) -> None:
        if account := self._accounts.get(origin):
            account.clock += n_evals / account.weight

    @property
    def owes_a_start(self) -> bool:
        """Once nothing new turns up, independent starts show whether the answer is complete."""
        context = self._context
        running = [one for one in context.under_way if one.hits]
        if context.archive.n_starts + len(running) >= ENOUGH_STARTS or not self.is_dry:
            return False
        spent = self._on_independent_starts + len(running) * self.cost(Origin.UNIFORM)
        is_searching = context.levels.leader != LOST and Origin.UNIFORM in self.in_turn()
        return is_searching and spent < _TO_BE_SURE * context.task.spent

    def settle(self, origin: Origin, n_evals: int, found: Optimum | None, *, has_run: bool) -> None:
        """A find counts while it is among the best, and fades as the run goes on."""
        if not (account := self._accounts.get(origin)):
            return
        levels, now = self._context.levels, self._context.task.spent
        # In many variables the hill test explains nearly every start, and would take all the turns.
        self.charge(origin, n_evals if has_run else max(n_evals, self.cost(Origin.UNIFORM) / 4))
        if has_run:
            account.cost = (3 * account.cost + n_evals) / 4 if account.cost else n_evals
        self._n_ended += has_run
        self._on_independent_starts += n_evals * (origin is Origin.UNIFORM)
        if found:
            account.finds.append(_Find(found, now, self._n_ended))
        if account.finds:
            optima = [find.optimum for find in account.finds]
            floors = levels.heights(np.array([one.point for one in optima]))
            floors -= [min(one.error, levels.wanted - levels.best) for one in optima]
            is_best = floors <= levels.best + levels.slack
            kept = [f for f, is_kept in zip(account.finds, is_best, strict=True) if is_kept]
            account.finds = [find for find in kept if not find.optimum.successor][-_REMEMBERED:]
        # On a Pareto set that cannot be traced, every end would be new.
        finds = [find for find in account.finds if levels.is_point or find.optimum.is_traced]
        account.weight = _WEIGHTS[origin] + sum((find.spent / now) ** 2 for find in finds)
        account.latest = finds[-1].number if finds else 0
