import numba
import numpy as np
import pytest

from episim_gui.engine.native import functions

WIDE = np.concatenate([np.geomspace(1e-300, 700, 3000), np.linspace(0, 5, 1001)])


def applied(function, *arguments):
    if len(arguments) == 1:
        return numba.vectorize(lambda x: function(x))(*arguments)
    return numba.vectorize(lambda x, y: function(x, y))(*arguments)


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("exp", np.concatenate([WIDE, -WIDE, [800, -800, np.nan]])),
        ("expm1", np.concatenate([WIDE, -WIDE, [800, -800, np.nan]])),
        ("tanh", np.concatenate([WIDE, -WIDE])),
        ("log", np.concatenate([np.geomspace(1e-300, 1e300, 3001), np.linspace(0.5, 2, 1001), [-1, np.inf, np.nan]])),
        ("log1p", np.concatenate([WIDE, -WIDE[WIDE < 1]])),
    ],
)
def test_functions_agree_with_numpy_to_nearly_every_digit(name, points):
    np.testing.assert_allclose(applied(getattr(functions, name), points), getattr(np, name)(points), rtol=5e-15)


def test_the_exponential_of_noise_has_eight_digits_and_keeps_them_near_zero():
    points = np.concatenate([WIDE, -WIDE, [800, -800, np.nan]])
    np.testing.assert_allclose(applied(functions.exp_of_noise, points), np.exp(points), rtol=1e-8)
    small = np.linspace(-1e-3, 1e-3, 21)
    np.testing.assert_allclose(applied(functions.exp_of_noise, small) - 1, np.expm1(small), rtol=1e-9, atol=0)


def test_powers_agree_with_numpy_for_zero_and_negative_bases_too():
    x, p = np.meshgrid([0, 1e-50, 0.3, 1, 7, 1e9, -2, -0.5], [0, 0.5, 0.9, 1, 2, 3, 4.5])
    np.testing.assert_allclose(applied(functions.power, x, p), np.power(x, p), rtol=1e-13)
