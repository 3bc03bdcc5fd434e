"""The inverse Gaussian family: the time for a drifting Brownian motion to reach a level.

With a, b = √(shape / x) (x / mean ∓ 1), F = Φ(a) + exp(2 shape / mean) Φ(-b). That overflows, and
its complement cancels. Written with Mills' ratio M(t) = Φ(-t) / φ(t), neither need happen:
F = Φ(a) (1 + M(b) / M(-a)) and S = Φ(-a) (1 - M(b) / M(a)).
"""

import numpy as np
from scipy.special import erfcx, log_ndtr

from stressfit.plugin import LOG_2, POSITIVE, Family, Params, Sketch, Values, log1mexp
from stressfit_distributions.remainders import LOG_ROOT_2PI

# Where (b - a) / 2 is below this share of 1 + |a|, log M(a) - log M(b) cancels, and is integrated.
_NARROW = 0.005
_GAUSS_LEGENDRE = list(zip(*np.polynomial.legendre.leggauss(3), strict=True))
# Above this, 1 / M(t) - t cancels, and three terms of its expansion are more accurate.
_ASYMPTOTIC = 100.0


def _mills(t: Values) -> Values:
    return np.sqrt(np.pi / 2) * erfcx(t / np.sqrt(2))


def _mean_excess(t: Values) -> Values:
    """E[Z - t | Z > t] for a standard normal Z, which is minus the derivative of log M."""
    s = 1 / (t * t)
    return np.where(t > _ASYMPTOTIC, (1 - s * (2 - 10 * s)) / t, 1 / _mills(t) - t)


def _score(x: Values, mean: Values, shape: Values) -> Values:
    return (x - mean) / np.sqrt(x) * (np.sqrt(shape) / mean)


def _tails(x: Values, mean: Values, shape: Values) -> tuple[Values, Values]:
    """log F and log S, each accurate where it is the smaller."""
    a, half = _score(x, mean, shape), np.sqrt(shape) / np.sqrt(x)
    beyond = _mills(a + 2 * half)
    integral = half * sum(w * _mean_excess(a + half * (1 + t)) for t, w in _GAUSS_LEGENDRE)
    log_ratio = np.where(half < _NARROW * (1 + np.abs(a)), -integral, np.log(beyond / _mills(a)))
    return log_ndtr(a) + np.log1p(beyond / _mills(-a)), log_ndtr(-a) + log1mexp(log_ratio)


class InverseGaussian(Family):
    """f(x) = √(shape / (2π x³)) exp(-shape (x - mean)² / (2 mean² x))."""

    name = "inverse_gaussian"
    title = "inverse Gaussian"
    parameters = {"mean": POSITIVE, "shape": POSITIVE}
    stable = True
    yields_name = True
    cost = 3.0

    def logpdf(self, x: Values, mean: Values, shape: Values) -> Values:
        a = _score(x, mean, shape)
        return np.log(shape) / 2 - 1.5 * np.log(x) - a * a / 2 - LOG_ROOT_2PI

    def logsf(self, x: Values, mean: Values, shape: Values) -> Values:
        lower, upper = _tails(x, mean, shape)
        return np.where(lower < -LOG_2, log1mexp(lower), upper)

    def logcdf(self, x: Values, mean: Values, shape: Values) -> Values:
        lower, upper = _tails(x, mean, shape)
        return np.where(lower < -LOG_2, lower, log1mexp(upper))

    def start(self, sketch: Sketch) -> Params:
        # The mean and variance of a lognormal that fits; a huge spread would overflow.
        variance = np.minimum(1.2 / sketch.shape, 10) ** 2
        mean = sketch.scale * np.exp(variance / 2 - 0.5 / sketch.shape)
        return {"mean": mean, "shape": mean / np.expm1(variance)}

    def moment(self, order: float, mean: Values, shape: Values) -> Values:
        return mean if order == 1 else mean**2 * (1 + mean / shape) if order == 2 else None

    def tail_index(self, mean: Values, shape: Values) -> Values:
        return np.inf
