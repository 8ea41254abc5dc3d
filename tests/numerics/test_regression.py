import numpy as np
import pytest

from mmoim.numerics.regression import LocalRegression


def replicated(function, deviation, n=1500):
    rng = np.random.default_rng(0)
    U = rng.random((n, 2))
    U = np.vstack([U, U[: n // 5]])
    return U, rng.normal(function(*U.T), deviation(*U.T))[:, np.newaxis], rng.random((200, 2))


def test_a_quadratic_is_fitted_as_by_plain_least_squares():
    U, Y, Q = replicated(lambda x, y: 3 + x - 2 * x * y, lambda x, y: 0.1)
    fits = LocalRegression(U, Y).fit(Q)

    def columns(x, y):
        return np.column_stack([x**0, x, y, x * x, x * y, y * y])

    plain = columns(*Q.T) @ np.linalg.lstsq(columns(*U.T), Y)[0]
    assert np.median(abs(fits.values - plain)) < 0.004 and np.median(fits.radii) > 0.7
    assert np.median(fits.noises) == pytest.approx(0.1, rel=0.2)


def test_neighbourhoods_narrow_for_waves_and_errors_follow_the_noise():
    U, Y, Q = replicated(lambda x, y: np.sin(9 * x), lambda x, y: 0.05 + 0.3 * y)
    fits = LocalRegression(U, Y).fit(Q)
    misses = abs(fits.values[:, 0] - np.sin(9 * Q[:, 0]))
    assert np.median(misses) < 0.05 and np.mean(misses < 3 * fits.errors[:, 0]) > 0.8
    assert fits.noises[Q[:, 1] > 0.7].mean() > 2 * fits.noises[Q[:, 1] < 0.3].mean()
