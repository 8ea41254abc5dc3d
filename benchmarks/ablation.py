"""MMOIM+ with one part left out at a time."""

import importlib
from unittest import mock

import numpy as np
from common import OURS, indicators
from ordinary import hypervolumes, our_front
from pages import table
from stored import over_seeds
from users.tracing import on_smooth

from mmoim.study.presentation.statistics import geometric_mean


def _nothing(*_):
    return None


def _uniform(starts, n):
    return starts.uniform(n)


# What stands in for each part: its module, its name there, and the replacement.
VARIANTS = {
    "nothing": ("sets.ends", "_BROOD", 32),
    "correctors": ("sets.tracing", "Tracer.grow", _nothing),
    "refining": ("sets.atlas", "Atlas.refine", _nothing),
    "the filling": ("sets.filling", "Filling.plan_if_due", _nothing),
    "starts on the far side": ("lanes.starts", "Starts.remote", _uniform),
    "clones": ("sets.cloning", "Cloning.breed", _nothing),
    "the population's hill test": ("sets.cloning", "has_a_hill", lambda *_: False),
    "medoid swaps": ("sets.choice", "improve_medoids", _nothing),
}


def _undominated(name, algorithm, seed):
    front = our_front(name, algorithm, seed)
    return 1 - hypervolumes(name, front[np.newaxis])[0][0] / 1.1 ** front.shape[1]


# How each group is measured, and on which problems.
GROUPS = {
    "CEC": (
        lambda name, algorithm, seed: indicators(name, algorithm, {}, seed)[0],
        ("MMF7", "MMF10", "SYM_PART_rotated", "Omni_test"),
    ),
    "smooth": (
        lambda kind, algorithm, seed: on_smooth(30, kind, False, algorithm, seed)[0],
        ("M2", "M2_concave", "M2_limited"),
    ),
    "rugged": (_undominated, ("zdt4",)),
    "tight": (
        lambda name, algorithm, seed: indicators(
            name, algorithm, {"budget": 1000, "size": 100}, seed
        )[0],
        ("MMF1", "MMF8", "MMF11", "SYM_PART_rotated"),
    ),
}


def without(part, group, name, algorithm, seed):
    module, path, replacement = VARIANTS[part]
    owner = importlib.import_module(f"mmoim.algorithms.mmoim_plus.{module}")
    if "." in path:
        owner = getattr(owner, path.split(".")[0])
    with mock.patch.object(owner, path.split(".")[-1], replacement):
        return GROUPS[group][0](name, algorithm, seed)


def ablation():
    """each group's figure without a part of MMOIM+, over that of the whole; 2 seeds"""
    figures = []
    for group, (_, names) in GROUPS.items():
        cases = [(part, group, name, OURS) for part in VARIANTS for name in names]
        runs = over_seeds(without, cases, 2).reshape(len(VARIANTS), -1)
        figures.append([geometric_mean(row) / geometric_mean(runs[0]) for row in runs])
    rows = zip(VARIANTS, *figures, strict=True)
    rows = [[part, *(f"{ratio:.2f}" for ratio in ratios)] for part, *ratios in rows]
    return {"ablation": table(["without", *GROUPS], rows[1:])}


PARTS = (ablation,)
