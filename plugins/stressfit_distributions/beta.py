"""The beta family."""

import math

import numpy as np
from scipy.special import betainc, betaincc, betaincinv, log_ndtr

from stressfit.plugin import (
    POSITIVE,
    Array,
    Domain,
    Family,
    Params,
    Sketch,
    Values,
    log1mexp,
    log1pmx,
)
from stressfit_distributions.gamma import NEARLY_ALL
from stressfit_distributions.remainders import LOG_ROOT_2PI, exp_remainder, stirling_remainder

_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(24)
# From this many standard deviations out, that rule gives a tail to about the last digit.
_FAR = 4.0
# SciPy's incomplete beta function loses digits below this log, where its factors underflow.
_LEAST_LOG = -200.0
# With both shapes above the first, SciPy's tails lose digits. Above the second, a normal
# approximation with a correction for skewness is better in the centre too.
_LARGE, _HUGE = 1e4, 1e9
# The shapes and log survival within which SciPy's quantile is used.
_QUANTILE_SHAPES, _QUANTILE_LOGSF = (0.2, 1e3), (-9.0, -1e-4)
# A moment of a higher order is left to quadrature.
_MOST_FACTORS = 100


def _gap(x: Values, a: Values, b: Values) -> Values:
    """(a + b) (x - mean)."""
    return x * b - (1 - x) * a


def _log_fall(x: Values, a: Values, b: Values) -> Values:
    """log(x^a (1 - x)^b) less its maximum, with nothing of the size of a shape cancelling."""
    gap = _gap(x, a, b)

    def term(shape: Values, other: Values, log_x: Values, gap: Values) -> Values:
        far = shape * (log_x + np.log1p(other / shape)) - gap
        return np.where(np.abs(gap) < shape / 2, shape * log1pmx(gap / shape), far)

    return term(a, b, np.log(x), gap) + term(b, a, np.log1p(-x), -gap)


def _log_kernel(x: Values, a: Values, b: Values) -> Values:
    """log(x (1 - x) f(x)): the log density of the logit."""
    stirling = stirling_remainder(1 / (a + b)) - stirling_remainder(1 / a)
    top = stirling - stirling_remainder(1 / b) - np.log(1 / a + 1 / b) / 2 - LOG_ROOT_2PI
    return top + _log_fall(x, a, b)


def _far_tail(x: Array, a: Array, b: Array) -> Values:
    """Far out, the tail over the kernel is a nearly exponential integral in the logit."""
    gap, p = _gap(x, a, b), x[:, None]
    step = _NODES / gap[:, None]
    bend = np.log1p((1 - p) * exp_remainder(-p * step) + p * exp_remainder((1 - p) * step))
    ratio = np.exp(-(a + b)[:, None] * bend) @ _WEIGHTS
    return _log_kernel(x, a, b) + np.log(ratio) - np.log(np.abs(gap))


def _tails(x: Values, a: Values, b: Values) -> tuple[Values, Values]:
    """Whether the lower tail is the smaller one, and the log of the smaller."""
    x, a, b = np.broadcast_arrays(x, a, b)
    gap, least = _gap(x, a, b), np.minimum(a, b)
    outer = np.abs(gap) > _FAR * np.sqrt((a + b) * x * (1 - x))
    lower, tail = np.array(gap < 0), np.full(x.shape, np.nan)
    usual = least <= np.where(outer, _LARGE, _HUGE)
    below = np.ones(x.shape)
    below[usual] = betainc(a[usual], b[usual], x[usual])
    lower[usual], tail[usual] = below[usual] < 0.5, np.log(np.minimum(below, 1 - below)[usual])
    # SciPy's upper tail is far slower. From x = 1/2, 1 - x is exact and its lower tail serves.
    small = usual & (below > NEARLY_ALL)
    mirrored, direct = small & (x >= 0.5), small & (x < 0.5)
    tail[mirrored] = np.log(betainc(b[mirrored], a[mirrored], 1 - x[mirrored]))
    tail[direct] = np.log(betaincc(a[direct], b[direct], x[direct]))
    if (central := ~usual & ~outer).any():
        skew = (b - a) / (a + b) * np.sqrt(1 / a + 1 / b) / 3
        z = (np.sign(gap) * np.sqrt(-2 * _log_fall(x, a, b)) + skew)[central]
        lower[central], tail[central] = z < 0, log_ndtr(-np.abs(z))
    if (far := outer & ~(tail > _LEAST_LOG)).any():
        lower[far], tail[far] = gap[far] < 0, _far_tail(x[far], a[far], b[far])
    return lower, tail


class Beta(Family):
    """f(x) = x^(shape1 - 1) (1 - x)^(shape2 - 1) / B(shape1, shape2)."""

    name = title = "beta"
    parameters = {"shape1": POSITIVE, "shape2": POSITIVE}
    stable = True
    yields_name = True
    support = Domain(0, 1)
    cost = 5.0

    def logpdf(self, x: Values, shape1: Values, shape2: Values) -> Values:
        return _log_kernel(x, shape1, shape2) - np.log(x) - np.log1p(-x)

    def logsf(self, x: Values, shape1: Values, shape2: Values) -> Values:
        lower, tail = _tails(x, shape1, shape2)
        return np.where(lower, log1mexp(tail), tail)

    def logcdf(self, x: Values, shape1: Values, shape2: Values) -> Values:
        lower, tail = _tails(x, shape1, shape2)
        return np.where(lower, tail, log1mexp(tail))

    def inverse_logsf(self, logsf: Values, shape1: Values, shape2: Values) -> Values:
        safe = (logsf > _QUANTILE_LOGSF[0]) & (logsf < _QUANTILE_LOGSF[1])
        for shape in (shape1, shape2):
            safe = safe & (shape > _QUANTILE_SHAPES[0]) & (shape < _QUANTILE_SHAPES[1])
        return betaincinv(shape1, shape2, np.where(safe, -np.expm1(logsf), np.nan))

    def start(self, sketch: Sketch) -> Params:
        mean = sketch.mean
        total = np.maximum(mean / sketch.sd * (1 - mean) / sketch.sd - 1, 0.1)
        return {"shape1": mean * total, "shape2": (1 - mean) * total}

    def moment(self, order: float, shape1: Values, shape2: Values) -> Values:
        if not float(order).is_integer() or order > _MOST_FACTORS:
            return None
        return math.prod((shape1 + i) / (shape1 + shape2 + i) for i in range(int(order)))
