"""Whether a function still gives recorded values, to within its own scatter."""

import contextlib
import copy
import dataclasses
import os
import shutil
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.common.errors import EvaluationError
from mmoim.evaluation.evaluator import Evaluator, Failure
from mmoim.evaluation.programs.command import Command
from mmoim.numerics.digits import last_digit
from mmoim.problem import Problem
from mmoim.storage.controls import Controls, Model

_QUICK = 1.0  # seconds per evaluation
_AT_ONCE, _REPEATS = 3, 5
_BY_CHANCE = 1e-4  # how seldom scatter alone may pass for a change
_ROUNDING = 1e-9  # relative; another processor or library rounds otherwise
_NUDGE = 1e-13  # relative; it shows how far rounding moves a value that has cancelled, as at a root


class Change(NamedTuple):
    """A design, and one of its values: as it was and, in words, as it is."""

    x: Floats
    column: int
    before: float
    now: str


def is_due(known: Model, digest: str | None) -> bool:
    """A function may read what no digest shows, so a quick one is always checked."""
    return digest is None or digest != known.digest or (known.seconds or 0) < _QUICK


@contextlib.contextmanager
def aside(evaluator: Evaluator, problem: Problem) -> Iterator[Evaluator]:
    """An evaluator of `problem` that leaves a program's kept folders alone."""
    with contextlib.ExitStack() as stack:
        if isinstance(command := problem.function, Command):
            folder, problem = (
                command.workspace.with_name(f"check-{os.getpid()}"),
                copy.copy(problem),
            )
            problem.function = dataclasses.replace(command, workspace=folder, keep_folders=False)
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
        if problem is evaluator.problem:
            yield evaluator
            return
        yield (own := stack.enter_context(contextlib.closing(evaluator.beside(problem, _AT_ONCE))))
        evaluator.seconds += own.seconds
        evaluator.n_timed += own.n_timed
        evaluator.n_values = own.n_values


class Recheck:
    """Evaluates the controls again, a few at a time, until they agree or have shown a change.

    A value agrees if it lies within the range of its repeats. An unchanged model that scatters
    misses that range with a chance of 1/3, so each column must agree at two controls: among twelve,
    fewer have a chance of 5e-5. Without declared noise, one value far outside its range is enough.

    `view` turns rows of outputs into what is compared.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        controls: Controls,
        view: Callable[[Floats], Floats] = np.asarray,
    ) -> None:
        self._evaluator, self._controls, self._view = evaluator, controls, view
        self._before = view(controls.outputs)
        self._slack = _rounding(abs(np.nan_to_num(self._before)))
        self._draws = np.full((_REPEATS, *self._before.shape), np.nan)
        self._tries, self._reason = np.zeros(len(controls.X), np.int64), "it shows no value"

    def change(self) -> Change | None:
        """Raises EvaluationError if none of the controls can be evaluated."""
        is_exact, is_recorded = not self._evaluator.problem.noisy, np.isfinite(self._before)
        while True:
            low, high = np.fmin.reduce(self._draws), np.fmax.reduce(self._draws)
            counts = np.isfinite(self._draws).sum(axis=0)
            gaps = np.maximum(low - self._before, self._before - high) - self._slack
            # The range of n draws is t times narrower than usual with a chance of about t^(1 - n).
            is_far = (counts > 1) & (gaps > (high - low) / _BY_CHANCE ** (1 / (counts - 1).clip(1)))
            if is_exact and is_far.any():
                return self._first(is_far)
            is_missing = is_recorded & (counts == 0) & (self._tries > 0)[:, np.newaxis]
            is_open = ((gaps > 0) | is_missing).any(axis=1) & (self._tries < _REPEATS)
            n_agreeing = (gaps <= 0).sum(axis=0)
            is_short = n_agreeing < is_recorded.sum(axis=0).clip(max=2)
            if is_open.any() and counts.any():
                self._repeat(np.flatnonzero(is_open))
            elif is_short.any() and not self._tries.all():
                self._repeat(np.flatnonzero(self._tries == 0)[:_AT_ONCE])
            else:
                break
        if not counts.any():
            raise EvaluationError(self._reason)
        if is_exact and is_missing.any() and self._controls.failure_rate**_REPEATS < _BY_CHANCE:
            return self._first(is_missing)
        n, rate = (counts > 0).sum(axis=0), 2 / (_REPEATS + 1)
        chances = rate**n * (1 + n_agreeing * n * (1 - rate) / rate)
        is_off = (gaps > 0) & is_short & (chances < _BY_CHANCE)
        return self._first(is_off) if is_off.any() else None

    def _first(self, is_changed: Bools) -> Change:
        i, j = np.argwhere(is_changed)[0].tolist()
        values = self._draws[np.isfinite(self._draws[:, i, j]), i, j]
        now = f"{values[0]:.10g}" if len(values) else f"missing ({self._reason:.200})"
        return Change(self._controls.X[i], j, self._before[i, j], now)

    def _repeat(self, rows: Ints) -> None:
        controls, evaluator, tries = self._controls, self._evaluator, self._tries[rows]
        X, space = controls.X[rows], evaluator.problem.space
        nudges = np.random.default_rng(self._tries.sum()).uniform(-_NUDGE, _NUDGE, X.shape)
        moved = X * (1 + nudges * np.outer(tries > 0, ~space.discrete))
        X = np.where((space.lower < moved) & (moved < space.upper), moved, X)
        outputs = np.full((len(X), width := controls.outputs.shape[1]), np.nan)
        outcomes = evaluator.each(evaluator.seeded(X, controls.seed, controls.ids[rows]))
        for row, outcome in zip(outputs, outcomes, strict=True):
            if isinstance(outcome, Failure):
                self._reason = outcome.reason
            elif len(values := outcome.outputs[0]) != width and np.isfinite(values).all():
                self._reason = f"it returns {len(values)} values, but {width} are on record"
            else:  # an infeasible design may have only its constrained quantities
                row[-len(values) :] = values[-width:]
        self._draws[tries, rows] = self._view(outputs)
        self._tries[rows] += 1


def _rounding(sizes: Floats) -> Floats:
    """With a flip of the last of five or more printed digits, and what is left of a zero."""
    digit = last_digit(sizes)
    flip = np.where((digit < 1) & (digit <= 1e-4 * sizes), 1.5 * digit, 0)
    return _ROUNDING * sizes + flip + 1e-14 * np.median(sizes, axis=0).clip(max=1)
