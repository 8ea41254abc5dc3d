"""The functions of the CEC 2019 and 2020 suites (Yue et al. 2019; Liang et al. 2020)."""

from collections.abc import Callable

import numpy as np
from numpy import abs, cos, exp, pi, sin, sqrt

from mmoim.common.arrays import Bools, Floats


def _pair(f1: Floats, f2: Floats) -> Floats:
    F = np.empty((len(f1), 2))
    F[:, 0], F[:, 1] = f1, f2
    return F


def wave(x1: Floats) -> Floats:
    return sin(6 * pi * abs(x1 - 2) + pi)


def wave_z(x1: Floats) -> Floats:
    return np.where(x1 >= 2, sin(2 * pi * abs(x1 - 2) + pi), wave(x1))


def wave_e(x1: Floats) -> Floats:
    return np.where(x1 >= 2, exp(x1), 1.0) * wave(x1)


def wave_7(x1: Floats) -> Floats:
    a = abs(x1 - 2)
    return (0.3 * a**2 * cos(24 * pi * a + 4 * pi) + 0.6 * a) * wave(x1)


def _valley(x1: Floats, penalty: Floats) -> Floats:
    a = abs(x1 - 2)
    return _pair(a, 1 - sqrt(a) + penalty)


def mmf1(X: Floats, curve: Callable[[Floats], Floats] = wave) -> Floats:
    x1, x2 = X.T
    return _valley(x1, 2 * (x2 - curve(x1)) ** 2)


def _rippled(x1: Floats, x2: Floats) -> Floats:
    y = x2 - sqrt(x1)
    return _pair(x1, 1 - sqrt(x1) + 2 * (4 * y**2 - 2 * cos(20 * pi * y / sqrt(2)) + 2))


def mmf2(X: Floats) -> Floats:
    x1, x2 = X.T
    return _rippled(x1, x2 - (x2 > 1))


def mmf3(X: Floats) -> Floats:
    x1, x2 = X.T
    return _rippled(x1, x2 - 0.5 * ((x2 >= 1) | ((x2 > 0.5) & (x1 <= 0.25))))


def mmf4(X: Floats) -> Floats:
    x1, x2 = X.T
    return _pair(abs(x1), 1 - x1**2 + 2 * (x2 - (x2 > 1) - sin(pi * abs(x1))) ** 2)


def mmf5(X: Floats) -> Floats:
    x1, x2 = X.T
    return _valley(x1, 2 * (x2 - 2 * (x2 > 1) - wave(x1)) ** 2)


def _in_sixths(x1: Floats, starts: tuple[int, ...]) -> Bools:
    return np.any([(x1 > start / 6) & (x1 <= (start + 1) / 6) for start in starts], axis=0)


def mmf6(X: Floats) -> Floats:
    x1, x2 = X.T
    high = (x2 > 1) & _in_sixths(x1, (6, 8, 10, 13, 15, 17))
    low = (x2 > 0) & (x2 <= 1) & _in_sixths(x1, (7, 9, 11, 12, 14, 16))
    return _valley(x1, 2 * (x2 - (high | low) - wave(x1)) ** 2)


def mmf7(X: Floats) -> Floats:
    x1, x2 = X.T
    return _valley(x1, (x2 - wave_7(x1)) ** 2)


def mmf8(X: Floats) -> Floats:
    a, x2 = abs(X[:, 0]), X[:, 1]
    return _pair(sin(a), sqrt(1 - sin(a) ** 2) + 2 * (x2 - 4 * (x2 > 4) - sin(a) - a) ** 2)


def _envelope(t: Floats) -> Floats:
    # The base-10 logarithm is in the official code, and every published figure rests on it.
    return exp(-2 * np.log10(2) * ((t - 0.1) / 0.8) ** 2)


def _fading_wells(t: Floats) -> Floats:
    return 2 - _envelope(t) * sin(2 * pi * t) ** 6


def mmf9(X: Floats) -> Floats:
    x1, x2 = X.T
    return _pair(x1, (2 - sin(2 * pi * x2) ** 6) / x1)


def mmf10(X: Floats) -> Floats:
    x1, x2 = X.T
    g = 2 - exp(-(((x2 - 0.2) / 0.004) ** 2)) - 0.8 * exp(-(((x2 - 0.6) / 0.4) ** 2))
    return _pair(x1, g / x1)


def mmf11(X: Floats) -> Floats:
    return _pair(X[:, 0], _fading_wells(X[:, 1]) / X[:, 0])


def mmf12(X: Floats) -> Floats:
    x1, g = X[:, 0], _fading_wells(X[:, 1])
    return _pair(x1, g * (1 - (x1 / g) ** 2 - x1 / g * sin(8 * pi * x1)))


def mmf13(X: Floats) -> Floats:
    return _pair(X[:, 0], _fading_wells(X[:, 1] + sqrt(X[:, 2])) / X[:, 0])


def _sphere(X: Floats, n_obj: int, g: Floats) -> Floats:
    angles = pi / 2 * X[:, : n_obj - 1]
    ones = np.ones((len(X), 1))
    cosines = np.hstack([ones, np.cumprod(cos(angles), axis=1)])
    return (1 + g)[:, np.newaxis] * (cosines * np.hstack([sin(angles), ones]))[:, ::-1]


def mmf14(X: Floats, n_obj: int, *, fading: bool, bent: bool) -> Floats:
    """MMF14; with `fading`, MMF15; with `bent`, their _a variants."""
    t = X[:, -1] - 0.5 * sin(pi * X[:, -2]) + 0.25 if bent else X[:, -1]
    return _sphere(X, n_obj, 2 - (_envelope(t) if fading else 1) * sin(2 * pi * t) ** 2)


def mmf16(X: Floats, n_global: int, n_local: int) -> Floats:
    t = X[:, -1]
    local = _envelope(t) * sin(2 * n_local * pi * t) ** 2
    return _sphere(X, 3, 2 - np.where(t < 0.5, sin(2 * n_global * pi * t) ** 2, local))


def sym_part(X: Floats, *, rotated: bool) -> Floats:
    if rotated:
        X = _pair(X[:, 0] - X[:, 1], X[:, 0] + X[:, 1]) / sqrt(2)
    p1, p2 = (X - 10 * np.sign(X) * (abs(X) > 5)).T
    return _pair((p1 + 1) ** 2 + p2**2, (p1 - 1) ** 2 + p2**2)


def omni_test(X: Floats) -> Floats:
    return _pair(sin(pi * X).sum(axis=1), cos(pi * X).sum(axis=1))
