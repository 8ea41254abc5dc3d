"""Generated problems with any number of curved, rotated, asymmetric Pareto sets.

Each set k has its own centre, length, rotation, bend and steepness. In its frame, a point has a
position t along the set and an offset r from it. With g the squared, unevenly weighted offset plus
any overshoot of t beyond [0, 1], the set's objectives are (t + g, (1 - t)^2 + g). A point belongs
to the set whose g is least, so the objectives jump where two basins meet.
"""

import re
from dataclasses import dataclass

import numpy as np

from mmoim.benchmarks.base import Benchmark
from mmoim.common import limits
from mmoim.common.arrays import Floats
from mmoim.common.validation import whole_number

NAMES = tuple(f"D{d}_K{k}_1" for d in (3, 5, 10, 20) for k in (2, 3, 5))
PATTERN = re.compile(r"D(\d+)_K(\d+)_(\d+)", re.IGNORECASE)

POINTS_PER_SET = 200
_LEAST_GAP = 0.2
_MOST_DRAWS = 20_000


@dataclass(frozen=True)
class _Curve:
    centre: Floats
    frame: Floats
    length: float
    bend: Floats
    """(3, D - 1): the amplitude, frequency and phase of the wave in each other direction."""
    weights: Floats

    def _offsets(self, t: Floats) -> Floats:
        amplitude, frequency, phase = self.bend
        return amplitude * np.sin(np.pi * frequency * t[:, np.newaxis] + phase)

    def points(self, count: int) -> Floats:
        t = np.linspace(0, 1, count)
        return (
            self.centre + np.column_stack([(t - 0.5) * self.length, self._offsets(t)]) @ self.frame
        )

    def locate(self, X: Floats) -> tuple[Floats, Floats]:
        """t and g."""
        # einsum, unlike BLAS, gives a row the same bits whatever batch it is in.
        local = np.einsum("nd,kd->nk", X - self.centre, self.frame)
        along = local[:, 0] / self.length + 0.5
        t = np.clip(along, 0, 1)
        offsets = np.column_stack([(along - t) * self.length, local[:, 1:] - self._offsets(t)])
        return t, (self.weights * offsets**2).sum(axis=1)


def _draw_curve(n_var: int, rng: np.random.Generator) -> _Curve:
    length, others = rng.uniform(0.3, 0.6), n_var - 1
    amplitude = rng.uniform(0.1, 0.3, others) * length / np.sqrt(others)
    return _Curve(
        rng.uniform(0.15, 0.85, n_var),
        np.linalg.qr(rng.standard_normal((n_var, n_var)))[0],
        length,
        np.array([amplitude, rng.uniform(0.5, 2, others), rng.uniform(0, 2 * np.pi, others)]),
        rng.uniform(5, 7.5) * rng.uniform(0.5, 2, n_var),
    )


@dataclass(frozen=True)
class _Landscape:
    curves: tuple[_Curve, ...]

    def __call__(self, X: Floats) -> Floats:
        ts, gs = np.array([curve.locate(X) for curve in self.curves]).transpose(1, 0, 2)
        t, g = ts[gs.argmin(axis=0), np.arange(len(X))], gs.min(axis=0)
        return np.column_stack([t + g, (1 - t) ** 2 + g])

    def pareto_set(self) -> Floats:
        return np.vstack([curve.points(POINTS_PER_SET) for curve in self.curves])


def generated(name: str, n_var: int | None = None, n_obj: int | None = None) -> Benchmark:
    """D5_K3_7 is instance 7 with 5 variables and 3 sets."""
    width, n_sets, instance = map(int, PATTERN.findall(name)[0])
    whole_number("the number of variables", width, 2, limits.VARIABLES)
    whole_number("the number of sets", n_sets, 1, 100)
    rng = np.random.default_rng([width, n_sets, instance])
    curves: list[_Curve] = []
    taken = np.empty((0, 1, width))
    for _ in range(_MOST_DRAWS):
        curve = _draw_curve(width, rng)
        X = curve.points(30)
        if abs(X - 0.5).max() < 0.48 and (np.linalg.norm(taken - X, axis=2) > _LEAST_GAP).all():
            curves.append(curve)
            taken = np.concatenate([taken, X[:, np.newaxis]])
        if len(curves) == n_sets:
            break
    else:
        raise ValueError(f"{n_sets} separate sets do not fit into {width} variables; ask for fewer")
    landscape = _Landscape(tuple(curves))
    problem = Benchmark(
        "generated",
        f"D{width}_K{n_sets}_{instance}",
        landscape,
        [(0, 1)] * width,
        landscape.pareto_set,
        (1.1, 1.1),
        size=200,
    )
    problem.budget = 4000 * width
    return problem
