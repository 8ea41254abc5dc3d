"""The account of a run: which points were asked for, and what became of each."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mmoim.algorithms.evidence import Evidence
from mmoim.algorithms.history import History, grown
from mmoim.analysis.estimates import with_estimates
from mmoim.analysis.record import Evaluations
from mmoim.common import limits
from mmoim.common.arrays import Bools, Floats, Ints, corners, no_ids, where
from mmoim.common.errors import OutputError
from mmoim.evaluation.evaluator import non_finite_reason
from mmoim.problem import Measured, Problem
from mmoim.problem.constraints import is_answer, margins_of, with_finite_slack
from mmoim.problem.outputs import Vectors, masks_of, more_masked, residual_counts
from mmoim.result import Result
from mmoim.storage.controls import Controls, Model, control_rows
from mmoim.storage.decisions import read_outcomes
from mmoim.storage.journal import Journal

LONGEST_REASON = 2000


class Ledger:
    """Fills the history, and the journal if there is one. The journal is always written first."""

    def __init__(self, problem: Problem, budget: int) -> None:
        self.problem = problem
        self.history = History(problem.space, budget, is_noisy=problem.noisy)
        self.journal: Journal | None = None
        self.directory: Path | None = None
        self.errors: dict[int, str] = {}
        self.given: set[int] = set()
        """Points that came with their values, and so cost none of the budget."""
        self.notes: list[str] = []
        """Remarks on how the run went, for its summary."""
        self.model = Model()
        self.n_retractions = 0
        """How often results were taken back. An algorithm that has heard them must start anew."""
        self.n_answered = 0
        """Finished points that did not fail."""
        self._without_objectives: set[int] = set()
        """Infeasible points of which only constrained quantities are known."""
        self._heard_early: list[int] = []
        """Those of them that were heard before any point had objectives to set a penalty by."""
        self._G = np.empty((0, len(problem.constraints)))
        self._extras: dict[int, dict[str, Any]] = {}
        self._unheard: list[Ints] = []
        self._replicates: Counter[bytes] = Counter()
        self._best, self._worst = np.array([np.inf]), np.array([-np.inf])

    @property
    def spent(self) -> int:
        return self.history.count - len(self.given)

    @property
    def has_objectives(self) -> bool:
        return self.n_answered > len(self._without_objectives)

    @property
    def n_finished(self) -> int:
        return self.n_answered + len(self.errors)

    @property
    def n_evals(self) -> int:
        return self.n_finished - len(self.given)

    def note_model(self, model: Model) -> None:
        self.model = model
        if self.journal:
            self.journal.note_model(model)

    def pending(self) -> Ints:
        if self.n_finished == self.history.count:
            return no_ids()
        return np.flatnonzero(np.isnan(self.history.violation[: self.history.count]))

    def open(self, X: Floats, most: int, U: Floats | None = None, *, given: bool = False) -> Ints:
        """Enter the new ones among some points. Returns the ids of `History.add`."""
        first = self.history.count
        ids = self.history.add(X, most, U)
        last = self.history.count
        if given:
            self.given.update(range(first, last))
        new, replicates = self.history.X[first:last], [0] * (last - first)
        for row, x in enumerate(new if self.history.is_noisy else ()):
            replicates[row] = self._replicates[x.tobytes()]
            self._replicates[x.tobytes()] += 1
        if self.journal and len(new):
            self.journal.add(first, new, given, replicates)
        return ids

    def record(
        self,
        ids: Ints,
        outputs: Floats,
        margins: Floats | None = None,
        extras: list[dict[str, Any]] | None = None,
        vectors: list[Vectors] | None = None,
    ) -> None:
        """Finish pending points. A row that is not all finite is infeasible, or else a failure."""
        constraints, measured = (
            self.problem.constraints,
            Measured(outputs, margins, extras, vectors),
        )
        if vectors and (reasons := self._unlike_masks(measured)):
            self.fail({int(ids[row]): reason for row, reason in reasons.items()})
            is_kept = ~np.isin(np.arange(len(ids)), list(reasons))
            self.record(ids[is_kept], *measured.rows(is_kept))
            return
        if np.isfinite(outputs).all():
            self._enter(ids, measured)
            return
        outputs = with_finite_slack(constraints, outputs)
        has_failed = ~is_answer(constraints, outputs)
        self.fail({int(ids[i]): non_finite_reason(measured, i) for i in where(has_failed).tolist()})
        n_obj = outputs.shape[1] - len(constraints)
        has_objectives = np.isfinite(outputs[:, :n_obj]).all(axis=1)
        for part, first in ((has_objectives, 0), (~has_objectives, n_obj)):
            measured = Measured(outputs[:, first:], margins, extras, vectors)
            self._enter(ids[part & ~has_failed], measured.rows(part & ~has_failed))

    def _unlike_masks(self, measured: Measured) -> dict[int, str]:
        """Why some rows fail. Only what is masked at every point may be left out of a sum."""
        history, masks = self.history, masks_of(measured)
        known = [] if history.masked is None else [history.masked]
        if masks and (common := frozenset.intersection(*known, *masks.values())) != history.masked:
            if history.masked:
                self._retract(more_masked(history.masked, common))
            history.masked = common
            if self.journal:
                self.journal.note_masked(common)
        return {
            row: more_masked(own, common) for row, own in masks.items() if own != history.masked
        }

    def _retract(self, reason: str) -> None:
        """Turn every point with objectives into a failure."""
        ids = where(self._is_valued()).tolist()
        self.n_answered, self.n_retractions = self.n_answered - len(ids), self.n_retractions + 1
        self.fail(dict.fromkeys(ids, reason))
        self._best, self._worst = np.array([np.inf]), np.array([-np.inf])
        self._unheard = [where(~np.isnan(self.history.violation[: self.history.count]))]
        self.history.vectors.clear()

    def _enter(self, ids: Ints, measured: Measured) -> None:
        """Finish points that did not fail. Those without objectives have no columns for them."""
        outputs, margins, extras, vectors = measured
        if not len(ids):
            return
        history, n_obj = self.history, outputs.shape[1] - len(self.problem.constraints)
        self.check_width(measured)
        if self.journal:
            self.journal.succeed(ids, measured, history.count)
        if extras:
            self._extras.update(zip(ids.tolist(), extras, strict=True))
        if not self.has_objectives:
            self._shape_objectives(n_obj)
        if vectors and n_obj:
            self._enter_vectors(ids, vectors)
        if n_obj:
            history.F[ids] = F = outputs[:, :n_obj] * self._signs
            best, worst = corners(F)
            self._best, self._worst = np.minimum(self._best, best), np.maximum(self._worst, worst)
        else:
            self._without_objectives.update(ids.tolist())
            history.lacks_objectives[ids] = 1
        history.violation[ids] = 0.0
        if self.problem.constraints:
            self._enter_constraints(ids, outputs[:, n_obj:], margins)
        self.n_answered += len(ids)
        self._unheard.append(ids)

    def _enter_vectors(self, ids: Ints, vectors: list[Vectors]) -> None:
        history, maximised = self.history, np.flatnonzero(self._signs < 0)
        for i, (residuals, jacobian, _) in zip(ids.tolist(), vectors, strict=True):
            if residuals is not None:
                history.n_residuals = len(residuals)
            if jacobian is not None and len(maximised):
                jacobian = jacobian.copy()
                jacobian[maximised] *= -1
            if residuals is not None or jacobian is not None:
                history.vectors[i] = Vectors(residuals, jacobian)
                history.has_jacobians |= jacobian is not None

    def _shape_objectives(self, n_obj: int) -> None:
        """Until a point has objectives, algorithms see equal values for all."""
        if n_obj:
            self.problem = self.problem.with_objectives(n_obj)
            self._signs = self.problem.signs
        self.history.F = np.zeros((len(self.history.X), self.problem.n_obj or 2))

    def _enter_constraints(self, ids: Ints, G: Floats, margins: Floats | None) -> None:
        history, constraints = self.history, self.problem.constraints
        if len(self._G) < history.count:
            self._G = grown(self._G, len(history.X))
        self._G[ids] = G
        of_quantities = margins_of(constraints, G)
        history.violation[ids] = np.nansum(of_quantities.clip(min=0), axis=(1, 2))
        if margins is None and not any(constraint.function for constraint in constraints):
            margins = of_quantities
        if margins is not None and not history.margins.size:
            history.margins = np.full((len(history.X), *margins.shape[1:]), np.nan)
        if margins is not None and margins.shape[1:] == history.margins.shape[1:]:
            history.margins[ids] = margins

    def check_width(self, measured: Measured) -> None:
        """Refuse outputs with another number of objectives or of residuals than before."""
        outputs = measured.outputs
        if len(counts := (residual_counts(measured) | {self.history.n_residuals}) - {0}) > 1:
            raise OutputError(
                "every point must have the same number of residuals, but some have "
                f"{min(counts)} and others {max(counts)}"
            )
        n_obj = outputs.shape[1] - len(self.problem.constraints)
        if self.problem.n_obj not in (None, n_obj) and np.isfinite(outputs[:, :n_obj]).any():
            raise OutputError(
                f"the objective returned {n_obj} objectives, but {self.problem.n_obj} before"
            )

    def fail(self, reasons: Mapping[int, str]) -> None:
        errors = {
            i: reason[:LONGEST_REASON].encode(errors="replace").decode()
            for i, reason in reasons.items()
        }
        if self.journal:
            self.journal.fail(errors, self.history.count)
        ids = np.array(list(errors), dtype=np.int64)
        self.history.violation[ids] = np.inf
        self.errors.update(errors)
        self._unheard.append(ids)

    def reopen(self, ids: list[int]) -> None:
        """Make failed points await a result again."""
        if self.journal:
            self.journal.fail(dict.fromkeys(ids))
        for i in ids:
            del self.errors[i]
        self.history.violation[ids] = np.nan
        self._unheard = [part[~np.isin(part, ids)] for part in self._unheard]

    def latest_success(self) -> int | None:
        """The last point that the run itself evaluated in full."""
        ids = np.flatnonzero(self._is_valued())[::-1].tolist()
        return next((i for i in ids if i not in self.given), None)

    def holds(self, i: int, outputs: Floats) -> bool:
        """Whether these are the recorded outputs of a successful point."""
        _, F, G = self._in_user_terms(np.array([i]))
        known = G[0] if i in self._without_objectives else np.concatenate([F[0], G[0]])
        return np.array_equal(known, outputs[-len(known) :], equal_nan=True)

    def unheard(self) -> Ints:
        """The points finished since `mark_heard`, by id, so that their timing cannot matter."""
        return np.sort(np.concatenate([no_ids(), *self._unheard]))

    def penalise_failures(self) -> None:
        """Give the unheard points that lack objectives values that are worse than any seen."""
        if not self.has_objectives or not (self.errors or self._without_objectives):
            return
        lacking = [
            i for i in self.unheard().tolist() if i in self.errors or i in self._without_objectives
        ]
        with np.errstate(over="ignore"):
            penalty = np.nan_to_num(self._worst + (self._worst - self._best) + 1)
        self.history.F[lacking + self._heard_early] = penalty

    def _is_valued(self) -> Bools:
        """Which points have objectives."""
        history, rows = self.history, slice(self.history.count)
        return np.isfinite(history.violation[rows]) & (history.lacks_objectives[rows] == 0)

    def mark_heard(self) -> None:
        self._heard_early = [] if self.has_objectives else list(self._without_objectives)
        self._unheard.clear()
        self.history.vectors.clear()

    def result(
        self, ids: Ints, evidence: Evidence | None, stop_reason: str, settings: Mapping[str, Any]
    ) -> Result:
        """The result that holds `ids`: the feasible ones or, failing that, the least infeasible."""
        history = self.history
        violation = history.violation[: history.count]
        ids = ids[self._is_valued()[ids] if history.is_noisy else violation[ids] == 0]
        if not len(ids):
            ids = np.flatnonzero(self._is_valued())
            ids = ids[np.isfinite(self._in_user_terms(ids)[2]).all(axis=1)]
            ids = ids[np.argsort(violation[ids], kind="stable")[: settings["size"]]]
            ids = ids[violation[ids] == 0] if (violation[ids] == 0).any() else ids
        finished = np.flatnonzero(~np.isnan(violation))
        X, F, G = self._in_user_terms(finished)
        errors = {int(np.searchsorted(finished, i)): why for i, why in sorted(self.errors.items())}
        F[~self._is_valued()[finished]] = G[list(errors)] = np.nan
        everything = Evaluations(X, F, G, errors, self._extras_of(finished))
        X, F, G = self._in_user_terms(ids)
        result = Result(
            problem=self.problem,
            X=X,
            F=F,
            G=G,
            evaluations=everything,
            n_evals=self.n_evals,
            n_failed=len(self.errors.keys() - self.given),
            stop_reason=stop_reason,
            settings=settings,
            extras=self._extras_of(ids),
            notes=tuple(self.notes),
            _directory=self.directory,
            _controls=self._controls(everything, finished, ids, settings["seed"]),
            _masked=history.masked,
            _outcomes=read_outcomes(self.directory) if self.directory else {},
            _evidence=evidence and evidence.renumbered(np.cumsum(~np.isnan(violation)) - 1),
        )
        if not history.is_noisy:
            return result
        fresh = evidence and evidence.confirmed_from
        return with_estimates(result, int(finished.searchsorted(fresh)) if fresh else None)

    def _controls(self, every: Evaluations, finished: Ints, chosen: Ints, seed: int) -> Controls:
        outputs = np.hstack([every.F, every.G])
        best = finished.searchsorted(chosen[0]) if len(chosen) and not self.problem.noisy else None
        rows = control_rows(outputs, ~np.isin(finished, list(self.given)), best)
        rate = len(self.errors) / max(len(finished), 1)
        return Controls(every.X[rows], outputs[rows], finished[rows], seed, rate, self.model)

    def _extras_of(self, ids: Ints) -> dict[str, list[Any]]:
        rows = [self._extras.get(i, {}) for i in ids.tolist()] if self._extras else []
        names = list(dict.fromkeys(name for row in rows for name in row))
        return {name: [row.get(name) for row in rows] for name in names[: limits.OTHER_OUTPUTS]}

    def _in_user_terms(self, ids: Ints) -> tuple[Floats, Floats, Floats]:
        history, problem = self.history, self.problem
        if self.has_objectives:
            F = history.F.take(ids, axis=0) * self._signs
        else:
            F = np.empty((len(ids), problem.n_obj or 0))
        if len(self._G) < history.count:
            self._G = grown(self._G, len(history.X))
        return history.X.take(ids, axis=0), F, self._G.take(ids, axis=0)
