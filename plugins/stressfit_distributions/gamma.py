"""The gamma family."""

import numpy as np
from scipy.special import (
    betainc,
    betaincc,
    gammainc,
    gammaincc,
    gammainccinv,
    gammaincinv,
    gammaln,
    poch,
)

from stressfit.plugin import LOG_2, POSITIVE, Family, Params, Sketch, Values, log1mexp, log1pmx

_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(24)
# Above this shape, SciPy's incomplete gamma functions lose digits in the tails.
_LARGE = 1e4
# Up to this probability, its complement keeps all but one digit.
NEARLY_ALL = 0.9


def _log_kernel(x: Values, shape: Values, rate: Values) -> Values:
    """log(x f(x)), by Stirling's series so that nothing of the size of `shape` cancels."""
    s = 1 / (shape * shape)
    series = (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s / 1680))) / shape
    top = np.where(
        shape > 20,
        0.5 * np.log(shape / (2 * np.pi)) - series,
        shape * (np.log(shape) - 1) - gammaln(shape),
    )
    excess = x * (rate / shape) - 1
    far = shape * (np.log(x) + (np.log(rate) - np.log(shape) + 1)) - rate * x
    return top + np.where(np.abs(excess) < 0.5, shape * log1pmx(excess), far)


def smaller_tail(x: Values, shape: Values, rate: Values) -> tuple[Values, Values]:
    """Whether the lower tail is the smaller one, and the log of the smaller."""
    x, shape, rate = np.broadcast_arrays(x, shape, rate)
    z = np.asarray(rate * x)
    below = gammainc(shape, z)
    lower = np.array(below < 0.5)
    tail = np.array(np.log(np.where(lower, below, 1 - below)))
    # SciPy's upper tail is up to 100 times slower, so it is used only where 1 - below loses digits.
    small = below > NEARLY_ALL
    tail[small] = np.log(gammaincc(shape[small], z[small]))
    gap = z - shape
    far = (gap * gap > 16 * z) & ((tail < -680) | (shape > _LARGE) | (z < 1e-300))
    if far.any():
        # Far out, the tail over the kernel is a nearly exponential integral in log x.
        v = _NODES / gap[far, None]
        bend = np.exp(-z[far, None] * (np.expm1(v) - v)) @ _WEIGHTS
        ratio = np.where(z[far] < 1e-300, 0.0, np.log(bend)) - np.log(np.abs(gap[far]))
        tail[far], lower[far] = _log_kernel(x[far], shape[far], rate[far]) + ratio, gap[far] < 0
    return lower, tail


class Gamma(Family):
    """f(x) = rate^shape x^(shape - 1) exp(-rate x) / Γ(shape)."""

    name = title = "gamma"
    parameters = {"shape": POSITIVE, "rate": POSITIVE}
    stable = True
    candidate = True
    candidate_sides = ("x", "y")
    cost = 3.0

    def logpdf(self, x: Values, shape: Values, rate: Values) -> Values:
        return _log_kernel(x, shape, rate) - np.log(x)

    def logsf(self, x: Values, shape: Values, rate: Values) -> Values:
        lower, tail = smaller_tail(x, shape, rate)
        return np.where(lower, log1mexp(tail), tail)

    def logcdf(self, x: Values, shape: Values, rate: Values) -> Values:
        lower, tail = smaller_tail(x, shape, rate)
        return np.where(lower, tail, log1mexp(tail))

    def inverse_logsf(self, logsf: Values, shape: Values, rate: Values) -> Values:
        logsf, shape = np.broadcast_arrays(logsf, shape)
        safe, z = (shape < _LARGE) & (logsf > -700), np.full(logsf.shape, np.nan)
        lower, upper = safe & (logsf > -LOG_2), safe & (logsf <= -LOG_2)
        z[lower] = gammaincinv(shape[lower], -np.expm1(logsf[lower]))
        z[upper] = gammainccinv(shape[upper], np.exp(logsf[upper]))
        return np.where(z > 1e-300, z / rate, np.nan)

    def start(self, sketch: Sketch) -> Params:
        shape = sketch.shape * (0.3 + 0.7 * sketch.shape)
        return {
            "shape": shape,
            "rate": shape / sketch.scale * np.exp(0.5 / sketch.shape - 0.5 / (0.2 + shape)),
        }

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        a, b, total = stress["shape"], strength["shape"], strength["rate"] + stress["rate"]
        share, rest = stress["rate"] / total, strength["rate"] / total
        return np.log(np.where(share < 0.5, betainc(a, b, share), betaincc(b, a, rest)))

    def moment(self, order: float, shape: Values, rate: Values) -> Values:
        return np.exp(np.log(poch(shape, order)) - order * np.log(rate))

    def location_scale(
        self, shift: Values, stretch: Values, /, shape: Values, rate: Values
    ) -> Params:
        return {"rate": rate * np.exp(-shift)}
