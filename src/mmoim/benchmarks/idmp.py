"""Imbalanced distance minimisation: IDMP (Liu et al. 2020) and IDMP_e (Li et al. 2022).

Each objective is the distance to a vertex of the nearest polygon, plus that polygon's difficulty g.
"""

from dataclasses import dataclass

import numpy as np
from numpy import cos, pi

from mmoim.benchmarks.base import Benchmark
from mmoim.common.arrays import Floats

NAMES = (
    *(f"IDMPM{m}T{t}" for m in (2, 3, 4) for t in (1, 2, 3, 4)),
    *(f"IDMPM{m}T{t}_e" for m in (2, 3) for t in (1, 2, 3, 4)),
)

_CENTRES = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
_LEVELS = np.array([-0.6, -0.2, 0.2, 0.6])
_VERTICES = {
    2: 0.1 * np.array([(-1.0,), (1.0,)]),
    3: 0.1 * np.array([(-(3**0.5) / 2, -0.5), (0, 1), (3**0.5 / 2, -0.5)]),
    4: 0.1 * 0.5**0.5 * np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]),
}
# Where g has more zeros than one per polygon: (polygon, value of the last variable).
_REPEATED_SETS = {
    (2, 3): [(0, -0.5), (0, 0.5), (1, 0.5)],
    (2, 4): [(0, -0.5), (0, 0.5), (1, -1), (1, -0.5), (1, 0), (1, 1), (1, 0.5)],
    (3, 4): [(2, 0.2), (2, -0.8), (0, 0.4), (0, -0.6), (1, 0.8), (1, -0.2), (3, 0.6), (3, -0.4)],
}


@dataclass(frozen=True)
class _Idmp:
    n_obj: int
    kind: int
    lifted: bool

    @property
    def _centres(self) -> Floats:
        return _CENTRES[:2, :1] if self.n_obj == 2 else _CENTRES

    @property
    def _levels(self) -> Floats:
        return np.array([-0.5, 0.5]) if self.n_obj == 2 else _LEVELS

    @property
    def _tilts(self) -> Floats:
        step = {2: 0.4, 3: 0.1, 4: 0.05}[self.n_obj] if self.kind == 3 else 0.0
        return step * np.arange(len(self._levels), dtype=np.float64)

    def __call__(self, X: Floats) -> Floats:
        plane = self._centres.shape[1]
        offsets = X[:, np.newaxis, :plane] - self._centres
        z = X[:, np.newaxis, plane:] - self._levels[:, np.newaxis]
        z += (self._tilts * offsets.sum(axis=2))[..., np.newaxis]
        distances = np.linalg.norm(offsets[:, :, np.newaxis] - _VERTICES[self.n_obj], axis=3)
        F = (distances + self._difficulty(z).sum(axis=2, keepdims=True)).min(axis=1)
        return F + self._lift(X[:, 0], X[:, 1])[:, np.newaxis] if self.lifted else F

    def _difficulty(self, z: Floats) -> Floats:
        """The terms of g, from z of shape (points, polygons, variables)."""
        two, p = self.n_obj == 2, np.arange(z.shape[1])[:, np.newaxis]
        if self.kind == 1:
            return (1 + 2 * p if two else 1 + p % 2 if self.lifted else 1 + p) * abs(z)
        if self.kind == 2:
            return 100 * abs(z) ** (2 - (0.4 if two else 0.2) * p)
        if self.kind == 3:
            return 100 * np.where(two and self.lifted and p == 0, 1 - cos(2 * pi * z), z**2)
        if self.lifted:
            return 100 * (1 - cos(2 * pi * (1 + p if two else 1) * z))
        ripples = (1 + 3 * p if two else 1 + p) * (np.arange(z.shape[2]) == 0)
        return 100 * (z**2 + 1 - cos(2 * pi * ripples * z))

    def _lift(self, x1: Floats, x2: Floats) -> Floats:
        if self.n_obj == 2:
            steps = {3: [x1 > 0], 4: [x1 > 0, x2 > 0.2]}.get(self.kind, [x2 > 0])
            return 0.01 * np.sum(steps, axis=0)
        once, twice = {
            1: (x2 > 0, np.zeros(len(x2), dtype=bool)),
            2: ((x1 > 0) & (x2 > 0), (x1 <= 0) & (x2 <= 0)),
            3: ((x1 > 0) & (x2 < 0), (x1 <= 0) & (x2 >= 0)),
            4: ((x1 > 0) & (x2 > 0), x1 <= 0),
        }[self.kind]
        return 0.03 * once + 0.06 * twice

    def _polygon(self) -> Floats:
        """An even grid inside one polygon, around the origin."""
        if self.n_obj == 2:
            return np.linspace(-0.1, 0.1, 201 if self.lifted else 1000)[:, np.newaxis]
        axis = np.linspace(-0.5, 0.5, 400) if self.n_obj == 3 else np.arange(-40, 41) / 316
        grid = np.stack(np.meshgrid(axis, axis), axis=2).reshape(-1, 2)
        vertices = _VERTICES[self.n_obj]
        normals = vertices + np.roll(vertices, 1, axis=0)
        return grid[(grid @ normals.T <= (vertices * normals).sum(axis=1)).all(axis=1)]

    def pareto_set(self) -> Floats:
        grid = self._polygon()
        places = _REPEATED_SETS.get((self.n_obj, self.kind)) if self.lifted else None
        return np.vstack(
            [
                np.column_stack(
                    [grid + self._centres[p]]
                    + [level - self._tilts[p] * grid.sum(axis=1)] * (self.n_obj - grid.shape[1])
                )
                for p, level in places or enumerate(self._levels)
            ]
        )

    def pareto_front(self) -> Floats:
        F = self(self.pareto_set())
        return F if self.lifted else F[: len(self._polygon())]


def idmp(name: str, n_var: int | None = None, n_obj: int | None = None) -> Benchmark:
    """The protocol is that of Li et al. 2023. No hypervolume reference point is published."""
    function = _Idmp(int(name[5]), int(name[7]), name.endswith("_e"))
    return Benchmark(
        "idmp",
        name,
        function,
        [(-1, 1)] * function.n_obj,
        function.pareto_set,
        [0.3] * function.n_obj,
        pareto_front=function.pareto_front,
        has_local_sets=function.lifted,
        runs=30,
    )
