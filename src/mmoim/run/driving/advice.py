"""Telling the user of an option that would suit their run better."""

import os

from mmoim.evaluation.evaluator import Evaluator
from mmoim.kernels.compiler import QUIET_VARIABLE
from mmoim.run.search import Search

_MOSTLY_IDLE = 0.5
_SLOW, _SMALL_BUDGET, _FEW_VARIABLES = 0.25, 1000, 20  # seconds, evaluations, variables


class Advice:
    def __init__(self, search: Search, evaluator: Evaluator) -> None:
        self._search, self._evaluator = search, evaluator
        self._is_settled = search.ledger.n_evals > 0 or bool(os.environ.get(QUIET_VARIABLE))

    def on_idle_workers(self) -> list[str]:
        idle = self._evaluator.idle_share()
        if idle is None or idle < _MOSTLY_IDLE or not self._search.is_asynchronous:
            return []
        return [
            f"The workers were idle {idle:.0%} of the time, since each round waits for its slowest "
            "point. asynchronous=True (--asynchronous) keeps them busy."
        ]

    def on_slow_function(self) -> None:
        pass
