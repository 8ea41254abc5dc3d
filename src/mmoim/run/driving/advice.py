"""Telling the user of an option that would suit their run better."""

import os
import sys

from mmoim.algorithms import DEFAULT, MMOIMGP
from mmoim.algorithms.mmoim_gp import MOST_EVALUATIONS, MOST_OBJECTIVES, MOST_VARIABLES
from mmoim.common.words import duration
from mmoim.evaluation.evaluator import Evaluator
from mmoim.kernels.compiler import QUIET_VARIABLE
from mmoim.run.search import Search

_MOSTLY_IDLE = 0.5
_SLOW, _TIMED = 0.1, 3  # seconds per evaluation, over the first so many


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
        """Once the first evaluations are timed, and while there is still budget to save."""
        search, ledger = self._search, self._search.ledger
        if self._is_settled or ledger.n_evals < _TIMED:
            return
        self._is_settled = True
        seconds = self._evaluator.seconds / max(self._evaluator.n_timed, 1)
        if (
            search.settings.algorithm.label() == DEFAULT
            and seconds >= _SLOW
            and search.planned <= MOST_EVALUATIONS
            and len(ledger.problem.space.free) <= MOST_VARIABLES
            and (ledger.problem.n_obj or 0) <= MOST_OBJECTIVES
        ):
            print(
                f"mmoim: an evaluation takes about {duration(seconds)}, and {DEFAULT} needs "
                f'thousands. With {search.planned:,}, algorithm="{MMOIMGP.name}" usually finds '
                "far more.",
                file=sys.stderr,
            )
