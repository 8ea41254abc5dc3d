"""Smooth problems in any number of variables, each with four curved Pareto sets or optima.

Each objective is a quadratic in z. From x to z go a rotation, a bend of half the coordinates by
the sines of the others, the squaring of two coordinates, and another rotation. So four designs
share each z, and their sets are unlike each other and aligned with no axis.
"""

import functools
import re
from typing import Any

import numpy as np

from mmoim.benchmarks.base import Benchmark, Peaks
from mmoim.common import limits
from mmoim.common.arrays import Floats
from mmoim.common.validation import whole_number
from mmoim.problem.constraints import Constraint

KINDS = ("M2", "M2_concave", "M2_limited", "M3", "M1", "M1_limited")
NAMES = tuple(f"Smooth_D{d}_{kind}_1" for d in (4, 8, 16, 30) for kind in KINDS)
PATTERN = re.compile(r"Smooth_D(\d+)_M(\d)(_concave)?(_limited)?(?:_C(\d+))?_(\d+)", re.IGNORECASE)
N_SETS = 4
_FOLDED = slice(2)
_CONDITION, _TRADE_OFFS, _POINTS_PER_DIMENSION = 100, 2000, 200
_REACHED = 1e-3  # the distance within which a lone optimum counts as found


def far_apart(points: Floats, count: int) -> Floats:
    """Some rows, each as far as can be from those before it."""
    rows, gaps = [0], np.full(len(points), np.inf)
    while len(rows) < min(count, len(points)):
        gaps = np.minimum(gaps, np.linalg.norm(points - points[rows[-1]], axis=1))
        rows.append(int(gaps.argmax()))
    return points[rows]


def _times(X: Floats, matrix: Floats) -> Floats:
    """Unlike a matrix product, this gives a row the same bits in a batch of any size."""
    return np.asarray(np.einsum("nd,de->ne", X, matrix))


class Landscape:
    """The objectives and then, if it `is_limited`, a quantity that must be at most 0."""

    def __init__(
        self, seed: int, width: int, n_obj: int, condition: int, is_concave: bool, is_limited: bool
    ) -> None:
        from scipy.stats import ortho_group  # slow to import

        rng, self._half = np.random.default_rng(seed), width // 2
        rotation = functools.partial(ortho_group.rvs, width, random_state=rng)
        self._inner = rotation()
        self._bend = 1.5 * rng.normal(size=(self._half, width - self._half)) / self._half**0.5
        curvatures = np.geomspace(1, condition, width) / condition**0.5
        self._hessians = np.array([(Q := rotation()) * curvatures @ Q.T for _ in range(n_obj)])
        centres = rng.normal(size=(n_obj, width))
        self._centres = 0.45 * centres / np.linalg.norm(centres, axis=1, keepdims=True)
        self._outer, normal = rotation(), rng.normal(size=width)
        self._normal = normal / np.linalg.norm(normal)
        self._is_concave, self._is_limited = is_concave, is_limited
        weights = rng.dirichlet([0.35] * n_obj, _TRADE_OFFS) if n_obj > 1 else np.ones((1, 1))
        best = far_apart(self._solve(weights), _POINTS_PER_DIMENSION * (n_obj - 1) or 1)
        self._best = best @ self._outer.T
        self._lift = 0.8 - 2 * self._best[:, _FOLDED].min(axis=0)

    def _solve(self, weights: Floats) -> Floats:
        """The best z for each weighted sum. The limit is set so that it cuts off half of them."""
        pulls = np.einsum("mde,me->md", self._hessians, self._centres)
        solved = [
            np.linalg.solve(
                np.tensordot(w, self._hessians, 1), np.array([w @ pulls, self._normal]).T
            )
            for w in weights
        ]
        Z, pushes = np.transpose(solved, (2, 0, 1))
        self._edge = np.median(Z @ self._normal) - 0.1 * (len(weights) == 1)
        excess = np.maximum(Z @ self._normal - self._edge, 0) * self._is_limited
        return np.asarray(Z - pushes * (excess / (pushes @ self._normal))[:, np.newaxis])

    def pareto_set(self) -> Floats:
        sets = np.tile(self._best, (N_SETS, 1, 1))
        signs = np.array([[1, 1], [-1, 1], [1, -1], [-1, -1]])[:, np.newaxis]
        sets[..., _FOLDED] = signs * np.sqrt(2 * sets[..., _FOLDED] + self._lift)
        V = np.vstack(list(sets))
        V[:, self._half :] -= 0.5 * np.sin(V[:, : self._half] @ self._bend)
        return np.asarray(V @ self._inner.T)

    def _bent(self, X: Floats) -> tuple[Floats, Floats]:
        V = _times(X, self._inner)
        angles = _times(V[:, : self._half], self._bend)
        V[:, self._half :] += 0.5 * np.sin(angles)
        return V, angles

    def _quadratics(self, V: Floats) -> tuple[Floats, Floats, Floats]:
        """z, the value of each quadratic, and half its gradient."""
        folded = np.hstack([(V[:, _FOLDED] ** 2 - self._lift) / 2, V[:, _FOLDED.stop :]])
        Z = _times(folded, self._outer)
        offsets = Z[:, np.newaxis] - self._centres
        slopes = np.einsum("nmd,mde->nme", offsets, self._hessians)
        return Z, np.einsum("nmd,nmd->nm", slopes, offsets), slopes

    def __call__(self, X: Floats) -> Floats:
        Z, F, _ = self._quadratics(self._bent(X)[0])
        F = np.log1p(30 * F) if self._is_concave else F
        limit = _times(Z, self._normal[:, np.newaxis]) - self._edge
        return np.hstack([F, limit]) if self._is_limited else F

    def jacobian(self, X: Floats) -> Floats:
        """(n, outputs, variables), for `jac=`."""
        V, angles = self._bent(X)
        _, F, slopes = self._quadratics(V)
        rows = 2 * slopes * (30 / (1 + 30 * F[..., np.newaxis]) if self._is_concave else 1)
        if self._is_limited:
            rows = np.hstack([rows, np.tile(self._normal, (len(X), 1, 1))])
        rows = rows @ self._outer.T
        rows[..., _FOLDED] *= V[:, np.newaxis, _FOLDED]
        bent = rows[..., self._half :] * 0.5 * np.cos(angles)[:, np.newaxis]
        rows[..., : self._half] += bent @ self._bend.T
        return np.asarray(rows @ self._inner.T)


class _Optima(Peaks):
    def credits(self, X: Floats, F: Floats) -> Floats:
        gaps = np.linalg.norm(X[:, np.newaxis] - self.pareto_set(), axis=2)
        return 1.0 * (gaps.min(axis=0, initial=np.inf) < _REACHED)


def smooth(name: str, n_var: Any = None, n_obj: Any = None) -> Benchmark:
    """Smooth_D8_M2_limited_C1000_7 is instance 7 with 8 variables, 2 objectives and a constraint.

    C is the condition number of the quadratics, and is 100 if left out.
    """
    width, n_obj, concave, limited, condition, instance = PATTERN.findall(name)[0]
    width = whole_number("the number of variables", int(width), 4, limits.VARIABLES // 5)
    n_obj = whole_number("the number of objectives", int(n_obj))
    stiffness = whole_number("the condition number", int(condition or _CONDITION), 1, 10**12)
    f = Landscape(int(instance), width, n_obj, stiffness, bool(concave), bool(limited))
    name = f"Smooth_D{width}_M{n_obj}" + (concave + limited).lower()
    name += f"_C{stiffness}" * (stiffness != _CONDITION) + f"_{int(instance)}"
    reach, budget = max(3.0, abs(f.pareto_set()).max() + 0.5), 1000 * width
    bounds, constraints = [(-reach, reach)] * width, [Constraint("limit")] * bool(limited)
    if n_obj == 1:
        return _Optima("smooth", name, f, bounds, f.pareto_set, budget, constraints=constraints)
    corner = 1.1 * f(f.pareto_set())[:, :n_obj].max(axis=0)
    problem = Benchmark(
        "smooth", name, f, bounds, f.pareto_set, corner, size=200, constraints=constraints
    )
    problem.budget = budget
    return problem
