"""Textbook jobs with one objective, and NIST's certified fits. Models take (n, D) arrays."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import LinearConstraint
from stored import ROOT

import mmoim

DATA = Path(os.environ.get("MMOIM_DATA", ROOT.parent / "shared" / "suites"))
"""Holds the folders cec2013, cec2026 and nist, with their authors' files."""


@dataclass
class Job:
    """`n_best` designs have the value `best`. The model gives residuals, or a value and limits."""

    model: Callable
    bounds: list
    n_best: int
    best: float = 0.0
    is_fit: bool = True
    n_limits: int = 0
    is_periodic: bool = False
    is_rising: bool = False
    deviations: dict | None = None

    def problem(self, *, residuals=True):
        variables = {
            f"x{i}": mmoim.Real(*ends, periodic=self.is_periodic)
            for i, ends in enumerate(self.bounds, 1)
        }
        limits = [f"g{i}" for i in range(self.n_limits)]
        if self.is_rising:
            limits = LinearConstraint(np.diff(np.eye(len(variables)), axis=0), 0, np.inf)
        residuals &= self.is_fit
        function = self.summed if self.is_fit and not residuals else self.quietly
        parts = {"constraints": limits, "residuals": residuals, "batch": True}
        return mmoim.Problem(function, variables=variables, objectives=1, **parts)

    def quietly(self, X):
        with np.errstate(all="ignore"):
            return self.model(X)

    def summed(self, X):
        with np.errstate(all="ignore"):
            return (self.model(X) ** 2).sum(axis=1)

    def logarithm(self, X):
        """SLSQP does far better on this than on the sum itself."""
        return np.log(self.summed(X) + 1e-300)

    def is_best(self, X):
        Y = self.quietly(X)
        values = self.summed(X) if self.is_fit else Y[:, 0]
        is_met = self.is_fit | (Y[:, 1:] <= 1e-6).all(axis=1)
        return is_met & (values <= self.best * (1 + 1e-6) + 1e-14)

    def share_found(self, X):
        X = np.sort(X, axis=1) if self.is_rising else X
        X, count = X[self.is_best(X)] / np.ptp(self.bounds, axis=1), 0
        while len(X):
            gaps = abs(X - X[0])
            gaps = np.minimum(gaps % 1, -gaps % 1) if self.is_periodic else gaps
            X, count = X[gaps.max(axis=1) > 1e-3], count + 1
        return min(count / self.n_best, 1)


def _hand(Q):
    """The pose of a PUMA 560, by its Denavit-Hartenberg parameters."""
    pose = np.eye(4)
    links = zip(
        [0, 0, 0.15005, 0.4318, 0, 0.1],
        [0, 0.4318, 0.0203, 0, 0, 0],
        [1, 0, -1, 1, -1, 0],
        strict=True,
    )
    for q, (offset, length, twist) in zip(Q.T, links, strict=True):
        joint, link = np.tile(np.eye(4), (len(q), 1, 1)), np.eye(4)
        joint[:, :2, :2] = np.transpose(
            [[np.cos(q), -np.sin(q)], [np.sin(q), np.cos(q)]], (2, 0, 1)
        )
        link[1:3, 1:3] = [[1 - abs(twist), -twist], [twist, 1 - abs(twist)]]
        link[0, 3], link[2, 3] = length, offset
        pose = pose @ joint @ link
    return pose[:, :3].reshape(len(Q), -1)


_GOAL = _hand(np.array([[0.4, -0.6, 0.5, 0.8, 0.9, -0.3]]))


def _harmonics(A):
    """What a three-level inverter leaves of the low harmonics, at a modulation index of 0.8."""
    orders = np.array([1, 5, 7, 11, 13, 17, 19, 23, 25][: A.shape[1]])
    steps = np.cos(np.sort(A, axis=1)[..., None] * orders)
    return 4 / np.pi * (steps[:, ::2].sum(axis=1) - steps[:, 1::2].sum(axis=1)) / orders - 0.8 * (
        orders == 1
    )


def _cranks(X):
    """How a crank's length changes over five poses of a coupler (Burmester's problem)."""
    pin = 1.5 * np.exp(1j * np.radians([20, 80, 140, 210, 290]))
    gap = abs(4 - pin)
    turn = np.exp(1j * (np.angle(4 - pin) + np.arccos((3.25 + gap**2) / (7 * gap))))
    fixed, moving = (X[:, ::2] + 1j * X[:, 1::2]).T[..., None]
    return np.diff(abs(pin + turn * (1.5 + 1j + moving) - fixed), axis=1)


def _decays(B, t):
    return (B[:, ::2, None] * np.exp(-B[:, 1::2, None] * t)).sum(axis=1)


_HOURS = np.geomspace(0.02, 24, 30)
_LEVELS = _decays(np.array([[20, 4, 8, 0.7, 3, 0.08]]), _HOURS)
_LEVELS *= 1 + 0.01 * np.random.default_rng(0).standard_normal(30)

_JOINTS = 360 * np.array([2 + 1j, 2, 1 + 1j, 1, 1j, 0])
_BARS = np.array([(4, 2), (2, 0), (5, 3), (3, 1), (2, 3), (0, 1), (4, 3), (5, 2), (2, 1), (3, 0)])
_SPANS = np.diff(_JOINTS[_BARS])
_STRAINS = (np.diff(np.eye(6)[_BARS], axis=1)[:, 0, :4] * _SPANS / abs(_SPANS) ** 2).view(float)


def truss(A):
    """The ten-bar truss's mass, its largest deflection and its stresses, in lb, inches and ksi."""
    volumes, loads = A * abs(_SPANS).T, np.array([0, 0, 0, -100.0] * 2)
    stiffness = 1e4 * np.einsum("nb,bi,bj->nij", volumes, _STRAINS, _STRAINS)
    moves = np.linalg.solve(stiffness, np.tile(loads, (len(A), 1))[..., None])[..., 0]
    return np.c_[0.1 * volumes.sum(axis=1), abs(moves).max(axis=1), abs(1e4 * moves @ _STRAINS.T)]


CLASSICS = {
    "poses of a PUMA arm": Job(
        lambda Q: _hand(Q) - _GOAL, [(-np.pi, np.pi)] * 6, 8, is_periodic=True
    ),
    "5 switching angles": Job(_harmonics, [(0, np.pi / 2)] * 5, 3, is_rising=True),
    "9 switching angles": Job(_harmonics, [(0, np.pi / 2)] * 9, 7, is_rising=True),
    "cranks of a four-bar": Job(_cranks, [(-10, 10)] * 4, 3),
    "three decays": Job(
        lambda B: _decays(B, _HOURS) / _LEVELS - 1, [(0.1, 100), (0.01, 20)] * 3, 6, 0.0012772732
    ),
    "ten-bar truss": Job(
        lambda A: truss(A) - [0, 2, *[25] * 10], [(0.1, 35)] * 10, 1, 5060.854, False, 11
    ),
}


def _saturation(B, x):
    return B[:, :1] * -np.expm1(-B[:, 1:] * x)


def _ratio(B, x):
    n = B.shape[1] // 2 + 1
    powers = x ** np.arange(n)[:, None]
    return np.einsum("nk,km->nm", B[:, :n], powers) / (
        1 + np.einsum("nk,km->nm", B[:, n:], powers[1:])
    )


def _by_name(model):
    return lambda B, x: model(x, *B.T[..., None])


def _peaks(x, a, k, b, centre, width, c, other, breadth):
    bumps = b * np.exp(-(((x - centre) / width) ** 2)) + c * np.exp(-(((x - other) / breadth) ** 2))
    return a * np.exp(-k * x) + bumps


def _cycles(x, mean, *terms):
    terms = np.reshape([12 + 0 * mean, *terms], (3, 3, -1, 1))
    turns = 2 * np.pi * x / terms[:, 0]
    return mean + (terms[:, 1] * np.cos(turns) + terms[:, 2] * np.sin(turns)).sum(axis=0)


# The bounds are generous round numbers. There are several best fits where terms can swap.
NIST = {
    "Misra1a": (_saturation, [(0, 1000), (0, 0.01)], 1),
    "BoxBOD": (_saturation, [(0, 1000), (0, 10)], 1),
    "Chwirut2": (_by_name(lambda x, a, b, c: np.exp(-a * x) / (b + c * x)), [(0, 1)] * 3, 1),
    "Eckerle4": (
        _by_name(lambda x, a, b, c: a / b * np.exp(-(((x - c) / b) ** 2) / 2)),
        [(0, 20), (0.1, 50), (300, 600)],
        1,
    ),
    "MGH10": (
        _by_name(lambda x, a, b, c: a * np.exp(b / (x + c))),
        [(0, 1), (0, 20000), (0, 1000)],
        1,
    ),
    "Bennett5": (
        _by_name(lambda x, a, b, c: a * (b + x) ** (-1 / c)),
        [(-10000, 0), (0, 200), (0.1, 5)],
        1,
    ),
    "MGH09": (
        _by_name(lambda x, a, b, c, d: a * x * (x + b) / (x * (x + c) + d)),
        [(0, 50)] * 4,
        1,
    ),
    "Rat43": (
        _by_name(lambda x, a, b, c, d: a / (1 + np.exp(b - c * x)) ** (1 / d)),
        [(0, 2000), (0, 20), (0, 5), (0.1, 10)],
        1,
    ),
    "MGH17": (
        _by_name(lambda x, a, b, c, k, m: a + b * np.exp(-k * x) + c * np.exp(-m * x)),
        [(-10, 10)] * 3 + [(0, 0.2)] * 2,
        2,
    ),
    "Kirby2": (_ratio, [(-10, 10), (-1, 1), (-0.02, 0.02), (-0.01, 0.01), (0, 1e-4)], 1),
    "Lanczos3": (_decays, [(0, 10)] * 6, 6),
    "Thurber": (_ratio, [(0, 5000), (0, 5000), (0, 2000), (0, 500), (0, 5), (0, 2), (0, 0.5)], 1),
    "Hahn1": (_ratio, [(-end, end) for end in (10, 1, 0.05, 1e-5, 0.05, 1e-3, 1e-6)], 1),
    "Gauss3": (_by_name(_peaks), [(0, 200), (0, 0.1)] + [(0, 200), (0, 250), (1, 100)] * 2, 2),
    "ENSO": (_by_name(_cycles), [(0, 20), (-5, 5), (-5, 5)] + [(13, 100), (-5, 5), (-5, 5)] * 2, 2),
}


def nist(name):
    """From NIST's file of the Statistical Reference Datasets, whose data start on line 61."""
    lines = (DATA / "nist" / f"{name}.dat").read_text().splitlines()
    y, x = np.loadtxt(lines[60:]).T
    certified = [line.split()[-2:] for line in lines[40:60] if line.split()[1:2] == ["="]]
    best = next(float(line.split()[-1]) for line in lines if line.startswith("Residual Sum"))
    model, bounds, n_best = NIST[name]
    deviations = {float(value): float(deviation) for value, deviation in certified}
    return Job(lambda B: model(B, x) - y, bounds, n_best, best, deviations=deviations)
