"""Steps in the discrete variables (Kolda, Lewis and Torczon 2003).

It goes round the single moves and takes the best of each request, or several good ones together.
Long strides give way to short ones, and those to pairs of moves, which a constraint may call for.
"""

import numpy as np

from mmoim.common.arrays import Floats
from mmoim.kernels.compiler import inner, kernel
from mmoim.kernels.lanes.algebra import assign
from mmoim.kernels.lanes.state import (
    BROKEN,
    CATEGORY,
    CONVERGED,
    CYCLIC,
    FAILED,
    GOING,
    HEARD,
    LOGARITHMIC,
    NEW,
    ORDER,
    POLL,
    RUNNING,
    Frame,
    Lanes,
    Record,
)

_ITSELF, _SINGLES, _TOGETHER, _PAIRS = range(4)


@kernel
def poll(lanes: Lanes, frame: Frame, tunings: Record, rng: np.random.Generator) -> None:
    for i in range(len(lanes.info)):
        lane = lanes.info[i]
        if lane.method == POLL and lane.state == NEW:
            assign(lanes.asked[i, 0], lanes.x[i])
            lane.state, lane.ending, lane.phase, lane.count, lane.n_idle = (
                HEARD,
                GOING,
                _ITSELF,
                1,
                0,
            )
        elif lane.method == POLL and lane.state == RUNNING and lane.n_back == lane.count:
            lane.state, lane.ending = HEARD, _hear_poll(lanes, i, frame, tunings[0], rng)


@inner
def _move(z: Floats, frame: Frame, move: int, stride: float, rng: np.random.Generator) -> bool:
    """True if it was longer than one level."""
    j, how = frame.moves[move, 0], frame.moves[move, 1]
    kind, low, high = frame.kinds[j], frame.lower[j], frame.upper[j]
    if kind == CATEGORY:
        z[j] = (z[j] + how) % (high + 1)
    elif kind < CATEGORY:
        span = z[j] * np.log(high / low) if kind == LOGARITHMIC else high - low
        levels = max(np.rint(stride * span), 1.0)
        z[j] += how * levels
        z[j] = z[j] % (high + 1) if kind == CYCLIC else min(max(z[j], low), high)
        return levels > 1
    else:
        a, b = j + int(rng.random() * (how - j)), j + int(rng.random() * (how - j))
        chance, least, most = rng.random(), min(z[a], z[b]), max(z[a], z[b])
        if chance < 0.4:
            z[a], z[b] = z[b], z[a]
        elif kind != ORDER or chance < 0.7:
            z[a] = rng.random() if kind == ORDER else 1 - z[a]
        else:
            for k in range(j, how):
                z[k] = least + most - z[k] if least <= z[k] <= most else z[k]
    return False


@inner
def _hear_poll(lanes: Lanes, i: int, frame: Frame, tuning: Record, rng: np.random.Generator) -> int:
    lane, x, merits, n_moves = lanes.info[i], lanes.x[i], lanes.merits[i], len(frame.moves)
    if lane.merit >= FAILED:
        return BROKEN
    has_gained, n_gains = lane.phase == _ITSELF or lane.merit < lane.value, 0
    if has_gained and lane.phase == _SINGLES:
        together = lanes.asked[i, 0]
        assign(together, x)
        while True:  # the best first, and a request for each power of two
            best = 0
            for slot in range(lane.count):
                best = slot if merits[slot] < merits[best] else best
            if not merits[best] < lane.value:
                break
            merits[best], n_gains = np.inf, n_gains + 1
            for j in range(len(x)):
                together[j] = lanes.seen[i, best, j] if together[j] == x[j] else together[j]
            if n_gains > 1:
                assign(lanes.asked[i, int(np.log2(n_gains - 0.5)) + 1], together)
    lane.n_idle = 0 if has_gained else lane.n_idle + lane.count * (lane.phase != _TOGETHER)
    assign(x, lanes.lowest[i])
    lane.point, lane.value, lane.gain, lane.length = lane.best, lane.merit, 0.0, 0.0
    if n_gains > 1:
        assign(lanes.asked[i, 0], x)
        lane.phase, lane.count = _TOGETHER, int(np.log2(n_gains - 0.5)) + 2
        return GOING
    if has_gained or lane.phase == _TOGETHER:
        lane.stride *= 2 if lane.phase == _SINGLES and lane.stride < 0.25 else 1
        lane.phase = _SINGLES
    elif lane.phase == _SINGLES and lane.n_idle >= n_moves:
        lane.stride, lane.n_idle = lane.stride / 4 * lane.is_long, 0
        lane.phase = _SINGLES if lane.is_long else _PAIRS
    n_pairs = int(min(tuning.pairs * n_moves, n_moves * (n_moves - 2), 64 * len(x)))
    if not n_moves or (lane.phase == _PAIRS and lane.n_idle >= n_pairs):
        return CONVERGED
    lane.count = min((n_pairs if lane.phase == _PAIRS else n_moves) - lane.n_idle, len(merits))
    lane.is_long &= lane.n_idle > 0
    for slot in range(lane.count):
        assign(lanes.asked[i, slot], x)
        lane.cursor = (lane.cursor + 1) % n_moves
        lane.is_long |= _move(lanes.asked[i, slot], frame, lane.cursor, lane.stride, rng)
        if lane.phase == _PAIRS:
            _move(lanes.asked[i, slot], frame, int(rng.random() * n_moves), lane.stride, rng)
    return GOING
