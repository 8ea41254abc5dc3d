"""Checking the Jacobian that a user gives against differences, before the search relies on it."""

from dataclasses import dataclass

import numpy as np

from mmoim.algorithms.base import Task
from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.probes import Results
from mmoim.common.arrays import Bools, Floats, Ints
from mmoim.common.errors import JacobianError
from mmoim.numerics.checking import N_ALONG, compare, trial_offsets

_SHORT, _LONG = 1e-6, 2e-3  # of a range; the second moves a value of five digits
_TRIES = 6


@dataclass
class JacobianTest:
    """One line shows that all is well. If it does not, each variable is moved, at two places.

    One of them might be a kink.
    """

    step: float = _SHORT
    is_detailed: bool = False
    suspects: Bools | None = None
    n_tries: int = 0

    def points(self, task: Task, chart: Chart) -> Floats:
        Z = chart.from_unit(task.sample(1))
        way = np.where(Z[0, : chart.n_real] > 0.5, -self.step, self.step) * task.rng.uniform(
            0.5, 1, chart.n_real
        )
        offsets = trial_offsets(way)[: None if self.is_detailed else N_ALONG + 1]
        return chart.clipped(Z + np.pad(offsets, [(0, 0), (0, Z.shape[1] - chart.n_real)]))

    def hear(
        self, results: Results, task: Task, chart: Chart, margins: Ints
    ) -> "JacobianTest | JacobianError | None":
        """The next test, the verdict that it is wrong, or None."""
        ids, Z, values, given = results
        if np.isnan(given).any() or ids[0] < 0:
            again = JacobianTest(self.step, self.is_detailed, self.suspects, self.n_tries + 1)
            return again if self.n_tries < _TRIES else None
        offsets, n_residuals = (Z - Z[0])[:, : chart.n_real], task.history.n_residuals
        n_obj = task.history.F.shape[1]
        first = int(n_residuals > 0 or n_obj > 1)  # it is made from the residuals or the goals
        found, is_wrong, is_rounded = compare(
            given[first:],
            offsets,
            values[:, first:],
            n_residuals,
            has_few_digits=self.step == _LONG,
        )
        if is_rounded and self.step < _LONG:
            return JacobianTest(_LONG, True, self.suspects, self.n_tries)
        is_wrong &= True if self.suspects is None else self.suspects
        if not is_wrong.any():
            return None
        if self.suspects is None:
            return JacobianTest(
                self.step, True, is_wrong if self.is_detailed else None, self.n_tries
            )
        row, column = np.argwhere(is_wrong)[0]
        name, sign = "the objective (as minimised)", 1
        if row + first > len(margins):
            number = row + first - len(margins)
            name = f"residual {number}" if n_residuals else f"objective {number} (as minimised)"
        elif row + first:
            entry, is_above = divmod(int(margins[row + first - 1]), 2)
            name, sign = f"constraint {entry + 1}", 2 * is_above - 1
        x = task.history.X[ids[0]]
        scale = sign / chart.scales(x[np.newaxis])[0, column]
        return JacobianError(
            f"jac does not match the function: the derivative of {name} with respect to "
            f"{task.space.names[chart.reals[column]]} is given as "
            f"{scale * given[first + row, column]:.6g}, but differences give "
            f"{scale * found[row, column]:.6g}, at {task.space.named(x)!s:.300}. "
            f"{is_wrong.sum()} of its entries are wrong. Mend jac, or leave it out"
        )
