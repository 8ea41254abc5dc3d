"""A smooth descent: try a step, take the slopes there, and plan the next.

When no step gains it doubts its differences and then its noise (Berahas, Byrd and Nocedal 2019).
Each function does one action and returns the next. They do not call each other, since Numba
compiles a callee again into each of its callers.
"""

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.kernels.compiler import inner, kernel
from mmoim.kernels.lanes.algebra import add, assign, dot, set_diagonal
from mmoim.kernels.lanes.goals import as_seen_by
from mmoim.kernels.lanes.models import (
    appraise,
    lagrangian_slope,
    merit_of,
    plan_step,
    update_inverse,
)
from mmoim.kernels.lanes.slopes import (
    ask_differences,
    ask_noise,
    read_differences,
    read_noise,
    space_differences,
)
from mmoim.kernels.lanes.state import (
    BROKEN,
    CONVERGED,
    GOING,
    HEARD,
    HOPELESS,
    INFEASIBLE,
    NEW,
    RUNNING,
    SMOOTH,
    STALLED,
    Frame,
    Lanes,
    Record,
)

# Numbered after the endings. The first five ask for points, and go on with their values.
_START, _TRIAL, _SLOPES, _NOISE, _MORE_NOISE = range(10, 15)
_READ_SLOPES, _LEARN, _BEND, _SHORTEN, _RESTORE, _RECOVER, _RESPACE = range(15, 22)
_ACCEPTED, _POOR, _GOOD = 1e-4, 0.25, 0.7  # gains, as shares of what the model foresaw
_VISIBLE, _LOST_IN_NOISE = 4, 1000  # gains, as multiples of the noise
_MERE_ROUNDING = 1e-12  # relative noise; more may be ruggedness that an evolution strategy can pass


@kernel
def advance_smoothly(lanes: Lanes, frame: Frame, standings: Record, tunings: Record) -> None:
    tuning = tunings[0]
    for i in range(len(lanes.info)):
        lane = lanes.info[i]
        is_back = lane.state == RUNNING and lane.n_back == lane.count
        if lane.method != SMOOTH or not (is_back or lane.state == NEW):
            continue
        standing, lane.is_planned, lane.with_slopes = as_seen_by(lane, standings), False, False
        if not is_back:
            action = _begin(
                lane, lanes.spacing[i], lanes.step[i], lanes.weights[i], lanes.multipliers[i]
            )
        elif lane.merit <= lane.goal:
            action = CONVERGED
        elif lane.phase >= _NOISE:
            action = _after_noise(
                lane, standing, read_noise(lanes, i, frame, standing, lane.phase == _NOISE)
            )
        elif lane.phase == _SLOPES:
            action = _READ_SLOPES
        else:
            merit = merit_of(
                lanes.answers[i, 0], lanes.weights[i], lanes.clearances[i], standing.n_constraints
            )
            action = _hear_trial(lanes, i, standing, merit)
        while action >= _READ_SLOPES:
            if action == _READ_SLOPES:
                is_whole = read_differences(lanes, i, int(lane.phase != _SLOPES))
                lane.n_tries, lane.is_stale = lane.n_tries + 1, False
                action = _LEARN if is_whole or lane.n_tries > 3 else _SLOPES
            elif action == _RECOVER and lane.precision:  # its miss will show what it is worth
                action = HOPELESS if lane.is_restoring else CONVERGED
            elif action == _RECOVER:
                action = _recover(
                    lane, lanes.values[i], lanes.jacobian[i], standing, tuning, lanes.x.shape[1]
                )
            elif action == _LEARN and lane.wants_noise:
                action = _NOISE
            else:
                if action == _LEARN and not standing.n_residuals:
                    _learn(lanes, i)
                if action != _RESPACE:
                    plan_step(lanes, i, frame, standing)
                    appraise(lanes, i, frame, standing)
                if action in (_LEARN, _RESPACE):
                    space_differences(lanes, i, frame, standing)
                action = _after_planning(lane, action, standing, tuning, lanes.x.shape[1])
        lane.state, lane.ending, lane.count = HEARD, GOING if action >= _START else action, 0
        if _START <= action <= _TRIAL:
            _ask_trial(lane, lanes.asked[i, 0], lanes.x[i], lanes.step[i], frame)
        lane.with_slopes &= not (standing.has_jacobians or standing.is_repaired)
        if action == _SLOPES or (action >= _START and lane.with_slopes):
            ask_differences(lanes, i, frame)
        elif action >= _NOISE:
            ask_noise(lanes, i, frame, action == _NOISE)
        lane.phase = action


@inner
def _begin(
    lane: Record, spacing: Floats, step: Floats, weights: Floats, multipliers: Floats
) -> int:
    lane.n_steps = lane.n_cuts = lane.n_rejected = lane.n_settled = lane.marked_at = (
        lane.n_tries
    ) = 0
    lane.is_central = lane.is_restoring = lane.is_bent = lane.is_stale = lane.has_step = False
    lane.clearance, lane.mark, lane.gain, lane.length = 10.0, np.inf, np.inf, lane.radius
    lane.phase, lane.flatness, lane.n_precise = _START, np.inf, 0
    for j in range(len(step)):
        spacing[j], step[j] = 1.0, 0.0
    for row in range(len(weights)):
        weights[row] = multipliers[row] = 0.0
    return _RESPACE


@inner
def _ask_trial(lane: Record, trial: Floats, x: Floats, step: Floats, frame: Frame) -> None:
    assign(trial, x)
    for j in range(len(step)):
        trial[j] = min(max(x[j] + step[j], frame.lower[j]), frame.upper[j])
    lane.count, lane.n_tries = 1, 0


@inner
def _hear_trial(lanes: Lanes, i: int, standing: Record, merit: float) -> int:
    lane, J, s, new = lanes.info[i], lanes.jacobian[i], lanes.step[i], lanes.answers[i, 0]
    is_first, is_fit = lane.phase == _START, standing.n_residuals > 0
    ratio = 1.0 if is_first else (lane.before - merit) / lane.foreseen
    lane.fall, expected, is_held = 0.0, 0.0, False
    for row in range(len(J)):
        multiplier = lanes.multipliers[i, row]
        if multiplier:
            lane.fall += multiplier * (lanes.values[i, row] - new[row])
            expected -= multiplier * dot(s, J[row])
            is_held |= 0 < row <= standing.n_constraints
    if (
        standing.n_goals
        and expected > 0
        and not (is_first or lane.is_restoring)
        and abs(ratio) < np.inf
    ):
        ratio = max(ratio, lane.fall / expected)  # the Lagrangian lacks the goals' curved kink
    lane.fall *= not (is_held or lane.effort)  # it misleads at limits and kinks
    if lanes.ids[i, 0] < 0 or not ratio > (_POOR / 2 if lane.leash else _ACCEPTED):
        if is_first or lane.is_stale:
            return BROKEN if is_first else _SLOPES
        # A second-order correction follows a curved constraint or valley.
        lane.is_bent = (
            len(J) > 1 and not (lane.is_bent or lane.n_rejected > 1) and abs(ratio) < np.inf
        )
        # Otherwise the next trial is at the least of the parabola through the merits and the slope.
        shrinkage = (
            min(max(0.5 / (1 - ratio), 0.25 if is_fit else 0.1), 0.5)
            if abs(ratio) < np.inf
            else 0.3
        )
        if len(J) == 1 and lane.n_cuts > 1 + lane.n_steps / 2 and -1 < ratio < 0:
            shrinkage = 0.5 * (1 + ratio)  # or, among kinks, at the tip of the V through them
        lane.shorter = shrinkage * lane.length / 1.2
        if not lane.is_bent:
            lane.radius = lane.shorter
        return _BEND if lane.is_bent else _SHORTEN
    for j in range(len(s)):
        s[j] = lanes.seen[i, 0, j] - lanes.x[i, j]
    lane.has_step = not (is_first or lane.is_restoring or (lane.leash and lane.n_rejected))
    if not is_first:
        lagrangian_slope(J, lanes.multipliers[i], lanes.slope[i])
        lane.n_steps += 1
        if ratio > _GOOD or not (is_fit or lane.n_rejected):
            lane.radius = max(lane.radius, 3 * lane.length)
        elif ratio < _POOR and is_fit and not lane.is_stale:
            lane.radius = lane.length / 2
    lane.is_given = standing.has_jacobians and lanes.given[i, 0, 0] == lanes.given[i, 0, 0]
    # Between Jacobians, a system of equations makes do with Broyden's update while that gains well.
    lane.is_stale = lane.is_balanced and lane.count == 1 and lane.has_step and not lane.is_given
    lane.is_stale &= merit < 0.64 * lane.before
    for row in range(len(J)):
        if lane.is_given:
            assign(J[row], lanes.given[i, row])
        elif lane.is_stale:
            add(J[row], (new[row] - lanes.values[i, row] - dot(s, J[row])) / dot(s, s), s)
    assign(lanes.x[i], lanes.seen[i, 0])
    assign(lanes.values[i], new)
    lane.point, lane.value = lanes.ids[i, 0], lanes.merits[i, 0]
    lane.n_cuts += lane.n_rejected > 0
    lane.was_smooth = not (lane.n_rejected or lane.is_bent or lane.is_balanced or ratio < _POOR)
    lane.is_bent, lane.n_rejected = False, 0
    if lane.is_given or lane.is_stale:
        return _LEARN
    return _SLOPES if lane.count == 1 else _READ_SLOPES


@inner
def _learn(lanes: Lanes, i: int) -> None:
    lane, slopes, scale = lanes.info[i], lanes.jacobian[i, 0], lanes.scale[i]
    if lane.has_step:
        update_inverse(lanes, i)
    elif (not lane.n_steps or lane.is_restoring) and not (lane.precision and lanes.matrix[i, 0, 0]):
        squares = 0.0
        for j in range(len(scale)):
            squares += (slopes[j] * scale[j]) ** 2
        set_diagonal(
            lanes.matrix[i], lane.radius / np.sqrt(squares) if squares > 0 else 1.0, scale, 2.0
        )
    lane.has_step = False
    if lane.leash and lanes.values.shape[1] == 1:
        # Its goal shows how far to go (Polyak 1969): to a parabola's floor, or twice a kink's way.
        H, fall = lanes.matrix[i], 0.0
        for j in range(len(H)):
            fall += slopes[j] * dot(H[j], slopes)
        for j in range(len(H) * (fall > 0 and lanes.values[i, 0] > lane.target)):
            add(H[j], 2 * (lanes.values[i, 0] - lane.target) / fall - 1, H[j])


@inner
def _after_planning(lane: Record, action: int, standing: Record, tuning: Record, width: int) -> int:
    if action == _RESPACE:
        lane.with_slopes = lane.phase == _START
        return _START if lane.phase == _START else _SLOPES
    if action == _RESTORE or (action == _BEND and 1e-9 < lane.bend < 0.7):
        return _TRIAL
    if action == _BEND:
        lane.is_bent, lane.radius = False, lane.shorter
        return _SHORTEN
    is_visible = lane.foreseen > _VISIBLE * lane.floor
    if action == _SHORTEN:
        lane.n_rejected += 1
        return _TRIAL if is_visible and lane.n_rejected <= tuning.backtracks else _RECOVER
    if not (lane.foreseen == lane.foreseen and lane.length < np.inf):
        return STALLED
    last_gain, lane.gain, lane.n_tries, lane.n_rejected = lane.gain, lane.foreseen * lane.rate, 0, 0
    lane.value = lane.value if lane.is_restoring else lane.before * lane.rate
    lane.error = 2 * abs(lane.gain) + lane.floor * lane.rate
    if standing.enough + lane.precision > 0 and not lane.is_restoring:
        ending = _judge_a_knot(lane, standing, tuning)
        # It need not be feasible. But discrete steps begin at a feasible point.
        is_ready = lane.precision > 0 or width == standing.n_real or lane.point == lane.best
        if ending == _SLOPES or (ending == CONVERGED and is_ready):
            return ending
    if lane.precision and lane.n_steps + lane.n_cuts > tuning.window + standing.n_real:
        return HOPELESS
    ending = _judge(lane, standing, tuning, max(lane.gain, min(last_gain, 10 * lane.gain)))
    if ending == HOPELESS and lane.is_balanced and lane.value <= standing.best + standing.slack:
        lane.is_balanced, lane.mark, lane.n_settled = False, np.inf, 0  # a minimum, but no root
        return _SLOPES
    if ending == CONVERGED or (ending == GOING and not is_visible):
        return _RECOVER
    # A trial that is likely to be taken comes with its differences, which saves a round.
    lane.is_planned, lane.with_slopes = True, lane.was_smooth
    return _TRIAL if ending == GOING else ending


@inner
def _judge_a_knot(lane: Record, standing: Record, tuning: Record) -> int:
    """Whether its next step is short beside its set, and gains next to nothing."""
    precision = lane.precision or tuning.precision * lane.coarseness * min(lane.extent, 1.0)
    is_settled = lane.gain < tuning.settled * standing.unit * lane.coarseness**2
    is_precise = lane.n_steps > 0 and lane.damping < precision and is_settled
    lane.n_precise, is_free = (lane.n_precise + 1) * is_precise, not lane.precision
    is_biased = lane.noise > _MERE_ROUNDING and not (lane.is_central or lane.is_given)
    if is_precise and is_free and is_biased:
        lane.is_central, lane.n_precise = True, 0  # its correctors inherit the curvature
        return _SLOPES
    needs_two = is_free and lane.coarseness < 2.5  # one short step may be a poor model's
    return CONVERGED if lane.n_precise > needs_two else GOING


@inner
def _judge(lane: Record, standing: Record, tuning: Record, gain: float) -> int:
    """Whether it has converged, or gains too little of its gap to the best to go on."""
    level = lane.goal if lane.leash else standing.best + standing.slack
    gap = lane.before if lane.is_restoring else lane.value - level
    limit = standing.wanted if lane.is_thorough else standing.thorough
    is_thorough = not lane.is_restoring and (gap <= 0 or (lane.value <= limit and not lane.leash))
    is_patient = is_thorough and not lane.is_balanced and (lane.is_thorough or gap <= 0)
    window = tuning.window_of_a_fit if standing.n_residuals else tuning.window + standing.n_real
    lane.marked_at += not lane.is_stale
    left = min(gap, gain) if is_patient and gap > 0 else gap  # a lesser optimum keeps its gap
    if not lane.mark * (1 - tuning.least_progress) < left < lane.mark * 1e3 or gap <= 0:
        lane.mark, lane.marked_at = left, 0
    is_slow = lane.marked_at > window * (tuning.patience if is_patient else 1)
    if is_slow or lane.n_steps > 100 * (standing.n_real + 2):
        return STALLED if is_patient and (gap <= 0 or not standing.n_residuals) else HOPELESS
    # Generous bounds inflate the unit, so the design must be precise too.
    exact = 1e-12 * standing.unit * (1 if lane.length <= 1e-8 else 1e-12)
    enough = max(1e-9 * gap, exact) if is_thorough else tuning.hopeless * gap
    lane.n_settled = (lane.n_settled + 1) * (
        gain <= (min(enough, exact) if lane.is_stale else enough)
    )
    if lane.n_settled < 2:  # one small gain may be a poor model's
        return GOING
    return CONVERGED if is_thorough else HOPELESS


@inner
def _after_noise(lane: Record, standing: Record, is_read: bool) -> int:
    if not is_read:
        return _MORE_NOISE
    is_as_thought = 0.1 < lane.noise / lane.assumed_noise < 10
    was_wanted, lane.wants_noise, lane.n_tries = lane.wants_noise, False, 0
    if was_wanted:
        lane.first_noise = lane.noise
    elif is_as_thought:
        lane.n_measured += 1
    if is_as_thought and not was_wanted:
        return _RECOVER
    lane.radius = max(lane.radius, lane.noise**0.5)
    return _LEARN if is_as_thought or lane.is_given else _RESPACE


@inner
def _recover(
    lane: Record, values: Floats, J: Floats, standing: Record, tuning: Record, width: int
) -> int:
    """No step gains, or none is worth trying."""
    has_slope, is_feasible, noise = False, True, lane.floor * lane.rate
    for row in range(len(J)):
        if 0 < row <= standing.n_constraints:
            is_feasible &= not values[row] > 0
        else:
            has_slope |= dot(J[row], J[row]) > 0
    lane.error, lane.n_tries, lane.n_rejected = 2 * abs(lane.gain) + noise + lane.kept, 0, 0
    if _POOR / 10 * abs(lane.value) < lane.gain and not standing.n_residuals:  # it is falling to 0
        lane.error = max(lane.error, abs(lane.value))
    is_close = lane.n_settled >= 2 or lane.gain <= _LOST_IN_NOISE * noise
    is_root = standing.n_residuals > 0 and values[0] <= lane.error and is_feasible and is_close
    if lane.is_restoring or lane.value >= INFEASIBLE:
        if lane.before > 1e-6 or lane.clearance > 1e8:
            return HOPELESS
    elif has_slope and is_close and lane.value - lane.error > standing.wanted:
        return HOPELESS
    if lane.is_stale and not is_root:
        return _SLOPES
    if not is_feasible and (is_close or lane.is_restoring) and lane.clearance <= 1e8:
        lane.clearance, lane.n_settled, lane.radius = lane.clearance * 30, 0, max(lane.radius, 1e-4)
        return _RESTORE
    if lane.is_balanced and not is_root:
        lane.is_balanced, lane.n_settled = False, 0
        return _SLOPES
    if has_slope and not (lane.is_central or lane.is_given or is_root):
        lane.is_central, lane.radius = True, max(lane.radius, 100 * lane.length)
        return _SLOPES
    if (
        standing.enough
        and has_slope
        and lane.n_steps
        and not lane.is_restoring
        and lane.gain < tuning.settled * standing.unit
        and width == standing.n_real
    ):
        lane.n_precise = 1
        return CONVERGED
    if not (has_slope and is_close) and lane.n_measured < 2:
        return _NOISE
    is_exact = has_slope and is_close and is_feasible and lane.noise <= _MERE_ROUNDING
    # At a kink most steps are cut short, and the model's gain says little.
    is_exact &= standing.n_residuals > 0 or lane.n_cuts <= 2 + tuning.kinked * lane.n_steps
    return CONVERGED if is_exact else STALLED
