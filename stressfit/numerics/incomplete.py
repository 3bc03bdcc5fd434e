"""The logs of the incomplete gamma and beta functions, from the log of their argument.

Each keeps its relative accuracy near 0, so that `log1mexp` gives the complement.
"""

import numpy as np

from stressfit.numerics.arrays import Values
from stressfit.numerics.special import LOG_2, log1mexp

# Below this log the argument is about to underflow, and the first term of the series is exact.
_TINY_LOG = -600.0
# Above this value the complement is computed for itself.
_NEAR_ONE = 0.99


def log_gammainc(a: Values, log_z: Values) -> Values:
    """log P(a, z), for the regularised lower incomplete gamma function P."""
    from scipy import special

    a, z = np.broadcast_arrays(a, np.exp(log_z))
    lower = special.gammainc(a, z)
    result, high = np.array(np.log(lower)), lower > _NEAR_ONE
    result[high] = np.log1p(-special.gammaincc(a[high], z[high]))
    if np.any(tiny := log_z < _TINY_LOG):
        return np.where(tiny, a * log_z - special.gammaln(a + 1), result)
    return result


def log_betainc(a: Values, b: Values, log_x: Values) -> Values:
    """log I_x(a, b), for the regularised incomplete beta function I."""
    from scipy import special

    # Near 1, x itself has lost the digits of 1 - x. There I_x(a, b) = 1 - I_(1 - x)(b, a).
    flipped = log_x > -LOG_2
    log_x = np.where(flipped, log1mexp(log_x), log_x)
    a, b, x = np.broadcast_arrays(np.where(flipped, b, a), np.where(flipped, a, b), np.exp(log_x))
    lower = special.betainc(a, b, x)
    result, high = np.array(np.log(lower)), lower > _NEAR_ONE
    result[high] = np.log1p(-special.betaincc(a[high], b[high], x[high]))
    if np.any(tiny := log_x < _TINY_LOG):
        result = np.where(tiny, a * log_x - np.log(a) - special.betaln(a, b), result)
    return np.where(flipped, log1mexp(result), result)
