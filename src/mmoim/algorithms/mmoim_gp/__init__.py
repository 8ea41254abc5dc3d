"""MMOIM-GP, for costly simulators. docs/costly.md explains it."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from mmoim.algorithms.allowances import Allowances
from mmoim.algorithms.base import Algorithm
from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.mmoim_gp.inner import search_models
from mmoim.algorithms.mmoim_gp.outlook import NEAR, Outlook
from mmoim.algorithms.mmoim_gp.picks import Picker, model_free_steps
from mmoim.algorithms.mmoim_gp.surrogate import Surrogate, n_sampled
from mmoim.algorithms.mmoim_plus import MMOIMPlus
from mmoim.common.arrays import Floats, Ints, no_ids, thinned
from mmoim.kernels.subsets import thin
from mmoim.problem.space import Space

MOST_VARIABLES, MOST_OBJECTIVES, MOST_EVALUATIONS = 20, 5, 1000
_MOST_COLUMNS = 100  # with each category as one
_LEAST_ROUND, _ROUNDS_PER_DOUBLING = 4, 30
_OPTIMISMS = (0, 2, 0, 4)
"""In turn, the standard deviations by which the models are searched below their means."""
_DOUBT, _EXPLORING_ENDS = 1.7, 0.85
"""Until this share of the budget, the models count as so many times less sure than they say."""
_INNER_BUDGET, _INNER_SIZE, _INNER_TOLERANCE, _MOST_SEEDS = 2400, 100, 0.1, 300
_OTHER_CANDIDATES = 400
_MODEL_FREE, _SPREAD = 0.5, 0.5
"""Where the models predict badly: the share of other designs, and of those that fill the space."""


@dataclass
class MMOIMGP(Algorithm):
    """Searches models of the function with MMOIM+, and pays for likely new optima."""

    name = "mmoim-gp"
    features = frozenset(
        {"constraints", "discrete", "asynchronous", "tolerance", "allowances", "noisy"}
    )
    evaluations_per_solution = 1
    _is_slow_to_replay = True

    def check(self, n_obj: int) -> None:
        if n_obj > MOST_OBJECTIVES:
            raise ValueError(
                f"mmoim-gp takes up to {MOST_OBJECTIVES} objectives, got {n_obj}. Use mmoim-plus"
            )

    def check_space(self, space: Space) -> None:
        if len(space.free) > MOST_VARIABLES or space.width > _MOST_COLUMNS:
            raise ValueError(
                f"mmoim-gp takes up to {MOST_VARIABLES} variables and {_MOST_COLUMNS} categories, "
                f"got {len(space.free)} and {space.categorical[space.owners].sum()}. Fix some "
                "variables, or use mmoim-plus"
            )

    def start(self) -> None:
        from scipy.stats.qmc import Sobol  # slow to import

        task = self.task
        self._sobol = Sobol(len(task.space.free), rng=task.rng).random(2048)
        self._n_sampled = n_sampled(task.budget, len(task.space.free))
        self._surrogate = Surrogate(task.history, self._n_sampled)
        self._heard, self._n_modelled = no_ids(), 0
        self._n_rounds = task.history.count // _LEAST_ROUND  # so that each reopening has its turn
        self._found: dict[float, Floats] = {}  # the solutions of the last search at each optimism
        self._successor: MMOIMPlus | None = None
        self._tolerance = task.tolerance or 0.0  # as a lag

    def tell(self, ids: Ints) -> None:
        self._heard = np.sort(np.concatenate([self._heard, ids]))
        if self._successor:
            self._successor.tell(ids)

    def ask(self) -> Floats:
        task, history = self.task, self.task.history
        if task.spent >= MOST_EVALUATIONS and self._can_model():
            return self._hand_over().ask()
        n = max(_LEAST_ROUND, min(history.count, MOST_EVALUATIONS) // _ROUNDS_PER_DOUBLING)
        if history.count < self._n_sampled or not self._can_model():
            return self._sample(max(self._n_sampled - history.count, n))
        is_exploring = task.spent < _EXPLORING_ENDS * min(task.budget, MOST_EVALUATIONS)
        if len(self._heard) > self._n_modelled:
            self._search_models(is_exploring)
        outlook = self._outlook
        n_free = int(_MODEL_FREE * n) if outlook.predicts_badly() else 0
        optima, doubt = np.vstack([*self._found.values()]), _DOUBT if is_exploring else 1
        picked = Picker(task, outlook, optima, self._tried, doubt).take(n - n_free)
        n_free = n - len(picked)
        n_spread = int(task.rng.binomial(n_free, _SPREAD * is_exploring))
        steps = model_free_steps(task, outlook, n_free - n_spread) if n_free else picked[:0]
        return np.vstack([picked, steps, self._sample(n_spread)])

    def _can_model(self) -> bool:
        return bool(np.isfinite(self.task.history.violation[self._heard]).sum() >= _LEAST_ROUND)

    def _sample(self, n: int) -> Floats:
        points, self._sobol = self._sobol[:n], self._sobol[n:]
        return self.task.space.spread(points) if len(points) == n else self.task.sample(n)

    def _search_models(self, is_exploring: bool) -> None:
        task, surrogate = self.task, self._surrogate
        surrogate.fit(self._heard)
        optimism = _OPTIMISMS[self._n_rounds % len(_OPTIMISMS)] * is_exploring
        self._n_rounds, self._n_modelled = self._n_rounds + 1, len(self._heard)
        seeds = np.vstack(
            [thinned(task.history.U[surrogate.ids], _MOST_SEEDS), *self._found.values()]
        )
        tolerance = max(_INNER_TOLERANCE, self._tolerance)
        size = max(_INNER_SIZE, min(len(self._heard), MOST_EVALUATIONS) // 3)
        terms = replace(task, budget=_INNER_BUDGET + len(seeds), size=size, tolerance=tolerance)
        terms.allowances = None
        tried, solutions = search_models(terms, surrogate, seeds, optimism)
        self._found[optimism] = tried.U[solutions]
        self._tried = thinned(tried.U[: tried.count], _OTHER_CANDIDATES)
        promised = self._found.get(0, self._found[optimism])
        self._outlook = Outlook(task.history, surrogate, promised, self._wanted)
        self._tolerance = self._outlook.tolerance

    @property
    def _wanted(self) -> Allowances | float:
        return self.task.allowances or self.task.tolerance or 0.0

    def _hand_over(self) -> MMOIMPlus:
        if self._successor is None:
            self._successor = successor = MMOIMPlus()
            successor.task = self.task
            successor.start()
            successor.tell(self._heard)
        return self._successor

    def _evidence(self) -> Evidence | None:
        is_noisy = self.task.history.is_noisy
        return self._successor._evidence() if self._successor and is_noisy else None

    def solutions(self) -> Ints:
        task, history = self.task, self.task.history
        if self._successor:
            return self._successor.solutions()
        if not self._can_model():
            return task.best(self._heard, task.size)
        surrogate = copy.deepcopy(self._surrogate, {id(history): history})
        surrogate.fit(self._heard)
        outlook = Outlook(history, surrogate, history.U[:0], self._wanted)
        rows = outlook.best_rows(max(NEAR, outlook.tolerance))
        if task.allowances and len(rows):
            F = outlook.believed(rows)
            rows = rows[task.allowances.admit(F, F, outlook.unit)]
        ids = outlook.ids[rows]
        ids = ids[thin(history.U[ids] * outlook.weights, outlook.lags[rows], task.size, 0.0)]
        if task.n_obj == 1 and not history.is_noisy:  # whatever the model makes of the best point
            best = task.best(self._heard, 1)
            ids = np.append(best, ids[ids != best])[: task.size]
        return ids
