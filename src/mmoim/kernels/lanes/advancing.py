"""What all lanes share: sending points out, bringing them back, and deciding what comes next."""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import inner, kernel
from mmoim.kernels.lanes.algebra import assign, dot, squared_gap
from mmoim.kernels.lanes.goals import as_seen_by
from mmoim.kernels.lanes.state import (
    ASTRAY,
    CONVERGED,
    ENDED,
    EPSILON,
    EVOLVE,
    GATE,
    GOING,
    HEARD,
    HOPELESS,
    INFEASIBLE,
    KNOWN,
    NARROWED,
    NEW,
    OVERTAKEN,
    POLL,
    PROBE,
    RUNNING,
    SMOOTH,
    STALLED,
    Frame,
    Lanes,
    Record,
)


@kernel
def conclude(
    lanes: Lanes,
    frame: Frame,
    standings: Record,
    tunings: Record,
    places: Floats,
    merits: Floats,
    families: Ints,
) -> tuple[int, int]:
    """Let each lane that has just been advanced go on, end, or take up another method.

    `places`, `merits` and the `families` of knots are the archive's. Returns the number of ends
    that the search should hear of at once, and a bit for each method that has a lane to begin.
    """
    n_urgent, to_begin = 0, 0
    for i in range(len(lanes.info)):
        lane = lanes.info[i]
        if lane.method == PROBE and lane.state == RUNNING and lane.n_back == lane.count:
            lane.state, n_urgent = ENDED, n_urgent + 1
        if lane.method == GATE and lane.state == RUNNING and lane.n_back == lane.count:
            lane.state, lane.ending = ENDED, KNOWN
            if not _leads_down(lanes.merits[i, : lane.count], merits[lane.home]):
                lane.state, lane.method, to_begin = (
                    NEW,
                    lane.after_gate,
                    to_begin | 1 << lane.after_gate,
                )
                lane.best, lane.merit, lane.home, lane.n_sent, lane.n_back = -1, np.inf, -1, 0, 0
        if lane.state != HEARD:
            continue
        standing = as_seen_by(lane, standings)
        if lane.ending == GOING and not dot(lanes.asked[i, 0], lanes.asked[i, 0]) < np.inf:
            lane.ending = HOPELESS  # its model has overflowed
        is_open = lane.ending == GOING or lane.ending == HOPELESS
        if lane.best >= 0 and is_open and not standing.n_goals:
            x = lanes.x[i] if lane.method == SMOOTH else lanes.lowest[i]
            lane.ending = _where_to(
                lane,
                x,
                lanes.start[i],
                lanes.asked[i, 0],
                frame,
                standing,
                tunings[0],
                places,
                merits,
            )
        elif lane.ending == GOING and lane.method == SMOOTH and lane.may_home and lane.is_planned:
            lane.home = _set_in_reach(
                lane,
                lanes.x[i],
                lanes.start[i],
                frame,
                standing,
                tunings[0],
                places,
                merits,
                families,
            )
            lane.ending = KNOWN if lane.home >= 0 else GOING
        if lane.method == EVOLVE and lane.ending == GOING and not (lane.leash or standing.n_goals):
            lane.ending = OVERTAKEN if _is_overtaken(lanes, i, frame, tunings[0]) else GOING
        method = _next_method(lane, standing, lanes.x.shape[1] > standing.n_real)
        lane.n_sent, lane.n_back, lane.has_gained = 0, 0, False
        if standing.n_goals:  # much waits for the first ends, and each knot for the one before
            lane.ticket = 0 if lane.precision else lane.number
        elif lane.best >= 0:
            standings[0].ticket += 1
            lane.ticket = standings[0].ticket
        if method != lane.method:
            assign(lanes.x[i], lanes.lowest[i])
            lane.state, lane.method, to_begin = NEW, method, to_begin | 1 << method
        else:
            lane.state = RUNNING if lane.ending == GOING else ENDED
            n_urgent += lane.state == ENDED and (
                lane.ending == CONVERGED or lane.leash + lane.precision > 0
            )
    return n_urgent, to_begin


@inner
def _leads_down(way: Floats, end: float) -> bool:
    for k in range(len(way)):
        if not (way[k + 1] if k + 1 < len(way) else end) <= way[k] + 8 * EPSILON * abs(way[k]):
            return False
    return way[0] < INFEASIBLE


@inner
def _next_method(lane: Record, standing: Record, has_levels: bool) -> int:
    """Smooth steps and the evolution strategy relieve each other. Then come discrete steps."""
    method = lane.method
    if lane.ending == GOING or lane.precision:
        return method
    has_levels &= not lane.leash
    if lane.ending == STALLED:
        method, lane.effort, lane.is_rugged = EVOLVE, max(lane.effort, 1.0), True
        # Noise hides the slope over shorter steps than this.
        lane.radius = max(lane.length, lane.noise**0.5)
        if lane.deviation:
            lane.n_steps *= 2 * lane.n_cuts <= lane.n_steps  # at a kink they have learnt nothing
            own = lane.deviation * standing.n_real**0.5
            lane.radius = min(lane.radius, own) if lane.n_steps > standing.n_real else own
        elif not (lane.n_steps and lane.radius < 1):
            lane.radius = lane.first_radius
        if lane.merit > standing.wanted and not lane.leash and (lane.n_steps or lane.n_cuts):
            method, lane.ending = SMOOTH, HOPELESS
    elif lane.ending == NARROWED:
        method, lane.radius, lane.n_measured = SMOOTH, lane.length, 0
    if method == POLL:
        if lane.ending == CONVERGED and standing.n_real and lane.best != lane.polled_from:
            method, lane.radius, lane.n_measured, lane.deviation = SMOOTH, lane.first_radius, 0, 0.0
        elif lane.ending == CONVERGED and (lane.merit > standing.wanted or lane.was_hopeless):
            lane.ending = HOPELESS
    elif has_levels and (lane.ending == CONVERGED or lane.ending == HOPELESS):
        method, lane.polled_from, lane.was_hopeless = POLL, lane.best, lane.ending == HOPELESS
    return method


@inner
def _is_overtaken(lanes: Lanes, i: int, frame: Frame, tuning: Record) -> bool:
    """By a lower lane that has come to the same place."""
    lane, n = lanes.info[i], lanes.step.shape[1]
    close = tuning.overtaking * max(
        lane.first_radius,
        np.sqrt(
            squared_gap(frame.kinds, frame.matters, n, lanes.start[i], lanes.lowest[i], np.inf)
        ),
    )
    most = min(close, 10 * lane.length) ** 2
    for k in range(len(lanes.info) * (lane.length < 3 * close)):
        other = lanes.info[k]
        if not (RUNNING <= other.state <= HEARD and other.effort and other.merit < lane.merit):
            continue
        if (
            squared_gap(frame.kinds, frame.matters, n, lanes.lowest[i], lanes.lowest[k], most)
            < most
        ):
            return True
    return False


@inner
def _set_in_reach(
    lane: Record,
    x: Floats,
    start: Floats,
    frame: Frame,
    standing: Record,
    tuning: Record,
    places: Floats,
    lags: Floats,
    families: Ints,
) -> int:
    """The knot to which a lane has come nearly all the way, if no other family is near; else -1."""
    n, kinds, matters, lag = (
        standing.n_real,
        frame.kinds,
        frame.matters,
        (lane.value - lane.shift) * lane.worth,
    )
    nearest, second, home = np.inf, np.inf, -1
    for row in range(len(lags) * (lane.value < INFEASIBLE)):
        gap = (
            squared_gap(kinds, matters, n, x, places[row], second)
            if lags[row] < lag / 2 and families[row] >= 0
            else np.inf
        )
        is_other = home >= 0 and families[row] != families[home]
        if is_other:
            second = min(second, max(gap, nearest))
        if gap < nearest:
            nearest, home = gap, row
    way = squared_gap(kinds, matters, n, start, places[max(home, 0)], np.inf) if home >= 0 else 0.0
    return home if nearest < tuning.homing_on_sets**2 * way and 4 * nearest < second else -1


@inner
def _where_to(
    lane: Record,
    x: Floats,
    start: Floats,
    aim: Floats,
    frame: Frame,
    standing: Record,
    tuning: Record,
    places: Floats,
    merits: Floats,
) -> int:
    """A lane is given up when it is bound for a lower end that is known, or leaves its leash."""
    n, kinds, matters = standing.n_real, frame.kinds, frame.matters
    if lane.leash:
        is_back = (
            squared_gap(kinds, matters, n, x, places[lane.parent], np.inf)
            < (0.02 * lane.leash) ** 2 / n
        )
        is_away = squared_gap(kinds, matters, n, x, start, np.inf) > lane.leash**2
        return ASTRAY if is_back or is_away else lane.ending
    is_planned = lane.method == EVOLVE or (lane.method == SMOOTH and lane.is_planned)
    if not (
        lane.ending == HOPELESS or (is_planned and (lane.may_home or lane.method == EVOLVE))
    ) or (lane.value >= INFEASIBLE and lane.ending == GOING):
        return lane.ending
    nearest, second, home, nearest_best, funnel = np.inf, np.inf, -1, np.inf, -1
    for row in range(len(merits)):
        if merits[row] <= lane.value + standing.slack + (lane.gain if lane.ending else 0.0):
            gap = squared_gap(kinds, matters, n, x, places[row], second)
            if gap < nearest:
                nearest, second, home = gap, nearest, row
            elif gap < second:
                second = gap
            if lane.may_slide and merits[row] <= standing.best + standing.slack:
                gap = squared_gap(kinds, matters, n, x, places[row], nearest_best)
                if gap < nearest_best:
                    nearest_best, funnel = gap, row
    if funnel >= 0 and lane.method == EVOLVE and lane.merit > standing.best + standing.slack:
        at_first = squared_gap(kinds, matters, n, start, places[funnel], np.inf)
        if nearest_best < tuning.sliding**2 * at_first:
            lane.home = funnel
            return KNOWN
    if home < 0 or (home == lane.parent and lane.is_thorough):
        return lane.ending
    if (
        lane.may_slide
        and lane.parent >= 0
        and standing.best + standing.slack < merits[home] <= standing.wanted
    ):
        return lane.ending  # a hop may yet better a near miss
    left, is_best = np.sqrt(nearest), merits[home] <= standing.best + standing.slack
    way = max(
        np.sqrt(squared_gap(kinds, matters, n, start, places[home], np.inf)), lane.first_radius
    )
    way = min(way, 1.0 * n)
    if lane.ending == HOPELESS:
        has_arrived = (
            left <= 3 * lane.length + 1e-9
            and lane.value - merits[home] <= 10 * abs(lane.gain) + standing.slack
        )
    elif lane.method == EVOLVE:
        close = way * (tuning.homing_if_rugged if is_best else tuning.homing_if_rugged / 10)
        close *= 1 if lane.may_home else 0.02
        has_arrived = left < min(close, 10 * lane.length) and lane.length < 3 * close
    else:
        miss = squared_gap(kinds, matters, n, aim, places[home], np.inf)
        has_arrived = (
            left < tuning.homing * way and miss < tuning.aim**2 * nearest and 4 * miss < second
        )
        has_arrived &= 4 * nearest < second
        has_arrived |= left < 1e-3 * min(way, np.sqrt(second))
    if has_arrived:
        lane.home = home
    return KNOWN if has_arrived else lane.ending


@kernel
def depart(info: Record, order: Ints, longest: int, slots: Ints) -> int:
    """Fill `slots` with the next points of the lanes in that order. Returns how many there are."""
    count = 0
    for i in order:
        lane = info[i]
        while lane.state == RUNNING and lane.n_sent < lane.count and count < len(slots):
            slots[count] = i * longest + lane.n_sent
            count, lane.n_sent = count + 1, lane.n_sent + 1
    return count


@kernel
def deliver(
    lanes: Lanes,
    slots: Ints,
    ids: Ints,
    seen: Floats,
    answers: Floats,
    merits: Floats,
    is_paid: bool,
) -> None:
    """Results for some points. An id of -1 is a failure. Without `seen`, none was moved."""
    for k in range(len(slots)):
        i, slot = divmod(slots[k], lanes.ids.shape[1])
        lanes.ids[i, slot], lanes.merits[i, slot] = ids[k], merits[k]
        assign(lanes.seen[i, slot], seen[k] if len(seen) and ids[k] >= 0 else lanes.asked[i, slot])
        assign(lanes.answers[i, slot], answers[k])
        lane = lanes.info[i]
        lane.n_back, lane.n_spent = lane.n_back + 1, lane.n_spent + is_paid
        if lane.n_spent == 1:
            lane.first_merit = merits[k]
        if ids[k] >= 0 and merits[k] < lane.merit:
            lane.best, lane.merit, lane.has_gained = ids[k], merits[k], True
            assign(lanes.lowest[i], lanes.seen[i, slot])
