"""How the kinds of start share the budget: by stride scheduling, with weights that follow yield."""

import os
from dataclasses import dataclass, field

from mmoim.algorithms.mmoim_plus.archive import Optimum
from mmoim.algorithms.mmoim_plus.descents.context import Context, Origin

P = lambda k, v: float(os.environ.get(k, v))
_WEIGHTS = {
    Origin.SCREENED: P("WS", 1),
    Origin.UNIFORM: P("WU", 1),
    Origin.DECADES: P("WD", 0.5),
    Origin.RUGGED: P("WR", 1),
    Origin.REPELLED: P("WP", 1),
    Origin.HOP: P("WH", 1),
}
_RUGGED = (Origin.RUGGED, Origin.REPELLED, Origin.HOP)
_DRY_SPELL = P("DRY", 8)
"""The evolution strategy waits until so many smooth descents in a row have found nothing new."""
_CREDIT = P("CREDIT", 1)


@dataclass
class _Account:
    """`clock` is what it has spent, over its weight. `finds` are new optima, with their times."""

    weight: float
    cost: float = 0.0
    clock: float = 0.0
    finds: list[tuple[Optimum, int]] = field(default_factory=list)


class Shares:
    def __init__(self, context: Context, origins: list[Origin]) -> None:
        self._context = context
        self._accounts = {origin: _Account(_WEIGHTS[origin]) for origin in origins}
        self._n_dry = 0

    def cost(self, origin: Origin) -> float:
        """That of recent descents or, until one has ended, that of BFGS on a quadratic."""
        if origin in self._accounts and self._accounts[origin].cost:
            return self._accounts[origin].cost
        task, n = self._context.task, len(self._context.task.space.free)
        return (2 * n + 10) * (1 if task.history.has_jacobians else n + 1)

    def in_turn(self) -> list[Origin]:
        """Those that may start a descent, the one that is owed most first."""
        accounts = self._accounts
        is_open = self._n_dry >= _DRY_SPELL
        open_ones = [o for o in accounts if is_open or o not in _RUGGED or self._has_found(o)]
        now = min(accounts[origin].clock for origin in open_ones)
        for origin in accounts.keys() - open_ones:
            accounts[origin].clock = max(accounts[origin].clock, now)
        return sorted(open_ones, key=lambda origin: accounts[origin].clock)

    def _has_found(self, origin: Origin) -> bool:
        return self._accounts[origin].weight > _WEIGHTS[origin]

    def pass_over(self, origin: Origin, instead: Origin) -> None:
        """One that has no start to offer saves nothing up."""
        self._accounts[origin].clock = self._accounts[instead].clock

    def charge(self, origin: Origin, n_evals: float) -> None:
        if account := self._accounts.get(origin):
            account.clock += n_evals / account.weight

    def settle(self, origin: Origin, n_evals: int, found: Optimum | None) -> None:
        """A find counts while it is among the best, and fades as the run goes on."""
        if not (account := self._accounts.get(origin)):
            return
        levels, now = self._context.levels, self._context.task.spent
        best = levels.best + levels.slack
        account.cost = (3 * self.cost(origin) + n_evals) / 4
        if found and found.height <= best:
            account.finds.append((found, now))
            self._n_dry *= origin in _RUGGED
        else:
            self._n_dry += 1
        account.finds = [find for find in account.finds[-20:] if find[0].height <= best]
        account.weight = _WEIGHTS[origin] + _CREDIT * sum(
            (then / now) ** 2 for _, then in account.finds
        )
