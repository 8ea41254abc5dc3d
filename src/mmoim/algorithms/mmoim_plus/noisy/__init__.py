"""MMOIM+ for a noisy function: it descends on a local regression, and then confirms its answer.

docs/noisy.md has the method.
"""

import copy
from typing import NamedTuple

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.evidence import Evidence, Finding
from mmoim.algorithms.mmoim_plus.lanes.tuning import BATCH
from mmoim.algorithms.mmoim_plus.noisy.grouping import group
from mmoim.algorithms.mmoim_plus.noisy.sampling import DESCENDING, around_the_sites, with_replicates
from mmoim.algorithms.mmoim_plus.noisy.sites import Sites
from mmoim.algorithms.mmoim_plus.noisy.surface import RESOLUTION, SURE, Surface
from mmoim.common.arrays import Floats, Ints, distinct, no_ids, thinned
from mmoim.kernels.distances import nearest_among
from mmoim.kernels.subsets import thin
from mmoim.numerics.regression import Fits, n_terms

_ROUNDS, _LARGEST_ROUND = 70, 1024
_FIRST_SAMPLE, _EXPLORING, _CONFIRMING = 0.08, 0.55, 0.2  # shares of the budget
_MEMBERS = (20, 150)
_REPLICATES = 16  # the fewest that confirm a design, if the budget allows
_CATCHING_UP, _POLISHING = 8, 3  # reviews without new evaluations
_MOST_SCREENED = 2000
_APART = 0.1  # two designs of one optimum, for both to be returned


class _Answer(NamedTuple):
    """Some designs, each with its set. `hits` and `is_behind` are by set."""

    U: Floats
    labels: Ints
    hits: Ints
    is_behind: list[bool]


class NoisySearch:
    def __init__(self, task: Task) -> None:
        self._task, self._sites, self._first = task, Sites(task), task.spent
        self._heard, self._n_reviewed, self._has_asked = no_ids(), 0, False
        self._screened = no_ids()
        self._surface: Surface | None = None
        self._answer: _Answer | None = None
        self._confirmed_from: int | None = None
        self._n_sent = self._n_given = 0

    @property
    def _budget(self) -> int:
        """What was left of it when this search began."""
        return max(self._task.budget - self._first, 1)

    @property
    def _round(self) -> int:
        return BATCH * int(np.clip(self._budget / _ROUNDS, BATCH, _LARGEST_ROUND) / BATCH)

    @property
    def _n_confirming(self) -> int:
        return max(int(_CONFIRMING * self._budget), 2)

    def tell(self, ids: Ints) -> None:
        self._heard = np.sort(np.concatenate([self._heard, ids]))
        if not self._has_asked:
            self._n_given = len(self._heard)

    def ask(self) -> Floats:
        task, self._has_asked = self._task, True
        left, spent = task.budget - task.spent - self._n_confirming, task.spent - self._first
        if self._answer is None:
            first = max(_FIRST_SAMPLE * self._budget, 3 * n_terms(task.space.width))
            if len(self._heard) < first and left > 0:
                return with_replicates(task.sample(self._round if spent else 3 * BATCH))[:left]
            self._review(task.rng, is_exploring=spent < _EXPLORING * self._budget)
            if left <= 0 and self._surface:
                self._answer = self._choose(self._sites, self._surface, task.rng)
                self._confirmed_from = task.history.count
        if self._answer is not None:
            turns = np.arange(self._n_sent, self._n_sent + self._round) % len(self._answer.U)
            self._n_sent += len(turns)
            return self._answer.U[turns]
        n = self._round
        U = (
            around_the_sites(task, self._surface, self._sites, n)
            if self._surface
            else task.sample(n)
        )
        return with_replicates(task.rng.permutation(U))[: max(left, BATCH)]

    def _review(self, rng: np.random.Generator, *, is_exploring: bool) -> None:
        task, sites, news = self._task, self._sites, self._heard[self._n_reviewed :]
        if not len(news):
            return
        n_designs = max(sites.is_member.sum(), 1) if task.n_obj == 1 else task.size
        surface = Surface(task, self._heard, max(self._n_confirming / n_designs, _REPLICATES))
        if len(surface.ids) < 2:
            return
        is_first, self._surface, self._n_reviewed = not self._surface, surface, len(self._heard)
        most = int(np.clip(self._round // 3, *_MEMBERS))
        room = DESCENDING * self._round / n_terms(task.space.width) - (~sites.is_member).sum()
        room = most if is_first else int(np.ceil(room)) * is_exploring
        if not is_first:
            sites.add(task.history.U[rng.permutation(news)[: most // 2]], are_starts=False)
        elif task.evidence:
            points = [i for one in task.evidence.optima for i in one.knots or [one.point]]
            sites.add(task.history.U[thinned(np.array(points, dtype=np.int64), _MEMBERS[1])])
        if is_first:
            self._screened = thinned(self._heard, _MOST_SCREENED)
        if room > 0:
            n_uniform = 0 if is_first else int(rng.binomial(room, 0.5))
            sites.start_at_isolated(surface, self._screened, room - n_uniform)
            sites.add(task.sample(n_uniform), are_uniform=True)
        for _ in range(_CATCHING_UP if is_first and self._n_given else 1):
            sites.review(surface, most, rng)

    def _choose(self, sites: Sites, surface: Surface, rng: np.random.Generator) -> _Answer:
        """As many designs as can be confirmed, the best first."""
        task = self._task
        most = max(min(task.size, self._n_confirming // _REPLICATES), 1)
        for _ in range(_POLISHING):
            if not surface.is_point:
                sites.add_between_members(most // 2, rng)
            sites.review(surface, max(most, _MEMBERS[1]), rng)
        assert sites.fits
        lags = surface.least_lags(sites.fits)
        is_wanted = sites.is_member & (lags <= surface.tolerance)
        is_wanted[lags.argmin()] |= not is_wanted.any()
        fits, lags = sites.fits.take(is_wanted), lags[is_wanted]
        labels = group(task, surface, fits, rng)
        hits = np.zeros(labels.max() + 1, dtype=np.int64)
        owners = nearest_among(sites.fits.centres[sites.is_member], fits.centres)[0]
        np.add.at(hits, labels[owners], sites.hits[sites.is_member])
        is_behind = [bool(np.median(lags[labels == k]) > RESOLUTION) for k in range(len(hits))]
        rows = _representatives(surface, fits, labels, most)
        return _Answer(fits.centres[rows], labels[rows], hits, is_behind)

    def _so_far(self) -> tuple[Ints, _Answer | None]:
        """Each design's first confirming evaluation or, before that, the nearest evaluation."""
        answer, history = self._answer, self._task.history
        if answer is None:
            twin, rng = copy.copy(self), np.random.default_rng(0)
            twin._sites, twin._surface = copy.copy(self._sites), copy.copy(self._surface)
            twin._sites.hits = self._sites.hits.copy()
            twin._review(rng, is_exploring=False)
            answer = twin._choose(twin._sites, twin._surface, rng) if twin._surface else None
        ids = self._heard[np.isfinite(history.violation[self._heard])]
        ids = ids[history.lacks_objectives[ids] == 0]
        if not answer or not len(ids):
            return ids[: self._task.size], None
        return ids[nearest_among(answer.U, history.U[ids])[0]], answer

    def solutions(self) -> Ints:
        return distinct(self._so_far()[0])

    def evidence(self) -> Evidence:
        (ids, answer), optima = self._so_far(), []
        for label in distinct(answer.labels).tolist() if answer else ():
            assert answer
            own, hits = ids[answer.labels == label].tolist(), int(answer.hits[label])
            optima.append(Finding(own[0], 0.0, hits, hits, own, is_behind=answer.is_behind[label]))
        return Evidence(
            n_points=int(self._heard.max(initial=-1)) + 1,
            optima=optima,
            n_starts=self._sites.n_starts,
            confirmed_from=self._confirmed_from,
        )


def _representatives(surface: Surface, fits: Fits, labels: Ints, most: int) -> Ints:
    """Each set's best site, and an even sample of the others."""
    sure = (fits.values + SURE * fits.errors)[:, : surface.n_obj]
    order = np.lexsort(((sure / surface.units).sum(axis=1), surface.lags(sure)))
    firsts = order[np.sort(np.unique(labels[order], return_index=True)[1])][:most]
    badness = np.argsort(order) * surface.is_point + ~np.isin(np.arange(len(order)), firsts)
    is_kept = thin(fits.centres, badness.astype(np.float64), most, _APART * surface.is_point)
    return distinct(np.concatenate([firsts, order[is_kept[order]]]))[:most]
