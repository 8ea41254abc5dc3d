"""The matrix adaptation evolution strategy (Beyer and Sendhoff 2017), for rugged functions.

It returns to its best point when it has drifted off, so that it stays in a narrow basin.
"""

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.kernels.compiler import ZERO, inner, kernel
from mmoim.kernels.evolution import adapt
from mmoim.kernels.lanes.algebra import add, assign, dot, factorise, set_diagonal, squared_gap
from mmoim.kernels.lanes.goals import as_seen_by
from mmoim.kernels.lanes.state import (
    BROKEN,
    CONVERGED,
    EPSILON,
    EVOLVE,
    FAILED,
    GOING,
    HEARD,
    HOPELESS,
    INFEASIBLE,
    NARROWED,
    NEW,
    PERIODIC,
    RUNNING,
    Frame,
    Lanes,
    Record,
)

LONGEST_STEP = 0.3


@kernel
def evolve(
    lanes: Lanes,
    frame: Frame,
    standings: Record,
    tunings: Record,
    places: Floats,
    merits: Floats,
    rng: np.random.Generator,
) -> None:
    for i in range(len(lanes.info)):
        lane = lanes.info[i]
        is_back = lane.state == RUNNING and lane.n_back == lane.count
        if lane.method != EVOLVE or not (is_back or lane.state == NEW):
            continue
        lane.state, lane.ending, standing = HEARD, GOING, as_seen_by(lane, standings)
        if is_back:
            lane.ending = _hear_trials(lanes, i, standing, tunings[0])
        else:
            _begin(lanes, i, standing, tunings[0])
        if lane.ending == GOING:
            _ask_trials(lanes, i, frame, rng)
            for slot in range(lane.count * (lane.taboo > 0)):
                level = standings[0].best + standings[0].slack
                _keep_away(
                    lane, lanes.asked[i, slot], lanes.draws[i, slot], frame, places, merits, level
                )


@inner
def _keep_away(
    lane: Record,
    trial: Floats,
    draw: Floats,
    frame: Frame,
    places: Floats,
    merits: Floats,
    level: float,
) -> None:
    """From the best optima, whose wide funnels would take a scout (as Ahrari et al. 2017 do)."""
    n = len(draw)
    for row in range(len(merits)):
        if merits[row] <= level:
            gap = np.sqrt(
                squared_gap(frame.kinds, frame.matters, n, trial, places[row], lane.taboo**2)
            )
            for j in range(n * (0 < gap < lane.taboo)):
                way = trial[j] - places[row, j]
                way -= np.rint(way) * (frame.kinds[j] == PERIODIC)
                pushed = trial[j] + (lane.taboo / gap - 1) * way * frame.matters[j]
                pushed = min(max(pushed, frame.lower[j]), frame.upper[j])
                draw[j] = min(max(draw[j] + (pushed - trial[j]) / lane.radius, -4.0), 4.0)
                trial[j] = pushed


@inner
def _begin(lanes: Lanes, i: int, standing: Record, tuning: Record) -> None:
    """The lane's radius becomes the deviation of each variable."""
    lane, n = lanes.info[i], lanes.step.shape[1]
    lane.n_trials = min(round(lane.effort * (4 + int(3 * np.log(max(n, 2))))), lanes.ids.shape[1])
    lane.radius = min(max(lane.radius / n**0.5, 1e-13), LONGEST_STEP)
    lane.longest, lane.narrow, lane.n_idle = LONGEST_STEP, lane.radius / 3, 0
    lane.narrow_spread = 0.0
    lane.spread = lane.gain = lane.marked_spread = np.inf
    lane.marked_step = lane.radius
    shape = lanes.shape[i]
    if not lane.deviation:  # or else it goes on with its own
        set_diagonal(shape, 1.0, lanes.scale[i], 1.0)
    if lane.n_steps > n and not standing.n_residuals:  # BFGS has learnt the valley's shape
        set_diagonal(shape, 0.0, lanes.scale[i], 1.0)
        factorise(lanes.matrix[i], shape, ZERO, n)
        size = 0.0
        for j in range(n):
            size += dot(shape[j], shape[j]) / n
        for j in range(n):
            for k in range(n):
                shape[j, k] = shape[j, k] / np.sqrt(size) if 0 < size < np.inf else 1.0 * (j == k)
    lane.deviation, lane.n_steps = lane.radius, 0
    for j in range(n):
        lanes.slope[i, j] = 0.0


@inner
def _ask_trials(lanes: Lanes, i: int, frame: Frame, rng: np.random.Generator) -> None:
    lane, shape = lanes.info[i], lanes.shape[i]
    for slot in range(lane.n_trials):
        normal, trial = lanes.draws[i, slot], lanes.asked[i, slot]
        assign(trial, lanes.x[i])
        for j in range(len(shape)):
            normal[j] = rng.standard_normal()
        for j in range(len(shape)):
            trial[j] += lane.radius * dot(shape[j], normal)
            trial[j] = min(max(trial[j], frame.lower[j]), frame.upper[j])
    lane.count = lane.n_trials


@inner
def _hear_trials(lanes: Lanes, i: int, standing: Record, tuning: Record) -> int:
    lane, merits, x, n = lanes.info[i], lanes.merits[i], lanes.x[i], lanes.step.shape[1]
    if lane.merit >= FAILED or lane.merit <= lane.goal:
        return BROKEN if lane.merit >= FAILED else CONVERGED
    has_gained = lane.has_gained
    order, n_repeats = np.empty(lane.count, np.int64), 0
    for slot in range(lane.count):
        place = slot
        while place and merits[order[place - 1]] > merits[slot]:
            order[place], place = order[place - 1], place - 1
        order[place] = slot
        n_repeats += lanes.ids[i, slot] == lane.best
    # Trials that are infeasible, or held at the best point by bounds, show nothing of a slope.
    n_alike = lane.count
    while (
        lane.merit < INFEASIBLE
        and n_alike > n_repeats + 1
        and merits[order[n_alike - 1]] >= INFEASIBLE
    ):
        n_alike -= 1
    spread = np.inf
    if n_alike > n_repeats:
        spread = merits[order[(n_alike + n_repeats) // 2]] - lane.merit
    lane.gain, lane.spread = max(spread, lane.spread), spread

    weights, parents = np.empty(lane.count // 2), np.empty((lane.count // 2, n))
    total = 0.0
    for k in range(len(weights)):
        weights[k] = np.log((lane.count + 1) / (2 * k + 2))
        total += weights[k]
    for j in range(n):
        x[j] = 0.0
    for k in range(len(weights)):
        weights[k] /= total
        assign(parents[k], lanes.draws[i, order[k]])
        add(x[:n], weights[k], lanes.seen[i, order[k]])
    lane.n_idle = 0 if has_gained else lane.n_idle + 1
    if has_gained:
        lane.longest = min(1.3 * lane.longest, LONGEST_STEP)
    factor = adapt(lanes.shape[i], lanes.slope[i], parents, weights)
    lane.radius = min(lane.radius * factor, lane.longest)
    patience = (1 + n / 2) * lane.effort * tuning.drift
    if lane.merit - standing.best <= 0.01 * standing.unit:
        patience *= tuning.care
    if n_repeats > has_gained or lane.n_idle > patience:
        assign(x, lanes.lowest[i])
        for j in range(n):
            lanes.slope[i, j] = 0.0
        # Or the slope around a narrow basin would lengthen the step again.
        lane.radius = lane.longest = 0.4 * lane.radius
        lane.n_idle = int(patience) // 2
    lane.point, lane.value, lane.length = lane.best, lane.merit, lane.radius * n**0.5
    lane.deviation = lane.radius
    ending = _judge(lane, standing, tuning)
    if lane.taboo and (ending != GOING or lane.length < tuning.shy * lane.first_radius):
        lane.taboo, lane.longest = 0.0, LONGEST_STEP
        return NARROWED if lane.hands_over else GOING
    return ending


@inner
def _judge(lane: Record, standing: Record, tuning: Record) -> int:
    lane.error = 2 * lane.gain  # the gain is only the median trial's
    if lane.gain < lane.marked_spread / 2 or lane.radius > lane.marked_step:
        lane.marked_step, lane.marked_spread = lane.radius, lane.gain
    is_noise = lane.radius < max(1e-16, 0.01 * lane.marked_step)  # shorter steps differ no less
    is_over = is_noise or lane.gain <= 8 * EPSILON * abs(lane.merit)
    level = standing.wanted if lane.is_thorough else standing.thorough
    gap = (
        lane.merit
        if lane.merit >= INFEASIBLE
        else lane.merit - (lane.goal if lane.leash else standing.best)
    )
    if lane.merit > (lane.goal if lane.leash else level):
        if is_over and lane.merit <= standing.wanted:
            return CONVERGED
        if is_over or lane.gain <= tuning.hopeless_if_rugged / standing.n_real * gap:
            return HOPELESS
    exact = 1e-12 * standing.unit * (1 if lane.radius <= 1e-8 else 1e-12)
    if is_over or lane.gain <= max(1e-9 * gap, exact, standing.enough):
        return CONVERGED
    if lane.radius >= lane.narrow:
        return GOING
    # Only in a smooth basin does the spread fall as the step's square.
    is_smooth = lane.gain < tuning.narrowing**1.5 * lane.narrow_spread
    was_measured, lane.narrow_spread = lane.narrow_spread > 0, lane.gain
    lane.narrow = tuning.narrowing * lane.radius
    return NARROWED if is_smooth or (was_measured and standing.n_constraints) else GOING
