"""What generated kernels call. A library's exp, log or pow would stop the loop from vectorising."""

import math

from episim_gui.engine.native.compiler import inlined
from episim_gui.engine.native.intrinsics import bits64, from_bits64, single_at

# Stands in for 1/0. Times 0 it is 0, as βSI/N needs for an empty population; times more, the path diverges.
_HUGE = 1e150
ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest whole number in the low bits.
# ln 2 in two parts, as in fdlibm: a whole number times the first is exact.
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_SQRT_HALF_BITS, _ONE_BITS = 0x3FE6A09E667F3BCD, 0x3FF0000000000000
_LOG2_E = 1.4426950408889634
_MANTISSA_BITS, _MANTISSA_MASK, _EXPONENT_BIAS = 52, 0xFFFFFFFFFFFFF, 1023  # The layout of a double.
_EXP_UNDERFLOW, _EXP_OVERFLOW = -709.0, 710.0  # At these, the factor 2ᵏ of `_reduced` is 0 and infinite.
_SCALE_OVERFLOW = 709.4  # From about here that factor is infinite.
_TANH_IS_ONE = 20.0  # To double precision, from here on.
_LN2 = math.log(2)
# A least-squares fit to (eʳ − 1 − r)/r² for |r| ≤ ½ ln 2, lowest power first.
_SHORT_SERIES = (0.499999932, 0.16666544, 0.0416687784, 0.00836646771, 0.00137789155)


@inlined
def inverse(x: float) -> float:
    return _HUGE if x == 0 else 1 / x


@inlined
def _reduced(x: float) -> tuple[float, float, float]:
    """x within its range, the whole number k nearest to x/ln 2, and 2ᵏ."""
    x = _EXP_UNDERFLOW if x < _EXP_UNDERFLOW else x
    x = _EXP_OVERFLOW if x > _EXP_OVERFLOW else x
    shifted = x * _LOG2_E + (ROUNDER + _EXPONENT_BIAS)
    return x, shifted - (ROUNDER + _EXPONENT_BIAS), from_bits64(bits64(shifted) << _MANTISSA_BITS)


@inlined
def _split_exp(x: float) -> tuple[float, float]:
    """(2ᵏ, p) with eˣ = 2ᵏ(1 + p): Cody and Waite's reduction to |r| ≤ ½ ln 2, then Taylor's series to r¹².

    The series is summed in parts that need not wait for one another (Estrin's scheme).
    """
    x, k, scale = _reduced(x)
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    q = r * r
    low = 1 / 2 + r * (1 / 6) + q * (1 / 24 + r * (1 / 120))
    middle = 1 / 720 + r * (1 / 5040) + q * (1 / 40320 + r * (1 / 362880))
    high = 1 / 3628800 + r * (1 / 39916800) + q * (1 / 479001600)
    return scale, r + q * (low + q * q * (middle + q * q * high))


@inlined
def exp(x: float) -> float:
    scale, p = _split_exp(x)
    return scale * (1 + p)


@inlined
def exp_of_noise(x: float) -> float:
    """To a relative 1e-8, and exact at 0. It is for an x that is made of normals, which are good to 2e-7."""
    x, k, scale = _reduced(x)
    r, c = x - k * _LN2, _SHORT_SERIES
    q = r * r
    return scale * (1 + r + q * (c[0] + r * c[1] + q * (c[2] + r * c[3] + q * c[4])))


@inlined
def expm1(x: float) -> float:
    scale, p = _split_exp(x)
    return math.inf if x > _SCALE_OVERFLOW else scale * p + (scale - 1)


@inlined
def log(x: float) -> float:
    """Splits x into 2ᵏ·m with m between √½ and √2, then sums ln m = 2·artanh v, v = (m − 1)/(m + 1), to v¹⁹."""
    shifted = bits64(x) + (_ONE_BITS - _SQRT_HALF_BITS)
    k = from_bits64(bits64(ROUNDER) + (shifted >> _MANTISSA_BITS)) - (ROUNDER + _EXPONENT_BIAS)
    mantissa = from_bits64((shifted & _MANTISSA_MASK) + _SQRT_HALF_BITS)
    v = (mantissa - 1) / (mantissa + 1)
    q = v * v
    high = 2 / 11 + q * (2 / 13 + q * (2 / 15 + q * (2 / 17 + q * (2 / 19))))
    series = 2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7 + q * (2 / 9 + q * high))))
    result = k * _LN2_HIGH + (v * series + k * _LN2_LOW)
    result = result if x < math.inf else x
    return result if x > 0 else -_HUGE if x == 0 else math.nan


@inlined
def log1p(x: float) -> float:
    """Kahan's formula, which cancels the rounding error of 1 + x."""
    u = 1 + x
    return x if u == 1 else log(u) * (x / (u - 1))


@inlined
def power(x: float, p: float) -> float:
    """A negative x has only whole powers."""
    size = exp(p * log(abs(x)))
    size = _HUGE if (x == 0) & (p < 0) else size
    whole = p + ROUNDER - ROUNDER == p
    even = p / 2 + ROUNDER - ROUNDER == p / 2
    return size if (x >= 0) | even else -size if whole else math.nan


@inlined
def tanh(x: float) -> float:
    grown = expm1(2 * (_TANH_IS_ONE if x > _TANH_IS_ONE else x))
    return grown / (grown + 2)


@inlined
def step(x: float) -> float:
    return 1.0 if x >= 0 else 0.0


@inlined
def smaller(a: float, b: float) -> float:
    return b if b < a else a


@inlined
def larger(a: float, b: float) -> float:
    return b if b > a else a


# What kernel source can name. Calls of `math` on time alone are computed outside the vector loop.
_HELPERS = (inverse, exp, exp_of_noise, expm1, log, log1p, power, tanh, step, smaller, larger)
NAMESPACE = {"math": math, "bits": bits64, "single": single_at, **{helper.__name__: helper for helper in _HELPERS}}
