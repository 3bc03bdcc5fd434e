"""The power modified Lindley family (Al-Babtain, Elbatal and Almetwally, 2022)."""

import numpy as np

from stressfit.plugin import POSITIVE, Family, Params, Sketch, Values, log1pmx


class PowerModifiedLindley(Family):
    """S(x) = exp(-z) (1 + z exp(-z) / (1 + θ)), with z = θx^α."""

    name = "PML"
    title = "power modified Lindley"
    aliases = ("power_modified_lindley",)
    parameters = {"alpha": POSITIVE, "theta": POSITIVE}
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
