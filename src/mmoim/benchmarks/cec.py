"""The CEC 2019 and CEC 2020 suites: each function with its bounds, references and protocol."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy import linspace, pi

from mmoim.benchmarks import cec_sets as sets
from mmoim.benchmarks import mmf
from mmoim.benchmarks.base import Benchmark
from mmoim.common import limits
from mmoim.common.arrays import Floats
from mmoim.common.validation import whole_number

NAMES_2019 = (
    *(f"MMF{i}" for i in range(1, 16)),
    *("MMF1_z", "MMF1_e", "MMF14_a", "MMF15_a", "SYM_PART_simple", "SYM_PART_rotated", "Omni_test"),
)
_WITH_LOCAL_SET = ("MMF10", "MMF11", "MMF12", "MMF13", "MMF15", "MMF15_a")
_MMF16 = {"MMF16_l1": (2, 1), "MMF16_l2": (1, 2), "MMF16_l3": (2, 2)}
NAMES_2020 = (
    *(f"MMF{i}" for i in (1, 2, 4, 5, 7, 8, 10, 11, 12, 13, 14, 15)),
    *("MMF1_e", "MMF14_a", "MMF15_a"),
    *(f"{name}_l" for name in _WITH_LOCAL_SET),
    *_MMF16,
)
_SPHERES = ("MMF14", "MMF15", "MMF14_a", "MMF15_a")


def _arch(x1: Floats) -> Floats:
    return np.sin(pi * abs(x1))


def _ramp(x1: Floats) -> Floats:
    return np.sin(abs(x1)) + abs(x1)


# function, bounds, and the set's x1 values, curve and offsets; then the front if it is not f(set)
_CURVES: dict[str, tuple[Any, ...]] = {
    "MMF1": (
        mmf.mmf1,
        [(1, 3), (-1, 1)],
        np.r_[linspace(1, 2, 200), linspace(2, 3, 200)],
        mmf.wave,
        [0],
        partial(sets.root_front, 200, 2),
    ),
    "MMF1_z": (partial(mmf.mmf1, curve=mmf.wave_z), [(1, 3), (-1, 1)], 400, mmf.wave_z, [0], None),
    "MMF1_e": (
        partial(mmf.mmf1, curve=mmf.wave_e),
        [(1, 3), (-20, 20)],
        400,
        mmf.wave_e,
        [0],
        None,
    ),
    "MMF2": (mmf.mmf2, [(0, 1), (0, 2)], 200, np.sqrt, [0, 1], partial(sets.root_front, 200, 2)),
    "MMF3": (
        mmf.mmf3,
        [(0, 1), (0, 1.5)],
        200,
        np.sqrt,
        [0, 0.5],
        partial(sets.root_front, 200, 2),
    ),
    "MMF4": (mmf.mmf4, [(-1, 1), (0, 2)], 200, _arch, [0, 1], None),
    "MMF5": (mmf.mmf5, [(1, 3), (-1, 3)], 200, mmf.wave, [0, 2], partial(sets.root_front, 400)),
    "MMF6": (mmf.mmf6, [(1, 3), (-1, 2)], 200, mmf.wave, [0, 1], partial(sets.root_front, 400)),
    "MMF7": (mmf.mmf7, [(1, 3), (-1, 1)], 400, mmf.wave_7, [0], partial(sets.root_front, 400)),
    "MMF8": (
        mmf.mmf8,
        [(-pi, pi), (0, 9)],
        200,
        _ramp,
        [0, 4],
        partial(sets.circle_front, 0, 1, 400),
    ),
}

# function, bounds, recipe of the set, its two levels, hypervolume reference point
_LEVELS: dict[str, tuple[Any, ...]] = {
    "MMF9": (mmf.mmf9, [(0.1, 1.1)] * 2, sets.lines, (0.25, 0.75), (1.21, 11)),
    "MMF10": (mmf.mmf10, [(0.1, 1.1)] * 2, sets.lines, (0.2, 0.6), (1.21, 13.2)),
    "MMF11": (mmf.mmf11, [(0.1, 1.1)] * 2, sets.lines, (0.25, 0.75), (1.21, 15.4)),
    "MMF12": (mmf.mmf12, [(0, 1)] * 2, sets.mmf12, (0.25, 0.75), (1.54, 1.1)),
    "MMF13": (mmf.mmf13, [(0.1, 1.1)] * 3, sets.mmf13, (0.75, 1.25), (1.54, 15.4)),
}


class _Recipe(NamedTuple):
    function: Callable[[Floats], Floats]
    bounds: Any
    pareto_set: Callable[[], Floats]
    hv_reference: Sequence[float]
    pareto_front: Callable[[], Floats] | None = None


def _find(name: str, n_levels: int, n_var: int | None, n_obj: int | None) -> _Recipe:
    if name in _SPHERES:
        n_obj = whole_number("n_obj", 3 if n_obj is None else n_obj, 2, limits.OBJECTIVES)
        n_var = whole_number("n_var", n_obj if n_var is None else n_var, n_obj, limits.VARIABLES)
        fading, bent = "15" in name, name.endswith("_a")
        return _Recipe(
            partial(mmf.mmf14, n_obj=n_obj, fading=fading, bent=bent),
            [(0, 1)] * n_var,
            partial(sets.sheets, (0.25, 0.75)[:n_levels], n_var, bent=bent),
            [2.5 if fading else 2.2] * n_obj,
        )
    if name == "Omni_test":
        n_var = whole_number("n_var", 3 if n_var is None else n_var, 1, limits.VARIABLES)
        front: Any = partial(sets.circle_front, -n_var, 0, 600)
        return _Recipe(
            mmf.omni_test, [(0, 6)] * n_var, partial(sets.omni_test, n_var), (4.4, 4.4), front
        )
    if name in _CURVES:
        function, bounds, x1, curve, offsets, front = _CURVES[name]
        x1 = linspace(*bounds[0], x1) if isinstance(x1, int) else x1  # type: ignore[call-overload]
        return _Recipe(
            function, bounds, partial(sets.curves, x1, curve, offsets), (1.1, 1.1), front
        )
    if name in _LEVELS:
        function, bounds, recipe, levels, hv_reference = _LEVELS[name]
        front = sets.mmf13_global_front if (name, n_levels) == ("MMF13", 1) else None
        return _Recipe(function, bounds, partial(recipe, levels[:n_levels]), hv_reference, front)
    rotated = name.endswith("rotated")
    function, pareto_set = (partial(f, rotated=rotated) for f in (mmf.sym_part, sets.sym_part))
    return _Recipe(function, [(-20, 20)] * 2, pareto_set, (4.4, 4.4))


def cec2019(name: str, n_var: int | None = None, n_obj: int | None = None) -> Benchmark:
    recipe = _find(name, 2, n_var, n_obj)
    return Benchmark("cec2019", name, **recipe._asdict(), has_local_sets=name in _WITH_LOCAL_SET)


def cec2020(name: str, n_var: int | None = None, n_obj: int | None = None) -> Benchmark:
    """Here MMF10 and its like have only their global set; MMF10_l is MMF10 of 2019."""
    if name in _MMF16:
        n_global, n_local = _MMF16[name]
        levels = [(i + 0.5) / (2 * n_global) for i in range(n_global)]
        levels += [0.5 + (i + 0.5) / (2 * n_local) for i in range(n_local)]
        function = partial(mmf.mmf16, n_global=n_global, n_local=n_local)
        recipe = _Recipe(function, [(0, 1)] * 3, partial(sets.sheets, levels), [2.5] * 3)
        n_sets = len(levels)
    else:
        n_sets = 1 if name in _WITH_LOCAL_SET else 2
        recipe = _find(name.removesuffix("_l"), n_sets, n_var, n_obj)
    is_level = name in ("MMF10", "MMF11", "MMF12", "MMF14", "MMF15")
    return Benchmark(
        "cec2020",
        name,
        **recipe._asdict(),
        has_local_sets="_l" in name,
        size=200 * n_sets,
        runs=21,
        cover_exempt=[len(recipe.bounds) - 1] if is_level else [],
    )
