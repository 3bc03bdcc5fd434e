"""The power modified Lindley family (Al-Babtain, Elbatal and Almetwally, 2022)."""

import numpy as np
from scipy.special import gammaln

from stressfit.plugin import POSITIVE, Family, Params, Sketch, Values, log1mexp, log1pmx


class PowerModifiedLindley(Family):
    """S(x) = exp(-z) (1 + z exp(-z) / (1 + θ)), with z = θx^α."""

    name = "PML"
    title = "power modified Lindley"
    aliases = ("power_modified_lindley",)
    parameters = {"alpha": POSITIVE, "theta": POSITIVE}
    stable = True
    shared = reliability_needs = ("alpha",)
    candidate = True

    def logpdf(self, x: Values, alpha: Values, theta: Values) -> Values:
        log_z = np.log(theta) + alpha * np.log(x)
        z = np.exp(log_z)
        bracket = theta - np.expm1(-z) + 2 * np.exp(log_z - z)
        return np.log(alpha) - np.log1p(theta) + log_z - np.log(x) - z + np.log(bracket)

    def logsf(self, x: Values, alpha: Values, theta: Values) -> Values:
        log_z = np.log(theta) + alpha * np.log(x)
        z = np.exp(log_z)
        return log1pmx(np.exp(log_z - z) / (1 + theta)) - z * (theta - np.expm1(-z)) / (1 + theta)

    def logcdf(self, x: Values, alpha: Values, theta: Values) -> Values:
        log_z, logsf = np.log(theta) + alpha * np.log(x), self.logsf(x, alpha, theta)
        tiny = log_z + np.log(theta + 1.5 * np.exp(log_z)) - np.log1p(theta)
        return np.where(log_z < -100, tiny, log1mexp(logsf))

    def inverse_logsf(self, logsf: Values, alpha: Values, theta: Values) -> Values:
        # Start from H = z (p + cz) / (1 + cz), then take Halley's steps to rounding error.
        p, q, c = theta / (1 + theta), 1 / (1 + theta), 1.75
        half = (p + c * logsf) / 2
        root = np.abs(half) + np.sqrt(half * half - c * logsf)
        z = np.where(half > 0, -logsf / root, root / c)
        for _ in range(3):
            decay = q * np.exp(-z)
            bump, rise = z * decay, p - q * np.expm1(-z)
            miss, slope = z * rise - log1pmx(bump) + logsf, (rise + 2 * bump) / (1 + bump)
            bend = (2 * decay - bump) / (1 + bump) + np.square(1 - slope)
            z = z - miss / (slope - miss / slope * bend / 2)
        return np.exp((np.log(z) - np.log(theta)) / alpha)

    def start(self, sketch: Sketch) -> Params:
        alpha = 0.75 * sketch.shape
        return {"alpha": alpha, "theta": 1.25 * sketch.scale**-alpha}

    def log_reliability(self, strength: Params, stress: Params) -> Values:
        # The published form, regrouped so that every term is positive.
        p, q = stress["theta"], strength["theta"]
        a, b = p / (p + q), q / (p + q)
        first = p + a / (1 + a) + 2 * a / (1 + a) ** 2
        second = b * ((p + a * (3 + b) / 4) / (1 + b) ** 2 + a / 2)
        return np.log(a) + np.log(first + second / (1 + q)) - np.log1p(p)

    def moment(self, order: float, alpha: Values, theta: Values) -> Values:
        power = order / alpha
        bump = power * np.exp2(-power - 1) / (1 + theta)
        return np.exp(gammaln(1 + power) - power * np.log(theta)) * (1 + bump)
