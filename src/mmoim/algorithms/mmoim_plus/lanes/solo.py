"""One smooth descent outside a search, on values that its caller makes."""

import numpy as np

from mmoim.algorithms.mmoim_plus.lanes.chart import Chart
from mmoim.algorithms.mmoim_plus.lanes.pool import blank_lanes, longest_request
from mmoim.algorithms.mmoim_plus.lanes.tuning import Tuning
from mmoim.common.arrays import Floats
from mmoim.kernels.lanes import state
from mmoim.kernels.lanes.advancing import deliver
from mmoim.kernels.lanes.smooth import advance_smoothly
from mmoim.kernels.lanes.state import EPSILON, FAILED, INFEASIBLE, new_lanes


class SoloDescent:
    """It minimises the largest of some goals to the last digits, with constraints of at most 0.

    No step moves a coordinate by more than `longest_step`. `is_repaired` says that points are moved
    onto some constraints before they are evaluated.
    """

    def __init__(
        self,
        chart: Chart,
        start: Floats,
        n_goals: int,
        n_constraints: int,
        longest_step: float,
        *,
        is_repaired: bool,
    ) -> None:
        self._bounds, self._longest_step, n = chart.frame, longest_step, chart.n_real
        self._frame = chart.frame._replace(
            lower=chart.frame.lower.copy(), upper=chart.frame.upper.copy()
        )
        self._n_goals, self._tuning, self._n_points = n_goals, Tuning().as_record(), 0
        n_rows = n_goals * (n_goals > 1)
        self._lanes = lanes = new_lanes(
            1, len(start), n, 1 + n_constraints + n_rows, n_rows, longest_request(n)
        )
        lanes.info[:], lanes.scale[:] = blank_lanes(1, n, EPSILON), 1.0
        lanes.info["radius"], lanes.info["wants_noise"] = longest_step / 2, True
        lanes.x[0] = lanes.asked[0, 0] = start
        self._standings = standings = np.zeros(2, state.STANDING)
        standings["best"] = standings["wanted"] = standings["thorough"] = INFEASIBLE / 2
        standings["unit"], standings["is_repaired"] = 1.0, is_repaired
        standings["n_real"], standings["n_constraints"], standings["n_goals"] = (
            n,
            n_constraints,
            n_rows,
        )
        self._advance()

    @property
    def request(self) -> Floats:
        """The points to evaluate next; none once it has ended."""
        return self._lanes.asked[0, : self._lanes.info["count"][0]].copy()

    @property
    def has_converged(self) -> bool:
        return bool(self._lanes.info["ending"][0] == state.CONVERGED)

    def tell(self, Z: Floats, values: Floats) -> None:
        """The request as evaluated, and for each point its goals and constraints, or else NaN."""
        goals, constraints = np.hsplit(values, [self._n_goals])
        largest, excess = goals.max(axis=1), constraints.clip(min=0).sum(axis=1)
        answers = np.column_stack([largest, constraints, goals[:, : self._lanes.units.shape[1]]])
        merits = np.where(excess > 0, INFEASIBLE * (1 + excess), largest)
        is_failed, slots = np.isnan(values).any(axis=1), np.arange(len(Z))
        ids, self._n_points = (
            np.where(is_failed, -1, self._n_points + slots),
            self._n_points + len(Z),
        )
        deliver(
            self._lanes,
            slots,
            ids,
            np.ascontiguousarray(Z),
            answers,
            np.where(is_failed, FAILED, merits),
            True,
        )
        self._advance()

    def _advance(self) -> None:
        lanes, frame, near = (
            self._lanes,
            self._frame,
            np.array([self._lanes.x[0], self._lanes.asked[0, 0]]),
        )
        frame.lower[:] = np.maximum(self._bounds.lower, near.min(axis=0) - self._longest_step)
        frame.upper[:] = np.minimum(self._bounds.upper, near.max(axis=0) + self._longest_step)
        advance_smoothly(lanes, frame, self._standings, self._tuning)
        lanes.info["state"], lanes.info["n_back"] = state.RUNNING, 0
        lanes.info["count"] *= np.isfinite(self.request).all()
