"""Standard errors and splines, beside SciPy's."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline
from scipy.optimize import curve_fit

from mmoim.numerics.interpolation import Spline
from mmoim.numerics.least_squares import standard_errors

TIMES = np.linspace(0, 5, 20)
DATA = 2 * np.exp(-0.7 * TIMES) + np.random.default_rng(0).normal(0, 0.01, len(TIMES))


def test_standard_errors_are_those_of_curve_fit():
    t, y = TIMES, DATA
    (a, k), covariance = curve_fit(lambda t, a, k: a * np.exp(-k * t), t, y)
    J = np.column_stack([np.exp(-k * t), -a * t * np.exp(-k * t)])
    errors = standard_errors(J, a * np.exp(-k * t) - y, np.zeros(2))
    assert_allclose(errors, np.sqrt(covariance.diagonal()), rtol=1e-4)


def test_only_the_variables_that_the_data_cannot_tell_have_no_standard_error():
    J = np.column_stack([TIMES, 2 * TIMES, np.ones(20)])
    assert np.isinf(standard_errors(J, DATA, np.full(3, 1e-8))).tolist() == [True, True, False]


def test_on_a_line_the_spline_is_the_natural_cubic():
    t, between = np.array([0, 0.1, 0.35, 0.7, 1]), np.linspace(0, 1, 30)
    spline = Spline(np.outer(t, [1, -1]), np.sin(3 * t)[:, None])
    theirs = CubicSpline(t, np.sin(3 * t), bc_type="natural")(between)
    assert_allclose(spline(np.outer(between, [1, -1]))[:, 0], theirs, atol=1e-5)
