"""The seeds that a noisy function is given, so that its run repeats exactly."""

import inspect
import itertools
import random
from collections.abc import Iterable
from typing import Any

import numpy as np

from mmoim.common.arrays import Ints

_PRIME, _STRIDE = 2**31 - 1, 742_938_285  # every simulator takes a positive 32-bit integer


def seeds_of(run_seed: int, ids: Ints) -> Ints:
    """Those of a run's evaluations. No two are equal."""
    first = random.Random(run_seed).randrange(1, _PRIME)
    return np.array([first * pow(_STRIDE, i, _PRIME) % _PRIME for i in ids.tolist()], np.int64)


def takes_a_seed(problem: Any) -> bool:
    """Whether the problem is noisy, and its function has a keyword `seed` that `args` leaves."""
    if not problem.noisy:
        return False
    try:
        signature = inspect.signature(problem.function)
        signature.bind(None, *problem.args, seed=1)
    except (TypeError, ValueError):
        return False
    is_the_users = "seed" in getattr(problem.function, "keywords", ())  # of a partial
    return "seed" in signature.parameters and not is_the_users


def seed_keywords(problem: Any, n: int, seeds: Ints | None) -> Iterable[dict[str, Any]]:
    """For each call that evaluates n points."""
    if seeds is None:
        if not takes_a_seed(problem):
            return itertools.repeat({})
        seeds = np.random.default_rng().integers(1, _PRIME, n)
    return [{"seed": seeds}] if problem.batch else [{"seed": seed} for seed in seeds.tolist()]
