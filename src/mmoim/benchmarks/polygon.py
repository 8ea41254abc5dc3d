"""Multi-polygon problems (Ishibuchi and Peng), as Li et al. 2023 set them up.

Objective j is the distance to the nearest j-th vertex of four polygons, which lie only 2.5% of the
range apart. A point (p, q) of their plane is the design (p, q, p, q, ...).
"""

import re
from dataclasses import dataclass

import numpy as np

from mmoim.benchmarks.base import Benchmark
from mmoim.common import limits
from mmoim.common.arrays import Floats
from mmoim.common.validation import whole_number

NAMES = tuple(f"Polygon_M{m}_D{d}" for m in (3, 4) for d in (2, 4, 8, 10, 14, 20, 30))
PATTERN = re.compile(r"Polygon_M(\d+)_D(\d+)", re.IGNORECASE)

CENTRES = np.array([(0.0, 0.0), (0.0, 5.0), (5.0, 0.0), (5.0, 5.0)])


@dataclass(frozen=True)
class _Polygons:
    n_obj: int
    n_var: int

    @property
    def _corners(self) -> Floats:
        angles = 2 * np.pi * np.arange(1, self.n_obj + 1) / self.n_obj
        return np.column_stack([np.sin(angles), np.cos(angles)])

    def __call__(self, X: Floats) -> Floats:
        pairs = X.reshape(len(X), -1, 2)
        in_plane = pairs.mean(axis=1)
        off_plane = ((pairs - in_plane[:, np.newaxis]) ** 2).sum(axis=(1, 2))
        offsets = in_plane[:, np.newaxis, np.newaxis] - (CENTRES[:, np.newaxis] + self._corners)
        nearest = (offsets**2).sum(axis=3).min(axis=1)
        return np.sqrt(pairs.shape[1] * nearest + off_plane[:, np.newaxis])

    def pareto_set(self) -> Floats:
        axis, corners = np.linspace(-2, 10, 100), self._corners
        grid = np.stack(np.meshgrid(axis, axis), axis=2).reshape(-1, 2)
        normals = corners + np.roll(corners, 1, axis=0)
        reach = (corners * normals).sum(axis=1) + 1e-12
        inside = [grid[((grid - centre) @ normals.T <= reach).all(axis=1)] for centre in CENTRES]
        return np.tile(np.vstack(inside), self.n_var // 2)


def polygon(name: str, n_var: int | None = None, n_obj: int | None = None) -> Benchmark:
    """Polygon_M3_D10 has triangles in 10 variables. No hypervolume reference point is published."""
    n_corners, width = map(int, PATTERN.findall(name)[0])
    whole_number("the number of objectives", n_corners, 3, limits.OBJECTIVES)
    if whole_number("the number of variables", width, 2, limits.VARIABLES) % 2:
        raise ValueError(f"a polygon problem needs an even number of variables, got {width}")
    function = _Polygons(n_corners, width)
    problem = Benchmark(
        "polygon",
        f"Polygon_M{n_corners}_D{width}",
        function,
        [(-100, 100)] * width,
        function.pareto_set,
        [2.2 * (width / 2) ** 0.5] * n_corners,
        size={3: 200, 4: 300}.get(n_corners, 400),
        runs=30,
    )
    problem.budget = 5000 * width
    return problem
