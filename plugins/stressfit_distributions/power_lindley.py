"""The power Lindley family (Ghitany, Al-Mutairi, Balakrishnan and Al-Enezi, 2013)."""

import numpy as np
from scipy.special import gammaln

from stressfit.plugin import LOG_2, POSITIVE, Params, Sketch, Values, expit, log1pmx, softplus
from stressfit_distributions.hazard import HazardFamily


def lindley_rate(mean: Values) -> Values:
    """Roughly the δ that gives z this mean."""
    return (1 + 2 * mean) / (1 + mean) / mean


def _log_w(x: Values, gamma: Values, delta: Values) -> Values:
    return gamma * np.log(x) - np.log1p(1 / delta)


def _excess(log_w: Values) -> Values:
    """1 - log(1 + w) / w."""
    w = np.exp(log_w)
    series = w * (1 / 2 - w * (1 / 3 - w * (1 / 4 - w * (1 / 5 - w * (1 / 6 - w / 7)))))
    return np.where(log_w < -5, series, 1 - softplus(log_w) * np.exp(-np.minimum(log_w, 700)))


class PowerLindley(HazardFamily):
    """S(x) = (1 + w) exp(-δz), with z = x^γ and w = δz / (1 + δ)."""

    name = "PL"
    title = "power Lindley"
    aliases = ("power_lindley",)
    parameters = {"gamma": POSITIVE, "delta": POSITIVE}
    stable = True
    shared = reliability_needs = ("gamma",)
    candidate = True

    def logpdf(self, x: Values, gamma: Values, delta: Values) -> Values:
        log_z = gamma * np.log(x)
        constant = np.log(gamma) + 2 * np.log(delta) - np.log1p(delta)
        return constant + softplus(log_z) + log_z - np.log(x) - delta * np.exp(log_z)

    def logsf(self, x: Values, gamma: Values, delta: Values) -> Values:
        w = np.exp(_log_w(x, gamma, delta))
        return log1pmx(w) - delta * w

    def inverse_logsf(self, logsf: Values, gamma: Values, delta: Values) -> Values:
        # Lambert's W loses the lower tail. Solve for y = δz with w - log(1 + w) taken as
        # w² / (2 + w), then take two of Halley's steps, which reach rounding error.
        p, q = delta / (1 + delta), 1 / (1 + delta)
        half = p + q / 2 * logsf
        root = np.abs(half) + np.sqrt(half * half - 2 * q * logsf)
        y = np.where(half > 0, -2 * logsf / root, root / q)
        for _ in range(2):
            w = q * y
            miss, rate = p * y - log1pmx(w) + logsf, q / (1 + w)
            slope = p + w * rate
            y = y - miss / (slope - miss / slope * rate * rate / 2)
        return np.exp((np.log(y) - np.log(delta)) / gamma)

    def level(self, x: Values, gamma: Values, delta: Values) -> Values:
        log_w = _log_w(x, gamma, delta)
        return log_w + np.log(delta + _excess(log_w))

    def log_slope(self, x: Values, gamma: Values, delta: Values) -> Values:
        log_w = _log_w(x, gamma, delta)
        return np.log(gamma) - np.log(x) + np.log((delta + expit(log_w)) / (delta + _excess(log_w)))

    def at_level(self, level: Values, gamma: Values, delta: Values) -> Values:
        # Where H is too small to be a float, it is δw + w² / 2.
        root = np.logaddexp(2 * np.log(delta), level + LOG_2) / 2
        log_z = level + LOG_2 - np.logaddexp(np.log(delta), root) + np.log1p(1 / delta)
        usual = self.inverse_logsf(-np.exp(level), gamma, delta)
        return np.where(level < -100, np.exp(log_z / gamma), usual)

    def start(self, sketch: Sketch) -> Params:
        gamma = 0.75 * sketch.shape
        return {"gamma": gamma, "delta": lindley_rate(sketch.scale**gamma)}

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        p, q = strength["delta"], stress["delta"]
        a, b = p / (p + q), q / (p + q)
        return np.log(b) + np.log(q + b * (2 * p + 1 + 2 * a) / (p + 1)) - np.log1p(q)

    def moment(self, order: float, gamma: Values, delta: Values) -> Values:
        power = order / gamma
        return np.exp(gammaln(1 + power) - power * np.log(delta)) * (1 + power / (1 + delta))
