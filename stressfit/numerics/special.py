"""Small functions that keep their digits in the tails. All are exactly differentiable."""

import numpy as np

from stressfit.numerics.arrays import Values
from stressfit.numerics.tracing import primitive

LOG_2 = float(np.log(2))
_LOG_ROOT_2PI = float(np.log(2 * np.pi) / 2)

# exp(-40) is below the machine precision, so beyond this one term of a sum is the whole of it.
_NEGLIGIBLE_LOG = 40.0
_NEGLIGIBLE_ONE = float(np.exp(_NEGLIGIBLE_LOG))
# Below these sizes the direct formulas cancel, and the Taylor series given are more accurate.
_LOG1PMX_SERIES = 0.03
_EXPREL_SERIES = 0.05
# Finite stand-ins for an infinite argument, which would give inf - inf.
_LOG1PMX_LARGEST = 1e300
_EXPREL_LARGEST = 1e308


@primitive(lambda x, result: result * expit(-x))
def expit(x: Values) -> Values:
    """1 / (1 + exp(-x))."""
    return 1 / (1 + np.exp(-x))


@primitive(lambda x, result: expit(x))
def softplus(x: Values) -> Values:
    """log(1 + exp(x))."""
    return np.maximum(np.log1p(np.exp(np.minimum(x, _NEGLIGIBLE_LOG))), x)


def softplus_given_exp(x: Values, growth: Values) -> Values:
    """`softplus`, where exp(x) is at hand."""
    return np.maximum(np.log1p(np.minimum(growth, _NEGLIGIBLE_ONE)), x)


@primitive(lambda x, result: -np.exp(x - result))
def log1mexp(x: Values) -> Values:
    """log(1 - exp(x)) for x <= 0: turns a log probability into that of its complement."""
    return np.where(x > -LOG_2, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


@primitive(lambda x, result: -x / (1 + x))
def log1pmx(x: Values) -> Values:
    """log(1 + x) - x."""
    r = x / (2 + x)
    s = r * r
    series = r * (2 * s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s / 9))) - x)
    return np.where(
        np.abs(x) < _LOG1PMX_SERIES, series, np.log1p(np.minimum(x, _LOG1PMX_LARGEST)) - x
    )


@primitive(lambda x, result: log_exprel_slope(x))
def log_exprel(x: Values) -> Values:
    """log((exp(x) - 1) / x), which is 0 at x = 0."""
    size, s = np.minimum(np.abs(x), _EXPREL_LARGEST), x * x
    series = x / 2 + s * (1 / 24 - s * (1 / 2880 - s / 181440))
    return np.where(
        size < _EXPREL_SERIES, series, np.maximum(x, 0) + np.log(-np.expm1(-size) / size)
    )


@primitive(lambda x, result: _log_exprel_curvature(x))
def log_exprel_slope(x: Values) -> Values:
    """The derivative of `log_exprel`."""
    s = x * x
    series = 0.5 + x * (1 / 12 - s * (1 / 720 - s / 30240))
    return np.where(np.abs(x) < _EXPREL_SERIES, series, -1 / np.expm1(-x) - 1 / x)


def _log_exprel_curvature(x: Values) -> Values:
    s = x * x
    series = 1 / 12 - s * (1 / 240 - s / 6048)
    return np.where(np.abs(x) < _EXPREL_SERIES, series, 1 / s - 0.25 / np.sinh(x / 2) ** 2)


@primitive(lambda x, result: np.exp(result**2 / 2 + _LOG_ROOT_2PI - softplus(x) - softplus(-x)))
def normal_score(x: Values) -> Values:
    """The standard normal quantile of the probability whose log odds are x."""
    from scipy.special import ndtri_exp

    return np.copysign(ndtri_exp(-softplus(np.abs(x))), x)


@primitive(lambda x, result: np.exp(x - np.exp(x) - result))
def logcdf_from_log_hazard(x: Values) -> Values:
    """log(1 - exp(-exp(x))): the log distribution function, given the log cumulative hazard."""
    return np.where(x < -_NEGLIGIBLE_LOG, x, log1mexp(-np.exp(x)))
