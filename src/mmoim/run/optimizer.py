"""Ask and tell, for evaluations that happen elsewhere: in a lab, a job queue or another program."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from mmoim.algorithms import Algorithm
from mmoim.common.arrays import Floats, Ints
from mmoim.common.validation import flag, suggests_keywords, whole_number
from mmoim.evaluation.evaluator import Evaluator
from mmoim.problem import Problem
from mmoim.problem.space import Space
from mmoim.result import Result
from mmoim.run.arguments import as_problem
from mmoim.run.initial import Initial, enter, is_table, read_initial, read_values
from mmoim.run.resume import open_search

_TO_CORRECT = "To correct one, start a new directory with the corrected results as initial"


@dataclass(frozen=True, eq=False)
class Batch:
    """Points to evaluate: `ids` (n,) and `X` (n, n_var)."""

    ids: Ints
    X: Floats
    _space: Space = field(repr=False)

    @property
    def designs(self) -> list[dict[str, Any]]:
        """Each row of X as {name: value}."""
        return [self._space.named(x) for x in self.X]

    def __len__(self) -> int:
        return len(self.ids)


class Optimizer:
    """Proposes points and takes their results, in any order and any number at a time.

    The arguments are those of `minimize`; the problem needs no function. With `directory`,
    points that were handed out keep their ids when the run is opened again.
    """

    @suggests_keywords
    def __init__(
        self,
        problem: Any = None,
        bounds: Any = None,
        *,
        algorithm: str | Algorithm | None = None,
        budget: int | None = None,
        size: int | None = None,
        seed: int | np.random.Generator | None = None,
        tolerance: float | Mapping[str, float | str] | None = None,
        batch_size: int | None = None,
        directory: str | PathLike[str] | None = None,
        initial: Any = None,
        sheet: str | int | None = None,
        retry_failed: bool = False,
        residuals: bool = False,
        jac: Callable[[Any], Any] | bool | None = None,
        noisy: bool = False,
    ) -> None:
        given: dict[str, Any] = {"algorithm": algorithm, "budget": budget, "size": size}
        given |= {"seed": seed, "tolerance": tolerance, "batch_size": batch_size}
        given |= {"retry_failed": retry_failed, "is_by_hand": True}
        problem = as_problem(problem, bounds, residuals=residuals, jac=jac, noisy=noisy)
        self._open(problem, given, directory, initial, sheet)

    def _open(
        self,
        problem: Problem,
        given: Mapping[str, Any],
        directory: str | PathLike[str] | None,
        initial: Any,
        sheet: str | int | None,
        evaluator: Evaluator | None = None,
    ) -> None:
        if flag("retry_failed", given["retry_failed"]) and directory is None:
            raise ValueError("retry_failed goes with the directory of an earlier run")
        folder = None if directory is None else Path(directory).expanduser()
        initial = read_initial(problem, initial, sheet)
        self._search = open_search(problem, given, initial, folder, evaluator)
        self._ledger = self._search.ledger
        self._is_closed = False

    @property
    def problem(self) -> Problem:
        return self._ledger.problem

    @property
    def budget(self) -> int:
        return self._search.settings.budget

    @property
    def n_evals(self) -> int:
        """Results so far for points that were asked for, failures included."""
        return self._ledger.n_evals

    @property
    def n_failed(self) -> int:
        return len(self._ledger.errors)

    @property
    def pending(self) -> Batch:
        """The points that await a result: those handed out, and initial ones without values."""
        return self._batch(self._ledger.pending())

    @property
    def done(self) -> bool:
        """There is nothing left to ask for, and no result is awaited."""
        return bool(self._search.end_reason()) and not len(self._ledger.pending())

    def ask(self, n: int | None = None) -> Batch:
        """Up to n new points; by default `batch_size`, or else one generation.

        The batch has `ids`, `X`, and `designs`, which are the rows of X as dicts. Fewer come when
        the budget runs out, or when an algorithm needs the rest of its generation first.
        """
        self._check_open()
        count = self._search.settings.batch_size if n is None else whole_number("n", n)
        return self._batch(self._search.ask(count))

    def tell(self, ids: Any, values: Any) -> None:
        """Report what the objective returns: one row per id, or one id and its row.

        `ids` may be the batch that `ask` gave, and a row may be a dict by name.
        With `residuals=True` a row is the residuals, and with `jac=True` it is (values, Jacobian).
        None, NaN or infinity marks a failure, unless a constraint is shown to be broken. If
        anything is wrong, nothing is taken.
        """
        rows = [values] if not isinstance(ids, Batch) and np.ndim(ids) == 0 else values
        checked = self._awaited(ids)
        measured = read_values(self.problem, self._ledger.history.X[checked], rows)
        self._ledger.check_width(measured)
        self._ledger.record(checked, *measured)

    def fail(self, ids: Any, reason: str) -> None:
        """Report that one or more evaluations failed."""
        self._ledger.fail(dict.fromkeys(self._awaited(ids).tolist(), str(reason)))

    def add(self, X: Any, values: Any) -> None:
        """Report points that were never asked for. They cost none of the budget.

        A point that failed may be given its result here. With noise, each is a further replicate.
        """
        self._check_open()
        if self._search.algorithm and not self._search.is_asynchronous:
            raise ValueError(
                f"{self._search.algorithm.label()} takes outside results only before its first "
                "ask. Use mmoim or mmoim-plus"
            )
        points = self.problem.space.points("X", X)
        rows = values if is_table(X) else [values]
        measured = read_values(self.problem, points, rows)
        outputs, outside = measured.outputs, Initial(points, *measured)
        if not (valued := outside.valued(self.problem)).all():
            raise ValueError(f"row {np.argmin(valued)} of values is not finite")
        ledger, history = self._ledger, self._ledger.history
        ledger.check_width(measured)
        ids = history.ids(points)
        for row in np.flatnonzero(ids >= 0):
            if np.isfinite(history.violation[ids[row]]) and not ledger.holds(
                ids[row], outputs[row]
            ):
                raise ValueError(
                    f"row {row} of X already has another result, as id {ids[row]}. {_TO_CORRECT}"
                )
        ledger.reopen([i for i in set(ids.tolist()) if i in ledger.errors])
        enter(ledger, outside)

    def result(self) -> Result:
        """The best solutions so far. Asking does not change the course of the run."""
        return self._search.result((self.done and self._search.end_reason()) or "running")

    def close(self) -> None:
        """Record the answer so far, for `load`, and release the directory."""
        if journal := self._ledger.journal:
            with contextlib.closing(journal), contextlib.suppress(OSError):
                self._is_closed = True
                self._save()
            self._ledger.journal = None

    def _save(self) -> None:
        if self._search.has_news:
            with contextlib.suppress(ValueError):  # the run has been refused, and said why
                self.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _check_open(self) -> None:
        if self._is_closed:
            raise ValueError("this Optimizer is closed; open its directory again")

    def _batch(self, ids: Ints) -> Batch:
        return Batch(ids, self._ledger.history.X.take(ids, axis=0), self.problem.space)

    def _awaited(self, ids: Any) -> Ints:
        self._check_open()
        array = np.atleast_1d(ids.ids if isinstance(ids, Batch) else ids)
        if array.ndim != 1 or (array.size and not np.issubdtype(array.dtype, np.integer)):
            raise TypeError(f"ids must be the whole numbers that ask gave out, got {ids!r:.100}")
        history, seen = self._ledger.history, set()
        for i in array.tolist():
            if not 0 <= i < history.count:
                raise ValueError(f"id {i} was never handed out")
            if i in seen or not np.isnan(history.violation[i]):
                raise ValueError(f"id {i} already has a result. {_TO_CORRECT}")
            seen.add(i)
        return array.astype(np.int64)
