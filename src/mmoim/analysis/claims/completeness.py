"""How likely it is that sets are missing, judged from where the search's descents have ended.

n independent starts miss a basin of share p with a chance of (1 - p)^n (Boender and Rinnooy Kan
1987). Sets that were reached only once suggest others that were not reached (Good 1953).
"""

import math
from collections.abc import Iterator

from mmoim.algorithms.evidence import ENOUGH_STARTS
from mmoim.analysis.record import Record
from mmoim.analysis.sets import ParetoSet
from mmoim.common.words import count

_UNLIKELY = 0.05
_LARGE_BASIN = 0.2  # starts that may miss such a share are too few
_GROWTH = (3, 10)  # the least and most by which a larger budget is suggested
_LATE, _SATURATED = 0.6, 0.3
"""Shares of the run. A set that was first reached after the first suggests that there are more.
If none was after the second, a set that was reached only once does not."""


def missable_share(n_starts: int) -> float:
    """So many starts very likely reach a set that draws a larger share of them."""
    return 1 - _UNLIKELY ** (1 / n_starts) if n_starts else 1.0


def _percent(share: float) -> str:
    """Rounded up, so that the claim stays true."""
    digits = max(-math.floor(math.log10(100 * share)), 0)
    return f"{math.ceil(100 * share * 10**digits) / 10**digits:.{digits}f}%"


def _n_starts(record: Record) -> int | None:
    """None where they are beside the point, or the search makes none."""
    if not record._evidence or not record.feasible or record.stop_reason == "exhausted":
        return None
    return record._evidence.n_starts


def completeness(record: Record, sets: list[ParetoSet]) -> str:
    hits, n_starts = [s.hits for s in sets if s.is_global], _n_starts(record)
    if not (n_starts and hits):
        return ""
    noun, starts = "global " * (len(hits) < len(sets)) + "set", count(n_starts, "independent start")
    times = {1: "once", 2: "twice"}.get(min(hits), f"{min(hits):,} times")
    if not any(hits):
        return f"Only steered starts reached a global set, and not the {starts}."
    if not all(hits):
        reached = f"{starts} reached {len(hits) - hits.count(0):,} of the {count(len(hits), noun)}"
    elif len(hits) == 1:
        reached = f"The {noun} was reached {times} in {starts}"
    else:
        reached = f"Each of the {count(len(hits), noun)} was reached at least {times} in {starts}"
    share = _percent(missable_share(n_starts))
    return f"{reached}; a set that draws over {share} of starts would very likely have shown up."


def suggests_unseen_sets(record: Record, sets: list[ParetoSet]) -> bool:
    """Steered starts do not count as independent, but they too would meet a set again."""
    best = [s for s in sets if s.is_global]
    n_rare = sum(s.hits <= 1 and sum(end.visits for end in s._ends) <= 1 for s in best)
    if not (n_rare and _n_starts(record)):
        return False
    latest = max(s.found_after for s in best) / len(record.evaluations.X)
    return latest > _SATURATED or 2 * n_rare >= len(best)


def doubts(record: Record, sets: list[ParetoSet]) -> Iterator[str]:
    """At most one caution, the most telling."""
    n_starts, total = _n_starts(record), len(record.evaluations.X)
    latest = max((s.found_after for s in sets if s.is_global), default=0)
    if latest > _LATE * total:
        yield (
            f"New sets were still turning up: the last one only after {latest:,} of {total:,} "
            f"evaluations. There may be more. {_larger_budget(record)}"
        )
    elif n_starts is not None and missable_share(n_starts) > _LARGE_BASIN:
        starts = (
            f"only {count(n_starts, 'independent start')}" if n_starts else "no independent start"
        )
        yield f"The run made {starts}, too few to rule out other sets. {_larger_budget(record)}"
    elif suggests_unseen_sets(record, sets):
        yield (
            "Some sets were reached only once, which suggests that others were not reached at all. "
            f"{_larger_budget(record)}"
        )


def _larger_budget(record: Record) -> str:
    n_starts = _n_starts(record)
    wanted = _GROWTH[0] if n_starts is None else ENOUGH_STARTS / max(n_starts, 1)
    budget = min(max(wanted, _GROWTH[0]), _GROWTH[1]) * len(record.evaluations.X)
    if budget >= (n_designs := record.problem.space.n_points) and not record.problem.noisy:
        return f"A budget of {n_designs:,.0f} tries every design."
    return f"Try a budget of {float(f'{budget:.2g}'):,.0f}."
