"""What is left of two functions after their leading terms, without subtracting those terms."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from stressfit.plugin import Values

LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)

# Below these arguments each series is right to the last digit, and the direct formula cancels.
_EXP_SERIES_BELOW = 0.1
_STIRLING_SERIES_BELOW = 0.05
_EXP_SERIES = [1 / math.factorial(n) for n in range(2, 11)]
_STIRLING_SERIES = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188]


def _polynomial(x: Values, coefficients: Sequence[float]) -> Values:
    total: Values = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def exp_remainder(z: Values, q: Values = 1.0) -> Values:
    """(exp(qz) - 1 - qz) / q², which is z² / 2 at q = 0."""
    t = q * z
    series = z * z * _polynomial(t, _EXP_SERIES)
    return np.where(np.abs(t) < _EXP_SERIES_BELOW, series, (np.expm1(t) - t) / (q * q))


def stirling_remainder(reciprocal: Values) -> Values:
    """log Γ(k) less Stirling's (k - 1/2) log k - k + log √(2π), given 1 / k."""
    k = np.divide(1.0, reciprocal)
    series = reciprocal * _polynomial(reciprocal * reciprocal, _STIRLING_SERIES)
    direct = gammaln(k) - (k - 0.5) * np.log(k) + k - LOG_ROOT_2PI
    return np.where(reciprocal < _STIRLING_SERIES_BELOW, series, direct)
