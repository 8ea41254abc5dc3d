"""Several objectives as one: the largest of a lane's goals, each less its offset.

    goal_c = (z_c + mix * mean(z)) / (1 + mix),   z = objectives / units

That is the scalarisation of Pascoletti and Serafini (1984), which reaches concave fronts too. The
mean keeps it from ending where only some of the objectives are optimal.
"""

import numpy as np

from mmoim.common.arrays import Floats, Ints
from mmoim.kernels.compiler import inner, kernel
from mmoim.kernels.lanes.state import GATE, INFEASIBLE, PROBE, Record


@inner
def as_seen_by(lane: Record, standings: Record) -> Record:
    """With several objectives the standing is in lags. This has it in a lane's own values."""
    shared, own = standings[0], standings[1]
    if not shared.n_goals:
        return shared
    own.slack, own.unit, own.enough = (
        shared.slack / lane.worth,
        1 / lane.worth,
        shared.enough / lane.worth,
    )
    own.best, own.wanted = (
        lane.shift + shared.best / lane.worth,
        lane.shift + shared.wanted / lane.worth,
    )
    own.thorough = own.wanted
    return own


@kernel
def score(
    info: Record,
    units: Floats,
    clearances: Floats,
    longest: int,
    slots: Ints,
    answers: Floats,
    merits: Floats,
    lags: Floats,
    front_units: Floats,
) -> None:
    """Turn the objectives in some answers into their lanes' goals, and lags into merits."""
    m = len(front_units)
    first = answers.shape[1] - m
    for k in range(len(slots)):
        i, slot = divmod(slots[k], longest)
        lane, mean, largest, worth = info[i], 0.0, -np.inf, 0.0
        if lane.method == PROBE or lane.method == GATE:
            continue
        for c in range(m):
            mean += answers[k, first + c] / units[i, c] / m
            worth += units[i, c] / front_units[c] / m
        mean += 0 * answers[k, 0]  # NaN where objectives are lacking
        for c in range(m):
            goal = (answers[k, first + c] / units[i, c] + lane.mix * mean) / (1 + lane.mix)
            answers[k, first + c], largest = goal, max(largest, goal + clearances[i, first + c])
        if not abs(mean) < np.inf:
            answers[k, 0], merits[k] = np.nan, max(merits[k], INFEASIBLE)
            continue
        answers[k, 0] = largest
        if merits[k] < INFEASIBLE:
            merits[k] = min(largest, INFEASIBLE / 2)
        if merits[k] < lane.merit or not (slot or lane.effort):
            lane.shift, lane.worth = largest - lags[k] / worth, worth
