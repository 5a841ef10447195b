"""The exponential, the logarithm, and the error and gamma functions as plain arithmetic, good to about 1e-13.

A loop that calls the C library takes one number at a time. A loop that holds only these functions can be vectorised,
and then takes four or eight.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from bayes_heat.base.jit import step
from bayes_heat.base.types import Array

_LN2 = math.log(2)
_FRACTION_BITS = 52
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROUNDER = 1.5 * 2**52 + 1023  # a sum with this keeps a whole number, with the exponent's bias, in its last bits
MAX_POWER = 700.0
_SMALLEST_TAIL = math.exp(-MAX_POWER)
_DEGREE = 21  # of the polynomials for erfc and its inverse
_ERFC_BEND = 4.0  # erfc is fitted as a function of bend / (bend + |x|), which runs from 0 to 1
# The inverse is a smooth function of the log of the hazard -log(x / 2), which runs from log(2) to 700.
_LOG_HAZARD_MIDDLE = (math.log(MAX_POWER) + math.log(_LN2)) / 2
_LOG_HAZARD_HALF_RANGE = (math.log(MAX_POWER) - math.log(_LN2)) / 2
_STIRLING_FROM = 12  # from here on, five terms of Stirling's series are enough
_HALF_LOG_TWO_PI = math.log(2 * math.pi) / 2


@step
def exp(x: float) -> float:
    """exp(x) = 2^k exp(r), with a Taylor series for the small rest r. Constant beyond ±700, where doubles end."""
    x = min(max(x, -MAX_POWER), MAX_POWER)
    rounded = x * (1 / _LN2) + _ROUNDER
    r = x - (rounded - _ROUNDER) * _LN2
    r2 = r * r
    r4 = r2 * r2
    low = 1 + r + r2 * (1 / 2 + r * (1 / 6))
    middle = 1 / 24 + r * (1 / 120) + r2 * (1 / 720 + r * (1 / 5040))
    high = 1 / 40320 + r * (1 / 362880) + r2 * (1 / 3628800 + r * (1 / 39916800))
    power_of_two = np.int64(np.float64(rounded).view(np.int64) << _FRACTION_BITS).view(np.float64)
    return float((low + r4 * (middle + r4 * high)) * power_of_two)


@step
def log(x: float) -> float:
    """log(x) = k log(2) + 2 artanh(s), where x = 2^k m and s = (m - 1) / (m + 1). For x from 1e-307 up."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _BITS_OF_ROOT_HALF) >> _FRACTION_BITS
    near_one = np.int64(bits - (exponent << _FRACTION_BITS)).view(np.float64)
    s = (near_one - 1) / (near_one + 1)
    s2 = s * s
    s4 = s2 * s2
    series = (
        1 + s2 * (1 / 3) + s4 * (1 / 5 + s2 * (1 / 7) + s4 * (1 / 9 + s2 * (1 / 11) + s4 * (1 / 13 + s2 * (1 / 15))))
    )
    return float(np.int32(exponent) * _LN2 + 2 * s * series)


@step
def lgamma(x: float) -> float:
    """The log of the gamma function, for x above 0. A small x is first moved up, since Γ(x + 1) = x Γ(x)."""
    product = 1.0
    for offset in range(_STIRLING_FROM):
        product *= x + offset
    is_small = x < _STIRLING_FROM
    large = x + _STIRLING_FROM if is_small else x
    inverse = 1 / large
    square = inverse * inverse
    series = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680 - square * (1 / 1188)))))
    return (large - 0.5) * log(large) - large + _HALF_LOG_TWO_PI + series - log(product if is_small else 1.0)


def _power_series(function: Callable[[Array], Array]) -> tuple[float, ...]:
    """The coefficients, highest first, of a polynomial that follows a smooth function from -1 to 1."""
    nodes = chebyshev.chebpts1(_DEGREE + 1)
    series = chebyshev.cheb2poly(chebyshev.chebfit(nodes, function(nodes), _DEGREE))
    return tuple(series[::-1].tolist())


def _scaled_erfc(position: Array) -> Array:
    shrunk = (position + 1) / 2
    return special.erfcx(_ERFC_BEND / shrunk - _ERFC_BEND) / shrunk


def _scaled_erfcinv(position: Array) -> Array:
    hazard = np.exp(_LOG_HAZARD_MIDDLE + position * _LOG_HAZARD_HALF_RANGE)
    return special.erfcinv(2 * np.exp(-hazard)) / np.sqrt(hazard)


_ERFC_SERIES = _power_series(_scaled_erfc)
_ERFCINV_SERIES = _power_series(_scaled_erfcinv)


@step
def _polynomial(series: tuple[float, ...], x: float) -> float:
    """Odd and even powers are summed apart, so that the processor works on both at once."""
    square = x * x
    odd = even = 0.0
    for index in range(0, _DEGREE, 2):
        odd = odd * square + series[index]
        even = even * square + series[index + 1]
    return odd * x + even


@step
def erfc(x: float) -> float:
    shrunk = _ERFC_BEND / (_ERFC_BEND + abs(x))
    smaller_tail = shrunk * _polynomial(_ERFC_SERIES, 2 * shrunk - 1) * exp(-x * x)
    return 2 - smaller_tail if x < 0 else smaller_tail


@step
def erfcinv(x: float) -> float:
    """For x from 0 to 2. It is constant within 1e-304 of those ends."""
    hazard = -log(max(min(x, 2 - x) / 2, _SMALLEST_TAIL))
    position = (log(hazard) - _LOG_HAZARD_MIDDLE) * (1 / _LOG_HAZARD_HALF_RANGE)
    return math.copysign(math.sqrt(hazard) * _polynomial(_ERFCINV_SERIES, position), 1 - x)
